from math import inf, nan

import numpy as np
import pytest
import xarray as xr

from alphacut.common.status import Status
from alphacut.results import CAPPED, COLLAPSE, Doubt, Interval, Results
from alphacut.results.blocks import Block, Coded
from alphacut.results.layout import read_quantity, to_dataset
from alphacut.results.stored import StoredAnalysis
from alphacut.results.verdict import Verdict, caveat, verdict
from alphacut.store.rows import analysis_rows

NOTE = Doubt(Status.OK, "a note")


def stored(interval):
    results = Results()
    results.add("beta", interval)
    (read,) = read_quantity(to_dataset(results), "beta")
    return read


def test_results_with_any_coordinates_come_back_as_they_went_in():
    results = Results()
    interval = Interval(0.1, 0.2, (0.01, 0.02), (NOTE,), ({"a.mean": 1.0}, {"b.value": 2.0}))
    for output, year, at in [("y", 10, 1.0), ("y", 10, 2.0), ("y", 50, 2.0), ("z", 50, 30.0)]:
        results.add("cdf", interval, unit="mm", at=at, alpha=0.0, year=year, output=output)
    dataset = to_dataset(results)
    assert dataset["cdf"].dims == ("output", "year", "alpha", "at", "bound")
    assert list(read_quantity(dataset, "cdf")) == results.rows
    rows = analysis_rows("a", dataset)
    assert {(row.lower, row.upper, row.error, row.variable) for row in rows} == {
        (0.1, 0.2, 0.02, None)
    }


@pytest.mark.parametrize(
    ("interval", "status"),
    [
        (Interval(), "undefined"),
        (Interval(1, nan).marked(NOTE), "undefined"),
        (Interval(1, inf), "undefined"),
        (Interval(1, inf).marked(NOTE), "ok"),
    ],
)
def test_no_value_is_never_ok_and_an_open_end_only_with_a_reason(interval, status):
    assert stored(interval).status == status


def test_the_gravest_doubt_wins_and_every_reason_stays():
    marked = Interval().marked(
        Doubt(Status.INCOMPLETE, "a"), Doubt(Status.CENSORED, "b"), NOTE, NOTE
    )
    assert (marked.status, marked.reason) == (Status.INCOMPLETE, "a; b; a note")


@pytest.mark.parametrize(
    ("beta", "expected"),
    [
        (Interval(3.2, inf, (0.1, nan), (NOTE,)), Verdict.MET),
        (Interval(3.05, 4, (0.1, 0.1)), Verdict.UNDECIDED),
        (Interval(3, 3), Verdict.UNDECIDED),
        (Interval(2, 2.8, (0.5, 0.1)), Verdict.MISSED),
        (Interval(4, 5).marked(caveat("it saw another mode"), NOTE), Verdict.UNDECIDED),
        (Interval(1, 2).marked(Doubt(Status.UNCONVERGED, "it stopped")), Verdict.UNDECIDED),
    ],
)
def test_a_verdict_is_the_same_before_and_after_storing(beta, expected):
    assert verdict(beta, 3) == verdict(stored(beta), 3) == expected


def test_a_block_is_stored_as_its_rows_would_be():
    ends = np.arange(24.0).reshape(2, 2, 3, 2)
    ends[0, 1, 0, 0] = np.nan
    block = Block(
        "cdf",
        {"output": ["a", "b"], "alpha": [0.0, 1.0]},
        ends,
        ends / 10,
        Coded.of([()], ()),
        Coded.of(["mm", "kN"], (-1, 1, 1)),
        Coded.of(["auto"], ()),
        ["x.mean", "y.mean"],
        np.array([[1.0, np.nan], [2.0, 3.0]]),
        np.arange(24).reshape(ends.shape) % 3 - 1,
        np.array([[1.0, 2.0, 3.0], [5.0, 6.0, np.nan]]),
    )
    results = Results().with_blocks([block.marked(CAPPED, ends[..., 0] > 15)])
    assert len(list(Results(results.rows))) == 10
    for own in (results, results.amended(lambda row: row.with_more_error(1, 2).marked(COLLAPSE))):
        assert len(list(own)) == 10
        xr.testing.assert_identical(to_dataset(own), to_dataset(Results(list(own))))
    assert to_dataset(results).cdf_status.values[0, 1, 0] == "undefined"


def test_the_leading_outputs_are_the_widest_of_each_variable_and_those_without_a_width():
    bars = {
        "narrow": [(0, 1), (0, 1)],
        "first": [(0, 5), (0, 1)],
        "as wide": [(1, 6), (0, 1)],
        "rounding": [(1e12, 1e12 + 9), (0, 1)],
        "unknown": [(0, 1), (0, nan)],
        "second": [(0, 1), (-2, 2)],
    }
    results = Results()
    for output, own in bars.items():
        for variable, ends in zip("xy", own, strict=True):
            for alpha, interval in ((0.0, Interval(*ends)), (1.0, Interval(0, 0))):
                results.add("interval", interval, output=output, variable=variable, alpha=alpha)
    analysis = StoredAnalysis(xr.DataTree(), "a", to_dataset(results))
    assert analysis.leaders("interval", list(bars)) == ["first", "unknown", "second"]
