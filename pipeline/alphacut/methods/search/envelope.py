"""The bounds of every quantity at every level, over the combinations seen so far."""

from collections.abc import Sequence

import numpy as np

from alphacut.methods.core.cache import distinct
from alphacut.methods.search.inner import Values, as_scores
from alphacut.results import Doubt, Interval
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box


class Envelope:
    """A combination counts at every level whose box holds it, so the cuts nest.

    The arrays go by level, quantity and end.
    """

    def __init__(self, boxes: Sequence[Box], labels: Sequence[str], quantities: int) -> None:
        self.boxes, self.labels = boxes, labels
        self.ends, self.errors = np.full((2, len(boxes), quantities, 2), np.nan)
        self.combinations = np.full((*self.ends.shape, len(labels)), np.nan)
        self.doubts: dict[Doubt, Flags] = {}

    def add(self, combinations: Floats, values: Values) -> None:
        scores = as_scores(values.ends)
        for level, box in enumerate(self.boxes):
            if len(rows := np.flatnonzero(box.contains(combinations))) == 0:
                continue
            best = rows[scores[rows].argmin(axis=0)]
            cells = (best, *np.indices(best.shape))
            better = (scores[cells] < as_scores(self.ends[level])) | np.isnan(self.ends[level])
            self.ends[level][better] = values.ends[cells][better] + 0.0
            # A combination that is nearly as extreme, and less certain, widens the error.
            with np.errstate(invalid="ignore"):
                overlap = np.fmax.reduce(values.errors[rows] - (scores[rows] - scores[cells]))
            own = values.errors[cells]
            self.errors[level][better] = np.where(overlap > own, overlap, own)[better]
            self.combinations[level][better] = combinations[best[better]]
            for doubt, flags in values.doubts.items():
                self.mark(doubt, flags[rows].any(axis=0), level)

    def mark(self, doubt: Doubt, flags: Flags | bool = True, level: int | slice = np.s_[:]) -> None:
        """`flags` broadcast over the levels and quantities."""
        if np.any(flags):
            self.doubts.setdefault(doubt, np.zeros(self.ends.shape[:2], dtype=bool))[level] |= flags

    def extremes(self, level: int | slice = np.s_[:], quantities: slice = np.s_[:]) -> Floats:
        """The distinct combinations that reach these bounds."""
        cells = level, quantities
        return distinct(self.combinations[cells][~np.isnan(self.ends[cells])])

    def interval(self, level: int, quantity: int = 0) -> Interval:
        cell = level, quantity
        (lower, upper), (below, above) = self.ends[cell].tolist(), self.errors[cell].tolist()
        first, second = (
            dict(zip(self.labels, point, strict=True)) if value == value else {}
            for point, value in zip(self.combinations[cell].tolist(), (lower, upper), strict=True)
        )
        doubts = tuple(doubt for doubt, flags in self.doubts.items() if flags[cell])
        return Interval(lower, upper, (below, above), doubts, (first, second))

    def cuts(self, quantity: int = 0) -> list[Interval]:
        return [self.interval(level, quantity) for level in range(len(self.boxes))]
