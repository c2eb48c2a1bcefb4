"""The bounds that `search: auto` looks for, as arrays, so that all advance in wide batches."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from alphacut.methods.core import Scaled
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.search.archive import Archive
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

_GAIN = Scaled(1e-4, 1e-10)
_SIGNIFICANT = 2e-3
"""Optima that differ by less than this share of the spread are as good as each other."""


def parts_of(boxes: Sequence[Box]) -> tuple[list[int], list[Box]]:
    """Each box with one member of each choice, in every way, and the level of each."""
    sets = [(i, members) for i, box in enumerate(boxes) for members in product(*box.members)]
    parts = [replace(boxes[i], members=[(m,) for m in members]) for i, members in sets]
    return [level for level, _ in sets], parts


class Goals:
    """One for each end of each quantity in each part: a box with one member of each choice.

    A goal is an index into these arrays, and a row is an index into the archive.
    """

    def __init__(self, archive: Archive, boxes: Sequence[Box]) -> None:
        self.archive, self.inner, self.widest = archive, archive.inner, boxes[0]
        levels, self.parts = parts_of(boxes)
        cells = np.indices((len(levels), self.inner.quantities, 2))
        self.part, self.quantity, self.end = cells.reshape(3, -1)
        self.level = np.array(levels)[self.part]
        self.lower = np.array([part.lower for part in self.parts])[self.part]
        self.upper = np.array([part.upper for part in self.parts])[self.part]
        self.axes = len(self.widest.lower)
        self.precision = max(archive.effort, FRUGAL)
        """The effort that sets tolerances. Costlier problems get no coarser ones."""
        self.spread = np.zeros(len(self.part))

    def best(self) -> np.ndarray:
        """The best row of each goal. It also brings `spread` up to date."""
        scores = self.archive.scores
        finite = np.where(np.isfinite(scores), scores, np.nan)
        spreads = np.fmax.reduce(finite) - np.fmin.reduce(finite)
        self.spread = np.nan_to_num(spreads)[self.quantity, self.end]
        inside = (np.flatnonzero(part.contains(self.archive.combinations)) for part in self.parts)
        return np.ravel([rows[scores[rows].argmin(axis=0)] for rows in inside])

    def score(self, goals: Any, rows: Any) -> Floats:
        return self.archive.scores[rows, self.quantity[goals], self.end[goals]]

    def scale(self, goals: Any, rows: Any) -> Floats:
        """What a change of score is measured against."""
        return np.abs(self.score(goals, rows)) if self.inner.relative else self.spread[goals]

    def noise(self, goals: Any, rows: Any) -> Floats:
        """A change below this is lost in the output's last digit."""
        return np.abs(self.score(goals, rows)) * 10.0**-self.archive.context.problem.digits

    def tolerance(self, goals: Any, rows: Any) -> Floats:
        gain = _GAIN.at(self.precision) if self.inner.gain is None else self.inner.gain
        return np.maximum(gain * self.scale(goals, rows), self.noise(goals, rows)).clip(
            self.inner.tolerance
        )

    def significant(self, goals: Any, rows: Any) -> Floats:
        return np.maximum(_SIGNIFICANT * self.scale(goals, rows), self.tolerance(goals, rows))

    def walls(self, goals: Any, rows: Any) -> np.ndarray:
        """By axis: 1 on the upper wall of the goal's box, -1 on the lower, and else 0."""
        here = self.archive.combinations[rows, : self.axes]
        return (here == self.upper[goals]).astype(int) - (here == self.lower[goals])

    def moved(self, goals: np.ndarray, rows: np.ndarray, moves: Floats) -> Floats:
        """For each row and each of its moves, the combination. A move stops exactly on a wall."""
        lower, upper = self.lower[goals, None], self.upper[goals, None]
        trials = self.archive.combinations[rows, None].repeat(moves.shape[1], axis=1)
        values, near = trials[..., : self.axes] + moves, 1e-10 * (upper - lower)
        values = np.where(
            values < lower + near, lower, np.where(values > upper - near, upper, values)
        )
        trials[..., : self.axes] = np.where(moves == 0, trials[..., : self.axes], values)
        return trials

    def estimate(self, goals: np.ndarray, rows: np.ndarray, trials: Floats) -> Floats:
        """The scores of each row's trials, by branch: predicted if the problem can, else solved."""
        flat, each = trials.reshape(-1, trials.shape[-1]), goals.repeat(trials.shape[1])
        if self.inner.predict is None:
            found = self.archive.solve(flat)
            return self.score(each, found).reshape(*trials.shape[:2], 1)
        values = self.archive.predict(rows.repeat(trials.shape[1]), flat)
        scores = values[np.arange(len(flat)), self.quantity[each]] * (1 - 2 * self.end[each, None])
        return np.where(np.isnan(scores), np.inf, scores).reshape(*trials.shape[:2], -1)
