"""Monte Carlo ranges, from runs of every sample or from a response curve."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.methods.core.sampling import normal_points
from alphacut.methods.kinds.sensitivity.axis import Axis, Bars, Sweep
from alphacut.methods.kinds.sensitivity.convergence import (
    LEAST_SAMPLES,
    MOST_SAMPLES,
    Convergence,
    converge,
)
from alphacut.methods.kinds.sensitivity.curve import FIRST_KNOTS
from alphacut.methods.kinds.sensitivity.curve_bars import curve_bars, first_curve, refined
from alphacut.methods.kinds.sensitivity.sampled import FEW_SAMPLES, Samples
from alphacut.methods.search import design_size
from alphacut.methods.search.archive import CAPPED
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.variables import RandomVariable

_RUNS_OF_A_HARD_CURVE = 64
_NOT_CONVERGED = (Status.UNCONVERGED, "the mean had not converged at the last sample")


def uses_curve(axis: Axis) -> bool:
    if axis.options.evaluation == "auto":
        return not axis.cheap and _direct_runs(axis) > _RUNS_OF_A_HARD_CURVE
    moves = axis.variable.kind != "fuzzy" or len(axis.boxes[0].free) > 0
    return axis.options.evaluation == "curve" and moves


def least_runs(axis: Axis) -> int:
    return FIRST_KNOTS if uses_curve(axis) else _direct_runs(axis)


def _direct_runs(axis: Axis) -> int:
    samples = axis.options.samples if isinstance(axis.variable, RandomVariable) else 1
    count = LEAST_SAMPLES if samples == "auto" else samples
    return count * design_size(axis.boxes, axis.options, cheap=axis.cheap and count <= FEW_SAMPLES)


def bars(sweep: Sweep) -> Bars:
    axis, options = sweep.axis, sweep.axis.options
    if isinstance(axis.variable, RandomVariable):
        count = MOST_SAMPLES if options.samples == "auto" else options.samples
        samples = Samples(
            axis, normal_points(options.sampler, count, 1, sweep.seeds)[:, 0], options
        )
    else:
        samples = Samples(axis, np.zeros(1), options.model_copy(update={"range": "minmax"}))
    if sweep.budget is not None and sweep.budget < 4:
        return sweep.unpaid()
    method = _on_curve if uses_curve(axis) else _direct
    return method(sweep, samples, options.samples == "auto" and samples.count > 1)


def _on_curve(sweep: Sweep, samples: Samples, auto: bool) -> Bars:
    curve = first_curve(sweep, samples)
    if not auto:
        return curve_bars(refined(curve, sweep, samples), sweep, samples)
    curve = refined(curve, sweep, samples.first(LEAST_SAMPLES))
    x = samples.values(sweep.axis.space.core[None])[0]
    values = np.column_stack([curve.at(x, output)[0] for output in range(sweep.outputs)])
    test = converge(lambda count: values[:count], samples.count)
    samples = samples.first(test.samples)
    return _with_test(curve_bars(refined(curve, sweep, samples), sweep, samples), test)


def _direct(sweep: Sweep, samples: Samples, auto: bool) -> Bars:
    if not auto:
        affordable = samples.first(sweep.budget or samples.count)
        objective = partial(affordable.ranges, partial(_run, sweep))
        found = sweep.search(
            objective, affordable.count, sweep.axis.cheap and samples.few, rough=True
        )
        return found if affordable.count == samples.count else found.marked(*CAPPED)
    x = samples.values(sweep.axis.space.core[None])[0]
    known = [np.empty((0, sweep.outputs))]

    def responses_of_first(count: int) -> Floats:
        known.append(sweep.respond(x[sum(map(len, known)) : count]).values)
        return np.vstack(known)

    test = converge(responses_of_first, min(samples.count, sweep.limit(2) or samples.count))
    if sweep.budget is not None:
        sweep = replace(sweep, budget=sweep.budget - sum(map(len, known)))
    return _with_test(_direct(sweep, samples.first(test.samples), auto=False), test)


def _run(sweep: Sweep, x: Floats) -> tuple[Floats, Flags]:
    responses = sweep.respond(x)
    return responses.values, responses.collapsed


def _with_test(found: Bars, test: Convergence) -> Bars:
    traces = found.traces | test.traces | {"samples": xr.Variable((), float(test.samples))}
    found = Bars(found.intervals, traces)
    return found if test.reached else found.marked(*_NOT_CONVERGED)
