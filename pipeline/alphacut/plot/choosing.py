"""From the arguments of a plot to the results that it draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from alphacut.common.errors import AlphacutError
from alphacut.plot.labels import quantity_name
from alphacut.results.stored import StoredAnalysis, find_analysis, one_of

type Label = str | float


@dataclass(frozen=True)
class Series:
    analysis: StoredAnalysis
    quantity: str
    label: str
    """What sets it apart from the others in its figure; empty if it is alone."""


def choose_series(
    tree: xr.DataTree,
    names: Sequence[str],
    quantity: str | Sequence[str] | None,
    fits: Callable[[StoredAnalysis, str], bool],
    picture: str,
    over: Label | None = None,
) -> list[Series]:
    """Each quantity of each analysis. The default is the first that `fits` the picture."""
    analyses = [find_analysis(tree, name) for name in names]
    if quantity != "crossing":
        sweeps = any(analysis.swept for analysis in analyses)
        analyses = [own if sweeps and not own.swept else own.at_value(over) for own in analyses]
    wanted = [quantity] if quantity is None or isinstance(quantity, str) else list(quantity)
    series = []
    for analysis in analyses:
        fitting = [name for name in analysis.quantities if fits(analysis, name)]
        what = f"quantity of '{analysis.name}' for {picture}"
        wanted = [one_of(name, fitting, what) for name in wanted or [None]]
        for name in map(str, wanted):
            parts = [analysis.name] if len(analyses) > 1 else []
            parts += [quantity_name(name)] if len(wanted) > 1 else []
            series.append(Series(analysis, name, ", ".join(parts)))
    return series


def choose_output(series: Sequence[Series], output: str | None) -> str | None:
    for one in series:
        outputs = one.analysis.outputs(one.quantity)
        if output not in outputs and f"{output}[0]" in outputs:
            raise AlphacutError(
                f"'{output}' is an array; name one element, as in {output}[0], or use plot.band"
            )
        if outputs or output is not None:
            output = one_of(output, outputs, f"output of '{one.analysis.name}'")
    return output


def leading(names: list[str], top: int | None) -> list[str]:
    if top is not None and top < 1:
        raise AlphacutError(f"top must be 1 or more, not {top}")
    return names[:top]


def tells_levels_apart(alphas: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> bool:
    """Whether α says anything of these bounds, whose first axis runs over the levels."""
    ends = np.array([lower, upper], dtype=float)
    if ends.shape[1] == 1:
        return bool(np.ravel(alphas)[0] < 1)
    return not np.allclose(ends, ends[:, -1:], rtol=1e-9, atol=0, equal_nan=True)
