"""What the rest of a study saw, which each result is held against."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Problem, Runs
from alphacut.methods.reading import Reader
from alphacut.methods.search import SearchOptions
from alphacut.results import Doubt, Result, Results
from alphacut.results.blocks import Block
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import ParameterSpace

_ROUNDING = 1e-9
_BEYOND = 0.01
"""A run contradicts a range if it lies outside by more than this share of its width."""


@dataclass(frozen=True)
class Evidence:
    runs: Runs | None
    """Distinct runs that the analyses asked for. Those of formulas are not kept."""
    peers: Sequence[tuple[str, Any, Results]]
    """The name, options and results of each other analysis of the same kind."""

    def along(self, problem: Problem, moving: Sequence[str], resting: Floats) -> Runs | None:
        """The runs in which only these variables differ from the resting point."""
        if self.runs is None:
            return None
        still = np.isclose(self.runs.points, resting, rtol=_ROUNDING, atol=0)
        still[:, [problem.columns[name] for name in moving]] = True
        return self.runs[still.all(axis=1)]


def contradicted(cut: Result, problem: Problem, space: ParameterSpace, runs: Runs | None) -> bool:
    """Whether a run in this level's box gave a value outside the range that it claims."""
    if runs is None or space.random:
        return False
    values = problem.read(_within(runs, problem, space, cut.alpha), [cut.output]).values
    return bool(_beyond(values, np.array([cut.ends]), np.array([cut.errors]), problem.digits).any())


def contradictions(ranges: Block, problem: Problem, space: ParameterSpace, runs: Runs) -> Flags:
    """As `contradicted`, by output and level."""
    reader, found = Reader(problem, ranges.coords["output"]), []
    for level, alpha in enumerate(ranges.coords["alpha"]):
        values = reader.read(_within(runs, problem, space, alpha)).values
        found.append(
            _beyond(values, ranges.ends[:, level], ranges.errors[:, level], problem.digits)
        )
    return np.column_stack(found)


def _within(runs: Runs, problem: Problem, space: ParameterSpace, alpha: float) -> Runs:
    box, combinations = (
        space.box(alpha),
        runs.points[:, [problem.columns[n] for n, _ in space.axes]],
    )
    numbers = combinations[:, : len(box.lower)]
    clipped = numbers.clip(box.lower, box.upper)  # A run on a wall was rounded.
    numbers[:] = np.where(np.isclose(numbers, clipped, rtol=_ROUNDING, atol=0), clipped, numbers)
    return runs[box.contains(combinations)]


def _beyond(values: Floats, ends: Floats, errors: Floats, digits: int) -> Flags:
    """The values go by run and output, and the others by output and end."""
    with np.errstate(invalid="ignore"):
        slack = _BEYOND * np.abs(ends[:, 1] - ends[:, 0]) + np.nan_to_num(np.fmax(*errors.T))
        slack = slack + 10.0 ** (1 - digits) * np.abs(values)
        return ((values < ends[:, 0] - slack) | (values > ends[:, 1] + slack)).any(axis=0)


def too_narrow(options: SearchOptions, witness: str) -> Doubt:
    """A fixed design does not claim the true bounds, so its result only gets the note."""
    status = Status.UNCONVERGED if options.adaptive else Status.OK
    return Doubt(status, f"{witness} lies beyond these bounds, so they are too narrow")
