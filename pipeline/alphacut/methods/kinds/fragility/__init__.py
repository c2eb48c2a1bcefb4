"""`kind: fragility`: bounds on the probability of failure at each level of an intensity."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, Field, model_validator

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.kinds import RunCount
from alphacut.methods.core.options import Count, Names, Positive, Word
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.refusals import require_limit_state
from alphacut.methods.core.sampling import Sampler, Seeds
from alphacut.methods.kinds.fragility.counts import count_failures, smoothed_failures, stacked
from alphacut.methods.kinds.fragility.goal import CurveGoal
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.methods.results import Interval, Result, to_dataset
from alphacut.methods.search import SearchOptions, Values, design_size
from alphacut.methods.search.archive import CAPPED
from alphacut.methods.search.guided import search_guided
from alphacut.methods.surrogate import (
    SurrogateOptions,
    check_budget,
    estimate_runs,
    run_on_surrogate,
)
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Choice

_SAMPLES = {False: 128, True: 2**13}
_SAMPLES_ON_SURROGATE, _DRAFT_SAMPLES = 2048, 128
_FEW_AXES = 3


class Options(SearchOptions, SurrogateOptions):
    intensity: str
    levels: Annotated[tuple[Positive, ...], Field(min_length=2)]
    records: (
        Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
        | None
    ) = None
    limit_states: Names | None = None
    samples: Count | None = None
    sampler: Word[Sampler] = "sobol"

    @model_validator(mode="after")
    def _refuse_repeated_levels(self) -> Self:
        for index, level in enumerate(self.levels):
            if level in self.levels[:index]:
                raise Refusal(f"the level {level:g} is listed twice", "levels", index)
        return self


def check(problem: Problem, options: Options) -> None:
    _check_intensity(problem, options.intensity)
    choices = [choice.name for choice in problem.space.choices]
    if options.records is None and len(choices) > 1:
        raise Refusal(
            f"say which of the choices {', '.join(choices)} holds the records, as in records: "
            f"{choices[0]}; records scatter the response, and other choices bound it"
        )
    for name in options.records or ():
        if name not in choices:
            raise Refusal(f"'{name}' is no choice{did_you_mean(name, choices)}", "records")
    require_limit_state(problem, "fragility")
    for index, name in enumerate(options.limit_states or ()):
        if name not in problem.limit_states:
            cause = f"'{name}' is no limit state{did_you_mean(name, problem.limit_states)}"
            raise Refusal(cause, "limit_states", index)
    stripes = _stripes(problem, options)
    replace(problem, variables=stripes.space.variables).require_bounded_cuts()
    if not stripes.space.random:
        options.refuse_unless(
            False, "a random variable besides the intensity", "samples", "sampler"
        )
    least = len(options.levels) * stripes.largest_suite
    if options.on_surrogate:
        check_budget(_goal(problem, options, Seeds(0)), options)
    elif options.max_runs is not None and options.max_runs < least:
        raise Refusal(f"one run for each record and level makes {least} runs", "max_runs")


def _check_intensity(problem: Problem, name: str) -> None:
    if name not in problem.columns:
        raise Refusal(f"'{name}' is no variable{did_you_mean(name, problem.columns)}", "intensity")
    if isinstance(problem.variables[problem.columns[name]], Choice):
        raise Refusal(f"'{name}' is a choice, and an intensity must be a number", "intensity")
    for first, second, value in problem.correlation:
        if name in (first, second) and value != 0:
            cause = f"the intensity is set to each level, but {first} and {second} are correlated"
            raise Refusal(cause, "intensity")


def estimate(problem: Problem, options: Options) -> RunCount:
    stripes = _stripes(problem, options)
    combinations = design_size(stripes.boxes, options, cheap=False)
    if options.on_surrogate:
        return estimate_runs(_goal(problem, options, Seeds(0)), options)
    if not any(map(problem.needs_model, _limit_states(problem, options))):
        return RunCount(0, exact=True)
    samples, limit = _afford(stripes, options, problem.cheap)
    suites = stripes.boxes[0].members[-1]
    if len(suites) > 1:  # Suites share runs, so count only the smallest, at its own combinations.
        boxes = [replace(box, members=[*box.members[:-1], suites[-1:]]) for box in stripes.boxes]
        combinations = design_size(boxes, options, cheap=False)
    fixed = not options.adaptive or not stripes.space.numbers
    if problem.cheap and not fixed:
        combinations = 1
    runs = len(stripes.levels) * stripes.size(suites[-1], samples)
    return RunCount(min(combinations, limit or combinations) * runs, fixed and len(suites) == 1)


def run(problem: Problem, options: Options, evaluator: Evaluator, seeds: Seeds) -> xr.Dataset:
    if options.on_surrogate:
        return run_on_surrogate(_goal(problem, options, seeds), options, evaluator, seeds)
    return _bound_curves(problem, options, evaluator, seeds)


def _goal(problem: Problem, options: Options, seeds: Seeds) -> CurveGoal:
    def analyse(evaluator: Evaluator, draft: bool) -> xr.Dataset:
        samples = _DRAFT_SAMPLES if draft else options.samples or _SAMPLES_ON_SURROGATE
        own = options.for_surrogate().model_copy(update={"samples": samples})
        return _bound_curves(problem, own, evaluator, seeds)

    return CurveGoal(_stripes(problem, options), _limit_states(problem, options), analyse)


def _stripes(problem: Problem, options: Options) -> Stripes:
    choices = [choice.name for choice in problem.space.choices]
    records = choices if options.records is None else options.records
    return Stripes(problem, options.intensity, options.levels, records)


def _limit_states(problem: Problem, options: Options) -> tuple[str, ...]:
    return tuple(dict.fromkeys(options.limit_states or problem.limit_states))


def _afford(stripes: Stripes, options: Options, cheap: bool) -> tuple[int, int | None]:
    """The samples at a level, and the most combinations, that `max_runs` allows."""
    samples = options.samples or _SAMPLES[cheap]
    if options.max_runs is None:
        return samples, None
    room, suites = options.max_runs // len(stripes.levels), stripes.boxes[0].members[-1]
    samples = min(samples, room)
    while (size := max(stripes.size(suite, samples) for suite in suites)) > room:
        samples -= 1
    return samples, room // size


def _bound_curves(
    problem: Problem, options: Options, evaluator: Evaluator, seeds: Seeds
) -> xr.Dataset:
    stripes, states = _stripes(problem, options), _limit_states(problem, options)
    samples, limit = _afford(stripes, options, evaluator.cheap)
    normals = stripes.normals(options.sampler, samples, seeds)
    pilot = samples
    if evaluator.cheap and limit is None and stripes.space.numbers:
        pilot = min(samples, 512 if len(stripes.space.numbers) <= _FEW_AXES else 64)
    sampled = bool(stripes.space.random)
    measure_all = pilot == samples or not sampled
    counted: dict[bytes, Values] = {}

    def margins(combination: Floats, count: int) -> Floats:
        points = stripes.points(combination, normals, count)
        found = problem.respond(evaluator, states, points.reshape(-1, points.shape[-1]))
        return np.where(found.collapsed, -np.inf, found.values).T.reshape(-1, *points.shape[:2])

    def guide(combination: Floats) -> Values:
        found = margins(combination, pilot)
        if measure_all:
            counted[combination.tobytes()] = count_failures(stripes.levels, found, sampled=sampled)
        return smoothed_failures(stripes.levels, found, negligible=0.1 / samples)

    def measure(combination: Floats) -> Values:
        return counted.get(combination.tobytes()) or count_failures(
            stripes.levels, margins(combination, samples), sampled=sampled
        )

    search = search_guided(
        lambda combinations: stacked(evaluator.map(guide, combinations)),
        lambda combinations: stacked(evaluator.map(measure, combinations)),
        stripes.boxes,
        options,
        seeds,
        thorough=False,
        measure_all=measure_all,
        limit=limit,
    )
    cut_short = sampled and samples < (options.samples or _SAMPLES[evaluator.cheap])
    unit = problem.unit(options.intensity)
    columns = [
        *(Result("pf", Interval(), at=float(at), method="stripes") for at in stripes.levels),
        Result("median", Interval(), unit=unit, method="maximum likelihood"),
        Result("dispersion", Interval(), method="maximum likelihood"),
    ]
    results = []
    for column, (state, result) in enumerate((s, r) for s in states for r in columns):
        for level, alpha in enumerate(problem.alphas):
            interval = _name_suites(stripes, search.interval(level, column, stripes.labels))
            interval = interval.marked(*CAPPED) if cut_short else interval
            results.append(replace(result, interval=interval, output=state, alpha=alpha))
    dataset = to_dataset(problem, results)
    return dataset.assign_attrs(intensity=options.intensity, intensity_unit=unit or "")


def _name_suites(stripes: Stripes, interval: Interval) -> Interval:
    """A point names its suite by the least membership in it, which a reader can look up."""
    label, bounds = stripes.labels[-1], []
    for bound in (interval.lower, interval.upper):
        point = dict(bound.point)
        suite = point.pop(label, None)
        if suite is not None and stripes.has_records:
            point[label] = stripes.cuts[int(suite)]
        bounds.append(replace(bound, point=point))
    return replace(interval, lower=bounds[0], upper=bounds[1])
