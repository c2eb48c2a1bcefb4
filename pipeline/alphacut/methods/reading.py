"""Reads thousands of responses at once, where `Problem.read` takes them one by one."""

from collections.abc import Sequence

import numpy as np

from alphacut.common.status import RunStatus
from alphacut.methods.core import Context, Problem, Responses, Runs
from alphacut.uncertainty.arrays import Floats


class Reader:
    def __init__(self, problem: Problem, responses: Sequence[str]) -> None:
        self.problem, self.responses = problem, responses
        columns = {name: column for column, name in enumerate(problem.outputs)}
        plain = [problem.formula(name) is None and name in columns for name in responses]
        self._columns = np.array([columns.get(name, 0) for name in responses], dtype=int)
        self._others = np.flatnonzero(np.logical_not(plain))
        self._formulas = [responses[index] for index in self._others.tolist()]

    def read(self, runs: Runs) -> Responses:
        if len(self._formulas) == len(self.responses):
            return self.problem.read(runs, self.responses)
        values = runs.outputs.take(self._columns, axis=1)
        values[np.isinf(values)] = np.nan
        collapsed = (runs.status == RunStatus.COLLAPSED)[:, None].repeat(values.shape[1], axis=1)
        if self._formulas:
            found = self.problem.read(runs, self._formulas)
            values[:, self._others], collapsed[:, self._others] = found.values, found.collapsed
        return Responses(runs.points, values, collapsed)

    def respond(self, context: Context, points: Floats) -> Responses:
        """As `Context.respond`."""
        runs = context.evaluate(self.responses, points.reshape(-1, points.shape[-1]))
        return self.read(runs).reshaped(points.shape[:-1])
