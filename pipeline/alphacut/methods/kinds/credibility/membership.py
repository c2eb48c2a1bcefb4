"""The membership function of a limit state whose inputs are all fuzzy.

An integral or a root needs its cuts at hundreds of levels. Only a few boxes are searched: between
them, the combinations that reached their bounds are carried along, for a few runs a level.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Context, OutOfRuns, Problem, Scaled
from alphacut.methods.search import Archive, Inner, SearchOptions, Values, bound
from alphacut.results import CAPPED, Doubt, Interval
from alphacut.uncertainty.arrays import Floats

POLE = Doubt(Status.UNCONVERGED, "the limit state seems to have a pole among its inputs' cuts")
_LOWEST_UNBOUNDED = 1e-4
_NEAR_CORE = 0.99
"""A core of one point does not tell along which vertices the bounds come to it."""
_TOLERANCE = Scaled(1e-3, 1e-7)
_MAX_SEARCHES = Scaled(12, 80)
_POLE_HEIGHT = Scaled(50, 1000)
"""A climb into a pole ends inside the box, this many times beyond what the probes saw."""


def searched_levels(problem: Problem) -> list[float]:
    """The levels whose boxes are searched in any case."""
    lowest = 0.0 if all(number.bounded for number in problem.space.numbers) else _LOWEST_UNBOUNDED
    return sorted({lowest, 0.5, _NEAR_CORE, 1.0, *(alpha for alpha in problem.alphas if alpha > 0)})


class Membership:
    def __init__(
        self, context: Context, name: str, options: SearchOptions, samples: Floats
    ) -> None:
        """An adaptive search also starts from the `samples`, so that it cannot contradict them."""
        self._context, self._options, self._space = context, options, context.problem.space
        self.effort, self.tolerance = context.effort, _TOLERANCE.at(context.effort)

        def solve(combinations: Floats) -> Values:
            found = context.respond([name], self._space.realize(combinations, np.empty(0)))
            return Values.of(found.values, found.doubts())

        self._archive = Archive(Inner(solve, self._space.labels), context)
        self._cuts: dict[float, Interval] = {}
        self._met: dict[Doubt, None] = {}
        """The doubts met between the searched levels."""
        self.search(searched_levels(context.problem), samples if options.adaptive else None)
        if options.search == "auto":
            self._search_where_bounds_wander()

    @property
    def levels(self) -> list[float]:
        return sorted(self._cuts)

    @property
    def widest(self) -> Interval:
        return self._cuts[self.levels[0]]

    @property
    def doubts(self) -> list[Doubt]:
        seen = (
            doubt
            for batch in self._archive.batches
            for doubt, on in batch.doubts.items()
            if on.any()
        )
        return [*self._met, *seen, *(doubt for cut in self._cuts.values() for doubt in cut.doubts)]

    def cuts(self, alphas: Sequence[float]) -> dict[float, Interval]:
        """Those of the levels that were searched, over all that has been seen since."""
        levels = [alpha for alpha in alphas if alpha in self._cuts]
        found = self._archive.envelope([self._space.box(alpha) for alpha in levels]).cuts()
        return {a: cut.marked(*self._cuts[a].doubts) for a, cut in zip(levels, found, strict=True)}

    def search(self, levels: Sequence[float], known: Floats | None = None) -> None:
        """Only the first levels get a global search. Later ones start from their optima."""
        if not (levels := [level for level in levels if level not in self._cuts]):
            return
        boxes, archive, probed = (
            list(map(self._space.box, levels)),
            self._archive,
            0 if self._cuts else None,
        )
        found = bound(
            archive.inner,
            boxes,
            self._options,
            self._context,
            probed=probed,
            known=known,
            archive=archive,
        )
        sizes = np.abs(archive.scores[: len(archive.combinations) // 4 + 1, 0, 0])
        usual = np.quantile(sizes[np.isfinite(sizes)], 0.8) if np.isfinite(sizes).any() else 0
        for level, box, cut, points in zip(
            levels, boxes, found.cuts(), found.combinations[:, 0], strict=True
        ):
            inside = ((box.lower < points) & (points < box.upper)).any(axis=1)
            pole = (
                usual > 0
                and (inside & (np.abs(cut.ends) > _POLE_HEIGHT.at(self.effort) * usual)).any()
            )
            self._cuts[level] = cut.marked(POLE, when=pole)

    def _search_where_bounds_wander(self) -> None:
        """Searches between levels whose bounds are not at one vertex, until carrying is enough."""
        gaps, most = list(pairwise(self.levels)), len(self._cuts) + _MAX_SEARCHES.count(self.effort)
        while (gaps := [gap for gap in gaps if not self._at_one_vertex(*gap)]) and len(
            self._cuts
        ) + len(gaps) <= most:
            middles = np.mean(gaps, axis=1)
            carried = self.ends(middles)
            self.search(middles.tolist())
            lost = np.abs(carried - self.ends(middles)).max(axis=1) * np.diff(gaps)[:, 0]
            rough = lost > self.tolerance * self._cuts[0.5].width
            halves = zip(np.array(gaps)[rough].tolist(), middles[rough].tolist(), strict=True)
            gaps = [half for (low, high), at in halves for half in ((low, at), (at, high))]

    def _at_one_vertex(self, low: float, high: float) -> bool:
        below, above = self._positions(low), self._positions(high)
        on_wall = np.isin(below, (0, 1)) | np.isnan(below)
        return bool((on_wall & ((below == above) | np.isnan(above))).all())

    def _combinations(self, level: float) -> Floats:
        """Those of a searched level's two bounds. The core stands in for one without a value."""
        return np.array(
            [[*point.values()] or self._space.core for point in self._cuts[level].points]
        )

    def _positions(self, level: float) -> Floats:
        """The same, from 0 to 1 along its box. They are NaN on an axis of no length."""
        box = self._space.box(level)
        return (self._combinations(level) - box.lower) / np.where(
            box.upper > box.lower, box.upper - box.lower, np.nan
        )

    def ends(self, levels: Floats) -> Floats:
        """The lower and the upper end of the cut at each level, in one batch of runs."""
        searched, between = self.levels, ~np.isin(levels, self.levels)
        above = np.searchsorted(searched, levels)
        values = np.array([self._cuts[searched[index]].ends for index in above])
        gaps = zip(levels[between], above[between], strict=True)
        trials = [self._carried(level, searched[max(i - 1, 0)], searched[i]) for level, i in gaps]
        try:
            rows = self._archive.solve(np.vstack(trials)) if trials else np.arange(0)
        except OutOfRuns:
            self._met[CAPPED] = None
            return values
        for end, sign in enumerate((1, -1) if trials else ()):
            carried = self._archive.scores[rows, 0, end].reshape(len(trials), -1).min(axis=1)
            values[between, end] = sign * np.fmin(
                sign * values[between, end], np.where(carried < np.inf, carried, np.nan)
            )
        return values

    def _carried(self, level: float, low: float, high: float) -> Floats:
        """Four guesses for each bound, from the combinations of the searched levels around it."""
        box, below, above = (
            self._space.box(level),
            np.nan_to_num(self._positions(low)),
            self._positions(high),
        )
        above = np.where(np.isnan(above), below, above)
        stretched = [(1 - at) * box.lower + at * box.upper for at in (below, above)]
        # An extreme keeps to its walls, and moves steadily along the other axes.
        wide, narrow = self._combinations(low), self._combinations(high)
        steady = wide + (narrow - wide) * np.interp(level, (low, high), (0, 1))
        moved = np.where((below == above) & np.isin(below, (0, 1)), stretched[0], steady)
        return np.vstack([*stretched, moved, wide]).clip(box.lower, box.upper)
