"""The bounds of every quantity at every level, over the combinations seen so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alphacut.methods.core.cache import distinct
from alphacut.methods.search.inner import Values, as_scores
from alphacut.results import Doubt, Interval
from alphacut.results.blocks import Coded, with_doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

_VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class _Least:
    """By quantity and end: the least of some rows' scores, and the first row that has it."""

    scores: Floats
    rows: np.ndarray

    @staticmethod
    def among(scores: Floats, rows: np.ndarray, others: "_Least | None") -> "_Least":
        own = scores[rows]
        found = _Least(own.min(axis=0), rows[own.argmin(axis=0)])
        if others is None:
            return found
        tied = (others.scores == found.scores) & (others.rows < found.rows)
        kept = (others.scores < found.scores) | tied
        return _Least(
            np.minimum(others.scores, found.scores), np.where(kept, others.rows, found.rows)
        )


class Envelope:
    """A combination counts at every level whose box holds it, so the cuts nest.

    The arrays go by level, quantity and end.
    """

    def __init__(self, boxes: Sequence[Box], labels: Sequence[str], quantities: int) -> None:
        self.boxes, self.labels = boxes, labels
        self.ends, self.errors = np.full((2, len(boxes), quantities, 2), np.nan)
        self.table = np.empty((0, len(labels)))
        """The combinations that reach a bound, or once did."""
        self.reached = np.full(self.ends.shape, -1, dtype=np.int32)
        """For each bound, its row of the table. -1 is none."""
        self.doubts: dict[Doubt, Flags] = {}

    @staticmethod
    def beside(parts: Sequence["Envelope"]) -> "Envelope":
        """With the quantities of all these in turn."""
        counts = [part.ends.shape[1] for part in parts]
        whole, start = Envelope(parts[0].boxes, parts[0].labels, sum(counts)), 0
        for part, count in zip(parts, counts, strict=True):
            own, (table, reached) = np.s_[:, start : (start := start + count)], part.reaching()
            whole.ends[own], whole.errors[own] = part.ends, part.errors
            whole.reached[own] = np.where(reached < 0, reached, reached + len(whole.table))
            whole.table = np.vstack([whole.table, table])
            for doubt, flags in part.doubts.items():
                whole.doubts.setdefault(doubt, np.zeros(whole.ends.shape[:2], bool))[own] = flags
        return whole

    @cached_property
    def combinations(self) -> Floats:
        """That of each bound, on a last axis."""
        return np.vstack([self.table, np.full(len(self.labels), np.nan)])[self.reached]

    def add(
        self, combinations: Floats, values: Values, quantities: np.ndarray | None = None
    ) -> None:
        """The values may be of only some `quantities`."""
        self.__dict__.pop("combinations", None)
        inside = [box.contains(combinations) for box in self.boxes]
        columns = np.arange(self.ends.shape[1]) if quantities is None else quantities
        size = max(1, _VALUES_AT_ONCE // max(len(combinations), 1))
        for part in (np.s_[start : start + size] for start in range(0, len(columns), size)):
            self._widen(inside, values.ends[:, part], values.errors[:, part], columns[part])
        self.table = np.vstack([self.table, combinations])
        for doubt, flags in ((d, flags) for d, flags in values.doubts.items() if flags.any()):
            own = np.zeros(self.ends.shape[:2], dtype=bool)
            for level, rows in enumerate(inside):
                own[level, columns] = flags[rows].any(axis=0)
            self.mark(doubt, own)

    def _widen(
        self, inside: Sequence[Flags], ends: Floats, errors: Floats, columns: np.ndarray
    ) -> None:
        """From the last box to the first, so that each looks only at what the one before lacks."""
        scores = as_scores(ends)
        with np.errstate(invalid="ignore"):
            reaches = scores - errors
        reaches[np.isnan(reaches)] = np.inf
        seen = np.zeros(len(ends), dtype=bool)
        best = loose = None
        for level, held in reversed([*enumerate(inside)]):
            if (seen & ~held).any():
                best, loose, seen = None, None, np.zeros_like(seen)
            if len(rows := np.flatnonzero(held & ~seen)):
                best, loose = _Least.among(scores, rows, best), _Least.among(reaches, rows, loose)
            seen = held
            if best is None or loose is None:
                continue
            known = self.ends[level, columns]
            if not (better := (best.scores < known * [1, -1]) | np.isnan(known)).any():
                continue
            quantity, end = np.nonzero(better)
            first, second = ((own.rows[better], quantity, end) for own in (best, loose))
            # A combination that is nearly as extreme, and less certain, widens the error.
            with np.errstate(invalid="ignore"):
                overlap = errors[second] - (scores[second] - scores[first])
            cells = level, columns[quantity], end
            self.ends[cells] = ends[first] + 0.0
            self.errors[cells] = np.where(overlap > errors[first], overlap, errors[first])
            self.reached[cells] = len(self.table) + first[0]

    def mark(self, doubt: Doubt, flags: Flags | bool = True, level: int | slice = np.s_[:]) -> None:
        """`flags` broadcast over the levels and quantities."""
        if np.any(flags):
            if doubt not in self.doubts:
                self.doubts[doubt] = np.zeros(self.ends.shape[:2], dtype=bool)
            self.doubts[doubt][level] |= flags

    def extremes(self, level: int | slice = np.s_[:], quantities: slice = np.s_[:]) -> Floats:
        """The distinct combinations that reach these bounds."""
        cells = level, quantities
        rows = self.reached[cells][~np.isnan(self.ends[cells])]
        return distinct(self.table[rows[np.sort(np.unique(rows, return_index=True)[1])]])

    def interval(self, level: int, quantity: int = 0) -> Interval:
        cell = level, quantity
        (lower, upper), (below, above) = self.ends[cell].tolist(), self.errors[cell].tolist()
        first, second = (
            dict(zip(self.labels, self.table[row].tolist(), strict=True)) if value == value else {}
            for row, value in zip(self.reached[cell], (lower, upper), strict=True)
        )
        doubts = tuple(doubt for doubt, flags in self.doubts.items() if flags[cell])
        return Interval(lower, upper, (below, above), doubts, (first, second))

    def cuts(self, quantity: int = 0) -> list[Interval]:
        return [self.interval(level, quantity) for level in range(len(self.boxes))]

    def coded_doubts(self) -> Coded[tuple[Doubt, ...]]:
        """Those of each level and quantity."""
        coded = Coded[tuple[Doubt, ...]](np.zeros(self.ends.shape[:2], dtype=int), [()])
        for doubt, flags in self.doubts.items():
            coded = with_doubt(coded, doubt, flags)
        return coded

    def reaching(self) -> tuple[Floats, np.ndarray]:
        """As `table` and `reached`, with only the combinations of the bounds that have a value."""
        used = np.zeros(len(self.table) + 1, dtype=bool)
        used[self.reached[valued := ~np.isnan(self.ends)]] = True
        rows = used.cumsum(dtype=np.int32) - 1
        return self.table[used[:-1]], np.where(valued, rows[self.reached], -1)
