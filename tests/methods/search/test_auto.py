import numpy as np
import pytest

from alphacut.common.status import Status
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.search import SearchOptions, Values, search_boxes
from alphacut.methods.search.archive import NO_VALUE
from alphacut.uncertainty.space import Box


def search(function, axes, *, cheap, limit=None, members=()):
    """Over [-1, 1] and [-0.5, 0.5] on every axis."""

    def objective(combinations):
        values = function(*combinations.T)[:, None]
        return Values(values, values, {NO_VALUE: np.isnan(values)})

    boxes = [Box(np.full(axes, -reach), np.full(axes, reach), members) for reach in (1.0, 0.5)]
    archive = search_boxes(objective, boxes, SearchOptions(), Seeds(0), cheap=cheap, limit=limit)
    labels = [str(axis) for axis in range(axes + len(members))]
    return archive, [archive.interval(level, 0, labels) for level in (0, 1)]


@pytest.mark.parametrize("cheap", [False, True])
@pytest.mark.parametrize(
    ("function", "axes", "wide", "narrow"),
    [
        (lambda x: (x - 0.3137) ** 2, 1, (0, 1.3137**2), (0, 0.8137**2)),
        (lambda x: (x - 0.96) ** 2, 1, (0, 1.96**2), (0.46**2, 1.46**2)),
        (lambda x: abs(x + 0.137), 1, (0, 1.137), (0, 0.637)),
        (lambda x: np.sin(5 * x) * (2 + x), 1, (-2.9492, 2.3227), (-1.6976, 2.3227)),
        (lambda x, y: (x - 0.2) ** 2 + y, 2, (-1, 2.44), (-0.5, 0.99)),
        (lambda x, y: 5 * (x - y - 0.1) ** 2 + (x + y - 0.3) ** 2, 2, (0, 22.14), (0, 6.14)),
        (lambda *x: sum((-1) ** i * v for i, v in enumerate(x)), 26, (-26, 26), (-13, 13)),
        (lambda *x: sum(x[1:]) - (x[0] - 0.2) ** 2, 10, (-10.44, 9), (-4.99, 4.5)),
    ],
)
def test_bounds_on_vertices_edges_and_inside(function, axes, wide, narrow, cheap):
    _, found = search(function, axes, cheap=cheap)
    for interval, expected in zip(found, (wide, narrow), strict=True):
        assert interval.status == Status.OK
        assert [interval.lower.value, interval.upper.value] == pytest.approx(expected, abs=1e-3)
        assert function(*interval.lower.point.values()) == pytest.approx(interval.lower.value)


def test_a_monotone_function_of_many_parameters_takes_few_combinations():
    archive, _ = search(lambda *x: sum(x), 26, cheap=False)
    assert len(archive) < 16 * 26


def test_every_choice_is_searched():
    _, (wide, _) = search(lambda x, k: (k - 1.5) * (x - 0.3) ** 2, 1, cheap=False, members=[(0, 2)])
    assert [wide.lower.value, wide.upper.value] == pytest.approx([-1.5 * 1.69, 0.5 * 1.69])


def test_a_limit_is_kept_and_shown():
    archive, (wide, _) = search(lambda x: (x - 0.3137) ** 2, 1, cheap=False, limit=10)
    assert (len(archive), wide.status) == (10, Status.UNCONVERGED)


def test_a_missing_value_marks_only_the_levels_that_hold_it():
    _, found = search(lambda x: np.where(x > 0.9, np.nan, x), 1, cheap=False)
    assert [interval.status for interval in found] == [Status.INCOMPLETE, Status.OK]
