"""Results one by one, and their layout as a dataset. `store.rows` reads that layout back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import isfinite, nan
from typing import Any

import numpy as np
import xarray as xr

from alphacut.common.status import Status, worst
from alphacut.methods.core.problem import Problem

_DIMENSIONS = ("output", "variable", "alpha", "at")


@dataclass(frozen=True)
class Bound:
    value: float = nan
    error: float = nan
    """The half-width of its 95% confidence interval, or an estimate of its numerical error."""
    point: Mapping[str, float] = field(default_factory=dict)
    """The combination that reaches it, by the labels of `ParameterSpace`."""


@dataclass(frozen=True)
class Interval:
    """Two bounds, and how far they can be trusted."""

    lower: Bound = Bound()
    upper: Bound = Bound()
    status: Status = Status.OK
    reason: str | None = None

    @staticmethod
    def crisp(value: float, error: float = nan) -> "Interval":
        return Interval(Bound(value, error), Bound(value, error))

    def marked(self, status: Status, reason: str | None) -> "Interval":
        """With one more cause for doubt. The gravest status wins, and all reasons are kept."""
        reasons = [part for text in (self.reason, reason) if text for part in text.split("; ")]
        joined = "; ".join(dict.fromkeys(reasons)) or None
        return replace(self, status=worst(self.status, status), reason=joined)


@dataclass(frozen=True)
class Result:
    """One row of `alphacut show`. All results of a quantity fill in the same four coordinates."""

    quantity: str
    interval: Interval
    output: str | None = None
    variable: str | None = None
    alpha: float | None = None
    at: float | None = None
    unit: str | None = None
    method: str | None = None


def to_dataset(problem: Problem, results: Iterable[Result]) -> xr.Dataset:
    """One data variable per quantity Q, with Q_error, Q_status, Q_reason, Q_method and Q_unit.

    Q_point holds the combinations behind the bounds, and Q_at the places on a curve. A cell that no
    result fills has an empty status. A kind may assign more data variables, such as traces.
    """
    by_quantity: dict[str, list[Result]] = {}
    for result in results:
        by_quantity.setdefault(result.quantity, []).append(_never_silent(result))
    every = [result for group in by_quantity.values() for result in group]
    listed = {name: index for index, name in enumerate(problem.listed)}
    variables = _distinct(result.variable for result in every)
    coordinates: dict[str, list[Any]] = {
        "output": _distinct(result.output for result in every),
        "variable": sorted(variables, key=lambda name: listed.get(name, len(listed))),
        "alpha": sorted(_distinct(result.alpha for result in every)),
        "parameter": _distinct(
            label for r in every for label in (*r.interval.lower.point, *r.interval.upper.point)
        ),
        "bound": ["lower", "upper"],
    }
    places: dict[tuple[str, str | None], set[float]] = {}
    for result in every:
        if result.at is not None:
            places.setdefault((result.quantity, result.output), set()).add(result.at)
    curves = {key: sorted(values) for key, values in places.items()}

    arrays: dict[str, xr.Variable] = {}
    for group in by_quantity.values():
        arrays |= _quantity_arrays(group, coordinates, curves)
    # Curves over different places share the dimension `at`, which then has no coordinate.
    if len({tuple(values) for values in curves.values()}) == 1:
        coordinates["at"] = next(iter(curves.values()))
    return xr.Dataset(
        arrays,
        {name: _as_array(values) for name, values in coordinates.items() if values},
        {"quantities": list(by_quantity)},
    )


def _never_silent(result: Result) -> Result:
    """A bound that is not a finite number cannot be `ok`."""
    interval = result.interval
    finite = isfinite(interval.lower.value) and isfinite(interval.upper.value)
    if finite or interval.status != Status.OK:
        return result
    return replace(result, interval=interval.marked(Status.UNDEFINED, "a bound is not finite"))


def _distinct[T](values: Iterable[T | None]) -> list[T]:
    return [value for value in dict.fromkeys(values) if value is not None]


def _as_array(values: Sequence[Any]) -> np.ndarray:
    return np.array(values, dtype=object if isinstance(values[0], str) else float)


def _quantity_arrays(
    results: Sequence[Result],
    coordinates: Mapping[str, Sequence[Any]],
    curves: Mapping[tuple[str, str | None], Sequence[float]],
) -> dict[str, xr.Variable]:
    name = results[0].quantity
    dimensions = [d for d in _DIMENSIONS if getattr(results[0], d) is not None]
    sizes = {d: len(values) for d, values in coordinates.items()}
    sizes["at"] = max(map(len, curves.values()), default=0)
    positions = {d: {v: i for i, v in enumerate(values)} for d, values in coordinates.items()}
    along = {output: {v: i for i, v in enumerate(places)}
             for (quantity, output), places in curves.items() if quantity == name}  # fmt: skip

    def blank(fill: float | str, *own: str) -> xr.Variable:
        dtype = object if isinstance(fill, str) else float
        return xr.Variable(own, np.full([sizes[d] for d in own], fill, dtype=dtype))

    arrays = {suffix: blank(nan, *dimensions, "bound") for suffix in ("", "_error")}
    arrays |= {s: blank("", *dimensions) for s in ("_status", "_reason", "_method", "_unit")}
    if any(r.interval.lower.point or r.interval.upper.point for r in results):
        arrays["_point"] = blank(nan, *dimensions, "bound", "parameter")
    if "at" in dimensions:
        arrays["_at"] = blank(nan, *(d for d in dimensions if d in ("output", "at")))
    data = {suffix: array.values for suffix, array in arrays.items()}

    for result in results:
        index = {
            d: (along[result.output] if d == "at" else positions[d])[getattr(result, d)]
            for d in dimensions
        }
        cell, interval = tuple(index.values()), result.interval
        data["_status"][cell] = interval.status.value
        data["_reason"][cell] = interval.reason or ""
        data["_method"][cell] = result.method or ""
        data["_unit"][cell] = result.unit or ""
        for side, bound in enumerate((interval.lower, interval.upper)):
            data[""][*cell, side], data["_error"][*cell, side] = bound.value, bound.error
            for label, value in bound.point.items():
                data["_point"][*cell, side, positions["parameter"][label]] = value
        if "at" in index:
            data["_at"][tuple(index[str(d)] for d in arrays["_at"].dims)] = result.at

    if len(units := {result.unit for result in results}) == 1 and None not in units:
        arrays[""].attrs["units"] = units.pop()
    return {name + suffix: array for suffix, array in arrays.items()}
