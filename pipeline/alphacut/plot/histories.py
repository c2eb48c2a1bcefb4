"""The histories that runs left."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from alphacut.common.errors import AlphacutError
from alphacut.common.status import RunStatus, Status
from alphacut.plot.canvas import DASHES, HUES, Canvas
from alphacut.results.stored import with_unit
from alphacut.store import attachments


def history(
    tree: xr.DataTree,
    name: str,
    *,
    runs: int | Iterable[int] | None = None,
    against: str | None = None,
    column: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A history in some runs, by default the first six that have it. It is drawn against its steps,
    or against another history such as the time. `column` picks one of a table's, from 0."""
    having = attachments.runs_with_history(tree, name)
    runs = having[: len(HUES)] if runs is None else runs
    chosen = list(runs) if isinstance(runs, Iterable) else [runs]
    curves = [_curve(tree, name, against, column, run) for run in chosen]
    stored = tree["runs"].to_dataset()
    canvas, few = Canvas(ax), len(chosen) <= len(HUES)
    for index, (run, (x, y)) in enumerate(zip(chosen, curves, strict=True)):
        hue, dashes = (HUES[index], DASHES[index]) if few else (HUES[0], "-")
        (line,) = canvas.ax.plot(x, y, color=hue, ls=dashes, lw=0.9, alpha=1 if few else 0.4)
        canvas.key(_title(stored, run) if few else f"{len(chosen):,} runs", line)
        if stored["status"][run] == RunStatus.COLLAPSED:
            last = np.flatnonzero(np.isfinite(x) & np.isfinite(y))[-1:]
            canvas.mark(x[last], y[last], Status.CENSORED, "collapsed")
    units = stored.attrs.get("units", {})
    x_label = with_unit(against, units.get(against, "")) if against else "step"
    return canvas.finish(
        x_label, with_unit(name, units.get(name, "")), whole="" if against else "x"
    )


def _curve(
    tree: xr.DataTree, name: str, against: str | None, column: int | None, run: int
) -> tuple[np.ndarray, np.ndarray]:
    y = _series(tree, name, column, run)
    x = _series(tree, against, column, run) if against else np.arange(len(y))
    if len(x) != len(y):
        raise AlphacutError(
            f"in run {run}, '{name}' has {len(y):,} steps and '{against}' {len(x):,}"
        )
    return x, y


def _series(tree: xr.DataTree, name: str, column: int | None, run: int) -> np.ndarray:
    values = attachments.history(tree, name, run).values
    if values.ndim == 1:
        return values
    if column is None or not 0 <= column < values.shape[1]:
        raise AlphacutError(f"'{name}' is a table; give column= from 0 to {values.shape[1] - 1}")
    return values[:, column]


def _title(runs: xr.Dataset, run: int) -> str:
    return ", ".join([f"run {run}", *runs["label"][run].values.tolist()])
