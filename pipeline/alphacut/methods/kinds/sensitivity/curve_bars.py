"""MCS on a response curve, which is our own.

With one variable moving, every sample of every combination at every level lies on one curve, so the
model runs only at its knots.
"""

from functools import partial

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.methods.core import Effort, Responses
from alphacut.methods.kinds.sensitivity.axis import NOISE, Bars, Sweep
from alphacut.methods.kinds.sensitivity.curve import FIRST_KNOTS, Curve
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.kinds.sensitivity.statistics import Samples, moments, range_ends
from alphacut.methods.search import Inner, bound
from alphacut.methods.search.designs import grid_over
from alphacut.results import CAPPED, LOWER, UPPER, Doubt, Interval
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.variables import RandomVariable

_MOST_KNOTS, _MOST_EVEN_KNOTS = 257, 65
_MOST_SAMPLES_FOR_REFINING = 4096
_EFFORT: Effort = 1e5


def first_curve(sweep: Sweep, samples: Samples) -> Curve:
    """Knots that span every sample of every combination, so that nothing is extrapolated."""
    span = sweep.axis.extremes(samples.thinned(2).values).ends[0]
    low, high = span[0, LOWER], span[1, UPPER]
    variable = sweep.axis.variable
    geometric = isinstance(variable, RandomVariable) and variable.family == "lognormal" and low > 0

    def place(shares: Floats) -> Floats:
        x = low * (high / low) ** shares if geometric else (1 - shares) * low + shares * high
        return np.clip(x, low, high)

    knots = sweep.context.budget.affordable(FIRST_KNOTS)
    return Curve.start(lambda shares: sweep.respond(place(shares)), knots - 1 + knots % 2)


def refined(curve: Curve, sweep: Sweep, samples: Samples) -> Curve:
    """Halves the gaps whose error can reach a bound, until none is over the tolerance.

    It looks only at the widest box and the core, so more levels in between take no more runs.
    """
    axis, most = sweep.axis, int(min(_MOST_KNOTS, len(curve.x) + sweep.context.budget.room))
    probes = np.vstack([grid_over(axis.boxes[0], 9), axis.space.core])
    x = samples.thinned(min(len(samples), _MOST_SAMPLES_FOR_REFINING)).values(probes)
    while True:
        excess = np.zeros(len(curve.x) - 1)
        for output in range(len(sweep.outputs)):
            excess = np.maximum(excess, _excess(curve, output, x, samples.options))
        excess[curve.edges.any(axis=1)] = np.inf
        wanted = (excess > 1) & curve.divisible
        # Refining only where errors show misses features of a rough curve, so keep an even floor.
        even = np.ptp(np.diff(curve.shares)) < 1e-12
        doubles = even and 2 * len(curve.x) - 1 <= min(_MOST_EVEN_KNOTS, most)
        wanted |= doubles and curve.rough(axis.options.tolerance)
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
    context = sweep.context.standing_in(sweep.context.evaluator, _EFFORT)
    rough = Doubt(
        Status.UNCONVERGED, f"the response curve did not reach its tolerance in {len(curve.x)} runs"
    )
    doubts = [rough, CAPPED] if sweep.context.budget.room < 2 else [rough]
    for output in range(len(sweep.outputs)):
        solve = partial(samples.ranges, partial(_as_runs, curve, output))
        cuts = bound(
            Inner(solve, axis.space.labels, 1, len(samples)), axis.boxes, axis.options, context
        ).cuts()
        allowed = _allowed(*cuts[0].ends, samples.options)
        errors.append([_curve_errors(curve, output, samples, cut) for cut in cuts])
        bars.append(
            [
                cut.with_more_error(*own).marked(
                    *doubts, when=len(curve.x) < FIRST_KNOTS or np.fmax.reduce(own) > allowed
                )
                for cut, own in zip(cuts, errors[-1], strict=True)
            ]
        )
    traces = {
        "curve_x": xr.Variable("knot", curve.x),
        "curve": xr.Variable(("knot", "output"), curve.values),
        "curve_collapsed": xr.Variable("knot", curve.collapsed.any(axis=1).astype(float)),
        "curve_error": xr.Variable(("output", "alpha", "bound"), errors),
    }
    return Bars(bars, traces)


def _as_runs(curve: Curve, output: int, x: Floats) -> Responses:
    values, collapsed, _ = curve.at(x, output)
    return Responses(x, values[..., None], collapsed[..., None])


def _curve_errors(curve: Curve, output: int, samples: Samples, cut: Interval) -> list[float]:
    """How far each bound moves when every sample is off by its gap's whole error."""
    found, spread = [np.nan, np.nan], samples.options.spread
    for end in np.flatnonzero(~np.isnan(cut.ends)):
        values, _, errors = curve.at(
            samples.values(np.array([[*cut.points[end].values()]])), output
        )
        if spread and spread.sigmas is not None:
            found[end] = (
                errors.mean() + spread.sigmas * moments(errors[..., None] ** 2)[0].item() ** 0.5
            )
        else:
            shifted = np.vstack([values - errors, values + errors])[..., None]
            found[end] = np.abs(range_ends(shifted, samples.options)[end] - cut.ends[end]).max()
    return found
