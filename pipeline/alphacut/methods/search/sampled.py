"""The inner problem of a kind that takes the same samples at every combination."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

from alphacut.methods.core import Context, Effort, RunCount
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.search.designs import design_size
from alphacut.methods.search.inner import Inner, Values
from alphacut.methods.search.options import SearchOptions
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

_FEW_AXES = 3
_PILOT_RUNS, _PILOT_RUNS_OF_MANY_AXES = 5_000, 1_000
_LEAST_PILOT = 64
SAMPLED_GAIN = 2e-4
"""Chasing finer gains than this share of the spread would only follow the samples' scatter."""


def sampled(
    solve: Callable[[Context, Floats, int], Values],
    labels: Sequence[str],
    quantities: int,
    samples: int,
    runs: Callable[[int], int],
    context: Context,
    tolerance: float,
) -> Inner:
    """`solve` takes one combination and a count of samples, and `runs` gives what that count costs.

    Where runs are not stored, the first few samples tell where the bounds lie.
    """

    def with_first(count: int) -> Inner:
        def solve_all(combinations: Floats) -> Values:
            return Values.joined(
                context.map(lambda own, c: solve(own, c, count), list(combinations))
            )

        return Inner(
            solve_all, labels, quantities, runs(count), gain=SAMPLED_GAIN, tolerance=tolerance
        )

    return with_pilot(with_first, samples, runs, context)


def with_pilot(
    with_first: Callable[[int], Inner], samples: int, runs: Callable[[int], int], context: Context
) -> Inner:
    """The problem of so many samples, guided by that of the first few where runs are free."""
    whole = with_first(samples)
    affordable = _PILOT_RUNS if len(whole.labels) <= _FEW_AXES else _PILOT_RUNS_OF_MANY_AXES
    pilot = 2 ** max(affordable * samples // runs(samples), _LEAST_PILOT).bit_length()
    if context.effort == FRUGAL or context.budget.limit < inf or pilot >= samples:
        return whole
    return replace(whole, guide=with_first(pilot))


def count_sampled_runs(
    boxes: Sequence[Box], options: SearchOptions, effort: Effort, cost: int, distinct: int
) -> RunCount:
    """A combination asks for `cost` points, of which so many are `distinct`."""
    fixed = not options.adaptive or len(boxes[0].free) == 0
    combinations = design_size(boxes, options, FRUGAL / cost)
    least = combinations if fixed or effort == FRUGAL else 1
    runs, likely = (
        options.budget.affordable(n, cost) * distinct for n in (least, 2 * combinations)
    )
    return RunCount(runs, fixed, likely)
