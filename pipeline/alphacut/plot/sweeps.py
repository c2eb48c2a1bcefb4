"""A result against the values of `over`: a band along numbers, and bars side by side for labels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from alphacut.plot.canvas import HUES, INK, Canvas, literal, tint
from alphacut.plot.choosing import Series
from alphacut.plot.labels import axis_label
from alphacut.results import Result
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


def draw_side_by_side(canvas: Canvas, curve: Curve, labels: list[object]) -> None:
    ax = canvas.ax
    finite = np.concatenate([own[np.isfinite(own)] for own in (curve.lower, curve.upper)])
    limits = (finite.min(), finite.max()) if finite.size else (0, 1)
    for alpha, *ends, status in zip(
        curve.alphas, curve.lower, curve.upper, curve.status, strict=True
    ):
        (lower, upper), colour = np.clip(ends, *limits), tint(HUES[0], alpha)
        ax.bar(
            curve.at, upper - lower, _BAR, lower, color=colour, edgecolor=colour, lw=1.5, zorder=2
        )
        for place in np.flatnonzero(status != "ok"):
            canvas.mark(curve.at[place], np.nan_to_num(lower[place], nan=limits[0]), status[place])
    ax.use_sticky_edges = False
    canvas.key_levels(curve.alphas)
    ax.set_xlim(-0.6, len(labels) - 0.4)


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
    canvas.finish(with_unit(analysis.swept, input_unit(analysis.tree, analysis.swept)), name)
    if analysis.swept_labels:
        ax.set_xticks(range(len(analysis.values)), [literal(str(v)) for v in analysis.values])
    return ax
