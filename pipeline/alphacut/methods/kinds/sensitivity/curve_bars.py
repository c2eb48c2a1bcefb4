"""MCS on a response curve, which is our own.

With one variable moving, every sample of every combination at every level lies on one curve, so the
model runs only at its knots.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.methods.core import Effort
from alphacut.methods.kinds.sensitivity.axis import NOISE, Bars, Sweep
from alphacut.methods.kinds.sensitivity.curve import FIRST_KNOTS, Curve
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.kinds.sensitivity.statistics import (
    VALUES_AT_ONCE,
    Samples,
    moments,
    range_ends,
    sampled_range,
)
from alphacut.methods.search import Envelope, Values, bound
from alphacut.methods.search.designs import grid_over
from alphacut.results import CAPPED, LOWER, UPPER, Doubt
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
    probes = np.vstack([grid_over(axis.boxes[0], 5 if sweep.many else 9), axis.space.core])
    x = samples.thinned(min(len(samples), _MOST_SAMPLES_FOR_REFINING)).values(probes)
    while True:
        excess, own = np.zeros(len(curve.x) - 1), _deciding(curve, x, samples.options)
        for outputs in _slices(len(sweep.outputs), VALUES_AT_ONCE // own.size):
            excess = np.maximum(excess, _excess(curve, outputs, own, samples.options))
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


def _slices(count: int, size: int) -> list[slice]:
    return [slice(start, start + max(size, 1)) for start in range(0, count, max(size, 1))]


def _deciding(curve: Curve, x: Floats, options: Options) -> Floats:
    """Those of the samples on which the ranges depend."""
    return curve.outermost(x) if options.spread is None else x


def _excess(curve: Curve, outputs: slice, x: Floats, options: Options) -> Floats:
    """Each gap's error over the allowed one; 0 where it cannot reach a bound."""
    ends = range_ends(curve.at(x, outputs).values, options)
    least, greatest = np.fmin.reduce(ends, axis=1), np.fmax.reduce(ends, axis=1)
    values, errors = curve.values[:, outputs], curve.errors[:, outputs]
    bottom = np.minimum(values[:-1], values[1:]) - errors
    top = np.maximum(values[:-1], values[1:]) + errors
    spread, allowed = options.spread, _allowed(least[0], greatest[1], options)
    if spread is None:
        matters: Flags = (bottom <= greatest[0]) | (top >= least[1])
    elif spread.percentiles:
        matters = ((bottom[:, None] <= greatest) & (top[:, None] >= least)).any(axis=1)
    else:
        matters, allowed = ~curve.blind[:, outputs], allowed / (1 + spread.normal_scores[1])
    # The margin covers the difference between the probes' width and the final one.
    return np.where(matters & ~np.isnan(allowed), errors / (0.95 * allowed), 0).max(axis=1)


def _allowed(lower: Floats, upper: Floats, options: Options) -> Floats:
    """A variable without any effect has a width of 0, which no tolerance could be met against."""
    noise = NOISE * np.maximum(np.abs(lower), np.abs(upper))
    return np.maximum(options.tolerance * (upper - lower), noise).clip(1e-300)


def curve_bars(curve: Curve, sweep: Sweep, samples: Samples) -> Bars:
    axis, count = sweep.axis, len(sweep.outputs)
    context = sweep.context.standing_in(sweep.context.evaluator, _EFFORT)

    def search(outputs: slice) -> Envelope:
        def solve(combinations: Floats) -> Values:
            x = _deciding(curve, samples.values(combinations), samples.options)
            size = VALUES_AT_ONCE // (x.shape[1] * len(range(count)[outputs]))
            parts = (curve.at(x[rows], outputs) for rows in _slices(len(x), size))
            return Values.joined(sampled_range(part, samples.options) for part in parts)

        inner = sweep.inner(solve, axis.space.labels, len(samples))
        inner = inner if sweep.many else replace(inner, quantities=1)
        return bound(inner, axis.boxes, axis.options, context)

    bars = Envelope.beside([*map(search, _slices(count, count if sweep.many else 1))])
    errors = _curve_errors(curve, samples, bars)
    bars.errors = errors + np.nan_to_num(bars.errors, posinf=np.inf)
    allowed = _allowed(bars.ends[0, :, LOWER], bars.ends[0, :, UPPER], samples.options)
    short = (np.fmax.reduce(errors, axis=-1) > allowed) | (len(curve.x) < FIRST_KNOTS)
    cause = f"the response curve did not reach its tolerance in {len(curve.x)} runs"
    bars.mark(Doubt(Status.UNCONVERGED, cause), short)
    bars.mark(CAPPED, short & (sweep.context.budget.room < 2))
    traces = {
        "curve_x": xr.Variable("knot", curve.x),
        "curve": xr.Variable(("knot", "output"), curve.values),
        "curve_collapsed": xr.Variable("knot", curve.collapsed.any(axis=1).astype(float)),
        "curve_error": xr.Variable(("output", "alpha", "bound"), errors.swapaxes(0, 1)),
    }
    return Bars(bars, traces)


def _curve_errors(curve: Curve, samples: Samples, bars: Envelope) -> Floats:
    """How far each bound moves when every sample is off by its gap's whole error."""
    found, options = np.full(bars.ends.shape, np.nan), samples.options
    table, reached = bars.reaching()
    for row, combination in enumerate(table):
        _, outputs, ends = cells = np.nonzero(reached == row)
        own, shared = np.unique(outputs, return_inverse=True)
        x = _deciding(curve, samples.values(combination[None]), options)
        errors = curve.errors[:, own][curve.gaps(x)]
        if options.spread and options.spread.sigmas is not None:
            sizes = errors.mean(axis=1) + options.spread.sigmas * moments(errors**2)[0] ** 0.5
            found[cells] = sizes[0, shared]
        else:
            values = curve.of(own).responses(x)
            shifted = range_ends(np.vstack([values - errors, values + errors]), options)
            found[cells] = np.abs(shifted[ends, :, shared] - bars.ends[cells][:, None]).max(axis=1)
    return found
