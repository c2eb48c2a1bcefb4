"""The one writer and the one reader of an analysis's dataset. docs/store.md has the layout."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from math import isfinite, isnan, nan
from typing import Any

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.results.doubts import Doubt
from alphacut.results.intervals import Result, Results

_TEXTS = ("_status", "_reason", "_method", "_unit")
_RANKS = {"output": 0, "variable": 1, "alpha": 3, "at": 4}
"""The order of the dimensions. Any other comes between `variable` and `alpha`."""
_NOT_FINITE = Doubt(Status.UNDEFINED, "a bound is not finite")


def to_dataset(results: Results, variables: Sequence[str] = ()) -> xr.Dataset:
    """Each quantity Q becomes the arrays Q, Q_error, Q_status, Q_reason, Q_method and Q_unit.

    Q_point holds the combinations behind the bounds, Q_at the places on a curve, and Q_label chosen
    labels as JSON. A cell that no result fills has an empty status. `variables` gives the order of
    that dimension.
    """
    groups: dict[str, list[Result]] = {}
    labels: dict[str, dict[Any, None]] = {"parameter": {}}
    places: dict[tuple[str, str], set[float]] = {}
    for result in results:
        groups.setdefault(result.quantity, []).append(_never_silent(result))
        for name, label in result.coords.items():
            labels.setdefault(name, {})[label] = None
        labels["parameter"] |= dict.fromkeys((*result.points[0], *result.points[1]))
        if "at" in result.coords:
            places.setdefault((result.quantity, result.output), set()).add(result.coords["at"])

    listed = {name: index for index, name in enumerate(variables)}
    coords = {name: list(own) for name, own in labels.items() if own and name != "at"}
    coords.get("variable", []).sort(key=lambda name: listed.get(name, len(listed)))
    coords.get("alpha", []).sort()
    coords["bound"] = ["lower", "upper"]
    curves = {key: sorted(values) for key, values in places.items()}
    arrays: dict[str, Any] = {}
    for group in groups.values():
        arrays |= _quantity_arrays(group, coords, curves)
    # Curves over different places share the dimension `at`, which then has no coordinate.
    if len({tuple(values) for values in curves.values()}) == 1:
        coords["at"] = next(iter(curves.values()))
    axes = {
        name: np.array(own, dtype=object if isinstance(own[0], str) else float)
        for name, own in coords.items()
    }
    return xr.Dataset(arrays | results.arrays, axes, {"quantities": list(groups)} | results.attrs)


def _never_silent(result: Result) -> Result:
    """NaN is never `ok`, and an infinite bound only with a reason."""
    if isfinite(result.lower) and isfinite(result.upper):
        return result
    explained = result.reason and not (isnan(result.lower) or isnan(result.upper))
    return result.marked(_NOT_FINITE, when=result.ok and not explained)


def _quantity_arrays(
    results: Sequence[Result],
    coords: Mapping[str, Sequence[Any]],
    curves: Mapping[tuple[str, str], Sequence[float]],
) -> dict[str, xr.Variable]:
    name = results[0].quantity
    dimensions = sorted(results[0].coords, key=lambda dimension: _RANKS.get(dimension, 2))
    sizes = {d: len(labels) for d, labels in coords.items()}
    sizes["at"] = max(map(len, curves.values()), default=0)
    positions = {d: {label: i for i, label in enumerate(labels)} for d, labels in coords.items()}
    along = {
        key[1]: {at: i for i, at in enumerate(curves[key])} for key in curves if key[0] == name
    }

    def blank(fill: float | str, *own: str) -> xr.Variable:
        dtype = object if isinstance(fill, str) else float
        return xr.Variable(own, np.full([sizes[d] for d in own], fill, dtype=dtype))

    arrays = {suffix: blank(nan, *dimensions, "bound") for suffix in ("", "_error")}
    arrays |= {suffix: blank("", *dimensions) for suffix in _TEXTS}
    if any(any(result.points) for result in results):
        arrays["_point"] = blank(nan, *dimensions, "bound", "parameter")
    if any(result.label is not None for result in results):
        arrays["_label"] = blank("", *dimensions)
    if "at" in dimensions:
        arrays["_at"] = blank(nan, *(d for d in dimensions if d in ("output", "at")))
    data = {suffix: array.values for suffix, array in arrays.items()}

    for result in results:
        index = {
            d: (along[result.output] if d == "at" else positions[d])[result.coords[d]]
            for d in dimensions
        }
        cell = tuple(index.values())
        data[""][cell], data["_error"][cell] = result.ends, result.errors
        texts = result.status.value, result.reason, result.method, result.unit
        for suffix, text in zip(_TEXTS, texts, strict=True):
            data[suffix][cell] = text
        if result.label is not None:
            data["_label"][cell] = json.dumps(result.label, ensure_ascii=False)
        for end, point in enumerate(result.points):
            for label, value in point.items():
                data["_point"][*cell, end, positions["parameter"][label]] = value
        if "at" in index:
            data["_at"][tuple(index[str(d)] for d in arrays["_at"].dims)] = result.coords["at"]

    if len(units := {result.unit for result in results}) == 1 and all(units):
        arrays[""].attrs["units"] = units.pop()
    return {name + suffix: array for suffix, array in arrays.items()}


def read_quantity(dataset: xr.Dataset, quantity: str) -> Iterator[Result]:
    """Its results, in the order of their dimensions."""
    status = dataset.variables[f"{quantity}_status"]
    filled = np.asarray(status.values != "")

    def cells(suffix: str) -> list[Any]:
        return list(dataset.variables[quantity + suffix].values[filled].tolist())

    dimensions = [str(dimension) for dimension in status.dims]
    labels = (dataset.variables[f"{quantity}_at" if d == "at" else d] for d in dimensions)
    coords = [own.set_dims(status.sizes).values[filled].tolist() for own in labels]
    points = _points(dataset, quantity, filled)
    chosen = iter(cells("_label") if f"{quantity}_label" in dataset.variables else ())
    columns = zip(cells(""), cells("_error"), *map(cells, _TEXTS), *coords, strict=True)
    for (lower, upper), errors, state, reason, method, unit, *place in columns:
        doubts = (Doubt(Status(state), reason),) if reason or state != Status.OK else ()
        at = dict(zip(dimensions, place, strict=True))
        pair = next(points, {}), next(points, {})
        label = json.loads(next(chosen, "") or "null")
        yield Result(lower, upper, tuple(errors), doubts, pair, quantity, at, unit, method, label)


def _points(dataset: xr.Dataset, quantity: str, filled: np.ndarray) -> Iterator[dict[str, float]]:
    """The combination of each bound in turn."""
    if f"{quantity}_point" not in dataset.variables:
        return
    names = dataset.variables["parameter"].values.tolist()
    for point in dataset.variables[f"{quantity}_point"].values[filled].reshape(-1, len(names)):
        yield dict(compress(zip(names, point.tolist(), strict=True), ~np.isnan(point)))
