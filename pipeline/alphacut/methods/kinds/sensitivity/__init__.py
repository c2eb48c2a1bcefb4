"""Local fuzzy sensitivity (Javidan & Kim 2022): each output's range as one variable moves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from alphacut.common.errors import Refusal
from alphacut.common.status import Status
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.kinds import RunCount
from alphacut.methods.core.nominal import nominal_point
from alphacut.methods.core.problem import Problem, Responses
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.kinds.sensitivity import fosm, mcs, tda
from alphacut.methods.kinds.sensitivity.axis import Axis, Bars, Sweep, as_values
from alphacut.methods.kinds.sensitivity.monotony import reason_for, review, turns
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.results import Interval, Result, to_dataset
from alphacut.methods.search import Values, design_size
from alphacut.methods.search.archive import COLLAPSE, NO_VALUE
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Choice, Constant, RandomVariable, Variable

__all__ = ["Options", "check", "estimate", "review", "run"]

_METHODS = {"mcs": mcs, "tda": tda, "fosm": fosm}
_UNCORRELATED = "its correlation plays no part, since one variable moves at a time"


def check(problem: Problem, options: Options) -> None:
    problem.require_bounded_cuts()
    problem.select_outputs(options.outputs)
    axes = _axes(problem, options)
    if not axes:
        raise Refusal("every variable is a constant, so there is nothing to move")
    if options.max_runs is not None and options.max_runs < _nominal_runs(problem):
        raise Refusal(f"the nominal point alone takes {_nominal_runs(problem)} runs", "max_runs")
    for axis in axes:
        if options.method == "tda" and isinstance(axis.variable, RandomVariable):
            tda.check(axis)


def estimate(problem: Problem, options: Options) -> RunCount:
    axes = _axes(problem, options)
    curves = options.method == "mcs" and any(map(mcs.uses_curve, axes))
    adaptive = options.adaptive and any(len(a.boxes[0].free) for a in axes)
    # Each variable may pass through the nominal point.
    runs = 1 + sum(_least_runs(axis) - 1 for axis in axes)
    exact = not (curves or adaptive or options.samples == "auto")
    return RunCount(min(runs, options.max_runs or runs), exact)


def run(problem: Problem, options: Options, evaluator: Evaluator, seeds: Seeds) -> xr.Dataset:
    outputs, axes = problem.select_outputs(options.outputs), _axes(problem, options)
    nominal, doubt = nominal_point(problem, evaluator)
    at_rest = problem.respond(evaluator, outputs, nominal[None])

    def sweep_along(task: tuple[Axis, int | None]) -> Bars:
        axis, budget = task
        name = axis.variable.name
        column = problem.columns[name]
        seen = [replace(at_rest, points=at_rest.points[:, column])]

        def respond(values: Floats) -> Responses:
            points = np.tile(nominal, (len(values), 1))
            points[:, column] = values
            found = problem.respond(evaluator, outputs, points)
            found = replace(found, points=found.points[:, column].copy())
            if options.method != "mcs":
                seen.append(found)
            return found

        bars = _bars(Sweep(axis, respond, evaluator.map, len(outputs), seeds.branch(name), budget))
        if options.method != "mcs" and not isinstance(axis.variable, Choice):
            if evaluator.cheap and budget is None and isinstance(axis.variable, RandomVariable):
                respond(axis.variable.distribution().from_normal(np.linspace(-3, 3, 257)))
            bars = bars.marked(Status.OK, reason_for(name), turns(_joined(seen)))
        if any(name in pair[:2] for pair in problem.correlation):
            bars = bars.marked(Status.OK, _UNCORRELATED)
        return bars.marked(Status.INCOMPLETE, doubt) if doubt else bars

    found = evaluator.map(sweep_along, zip(axes, _budgets(problem, options, axes), strict=True))
    results = []
    for index, output in enumerate(outputs):
        row = Result("nominal", _nominal(at_rest, index, doubt), output, method=options.method)
        row = replace(row, unit=problem.unit(output))
        results += [
            replace(
                row, quantity="interval", interval=cut, variable=axis.variable.name, alpha=alpha
            )
            for axis, bars in zip(axes, found, strict=True)
            for alpha, cut in zip(problem.alphas, bars.intervals[index], strict=True)
        ]
        results.append(row)
    dataset = to_dataset(problem, results).assign(_traces(found))
    dataset = dataset.assign_coords(input=np.array(list(problem.columns), dtype=object))
    dataset["nominal_input"] = ("input", nominal)
    dataset.attrs["range"] = str(options.spread or "minimum to maximum")
    dataset.attrs["nominal_choices"] = [
        f"{choice.name} = {choice.labels[int(nominal[problem.columns[choice.name]])]}"
        for choice in problem.space.choices
    ]
    return dataset


def _axes(problem: Problem, options: Options) -> list[Axis]:
    variables = (problem.variables[problem.columns[name]] for name in problem.listed)
    moving = (variable for variable in variables if not isinstance(variable, Constant))
    return [
        Axis(variable, problem.alphas, _for(variable, options), problem.cheap)
        for variable in moving
    ]


def _for(variable: Variable, options: Options) -> Options:
    """Every choice of a cut is run, whatever the search."""
    if isinstance(variable, Choice):
        return options.model_copy(update={"search": "vertices", "evaluation": "direct"})
    return options


def _by_method(axis: Axis) -> bool:
    """A variable that is not random has one run for each combination, whatever the method."""
    on_curve = axis.options.method == "mcs" and mcs.uses_curve(axis)
    return on_curve or isinstance(axis.variable, RandomVariable)


def _least_runs(axis: Axis) -> int:
    if _by_method(axis):
        return int(_METHODS[axis.options.method].least_runs(axis))
    return design_size(axis.boxes, axis.options, cheap=axis.cheap)


def _bars(sweep: Sweep) -> Bars:
    if _by_method(sweep.axis):
        return _METHODS[sweep.axis.options.method].bars(sweep)

    def objective(combinations: Floats) -> Values:
        return as_values(sweep.respond(sweep.axis.space.realize(combinations, np.empty(0))[:, 0]))

    return sweep.search(objective, 1, sweep.axis.cheap)


def _nominal_runs(problem: Problem) -> int:
    return 1 + sum(len(choice.labels) for choice in problem.space.choices if choice.median_of)


def _budgets(problem: Problem, options: Options, axes: Sequence[Axis]) -> Sequence[int | None]:
    """Shared out beforehand, in proportion to need, so that timing decides nothing."""
    if options.max_runs is None:
        return [None] * len(axes)
    needs, spare = list(map(_least_runs, axes)), options.max_runs - _nominal_runs(problem)
    return [spare * need // sum(needs) for need in needs]


def _joined(parts: Sequence[Responses]) -> Responses:
    fields = ("points", "values", "collapsed")
    return Responses(*(np.concatenate([getattr(part, f) for part in parts]) for f in fields))


def _nominal(at_rest: Responses, output: int, doubt: str | None) -> Interval:
    interval = Interval.crisp(float(at_rest.values[0, output]))
    if at_rest.collapsed[0, output]:
        interval = interval.marked(*COLLAPSE)
    if np.isnan(interval.lower.value):
        interval = interval.marked(*NO_VALUE)
    return interval.marked(Status.INCOMPLETE, doubt) if doubt else interval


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
