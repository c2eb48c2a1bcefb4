"""The results of a store as flat rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr

from alphacut.results.blocks import as_dicts
from alphacut.results.layout import StoredQuantity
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


FIELDS = tuple(field.name for field in fields(Row))


class Rows(Sequence[Row]):
    """All rows of a store. Going through them keeps none, since there may be millions."""

    def __init__(self, tree: xr.DataTree) -> None:
        self._analyses = analyses(tree)

    def __iter__(self) -> Iterator[Row]:
        return chain.from_iterable(analysis_rows(*own) for own in self._analyses.items())

    @cached_property
    def _listed(self) -> list[Row]:
        return [*iter(self)]

    def __getitem__(self, index: Any) -> Any:
        return self._listed[index]

    def __len__(self) -> int:
        return sum(len(own.cells) for found in self._analyses.values() for own in _stored(found))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows | list) and self._listed == list(other)

    def __repr__(self) -> str:
        return repr(self._listed)


def result_rows(tree: xr.DataTree) -> Rows:
    return Rows(tree)


def analysis_rows(name: str, dataset: xr.Dataset) -> Iterator[Row]:
    for columns in analysis_columns(name, dataset):
        for values in as_dicts(FIELDS, zip(*columns, strict=True)):
            # The constructor of a frozen class takes several times as long.
            object.__setattr__(row := object.__new__(Row), "__dict__", values)
            yield row


def result_columns(tree: xr.DataTree) -> Iterator[list[list[Any]]]:
    """Some thousands of rows at a time, as a list for each of the `FIELDS`."""
    return chain.from_iterable(analysis_columns(*own) for own in analyses(tree).items())


def analysis_columns(name: str, dataset: xr.Dataset) -> Iterator[list[list[Any]]]:
    for stored in _stored(dataset):
        for cells in stored.parts():
            errors = np.fmax.reduce(stored.values("_error", cells), axis=1)
            numbers = np.vstack([stored.values("", cells).T, errors])
            unit, method, status, reason = (
                [text or None for text in stored.values(suffix, cells).tolist()]
                for suffix in ("_unit", "_method", "_status", "_reason")
            )
            over = stored.labels("over", cells)
            yield [
                [name] * len(cells),
                [stored.name] * len(cells),
                *(stored.labels(own, cells) for own in ("output", "variable", "alpha", "at")),
                *np.where(np.isfinite(numbers), numbers, np.array(None)).tolist(),
                unit,
                method,
                status,
                reason,
                [*map(as_written, over)] if "over" in stored.dimensions else over,
                stored.choices(cells),
            ]


def _stored(dataset: xr.Dataset) -> Iterator[StoredQuantity]:
    return (StoredQuantity(dataset, quantity) for quantity in dataset.attrs["quantities"])
