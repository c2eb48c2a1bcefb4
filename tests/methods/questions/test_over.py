"""`over` repeats any kind, and solves for what the values show together."""

import pytest

from alphacut import Study, StudyError, run
from tests.methods.questions.margin import SPREAD, held, study
from tests.methods.test_kinds import EXAMPLES
from tests.support import analyse

AGEING = study("R - S - t / 10", t=0)
SECTIONS = {
    "choices": {"light": 1, "heavy": 1},
    "properties": {"light": {"w": 1}, "heavy": {"w": 3}},
}


def shifted(load, factor, t):
    return {"y": load * factor + t}


def unshifted(load, factor):
    return {"y": load * factor}


@pytest.mark.parametrize("kind", EXAMPLES)
def test_each_value_has_the_results_of_a_study_with_that_value(kind):
    variables, options, quantity = EXAMPLES[kind]
    entry = {"kind": kind} | options
    common = {"model": shifted, "limit_states": {"g": "1.2 - y"}, "alpha": [0, 1]}
    swept = analyse(entry | {"over": {"t": [0, 0.1]}}, variables=variables | {"t": 7}, **common)
    for value in (0, 0.1):
        alone = analyse(entry, variables=variables | {"t": value}, **common).rows(quantity)
        found = swept.rows(quantity, over=value)
        assert len(found) == len(alone) > 0
        for own, other in zip(found, alone, strict=True):
            assert (own.lower, own.upper) == pytest.approx((other.lower, other.upper), abs=1e-6)


def test_a_value_that_the_model_does_not_use_costs_no_runs(tmp_path):
    variables, options, _ = EXAMPLES["reliability"]
    common = {"variables": variables | {"t": 0}, "limit_states": {"g": "1.2 - y - t"}}

    def runs(name, **more):
        entry = {"kind": "reliability", "search": "vertices"} | options | more
        own = Study(model=unshifted, alpha=[0, 1], analyses={"a": entry}, **common)
        return run(own, out=tmp_path / name, workers=1)["runs"].sizes["run"]

    assert runs("three.zarr", over={"t": [0, 0.1, 0.2]}) == runs("one.zarr")


@pytest.mark.parametrize("method", ["auto", "form"])
def test_the_crossing_is_solved_for_between_the_values(method):
    entry = {"kind": "reliability", "method": method, "over": {"t": [0, 50]}, "target_beta": 2}
    found = analyse(entry, **AGEING)
    first, likeliest, last = (10 * (mean - 5 - 2 * SPREAD) for mean in (9, 10, 11))
    assert held(found.row("crossing", alpha=0), first, last, slack=0.02)
    assert held(found.row("crossing", alpha=1), likeliest, slack=0.02)


@pytest.mark.parametrize(("values", "bounds"), [([0, 25], (15, None)), ([25, 50], (None, 35))])
def test_a_crossing_beyond_the_values_leaves_that_side_open(values, bounds):
    entry = {"kind": "reliability", "method": "form", "over": {"t": values}, "target_beta": 2}
    row = analyse(entry, **AGEING).row("crossing", alpha=0)
    assert (row.lower, row.upper) == pytest.approx(bounds, abs=0.02)
    assert "open" in row.reason


def test_a_difference_is_taken_for_each_combination_and_bounded_afterwards():
    entry = {"kind": "reliability", "method": "form", "over": {"section": "all"}}
    found = analyse(entry, **study("R - S + section.w", section=SECTIONS))
    assert held(found.row("beta_difference", alpha=0, over="heavy"), 2 / SPREAD)
    assert held(found.row("beta", alpha=0, over="light"), 5 / SPREAD, 7 / SPREAD)


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ({"R": [1, 2]}, "R"),
        ({"year": [1, 2]}, "year"),
        ({"t": []}, "over"),
        ({"t": "all"}, "t"),
        ({"t": [1, 1]}, "1"),
        ({"t": [1, 2], "section": "all"}, "one"),
        ({"section": ["medium"]}, "medium"),
    ],
)
def test_a_sweep_that_cannot_work_is_refused(over, words):
    with pytest.raises(StudyError, match=words) as refusal:
        analyse({"kind": "reliability", "over": over}, **study("R - S - t", t=0, section=SECTIONS))
    assert "over" in str(refusal.value)
