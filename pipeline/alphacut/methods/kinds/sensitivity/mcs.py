"""Monte Carlo ranges, from runs of every sample or from a response curve."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.methods.core import normal_points
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.kinds.sensitivity.axis import Axis, Bars, Sweep
from alphacut.methods.kinds.sensitivity.convergence import LEAST_SAMPLES, MOST_SAMPLES, converge
from alphacut.methods.kinds.sensitivity.curve import FIRST_KNOTS
from alphacut.methods.kinds.sensitivity.curve_bars import curve_bars, first_curve, refined
from alphacut.methods.kinds.sensitivity.statistics import Samples
from alphacut.methods.search import Envelope
from alphacut.results import CAPPED, Doubt
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import RandomVariable

_RUNS_OF_A_HARD_CURVE = 64
_LEAST_RUNS = 4
_NOT_CONVERGED = Doubt(Status.UNCONVERGED, "the mean had not converged at the last sample")


def uses_curve(axis: Axis) -> bool:
    if axis.is_field:
        return False
    if axis.options.evaluation == "auto" and axis.options.method == "mcs":
        return axis.effort == FRUGAL and _direct_runs(axis) > _RUNS_OF_A_HARD_CURVE
    moves = axis.variable.kind != "fuzzy" or len(axis.boxes[0].free) > 0
    return axis.options.evaluation == "curve" and moves


def least_runs(axis: Axis) -> int:
    return FIRST_KNOTS if uses_curve(axis) else _direct_runs(axis)


def _direct_runs(axis: Axis) -> int:
    samples = axis.options.samples if isinstance(axis.variable, RandomVariable) else 1
    count = LEAST_SAMPLES if samples == "auto" else samples
    return count * axis.least_combinations(count)


def bars(sweep: Sweep) -> Bars:
    axis, options, budget = sweep.axis, sweep.axis.options, sweep.context.budget
    samples = Samples(axis, np.zeros(1), options.model_copy(update={"range": "minmax"}))
    if isinstance(axis.variable, RandomVariable):
        count = MOST_SAMPLES if options.samples == "auto" else options.samples
        normals = normal_points(options.sampler, count, axis.space.dimensions, sweep.context.seeds)
        samples = Samples(axis, normals if axis.is_field else normals[:, 0], options)
    if budget.room < _LEAST_RUNS:
        return Bars(Envelope(axis.boxes, axis.space.labels, len(sweep.outputs))).marked(CAPPED)
    auto = options.samples == "auto" and len(samples) > 1

    if uses_curve(axis):
        curve = refined(
            first_curve(sweep, samples), sweep, samples.first(LEAST_SAMPLES) if auto else samples
        )
        respond: Callable[[Floats], Floats] = curve.responses
        most = len(samples)

        def bars_of(own: Samples) -> Bars:
            return curve_bars(refined(curve, sweep, own), sweep, own)
    else:
        respond, most = lambda x: sweep.respond(x).values, budget.affordable(len(samples), 2)

        def bars_of(own: Samples) -> Bars:
            affordable = own.first(budget.affordable(len(own)))
            solve = partial(affordable.ranges, sweep.respond, len(sweep.outputs))
            found = sweep.search(solve, len(affordable))
            return found.marked(CAPPED, len(affordable) < len(own))

    if not auto:
        return bars_of(samples)
    count, reached, traces = converge(respond, samples.values(axis.space.core[None])[0, :most])
    found = bars_of(samples.first(count)).marked(_NOT_CONVERGED, not reached)
    return replace(found, traces=found.traces | traces | {"samples": xr.Variable((), float(count))})
