"""An approximation that has seen a sign against itself decides nothing, and says why."""

import pytest

import alphacut
from alphacut.store.rows import analysis_rows
from tests.methods.reliability.helpers import analyse_costly, entry, lognormal, normal
from tests.support import analyse

HANGERS = {
    "variables": {f"R{i}": lognormal(500, 0.1) for i in range(4)} | {"S": normal(320, 16)},
    "limit_states": {"g": "min(R0, R1, R2, R3) - S"},
    "alpha": [1],
}


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_further_design_points_leave_the_verdict_open(method):
    found = analyse_costly(entry(method, target_beta=3.8), **HANGERS)
    beta = found.row("beta")
    assert found.bounds("target_met") == [0, 1]
    assert "other design points" in beta.reason
    assert beta.error > 0.25


@pytest.mark.parametrize(("analyse", "method"), [(analyse_costly, "auto"), (analyse, "sorm")])
def test_sampling_or_a_written_system_counts_them_all_and_decides(analyse, method):
    found = analyse(entry(method, target_beta=3.8), **HANGERS)
    assert found.bounds("target_met") == [0, 0]
    assert found.row("beta").lower == pytest.approx(3.653, abs=0.03)  # By quadrature.


@pytest.mark.parametrize("decimals", [2, 3, 4, 6])
def test_the_error_of_sorm_covers_a_rounded_output(decimals):
    variables = {
        "R": lognormal(300, 0.1),
        "G": normal(30, 3),
        "Q": {"distribution": "gumbel", "mean": 110, "cov": 0.2},
    }
    study = {"variables": variables, "limit_states": {"g": "1 - (G + Q) / R"}, "alpha": [1]}
    found = analyse_costly(entry("sorm", target_beta=3.58), digits=decimals, **study)
    beta = found.row("beta")
    assert beta.status != "ok" or abs(beta.lower - 3.557) <= beta.error + 0.002
    assert found.bounds("target_met") != [1, 1]


def test_sorm_gives_no_number_where_form_was_cut_short():
    study = {"variables": {"a": normal(0, 1), "b": normal(0, 1)}, "alpha": [1]}
    g = "3 - a + 0.2 * sin(3 * b + 1)"
    row = analyse_costly(entry("sorm", max_runs=4), limit_states={"g": g}, **study).row("pf")
    assert (row.status, row.lower, row.upper) == ("unconverged", None, None)


def test_fragility_resolves_a_small_pf_of_a_formula():
    variables = {
        "fy": lognormal(280, 0.07),
        "model": lognormal(1, 0.05),
        "A": lognormal([0.05, 0.08, 0.11], 0.4),
        "G": normal(900, 63),
        "Q": {"distribution": "gumbel", "mean": [750, 800, 850], "cov": 0.15},
        "t": 50,
    }
    g = "model * fy * 10.5 * (1 - 2 * A * t^0.8 / 30) - G - Q"
    analysis = {"kind": "fragility", "intensity": "t", "levels": [1, 60, 100]}
    found = analyse(analysis, variables=variables, limit_states={"g": g}, alpha=[0, 1])
    first = found.rows("pf", alpha=0)[0]
    assert (first.lower, first.upper) == pytest.approx((9.6e-6, 7.6e-5), rel=0.05)
    assert found.row("median", alpha=0).status == "unconverged"


def test_sobol_says_that_dropped_samples_bias_it():
    def gap(a, b):
        return a + b if a <= 0.9 else float("nan")

    variables = {name: {"distribution": "uniform", "lower": 0, "upper": 1} for name in "ab"}
    for row in analyse({"kind": "sobol"}, model=gap, variables=variables, alpha=[1]).rows():
        assert row.status == "incomplete"
        assert "dropped, which biases" in row.reason


@pytest.mark.parametrize(
    "analysis", [{"kind": "sobol"}, {"kind": "fragility", "intensity": "S", "levels": [1, 2]}]
)
def test_more_samples_than_memory_holds_are_refused(analysis):
    with pytest.raises(alphacut.StudyError, match="the limit is 10,000,000"):
        analyse(analysis | {"samples": 10**9}, **HANGERS)


def rows_of(tmp_path, **study):
    tree = alphacut.run(alphacut.Study(**study), out=tmp_path / "study.zarr", workers=1)
    return {name: analysis_rows(name, tree["analyses"][name].dataset) for name in study["analyses"]}


@pytest.mark.filterwarnings("error")
def test_a_list_of_places_raises_no_warning(tmp_path):
    variables = {"x": {"distribution": "uniform", "lower": 0, "upper": 1}}
    analyses = {"p": {"kind": "propagation", "at": [0.5, 1.5]}}
    model = {"expressions": {"y": "2 * x"}}
    rows = rows_of(tmp_path, model=model, variables=variables, analyses=analyses, alpha=[1])["p"]
    assert [r.lower for r in rows if r.quantity == "cdf"] == pytest.approx([0.25, 0.75], abs=0.02)


def test_a_verdict_that_another_analysis_contradicts_is_undecided(tmp_path):
    """The limit state bends towards the origin, so FORM's β of 3 is well above the true one."""
    analyses = {"form": entry("form", target_beta=2.9), "auto": entry(target_beta=2.9)}
    study = {"variables": {name: normal(0, 1) for name in "abc"}, "alpha": [1]}
    g = "3 - a - 0.1 * (b^2 + c^2)"
    rows = rows_of(tmp_path, **study, limit_states={"g": g}, analyses=analyses)
    form, auto = (next(r for r in rows[name] if r.quantity == "target_met") for name in analyses)
    assert (form.lower, form.upper, auto.upper) == (0, 1, 0)
    assert "the analysis auto contradicts it" in form.reason


def test_a_run_of_another_analysis_outside_a_range_is_said(tmp_path):
    (tmp_path / "model.py").write_text("def f(x):\n    return {'y': x * (1 - x)}\n")
    analyses = {
        "ends": {"kind": "propagation", "search": "vertices"},
        "auto": {"kind": "propagation"},
    }
    study = {"variables": {"x": {"fuzzy": [0, 0.1, 1]}}, "alpha": [0, 1], "analyses": analyses}
    rows = rows_of(tmp_path, model={"python": f"{tmp_path / 'model.py'}:f"}, **study)
    ends, auto = (next(r for r in rows[name] if r.quantity == "range") for name in analyses)
    assert (ends.upper, auto.upper) == pytest.approx((0.09, 0.25))
    assert "too narrow" in ends.reason
    assert "too narrow" not in (auto.reason or "")
