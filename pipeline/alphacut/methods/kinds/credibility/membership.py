"""The membership function of a limit state whose inputs are all fuzzy.

An integral or a root needs its cuts at hundreds of levels. Only a few boxes are searched: between
them, the combinations that reached their bounds are carried along, for a few runs a level.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core.curves import margins
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.results import Bound, Interval
from alphacut.methods.search import SearchOptions, Values, design_size, search_boxes
from alphacut.methods.search.archive import CAPPED, COLLAPSE, NO_VALUE, UNSETTLED
from alphacut.uncertainty.arrays import Floats

POLE = (Status.UNCONVERGED, "the limit state seems to have a pole among its inputs' cuts")
_LOWEST_UNBOUNDED = 1e-4
_NEAR_CORE = 0.99
"""A core of one point does not tell along which vertices the bounds come to it."""
_MAX_SEARCHES = {False: 12, True: 80}
_CARRIED = 8
"""Combinations for a level that is not searched: four guesses for each bound."""
_SIGNS = np.array([1, -1])


def searched_levels(problem: Problem) -> list[float]:
    """The levels whose boxes are searched in any case."""
    lowest = 0.0 if all(number.bounded for number in problem.space.numbers) else _LOWEST_UNBOUNDED
    return sorted({lowest, 0.5, _NEAR_CORE, 1.0, *(alpha for alpha in problem.alphas if alpha > 0)})


class Membership:
    def __init__(
        self,
        problem: Problem,
        name: str,
        evaluator: Evaluator,
        options: SearchOptions,
        seeds: Seeds,
        limit: int | None,
    ) -> None:
        self.cheap = evaluator.cheap or not problem.needs_model(name)
        self.tolerance = 1e-7 if self.cheap else 1e-3
        """The error that its measures aim for."""
        self.runs_left = limit
        self._problem, self._name, self._evaluator = problem, name, evaluator
        self._options, self._seeds = options, seeds
        self._marks: list[tuple[float, tuple[Status, str]]] = []
        """Each holds at its level and below."""
        self._found: dict[float, tuple[Floats, Floats]] = {}
        """By level: the two combinations that bound its cut, and their values."""
        self.search(searched_levels(problem)[::-1])
        if options.search == "auto":
            self._search_where_bounds_wander()

    @property
    def levels(self) -> list[float]:
        return sorted(self._found)

    def marked(self, interval: Interval, level: float = 0, but: Sequence[object] = ()) -> Interval:
        """With the marks of everything that this level's box holds."""
        for _, mark in sorted(m for m in self._marks if m[0] >= level and m[1] not in but):
            interval = interval.marked(*mark)
        return interval

    def interval(self, level: float) -> Interval:
        """The cut of a level that was searched."""
        labels = self._problem.space.labels
        lower, upper = (
            Bound(float(value), point=dict(zip(labels, point.tolist(), strict=True)))
            for point, value in zip(*self._found[level], strict=True)
        )
        return self.marked(Interval(lower, upper), level)

    def search(self, levels: Sequence[float]) -> None:
        levels = [level for level in levels if level not in self._found]
        # Under a limit they take turns, so that timing cannot decide who gets the last runs.
        each = self._evaluator.map if self.runs_left is None else map
        self._found |= dict(zip(levels, list(each(self._search, levels)), strict=True))
        points, values = (np.concatenate(part) for part in zip(*self._found.values(), strict=True))
        for level, own in self._found.items():
            inside = self._problem.space.box(level).contains(points)
            self._found[level] = _extremes(
                np.vstack([own[0], points[inside]]), np.append(own[1], values[inside])
            )

    def _search(self, level: float) -> tuple[Floats, Floats]:
        def objective(combinations: Floats) -> Values:
            values = self._respond(combinations, np.full(len(combinations), level))[:, None]
            return Values(values, values)

        boxes = [self._problem.space.box(level)]
        archive = search_boxes(objective, boxes, self._options, self._seeds, cheap=self.cheap)
        if archive.unsettled:
            self._marks.append((level, UNSETTLED))
        values = np.where(np.isfinite(archive.scores[:, 0, 0]), archive.scores[:, 0, 0], np.nan)
        points, ends = _extremes(archive.combinations, values)
        # A descent into a pole ends inside the box, far beyond what the opening design saw.
        opening = np.abs(values[: design_size(boxes, self._options, cheap=self.cheap)])
        inside = ((boxes[0].lower < points) & (points < boxes[0].upper)).any(axis=1)
        usual = np.quantile(np.nan_to_num(opening), 0.8)
        if usual > 0 and (inside & (np.abs(ends) > (1000 if self.cheap else 50) * usual)).any():
            self._marks.append((level, POLE))
        return points, ends

    def _search_where_bounds_wander(self) -> None:
        """Between levels whose bounds are not at one vertex, until carrying them is enough."""
        gaps = list(pairwise(self.levels))
        while gaps := [gap for gap in gaps if not self._at_one_vertex(*gap)]:
            if (
                len(self._found) + len(gaps)
                > len(searched_levels(self._problem)) + _MAX_SEARCHES[self.cheap]
            ):
                return
            middles = np.mean(gaps, axis=1)
            carried = self.cuts(middles)
            self.search(middles.tolist())
            gains = (carried - [self._found[level][1] for level in middles]) * _SIGNS
            lost = gains.max(axis=1) * np.diff(gaps)[:, 0]
            rough = lost > self.tolerance * np.ptp(self._found[0.5][1])
            halves = zip(np.array(gaps)[rough].tolist(), middles[rough].tolist(), strict=True)
            gaps = [half for (low, high), at in halves for half in ((low, at), (at, high))]

    def _at_one_vertex(self, low: float, high: float) -> bool:
        below, above = self._positions(low), self._positions(high)
        return bool(
            (
                (np.isin(below, (0, 1)) | np.isnan(below)) & ((below == above) | np.isnan(above))
            ).all()
        )

    def _positions(self, level: float) -> Floats:
        """Of a level's two combinations, from 0 to 1 along its box. NaN on an axis of no length."""
        box = self._problem.space.box(level)
        lengths = np.where(box.upper > box.lower, box.upper - box.lower, np.nan)
        return (self._found[level][0] - box.lower) / lengths

    def cuts(self, levels: Floats) -> Floats:
        """The lower and the upper end at each level, in one batch of runs."""
        searched = self.levels
        above = np.searchsorted(searched, levels)
        trials = np.empty((len(levels), _CARRIED, len(self._problem.space.numbers)))
        for index in np.unique(above):
            low, high = searched[max(index - 1, 0)], searched[index]
            trials[above == index] = self._carried(levels[above == index], low, high)
        repeats = np.tril((trials[:, :, None] == trials[:, None]).all(axis=-1), -1).any(axis=-1)
        new = ~repeats & ~np.isin(levels, searched)[:, None]
        values = np.full(new.shape, np.nan)
        values[new] = self._respond(trials[new], levels[np.nonzero(new)[0]])
        values = np.hstack([values, [self._found[searched[index]][1] for index in above]])
        return np.column_stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])

    def _carried(self, levels: Floats, low: float, high: float) -> Floats:
        """For each level, combinations that follow those of the searched levels around it."""
        ends = [number.cuts(levels) for number in self._problem.space.numbers]
        lower, upper = np.reshape(ends, (-1, 2, 1, len(levels))).transpose(1, 3, 2, 0)
        below, above = np.nan_to_num(self._positions(low)), self._positions(high)
        above = np.where(np.isnan(above), below, above)
        stretched = [(1 - at) * lower + at * upper for at in (below, above)]
        # An extreme keeps to its walls, and moves steadily along the other axes.
        wide, narrow = self._found[low][0], self._found[high][0]
        shares = np.interp(levels, (low, high), (0, 1))[:, None, None]
        walled = (below == above) & np.isin(below, (0, 1))
        moved = np.where(walled, stretched[0], wide + (narrow - wide) * shares)
        kept = np.broadcast_to(wide, moved.shape)
        return np.concatenate([*stretched, moved, kept], axis=1).clip(lower, upper)

    def _respond(self, combinations: Floats, levels: Floats) -> Floats:
        values, allowed = np.full(len(combinations), np.nan), combinations[: self.runs_left]
        if len(allowed) < len(combinations):
            self._marks.append((float(levels[len(allowed) :].max()), CAPPED))
        if len(allowed) == 0:
            return values
        if self.runs_left is not None:
            self.runs_left -= len(allowed)
        points = self._problem.space.realize(allowed, np.empty(0))
        found = self._problem.respond(self._evaluator, [self._name], points)
        given = values[: len(allowed)] = margins(found)[:, 0]
        for mark, flags in ((NO_VALUE, np.isnan(given)), (COLLAPSE, found.collapsed)):
            if flags.any():
                self._marks.append((float(levels[np.flatnonzero(flags)].max()), mark))
        return values


def _extremes(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    rows = np.nan_to_num(values[:, None] * _SIGNS, nan=np.inf).argmin(axis=0)
    return points[rows], values[rows]
