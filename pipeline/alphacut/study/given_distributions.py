"""Distributions without parameters: discrete ones, tables, and those of scipy."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.study.lab_table import in_file, read_table
from alphacut.uncertainty.distributions import Distribution
from alphacut.uncertainty.given import Discrete, Frozen, Table
from alphacut.uncertainty.variables import Label

MAX_VALUES = 1000
_TAIL = 1e-13


def discrete(
    values: Sequence[Label], weights: Sequence[float] | None
) -> tuple[Discrete, tuple[Label, ...]]:
    """With its labels. Numbers are put in order, and those of weight 0 are left out."""
    weights = [1.0] * len(values) if weights is None else weights
    if len({isinstance(value, str) for value in values}) > 1:
        raise Refusal("values must be all text or all numbers; put quotes round numbers", "values")
    if not 1 <= len(values) <= MAX_VALUES:
        raise Refusal(f"expected 1 to {MAX_VALUES:,} values, not {len(values):,}", "values")
    for index, value in enumerate(values):
        if not isinstance(value, str) and not np.isfinite(value):
            raise Refusal(f"expected a finite number, not {value}", "values", index)
    if len(weights) != len(values):
        raise Refusal(f"there are {len(weights)} weights for {len(values)} values", "weights")
    if min(weights) < 0 or max(weights) == 0:
        raise Refusal("weights must be 0 or more, and not all 0", "weights")
    totals = dict.fromkeys(values if isinstance(values[0], str) else sorted(values), 0.0)
    for value, weight in zip(values, weights, strict=True):
        totals[value] += weight
    totals = {value: weight for value, weight in totals.items() if weight}
    return Discrete(list(totals.values())), tuple(totals)


def table(values: Any, cdf: Any, file: str | None, folder: Path) -> Table:
    for key, given in (("values", values), ("cdf", cdf)):
        if given is None:
            raise Refusal(f"a table needs '{key}'")
        if isinstance(given, str) != (file is not None):
            cause = (
                "name a column of the file"
                if file
                else "give a list, or 'file' beside a column's name"
            )
            raise Refusal(cause, key)
    if file is None:
        if any(isinstance(value, str) or not np.isfinite(value) for value in values):
            raise Refusal("a table's values must be finite numbers", "values")
        return _checked(values, cdf, [f"entry {k + 1}" for k in range(len(values))])
    found = read_table(folder / file, file, cdf)
    with in_file(file):
        found = found.down_to_end_of(found.column(cdf))
        columns = (found.numbers(found.column(name)) for name in (values, cdf))
        return _checked(next(columns), next(columns), [f"line {row.line}" for row in found.rows])


def _checked(values: Sequence[float], cdf: Sequence[float], places: Sequence[str]) -> Table:
    if len(values) != len(cdf) or len(cdf) < 2:
        cause = f"expected two values or more, each with a cdf; found {len(values)} and {len(cdf)}"
        raise Refusal(cause, "cdf")
    for end, wanted in ((0, 0), (-1, 1)):
        if cdf[end] != wanted:
            cause = f"the cdf must run from 0 to 1, but is {cdf[end]:g} at that end"
            raise Refusal(f"{places[end]}: {cause}", "cdf")
    for index in (np.flatnonzero(np.diff(values) <= 0) + 1).tolist():
        raise Refusal(
            f"{places[index]}: the values must rise, but {values[index]:g} does not", "values"
        )
    for index in (np.flatnonzero(np.diff(cdf) < 0) + 1).tolist():
        raise Refusal(f"{places[index]}: the cdf falls to {cdf[index]:g}", "cdf")
    return Table(values, cdf)


def is_frozen(value: Any) -> bool:
    return all(hasattr(value, name) for name in ("dist", "args", "kwds", "ppf", "isf"))


def describe_frozen(frozen: Any) -> str:
    arguments = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
    return f"scipy.stats.{frozen.dist.name}({', '.join(arguments)})"


def of_scipy(frozen: Any) -> tuple[Distribution, tuple[Label, ...]]:
    """With its labels, if it is discrete."""
    if np.ndim(median := frozen.median()) or not np.isfinite(median):
        raise Refusal(f"{describe_frozen(frozen)} needs one valid number for each parameter")
    if hasattr(frozen.dist, "pdf"):
        return Frozen(frozen), ()
    low, high = int(frozen.ppf(_TAIL)), int(frozen.isf(_TAIL))
    values = list(range(low, min(high, low + MAX_VALUES) + 1))
    weights = frozen.pmf(values)
    if abs(weights.sum() - 1) > 1e-9:
        raise Refusal(f"a discrete distribution must lie on at most {MAX_VALUES:,} whole numbers")
    return discrete(values, weights.tolist())
