"""What an MCS sensitivity analysis went through: its response curves and its convergence test."""

from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from alphacut.common.errors import AlphacutError
from alphacut.common.status import Status
from alphacut.plot.canvas import DASHES, HUES, INK, Canvas
from alphacut.plot.choosing import Label, Series, choose_output
from alphacut.results.ranking import traced_variables
from alphacut.results.stored import StoredAnalysis, find_analysis, input_unit, one_of, with_unit

_TEST_LIMIT = 0.05


def response(
    tree: xr.DataTree,
    analysis: str,
    *,
    variable: str | None = None,
    output: str | None = None,
    over: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The response curve along one variable (by default the leading one), with the runs that it
    goes through. Collapsed runs are marked, and so are those that gave no value."""
    found = find_analysis(tree, analysis).at_value(over)
    output, known = _traced(found, "curve_x", output, "response curves", "evaluation: curve")
    variable = one_of(variable, known, f"variable with a response curve in '{analysis}'")
    knots = found.dataset.sel(variable=variable, output=output)
    ran = ~np.isnan(knots["curve_x"].values)
    x, y = knots["curve_x"].values[ran], knots["curve"].values[ran]
    collapsed, failed = knots["curve_collapsed"].values[ran] == 1, np.isnan(y)

    canvas = Canvas(ax)
    canvas.ax.plot(x, y, color=HUES[0], lw=1.1)
    canvas.key("run", canvas.ax.plot(x[~collapsed], y[~collapsed], "o", color=HUES[0], ms=3)[0])
    if collapsed.any():
        canvas.mark(x[collapsed], y[collapsed], Status.CENSORED, "collapsed")
    if failed.any():
        foot = canvas.ax.get_xaxis_transform()
        canvas.mark(x[failed], 0 * x[failed], Status.INCOMPLETE, "no value", transform=foot)
    nominal = knots["nominal_input"].sel(input=variable).item(), knots["nominal"].values[0]
    canvas.key("nominal", canvas.ax.plot(*nominal, "s", mec=INK, mfc="none", ms=7, zorder=5)[0])
    if not failed.all() and np.ptp(y[~failed]) < 1e-6 * (size := np.abs(y[~failed]).max()):
        # Matplotlib would blow a solver's noise up into a curve.
        canvas.ax.set_ylim(np.nanmean(y) - 0.05 * size, np.nanmean(y) + 0.05 * size)
    x_label = with_unit(variable, input_unit(tree, variable))
    return canvas.finish(x_label, with_unit(output, found.unit("interval", output)))


def convergence(
    tree: xr.DataTree,
    analysis: str,
    *,
    quantity: Literal["mean", "cov"] = "mean",
    variable: str | None = None,
    output: str | None = None,
    over: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The test behind `samples: auto`: the running `mean` of the output as one variable is sampled,
    or the `cov` of those means, which must fall below 5%. Shows `variable`, or the leading ones."""
    found = find_analysis(tree, analysis).at_value(over)
    trace = f"convergence_{one_of(quantity, ('mean', 'cov'), 'convergence trace')}"
    output, names = _traced(found, trace, output, "convergence test", "samples: auto")
    if variable is not None:
        names = [one_of(variable, names, f"variable with a convergence test in '{analysis}'")]
    canvas = Canvas(ax)
    for name, hue, dashes in zip(names, HUES, DASHES, strict=False):
        own = found.dataset.sel(variable=name, output=output)
        values = own[trace].values[: int(own["samples"])] * (100 if quantity == "cov" else 1)
        (line,) = canvas.ax.plot(np.arange(len(values)) + 1, values, color=hue, ls=dashes, lw=1.2)
        canvas.key(name, line)
        if not (cut := found.cuts("interval", output, name)[-1]).ok:
            canvas.mark(len(values), values[-1], cut.status)
    if quantity == "cov":
        canvas.key("limit", canvas.ax.axhline(100 * _TEST_LIMIT, color=INK, lw=0.9))
        return canvas.finish("samples", f"CoV of the mean of {output} (%)")
    return canvas.finish("samples", with_unit(f"mean of {output}", found.unit("interval", output)))


def _traced(
    analysis: StoredAnalysis, trace: str, output: str | None, what: str, option: str
) -> tuple[str, list[str]]:
    if trace not in analysis.dataset:
        raise AlphacutError(
            f"'{analysis.name}' has no {what}; that takes an MCS sensitivity analysis with {option}"
        )
    chosen = str(choose_output([Series(analysis, "interval", "")], output))
    return chosen, traced_variables(analysis, trace, chosen)
