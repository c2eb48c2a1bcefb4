"""A surrogate of a table's rows, checked on rows that it was not fitted to.

A fit of thousands of rows would take hours. It gets those that tell the most, and the rest check
it. Those that it does get are held out in turn, and predicted by a fit that is tuned without them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from alphacut.common.status import RunStatus
from alphacut.methods.core import Problem, Runs, Seeds
from alphacut.methods.surrogate.checks import Checks
from alphacut.methods.surrogate.coverage import Coverage
from alphacut.methods.surrogate.goal import Goal
from alphacut.methods.surrogate.model import Surrogate, caution_for
from alphacut.uncertainty.arrays import Flags, Floats

_ALL_FITTED, _FIRST, _FIRST_AN_INPUT = 200, 100, 3
_PASSES, _ADDED, _MISSED = 4, 30, 4.0
"""Of the rows that a fit misses by over so many stds, so many join it in each pass."""
_FOLDS, _FOLDS_OF_MANY = 10, 5
_NEAR_SHARE, _LEAST_NEAR, _MOST_NEAR = 0.2, 12, 200
"""The rows that count as near a limit state."""


@dataclass(frozen=True)
class Checked:
    fit: Surrogate
    """Its stds are widened until they account for the misses."""
    surprises: Sequence[np.ndarray]
    """By goal: the rows that it missed by far more even so, and where that matters."""
    worst: Sequence[np.ndarray]
    """By goal: the row that did the most to widen them, if one stands out."""
    checks: Checks


class TableFit:
    def __init__(self, problem: Problem, goals: Sequence[Goal], runs: Runs, seeds: Seeds) -> None:
        self._problem, self._goals, self._runs, self._seeds = problem, goals, runs, seeds
        self._responses = [response for goal in goals for response in goal.responses]
        self._coverage = Coverage(problem, runs.points[runs.status <= RunStatus.COLLAPSED])
        self.rows = self._first_rows()
        """Those that are fitted, in the fit's order."""
        self.fit = self._fitted(None)
        for _ in range(_PASSES):
            if not len(self.spare) or not self._add(self._missed()):
                break

    @property
    def spare(self) -> np.ndarray:
        return np.setdiff1d(np.arange(len(self._runs.status)), self.rows)

    def add_near(self, points: Floats) -> bool:
        """Fits the spare row that is nearest to each of these points too, if there is any."""
        spare = self.spare
        others = self._runs.points[spare]
        chosen: list[int] = []
        for point in points[: len(spare)]:
            distances = self._coverage.distances(point, others)
            distances[chosen] = np.inf
            chosen.append(int(distances.argmin()))
        return self._add(spare[chosen])

    def _add(self, rows: np.ndarray) -> bool:
        if len(rows):
            self.rows = np.append(self.rows, rows)
            self.fit = self._fitted(self.fit)
        return len(rows) > 0

    def _fitted(self, earlier: Surrogate | None) -> Surrogate:
        runs, coverage = self._runs[self.rows], self._coverage
        return Surrogate(
            self._problem, self._responses, runs, self._seeds, earlier, coverage=coverage
        )

    def _first_rows(self) -> np.ndarray:
        """The extremes of every column, some rows by chance, and then those farthest from all."""
        runs, columns = self._runs, self._problem.input_columns
        size = _FIRST + _FIRST_AN_INPUT * len(columns)
        if len(runs.status) <= max(_ALL_FITTED, size):
            return np.arange(len(runs.status))
        values = self._problem.read(runs, self._responses).values
        values = np.column_stack(
            [np.nan_to_num(values, nan=0), runs.points[:, columns], runs.status]
        )
        rows = [*values.argmin(axis=0), *values.argmax(axis=0)]
        rows += [*self._seeds.rng("rows").choice(len(values), size // 3, replace=False)]
        return self._spread(np.arange(len(values)), list(dict.fromkeys(rows))[:size], size)

    def _spread(self, among: np.ndarray, chosen: list[int], size: int) -> np.ndarray:
        """Adds to the chosen ones, each as far from those before as can be."""
        points = self._runs.points[among]
        nearest = np.full(len(among), np.inf)
        for index in range(min(size, len(among))):
            if index == len(chosen):
                chosen.append(int(nearest.argmax()))
            nearest = np.minimum(nearest, self._coverage.distances(points[chosen[index]], points))
        return among[chosen]

    def _missed(self) -> np.ndarray:
        spare, fit = self.spare, self.fit
        runs = self._runs[spare]
        scores = np.fmax.reduce(np.abs([*fit.scores(runs).values(), 0 * spare]))
        inside = fit.collapse.depth(runs.points) > 0 if fit.collapse else False
        misplaced = (runs.status <= RunStatus.COLLAPSED) & (
            inside != (runs.status == RunStatus.COLLAPSED)
        )
        scores = np.where(misplaced, 2 * _MISSED, scores)
        worst = np.argsort(-scores, kind="stable")[: min((scores > _MISSED).sum(), 10 * _ADDED)]
        return self._spread(spare[worst], [], _ADDED)

    def checked(self) -> Checked:
        parts = list(self._held_out())
        scores = {name: np.full(len(self._runs.status), np.nan) for name in self._problem.outputs}
        for rows, fit in parts:
            for name, own in fit.scores(self._runs[rows]).items():
                scores[name][rows] = own
        caution = dict.fromkeys(scores, 1.0)
        for response in self._responses:
            near = self._near(response)
            for name in self._problem.names_in(response) & scores.keys():
                caution[name] = max(caution[name], caution_for(scores[name][near]))

        def surprises(goal: Goal, caution: Mapping[str, float]) -> np.ndarray:
            found = [
                r[goal.surprises(fit.with_caution(caution), self._runs[r])] for r, fit in parts
            ]
            rows = np.hstack(found)
            return rows[np.argsort(-worst[rows], kind="stable")]

        worst = np.fmax.reduce(np.abs([*scores.values()]), initial=0)
        checks = Checks(self._problem, self._responses)
        for rows, fit in parts:
            checks.add(fit.with_caution(caution), self._runs[rows])
        return Checked(
            self.fit.with_caution(caution),
            [surprises(goal, caution) for goal in self._goals],
            [surprises(goal, {})[:1] for goal in self._goals],
            checks,
        )

    def _held_out(self) -> Iterator[tuple[np.ndarray, Surrogate]]:
        """Every row that has a result, with a fit that lacks it."""
        fit, spare = self.fit, self.spare
        known = np.flatnonzero(~fit.missing)
        # Rows with values are dealt out first, so that no fold takes them all.
        known = self._seeds.rng("folds").permutation(known)
        known = known[np.argsort(fit.collapsed[known], kind="stable")]
        count = min(_FOLDS if len(known) <= _FIRST else _FOLDS_OF_MANY, len(known))
        for fold in range(count):
            held = np.isin(np.arange(len(self.rows)), known[fold::count])
            yield self.rows[held], fit.without(held)
        if len(spare := spare[self._runs.status[spare] <= RunStatus.COLLAPSED]):
            yield spare, fit

    def _near(self, response: str) -> Flags:
        """The rows that tell of this response's error: those at a limit state, or else all."""
        if response not in self._problem.limit_states:
            return np.ones(len(self._runs.status), dtype=bool)
        found = self._problem.read(self._runs, [response])
        distances = np.nan_to_num(np.abs(found.margins[:, 0]), nan=np.inf, posinf=np.inf)
        count = int(np.clip(_NEAR_SHARE * len(distances), _LEAST_NEAR, _MOST_NEAR))
        return distances <= np.sort(distances)[:count][-1]
