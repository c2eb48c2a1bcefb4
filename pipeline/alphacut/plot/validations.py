"""How well a learnt model foretold the real one."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from alphacut.common.errors import AlphacutError
from alphacut.plot.canvas import HUES, INK, Canvas
from alphacut.plot.choosing import Label
from alphacut.results.stored import find_analysis, one_of, with_unit


def validation(
    tree: xr.DataTree,
    analysis: str,
    *,
    output: str | None = None,
    over: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """What the learnt model predicted for each run before it was fitted, against the real value.

    A bar is the prediction's 95% band, so about one in twenty should miss the 1:1 line. For an
    analysis that sweeps, it shows the runs of all values, unless `over` picks one.
    """
    found = find_analysis(tree, analysis)
    data = (found if over is None else found.at_value(over)).dataset
    if "check_real" not in data:
        raise AlphacutError(
            f"'{analysis}' has no predictions to hold against real runs; "
            "that takes an analysis that learnt its model"
        )
    paired = abs(data["check_real"] - data["check_predicted"]) < np.inf
    names = [str(n) for n in data["check_output"].values if paired.sel(check_output=n).any()]
    output = one_of(output, names, f"output with predicted runs in '{analysis}'")
    real, predicted, error = (
        data[f"check_{part}"].sel(check_output=output).values[paired.sel(check_output=output)]
        for part in ("real", "predicted", "error")
    )
    error = np.where(np.isfinite(error), error, np.nan)

    canvas = Canvas(ax, square=True)
    # An early prediction may have a band so wide that it would shrink all runs to a dot.
    reach = np.minimum(error, 0.25 * np.ptp([real, predicted]) or np.inf)
    limits = canvas.span_x([*real, *predicted, *(predicted - reach), *(predicted + reach)])
    canvas.ax.set_ylim(limits)
    canvas.key("1:1", canvas.ax.plot(limits, limits, color=INK, lw=0.9, zorder=1)[0])
    missed = np.abs(predicted - real) > error + 1e-9 * np.abs(real)
    for own, hue, marker, label in (
        (~missed & ~np.isnan(error), HUES[0], "o", "within its 95% band"),
        (missed, HUES[1], "s", "outside its 95% band"),
        (np.isnan(error), HUES[-1], "v", "without a band"),
    ):
        if own.any():
            x, y = real[own], predicted[own]
            canvas.ax.vlines(x, y - error[own], y + error[own], color=hue, lw=0.8, alpha=0.6)
            (dots,) = canvas.ax.plot(x, y, marker, color=hue, ms=3)
            canvas.key(f"{label}: {own.sum():,} of {len(real):,}", dots)
    unit = data["check_real"].attrs.get("units_of_outputs", {}).get(output, "")
    return canvas.finish(with_unit(f"real {output}", unit), with_unit(f"predicted {output}", unit))
