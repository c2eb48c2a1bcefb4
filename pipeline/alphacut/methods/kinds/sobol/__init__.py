"""`kind: sobol`: bounds on the share of an output's variance that each random variable causes.

Fuzzy variables, fuzzy parameters and choices have no variance, so no index: they span the box.
"""

from dataclasses import replace
from functools import partial
from math import log2
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from alphacut.common.errors import Refusal
from alphacut.methods.core import Context, Problem, RunCount, Scaled
from alphacut.methods.core.options import MAX_SAMPLES, Count, OutputOptions, Word, refuse_above
from alphacut.methods.core.sampling import Sampler
from alphacut.methods.kinds.sobol.indices import estimate_indices, index_error, pick_freeze_design
from alphacut.methods.search import Values, bound
from alphacut.methods.search.sampled import count_sampled_runs, sampled
from alphacut.methods.surrogate import SurrogateOptions
from alphacut.methods.surrogate.bulk import BulkGoal, Misfit
from alphacut.results import CAPPED, Result, Results
from alphacut.uncertainty.arrays import Floats

QUANTITIES = ("first_order", "total_order")
_SAMPLES = Scaled(512, 2**14)
_LEAST_GAIN = 1e-4


class Options(SurrogateOptions, OutputOptions):
    samples: Annotated[Count, Field(ge=2)] | None = None
    sampler: Word[Sampler] = "sobol"


def check(problem: Problem, options: Options) -> None:
    if not problem.space.random:
        raise Refusal("Sobol indices share out a variance, so they need a random variable")
    for first, second, _ in problem.correlation:
        raise Refusal(
            f"Sobol indices need independent variables, but {first} and {second} are correlated"
        )
    problem.require_bounded_cuts()
    if not options.responses(problem) and problem.outputs_known:
        raise Refusal("Sobol indices need a model output or a limit state")
    blocks = _blocks(problem)
    refuse_above(
        MAX_SAMPLES, (options.samples or 0) * blocks, "runs for one combination", "samples"
    )
    if options.budget.room < 2 * blocks:
        raise Refusal(f"Sobol indices need at least {2 * blocks} runs here", "max_runs")


def count_runs(problem: Problem, options: Options) -> RunCount:
    samples, _ = _samples(problem, options)
    # With one variable, the mixed block repeats B.
    distinct = 2 if len(problem.space.random) == 1 else _blocks(problem)
    return count_sampled_runs(
        problem.boxes, options, problem.effort, samples * _blocks(problem), samples * distinct
    )


def goal(problem: Problem, options: Options) -> BulkGoal:
    def judge(row: Result, end: int, misfit: Misfit) -> float:
        turned = index_error(np.array(row.ends[end]), misfit.rms / misfit.std)
        return float(turned) + (misfit.noise / misfit.std) ** 2 + misfit.undecided

    return BulkGoal(problem, options, judge)


def run(context: Context, options: Options) -> Results:
    problem, results = context.problem, Results()
    outputs, random = options.responses(problem), problem.space.random
    samples, wanted = _samples(problem, options)
    design = pick_freeze_design(options.sampler, samples, problem.space.owners, context.seeds)

    def solve(own: Context, combination: Floats, count: int) -> Values:
        return estimate_indices(
            own.respond(outputs, problem.space.realize(combination, design[:count]))
        )

    cells = list(np.ndindex(len(QUANTITIES), len(outputs), len(random)))
    runs = partial(int.__mul__, _blocks(problem))
    inner = sampled(solve, problem.space.labels, len(cells), samples, runs, context, _LEAST_GAIN)
    envelope = bound(inner, problem.boxes, options, context)
    envelope.mark(CAPPED, samples < wanted)
    for column, (order, output, variable) in enumerate(cells):
        for alpha, cut in zip(problem.alphas, envelope.cuts(column), strict=True):
            # An estimate may stray past 0 or 1, where no index lies.
            lower, upper = np.clip(cut.ends, 0, 1).tolist()
            at: dict[str, Any] = {"output": outputs[output], "variable": random[variable].name}
            index = replace(cut, lower=lower, upper=upper)
            results.add(QUANTITIES[order], index, method="saltelli", **at, alpha=alpha)
    return results


def _blocks(problem: Problem) -> int:
    return len(problem.space.random) + 2


def _samples(problem: Problem, options: Options) -> tuple[int, int]:
    """Those that `max_runs` allows one combination, and those that are wanted."""
    wanted = options.samples or 2 ** round(log2(_SAMPLES.at(problem.effort)))
    return options.budget.affordable(wanted, _blocks(problem)), wanted
