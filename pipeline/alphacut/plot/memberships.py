"""Membership functions: the bounds of a result against α."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from alphacut.plot.canvas import DASHES, HUES, Canvas
from alphacut.plot.choosing import Label, Series, choose_output, choose_series
from alphacut.plot.labels import FAILURE, MEMBERSHIP, axis_label
from alphacut.results import Result
from alphacut.results.ranking import bars_of, ranked
from alphacut.results.stored import StoredAnalysis, one_of

_MOST_DOTS = 11
_SMALL = ("pf", "pf_lifetime", "pf_mce", "annual_rate", "annual_loss")
"""These may span orders of magnitude."""


def membership(
    tree: xr.DataTree,
    analysis: str,
    *others: str,
    quantity: str | None = None,
    output: str | None = None,
    variable: str | None = None,
    over: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The membership function of a result, such as `beta`, `pf`, `mean` or `interval`.

    Further analyses are drawn over the first. A quantity that has a value for each variable shows
    `variable`, or else the leading variables. Straight lines join the levels that were worked out.
    `over` picks one value of an analysis that sweeps.
    """
    series = choose_series(
        tree, (analysis, *others), quantity, _fits, "a membership function", over
    )
    output, first = choose_output(series, output), series[0]
    shapes = _shapes(series, output, variable)
    cuts = [cut for shape in shapes.values() for cut in shape]
    ends = np.array([(cut.lower, cut.upper) for cut in cuts])
    line, meaning = _reference(first, output)
    positive = ends[ends > 0]
    log = first.quantity in _SMALL and positive.size > 0 and positive.max() > 20 * positive.min()

    # A catalogue has no design between two of its entries.
    joined = all(cut.label is None for cut in first.analysis.results("design"))

    canvas = Canvas(ax)
    whiskers = (
        [] if log else [x for c in cuts for x in (c.lower - c.errors[0], c.upper + c.errors[1])]
    )
    if first.quantity in _SMALL:
        # An error may exceed its bound, but no probability or rate is negative.
        whiskers = [max(x, 0) for x in whiskers]
    canvas.span_x([*ends.flat, *whiskers, line], log=log)
    for index, (label, shape) in enumerate(shapes.items()):
        draw_membership(canvas, shape, label, index, filled=len(shapes) == 1, joined=joined)
    if len(shapes) == 1 and len({*ends.flat}) == 1 and np.isfinite(ends).all():
        # A dot or an upright line is hard to read off its axis.
        canvas.note(f"both bounds are {ends[0, 0]:.4g}")
    if meaning:
        canvas.rule(line, meaning, "--")
    if np.isnan(ends).all():
        canvas.say(f"no value ({cuts[0].status})")
    unit = cuts[0].unit if len({cut.unit for cut in cuts}) == 1 else ""
    return canvas.finish(axis_label([first.quantity], output, unit), MEMBERSHIP)


def _fits(analysis: StoredAnalysis, quantity: str) -> bool:
    dimensions = analysis.dimensions(quantity)
    return "alpha" in dimensions and "at" not in dimensions


def _reference(series: Series, output: str | None) -> tuple[float, str]:
    target = series.analysis.target(output)
    if (
        series.quantity.startswith("beta")
        and series.quantity != "beta_difference"
        and target is not None
    ):
        return target, f"target, {target:g}"
    if series.quantity == "range" and "pf" in series.analysis.quantities:
        return 0, FAILURE
    return np.nan, ""


def _shapes(
    series: Sequence[Series], output: str | None, variable: str | None
) -> dict[str, list[Result]]:
    first = series[0]
    bars = bars_of(first.analysis, first.quantity, output)
    if not bars and variable is None:
        return {one.label: one.analysis.cuts(one.quantity, output) for one in series}
    order = ranked(bars, by="width" if first.quantity == "interval" else "size")
    shapes = {}
    for name in [variable] if variable else order[: max(1, len(HUES) // len(series))]:
        for one in series:
            known = one.analysis.variables(one.quantity, output)
            name = one_of(name, known, f"variable in {one.quantity} of '{one.analysis.name}'")
            label = ", ".join(filter(None, [name, one.label]))
            shapes[label] = one.analysis.cuts(one.quantity, output, name)
    return shapes


def draw_membership(
    canvas: Canvas,
    cuts: Sequence[Result],
    label: str = "",
    index: int = 0,
    *,
    filled: bool = True,
    joined: bool = True,
) -> None:
    """On axes whose horizontal limits are set."""
    ax, hue = canvas.ax, HUES[index % len(HUES)]
    limits, alphas = ax.get_xlim(), np.array([cut.alpha for cut in cuts])
    lower, upper = np.clip([(cut.lower, cut.upper) for cut in cuts], *limits).T
    dot = "o" if len(cuts) <= _MOST_DOTS or not joined else ""
    x, y = np.concatenate([lower, upper[::-1]]), np.concatenate([alphas, alphas[::-1]])
    look: dict[str, Any] = {"color": hue, "ls": DASHES[index % len(DASHES)], "lw": 1.4}
    if not joined:
        ax.hlines(alphas, lower, upper, **look)
        look["ls"] = ""
    ax.plot(x, y, marker=dot, ms=3 if joined else 5, **look)
    if label:
        canvas.key(label, Line2D([], [], marker="" if joined else dot, **look))
    if filled and joined:
        ax.fill_betweenx(alphas, lower, upper, color=hue, alpha=0.13, lw=0)
    for cut, *ends in zip(cuts, lower, upper, strict=True):
        canvas.run_off(cut.lower, cut.alpha)
        canvas.run_off(cut.upper, cut.alpha)
        if np.isnan(ends).any():
            edge = ax.get_yaxis_transform()
            canvas.mark(0, cut.alpha, cut.status, f"no value ({cut.status})", transform=edge)
        elif not cut.ok:
            canvas.mark(ends, [cut.alpha] * 2, cut.status)
        if filled:
            _draw_errors(canvas, cut)
    ax.set_ylim(-0.03, 1.05)


def _draw_errors(canvas: Canvas, cut: Result) -> None:
    ax = canvas.ax
    low, high = ax.get_xlim()
    for end, error in zip((cut.lower, cut.upper), cut.errors, strict=True):
        visible = 0.03 * end if ax.get_xscale() == "log" else 0.008 * (high - low)
        if error > visible and low <= end <= high:
            for tip in np.clip([end - error, end + error], low, high):
                canvas.whisker(end, tip, cut.alpha)
