"""`kind: fragility`: bounds on the probability of failure against an intensity, and on the risk."""

from dataclasses import replace

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.methods.core import Context, Problem, RunCount
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.kinds.fragility import direct, learning
from alphacut.methods.kinds.fragility.goal import CurveGoal
from alphacut.methods.kinds.fragility.options import Options
from alphacut.methods.kinds.fragility.risk import Risk, with_hazard_factor
from alphacut.methods.kinds.fragility.site import hazard_arrays
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.results import Results
from alphacut.uncertainty.variables import Choice, Records

__all__ = ["Options", "check", "count_runs", "derive", "first_run", "goal", "run"]


def check(problem: Problem, options: Options) -> None:
    if options.intensity in (options.over or ()):
        raise Refusal(f"'{options.intensity}' is the intensity, which 'levels' sweeps", "over")
    _check_intensity(problem, options.intensity)
    _check_records(problem, options)
    problem.require_limit_state("fragility")
    problem.require_states(options.limit_states or (), "limit_states")
    options.demands(problem)
    Risk(problem, options)
    stripes = Stripes(problem, options)
    replace(problem, variables=stripes.space.variables).require_bounded_cuts()
    scatters = any(own.name != options.intensity for own in problem.space.random)
    options.refuse_unless(scatters, "a random variable besides the intensity", "samples", "sampler")
    if options.method == "cloud" and options.evaluation == "surrogate":
        raise Refusal("method: cloud is a regression itself, and runs on the model", "evaluation")
    if _learns(stripes, options):
        least, what = learning.least_runs(stripes, options), "the first traces for learning take"
    elif options.method == "ida":
        least, what = (
            direct.runs_of(stripes, options, 1) // 2,
            "one trace of each record takes at least",
        )
    else:
        least, what = stripes.runs(1), "one run for each record and level makes"
    if options.budget.room < least:
        raise Refusal(f"{what} {least} runs", "max_runs")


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


def _check_records(problem: Problem, options: Options) -> None:
    names, space = options.record_names(problem), problem.space
    choices = [choice.name for choice in space.choices]
    motions = [own for own in space.random if isinstance(own, Records)]
    if options.records is None and not motions and len(names) > 1:
        raise Refusal(
            f"say which of the choices {', '.join(choices)} holds the records, as in records: "
            f"{choices[0]}; records scatter the response, and other choices bound it"
        )
    for name in options.records or ():
        if name not in space.named or not space.named[name].labels:
            hint = did_you_mean(name, [own for own in space.named if space.named[own].labels])
            raise Refusal(f"'{name}' is no choice or discrete variable{hint}", "records")
    for variable in space.random:
        for name in sorted({*names} & {p.name for p in variable.parents}):
            raise Refusal(
                f"'{name}' holds the records, so '{variable.name}' cannot follow it", "records"
            )
    scaled = any(own.intensity == options.intensity for own in motions)
    if options.method == "cloud" and not (options.levels or scaled):
        raise Refusal(
            "method: cloud needs 'levels', or records with scale_to and intensity: "
            f"{options.intensity}, which then run at their own values of it"
        )


def _learns(stripes: Stripes, options: Options) -> bool:
    """Whether it learns capacities, which it does only where the study's surrogate cannot serve."""
    problem = stripes.problem
    if not options.can_learn or options.method == "cloud" or options.shares_surrogate(problem):
        return False
    columns = learning.moving_columns(stripes, options)
    if all(isinstance(problem.variables[column], Choice) for column in columns):
        return False
    return options.evaluation == "surrogate" or not (
        problem.effort > FRUGAL or options.names_its_way
    )


def first_run(problem: Problem, options: Options) -> dict[str, float]:
    """A model may know only the levels, so the study's first run stands on one, with its record."""
    if not options.levels:
        return {}
    stripes = Stripes(problem, options)
    level = int(abs(stripes.intensities - problem.space.named[options.intensity].resting).argmin())
    held = {options.intensity: float(stripes.intensities[level])}
    if options.stripes:
        sample = stripes.sample(len(stripes.cuts) - 1, 1)
        record = sample.records[sample.shares[level].argmax()]
        held[stripes.pooled[0].name] = float(stripes.records[record, 0])
    return held


def count_runs(problem: Problem, options: Options) -> RunCount:
    stripes = Stripes(problem, options)
    count = learning.likely_runs if _learns(stripes, options) else direct.count_runs
    return count(stripes, options)


def goal(problem: Problem, options: Options) -> CurveGoal:
    return CurveGoal(Stripes(problem, options), options)


def run(context: Context, options: Options) -> Results:
    problem, stripes = context.problem, Stripes(context.problem, options)
    if _learns(stripes, options):
        results = learning.CapacityLearner(context, stripes, options).run()
    else:
        results = direct.run(context, stripes, options)
    unit = problem.unit(options.intensity)
    results.attrs |= {"intensity": options.intensity, "intensity_unit": unit}
    results.attrs |= {"records": len(stripes.widest_suite)} if stripes.has_records else {}
    results.arrays |= hazard_arrays(problem, options, results)
    return results


def derive(problem: Problem, options: Options, results: Results) -> Results:
    # A plot takes the first quantity by default.
    rows = sorted(with_hazard_factor(options, results), key=lambda row: row.quantity != "pf")
    return replace(results, rows=rows)
