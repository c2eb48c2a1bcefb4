"""Learnt capacities, against structures whose risk is known."""

import numpy as np
import pytest
from scipy import stats

from alphacut import Collapsed, StudyError
from tests.methods.fragility.structures import SHAPES, Structure
from tests.methods.fragility.test_records import ELEVEN, of_capacities
from tests.support import analyse

slow = pytest.mark.slow
FUZZY_RANDOM = {"distribution": "lognormal", "median": [0.8, 1, 1.3], "dispersion": 0.2}
FRAGILITY = {"kind": "fragility", "intensity": "sa", "method": "ida"}


@pytest.mark.parametrize(
    "structure",
    [
        Structure("curved", 0.08, seed=11),
        *(pytest.param(Structure(shape, 0.12, seed=12), marks=slow) for shape in SHAPES),
    ],
    ids=str,
)
def test_the_rate_of_a_rough_structure_is_within_the_error_of_learning(structure):
    found = analyse(**structure.study())
    error = found.dataset.attrs["learning_error"]
    for alpha in (0, 1):
        truth = structure.truth(alpha)
        assert found.bounds("annual_rate", alpha=alpha) == pytest.approx(
            truth["annual_rate"], rel=error
        )
        assert found.bounds("median", alpha=alpha) == pytest.approx(truth["median"], rel=0.05)
    assert error <= 0.15
    assert {row.status for row in found.rows()} == {"ok"}
    assert found.runs <= 1000


def smooth(sa, record, k):
    if sa >= k * record:
        raise Collapsed(drift=0.0)
    return {"drift": sa / (k * record)}


def learnt(model=smooth, state="0.5 - drift", k=FUZZY_RANDOM, **options):
    study = of_capacities(ELEVEN, state, k=k) | {"alpha": [0]}
    return analyse(FRAGILITY | options, model=model, **study)


@pytest.mark.parametrize("method", ["ida", pytest.param("stripes", marks=slow)])
def test_capacities_and_demands_of_a_smooth_structure(method):
    found = learnt(method=method, levels=[0.2, 0.4, 0.6, 0.9], outputs="drift")
    logs = np.log(ELEVEN)
    assert found.bounds("median") == pytest.approx([0.4, 0.65], rel=0.02)
    assert found.bounds("dispersion") == pytest.approx([np.hypot(logs.std(), 0.2)] * 2, rel=0.04)
    pf = [stats.norm.cdf((np.log(0.4 / (0.5 * k)) - logs) / 0.2).mean() for k in (1.3, 0.8)]
    assert found.bounds("pf", at=0.4) == pytest.approx(pf, abs=0.02)
    assert found.bounds("demand_50", at=0.4) == pytest.approx([0.4 / 1.3, 0.5], rel=0.04)
    assert found.row("demand_84", at=0.9).status == "censored"
    if method == "ida":
        assert found.bounds("capacity", label=2.33) == pytest.approx([0.932, 1.5145], rel=0.03)
    assert {row.status for row in found.rows()} == {"ok", "censored"}
    assert found.runs <= 300


@slow
def test_demands_that_collapse_in_a_part_of_the_box():
    study = Structure("two modes", 0.1, records=8).study(outputs="drift", levels=[0.6, 0.8, 1.1])
    found = analyse(**study)
    assert found.row("demand_50", alpha=0, at=1.1).status == "censored"
    assert found.row("demand_16", alpha=1, at=0.6).status == "ok"


def test_a_fuzzy_structure_that_is_not_random():
    found = learnt(k={"fuzzy": [0.8, 1, 1.3]}, state="collapsed")
    assert found.bounds("median") == pytest.approx([0.8, 1.3], rel=0.02)
    assert found.bounds("dispersion") == pytest.approx([np.log(ELEVEN).std(ddof=1)] * 2, rel=0.03)
    assert {row.status for row in found.rows()} == {"ok"}


def test_a_budget_is_kept_and_a_short_one_is_said():
    found = learnt(max_runs=60)
    assert found.asked <= 60
    assert found.row("median").status == "unconverged"
    with pytest.raises(StudyError, match="the first traces for learning take"):
        learnt(max_runs=20)


def test_runs_without_a_value_near_failure_leave_it_incomplete():
    def model(sa, record, k):
        return {"drift": np.nan if sa > 0.4 * k * record and k > 1.1 else sa / (k * record)}

    assert learnt(model).row("median").status == "incomplete"


def test_a_limit_state_that_is_never_passed_has_no_median():
    found = learnt(lambda sa, record, k: {"drift": 0.1})
    assert (found.row("median").status, found.row("median").lower) == ("undefined", None)
    assert {(row.upper, row.status) for row in found.rows("pf")} == {(0, "ok")}
    assert found.runs < 80
