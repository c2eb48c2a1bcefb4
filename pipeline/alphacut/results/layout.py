"""The one writer and the one reader of an analysis's dataset. docs/store.md has the layout."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import compress, repeat
from math import isfinite, isnan, nan
from typing import Any

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.results.blocks import Block, as_dicts
from alphacut.results.doubts import Doubt
from alphacut.results.intervals import Interval, Result, Results

_TEXTS = ("_status", "_reason", "_method", "_unit")
_RANKS = {"output": 0, "variable": 1, "alpha": 3, "at": 4}
"""The order of the dimensions. Any other comes between `variable` and `alpha`."""
_ROWS_AT_ONCE = 20_000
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
    for block in results.blocks:
        for name, own in block.coords.items():
            labels.setdefault(name, {}).update(dict.fromkeys(own))
        used = ~np.isnan(block.combinations).all(axis=0)
        labels["parameter"] |= dict.fromkeys(compress(block.parameters, used))
        for output, line in zip(block.coords["output"], _lines(block), strict=False):
            places[block.quantity, output] = {at for at in line if not isnan(at)}
    for result in results.rows:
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
    for block in results.blocks:
        arrays |= _block_arrays(block, coords, max(map(len, curves.values()), default=0))
    for group in groups.values():
        arrays |= _quantity_arrays(group, coords, curves)
    # Curves over different places share the dimension `at`, which then has no coordinate.
    if len({tuple(values) for values in curves.values()}) == 1:
        coords["at"] = next(iter(curves.values()))
    axes = {
        name: np.array(own, dtype=object if isinstance(own[0], str) else float)
        for name, own in coords.items()
    }
    quantities = [*(block.quantity for block in results.blocks), *groups]
    return xr.Dataset(arrays | results.arrays, axes, {"quantities": quantities} | results.attrs)


def _lines(block: Block) -> list[list[float]]:
    return [] if block.places is None else block.places.tolist()


def _block_arrays(
    block: Block, coords: Mapping[str, Sequence[Any]], places: int
) -> dict[str, xr.Variable]:
    """Its labels stand in the dataset's order, and its places ascend with any NaN last."""
    assert all(list(own) == coords[name] for name, own in block.coords.items())
    said = block.doubts.mapped(lambda doubts: Interval(doubts=doubts))
    ok, reason = (np.array([bool(getattr(i, k)) for i in said.items]) for k in ("ok", "reason"))
    explained = reason[said.codes] & ~np.isnan(block.ends).any(axis=-1)
    block = block.marked(
        _NOT_FINITE, ~np.isfinite(block.ends).all(-1) & ok[said.codes] & ~explained
    )
    said = block.doubts.mapped(lambda doubts: Interval(doubts=doubts))
    texts = said.mapped(lambda own: own.status.value), said.mapped(lambda own: own.reason)

    dimensions, filled = [*block.coords, *["at"] * block.curved], block.filled
    kept = (slice(None),) * len(block.coords) + (slice(places),) * block.curved

    def laid_out(values: np.ndarray, blank: Any, *more: str) -> xr.Variable:
        if not filled.all():
            values = np.where(filled[..., *[None] * len(more)], values, blank)
        return xr.Variable([*dimensions, *more], values[kept])

    arrays = {
        "": laid_out(block.ends, nan, "bound"),
        "_error": laid_out(block.errors, nan, "bound"),
    }
    for suffix, own in zip(_TEXTS, (*texts, block.methods, block.units), strict=True):
        arrays[suffix] = laid_out(own.spelt_out(block.shape), "")
    if (block.reached >= 0).any() and not np.isnan(block.combinations).all():
        table = np.full((len(block.combinations) + 1, len(coords["parameter"])), nan)
        for column, name in enumerate(block.parameters):
            if name in coords["parameter"]:
                table[:-1, coords["parameter"].index(name)] = block.combinations[:, column]
        reached = laid_out(block.reached, -1, "bound")
        arrays["_point"] = xr.Variable([*reached.dims, "parameter"], table[reached.values])
    if block.places is not None:
        arrays["_at"] = xr.Variable(("output", "at"), block.places[:, :places])
    if len(units := set(block.units.items)) == 1 and all(units):
        arrays[""].attrs["units"] = units.pop()
    return {block.quantity + suffix: array for suffix, array in arrays.items()}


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


class StoredQuantity:
    """The arrays of one quantity. A cell is a position in them, counted through all dimensions."""

    def __init__(self, dataset: xr.Dataset, name: str) -> None:
        self.name, self._variables = name, dataset.variables
        self._status = status = dataset.variables[f"{name}_status"]
        self.dimensions = [str(dimension) for dimension in status.dims]
        self.cells = np.flatnonzero(status.values != "")
        """Those that hold a result."""

    def parts(self) -> Iterator[np.ndarray]:
        """All cells, as many at a time as take little memory."""
        starts = range(0, len(self.cells), _ROWS_AT_ONCE)
        return (self.cells[start : start + _ROWS_AT_ONCE] for start in starts)

    def values(self, suffix: str, cells: np.ndarray) -> np.ndarray:
        array = self._variables[self.name + suffix].values
        return np.asarray(array[self._index(cells)] if self.dimensions else array[None][cells])

    def _index(self, cells: np.ndarray) -> tuple[np.ndarray, ...]:
        return np.unravel_index(cells, self._status.shape)

    def positions(self, dimension: str, cells: np.ndarray) -> np.ndarray:
        return self._index(cells)[self.dimensions.index(dimension)]

    def labels(self, dimension: str, cells: np.ndarray) -> list[Any]:
        if dimension not in self.dimensions:
            return [None] * len(cells)
        own = self._variables[f"{self.name}_at" if dimension == "at" else dimension]
        return list(own.values[*(self.positions(str(d), cells) for d in own.dims)].tolist())

    def choices(self, cells: np.ndarray) -> list[Any]:
        if f"{self.name}_label" not in self._variables:
            return [None] * len(cells)
        return [json.loads(text or "null") for text in self.values("_label", cells)]

    def results(self, cells: np.ndarray) -> Iterator[Result]:
        states, reasons, methods, units = (self.values(own, cells).tolist() for own in _TEXTS)
        labels = zip(*(self.labels(own, cells) for own in self.dimensions), strict=True)
        places = labels if self.dimensions else [()] * len(cells)
        points = self._points(cells)
        return map(
            Result.at_once,
            *self.values("", cells).T.tolist(),
            zip(*self.values("_error", cells).T.tolist(), strict=True),
            map(_doubts, states, reasons),
            zip(points[::2], points[1::2], strict=True),
            repeat(self.name),
            as_dicts(self.dimensions, places),
            units,
            methods,
            self.choices(cells),
        )

    def _points(self, cells: np.ndarray) -> list[dict[str, float]]:
        """The combination of each bound in turn. Equal ones are one object."""
        if f"{self.name}_point" not in self._variables:
            return [{}] * (2 * len(cells))
        names = self._variables["parameter"].values.tolist()
        rows = np.ascontiguousarray(self.values("_point", cells), float).reshape(-1, len(names))

        @cache
        def point(key: bytes) -> dict[str, float]:
            values = np.frombuffer(key)
            return dict(compress(zip(names, values.tolist(), strict=True), ~np.isnan(values)))

        return [*map(point, rows.view(f"V{rows.itemsize * len(names)}").ravel().tolist())]


@cache
def _doubts(state: str, reason: str) -> tuple[Doubt, ...]:
    return (Doubt(Status(state), reason),) if reason or state != Status.OK else ()


def read_quantity(dataset: xr.Dataset, quantity: str) -> Iterator[Result]:
    """Its results, in the order of their dimensions."""
    stored = StoredQuantity(dataset, quantity)
    for cells in stored.parts():
        yield from stored.results(cells)
