"""How a method gets model runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from alphacut.common.status import RunStatus
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Place, Variable


@dataclass(frozen=True)
class Runs:
    """One row for each point that was asked for."""

    points: Floats
    """As they ran. The ledger rounds them, so divide differences by these."""
    outputs: Floats
    """A column for each of the problem's outputs: finite, or NaN where a run gave no value."""
    status: NDArray[np.int8]
    """`RunStatus` codes."""

    def __getitem__(self, rows: Any) -> "Runs":
        return Runs(self.points[rows], self.outputs[rows], self.status[rows])

    @staticmethod
    def joined(parts: Iterable["Runs"]) -> "Runs":
        columns = zip(*((part.points, part.outputs, part.status) for part in parts), strict=True)
        return Runs(*map(np.concatenate, columns))


class Evaluator(Protocol):
    def evaluate(self, points: Floats) -> Runs:
        """Blocks until every point has run. The columns are the problem's variables."""

    def map[T, R](self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Runs independent branches, perhaps in threads, and gives their results in order."""


def named_columns(variables: Sequence[Variable], points: Floats) -> dict[str, Any]:
    """Each variable's values as formulas and models see them. A field has a row for each point."""
    named: dict[str, Any] = {}
    column = 0
    while column < len(variables):
        if isinstance(variable := variables[column], Place):
            named[variable.of.name] = points[:, column : column + variable.of.size]
            column += variable.of.size
        else:
            named |= variable.named(points[:, column])
            column += 1
    return named


@dataclass(frozen=True)
class ArrayEvaluator:
    """Evaluates a function of arrays on the spot."""

    variables: Sequence[Variable]
    outputs: Sequence[str]
    compute: Callable[[Mapping[str, Any]], Mapping[str, Any]]

    def evaluate(self, points: Floats) -> Runs:
        computed = self.compute(named_columns(self.variables, points))
        outputs = np.empty((len(points), len(self.outputs)))
        for column, name in enumerate(self.outputs):
            outputs[:, column] = computed[name]
        missing = ~np.isfinite(outputs)
        outputs[missing] = np.nan
        return Runs(points, outputs, missing.any(axis=1) * np.int8(RunStatus.FAILED))

    def map[T, R](self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return [work(item) for item in items]
