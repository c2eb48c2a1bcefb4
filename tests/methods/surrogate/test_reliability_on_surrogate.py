import numpy as np
import pytest
from scipy import stats

from alphacut import Collapsed, StudyError
from tests.support import analyse, config, reference

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
ON_SURROGATE = {"kind": "reliability", "evaluation": "surrogate"}
FOUR_BRANCH_PF = 4.457e-3


def crisp(y, seed=0, **options):
    """Failure is y(a, b) <= 0."""
    study = {"variables": {"a": NORMAL, "b": NORMAL}, "limit_states": {"g": "y"}, "alpha": [1]}
    return analyse(ON_SURROGATE | options, model=lambda a, b: {"y": y(a, b)}, seed=seed, **study)


def four_branch(a, b):
    along, across = abs(a + b) / np.sqrt(2), abs(a - b)
    return min(3 + 0.1 * across**2 - along, 6 / np.sqrt(2) - across)


@pytest.mark.slow
def test_the_truss_at_five_levels():
    paper = reference("javidan2022")
    found = analyse("pf", **config("ten_bar_truss_surrogate"))
    exact = paper["examples"]["4.2"]["computed"]["reliability"]["pf"]
    for alpha, bounds in zip(paper["alphas"], exact, strict=True):
        assert found.bounds("pf", alpha=alpha) == pytest.approx(bounds, rel=0.1)
    assert {row.status for row in found.rows()} == {"ok"}
    assert found.runs <= 500
    assert found.dataset.attrs["fitted_runs"] + found.dataset.attrs["held_out_runs"] == found.runs


@pytest.mark.parametrize("seed", [0, 1])
def test_the_four_branch_system(seed):
    found = crisp(four_branch, seed, max_runs=120)
    row = found.row("pf")
    assert row.status == "ok"
    assert abs(row.lower - FOUR_BRANCH_PF) / 1.5 <= row.error <= 0.07 * FOUR_BRANCH_PF
    assert row.lower == pytest.approx(FOUR_BRANCH_PF, rel=0.05)
    assert found.asked <= 120


def test_too_few_runs_leave_it_unconverged_and_meet_no_target():
    found = crisp(four_branch, 3, max_runs=25, target_beta=2, target_cov=0.05)
    assert found.asked <= 25
    assert {row.status for row in found.rows()} == {"unconverged"}
    assert abs(found.row("pf").lower - FOUR_BRANCH_PF) <= found.row("pf").error
    assert found.bounds("target_met") == [0, 1]


def test_roughness_shows_in_the_error():
    def rough(a, b):
        return 2 - a + 0.4 * np.sin(40 * b + 23 * a)

    exact = (rough(*np.random.default_rng(0).standard_normal((2, 10**6))) <= 0).mean()
    row = crisp(rough, max_runs=100).row("pf")
    assert row.status == "unconverged"
    assert abs(row.lower - exact) <= row.error <= exact


def test_collapse_counts_as_failure_whatever_the_outputs_had_reached():
    def collapsing(a, b):
        if a > 2:
            raise Collapsed(y=5.0)
        return 2.5 - b

    row = crisp(collapsing, max_runs=150, method="mcs", target_cov=0.02).row("pf")
    exact = 1 - stats.norm.cdf(2) * stats.norm.cdf(2.5)
    assert row.status == "ok"
    assert abs(row.lower - exact) <= row.error <= 0.1 * exact


def test_a_region_without_values_widens_the_bounds():
    row = crisp(lambda a, b: 2 - a if b > -2 else np.nan, method="mcs").row("pf")
    assert row.status == "incomplete"
    assert row.lower == pytest.approx(stats.norm.sf(2), rel=0.2)
    assert row.upper > 1.3 * row.lower


def test_a_model_that_never_gives_a_value_gives_no_pf():
    row = crisp(lambda a, b: 1.0 if a == b == 0 else np.nan, method="mcs", samples=100).row("pf")
    assert (row.status, row.lower) == ("incomplete", 0)
    assert row.upper > 0.9


def test_a_limit_that_no_run_reaches_is_not_vouched_for():
    row = crisp(lambda a, b: 40 - a, method="form").row("beta")
    assert row.status == "unconverged"
    assert "no model run reached" in row.reason


def test_choices_fuzzy_values_and_correlation():
    def y(a, b, shift, soil):
        return {"rock": 5, "sand": 4, "clay": 6}[soil] + shift - a - b

    soil = {"choices": {"rock": 1, "sand": 0, "clay": 0}}
    found = analyse(
        ON_SURROGATE | {"method": "form"},
        model=y,
        variables={"a": NORMAL, "b": NORMAL, "shift": {"fuzzy": [-0.5, 0, 1]}, "soil": soil},
        limit_states={"g": "y", "no_model": "3 - a"},
        correlation=[["a", "b", 0.5]],
        alpha=[0, 1],
    )
    for alpha, margins in ((0, [3.5, 7]), (1, [5, 5])):
        beta = found.bounds("beta", output="g", alpha=alpha)
        assert beta == pytest.approx(np.divide(margins, np.sqrt(3)), abs=1e-3)
    assert {row.method for row in found.rows("beta", output="g")} == {"form on surrogate"}
    assert {row.method for row in found.rows("beta", output="no_model")} == {"form"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_runs": 10}, "needs a max_runs of at least 14"),
        ({"method": "fosm"}, "fewer runs than any surrogate"),
        ({"target_error": 5}, "target_error"),
        ({"evaluation": "direct", "target_error": 0.1}, "only with evaluation: surrogate"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(StudyError, match=message):
        crisp(four_branch, **options)
