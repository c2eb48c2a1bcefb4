"""Incremental dynamic analysis, on the model itself."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from alphacut import Collapsed
from tests.methods.fragility.test_records import ELEVEN, of_capacities
from tests.support import analyse

IDA = {"kind": "fragility", "method": "ida", "intensity": "sa"}


def traced(capacities, response, state="collapsed", sa=1, **options):
    """Also the runs of each record."""
    runs = Counter()

    def model(sa, record):
        runs[record] += 1
        if (drift := response(sa / record)) is None:
            raise Collapsed(drift=0.0)
        return {"drift": drift}

    return analyse(IDA | options, model=model, **of_capacities(capacities, state, sa=sa)), runs


def brittle(share):
    return None if share >= 1 else 0.1


def capacities_of(found, **where):
    return {row.label: row.lower for row in found.rows("capacity", **where)}


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.floats(0.1, 0.45), st.floats(-2, 2), st.integers(8, 30))
def test_each_capacity_is_found_to_2_percent_in_10_runs(seed, dispersion, log_median, count):
    scores = np.random.default_rng(seed).standard_normal(count).clip(-2, 2)
    capacities = np.unique(np.exp(log_median + dispersion * scores)).tolist()
    found, runs = traced(capacities, brittle)
    assert capacities_of(found) == pytest.approx({own: own for own in capacities}, rel=0.02)
    assert found.runs <= 10 * len(capacities)
    # The study's first runs are of the first record.
    assert max(runs[own] for own in capacities[1:]) <= 11


def test_the_median_and_the_dispersion_are_those_of_the_logarithms():
    found, runs = traced(ELEVEN, lambda share: share**1.3, "1 - drift")
    logs = np.log(ELEVEN)
    assert found.row("median").lower == pytest.approx(np.exp(logs.mean()), rel=1e-3)
    assert found.row("dispersion").lower == pytest.approx(logs.std(ddof=1), rel=1e-3)
    reach = stats.t.ppf(0.975, 10) * stats.sem(logs)
    assert found.row("median").error == pytest.approx(
        np.exp(logs.mean()) * np.expm1(reach), rel=0.01
    )
    assert max(runs[own] for own in ELEVEN[1:]) <= 10


@pytest.mark.parametrize("sa", [0.01, 0.5, 1.7, 300])
def test_the_first_failure_counts_wherever_the_hunt_starts(sa):
    found, _ = traced(ELEVEN, lambda share: None if 1 <= share < 1.45 or share > 2 else 0.1, sa=sa)
    assert capacities_of(found) == pytest.approx({own: own for own in ELEVEN}, rel=0.02)


def test_a_record_that_is_seen_to_recover_is_named():
    def response(share):
        return 0.5 * share if share < 3 or share > 4.5 else 0.5

    found, _ = traced([1, 1.1], response, "1 - drift", levels=[1, 4], outputs="drift")
    assert found.row("capacity", label=1).lower == pytest.approx(2, rel=0.02)
    assert "survives again" in found.row("capacity", label=1).reason


def test_limit_states_share_their_runs():
    def model(sa, record):
        return {"drift": sa / record}

    states = {"slight": "0.5 - drift", "moderate": "1 - drift", "severe": "2 - drift"}
    found = analyse(IDA, model=model, **of_capacities(ELEVEN) | {"limit_states": states})
    for state, factor in zip(states, (0.5, 1, 2), strict=True):
        exact = {own: factor * own for own in ELEVEN}
        assert capacities_of(found, output=state) == pytest.approx(exact, rel=1e-6)
    assert found.runs <= 7 * 3 * len(ELEVEN)


def test_a_run_without_a_value_counts_once_as_safe_and_once_as_failed():
    found, _ = traced(ELEVEN, lambda share: np.nan if 0.6 <= share < 1 else brittle(share))
    row, median = found.row("median"), stats.gmean(ELEVEN)
    assert row.status == "incomplete"
    assert [row.lower, row.upper] == pytest.approx([0.6 * median, median], rel=0.02)


@pytest.mark.parametrize(("drift", "reason"), [(0.1, "never pass"), (9, "however low")])
def test_a_limit_state_that_is_never_crossed_has_no_median(drift, reason):
    found, _ = traced([1, 2, 3], lambda _: drift, "1 - drift")
    assert (found.row("median").status, found.row("median").lower) == ("undefined", None)
    assert reason in found.row("median").reason
    assert found.runs < 50


def test_max_runs_is_a_cap_and_is_said():
    found, _ = traced(ELEVEN, brittle, max_runs=50)
    assert found.asked <= 50
    assert {row.status for row in found.rows("median")} == {"unconverged"}


def test_a_fuzzy_capacity_and_a_demand_that_follows_the_intensity():
    variables = {
        "sa": 1,
        "demand": {"distribution": "lognormal", "median": "2 * sa^0.5", "dispersion": 0.2},
        "capacity": {"fuzzy": [1.5, 2, 3]},
    }
    study = {"variables": variables, "limit_states": {"g": "capacity - demand"}, "alpha": [0, 1]}
    found = analyse(IDA | {"samples": 256, "search": "vertices"}, **study)
    assert found.bounds("median", alpha=0) == pytest.approx([0.75**2, 1.5**2], rel=0.01)
    assert found.bounds("dispersion", alpha=0) == pytest.approx([0.4, 0.4], rel=0.02)


def test_the_curves_of_the_records_are_kept():
    found, _ = traced([1, 2], lambda share: None if share >= 1 else 3 * share, outputs="drift")
    intensities = found.dataset["ida_intensity"].sel(trace="2").dropna("step").values
    drifts = found.dataset["ida_demand"].sel(trace="2", demand="drift").dropna("step").values
    assert drifts == pytest.approx(np.where(intensities < 2, 1.5 * intensities, np.inf))
    assert (np.diff(intensities) > 0).all()
