"""The option `over`: one constant or choice, at each of several values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from alphacut.methods.core.options import Options, settled
from alphacut.methods.core.problem import Problem
from alphacut.results import Result, Results
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Label


@dataclass(frozen=True)
class Sweep:
    name: str
    values: Sequence[Label]
    labels: Sequence[Label]
    """All those of a choice, and none for a constant."""

    @staticmethod
    def of(problem: Problem, options: Options) -> "Sweep":
        assert options.over is not None
        ((name, values),) = options.over.items()
        return Sweep(name, settled(problem, name, values, "over"), problem.space.named[name].labels)

    def at(self, problem: Problem, value: Label) -> Problem:
        return problem.fixing({self.name: value})

    def moved(self, problem: Problem, combinations: Floats, value: Label) -> Floats:
        """The same combinations, as they are at another value."""
        if not self.labels:
            return combinations
        moved = combinations.copy()
        moved[:, problem.space.axes.index((self.name, "choice"))] = self.labels.index(value)
        return moved


def without_value(row: Result, value: Label) -> Result | None:
    """A result of this value, as an analysis without `over` would have it."""
    if "over" not in row.coords or row.coords["over"] != value:
        return None
    return replace(row, coords={k: v for k, v in row.coords.items() if k != "over"})


def of_value(results: Results, value: Label) -> Results:
    return replace(results, rows=[own for row in results if (own := without_value(row, value))])


def with_value(results: Results, value: Label) -> list[Result]:
    return [replace(row, coords={**row.coords, "over": value}) for row in results]
