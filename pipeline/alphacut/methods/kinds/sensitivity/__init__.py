"""Local fuzzy sensitivity (Javidan & Kim 2022): each output's range as one variable moves."""

from collections.abc import Sequence
from dataclasses import replace
from types import ModuleType

import numpy as np
import xarray as xr

from alphacut.common.errors import Refusal
from alphacut.common.status import Status
from alphacut.methods.core import Context, Problem, RunCount
from alphacut.methods.kinds.sensitivity import fosm, mcs, tda
from alphacut.methods.kinds.sensitivity.axis import Axis, Bars, Sweep
from alphacut.methods.kinds.sensitivity.blocks import as_blocks
from alphacut.methods.kinds.sensitivity.goal import BarGoal
from alphacut.methods.kinds.sensitivity.monotony import review, with_turns
from alphacut.methods.kinds.sensitivity.nominal import nominal_point
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.moments import require_std
from alphacut.methods.reading import Reader
from alphacut.methods.sizes import require_few_results
from alphacut.results import Doubt, Interval, Results
from alphacut.uncertainty.variables import Choice, Constant, RandomVariable, Variable

__all__ = ["Interval", "Options", "check", "count_runs", "goal", "review", "run"]

_METHODS = {"mcs": mcs, "tda": tda, "fosm": fosm}
_TOGETHER = Doubt(Status.OK, "all places of the field move together; method: mcs lets them differ")
_UNCORRELATED = Doubt(
    Status.OK, "its correlation plays no part, since one variable moves at a time"
)


def check(problem: Problem, options: Options) -> None:
    problem.require_bounded_cuts()
    outputs = options.responses(problem)
    if not (axes := _axes(problem, options)):
        raise Refusal("every variable is a constant, so there is nothing to move")
    require_few_results(problem, len(outputs), len(axes))
    runs = 1 + sum(len(choice.labels) for choice in problem.space.choices if choice.median_of)
    if options.budget.room < runs:
        raise Refusal(f"the nominal point alone takes {runs} runs", "max_runs")
    for axis in axes:
        spread = options.spread
        if (
            isinstance(axis.variable, RandomVariable)
            and spread
            and (spread.sigmas or options.method == "fosm")
        ):
            require_std(axis.variable, problem.alphas[0], "a range in sigmas, or FOSM,")
        if _method(axis) is tda:
            tda.check(axis)


def count_runs(problem: Problem, options: Options) -> RunCount:
    axes = _axes(problem, options)
    adaptive = options.adaptive and any(len(axis.boxes[0].free) for axis in axes)
    exact = not (adaptive or options.samples == "auto" or any(map(mcs.uses_curve, axes)))
    # Each variable may pass through the nominal point.
    return RunCount(
        options.budget.affordable(1 + sum(_least_runs(axis) - 1 for axis in axes)), exact
    )


def goal(problem: Problem, options: Options) -> BarGoal:
    """Only a table has a sensitivity analysis work on a surrogate."""
    return BarGoal(problem, options, _axes(problem, options))


def run(context: Context, options: Options) -> Results:
    problem, axes = context.problem, _axes(context.problem, options)
    outputs, (nominal, doubts) = options.responses(problem), nominal_point(context)
    reader = Reader(problem, outputs)
    at_rest = reader.respond(context, nominal[None])

    def sweep_along(own: Context, axis: Axis) -> Bars:
        name = axis.variable.name
        sweep = Sweep(axis, replace(own, seeds=own.seeds.branch(name)), reader, nominal)
        sweep.seen.append(
            replace(at_rest, points=at_rest.points[:, problem.space.spans[name].start])
        )
        if method := _method(axis):
            bars: Bars = method.bars(sweep)
        else:
            bars = sweep.search(
                lambda c: sweep.at_values(axis.space.realize(c, np.empty(0))[:, 0]), 1
            )
        correlated = any(name in pair[:2] for pair in problem.correlation)
        together = axis.is_field and options.method != "mcs"
        return with_turns(bars, sweep).marked(_UNCORRELATED, correlated).marked(_TOGETHER, together)

    needs = [] if options.max_runs is None else list(map(_least_runs, axes))
    found = context.map(sweep_along, axes, needs)
    blocks = as_blocks(problem, options.method, outputs, axes, found, at_rest)
    for doubt in doubts:
        blocks = [block.marked(doubt) for block in blocks]
    results = Results().with_blocks(blocks)
    inputs = {"input": np.array(list(problem.columns), dtype=object), "nominal_input": nominal}
    results.arrays = _traces(found) | {
        name: xr.Variable("input", values) for name, values in inputs.items()
    }
    labels = (
        f"{c.name} = {c.labels[int(nominal[problem.columns[c.name]])]}"
        for c in problem.variables
        if c.labels
    )
    results.attrs = {
        "range": str(options.spread or "minimum to maximum"),
        "nominal_choices": [*labels],
    }
    return results


def _axes(problem: Problem, options: Options) -> list[Axis]:
    # Every member of a choice's cut is run, whatever the search.
    every = options.model_copy(update={"search": "vertices", "evaluation": "direct"})
    variables = (_as_moved(problem.space.named[name]) for name in problem.listed)
    moving = (variable for variable in variables if not isinstance(variable, Constant))
    return [
        Axis(v, problem.alphas, every if isinstance(v, Choice) else options, problem.effort)
        for v in moving
    ]


def _as_moved(variable: Variable) -> Variable:
    """A discrete variable has nothing between its values, so its bar runs over all of them."""
    if isinstance(variable, RandomVariable) and (labels := variable.labels):
        return Choice(name=variable.name, labels=labels, memberships=(1,) * len(labels))
    return variable


def _method(axis: Axis) -> ModuleType | None:
    """A variable that is not random has one run for each combination, whatever the method."""
    by_method = mcs.uses_curve(axis) or isinstance(axis.variable, RandomVariable)
    return _METHODS[axis.options.method] if by_method else None


def _least_runs(axis: Axis) -> int:
    return int(method.least_runs(axis)) if (method := _method(axis)) else axis.least_combinations(1)


def _traces(found: Sequence[Bars]) -> dict[str, xr.Variable]:
    """Each trace for all variables, padded with NaN where one is shorter or has none."""
    stacked = {}
    for name in dict.fromkeys(name for bars in found for name in bars.traces):
        traces = {
            index: bars.traces[name] for index, bars in enumerate(found) if name in bars.traces
        }
        shape = [max(sizes) for sizes in zip(*(t.shape for t in traces.values()), strict=True)]
        values = np.full((len(found), *shape), np.nan)
        for index, trace in traces.items():
            corner = [slice(index, index + 1), *(slice(size) for size in trace.shape)]
            values[tuple(corner)] = trace.values
        stacked[name] = xr.Variable(("variable", *trace.dims), values)
    return stacked
