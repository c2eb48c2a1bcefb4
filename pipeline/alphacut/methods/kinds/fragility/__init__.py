"""`kind: fragility`: bounds on the probability of failure at each level of an intensity."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.status import Status
from alphacut.methods.core import THOROUGH, Context, Problem, RunCount, Scaled
from alphacut.methods.core.counts import FEW_FAILURES, counted
from alphacut.methods.core.options import MAX_SAMPLES, Count, Names, Positive, Word, refuse_above
from alphacut.methods.core.sampling import Sampler
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.estimates import Settings
from alphacut.methods.estimators.fuzzy_beta import bound_beta, probability
from alphacut.methods.kinds.fragility.counts import count_failures
from alphacut.methods.kinds.fragility.goal import CurveGoal
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.methods.search import Values, bound
from alphacut.methods.search.sampled import count_sampled_runs, sampled
from alphacut.methods.surrogate import SurrogateOptions
from alphacut.results import CAPPED, Doubt, Interval, Results
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Choice

_SAMPLES = Scaled(128, 2**13)
_UNKNOWN_MEDIAN = Doubt(
    Status.UNCONVERGED, "the error of the median is over half of it; add levels or samples"
)


class Options(SurrogateOptions):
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
    def _refuse_what_cannot_work(self) -> Self:
        runs = (self.samples or 1) * len(self.levels)
        refuse_above(MAX_SAMPLES, runs, "runs for one combination", "samples")
        if len(set(self.levels)) < len(self.levels):
            index = next(i for i, level in enumerate(self.levels) if level in self.levels[:i])
            raise Refusal(f"the level {self.levels[index]:g} is listed twice", "levels", index)
        return self

    def responses(self, problem: Problem) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.limit_states or problem.limit_states))


def check(problem: Problem, options: Options) -> None:
    if options.intensity in (options.over or ()):
        raise Refusal(f"'{options.intensity}' is the intensity, which 'levels' sweeps", "over")
    _check_intensity(problem, options.intensity)
    choices = [choice.name for choice in problem.space.choices]
    if options.records is None and len(_records(problem, options)) > 1:
        raise Refusal(
            f"say which of the choices {', '.join(choices)} holds the records, as in records: "
            f"{choices[0]}; records scatter the response, and other choices bound it"
        )
    for name in options.records or ():
        if name not in choices:
            raise Refusal(f"'{name}' is no choice{did_you_mean(name, choices)}", "records")
    problem.require_limit_state("fragility")
    problem.require_states(options.limit_states or (), "limit_states")
    for variable in problem.space.random:
        for name in sorted({*_records(problem, options)} & {p.name for p in variable.parents}):
            raise Refusal(
                f"'{name}' holds the records, so '{variable.name}' cannot follow it", "records"
            )
    stripes = _stripes(problem, options)
    replace(problem, variables=stripes.space.variables).require_bounded_cuts()
    scatters = bool(stripes.space.random)
    options.refuse_unless(scatters, "a random variable besides the intensity", "samples", "sampler")
    if options.budget.room < (least := stripes.runs(1)):
        raise Refusal(f"one run for each record and level makes {least} runs", "max_runs")


def _check_intensity(problem: Problem, name: str) -> None:
    if name in problem.space.spans and name not in problem.columns:
        raise Refusal(f"'{name}' is a field, and an intensity must be one number", "intensity")
    if name not in problem.columns:
        raise Refusal(f"'{name}' is no variable{did_you_mean(name, problem.columns)}", "intensity")
    if (own := problem.variables[problem.columns[name]]).labels:
        kind = "a choice" if isinstance(own, Choice) else "discrete"
        raise Refusal(f"'{name}' is {kind}, and an intensity must be a number", "intensity")
    for first, second, _ in problem.correlation:
        if name in (first, second):
            cause = f"the intensity is set to each level, but {first} and {second} are correlated"
            raise Refusal(cause, "intensity")


def count_runs(problem: Problem, options: Options) -> RunCount:
    stripes = _stripes(problem, options)
    samples, _ = _samples(stripes, options)
    # Suites share runs, so only the smallest is counted, at its own combinations.
    suites = stripes.boxes[0].members[-1]
    boxes = [replace(box, members=[*box.members[:-1], suites[-1:]]) for box in stripes.boxes]
    least = len(stripes.intensities) * stripes.size(suites[-1], samples)
    count = count_sampled_runs(boxes, options, problem.effort, stripes.runs(samples), least)
    return replace(count, exact=count.exact and len(suites) == 1)


def goal(problem: Problem, options: Options) -> CurveGoal:
    return CurveGoal(_stripes(problem, options), options)


def run(context: Context, options: Options) -> Results:
    problem, stripes = context.problem, _stripes(context.problem, options)
    states, (samples, wanted) = options.responses(problem), _samples(stripes, options)
    normals = stripes.normals(options.sampler, samples, context.seeds)
    scatters = bool(stripes.space.random)

    def solve(own: Context, combination: Floats, count: int) -> Values:
        margins = own.respond(states, stripes.points(combination, normals, count)).margins
        return count_failures(
            stripes.intensities, np.moveaxis(margins, -1, 0), 0.1 / samples, sampled=scatters
        )

    columns = list(product(states, [*stripes.intensities.tolist(), "median", "dispersion"]))
    inner = sampled(
        solve, stripes.labels, len(columns), samples, stripes.runs, context, 0.1 / samples
    )
    envelope = bound(inner, stripes.boxes, options, context)
    envelope.mark(CAPPED, scatters and samples < wanted)
    unit = problem.unit(options.intensity)
    results = Results(attrs={"intensity": options.intensity, "intensity_unit": unit})
    for column, (state, what) in enumerate(columns):
        cuts, method = list(map(stripes.with_suites_named, envelope.cuts(column))), "stripes"
        if not isinstance(what, str) and scatters:
            cuts = [counted(cut, samples) for cut in cuts]
            if any(FEW_FAILURES in cut.doubts for cut in cuts):
                cuts, method = _resolved(context, stripes, options, state, what) or (cuts, method)
        for alpha, cut in zip(problem.alphas, cuts, strict=True):
            if not isinstance(what, str):
                results.add("pf", cut, method=method, output=state, alpha=alpha, at=what)
                continue
            unknown = what == "median" and (2 * np.array(cut.errors) > cut.ends).any()
            cut, own_unit = cut.marked(_UNKNOWN_MEDIAN, when=unknown), unit * (what == "median")
            results.add(
                what, cut, unit=own_unit, method="maximum likelihood", output=state, alpha=alpha
            )
    return results


def _resolved(
    context: Context, stripes: Stripes, options: Options, state: str, intensity: float
) -> tuple[list[Interval], str] | None:
    """A pf that is too small to count is a reliability problem, which a formula can afford."""
    if context.effort < THOROUGH or stripes.has_records or options.max_runs:
        return None
    problem = context.problem.fixing({options.intensity: intensity})
    crisp = CrispReliability(
        replace(context, problem=problem), problem.limit_states[state], Settings(method="auto")
    )
    found = bound_beta(crisp, problem.boxes, options, len(problem.boxes))
    method = ", ".join(
        sorted({estimate.method for _, estimates in found for estimate in estimates})
    )
    cuts = [probability(cut) for cut, _ in found]
    return (cuts, method) if all(cut.ok for cut in cuts) else None


def _records(problem: Problem, options: Options) -> Sequence[str]:
    """A choice with properties, or one that a distribution follows, is hardly one of records."""
    parents = {parent.name for variable in problem.space.random for parent in variable.parents}
    choices = [c.name for c in problem.space.choices if not c.properties and c.name not in parents]
    return choices if options.records is None else options.records


def _stripes(problem: Problem, options: Options) -> Stripes:
    return Stripes(problem, options.intensity, options.levels, _records(problem, options))


def _samples(stripes: Stripes, options: Options) -> tuple[int, int]:
    """Those that `max_runs` allows one combination at each intensity, and those that are wanted."""
    wanted = options.samples or _SAMPLES.count(stripes.problem.effort)
    samples = options.budget.affordable(wanted, len(stripes.intensities))
    while stripes.runs(samples) > options.budget.room:
        samples -= 1
    return samples, wanted
