"""What every search strategy must do. Each strategy's tests inherit `SearchContract`."""

from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np
import pytest

from alphacut.methods.core import THOROUGH, Budget, Context, Problem, Seeds
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.search import Archive, Inner, SearchOptions, Values, bound, design_size
from alphacut.results import NO_VALUE
from alphacut.uncertainty.space import Box

EFFORTS = pytest.mark.parametrize("effort", [FRUGAL, THOROUGH], ids=["frugal", "thorough"])


def cubes(axes, members=(), radii=(1.0, 0.5)):
    return [Box(np.full(axes, -radius), np.full(axes, radius), members) for radius in radii]


def search(function, boxes, *, effort=FRUGAL, limit=inf, seed=0, **options):
    """The cuts of a function of the columns, and the combinations that were solved."""
    problem = replace(Problem(variables=()).of_formulas(), effort=effort)
    context = Context(problem, None, Seeds(seed), Budget(limit))

    def solve(combinations):
        context.budget.spend(len(combinations))
        values = function(*combinations.T)[:, None]
        return Values.of(values, {NO_VALUE: np.isnan(values)})

    labels = [f"x{axis}.value" for axis in range(len(boxes[0].lower))]
    labels += [f"c{column}.choice" for column in range(len(boxes[0].members))]
    archive = Archive(Inner(solve, labels), context)
    found = bound(archive.inner, boxes, SearchOptions(**options), context, archive=archive)
    return found.cuts(), archive.combinations


def hill(x, y):
    return np.sin(2 * x) + 0.5 * y - (y - 0.3) ** 2


@EFFORTS
class SearchContract:
    options: dict
    shortfall: float
    """Of the bounds of a plane, as a share of their width."""

    def search(self, function, boxes, effort, **more):
        return search(function, boxes, effort=effort, **self.options, **more)

    def test_each_bound_is_reached_by_a_combination_in_its_box(self, effort):
        cuts, _ = self.search(hill, boxes := cubes(2), effort)
        for cut, box in zip(cuts, boxes, strict=True):
            points = np.array([[*point.values()] for point in cut.points])
            assert box.contains(points).all()
            assert tuple(hill(*points.T)) == cut.ends

    def test_the_cuts_nest_and_a_box_of_one_point_has_its_value(self, effort):
        cuts, _ = self.search(hill, cubes(2, radii=(1.0, 0.9, 0.2, 0.0)), effort)
        for wide, narrow in pairwise(cuts):
            assert wide.lower <= narrow.lower <= narrow.upper <= wide.upper
        assert cuts[-1].ends == (hill(0, 0), hill(0, 0))

    def test_it_comes_near_the_bounds_of_a_plane(self, effort):
        cuts, _ = self.search(lambda x, y: 2 * x - y, cubes(2), effort)
        for cut, most in zip(cuts, (3, 1.5), strict=True):
            assert cut.ok
            assert cut.ends == pytest.approx((-most, most), abs=2 * most * self.shortfall)

    def test_every_member_of_a_choice_is_tried_and_none_is_blended(self, effort):
        cuts, tried = self.search(lambda x, k: x + 10 * k, cubes(1, [(0, 2, 5)]), effort)
        assert set(tried[:, 1]) == {0, 2, 5}
        assert [point["c0.choice"] for point in cuts[0].points] == [0, 5]

    def test_it_repeats_itself_and_solves_nothing_twice(self, effort):
        first, again = (self.search(hill, cubes(2), effort)[1] for _ in range(2))
        assert np.array_equal(first, again)
        assert len(np.unique(first, axis=0)) == len(first)

    def test_it_tries_at_least_what_plan_counts(self, effort):
        _, tried = self.search(hill, boxes := cubes(2), effort)
        assert len(tried) >= design_size(boxes, SearchOptions(**self.options), effort)

    @pytest.mark.parametrize("limit", [0, 1, 5])
    def test_a_budget_is_kept_and_leaves_no_level_ok(self, effort, limit):
        cuts, tried = self.search(hill, cubes(2), effort, limit=limit)
        assert len(tried) == limit
        assert all(cut.status == "unconverged" and "max_runs" in cut.reason for cut in cuts)

    def test_a_missing_value_marks_only_the_levels_that_hold_it(self, effort):
        cuts, _ = self.search(lambda x: np.where(x > 0.7, np.nan, x), cubes(1), effort)
        assert [cut.status for cut in cuts] == ["incomplete", "ok"]
        assert cuts[0].upper <= 0.7

    def test_no_value_anywhere_gives_no_number(self, effort):
        cuts, _ = self.search(lambda x, y: x * np.nan, cubes(2), effort)
        assert all(np.isnan(cut.ends).all() and cut.status == "incomplete" for cut in cuts)
