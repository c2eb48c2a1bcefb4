"""`kind: sobol`: bounds on the share of an output's variance that each random variable causes.

Fuzzy variables, fuzzy parameters and choices have no variance, so no index: they span the box.
"""

from dataclasses import replace
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field

from alphacut.common.errors import Refusal
from alphacut.common.status import Status
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.kinds import RunCount
from alphacut.methods.core.options import Count, Names, Word
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.sampling import Sampler, Seeds
from alphacut.methods.kinds.sobol.indices import (
    Indices,
    estimate_indices,
    index_error,
    pick_freeze_design,
)
from alphacut.methods.results import Interval, Result, to_dataset
from alphacut.methods.search import SearchOptions, Values, design_size
from alphacut.methods.search.archive import CAPPED, NO_VALUE
from alphacut.methods.search.guided import search_guided
from alphacut.methods.surrogate import (
    SurrogateOptions,
    check_budget,
    estimate_runs,
    run_on_surrogate,
)
from alphacut.methods.surrogate.bulk import BulkGoal, Misfit
from alphacut.methods.surrogate.goal import Entry
from alphacut.uncertainty.arrays import Floats

QUANTITIES = ("first_order", "total_order")
_CONSTANT = (Status.UNDEFINED, "the output does not vary with the random variables")
_COLLAPSE = (Status.CENSORED, "collapsed runs count with the outputs that they had reached")
_SAMPLES = {False: 512, True: 2**14}
_SAMPLES_ON_SURROGATE = 4096
_FEW_AXES = 3
_NEGLIGIBLE = 1e-4
"""The search does not chase an index below this."""


class Options(SearchOptions, SurrogateOptions):
    samples: Annotated[Count, Field(ge=2)] | None = None
    sampler: Word[Sampler] = "sobol"
    outputs: Names | None = None


def check(problem: Problem, options: Options) -> None:
    if not problem.space.random:
        raise Refusal("Sobol indices share out a variance, so they need a random variable")
    for first, second, value in problem.correlation:
        if value != 0:
            raise Refusal(
                f"Sobol indices need independent variables, but {first} and {second} are correlated"
            )
    problem.require_bounded_cuts()
    if not problem.select_outputs(options.outputs) and problem.outputs_known:
        raise Refusal("Sobol indices need a model output or a limit state")
    if options.on_surrogate:
        check_budget(_goal(problem, options, Seeds(0)), options)
    elif options.max_runs is not None and options.max_runs < 2 * _blocks(problem):
        raise Refusal(f"Sobol indices need at least {2 * _blocks(problem)} runs here", "max_runs")


def estimate(problem: Problem, options: Options) -> RunCount:
    boxes = [problem.space.box(alpha) for alpha in problem.alphas]
    outputs = problem.select_outputs(options.outputs)
    combinations = design_size(boxes, options, cheap=False)
    if options.on_surrogate:
        return estimate_runs(_goal(problem, options, Seeds(0)), options)
    if outputs and not any(map(problem.needs_model, outputs)):
        return RunCount(0, exact=True)
    samples, limit = _afford(problem, options, problem.cheap)
    # With one variable, the mixed block repeats B.
    distinct = 2 if len(problem.space.random) == 1 else _blocks(problem)
    fixed = not options.adaptive or not problem.space.numbers
    if problem.cheap and not fixed:
        combinations = 1
    return RunCount(min(combinations, limit or combinations) * samples * distinct, exact=fixed)


def run(problem: Problem, options: Options, evaluator: Evaluator, seeds: Seeds) -> xr.Dataset:
    if options.on_surrogate:
        return run_on_surrogate(_goal(problem, options, seeds), options, evaluator, seeds)
    return _bound_indices(problem, options, evaluator, seeds, thorough=evaluator.cheap)


def _goal(problem: Problem, options: Options, seeds: Seeds) -> BulkGoal:
    def analyse(evaluator: Evaluator) -> xr.Dataset:
        samples = options.samples or _SAMPLES_ON_SURROGATE
        own = options.for_surrogate().model_copy(update={"samples": samples})
        return _bound_indices(problem, own, evaluator, seeds, thorough=False)

    def judge(entry: Entry, misfit: Misfit) -> tuple[Floats, float]:
        return index_error(entry.bounds, misfit.relative), misfit.relative

    return BulkGoal(problem, problem.select_outputs(options.outputs), analyse, judge)


def _blocks(problem: Problem) -> int:
    return len(problem.space.random) + 2


def _afford(problem: Problem, options: Options, cheap: bool) -> tuple[int, int | None]:
    """The samples of a combination, and the most combinations, that `max_runs` allows."""
    samples = options.samples or _SAMPLES[cheap]
    if options.max_runs is None:
        return samples, None
    samples = min(samples, options.max_runs // _blocks(problem))
    return samples, options.max_runs // (samples * _blocks(problem))


def _bound_indices(
    problem: Problem, options: Options, evaluator: Evaluator, seeds: Seeds, *, thorough: bool
) -> xr.Dataset:
    space, outputs = problem.space, problem.select_outputs(options.outputs)
    samples, limit = _afford(problem, options, evaluator.cheap)
    design = pick_freeze_design(options.sampler, samples, len(space.random), seeds)
    few_axes = len(space.numbers) <= _FEW_AXES
    pilot = samples
    if evaluator.cheap and limit is None and space.numbers:
        pilot = min(samples, 1024 if few_axes else 128)
    known: dict[tuple[bytes, int], Indices] = {}

    def indices_at(combinations: Floats, count: int) -> list[Indices]:
        def one(combination: Floats) -> Indices:
            if (key := (combination.tobytes(), count)) not in known:
                points = space.realize(combination, design[:count])
                found = problem.respond(evaluator, outputs, points.reshape(-1, points.shape[-1]))
                shape = (*points.shape[:2], len(outputs))
                known[key] = estimate_indices(
                    found.values.reshape(shape), found.collapsed.reshape(shape)
                )
            return known[key]

        return evaluator.map(one, combinations)

    def guide(combinations: Floats) -> Values:
        found = _as_values(indices_at(combinations, pilot))
        floored = np.maximum(found.lower, _NEGLIGIBLE)
        return Values(floored, floored, {m: found.marks[m] for m in (NO_VALUE, _COLLAPSE)})

    search = search_guided(
        guide,
        lambda combinations: _as_values(indices_at(combinations, samples)),
        [space.box(alpha) for alpha in problem.alphas],
        options,
        seeds,
        thorough=thorough and few_axes,
        measure_all=pilot == samples,
        limit=limit,
    )
    cut_short = samples < (options.samples or _SAMPLES[evaluator.cheap])
    results = []
    cells = np.ndindex(len(QUANTITIES), len(outputs), len(space.random))
    for column, (order, output, variable) in enumerate(cells):
        for level, alpha in enumerate(problem.alphas):
            interval = _within_unit_range(search.interval(level, column, space.labels))
            results.append(
                Result(
                    QUANTITIES[order],
                    interval.marked(*CAPPED) if cut_short else interval,
                    output=outputs[output],
                    variable=space.random[variable].name,
                    alpha=alpha,
                    method="saltelli",
                )
            )
    return to_dataset(problem, results)


def _as_values(found: list[Indices]) -> Values:
    """A column for each order, output and variable."""
    shape = found[0].values.shape

    def flags(name: str) -> np.ndarray:
        return np.array([np.broadcast_to(getattr(i, name)[:, None], shape).ravel() for i in found])

    values = np.array([indices.values.ravel() for indices in found])
    errors = np.array([indices.errors.ravel() for indices in found])
    marks = {NO_VALUE: flags("missing"), _CONSTANT: flags("constant")}
    return Values(values, values, marks | {_COLLAPSE: flags("collapsed")}, (errors, errors))


def _within_unit_range(interval: Interval) -> Interval:
    """An estimate may stray past 0 or 1, where no index lies."""
    lower, upper = (
        replace(bound, value=float(np.clip(bound.value, 0, 1)))
        for bound in (interval.lower, interval.upper)
    )
    return replace(interval, lower=lower, upper=upper)
