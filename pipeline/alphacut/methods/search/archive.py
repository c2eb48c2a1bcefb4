"""Every combination that a search has tried. All levels draw on it, so their cuts nest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import nan

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.results import Bound, Interval
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

NO_VALUE = (Status.INCOMPLETE, "a run that it needed gave no value")
COLLAPSE = (Status.CENSORED, "it rests on a collapsed run, so the true bound may lie further out")
CAPPED = (Status.UNCONVERGED, "it stopped at max_runs")
UNSETTLED = (Status.UNCONVERGED, "the search of the alpha-box did not settle")


@dataclass(frozen=True)
class Values:
    """What an objective found: a row for each combination, a column for each quantity.

    The search looks for the least of `lower` and the greatest of `upper`. For a quantity that is
    one number, give the same array twice. NaN is no value, and must come with a mark that says why.
    """

    lower: Floats
    upper: Floats
    marks: Mapping[tuple[Status, str], Flags] = field(default_factory=dict)
    """A mark on one combination passes to every level whose box holds it."""
    errors: tuple[Floats, Floats] | None = None


Objective = Callable[[Floats], Values]


class Archive:
    def __init__(self, objective: Objective, boxes: Sequence[Box], limit: int | None) -> None:
        self.boxes = boxes
        self.unsettled: set[tuple[int, int]] = set()
        """The levels and quantities whose search gave up."""
        self.capped = False
        self._objective, self._limit = objective, limit
        self._rows: dict[bytes, int] = {}
        self._arrays: dict[object, np.ndarray] = {}
        self._inside: dict[int, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def combinations(self) -> Floats:
        return self._arrays["combinations"][: len(self)]

    @property
    def scores(self) -> Floats:
        """By combination, quantity and bound: less is better, and no value is infinite."""
        return self._arrays["scores"][: len(self)]

    def evaluate(self, combinations: Floats) -> list[int] | None:
        """Tries the new ones in one batch. None if the limit left some of them out."""
        keys = [combination.tobytes() for combination in combinations + 0.0]  # No negative zeros.
        new = {key: index for index, key in enumerate(keys) if key not in self._rows}
        room = len(new) if self._limit is None else self._limit - len(self)
        if taken := list(new)[:room]:
            self._append(taken, combinations[[new[key] for key in taken]])
        if len(new) > room:
            self.capped = True
            return None
        return [self._rows[key] for key in keys]

    def _append(self, keys: Sequence[bytes], combinations: Floats) -> None:
        found = self._objective(combinations)
        values = np.stack([found.lower, found.upper], axis=-1)
        batch: dict[object, np.ndarray] = {
            "combinations": combinations,
            "values": values,
            "scores": np.where(np.isnan(values), np.inf, values * [1, -1]),
            "errors": np.stack(found.errors, axis=-1) if found.errors else values * nan,
        }
        batch |= {mark: np.broadcast_to(on, values.shape[:2]) for mark, on in found.marks.items()}
        start, end = len(self), len(self) + len(keys)
        for name, rows in batch.items():
            self._room_for(name, end, rows)[start:end] = rows
        self._rows.update(zip(keys, range(start, end), strict=True))
        self._inside.clear()

    def _room_for(self, name: object, rows: int, like: np.ndarray) -> np.ndarray:
        """Arrays double as they fill, so that many small batches take linear time."""
        held = self._arrays.get(name, like[:0])
        if len(held) < rows:
            self._arrays[name] = np.zeros((2 * rows, *like.shape[1:]), dtype=like.dtype)
            self._arrays[name][: len(held)] = held
        return self._arrays[name]

    def inside(self, level: int) -> np.ndarray:
        """The rows that lie in a level's box."""
        if level not in self._inside:
            self._inside[level] = np.flatnonzero(self.boxes[level].contains(self.combinations))
        return self._inside[level]

    def best(self, level: int, quantity: int, side: int) -> int | None:
        """The row that gives a level's lower (0) or upper (1) bound, if any has a value."""
        rows = self.inside(level)
        rows = rows[~np.isnan(self._arrays["values"][rows, quantity, side])]
        return int(rows[self.scores[rows, quantity, side].argmin()]) if len(rows) else None

    def interval(self, level: int, quantity: int, labels: Sequence[str]) -> Interval:
        """The bounds of one quantity at one level. `labels` name the columns of a combination."""
        lower, upper = (self._bound(level, quantity, side, labels) for side in (0, 1))
        interval, rows = Interval(lower, upper), self.inside(level)
        for mark, flags in self._arrays.items():
            if isinstance(mark, tuple) and flags[rows[rows < len(flags)], quantity].any():
                interval = interval.marked(*mark)
        if self.capped:
            return interval.marked(*CAPPED)
        return interval.marked(*UNSETTLED) if (level, quantity) in self.unsettled else interval

    def _bound(self, level: int, quantity: int, side: int, labels: Sequence[str]) -> Bound:
        row = self.best(level, quantity, side)
        if row is None:
            return Bound()
        value, error = (float(self._arrays[a][row, quantity, side]) for a in ("values", "errors"))
        return Bound(value, error, dict(zip(labels, self.combinations[row].tolist(), strict=True)))
