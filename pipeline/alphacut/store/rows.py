"""The results of a store as flat rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite

import xarray as xr

from alphacut.results.layout import read_quantity
from alphacut.results.stored import analyses, as_written


@dataclass(frozen=True)
class Row:
    """One result. What does not apply, or is not a finite number, is None."""

    analysis: str
    quantity: str
    output: str | None
    variable: str | None
    alpha: float | None
    at: float | None
    lower: float | None
    upper: float | None
    error: float | None
    unit: str | None
    method: str | None
    status: str
    reason: str | None
    over: str | float | None = None
    label: str | float | None = None


def result_rows(tree: xr.DataTree) -> list[Row]:
    return [row for name, found in analyses(tree).items() for row in analysis_rows(name, found)]


def analysis_rows(name: str, dataset: xr.Dataset) -> Iterator[Row]:
    for quantity in dataset.attrs["quantities"]:
        for result in read_quantity(dataset, quantity):
            output, variable, alpha, at = map(
                result.coords.get, ("output", "variable", "alpha", "at")
            )
            lower, upper, error = (x if isfinite(x) else None for x in (*result.ends, result.error))
            unit, method, reason = (
                text or None for text in (result.unit, result.method, result.reason)
            )
            status = result.status.value
            yield Row(
                name,
                quantity,
                output,
                variable,
                alpha,
                at,
                lower,
                upper,
                error,
                unit,
                method,
                status,
                reason,
                as_written(result.coords.get("over")),
                result.label,
            )
