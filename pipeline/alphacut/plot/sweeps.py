"""A result against the values of `over`: a band along numbers, and bars side by side for labels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from alphacut.common.status import Status
from alphacut.plot.canvas import HUES, INK, MOST_SHADES, Canvas, tint
from alphacut.plot.choosing import Series, tells_levels_apart
from alphacut.plot.labels import axis_label
from alphacut.results import Result
from alphacut.results.ranking import spread_out
from alphacut.results.stored import Curve, input_unit, one_of, with_unit

_BAR = 0.55


def swept_curve(series: Series, output: str | None, variable: str | None) -> tuple[Curve, str]:
    """Labels lie at 0, 1, 2 and so on. The text names the result."""
    analysis, quantity = series.analysis, series.quantity
    if (variables := analysis.variables(quantity, output)) or variable is not None:
        variable = one_of(variable, variables, f"variable in {quantity} of '{analysis.name}'")
    by_value: dict[object, list[Result]] = {}
    for cut in analysis.cuts(quantity, output, variable):
        by_value.setdefault(cut.coords["over"], []).append(cut)
    values = [value for value in analysis.values if value in by_value]
    values = values if analysis.swept_labels else sorted(values)
    places = [analysis.values.index(v) for v in values] if analysis.swept_labels else values
    lower, upper, status = (
        np.array([[getattr(cut, name) for cut in by_value[value]] for value in values]).T
        for name in ("lower", "upper", "status")
    )
    cuts = by_value[values[0]]
    name = axis_label([quantity], output or variable, cuts[0].unit)
    return Curve(
        np.array([cut.alpha for cut in cuts]), np.array(places), lower, upper, status
    ), name


def draw_side_by_side(canvas: Canvas, curve: Curve) -> None:
    """For places that have nothing between them, which a band would join."""
    ax = canvas.ax
    ends = np.array([curve.lower, curve.upper])
    finite = ends[np.isfinite(ends)]
    low, high = (finite.min(), finite.max()) if finite.size else (0, 1)
    beyond = 0.2 * (high - low or abs(high) or 1)
    lower, upper = np.clip(ends, low - beyond, high + beyond)
    for level in spread_out(range(len(curve.alphas)), MOST_SHADES):
        colour, extent = tint(HUES[0], curve.alphas[level]), upper[level] - lower[level]
        ax.bar(curve.at, extent, _BAR, lower[level], fc=colour, ec=colour, lw=1.5, zorder=2)
    for level, place in np.argwhere(curve.status != Status.OK):
        y = np.nan_to_num(lower[level, place], nan=low)
        canvas.mark(curve.at[place], y, curve.status[level, place])
    for infinity, edge, arrow in ((-np.inf, low - beyond, "v"), (np.inf, high + beyond, "^")):
        if (places := curve.at[(ends == infinity).any(axis=(0, 1))]).size:
            (line,) = ax.plot(places, np.full(places.size, edge), arrow, color=INK, ms=5, zorder=7)
            canvas.key("off the scale", line)
    ax.use_sticky_edges = False
    if tells_levels_apart(curve.alphas, *ends):
        canvas.key_levels(curve.alphas)


def finish_sweep(canvas: Canvas, series: Series, output: str | None, name: str) -> Axes:
    """Marks the target, and where β crosses it."""
    analysis, ax = series.analysis, canvas.ax
    target = analysis.target(output)
    if series.quantity in ("beta", "beta_prior", "beta_predictive") and target is not None:
        canvas.key(f"target, {target:g}", ax.axhline(target, color=INK, lw=0.9, ls="--", zorder=4))
    for widest in analysis.cuts("crossing", output)[: series.quantity == "beta"]:
        ends = np.clip(widest.ends, min(analysis.values), max(analysis.values))
        if widest.ok and (np.ptp(ends) > 0 or np.isfinite(widest.ends).all()):
            ax.axvspan(ends[0], ends[1], color=HUES[1], alpha=0.25, lw=1, zorder=1)
            text = " to ".join(dict.fromkeys(f"{x:.3g}".replace("inf", "∞") for x in widest.ends))
            canvas.key(f"crossing, {text}", Patch(color=HUES[1], alpha=0.25))
    if analysis.swept_labels:
        canvas.columns([str(value) for value in analysis.values])
    return canvas.finish(with_unit(analysis.swept, input_unit(analysis.tree, analysis.swept)), name)
