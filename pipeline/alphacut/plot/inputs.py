"""A study's variables as they were given."""

from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from alphacut.common.errors import AlphacutError
from alphacut.common.status import Status
from alphacut.plot.bands import draw_bands
from alphacut.plot.canvas import HUES, INK, Canvas
from alphacut.plot.labels import MEMBERSHIP, quantity_name
from alphacut.plot.memberships import draw_membership
from alphacut.results import Result
from alphacut.results.stored import Curve, input_unit, inputs_of, one_of, with_unit


def variable(
    tree: xr.DataTree, name: str, *, quantity: Literal["pdf", "cdf"] = "pdf", ax: Axes | None = None
) -> Axes:
    """An input: the bands of a random variable's pdf or cdf, with its test data if it has any; or
    the membership function of a fuzzy variable or a choice."""
    inputs = inputs_of(tree)
    one_of(name, map(str, inputs["variable"].values), "variable")
    one_of(quantity, ("pdf", "cdf"), "curve of a variable")
    kind, unit = inputs["kind"].sel(variable=name).item(), input_unit(tree, name)
    label = with_unit(name, unit)
    if kind == "constant":
        raise AlphacutError(f"'{name}' is a constant, so there is nothing to draw")
    canvas = Canvas(ax)
    if kind == "choice":
        own = inputs["choice_variable"].values == name
        _draw_labels(canvas, inputs["choice_label"][own], inputs["choice_membership"][own])
        return canvas.finish(f"{MEMBERSHIP} of {name}", grid="x")
    if "outcome" in inputs.dims and (own := inputs["outcome_variable"].values == name).any():
        _draw_labels(canvas, inputs["outcome_label"][own], inputs["outcome_probability"][own])
        return canvas.finish(f"probability of {label}", grid="x")
    if kind == "fuzzy":
        ends = inputs["cut"].sel(parameter=f"{name}.value").values
        canvas.span_x(ends.flat)
        levels = zip(inputs["alpha"].values, ends, strict=True)
        draw_membership(canvas, [Result(a, b, coords={"alpha": alpha}) for alpha, (a, b) in levels])
        return canvas.finish(label, MEMBERSHIP)
    _draw_distribution(canvas, inputs, name, quantity, fuzzy=kind != "random")
    per = f"per {unit}" if unit and quantity == "pdf" else ""
    return canvas.finish(label, with_unit(quantity_name(quantity), per))


def _draw_labels(canvas: Canvas, labels: xr.DataArray, shares: xr.DataArray) -> None:
    ax, rows = canvas.ax, range(len(shares))
    ax.hlines(rows, 0, shares.values, color=HUES[0])
    ax.plot(shares.values, rows, "o", color=HUES[0])
    ax.set_xlim(-0.05, 1.05)
    canvas.rows([str(label) for label in labels.values])


def _draw_distribution(
    canvas: Canvas, inputs: xr.Dataset, name: str, quantity: str, fuzzy: bool
) -> None:
    own, alphas = inputs.sel(random_variable=name), inputs["alpha"].values
    # An unbounded shape has no band at α = 0.
    levels = np.flatnonzero(np.isfinite(own[quantity].values).any(axis=(1, 2)))[
        : None if fuzzy else 1
    ]
    lower, upper = np.moveaxis(own[quantity].values[levels], -1, 0)
    status = np.full(lower.shape, Status.OK.value)
    shades = alphas[levels] if fuzzy else np.full(len(levels), np.nan)
    draw_bands(canvas, Curve(shades, own["x"].values, lower, upper, status))
    if "data_value" in inputs:
        data = inputs["data_value"].values[inputs["data_variable"].values == name]
        if data.size:
            (ticks,) = canvas.ax.plot(data, 0 * data, "|", color=INK, ms=12, mew=1.3, zorder=5)
            canvas.key("test results", ticks)
