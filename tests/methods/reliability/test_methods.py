"""Crisp problems: each method against closed forms and OpenTURNS."""

import numpy as np
import pytest
from scipy import stats

from tests.methods.reliability.hard_problems import HARD, Phi, standard, variable
from tests.methods.reliability.helpers import analyse_costly, both_ways, entry, normal
from tests.support import analyse, reference

SAMPLERS = ["mcs", "importance", "line", "subset"]
MIXED = {
    "a": variable("lognormal", 30, 4),
    "b": variable("weibull", 1.2, 0.12),
    "c": variable("gumbel", 8, 2),
    "d": variable("gamma", 4, 1),
    "e": variable("uniform", 2, 0.5),
}
MIXED_STUDY = {"variables": MIXED, "limit_states": {"g": "a*b - c - d*e/2"}, "alpha": [1]}


ot = pytest.importorskip("openturns")


def openturns_result(algorithm, normal_correlation=0.0, shift=None):
    moments = {name: [v["mean"], v["std"]] for name, v in MIXED.items()}
    if shift:
        moments[shift[0]][shift[1]] += shift[2]
    half = 3**0.5 * moments["e"][1]
    marginals = [
        ot.LogNormalMuSigma(*moments["a"]).getDistribution(),
        ot.WeibullMinMuSigma(*moments["b"]).getDistribution(),
        ot.GumbelMuSigma(*moments["c"]).getDistribution(),
        ot.GammaMuSigma(*moments["d"]).getDistribution(),
        ot.Uniform(moments["e"][0] - half, moments["e"][0] + half),
    ]
    matrix = ot.CorrelationMatrix(5)
    matrix[0, 2] = normal_correlation
    joint = ot.JointDistribution(marginals, ot.NormalCopula(matrix))
    g = ot.SymbolicFunction(list("abcde"), ["a*b - c - d*e/2"])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(g, ot.RandomVector(joint)), ot.Less(), 0)
    solver = ot.AbdoRackwitz()
    solver.setMaximumIterationNumber(1000)
    for error in ("Absolute", "Relative", "Residual", "Constraint"):
        getattr(solver, f"setMaximum{error}Error")(1e-8)
    solver.setStartingPoint(joint.getMean())
    analysis = algorithm(solver, event)
    analysis.run()
    return analysis.getResult()


@both_ways
def test_form_agrees_with_openturns(analyse):
    found, expected = analyse(entry("form"), **MIXED_STUDY), openturns_result(ot.FORM)
    assert found.row("beta").lower == pytest.approx(expected.getHasoferReliabilityIndex(), abs=1e-4)
    design = [row.lower for row in found.rows("design_point")]
    assert design == pytest.approx(list(expected.getPhysicalSpaceDesignPoint()), rel=3e-3)


@both_ways
def test_breitung_agrees_with_openturns(analyse):
    expected = openturns_result(ot.SORM).getEventProbabilityBreitung()
    assert analyse(entry("sorm"), **MIXED_STUDY).row("pf").lower == pytest.approx(
        expected, rel=0.01
    )


def test_correlated_form_agrees_with_openturns():
    # The correlation of a and c that normals correlated by 0.6 give, by quadrature.
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    weights, log_std, scale = (
        weights / weights.sum(),
        np.log1p((4 / 30) ** 2) ** 0.5,
        6**0.5 / np.pi,
    )
    a = (np.exp(log_std * nodes - log_std**2 / 2) - 1) * 30 / 4
    z = 0.6 * nodes[:, None] + 0.8 * nodes
    c = -scale * (np.euler_gamma + np.log(-stats.norm.logcdf(z)))
    physical = float((weights * a) @ c @ weights)
    found = analyse(entry("form"), correlation=[["a", "c", physical]], **MIXED_STUDY)
    expected = openturns_result(ot.FORM, 0.6).getHasoferReliabilityIndex()
    assert found.row("beta").lower == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", MIXED)
def test_sensitivities_of_non_normal_variables_agree_with_differences_of_openturns(name):
    found = analyse(entry("form", sensitivities=True), **MIXED_STUDY)
    for moment, quantity in enumerate(("dpf_dmean", "dpf_dstd")):
        step = 1e-3 * MIXED[name]["std"]
        ahead, behind = (
            openturns_result(ot.FORM, shift=(name, moment, s)).getEventProbability()
            for s in (step, -step)
        )
        expected = (ahead - behind) / (2 * step)
        assert found.row(quantity, variable=name).lower == pytest.approx(expected, rel=1e-3)


def test_sensitivities_of_correlated_truncated_and_exponential_variables():
    variables = {
        "r": variable("lognormal", 12, 3),
        "s": variable("gumbel", 3, 1) | {"truncate": [0, 9]},
        "t": {"distribution": "exponential", "mean": 0.5},
    }
    study = {"limit_states": {"g": "r - s - t"}, "correlation": [["s", "r", -0.4]], "alpha": [1]}
    found = analyse(entry("form", sensitivities=True), variables=variables, **study)
    for name, moment in [("r", "mean"), ("r", "std"), ("s", "mean"), ("s", "std"), ("t", "mean")]:
        ahead, behind = (
            analyse(entry("form"), variables=variables | {name: moved}, **study).row("pf").lower
            for step in (1e-3, -1e-3)
            for moved in [variables[name] | {moment: variables[name][moment] + step}]
        )
        slope = found.row(f"dpf_d{moment}", variable=name).lower
        assert slope == pytest.approx((ahead - behind) / 2e-3, rel=1e-3)
    assert found.row("dpf_dstd", variable="t").status == "undefined"


@pytest.mark.parametrize("method", ["fosm", "form", "sorm", "line", "auto"])
def test_correlated_normals_have_their_closed_form(method):
    found = analyse(
        entry(method),
        variables={"R": normal(10, 2), "S": normal(4, 1)},
        limit_states={"g": "R - S"},
        correlation=[["S", "R", 0.5]],
    )
    assert found.bounds("beta", alpha=0) == pytest.approx([6 / 3**0.5] * 2, abs=1e-6)


@pytest.mark.parametrize(
    ("example", "limit_state", "variables"),
    [
        (
            "4",
            "x1^2 + 5*x1 + 2*x2^2 + 7*x2 + x3^2 - 8*x3 + x4^2 - 10*x4 - 200",
            {
                "x1": normal(10, 2),
                "x2": normal(10, 2),
                "x3": normal(10, 3.2),
                "x4": normal(10, 3.2),
            },
        ),
        (
            "3",
            "0.15 - 4*P*L^3/(1e7*b*h^3)",
            {
                "L": variable("lognormal", 30, 3),
                "b": normal(0.8359, 0.08),
                "h": variable("lognormal", 2.5093, 0.25),
                "P": normal(80, 12.8),
            },
        ),
    ],
)
@pytest.mark.parametrize("approximation", ["breitung", "zhao_ono"])
def test_both_sorm_formulas_for_both_signs_of_curvature(
    approximation, example, limit_state, variables
):
    survival = reference("nguyen2019")["examples"][example][f"ps_sorm_{approximation}"][0]
    for sign, expected in (("", 1 - survival), ("-", survival)):
        options = entry("sorm", approximation=approximation)
        found = analyse(options, variables=variables, limit_states={"g": f"{sign}({limit_state})"})
        assert found.row("pf", alpha=1).lower == pytest.approx(expected, abs=2e-6)


def test_sorm_declines_a_curvature_at_its_pole():
    row = analyse(entry("sorm"), **HARD["sphere"].study).row("beta")
    assert row.status == "unconverged"
    assert "curves too strongly" in row.reason


@both_ways
@pytest.mark.parametrize(
    ("name", "beta"),
    [("RP28", 5.3331), ("RP75", 6**0.5), ("RP111", 5), ("RP89", 7.75**0.5), ("RP31", 2)],
)
def test_form_gets_past_saddles_level_origins_and_farther_design_points(name, beta, analyse):
    row = analyse(entry("form"), **HARD[name].study).row("beta")
    assert (row.status, row.lower) == ("ok", pytest.approx(beta, abs=1e-3))
    assert name == "RP31" or "other design points" in row.reason


@pytest.mark.parametrize("digits", [4, 3, 2])
def test_form_on_a_coarsely_rounded_output(digits):
    limit_states = {"g": "3 - 0.8*x1 - 0.5*x2 - 0.33*x3"}
    found = analyse_costly(
        entry("form"), digits=digits, variables=standard(3), limit_states=limit_states
    )
    row = found.row("beta", alpha=1)
    assert (row.status, row.lower) == ("ok", pytest.approx(3.0017, abs=1e-4 + 10.0**-digits))


@both_ways
@pytest.mark.parametrize("method", SAMPLERS)
def test_sampling_reaches_its_target_cov(method, analyse):
    row = analyse(entry(method, target_cov=0.04), **HARD["RP22"].study).row("pf")
    assert (row.status, row.method) == ("ok", method)
    assert row.error / row.lower <= 2.3 * 0.04  # Two deviations, and an allowance for skew.
    assert row.lower == pytest.approx(HARD["RP22"].pf, rel=0.13)


def test_fixed_samples_are_exactly_the_runs():
    found = analyse_costly(entry("mcs", samples=2345), **HARD["RP53"].study)
    assert found.asked == 2345
    assert found.row("pf").lower * 2345 == pytest.approx(round(found.row("pf").lower * 2345))


@pytest.mark.parametrize("name", ["four-branch", "band"])
def test_line_sampling_says_what_it_cannot_count(name):
    row = analyse(entry("line"), **HARD[name].study).row("pf")
    assert row.status == "unconverged"
    assert "use auto" in row.reason


@pytest.mark.parametrize("name", ["four-branch", "RP25", "pass or fail"])
def test_importance_sampling_covers_several_design_points_or_none(name):
    row = analyse(entry("importance"), **HARD[name].study).row("pf")
    assert (row.status, row.lower) == ("ok", pytest.approx(HARD[name].pf, rel=0.1))


@pytest.mark.parametrize("method", [*SAMPLERS, "auto"])
def test_a_nearly_certain_failure_keeps_the_precision_of_beta(method):
    found = analyse(entry(method), variables=standard(2), limit_states={"g": "x1 - 3.5"}, alpha=[1])
    assert found.row("beta").lower == pytest.approx(-3.5, abs=0.04)
    assert found.row("pf").lower == pytest.approx(Phi(3.5), abs=4e-5)
