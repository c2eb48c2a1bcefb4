"""No silent numbers: what cannot be computed comes with a status and a reason."""

import math

import pytest

from alphacut import Collapsed
from tests.methods.reliability.hard_problems import HARD, Phi, standard, uniform
from tests.methods.reliability.helpers import analyse_costly, both_ways, entry, normal
from tests.support import analyse, config

METHODS = ["auto", "fosm", "form", "sorm", "mcs", "importance", "line", "subset"]


def small(method):
    return entry(method, **({"samples": 2000} if method == "mcs" else {}))


@both_ways
@pytest.mark.parametrize("method", ["form", "sorm"])
def test_a_trial_step_into_undefined_ground_is_taken_back(method, analyse):
    variables = {"r": normal(1, 0.35), "s": normal(0, 0.01)}
    found = analyse(entry(method), variables=variables, limit_states={"g": "log(r) + 3 + 0*s"})
    row = found.row("beta", alpha=1)
    assert (row.status, row.lower) == ("ok", pytest.approx((1 - math.exp(-3)) / 0.35, abs=1e-3))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "g", ["1 + 0*x1", "-1 + 0*x1", "1 + x1^2 + x2^2", "3 - u", "sqrt(-1 - x1^2)"]
)
def test_limit_states_that_are_level_never_fail_or_have_no_value(g, method):
    variables = standard(2) | {"u": uniform(0, 1), "k": {"fuzzy": [1, 2, 3]}}
    found = analyse_costly(small(method), variables=variables, limit_states={"g": g}, alpha=[0, 1])
    if (g, method) == ("3 - u", "fosm"):  # Two moments cannot tell that u is bounded.
        assert found.row("beta", alpha=1).lower == pytest.approx(2.5 * 12**0.5)
        return
    for row in found.rows():
        # A fixed count of samples asks for no more than the confidence limit that it gives.
        assert row.status != "ok" or (method == "mcs" and "confidence limit" in row.reason)
        assert row.reason
    assert found.row("pf", alpha=1).upper != 0


def test_no_failure_among_the_samples_gives_an_upper_confidence_limit():
    options = entry("mcs", samples=1000)
    found = analyse(options, variables=standard(1), limit_states={"g": "6 - x1"}, alpha=[1])
    limit = 1 - 0.05 ** (1 / 1000)
    assert found.bounds("pf") == pytest.approx([0, limit])
    assert (Phi(-found.row("beta").lower), found.row("beta").upper) == (pytest.approx(limit), None)
    assert "upper 95% confidence limit" in found.row("pf").reason


def test_a_box_whose_core_shows_no_failure_is_still_searched():
    variables = {"x": normal(0, 1)} | {n: normal([-1, 0, 1], 0.01) for n in "abcd"}
    limit_states = {"g": "5.5 - x + a - b + c + d"}
    found = analyse_costly(
        entry("mcs", samples=2000), variables=variables, limit_states=limit_states
    )
    assert found.bounds("pf", alpha=0) == pytest.approx([0, Phi(-1.5)], abs=0.015)


def failing(x1, x2):
    if x2 < -2:
        raise RuntimeError("no convergence")
    return 2 - x1


@pytest.mark.parametrize("method", ["auto", "mcs", "subset", "importance", "line"])
def test_failed_runs_widen_the_bounds(method):
    found = analyse(
        entry(method),
        model=failing,
        variables=standard(2),
        limit_states={"g": "failing"},
        alpha=[1],
    )
    row = found.row("pf")
    if method == "line" and row.status == "ok":  # Its few lines may all pass the gap by.
        return
    assert row.status == "incomplete"
    assert row.lower == pytest.approx(Phi(-2) * Phi(2), rel=0.2)
    assert row.upper == pytest.approx(1 - Phi(2) ** 2, rel=0.5 if method == "importance" else 0.15)


def collapsing(x1, x2):
    if x2 > 2:
        raise Collapsed(margin=5.0)
    return {"margin": 2.5 - x1}


@pytest.mark.parametrize("method", ["auto", "mcs", "subset", "importance"])
def test_collapsed_runs_count_as_failures(method):
    found = analyse(
        entry(method),
        model=collapsing,
        variables=standard(2),
        limit_states={"g": "margin"},
        alpha=[1],
    )
    row = found.row("pf")
    assert (row.status, row.lower) == ("ok", pytest.approx(1 - Phi(2) * Phi(2.5), rel=0.15))


@pytest.mark.parametrize("method", ["form", "sorm", "line"])
def test_a_collapse_nearer_than_the_design_point_is_reported(method):
    found = analyse(
        entry(method),
        model=collapsing,
        variables=standard(2),
        limit_states={"g": "margin"},
        alpha=[1],
    )
    assert found.row("beta").status == "unconverged"
    assert "nearer than any design point" in found.row("beta").reason


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cap", [1, 30, 120])
def test_max_runs_is_kept_and_reported(cap, method):
    found = analyse_costly(entry(method, max_runs=cap, target_beta=3), **config("jafari_2"))
    assert found.asked <= cap
    row = found.row("beta", alpha=0)
    assert row.status == "unconverged"
    assert "max_runs" in row.reason
    assert found.bounds("target_met", alpha=0) == [0, 1]


@pytest.mark.parametrize("options", [{}, {"sensitivities": True}, {"search": "vertices"}])
@pytest.mark.parametrize("method", ["form", "auto"])
def test_at_max_runs_the_best_answer_is_kept(method, options):
    found = analyse_costly(entry(method, max_runs=400, **options), **config("jafari_1"))
    assert found.asked <= 400
    assert found.row("beta", alpha=1).lower == pytest.approx(3.049, abs=0.03)
    assert found.row("beta", alpha=0).status == "unconverged"


@pytest.mark.parametrize("cap", [300, 2000, 5000, 8000])
def test_auto_under_max_runs_is_right_or_marked(cap):
    found = analyse_costly(entry(max_runs=cap), **HARD["four-branch"].study)
    row = found.row("pf")
    assert found.asked <= cap
    assert row.upper > 0
    assert "max_runs" in row.reason


def test_forms_sensitivities_are_marked_where_sampling_contradicts_form():
    found = analyse(entry(sensitivities=True), **HARD["RP31"].study)
    assert found.row("pf").status == "ok"
    assert found.row("dpf_dmean", variable="x2").status == "unconverged"


def test_form_soon_gives_up_on_a_design_point_among_failed_runs():
    def model(x, k):
        return {"y": x * k if x < 12 else math.nan}

    variables = {
        "x": normal([9.5, 10, 10.5], 1),
        "k": {"fuzzy": [0.9, 1, 1.2]},
        "r": normal(15, 0.7),
    }
    found = analyse(entry("form"), model=model, variables=variables, limit_states={"g": "r - y"})
    assert {row.status for row in found.rows("beta")} == {"incomplete"}
    assert found.asked < 6000


def test_fosm_says_that_it_sees_one_branch_of_a_system():
    variables = {"a": normal(3, 0.1), "b": normal(4, 2)}
    row = analyse(entry("fosm"), variables=variables, limit_states={"g": "min(a, b)"}).row(
        "beta", alpha=1
    )
    assert row.lower == pytest.approx(30)
    assert "only the branch" in row.reason
