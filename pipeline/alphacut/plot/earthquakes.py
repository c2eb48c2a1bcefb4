"""Pictures of a fragility analysis: IDA curves, storey profiles and the hazard."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from alphacut.common.errors import AlphacutError
from alphacut.common.status import Status
from alphacut.plot.canvas import DASHES, HUES, Canvas, tint
from alphacut.plot.choosing import Label
from alphacut.results.ranking import families
from alphacut.results.stored import StoredAnalysis, find_analysis, one_of, with_unit

_FRACTILES = {"demand_16": "16%", "demand_50": "median", "demand_84": "84%"}
_FLAT_LINE = 1.15
"""A collapse is drawn as a flat line out to so many times the greatest demand that stood."""


def _intensity(found: StoredAnalysis) -> str:
    return with_unit(found.dataset.attrs["intensity"], found.dataset.attrs["intensity_unit"])


def _holding(found: StoredAnalysis, array: str, what: str, remedy: str) -> xr.Dataset:
    if array not in found.dataset:
        raise AlphacutError(f"'{found.name}' has no {what}; a fragility analysis needs {remedy}")
    return found.dataset


def ida(
    tree: xr.DataTree,
    analysis: str,
    *,
    output: str | None = None,
    over: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The intensity against the demand, with a line for each record. Dots are runs.

    If `output` names a whole array, the demand is its greatest element.
    """
    found = find_analysis(tree, analysis).at_value(over)
    data = _holding(found, "ida_demand", "IDA curves", "method: ida, and a model with outputs")
    names = data["demand"].values.tolist()
    groups = families(names) | {name: [name] for name in names}
    output = one_of(output, groups, f"output on the IDA curves of '{analysis}'")
    demands = data["ida_demand"].sel(demand=groups[output]).values.max(axis=-1)
    edge = _FLAT_LINE * demands.max(where=np.isfinite(demands), initial=0)
    canvas = Canvas(ax)
    look: dict[str, Any] = {"color": HUES[0], "lw": 0.8, "alpha": 0.55, "ms": 2.5}
    for intensities, own in zip(data["ida_intensity"].values, demands, strict=True):
        fell = intensities[np.isposinf(own)][:1]
        stood = np.isfinite(own) & (intensities < fell.min(initial=np.inf))
        x, y = np.append(0, own[stood]), np.append(0, intensities[stood])
        canvas.key("a record", canvas.ax.plot(x, y, marker="o", **look)[0])
        if len(fell):
            canvas.ax.plot([x[-1], edge], [y[-1], fell[0]], **look)
            canvas.mark(edge, fell[0], Status.CENSORED, "collapse", ms=4)
    canvas.ax.set_ylim(bottom=0)
    name = output if len(groups[output]) == 1 else f"greatest {output}"
    unit = data["ida_demand"].attrs.get("units_of_demands", {}).get(groups[output][0], "")
    return canvas.finish(with_unit(name, unit), _intensity(found))


def profile(
    tree: xr.DataTree,
    analysis: str,
    *,
    output: str | None = None,
    at: float | None = None,
    over: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The fractiles of an array of demands up the building, at the level nearest to `at`.

    By default that is the highest at which they all have values. Lines are at the highest α-level,
    and bands at the lowest.
    """
    found = find_analysis(tree, analysis).at_value(over)
    _holding(found, "demand_50", "demands", "'outputs'")
    arrays = {k: own for k, own in families(found.outputs("demand_50")).items() if own != [k]}
    output = one_of(output, arrays, f"array among the outputs of '{analysis}'")
    curves = {q: [found.curve(q, element) for element in arrays[output]] for q in _FRACTILES}
    levels = curves["demand_84"][0].at
    known = np.isfinite([own.upper[0] for own in curves["demand_84"]]).all(axis=0)
    place = np.flatnonzero(known).max(initial=0) if at is None else np.abs(levels - at).argmin()
    canvas = Canvas(ax)
    elements = [int(name.rpartition("[")[2][:-1]) for name in arrays[output]]
    for (quantity, label), dashes in zip(
        _FRACTILES.items(), DASHES[1::-1] + DASHES[2:], strict=False
    ):
        ends = np.array([(own.lower[:, place], own.upper[:, place]) for own in curves[quantity]])
        ends = np.where(np.isfinite(ends).all(axis=1, keepdims=True), ends, np.nan)
        canvas.ax.fill_betweenx(elements, *ends[..., 0].T, color=tint(HUES[0], 0), alpha=0.6, lw=0)
        lines = canvas.ax.plot(ends[..., -1], elements, color=HUES[0], ls=dashes, marker="o", ms=3)
        canvas.key(label + " (collapsed)" * bool(np.isnan(ends).all()), lines[0])
    canvas.ax.set_xlim(left=min(0, canvas.ax.get_xlim()[0]))
    attrs, unit = found.dataset.attrs, found.unit("demand_50", arrays[output][0])
    where = f"{attrs['intensity']} = {levels[place]:g} {attrs['intensity_unit']}".strip()
    return canvas.finish(f"{with_unit(output, unit)} at {where}", f"element of {output}", whole="y")


def hazard(
    tree: xr.DataTree, analysis: str, *, over: Label | None = None, ax: Axes | None = None
) -> Axes:
    """The hazard curve before any `rate_factor`, and the medians at the lowest α-level."""
    found = find_analysis(tree, analysis).at_value(over)
    data, canvas = _holding(found, "hazard_rate", "hazard curve", "a 'hazard'"), Canvas(ax)
    (line,) = canvas.ax.loglog(data["hazard_intensity"], data["hazard_rate"], "k.-", lw=1.2, ms=4)
    canvas.key("hazard", line)
    for index, state in enumerate(found.outputs("median")):
        if np.isfinite(ends := found.cuts("median", state)[0].ends).all():
            hue = HUES[index % len(HUES)]
            canvas.ax.axvspan(*ends, color=hue, alpha=0.35, lw=1.2, zorder=1)
            canvas.key(f"median of {state}", Line2D([], [], color=hue, alpha=0.5, lw=5))
    return canvas.finish(_intensity(found), "exceedances a year")
