"""MCS on a response curve. With one variable moving, every sample of every combination at every
level lies on one curve, so the model runs only at its knots."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.methods.kinds.sensitivity.axis import NOISE, Bars, Sweep, bar_of
from alphacut.methods.kinds.sensitivity.curve import FIRST_KNOTS, Curve
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.kinds.sensitivity.sampled import Samples
from alphacut.methods.kinds.sensitivity.statistics import moments, range_ends
from alphacut.methods.results import Bound, Interval
from alphacut.methods.search import Values, search_boxes
from alphacut.methods.search.designs import grid_over
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.variables import RandomVariable

MOST_KNOTS = 257
_MOST_EVEN_KNOTS = 65
_MOST_SAMPLES_FOR_REFINING = 4096


def first_curve(sweep: Sweep, samples: Samples) -> Curve:
    """Knots that span every sample of every combination, so that nothing is extrapolated."""
    reach = sweep.axis.extremes(samples.extremes().values)
    low = reach.interval(0, 0, sweep.axis.space.labels).lower.value
    high = reach.interval(0, 1, sweep.axis.space.labels).upper.value
    variable = sweep.axis.variable
    geometric = isinstance(variable, RandomVariable) and variable.family == "lognormal"

    def place(shares: Floats) -> Floats:
        x = low * (high / low) ** shares if geometric else (1 - shares) * low + shares * high
        return np.clip(x, low, high)

    knots = min(FIRST_KNOTS, sweep.budget or FIRST_KNOTS)
    return Curve.start(lambda shares: sweep.respond(place(shares)), knots - 1 + knots % 2)


def refined(curve: Curve, sweep: Sweep, samples: Samples) -> Curve:
    """Halves the gaps whose error can reach a bound, until none is over the tolerance.

    It looks only at the widest box and the core, so more levels in between take no more runs.
    """
    axis, most = sweep.axis, min(MOST_KNOTS, sweep.budget or MOST_KNOTS)
    probes = np.vstack([grid_over(axis.boxes[0], 9), axis.space.core])
    x = samples.thinned(_MOST_SAMPLES_FOR_REFINING).values(probes)
    while True:
        excess = np.zeros(len(curve.x) - 1)
        for output in range(sweep.outputs):
            excess = np.maximum(excess, _excess(curve, output, x, samples.options))
        excess[curve.edges.any(axis=1)] = np.inf
        wanted = (excess > 1) & curve.divisible
        # Refining only where errors show misses features of a rough curve, so keep an even floor.
        even = np.ptp(np.diff(curve.shares)) < 1e-12
        if (
            even
            and curve.rough(sweep.axis.options.tolerance)
            and 2 * len(curve.x) - 1 <= min(_MOST_EVEN_KNOTS, most)
        ):
            wanted[:] = True
        worst_first = np.argsort(-excess, kind="stable")
        gaps = worst_first[wanted[worst_first]][: most - len(curve.x)]
        if len(gaps) == 0:
            return curve
        curve = curve.split(np.sort(gaps))


def _excess(curve: Curve, output: int, x: Floats, options: Options) -> Floats:
    """Each gap's error over the allowed one; 0 where it cannot reach a bound."""
    ends = range_ends(curve.at(x, output)[0][..., None], options).reshape(2, -1)
    if np.isnan(ends).all():
        return np.zeros(len(curve.x) - 1)
    least, greatest = np.fmin.reduce(ends, axis=1), np.fmax.reduce(ends, axis=1)
    values, errors = curve.values[:, output], curve.errors[:, output]
    bottom = np.minimum(values[:-1], values[1:]) - errors
    top = np.maximum(values[:-1], values[1:]) + errors
    spread, allowed = options.spread, _allowed(least[0], greatest[1], options)
    if spread is None:
        matters: Flags = (bottom <= greatest[0]) | (top >= least[1])
    elif spread.percentiles:
        matters = ((bottom[:, None] <= greatest) & (top[:, None] >= least)).any(axis=1)
    else:
        matters, allowed = ~curve.blind[:, output], allowed / (1 + spread.normal_scores[1])
    # The margin covers the difference between the probes' width and the final one.
    return np.where(matters, errors / (0.95 * allowed), 0)


def _allowed(lower: float, upper: float, options: Options) -> float:
    """A variable without any effect has a width of 0, which no tolerance could be met against."""
    return max(options.tolerance * (upper - lower), NOISE * max(abs(lower), abs(upper)), 1e-300)


def curve_bars(curve: Curve, sweep: Sweep, samples: Samples) -> Bars:
    axis, bars, errors = sweep.axis, [], []
    for output in range(sweep.outputs):
        objective: Callable[[Floats], Values] = partial(
            samples.ranges, partial(_as_runs, curve, output)
        )
        archive = search_boxes(
            objective, axis.boxes, axis.options, sweep.seeds, cheap=samples.few, rough=True
        )
        bar = bar_of(archive, axis, 0)
        allowed = _allowed(bar[0].lower.value, bar[0].upper.value, samples.options)
        errors.append([_curve_errors(curve, output, samples, interval) for interval in bar])
        bars.append(
            [_with_errors(i, e, allowed, curve) for i, e in zip(bar, errors[-1], strict=True)]
        )
    return Bars(
        bars,
        {
            "curve_x": xr.Variable("knot", curve.x),
            "curve": xr.Variable(("knot", "output"), curve.values),
            "curve_collapsed": xr.Variable("knot", curve.collapsed.any(axis=1).astype(float)),
            "curve_error": xr.Variable(("output", "alpha", "bound"), errors),
        },
    )


def _as_runs(curve: Curve, output: int, x: Floats) -> tuple[Floats, Flags]:
    values, collapsed, _ = curve.at(x, output)
    return values[:, None], collapsed[:, None]


def _curve_errors(curve: Curve, output: int, samples: Samples, interval: Interval) -> list[float]:
    """How far each bound moves when every sample is off by its gap's whole error."""
    found, spread = [], samples.options.spread
    for side, bound in enumerate((interval.lower, interval.upper)):
        if np.isnan(bound.value):
            found.append(np.nan)
            continue
        values, _, errors = curve.at(samples.values(np.array([list(bound.point.values())])), output)
        if spread and spread.sigmas is not None:
            mean_square = moments(errors[..., None] ** 2)[0].item()
            found.append(errors.mean() + spread.sigmas * mean_square**0.5)
        else:
            shifted = np.vstack([values - errors, values + errors])[..., None]
            found.append(np.abs(range_ends(shifted, samples.options)[side] - bound.value).max())
    return found


def _with_errors(interval: Interval, errors: list[float], allowed: float, curve: Curve) -> Interval:
    def widened(bound: Bound, error: float) -> Bound:
        return replace(bound, error=float(np.nan_to_num(bound.error) + error))

    interval = replace(
        interval, lower=widened(interval.lower, errors[0]), upper=widened(interval.upper, errors[1])
    )
    if len(curve.x) >= FIRST_KNOTS and not any(error > allowed for error in errors):
        return interval
    return interval.marked(
        Status.UNCONVERGED,
        f"the response curve did not reach its tolerance in {len(curve.x)} runs",
    )
