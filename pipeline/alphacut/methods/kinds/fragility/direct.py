"""A fragility analysis on the model itself: every combination takes its own runs."""

from dataclasses import replace
from functools import partial

import numpy as np

from alphacut.methods.core import THOROUGH, Context, RunCount, Scaled
from alphacut.methods.core.counts import FEW_FAILURES, counted
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.estimates import Settings
from alphacut.methods.estimators.fuzzy_beta import bound_beta, probability
from alphacut.methods.kinds.fragility.bounds import Bounds, Solve
from alphacut.methods.kinds.fragility.cloud import fit_cloud
from alphacut.methods.kinds.fragility.counts import count_failures, pf_columns
from alphacut.methods.kinds.fragility.demands import demand_columns, demand_fractiles
from alphacut.methods.kinds.fragility.estimates import Curves, Estimates
from alphacut.methods.kinds.fragility.ida import (
    RUNS_A_TRACE,
    Ida,
    capacity_columns,
    ida_curves,
    scouted,
    traced,
    with_levels,
)
from alphacut.methods.kinds.fragility.options import Options
from alphacut.methods.kinds.fragility.risk import Risk
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.methods.search.sampled import count_sampled_runs
from alphacut.results import CAPPED, Interval, Result, Results
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Records

_SAMPLES = {"stripes": Scaled(128, 2**13), "ida": Scaled(64, 2**11), "cloud": Scaled(32, 2**10)}
_SAMPLES_WITHOUT_LEVELS = Scaled(64, 2**12)
_LEAST_RUNS_A_TRACE, _RUNS_TO_SCOUT = 4, 12
_FITS = {"stripes": "maximum likelihood", "ida": "ida", "cloud": "cloud"}
_COARSE = {"gain": 0.05, "step": 0.5, "resolution": 0.25}
"""A capacity from a costly model is known to 2%, and finer moves would only follow that."""


def runs_of(stripes: Stripes, options: Options, samples: int) -> int:
    """What one combination takes; for an IDA, as a rule."""
    if options.method != "ida":
        return stripes.runs(samples)
    states = len(options.states(stripes.problem))
    at_levels = (len(stripes.intensities) or 2) * bool(options.outputs)
    return stripes.size(samples) * (RUNS_A_TRACE * states + at_levels)


def samples_of(stripes: Stripes, options: Options) -> tuple[int, int]:
    """Those that `max_runs` allows one combination at each intensity, and those that are wanted."""
    usual = (
        _SAMPLES[options.method]
        if options.levels or options.method == "ida"
        else _SAMPLES_WITHOUT_LEVELS
    )
    wanted = options.samples or usual.count(stripes.problem.effort)
    room = options.budget.room - _RUNS_TO_SCOUT * (options.method == "ida")
    samples = max(int(min(wanted, room / max(len(stripes.intensities), 1))), 1)
    while samples > 1 and runs_of(stripes, options, samples) > room:
        samples = min(samples - 1, int(samples * 0.99))
    return samples, wanted


def count_runs(stripes: Stripes, options: Options) -> RunCount:
    samples, _ = samples_of(stripes, options)
    # Suites share runs, so only the smallest is counted, at its own combinations.
    suites = stripes.boxes[0].members[-1]
    boxes = [
        replace(box, members=[*box.members[:-1], suites[-1:]]) for box in stripes.boxes_of_runs
    ]
    cost, sample = runs_of(stripes, options, samples), stripes.sample(suites[-1], samples)
    if options.method != "ida":
        count = count_sampled_runs(boxes, options, stripes.problem.effort, cost, sample.runs)
        return replace(count, exact=count.exact and len(suites) == 1)
    count = count_sampled_runs(boxes, options, stripes.problem.effort, cost, cost)
    least = max(count.runs // cost, 1) * sample.size * _LEAST_RUNS_A_TRACE
    return RunCount(least, False, count.expected).within(options.max_runs)


def run(context: Context, stripes: Stripes, options: Options) -> Results:
    problem, (samples, wanted) = context.problem, samples_of(stripes, options)
    normals, risk = stripes.normals(options.sampler, samples, context.seeds), Risk(problem, options)
    tuning: dict[str, float | bool] = {"tolerance": 0 if options.hazard else 0.1 / samples}
    solve: Solve
    if options.method == "ida":
        starts = scouted(context, stripes, options, normals, samples)
        stripes = with_levels(stripes, options, starts)
        solve = Ida(stripes, options, normals, starts)
        tuning |= _COARSE if context.effort == FRUGAL else {}
        # With nothing to search, the one combination gets whatever runs there are.
        tuning["fixed_cost"] = context.budget.room >= runs_of(stripes, options, samples)
    else:
        solve = partial(_at_levels, stripes, options, normals)
    columns = pf_columns(stripes, risk.states)
    columns += capacity_columns(stripes, risk.states) if options.method == "ida" else []
    columns += demand_columns(options.demands(problem), stripes.intensities)
    bounds = Bounds(context, stripes, solve, risk, columns)
    envelope = bounds.search(options, samples, partial(runs_of, stripes, options), tuning)
    scatters = bool(stripes.space.random)
    envelope.mark(CAPPED, scatters and samples < wanted)

    def amend(row: Result, *_: object) -> Result:
        method = options.method if "at" in row.coords else _FITS[options.method]
        if row.quantity == "pf" and scatters and options.method != "cloud":
            row = counted(row, samples)
        return replace(row, method=method)

    results = Results(list(bounds.rows(envelope, samples, amend)))
    if isinstance(solve, Ida) and solve.at_core:
        traces, records = solve.at_core
        results.arrays = ida_curves([traces], records, stripes, traced(problem, options))
    if context.effort < THOROUGH or stripes.has_records or options.max_runs:
        return results
    return (
        _with_rare_failures(context, options, results) if options.method == "stripes" else results
    )


def _at_levels(
    stripes: Stripes,
    options: Options,
    normals: Floats,
    context: Context,
    combination: Floats,
    count: int,
) -> tuple[Curves, Estimates]:
    problem, sample = context.problem, stripes.sample(int(combination[-1]), count)
    states, demands, used = options.states(problem), options.demands(problem), sample.weights > 0
    if options.levels:
        points = stripes.points(combination, normals, sample)
    else:
        own = _own_intensities(stripes, sample.each)
        points = stripes.realize(combination, normals[: sample.size], sample.each, own)[None]
    runs = context.evaluate(
        (*states, *demands), points.reshape(used.size, -1) if sample.shared else points[used]
    )
    found = problem.read(runs, (*states, *demands))
    values = np.full((len(states) + len(demands), *used.shape), np.inf)
    values[: len(states), used] = found.margins[:, : len(states)].T
    values[len(states) :, used] = np.where(found.collapsed, np.inf, found.values)[
        :, len(states) :
    ].T
    if options.method == "cloud":
        curves, pf = fit_cloud(context, stripes, states, runs, sample, used)
    else:
        curves, pf = count_failures(stripes.intensities, values[: len(states)], sample, 0.1 / count)
    levels = range(len(stripes.intensities) * bool(demands))
    fractiles = (demand_fractiles(values[len(states) :, level], sample, level) for level in levels)
    return curves, Estimates.joined([pf, *fractiles])


def _own_intensities(stripes: Stripes, records: np.ndarray) -> Floats:
    """At which the records are not scaled."""
    (place, variable), *_ = (
        (k, v)
        for k, v in enumerate(stripes.pooled)
        if isinstance(v, Records) and v.intensity == stripes.intensity
    )
    return np.array(variable.unscaled)[stripes.records[records, place]]


def _with_rare_failures(context: Context, options: Options, results: Results) -> Results:
    """A pf that is too small to count is a reliability problem, which a formula can afford."""
    solved: dict[tuple[str, float, float], Result] = {}
    few = (row for row in results.select("pf") if FEW_FAILURES in row.doubts)
    for state, at in dict.fromkeys((row.output, row.coords["at"]) for row in few):
        problem = context.problem.fixing({options.intensity: at})
        crisp = CrispReliability(
            replace(context, problem=problem), problem.limit_states[state], Settings(method="auto")
        )
        found = bound_beta(crisp, problem.boxes, options, len(problem.boxes))
        method = ", ".join(sorted({own.method for _, estimates in found for own in estimates}))
        cuts: list[Interval] = [probability(cut) for cut, _ in found]
        if all(cut.ok for cut in cuts):
            for row, cut in zip(results.select("pf", output=state, at=at), cuts, strict=True):
                solved[state, at, row.alpha] = replace(row, **vars(cut), method=method)
    return results.amended(
        lambda row: (
            solved.get((row.output, row.coords["at"], row.alpha), row)
            if row.quantity == "pf"
            else row
        )
    )
