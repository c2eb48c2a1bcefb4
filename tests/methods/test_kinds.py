"""Every kind follows the same rules for a collapse, a missing value, no failure and a budget."""

import math
from dataclasses import replace

import pytest

from alphacut import Collapsed
from alphacut.methods.analysis import KINDS
from tests.support import analyse

RANDOM = {
    "load": {"distribution": "normal", "mean": [0.9, 1, 1.1], "std": 0.2},
    "factor": {"distribution": "uniform", "lower": 0.9, "upper": 1.1},
}
FUZZY = {"load": {"fuzzy": [0.5, 1, 1.5]}, "factor": {"fuzzy": [0.9, 1, 1.1]}}
EXAMPLES = {
    "sensitivity": (RANDOM, {"method": "tda"}, "interval"),
    "propagation": (RANDOM, {"samples": 128}, "range"),
    "sobol": (RANDOM, {"samples": 64, "search": "vertices"}, "total_order"),
    "reliability": (RANDOM, {"method": "mcs", "samples": 512}, "pf"),
    "fragility": (RANDOM, {"intensity": "factor", "levels": [0.9, 1, 1.1], "samples": 256}, "pf"),
    "credibility": (FUZZY, {"samples": 512}, "pf"),
    "equivalent_normal": (FUZZY, {"method": "mcs", "samples": 512}, "ps_marginal"),
}
"""The variables, the options and the main quantity."""
OF_FAILURE = [
    kind for kind, (_, _, quantity) in EXAMPLES.items() if quantity in ("pf", "ps_marginal")
]
OF_RESPONSE = [kind for kind in EXAMPLES if kind not in OF_FAILURE]
LIMIT = 1.2


def sound(load, factor):
    return {"y": load * factor}


def collapsing(load, factor):
    if load * factor >= LIMIT:
        raise Collapsed(y=0.0)
    return sound(load, factor)


def silent(load, factor):
    return sound(load, factor) if load * factor < LIMIT else {"y": math.nan}


def results(kind, model, limit=LIMIT, **options):
    variables, own, quantity = EXAMPLES[kind]
    entry, states = {"kind": kind} | own | options, {"g": f"{limit} - y"}
    found = analyse(entry, model=model, variables=variables, limit_states=states, alpha=[0, 1])
    rows = [r for r in found.rows(quantity) if r.alpha in (0, None) and r.variable != "factor"]
    assert rows
    if quantity == "ps_marginal":
        rows = [replace(row, lower=1 - row.upper, upper=1 - row.lower) for row in rows]
    return found, rows


def test_the_table_has_every_kind():
    """`design` has no bounds to widen, and its own tests of these rules."""
    assert {*EXAMPLES, "design"} == set(KINDS)


@pytest.mark.parametrize("kind", EXAMPLES)
def test_a_sound_model_gives_ok_results(kind):
    assert {row.status for row in results(kind, sound)[1]} == {"ok"}


@pytest.mark.parametrize("kind", OF_FAILURE)
def test_a_collapse_is_a_failure_whatever_its_outputs_say(kind):
    for row, true in zip(results(kind, collapsing)[1], results(kind, sound)[1], strict=True):
        assert row.status == "ok"
        assert (row.lower, row.upper) == pytest.approx((true.lower, true.upper), abs=0.01)


@pytest.mark.parametrize("kind", OF_RESPONSE)
def test_a_collapse_censors_a_response(kind):
    for row in results(kind, collapsing)[1]:
        assert row.status == "censored"
        assert "collapsed" in row.reason


@pytest.mark.parametrize("kind", EXAMPLES)
def test_a_run_without_a_value_leaves_the_result_incomplete(kind):
    for row in results(kind, silent)[1]:
        assert row.status == "incomplete"
        assert "gave no value" in row.reason


@pytest.mark.parametrize("kind", OF_FAILURE)
def test_a_run_without_a_value_counts_both_as_safe_and_as_failed(kind):
    for row, true in zip(results(kind, silent)[1], results(kind, sound)[1], strict=True):
        assert (row.lower, row.upper) == pytest.approx((0, true.upper), abs=0.01)


@pytest.mark.parametrize("kind", OF_FAILURE)
def test_no_failure_among_the_samples_gives_a_confidence_limit(kind):
    limit = 1 - 0.05 ** (1 / EXAMPLES[kind][1]["samples"])
    for row in results(kind, sound, limit=9)[1]:
        assert (row.status, row.lower, row.upper) == ("ok", 0, pytest.approx(limit))
        assert "confidence limit" in row.reason


@pytest.mark.parametrize("share", [0.1, 0.6])
@pytest.mark.parametrize("kind", EXAMPLES)
def test_a_budget_is_kept_and_a_spent_one_is_said(kind, share):
    budget = math.ceil(share * results(kind, sound)[0].runs)
    found, _ = results(kind, sound, max_runs=budget)
    assert found.asked <= budget
    assert any(row.status != "ok" and "max_runs" in row.reason for row in found.rows())
