"""Tornado diagram analysis: the response at a low and at a high value of the variable."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy import optimize

from alphacut.common.errors import Refusal
from alphacut.methods.core import Context
from alphacut.methods.kinds.sensitivity.axis import Axis, Bars, Sweep
from alphacut.methods.search import Envelope, Values, bound, design_size
from alphacut.results import LOWER, UPPER
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

_KNOWN: dict[int, dict[object, Envelope]] = {}
"""By the identity of a variable, for as long as that lives."""


def _extremes(axis: Axis, pair: Callable[[Axis, Floats], Floats]) -> Envelope:
    """A study is checked and counted several times before it runs, and each would search anew."""
    if (identity := id(axis.variable)) not in _KNOWN:
        weakref.finalize(axis.variable, _KNOWN.pop, identity, None)
    known = _KNOWN.setdefault(identity, {})
    if (key := (pair, tuple(axis.alphas), axis.options.spread)) not in known:
        known[key] = axis.extremes(partial(pair, axis))
    return known[key]


def check(axis: Axis) -> None:
    name, spread = axis.variable.name, axis.options.spread
    advice = "use range: {percentiles: [10, 90]}"
    if spread is None:
        if not np.isfinite(ends_of(axis, axis.space.core[None])).all():
            raise Refusal(
                f"'{name}' is unbounded, so it has no minimum or maximum; {advice}", "range"
            )
    elif spread.sigmas is not None:
        room = _extremes(axis, _room_in_support)
        for end, sign in enumerate("-+"):
            if room.ends[0, end, LOWER] < -1e-9:
                combination = room.combinations[0, end, [LOWER]]
                raise Refusal(
                    f"at mean {sign} {spread.sigmas:g} std, '{name}' reaches "
                    f"{_unclipped_ends(axis, combination)[0, end]:.6g}, which its distribution "
                    f"cannot take; {advice}, or fewer sigmas",
                    "range",
                )


def _room_in_support(axis: Axis, combinations: Floats) -> Floats:
    distribution, ends = axis.distribution(combinations), _unclipped_ends(axis, combinations)
    low, high = distribution.support
    room = np.hstack([ends[:, :1] - low, high - ends[:, 1:]]) / distribution.std
    return np.minimum(room, 1e6)


def _unclipped_ends(axis: Axis, combinations: Floats) -> Floats:
    distribution, spread = axis.distribution(combinations), axis.options.spread
    scores = np.array(spread.normal_scores if spread else (-np.inf, np.inf))
    if spread and spread.sigmas is not None:
        ends = distribution.mean + scores * distribution.std
    else:
        ends = distribution.from_normal(scores)
    return np.broadcast_to(ends, (len(combinations), 2))


def ends_of(axis: Axis, combinations: Floats) -> Floats:
    """The low and the high value for each combination. Clipping mends only the last bits."""
    return np.clip(_unclipped_ends(axis, combinations), *axis.distribution(combinations).support)


def least_runs(axis: Axis) -> int:
    if axis.options.search != "auto":
        return 2 * axis.least_combinations(2)
    lines = _extremes(axis, ends_of)
    return sum(design_size(_boxes(lines, end), axis.options, axis.effort) for end in (LOWER, UPPER))


def bars(sweep: Sweep) -> Bars:
    def solve(combinations: Floats) -> Values:
        found = sweep.respond(ends_of(sweep.axis, combinations))
        return Values.of(
            np.dstack([found.values.min(axis=1), found.values.max(axis=1)]), found.doubts(1)
        )

    return _along_variable(sweep) if sweep.axis.options.search == "auto" else sweep.search(solve, 2)


def _along_variable(sweep: Sweep) -> Bars:
    """Over a box, the low value moves along a line and so does the high one.

    Searching these two lines takes far fewer runs than searching the box.
    """
    axis, lines = sweep.axis, _extremes(sweep.axis, ends_of)

    def search(context: Context, end: int) -> Envelope:
        own = replace(sweep, context=context)
        inner = own.inner(lambda values: own.at_values(values[:, 0]), ["value"], 1)
        return bound(inner, _boxes(lines, end), axis.options, context)

    low, high = sweep.context.map(search, [LOWER, UPPER])
    bars = Envelope(axis.boxes, axis.space.labels, len(sweep.outputs))
    for doubt, flags in (*low.doubts.items(), *high.doubts.items()):
        bars.mark(doubt, flags)
    # With one end missing, the other alone would look like a very short bar.
    valued = ~np.isnan(low.ends + high.ends).any(axis=-1, keepdims=True)
    on_high = high.ends * [1, -1] < low.ends * [1, -1]
    bars.ends = np.where(valued, np.where(on_high, high.ends, low.ends), np.nan)
    table: list[Floats] = []
    for level, (end, found) in product(range(len(axis.boxes)), enumerate((low, high))):
        own = valued[level] & (on_high[level] == end)
        rows, shared = np.unique(found.reached[level][own], return_inverse=True)
        bars.reached[level][own] = len(table) + shared
        extremes = lines.combinations[level, end]
        table += [_parameters(axis, end, extremes, value) for value in found.table[rows, 0]]
    bars.table = np.reshape(table, (len(table), len(bars.labels)))
    return Bars(bars)


def _boxes(lines: Envelope, end: int) -> list[Box]:
    return [Box(ends[:1], ends[1:]) for ends in lines.ends[:, end]]


def _parameters(axis: Axis, end: int, extremes: Floats, value: float) -> Floats:
    """A combination between the two `extremes` at which the low or the high value is `value`."""

    # Choices cannot be blended, so each end keeps its own.
    numbers = len(axis.space.numbers)
    if (extremes[0, numbers:] != extremes[1, numbers:]).any():
        nearer = np.abs(ends_of(axis, extremes)[:, end] - value).argmin()
        return extremes[nearer]

    def blended(share: float) -> Floats:
        same = extremes[0] == extremes[1]
        return np.where(same, extremes[:1], np.array([[1 - share, share]]) @ extremes)

    def excess(share: float) -> float:
        return float(ends_of(axis, blended(share))[0, end] - value)

    first, second = ends_of(axis, extremes)[:, end] - value
    share = float(abs(second) < abs(first))
    if first * second < 0 and min(abs(first), abs(second)) > 1e-12 * abs(value):
        share = optimize.brentq(excess, 0, 1)
    return blended(share)[0]
