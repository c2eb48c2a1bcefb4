"""A stand-in for the model, fitted to its runs. Methods take it as any other evaluator."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import spatial

from alphacut.common.status import RunStatus
from alphacut.methods.core.evaluator import Runs
from alphacut.methods.core.problem import Problem
from alphacut.methods.surrogate.gaussian_process import GaussianProcess
from alphacut.uncertainty.arrays import Flags, Floats


@dataclass(frozen=True)
class Forecast:
    """A row for each point, a column for each response."""

    values: Floats
    reducible: Floats
    """The std that more runs could remove."""
    spread: Floats
    """The std with roughness included."""
    collapse: Floats
    """By point: about -1 where the structure stands, and about 1 where it collapses."""


class _Piece:
    """The model with each choice at one label. Labels have no order, so they share nothing."""

    def __init__(
        self, inputs: Floats, outputs: Floats, collapsed: Flags, earlier: "_Piece | None"
    ) -> None:
        def fit(index: int, rows: Flags, values: Floats) -> GaussianProcess:
            start = earlier.fits[index].tuning if earlier else None
            return GaussianProcess(inputs[rows], values[rows], start)

        known = ~np.isnan(outputs) & ~collapsed[:, None]
        ended = collapsed | known.any(axis=1)
        # Collapse is a jump, so it is kept out of the outputs and has a fit of its own, the last.
        self.fits = [fit(k, known[:, k], outputs[:, k]) for k in range(outputs.shape[1])]
        self.fits.append(fit(-1, ended, np.where(collapsed, 1.0, -1.0)))
        self._inputs, self._outputs, self._collapsed = inputs, outputs, collapsed
        self._gaps = np.isnan(outputs) & ~collapsed[:, None]
        self._scale = np.where(np.ptp(inputs, axis=0) > 0, np.ptp(inputs, axis=0), 1)

    def settle(self, inputs: Floats, values: Floats, collapsed: Flags) -> None:
        """Where no fit speaks, the nearest run does: a gap, or what a collapse had reached."""
        if collapsed.any():
            nearest = self._nearest(inputs[collapsed], self._collapsed)
            values[collapsed] = self._outputs[self._collapsed][nearest]
        if self._gaps.any():
            values[self._gaps[self._nearest(inputs, slice(None))]] = np.nan

    def _nearest(self, inputs: Floats, among: Flags | slice) -> np.ndarray:
        if inputs.shape[1] == 0:
            return np.zeros(len(inputs), dtype=int)
        return spatial.KDTree(self._inputs[among] / self._scale).query(inputs / self._scale)[1]


class Surrogate:
    """Gives the outputs that `responses` use. The others have no value."""

    def __init__(
        self,
        problem: Problem,
        responses: Sequence[str],
        runs: Runs,
        earlier: "Surrogate | None" = None,
    ) -> None:
        self.problem, self.runs = problem, runs
        used = {name for response in responses for name in _names_in(problem, response)}
        self._outputs = [column for column, name in enumerate(problem.outputs) if name in used]
        self._choices = [problem.columns[choice.name] for choice in problem.space.choices]
        varying = np.flatnonzero(np.ptp(runs.points, axis=0) > 0)
        self._inputs = np.setdiff1d(varying, self._choices)
        self._pieces: dict[int, _Piece] = {}
        alike = earlier if earlier and np.array_equal(earlier._inputs, self._inputs) else None
        for key, rows in self._by_labels(runs.points):
            self._pieces[key] = _Piece(
                runs.points[rows][:, self._inputs],
                runs.outputs[rows][:, self._outputs],
                runs.status[rows] == RunStatus.COLLAPSED,
                alike._pieces.get(key) if alike else None,
            )

    def evaluate(self, points: Floats) -> Runs:
        outputs = np.full((len(points), len(self.problem.outputs)), np.nan)
        collapsed = np.zeros(len(points), dtype=bool)
        for key, rows in self._by_labels(points):
            piece, inputs = self._pieces[key], points[rows][:, self._inputs]
            found = np.column_stack([fit.mean(inputs) for fit in piece.fits])
            collapsed[rows] = found[:, -1] > 0
            piece.settle(inputs, found[:, :-1], collapsed[rows])
            outputs[rows[:, None], self._outputs] = found[:, :-1]
        missing = np.isnan(outputs[:, self._outputs]).any(axis=1)
        status = np.select([collapsed, missing], [RunStatus.COLLAPSED, RunStatus.FAILED])
        return Runs(points, outputs, status.astype(np.int8))

    def map[T, R](self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return [work(item) for item in items]

    def forecast(self, responses: Sequence[str], points: Floats) -> Forecast:
        """Outputs or limit states, and how unsure the fit is of them."""
        found = np.zeros((3, len(points), len(self._outputs) + 1))
        for key, rows in self._by_labels(points):
            piece, inputs = self._pieces[key], points[rows][:, self._inputs]
            part = np.stack([fit.predict(inputs) for fit in piece.fits], axis=-1)
            piece.settle(inputs, part[0, :, :-1], part[0, :, -1] > 0)
            found[:, rows] = part

        def respond(fitted: Floats) -> Floats:
            outputs = np.full((len(points), len(self.problem.outputs)), np.nan)
            outputs[:, self._outputs] = fitted
            runs = Runs(points, outputs, np.zeros(len(points), dtype=np.int8))
            return self.problem.read(runs, responses).values

        means, reducible, spread = found[:, :, :-1]
        values = respond(means)
        variances = np.zeros((2, *values.shape))
        for column, unit in enumerate(np.eye(len(self._outputs))):
            moves = (respond(means + sign * spread * unit) - values for sign in (-1, 1))
            squares = np.nan_to_num(np.fmax(*map(np.square, moves)))
            share = reducible[:, column] / np.maximum(spread[:, column], 1e-300)
            variances += [squares * share[:, None] ** 2, squares]
        return Forecast(values, np.sqrt(variances[0]), np.sqrt(variances[1]), found[0, :, -1])

    def _by_labels(self, points: Floats) -> Iterator[tuple[int, np.ndarray]]:
        keys = np.zeros(len(points), dtype=int)
        for column, choice in zip(self._choices, self.problem.space.choices, strict=True):
            keys = keys * len(choice.labels) + points[:, column].astype(int)
        for key in np.flatnonzero(np.bincount(keys)):
            yield int(key), np.flatnonzero(keys == key)


def _names_in(problem: Problem, response: str) -> frozenset[str]:
    formula = problem.limit_states.get(response)
    return frozenset([response]) if formula is None else formula.names
