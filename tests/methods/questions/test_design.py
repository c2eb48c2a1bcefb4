"""`kind: design`, on margins whose cheapest design has a closed form."""

import pytest
from scipy import optimize

from alphacut import Collapsed, StudyError
from tests.methods.questions.margin import SPREAD, held, study
from tests.methods.questions.test_given import survived
from tests.support import analyse

SIZED = {"kind": "design", "vary": {"b": [0, 10]}, "minimize": "2 * b", "target_beta": 5}
GRADES = {
    "choices": {"low": 1, "high": 1},
    "properties": {"low": {"gain": 1, "price": 1}, "high": {"gain": 2, "price": 1.5}},
}


def needed(mean, target=5):
    return target * SPREAD + 5 - mean


def margin(R, S, b):
    return {"y": R + b - S}


@pytest.mark.parametrize("method", ["auto", "form"])
def test_each_level_is_sized_for_its_worst_combination(method):
    found = analyse(SIZED | {"method": method}, **study("R + b - S", b=1))
    for alpha, mean in ((0, 9), (1, 10)):
        assert held(found.row("design", alpha=alpha), needed(mean), slack=0.02)
        assert held(found.row("cost", alpha=alpha), 2 * needed(mean), slack=0.04)
    assert held(found.row("beta", alpha=0), 5, 5 + 2 / SPREAD, slack=0.02)


@pytest.mark.parametrize("options", [{}, {"evaluation": "direct"}])
def test_a_function_gives_the_same_design(options):
    found = analyse(SIZED | options, model=margin, **study("y", b=1))
    assert held(found.row("design", alpha=0), needed(9), slack=0.03)
    assert options or found.runs < 100


def test_labels_and_ranges_vary_together():
    entry = SIZED | {"vary": {"b": [0, 10], "grade": "all"}, "minimize": "b * grade.price"}
    found = analyse(entry, **study("R + b * grade.gain - S", b=1, grade=GRADES))
    assert found.row("design", alpha=0, variable="grade").label == "high"
    assert held(found.row("cost", alpha=0), 0.75 * needed(9), slack=0.02)


def test_a_side_constraint_binds():
    vary = {"b": [0, 10], "h": [0, 10]}
    entry = SIZED | {"vary": vary, "minimize": "2 * b + h", "subject_to": ["h <= b"]}
    found = analyse(entry, **study("R + b + h - S", b=1, h=1))
    assert held(found.row("cost", alpha=0), 1.5 * needed(9), slack=0.03)


def test_a_design_is_repeated_over_a_constant():
    found = analyse(SIZED | {"over": {"t": [0, 2]}}, **study("R + b - S - t", b=1, t=0))
    assert held(found.row("design", alpha=0, over=2), needed(9) + 2, slack=0.02)


def test_evidence_counts_in_a_design():
    crisp = study("R + b - S", b=0, R={"distribution": "normal", "mean": 9, "std": 1})
    entry = SIZED | {"given": [{"survived": "g", "with": {"S": 8, "b": 0}}], "target_beta": 6}
    size = optimize.brentq(lambda b: survived(9 + b, 8 + b) - 6, 0, 3)
    assert held(analyse(entry, **crisp).row("design", alpha=1), size, slack=0.03)


def test_where_no_design_will_do_the_cost_says_how_near_it_came():
    found = analyse(SIZED | {"vary": {"b": [0, 1.5]}}, **study("R + b - S", b=1))
    row = found.row("cost", alpha=0)
    assert row.status == "undefined"
    assert "4.4" in row.reason
    assert held(found.row("design", alpha=1), needed(10), slack=0.02)


def brittle(R, S, b):
    if R + b - S < 1:
        raise Collapsed(y=9.0)
    return margin(R, S, b)


@pytest.mark.parametrize(
    ("g", "model", "options"),
    [
        pytest.param("y", brittle, {}, marks=pytest.mark.slow),
        ("y", brittle, {"evaluation": "direct"}),
        ("where(R + b - S < 1, -9, R + b - S)", None, {}),
    ],
)
def test_a_design_keeps_clear_of_a_collapse_or_a_jump(g, model, options):
    crisp = study(g, b=1, R={"distribution": "normal", "mean": 7, "std": 1}) | {"alpha": [1]}
    found = analyse(SIZED | {"target_beta": 3} | options, model=model, **crisp)
    assert held(found.row("design", alpha=1), needed(7, 3) + 1, slack=0.02)


def test_a_spent_budget_is_said():
    entry = SIZED | {"evaluation": "direct", "max_runs": 60}
    found = analyse(entry, model=margin, **study("y", b=1))
    assert found.runs <= 60 + 3
    assert "max_runs" in found.row("cost", alpha=0).reason
    assert found.row("cost", alpha=0).status != "ok"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": {"R": [0, 10]}}, "'R'"),
        ({"vary": {"b": [10, 0]}}, "least, greatest"),
        ({"minimize": "b * R"}, "only constants"),
        ({"minimize": None}, "minimize"),
        ({"minimize": None, "cost": {"low": 1}}, "one choice"),
        ({"subject_to": ["b + 1"]}, "subject_to"),
        ({"over": {"b": [1, 2]}}, "both vary and be swept"),
    ],
)
def test_a_design_that_cannot_work_is_refused(options, words):
    entry = {key: value for key, value in (SIZED | options).items() if value is not None}
    with pytest.raises(StudyError, match=words):
        analyse(entry, **study("R + b - S", b=1))
