"""The bounds of every statistic at every level, over the combinations seen so far.

Unlike a `Archive`, it keeps only the best: a curve has hundreds of columns for each combination.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.kinds.propagation.samples import Samples
from alphacut.methods.kinds.propagation.statistics import CURVES, Statistics
from alphacut.methods.results import Bound, Interval
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

_ROWS_AT_ONCE = 2048


class Marks:
    """Causes for doubt, by level and output."""

    def __init__(self, boxes: Sequence[Box]) -> None:
        self._boxes = boxes
        self._flags: dict[tuple[Status, str], Flags] = {}

    def add(self, mark: tuple[Status, str], flags: Flags | bool) -> None:
        """An axis of length 1 stands for all levels, or for all outputs."""
        self._flags[mark] = np.atleast_2d(flags) | self._flags.get(mark, False)

    def note(self, samples: Samples) -> None:
        """Passes the marks of these samples to every level that holds them."""
        inside = np.array([box.contains(samples.combinations) for box in self._boxes])
        for mark, flags in samples.marks.items():
            self.add(mark, inside @ flags)

    def on(self, interval: Interval, level: int, output: int) -> Interval:
        for mark, flags in self._flags.items():
            if flags[level % flags.shape[0], output % flags.shape[1]]:
                interval = interval.marked(*mark)
        return interval


class Envelope:
    """Its arrays go by level, output, column of a table, and side."""

    def __init__(self, boxes: Sequence[Box], places: Floats, marks: Marks | None = None) -> None:
        self.boxes, self.places = boxes, places
        shape = (len(boxes), len(places), CURVES + 2 * places.shape[1], 2)
        self.scores, self.errors = np.full(shape, np.inf), np.full(shape, np.nan)
        self.champions = np.full((*shape, len(boxes[0].lower) + len(boxes[0].members)), np.nan)
        """The combination that reaches each bound."""
        self.flat = np.zeros(shape[:2], dtype=bool)
        """Whether some combination's samples all have one value, and so no density."""
        self.blurred = np.zeros(shape[:2], dtype=bool)
        """Whether the search was too coarse for the peaks of a narrow pdf."""
        self.marks = marks or Marks(boxes)

    def add(self, batches: Iterable[Samples]) -> None:
        size = max(1, _ROWS_AT_ONCE // len(self.places))
        for samples in batches:
            self.marks.note(samples)
            for start in range(0, len(samples.values), size):
                rows = slice(start, start + size)
                self._improve(samples.combinations[rows], Statistics(samples.values[rows]))

    def _improve(self, combinations: Floats, statistics: Statistics) -> None:
        table = statistics.table(self.places)
        scores, errors = as_scores(table), statistics.errors(table)
        for level, box in enumerate(self.boxes):
            rows = np.flatnonzero(box.contains(combinations))
            if len(rows) == 0:
                continue
            self.flat[level] |= (statistics.std[rows] == 0).any(axis=0)
            best = rows[scores[rows].argmin(axis=0)]
            cells = (best, *np.indices(best.shape))
            better = scores[cells] < self.scores[level]
            self.scores[level][better] = scores[cells][better]
            self.errors[level][better] = errors[cells][better]
            self.champions[level][better] = combinations[best[better]]

    def distinct_champions(self, level: int) -> Floats:
        return np.unique(self.champions[level][np.isfinite(self.scores[level])], axis=0)

    def interval(self, level: int, output: int, column: int, labels: Sequence[str]) -> Interval:
        """`labels` name the columns of a combination."""
        bounds = []
        for side, sign in enumerate((1, -1)):
            cell = (level, output, column, side)
            point = dict(zip(labels, self.champions[cell].tolist(), strict=True))
            found = Bound(sign * float(self.scores[cell]) + 0.0, float(self.errors[cell]), point)
            bounds.append(found if np.isfinite(found.value) else Bound())
        return self.marks.on(Interval(bounds[0], bounds[1]), level, output)


def as_scores(table: Floats) -> Floats:
    """Less is better on both sides, and no value is worst."""
    return np.where(np.isnan(table), np.inf, table * [1, -1])


def choose_places(batches: Iterable[Samples], at: int | Sequence[float]) -> Floats:
    """For each output, the given places, or a number of them over all that the kernels reach."""
    lows, highs = [], []
    for samples in batches:
        found = Statistics(samples.values)
        lows.append(np.fmin.reduce(found.least - found.bandwidth))
        highs.append(np.fmax.reduce(found.greatest + found.bandwidth))
        if not isinstance(at, int):
            return np.tile(np.unique(at), (len(lows[0]), 1))
    assert isinstance(at, int)
    low, high = np.nan_to_num(np.fmin.reduce(lows)), np.nan_to_num(np.fmax.reduce(highs))
    return np.linspace(low, high, at, axis=-1)
