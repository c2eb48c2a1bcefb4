"""Rates a year, losses and margins, against quadrature and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

from alphacut import StudyError
from alphacut.uncertainty.hazard import HazardCurve
from tests.support import analyse

LEVELS = [0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1, 1.25, 1.6, 2, 2.6, 3.4]
POWER_LAW = {"k0": 1e-4, "k": 2.5}


def lognormal(median, dispersion):
    return {"distribution": "lognormal", "median": median, "dispersion": dispersion}


def risk(variables=None, states=None, alpha=(1,), **options):
    analysis = {"kind": "fragility", "intensity": "sa", "levels": LEVELS, "samples": 2048}
    return analyse(
        analysis | options,
        variables={"sa": 0.5} | (variables or {"C": lognormal(1, 0.4)}),
        limit_states=states or {"collapse": "C - sa"},
        alpha=list(alpha),
    )


@pytest.mark.parametrize(("median", "dispersion"), [(0.01, 0.3), (0.5, 0.6), (2, 0.05), (30, 0.9)])
def test_the_rate_over_a_bent_hazard_is_its_integral(median, dispersion):
    x, rates = (0.05, 0.2, 0.4, 1, 3), (0.02, 0.02, 2e-3, 1e-4, 1e-8)

    def hazard(log):
        ends = np.clip(np.searchsorted(np.log(x), log), 1, len(x) - 1) + np.array([-1, 0])
        return np.exp(np.polyval(np.polyfit(np.log(x)[ends], np.log(rates)[ends], 1), log))

    z = np.linspace(-12, 8, 2001)
    exact = integrate.simpson(
        [hazard(np.log(median) + dispersion * u) * stats.norm.pdf(u) for u in z], x=z
    )
    found = HazardCurve(x, rates).shares(np.log([median]), np.array([dispersion])).sum()
    assert found == pytest.approx(exact, rel=1e-3)


def test_a_rate_is_worked_out_for_each_combination():
    """A stronger structure scatters more here, so the worst median and dispersion never meet."""
    variables = {"s": {"fuzzy": [0, 0.5, 1]}, "C": lognormal("0.8 + 0.5 * s", "0.25 + 0.4 * s")}
    s = np.linspace(0, 1, 201)
    rates = 1e-4 * (0.8 + 0.5 * s) ** -2.5 * np.exp((2.5 * (0.25 + 0.4 * s)) ** 2 / 2)
    found = risk(variables, alpha=[0], hazard=POWER_LAW)
    assert found.bounds("annual_rate") == pytest.approx([rates.min(), rates.max()], rel=0.01)


def test_an_added_dispersion_costs_no_runs_and_leaves_the_curve():
    def model(sa, C):
        return {"y": sa / C}

    def run(**options):
        analysis = {"kind": "fragility", "intensity": "sa", "levels": LEVELS, "samples": 64}
        study = {"variables": {"sa": 1, "C": lognormal(1, 0.4)}, "limit_states": {"g": "1 - y"}}
        return analyse(analysis | {"hazard": POWER_LAW} | options, model=model, alpha=[0], **study)

    plain, added = run(), run(added_dispersion=[0.1, 0.3, 0.5])
    assert added.asked == plain.asked
    assert added.bounds("dispersion") == plain.bounds("dispersion")
    factors = np.exp((2.5 * np.array([0.1, 0.5])) ** 2 / 2)
    assert added.bounds("annual_rate") == pytest.approx(plain.row("annual_rate").lower * factors)


@pytest.mark.parametrize(
    ("total", "acceptable"), [(0.275, [1.42, 1.26]), (0.525, [1.96, 1.56]), (0.95, [3.38, 2.22])]
)
def test_the_acceptable_margins_of_fema_p695_table_7_3(total, acceptable):
    margin = {"intensity": 0.6, "shape_factor": 1.3}
    found = risk(
        {"C": lognormal(1, 0.25)}, margin=margin, added_dispersion=np.sqrt(total**2 - 0.25**2)
    )
    margins = [found.row(f"acceptable_margin_{share}").lower for share in (10, 20)]
    assert margins == pytest.approx(acceptable, abs=0.006)
    assert found.row("collapse_margin").lower == pytest.approx(1.3 / 0.6, rel=1e-3)
    exact = stats.norm.cdf(-np.log(1.3 / 0.6) / total)
    assert found.row("pf_mce").lower == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(("dispersion", "crosses"), [(0.3, False), (0.9, True)])
def test_curves_that_cross_get_a_reason_on_the_loss(dispersion, crosses):
    variables = {"A": lognormal(0.5, 0.3), "B": lognormal(1, dispersion)}
    states = {"slight": "A - sa", "severe": "B - sa"}
    found = risk(variables, states, hazard=POWER_LAW, losses={"slight": 0.1, "severe": 1})
    slight, severe = (row.lower for row in found.rows("annual_rate"))
    assert found.row("annual_loss").lower == pytest.approx(0.1 * slight + 0.9 * severe)
    assert ("cross" in (found.row("annual_loss").reason or "")) == crosses


@pytest.mark.parametrize(
    ("low", "high", "side"), [(0.05, 5, None), (0.05, 0.7, "above"), (0.9, 5, "below")]
)
def test_a_hazard_that_ends_too_soon_gets_a_reason(low, high, side, tmp_path):
    (file := tmp_path / "site.csv").write_text(
        f"sa,annual_rate\n{low},{1e-4 / low**2}\n{high},{1e-4 / high**2}\n"
    )
    row = risk(hazard={"file": str(file)}).row("annual_rate")
    assert (row.lower, row.status) == (pytest.approx(1e-4 * np.exp(2 * 0.16), rel=0.01), "ok")
    assert f"from {side} the hazard" in row.reason if side else not row.reason


def test_a_curve_that_is_not_ok_gives_no_ok_rate():
    found = risk(levels=[0.3, 0.4, 0.5], hazard=POWER_LAW, years=50, losses={"collapse": 1})
    quantities = ("annual_rate", "pf_lifetime", "annual_loss")
    assert {found.row(quantity).status for quantity in quantities} == {"unconverged"}


def test_the_risk_over_the_values_of_a_constant():
    variables = {"size": 1, "C": lognormal("size", 0.4)}
    hazard = POWER_LAW | {"rate_factor": 2}
    found = risk(variables, hazard=hazard, years=50, losses={"collapse": 3}, over={"size": [1, 2]})
    rates = 2e-4 * np.exp(0.5) * np.array([1, 2**-2.5])
    assert [row.lower for row in found.rows("annual_loss")] == pytest.approx(3 * rates, rel=0.01)
    assert [row.lower for row in found.rows("pf_lifetime")] == pytest.approx(
        -np.expm1(-50 * rates), rel=0.01
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 50}, "'years' applies only with a 'hazard'"),
        ({"added_dispersion": 0.3}, "applies only with a 'hazard' or a 'margin'"),
        ({"hazard": {"k0": 1e-4}}, "either a 'file', or 'k0' and 'k'"),
        ({"hazard": {"fiel": "a.csv"}}, "did you mean 'file'"),
        ({"hazard": {"file": "none.csv"}}, "none.csv: cannot be read"),
        ({"hazard": POWER_LAW | {"rate_factor": [0, 1, 2]}}, "must stay above 0"),
        ({"hazard": POWER_LAW, "added_dispersion": [0.3, 0.2, 0.4]}, "ascending order"),
        ({"hazard": POWER_LAW, "added_dispersion": 35}, "cannot reach 35"),
        ({"hazard": POWER_LAW, "losses": {"a": 0.5, "b": 0.1}}, "losses must rise"),
        ({"hazard": POWER_LAW, "losses": {"a": 0.5, "c": 1}}, "'c' is no limit state"),
        ({"margin": {"intensity": 1}}, "say which is collapse"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(StudyError, match=message):
        risk(states={"a": "C / 2 - sa", "b": "C - sa"}, **options)
