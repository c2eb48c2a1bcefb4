"""Tornado diagram analysis: the response at a low and at a high value of the variable."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize

from alphacut.common.errors import Refusal
from alphacut.methods.kinds.sensitivity.axis import Axis, Bars, Sweep, as_values, marks_of
from alphacut.methods.results import Bound, Interval
from alphacut.methods.search import Values, design_size, search_boxes
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box


def check(axis: Axis) -> None:
    name, spread = axis.variable.name, axis.options.spread
    advice = "use range: {percentiles: [10, 90]}"
    if spread is None:
        if not np.isfinite(_ends(axis, axis.space.core[None])).all():
            raise Refusal(
                f"'{name}' is unbounded, so it has no minimum or maximum; {advice}", "range"
            )
    elif spread.sigmas is not None:
        room = axis.extremes(partial(_room_in_support, axis))
        for side, sign in enumerate("-+"):
            least = room.interval(0, side, axis.space.labels).lower
            if least.value < -1e-9:
                combination = np.array([list(least.point.values())])
                raise Refusal(
                    f"at mean {sign} {spread.sigmas:g} std, '{name}' reaches "
                    f"{_unclipped_ends(axis, combination)[0, side]:.6g}, which its distribution "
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


def _ends(axis: Axis, combinations: Floats) -> Floats:
    """The low and the high value for each combination. Clipping mends only the last bits."""
    return np.clip(_unclipped_ends(axis, combinations), *axis.distribution(combinations).support)


def least_runs(axis: Axis) -> int:
    if axis.options.search != "auto":
        return 2 * design_size(axis.boxes, axis.options, cheap=axis.cheap)
    return sum(design_size(_boxes(cuts), axis.options, cheap=axis.cheap) for cuts in _reaches(axis))


def bars(sweep: Sweep) -> Bars:
    if sweep.axis.options.search == "auto":
        return _search_along_variable(sweep)

    def objective(combinations: Floats) -> Values:
        responses = sweep.respond(_ends(sweep.axis, combinations).ravel())
        values = responses.values.reshape(len(combinations), 2, -1)
        collapsed = responses.collapsed.reshape(values.shape).any(axis=1)
        marks = marks_of(np.isnan(values).any(axis=1), collapsed)
        return Values(values.min(axis=1), values.max(axis=1), marks)

    return sweep.search(objective, 2, sweep.axis.cheap)


def _search_along_variable(sweep: Sweep) -> Bars:
    """Over a box, the low value sweeps an interval and so does the high one. Searching these two
    lines takes far fewer runs than searching the box."""
    axis, limit = sweep.axis, sweep.limit(2)
    if limit == 0:
        return sweep.unpaid()
    reaches = _reaches(axis)
    pools = sweep.map(
        lambda cuts: search_boxes(
            lambda values: as_values(sweep.respond(values[:, 0])),
            _boxes(cuts),
            axis.options,
            sweep.seeds,
            cheap=axis.cheap,
            limit=limit,
        ),
        reaches,
    )

    def interval(output: int, level: int) -> Interval:
        found = [archive.interval(level, output, ["value"]) for archive in pools]
        joined = Interval()
        # With one end missing, the other alone would look like a very short bar.
        if not any(np.isnan(end.lower.value) for end in found):
            low = min((0, 1), key=lambda side: found[side].lower.value)
            high = max((0, 1), key=lambda side: found[side].upper.value)
            joined = Interval(
                _with_parameters(axis, low, reaches[low][level], found[low].lower),
                _with_parameters(axis, high, reaches[high][level], found[high].upper),
            )
        for end in found:
            joined = joined.marked(end.status, end.reason)
        return joined

    levels = range(len(axis.alphas))
    return Bars([[interval(output, level) for level in levels] for output in range(sweep.outputs)])


def _reaches(axis: Axis) -> list[list[Interval]]:
    """The values that the low end, and the high end, can take at each level."""
    archive = axis.extremes(partial(_ends, axis))
    levels = range(len(axis.alphas))
    return [
        [archive.interval(level, side, axis.space.labels) for level in levels] for side in (0, 1)
    ]


def _boxes(cuts: list[Interval]) -> list[Box]:
    return [Box(np.array([cut.lower.value]), np.array([cut.upper.value])) for cut in cuts]


def _with_parameters(axis: Axis, side: int, reach: Interval, bound: Bound) -> Bound:
    """Finds a combination at which this end takes the value behind the bound."""
    value = bound.point["value"]
    for end in (reach.lower, reach.upper):
        if np.isclose(value, end.value, rtol=1e-12, atol=0):
            return replace(bound, point=end.point)
    first, last = (np.array(list(end.point.values())) for end in (reach.lower, reach.upper))

    def between(share: float) -> Floats:
        return (1 - share) * first + share * last

    share = optimize.brentq(lambda s: _ends(axis, between(s)[None])[0, side] - value, 0, 1)
    return replace(bound, point=dict(zip(axis.space.labels, between(share).tolist(), strict=True)))
