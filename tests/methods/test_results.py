from alphacut.common.status import Status
from alphacut.methods.core.problem import Problem
from alphacut.methods.results import Bound, Interval, Result, to_dataset
from alphacut.store.rows import analysis_rows


def rows_of(*results):
    return list(analysis_rows("a", to_dataset(Problem(variables=()), results)))


def test_curves_over_different_places_come_back_as_they_went_in():
    places = [("y", 1.0), ("y", 2.0), ("z", 30.0)]
    interval = Interval(Bound(0.1, 0.01), Bound(0.2, 0.02))
    rows = rows_of(*(Result("cdf", interval, output, alpha=0, at=at) for output, at in places))
    assert [(row.output, row.at) for row in rows] == places
    assert {(row.lower, row.upper, row.error, row.variable) for row in rows} == {
        (0.1, 0.2, 0.02, None)
    }


def test_a_result_without_a_value_keeps_its_row_and_is_never_ok():
    (row,) = rows_of(Result("pf", Interval()))
    assert (row.lower, row.upper, row.status) == (None, None, "undefined")


def test_the_gravest_mark_wins_and_every_reason_stays():
    marked = Interval().marked(Status.INCOMPLETE, "a").marked(Status.CENSORED, "b; a")
    assert (marked.status, marked.reason) == (Status.INCOMPLETE, "a; b")
