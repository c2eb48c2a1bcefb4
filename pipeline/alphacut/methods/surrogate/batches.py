"""Which runs make the next batch."""

import numpy as np
from scipy.spatial.distance import cdist

from alphacut.methods.core import Problem
from alphacut.methods.surrogate.goal import Assessment, Goal
from alphacut.methods.surrogate.model import Surrogate
from alphacut.uncertainty.arrays import Flags, Floats

_CANDIDATES, _OUTSKIRTS, _TRIALS = 2048, 512, 4
_NEAR = 0.15
"""In stds of the runs."""
_SAME, _EXACT = 1e-12, 1e-3


class Batch:
    """It takes no point twice, and none that has run."""

    def __init__(
        self,
        problem: Problem,
        fit: Surrogate,
        rng: np.random.Generator,
        known: Floats | None = None,
    ) -> None:
        """`known` are points that have been asked for already."""
        self._known = fit.runs.points[:0] if known is None else known
        self._fit, self._rng, self._columns = fit, rng, problem.input_columns
        self._choices = np.array([bool(problem.variables[k].labels) for k in self._columns])
        self.points = fit.runs.points[:0]
        spread = fit.runs.points[:, self._columns].std(axis=0)
        self._spread = np.where(spread > 0, spread, np.inf)

    def _squares(self, points: Floats, others: Floats, spread: Floats | float) -> Floats:
        """The squared distance from each point to the nearest of the others."""
        if not len(others):
            return np.full(len(points), np.inf)
        own, theirs = (rows[:, self._columns] for rows in (points, others))
        squares = cdist(
            *((rows / spread)[:, ~self._choices] for rows in (own, theirs)), "sqeuclidean"
        )
        for column in np.flatnonzero(self._choices):
            squares += 4 * (own[:, [column]] != theirs[:, column])
        return np.asarray(squares.min(axis=1))

    @property
    def _taken(self) -> Floats:
        return np.vstack([self._fit.runs.points, self._known, self.points])

    def add_doubtful(self, wanted: Assessment, count: int) -> None:
        """They keep apart, since one run settles its neighbours too (greedy k-means++)."""
        size = len(self.points) + count
        for point in wanted.urgent[:, None] if wanted.urgent is not None else ():
            if len(self.points) < size and self._squares(point, self._taken, self._spread) > _SAME:
                self.points = np.vstack([self.points, point])
        scores = np.where(np.isfinite(wanted.points).all(axis=1), np.nan_to_num(wanted.scores), 0)
        if not scores.sum() > 0:
            return
        drawn = self._rng.choice(len(scores), _CANDIDATES, p=scores / scores.sum())
        rows, weights = np.unique(drawn, return_counts=True)
        points = wanted.points[rows]
        weights *= self._squares(points, self._taken, self._spread) > _SAME
        farthest = 4 * (points[:, self._columns].var(axis=0) / self._spread**2).sum() + _SAME
        coming = np.vstack([self._known, self.points])
        nearest = self._squares(points, coming, self._spread).clip(max=farthest)
        while len(self.points) < size and (odds := weights * nearest * (nearest > _SAME)).any():
            trials = self._rng.choice(len(odds), _TRIALS, p=odds / odds.sum())
            after = [
                np.minimum(nearest, self._squares(points, points[[trial]], self._spread))
                for trial in trials
            ]
            best = int(np.argmin(after @ weights))
            self.points, nearest = np.vstack([self.points, points[trials[best]]]), after[best]

    def add_near(self, runs: Floats, count: int) -> None:
        """Points close to these. A mode that governs in a corner is seldom met twice by chance."""
        every = self._fit.runs.points
        for run in self._rng.permutation(runs)[
            np.arange(max(count, 0) * bool(len(runs))) % max(len(runs), 1)
        ]:
            steps = _NEAR * self._rng.standard_normal(len(self._columns)) * ~self._choices
            run[self._columns] += steps * np.nan_to_num(self._spread, posinf=0)
            point = run.clip(every.min(axis=0), every.max(axis=0))[None]
            if self._squares(point, self._taken, self._spread) > _SAME:
                self.points = np.vstack([self.points, point])

    def add_astride(self, count: int, among: Flags | None = None) -> None:
        """Pairs to either side of lone runs without a value. If both work, that was a stray."""
        every, spread = self._fit.runs.points, np.nan_to_num(self._spread, posinf=0)
        size, close = len(self.points) + count, _NEAR**2 / 2 * len(self._columns)
        for row in np.flatnonzero(self._fit.missing if among is None else among)[::-1]:
            run, step = every[row], np.zeros(every.shape[1])
            step[self._columns] = _NEAR / 2 * self._rng.choice([-1, 1], len(spread)) * spread
            step[np.array(self._columns)[self._choices]] = 0
            step *= (run - abs(step) >= every.min(axis=0)) & (run + abs(step) <= every.max(axis=0))
            lone = self._squares(run[None], np.delete(every, row, axis=0), self._spread) > close
            if lone and step.any() and len(self.points) + 2 <= size:
                self.points = np.vstack([self.points, run - step, run + step])

    def add_remote(self, goal: Goal) -> None:
        """A point far from all runs, where a mode that the fit does not know would matter.

        Every other one is also where the fit is vague, since a hint of such a mode makes it so.
        """
        following = len(self._taken) % 2 == 1
        points = goal.domain.outskirts(_OUTSKIRTS, self._rng, walls=not following)
        kept = goal.unsuspected(self._fit, points)
        if self._fit.gap:
            kept &= self._fit.gap.depth(points) <= 0
        # Ranks give a skewed variable's short tail its due.
        both = np.vstack([points, self._taken])
        ranked = both.copy()
        for column in np.array(self._columns)[~self._choices]:
            known = np.sort(points[:, column])
            ranked[:, column] = known.searchsorted(both[:, column]) / len(known) * 3.5
        squares = self._squares(ranked[: len(points)], ranked[len(points) :], 1.0)
        squares *= self._squares(points, self._taken, self._spread) > _SAME
        if following:
            squares *= goal.vagueness(self._fit, points).clip(_EXACT, 1) ** 2
        if (squares := squares * kept if (squares * kept).any() else squares).any():
            self.points = np.vstack([self.points, points[squares.argmax()]])
