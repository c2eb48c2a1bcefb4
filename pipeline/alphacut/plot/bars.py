"""The contour tornado: nested bars, one for each α-level (Javidan & Kim 2022, figure 9)."""

from collections.abc import Sequence
from itertools import cycle
from math import isfinite, isnan

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from alphacut.plot.canvas import HUES, INK, MOST_SHADES, Canvas, tint
from alphacut.plot.choosing import (
    Label,
    Series,
    choose_output,
    choose_series,
    leading,
    tells_levels_apart,
)
from alphacut.plot.labels import axis_label, within
from alphacut.plot.layout import ROW
from alphacut.results import Result
from alphacut.results.ranking import bars_of, ranked, size, spread_out
from alphacut.results.stored import StoredAnalysis

_NOTICEABLE = 0.02
"""A bar overtakes another only by this share of the greatest, beyond their errors."""


def tornado(
    tree: xr.DataTree,
    analysis: str,
    *others: str,
    quantity: str | Sequence[str] | None = None,
    output: str | None = None,
    top: int | None = None,
    over: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Ranked bars, one for each variable, with a shade for each α-level.

    Further analyses, or several quantities, are drawn side by side in the order of the first.
    `quantity` is `interval` for a sensitivity analysis; Sobol indices, the sensitivities of pf and
    `beta_pinched` fit too. A quantity without variables gets a bar for each output. `top` keeps
    that many rows, and `over` picks one value of an analysis that sweeps.
    """
    series = choose_series(
        tree, (analysis, *others), quantity, _fits if quantity else _fits_best, "a tornado", over
    )
    first = series[0]
    if "variable" in first.analysis.dimensions(first.quantity) or output is not None:
        output = choose_output(series, output)
    bars = [_rows(one, output) for one in series]
    line, meaning = _reference(first, output)
    rows = list(dict.fromkeys([*_ranked(first, bars[0]), *(row for b in bars for row in b)]))
    change, rows = _change_of_order(first, bars[0]), leading(rows, top)
    cuts = [cut for rows_of in bars for row in rows for cut in rows_of.get(row, ())]

    canvas = Canvas(ax)
    ends = [end for cut in cuts for end in (cut.lower, cut.upper)]
    whiskers = [c.lower - c.error for c in cuts] + [c.upper + c.error for c in cuts]
    canvas.span_x([line, *ends, *whiskers])
    height, stem = ROW / len(series), line == 0 and not meaning
    fuzzy = any(_differs(bar) for rows_of in bars for bar in rows_of.values())
    solid = stem and not fuzzy and not any(cut.width > 0 for cut in cuts)
    for one, hue in zip(series, cycle(HUES)):
        if one.label:
            canvas.key(one.label, Patch(color=hue, lw=0))
    for index, rows_of in enumerate(bars):
        hue = HUES[index % len(HUES)]
        for position, row in enumerate(rows):
            y = position - ROW / 2 + (index + 0.5) * height
            if row not in rows_of:
                continue
            _draw_bar(canvas, rows_of[row], y, height, hue, stem)
            if solid and isfinite(value := rows_of[row][-1].lower):
                canvas.ax.barh(y, value, height * 0.92, color=hue, lw=0, zorder=2)
    if isfinite(line):
        canvas.rule(line, meaning)
    # A result at α = 1 alone must say so where its analysis has other levels.
    if fuzzy or len({cut.alpha for cut in cuts}) == 1 < len(first.analysis.alphas):
        canvas.key_levels((cut.alpha for cut in cuts), HUES[0] if len(series) == 1 else "#444444")
    if change:
        canvas.note(change)

    units = {cut.unit for cut in cuts}
    names = [_row_name(canvas, row, [b.get(row, []) for b in bars], len(units) > 1) for row in rows]
    canvas.rows(names, len(series))
    quantities = list(dict.fromkeys(one.quantity for one in series))
    unit = units.pop() if len(units) == 1 else ""
    return canvas.finish(axis_label(quantities, output, unit), grid="x")


def _fits(analysis: StoredAnalysis, quantity: str) -> bool:
    dimensions = analysis.dimensions(quantity)
    return "at" not in dimensions and bool({"output", "variable"} & set(dimensions))


def _fits_best(analysis: StoredAnalysis, quantity: str) -> bool:
    by_variable = [q for q in analysis.quantities if "variable" in analysis.dimensions(q)]
    return _fits(analysis, quantity) and (quantity in by_variable or not by_variable)


def _rows(series: Series, output: str | None) -> dict[str, list[Result]]:
    analysis, quantity = series.analysis, series.quantity
    if "variable" in analysis.dimensions(quantity):
        return bars_of(analysis, quantity, output)
    outputs = analysis.outputs(quantity) if output is None else [output]
    return {name: analysis.cuts(quantity, name) for name in outputs}


def _ranked(series: Series, bars: dict[str, list[Result]]) -> list[str]:
    if "variable" not in series.analysis.dimensions(series.quantity):
        return list(bars)
    return ranked(bars, by=_measure(series))


def _measure(series: Series) -> str:
    return {"interval": "width", "beta_pinched": "narrowness"}.get(series.quantity, "size")


def _differs(bar: Sequence[Result]) -> bool:
    return tells_levels_apart(*np.transpose([(cut.alpha, *cut.ends) for cut in bar]))


def _change_of_order(series: Series, bars: dict[str, list[Result]]) -> str:
    """The rows stand in the order of the lowest level, which must not pass for that of all."""
    if "variable" not in series.analysis.dimensions(series.quantity):
        return ""
    names = _ranked(series, bars)
    if len(names) < 2 or len({len(cuts) for cuts in bars.values()}) > 1:
        return ""
    measure = size if _measure(series) == "size" else lambda cut: cut.width
    values = np.array([[measure(cut) for cut in bars[name]] for name in names])
    values = np.where(np.isfinite(values), values, np.nan)
    errors = np.nan_to_num([[cut.error for cut in bars[name]] for name in names])
    margin = errors + _NOTICEABLE / 2 * np.nan_to_num(values).max(axis=0)
    overtakes = (values - margin > np.fmin.accumulate(values + margin))[:, 1:]
    leads = (values - margin > (values + margin)[0])[:, 1:].any(axis=0)
    if not overtakes.any():
        return ""
    alphas = [cut.alpha for cut in bars[names[0]]]
    level = 1 + np.flatnonzero(leads if leads.any() else overtakes.any(axis=0))[-1]
    how = f"{names[np.nanargmax(values[:, level])]} leads" if leads.any() else "the order differs"
    return f"ranked at α = {alphas[0]:g}; {how} at α = {alphas[level]:g}"


def _reference(series: Series, output: str | None) -> tuple[float, str]:
    """The line that the bars are read against, and its name."""
    analysis = series.analysis
    if series.quantity == "interval" and "nominal" in analysis.quantities:
        (nominal,) = analysis.cuts("nominal", output)
        widths = [cut.width for cut in analysis.results("interval", output) if isfinite(cut.width)]
        value = within(nominal.lower, 0.02 * max(widths, default=0) or np.inf, 4)
        return nominal.lower, f"nominal, {value}{'' if nominal.ok else f' ({nominal.status})'}"
    if series.quantity.startswith("beta") and (target := analysis.target(output)) is not None:
        return target, f"target, {target:g}"
    return (np.nan, "") if series.quantity in ("range", "mean", "median") else (0, "")


def _draw_bar(
    canvas: Canvas, cuts: Sequence[Result], y: float, height: float, hue: str, stem: bool
) -> None:
    ax, limits = canvas.ax, canvas.ax.get_xlim()
    shaded = spread_out(cuts, MOST_SHADES)
    for cut in cuts:
        if isnan(cut.lower) or isnan(cut.upper) or (cut.ok and cut not in shaded):
            continue
        lower, upper = np.clip([cut.lower, cut.upper], *limits)
        colour = tint(hue, cut.alpha)
        # The edge keeps a bar of no width in sight.
        thin = upper - lower < 0.004 * (limits[1] - limits[0])
        ax.barh(
            y,
            upper - lower,
            height * 0.92,
            lower,
            fc=colour,
            ec=colour,
            lw=1.6 if thin else 0,
            zorder=2,
        )
        if not cut.ok:
            canvas.mark([lower, upper], [y, y], cut.status, ms=5)
        canvas.run_off(cut.lower, y)
        canvas.run_off(cut.upper, y)
    widest = cuts[0]
    if stem and not isnan(widest.lower):
        ax.plot([0, np.clip(widest.lower, *limits)], [y, y], color=hue, lw=0.8, zorder=1)
    if widest.error > 0.004 * (limits[1] - limits[0]) and isfinite(widest.width):
        for end, outwards in ((widest.lower, -1), (widest.upper, 1)):
            canvas.whisker(end, end + outwards * widest.error, y)
    if missing := [cut for cut in cuts if isnan(cut.lower) or isnan(cut.upper)]:
        alphas = [f"{cut.alpha:g}" for cut in missing]
        levels = f" at α = {', '.join(alphas)}"
        if len(alphas) > 3:
            levels = f" at {len(alphas)} levels from α = {alphas[0]} to {alphas[-1]}"
        canvas.remark(y, f"no value{levels * (len(missing) < len(cuts))} ({missing[0].status})")


def _row_name(canvas: Canvas, row: str, bars: Sequence[Sequence[Result]], with_unit: bool) -> str:
    cuts = [cut for bar in bars for cut in bar]
    name = f"{row} ({cuts[0].unit})" if with_unit and cuts[0].unit else row
    if any(cut.ok and cut.reason for cut in cuts):
        canvas.key(
            "has a note in the results",
            Line2D([], [], ls="", marker=r"$\dagger$", color=INK, mew=0, ms=8),
        )
        name += " †"
    return name
