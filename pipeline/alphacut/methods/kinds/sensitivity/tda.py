"""Tornado diagram analysis: the response at a low and at a high value of the variable."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize

from alphacut.common.errors import Refusal
from alphacut.methods.core import Context
from alphacut.methods.kinds.sensitivity.axis import Axis, Bars, Sweep
from alphacut.methods.search import Envelope, Inner, Values, bound, design_size
from alphacut.results import LOWER, UPPER, Interval
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box


def check(axis: Axis) -> None:
    name, spread = axis.variable.name, axis.options.spread
    advice = "use range: {percentiles: [10, 90]}"
    if spread is None:
        if not np.isfinite(ends_of(axis, axis.space.core[None])).all():
            raise Refusal(
                f"'{name}' is unbounded, so it has no minimum or maximum; {advice}", "range"
            )
    elif spread.sigmas is not None:
        room = axis.extremes(partial(_room_in_support, axis))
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
    lines = axis.extremes(partial(ends_of, axis))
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
    axis, lines = sweep.axis, sweep.axis.extremes(partial(ends_of, sweep.axis))

    def search(context: Context, end: int) -> Envelope:
        own = replace(sweep, context=context)
        inner = Inner(lambda values: own.at_values(values[:, 0]), ["value"], len(sweep.outputs))
        return bound(inner, _boxes(lines, end), axis.options, context)

    envelopes = sweep.context.map(search, [LOWER, UPPER])

    def cut(output: int, level: int) -> Interval:
        found = [envelope.interval(level, output) for envelope in envelopes]
        missing = Interval().marked(*found[0].doubts, *found[1].doubts)
        # With one end missing, the other alone would look like a very short bar.
        if np.isnan([own.ends for own in found]).any():
            return missing
        low, high = int(found[1].lower < found[0].lower), int(found[1].upper > found[0].upper)
        first, second = (
            _parameters(
                axis, line, lines.combinations[level, line], found[line].points[end]["value"]
            )
            for end, line in enumerate((low, high))
        )
        return replace(
            missing, lower=found[low].lower, upper=found[high].upper, points=(first, second)
        )

    return Bars(
        [[cut(k, level) for level in range(len(axis.alphas))] for k in range(len(sweep.outputs))]
    )


def _boxes(lines: Envelope, end: int) -> list[Box]:
    return [Box(ends[:1], ends[1:]) for ends in lines.ends[:, end]]


def _parameters(axis: Axis, end: int, extremes: Floats, value: float) -> dict[str, float]:
    """A combination between the two `extremes` at which the low or the high value is `value`."""

    # Choices cannot be blended, so each end keeps its own.
    numbers = len(axis.space.numbers)
    if (extremes[0, numbers:] != extremes[1, numbers:]).any():
        nearer = np.abs(ends_of(axis, extremes)[:, end] - value).argmin()
        return dict(zip(axis.space.labels, extremes[nearer].tolist(), strict=True))

    def blended(share: float) -> Floats:
        same = extremes[0] == extremes[1]
        return np.where(same, extremes[:1], np.array([[1 - share, share]]) @ extremes)

    def excess(share: float) -> float:
        return float(ends_of(axis, blended(share))[0, end] - value)

    share = float(abs(excess(1)) < abs(excess(0)))
    if excess(0) * excess(1) < 0 and not np.isclose(
        excess(share), 0, rtol=0, atol=1e-12 * abs(value)
    ):
        share = optimize.brentq(excess, 0, 1)
    return dict(zip(axis.space.labels, blended(share)[0].tolist(), strict=True))
