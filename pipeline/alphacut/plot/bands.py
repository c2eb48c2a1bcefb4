"""Nested bands: a fuzzy cdf, pdf or fragility curve, or an array output along its elements."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy.special import ndtr

from alphacut.common.errors import AlphacutError
from alphacut.common.status import Status
from alphacut.plot.canvas import HUES, INK, MOST_SHADES, Canvas, tint
from alphacut.plot.choosing import Label, Series, choose_output, choose_series, tells_levels_apart
from alphacut.plot.labels import FAILURE, axis_label, quantity_name
from alphacut.plot.sweeps import draw_side_by_side, finish_sweep, swept_curve
from alphacut.results.ranking import families, ranked, spread_out
from alphacut.results.stored import Curve, StoredAnalysis, find_analysis, one_of, with_unit

_MOST_DOTS = 16
_MOST_MARKS = 25


def band(
    tree: xr.DataTree,
    analysis: str,
    *,
    quantity: str | None = None,
    output: str | None = None,
    variable: str | None = None,
    over: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A band for each α-level along a curve: `cdf`, `pdf`, or the `pf` of a fragility analysis.

    If `output` names a whole array, the band runs along its elements instead. For a sensitivity
    analysis it is then that of `variable`, or of the variable with the widest bar.

    For an analysis with `over`, it runs along those values, unless `over` here picks one.
    """
    found = find_analysis(tree, analysis)
    if found.swept and over is None:
        return _along_values(found, quantity, output, variable, ax)
    found = found.at_value(over)
    curves = [name for name in found.quantities if "at" in found.dimensions(name)]
    arrays = {
        name: elements
        for name, elements in families(
            found.outputs(quantity if quantity in found.quantities else found.quantities[0])
        ).items()
        if elements != [name]
    }
    on_curve = quantity in curves if quantity else output not in arrays and bool(curves)
    if on_curve or not arrays:
        (series,) = choose_series(
            tree, [analysis], quantity, lambda _, q: q in curves, "a band", over
        )
        if variable is not None:
            raise AlphacutError(f"{series.quantity} of '{analysis}' has no variables")
        return _along_places(series, choose_output([series], output), ax)
    (series,) = choose_series(tree, [analysis], quantity, _has_levels, "a band", over)
    array = one_of(output, arrays, f"array output of '{analysis}'")
    return _along_elements(series, array, arrays[array], variable, ax)


def _has_levels(analysis: StoredAnalysis, quantity: str) -> bool:
    return {"output", "alpha"} <= set(analysis.dimensions(quantity))


def _along_values(
    analysis: StoredAnalysis,
    quantity: str | None,
    output: str | None,
    variable: str | None,
    ax: Axes | None,
) -> Axes:
    fitting = [
        q for q in analysis.quantities if {"over", "at"} & {*analysis.dimensions(q)} == {"over"}
    ]
    what = f"quantity of '{analysis.name}' along {analysis.swept}"
    series, canvas = Series(analysis, one_of(quantity, fitting, what), ""), Canvas(ax)
    output = choose_output([series], output)
    curve, name = swept_curve(series, output, variable)
    if analysis.swept_labels:
        draw_side_by_side(canvas, curve)
    else:
        draw_bands(canvas, curve)
    return finish_sweep(canvas, series, output, name)


def _along_places(series: Series, output: str | None, ax: Axes | None) -> Axes:
    analysis, quantity = series.analysis, series.quantity
    curve, canvas, attrs = analysis.curve(quantity, output), Canvas(ax), analysis.dataset.attrs
    draw_bands(canvas, curve)
    if quantity in ("cdf", "pf"):
        canvas.ax.set_ylim(-0.02, 1.02)
    unit = analysis.unit(quantity, output)
    if "intensity" in attrs:
        if quantity == "pf":
            _draw_fit(canvas, analysis, output, curve.at)
        place = with_unit(attrs["intensity"], attrs["intensity_unit"])
        return canvas.finish(place, axis_label([quantity], output, unit))
    if "pf" in analysis.quantities and curve.at.min() <= 0 <= curve.at.max():
        canvas.rule(0, FAILURE, "--")
    place_unit = analysis.unit("range", output) if "range" in analysis.quantities else ""
    return canvas.finish(
        with_unit(output or "", place_unit), with_unit(quantity_name(quantity), unit)
    )


def _draw_fit(
    canvas: Canvas, analysis: StoredAnalysis, output: str | None, levels: np.ndarray
) -> None:
    """Only where both parameters are crisp: their bounds may come from different combinations."""
    median, dispersion = (analysis.cuts(name, output)[-1] for name in ("median", "dispersion"))
    if median.ok and dispersion.ok and median.width == dispersion.width == 0 < dispersion.lower:
        x = np.linspace(levels.min(), levels.max(), 200)
        fit = ndtr(np.log(x / median.lower) / dispersion.lower)
        fuzzy = any(cut.ends != median.ends for cut in analysis.cuts("median", output))
        canvas.overlay(x, fit, f"lognormal fit{f' at α = {median.alpha:g}' * fuzzy}")


def _along_elements(
    series: Series, array: str, elements: list[str], variable: str | None, ax: Axes | None
) -> Axes:
    analysis, quantity = series.analysis, series.quantity
    variables = analysis.variables(quantity)
    if variables and variable is None:
        bars = {(v, e): analysis.cuts(quantity, e, v) for v in variables for e in elements}
        variable = ranked(bars)[0][0]
    elif variable is not None:
        one_of(variable, variables, f"variable in {quantity} of '{analysis.name}'")
    cuts = [analysis.cuts(quantity, element, variable) for element in elements]
    at = np.array([int(element.rpartition("[")[2][:-1]) for element in elements])
    curve = Curve(
        np.array([cut.alpha for cut in cuts[0]]),
        at,
        *(
            np.array([[getattr(c, f) for c in e] for e in cuts]).T
            for f in ("lower", "upper", "status")
        ),
    )
    canvas = Canvas(ax)
    # Nothing lies between two elements, so no slope joins them.
    few = len(at) <= _MOST_DOTS
    if few:
        draw_side_by_side(canvas, curve)
    else:
        draw_bands(canvas, curve, steps=True)
    if "nominal" in analysis.quantities:
        nominal = [analysis.cuts("nominal", element)[0].lower for element in elements]
        if few:
            (dots,) = canvas.ax.plot(at, nominal, "o", mec=INK, mfc="w", ms=4, zorder=5)
            canvas.key("nominal", dots)
        else:
            canvas.overlay(at, nominal, "nominal", drawstyle="steps-mid")
    place = f"element of {array}{f', as {variable} moves' if variable else ''}"
    return canvas.finish(place, axis_label([quantity], array, cuts[0][0].unit), whole="x")


def draw_bands(canvas: Canvas, curve: Curve, *, steps: bool = False) -> None:
    ax, dot = canvas.ax, "o" if len(curve.at) <= _MOST_DOTS else ""
    lower, upper = (
        np.where(np.isfinite(ends), ends, np.nan) for ends in (curve.lower, curve.upper)
    )
    curve = replace(curve, lower=lower, upper=upper)
    look: dict[str, Any] = {"lw": 1.2, "marker": dot, "ms": 3, "zorder": 2}
    look["drawstyle"] = "steps-mid" if steps else "default"
    for level in spread_out(range(len(curve.alphas)), MOST_SHADES):
        colour, ends = tint(HUES[0], curve.alphas[level]), (lower[level], upper[level])
        ax.fill_between(
            curve.at, *ends, color=colour, lw=0, zorder=2, step="mid" if steps else None
        )
        ax.plot(curve.at, np.transpose(ends), color=colour, **look)
    if tells_levels_apart(curve.alphas, lower, upper):
        canvas.key_levels(curve.alphas)
    for status in Status:
        if status != Status.OK:
            _mark_places(canvas, curve, status)
    if np.isnan(lower).all() and np.isnan(upper).all():
        canvas.say("no value")


def _mark_places(canvas: Canvas, curve: Curve, status: str) -> None:
    """On the widest band that has the status; at the foot of the axes, where it has no value."""
    flagged = curve.status == status
    places = np.array(spread_out(np.flatnonzero(flagged.any(axis=0)).tolist(), _MOST_MARKS), int)
    levels = flagged.argmax(axis=0)[places]
    x, ends = curve.at[places], np.array([curve.lower[levels, places], curve.upper[levels, places]])
    known = ~np.isnan(ends).any(axis=0)
    if known.any():
        canvas.mark(np.tile(x[known], 2), ends[:, known].ravel(), status, ms=4)
    if not known.all():
        foot = canvas.ax.get_xaxis_transform()
        canvas.mark(x[~known], 0 * x[~known], status, f"no value ({status})", ms=4, transform=foot)
