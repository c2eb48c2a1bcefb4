"""The analyses of a store, with their results picked out by name."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, compress, groupby, repeat
from typing import Any

import numpy as np
import xarray as xr

from alphacut.common.errors import AlphacutError, did_you_mean
from alphacut.common.status import Status
from alphacut.results.intervals import Result, widths
from alphacut.results.layout import StoredQuantity

_OUTPUTS_AT_ONCE, _OUTPUTS_OF_CURVES_AT_ONCE = 256, 4


@dataclass(frozen=True)
class Curve:
    """Bounds along a line. Arrays are by α-level, lowest first, and then by place."""

    alphas: np.ndarray
    at: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    status: np.ndarray


class _Reader:
    """Makes results of a quantity's arrays when they are asked for, some outputs at a time."""

    def __init__(self, dataset: xr.Dataset, quantity: str) -> None:
        self.stored = stored = StoredQuantity(dataset, quantity)
        self._index: dict[tuple[str | None, str | None], list[Result]] = {}
        self._parts: dict[str | None, np.ndarray] = {}
        """For each output, the cells that are read with its own."""
        if "output" in stored.dimensions and len(stored.cells):
            outputs = stored.positions("output", stored.cells)
            names, groups = dataset.variables["output"].values, outputs // self._outputs_at_once
            order = np.argsort(groups, kind="stable")
            for part in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
                self._parts |= dict.fromkeys(names[np.unique(outputs[part])], stored.cells[part])

    @property
    def _outputs_at_once(self) -> int:
        return _OUTPUTS_OF_CURVES_AT_ONCE if "at" in self.stored.dimensions else _OUTPUTS_AT_ONCE

    def results(self, output: str | None, variable: str | None) -> list[Result]:
        dimensions = self.stored.dimensions
        output = output if "output" in dimensions else None
        key = output, variable if "variable" in dimensions else None
        if (output, None) not in self._index:
            cells = self.stored.cells if output is None else self._parts.get(output)
            if cells is not None:
                self._take(cells, by_output=output is not None)
        return self._index.get(key, [])

    def _take(self, cells: np.ndarray, *, by_output: bool) -> None:
        stored = self.stored
        outputs = stored.labels("output", cells) if by_output else [None] * len(cells)
        results, start = [*stored.results(cells)], 0
        for key, alike in groupby(zip(outputs, stored.labels("variable", cells), strict=True)):
            own = results[start : (start := start + len([*alike]))]
            for each in {key, (key[0], None)}:
                self._index.setdefault(each, []).extend(own)

    @cached_property
    def remarks(self) -> Counter[tuple[str, str]]:
        texts = (self.stored.values(own, self.stored.cells) for own in ("_status", "_reason"))
        counts = Counter(zip(*(own.tolist() for own in texts), strict=True))
        del counts[Status.OK.value, ""]
        return counts


@dataclass(frozen=True)
class StoredAnalysis:
    tree: xr.DataTree
    name: str
    dataset: xr.Dataset
    _read: dict[str, _Reader] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        return str(self.dataset.attrs.get("kind", ""))

    @property
    def quantities(self) -> list[str]:
        return list(self.dataset.attrs["quantities"])

    @property
    def alphas(self) -> list[float]:
        return self.dataset["alpha"].values.tolist() if "alpha" in self.dataset.coords else []

    def target(self, state: str | None) -> float | None:
        """The `target_beta` of this limit state."""
        targets = self.dataset.attrs.get("target_beta")
        return targets.get(state) if isinstance(targets, dict) else targets

    @property
    def swept(self) -> str:
        """The variable of its `over`, unless it has none or stands at one value."""
        return str(self.dataset.attrs["over"]) if "over" in self.dataset.dims else ""

    @property
    def swept_labels(self) -> bool:
        """Whether that variable is a choice."""
        return bool(self.dataset.attrs.get("over_labels"))

    @property
    def values(self) -> list[Any]:
        """Those of `over` that it holds."""
        own = self.dataset.coords.get("over")
        return [] if own is None else [*map(as_written, np.atleast_1d(own.values).tolist())]

    def at_value(self, value: Any) -> "StoredAnalysis":
        """As if the analysis had been of this value of `over` alone."""
        if not self.swept:
            if value is not None:
                raise AlphacutError(f"'{self.name}' has no 'over', so it takes no value of one")
            return self
        if value not in self.values:
            listed = ", ".join(map(repr, self.values))
            raise AlphacutError(f"'{self.name}' sweeps {self.swept}, so give over= one of {listed}")
        own = self.dataset.isel(over=self.values.index(value))
        filled = [q for q in self.quantities if (own[f"{q}_status"].values != "").any()]
        return StoredAnalysis(self.tree, self.name, own.assign_attrs(quantities=filled))

    def results(
        self, quantity: str, output: str | None = None, variable: str | None = None
    ) -> list[Result]:
        """Those of this output and variable. None, or a dimension that it lacks, selects all."""
        reader = self._reader(quantity)
        return reader.results(output, variable) if reader else []

    def _reader(self, quantity: str) -> _Reader | None:
        if quantity not in self._read and quantity in self.quantities:
            self._read[quantity] = _Reader(self.dataset, quantity)
        return self._read.get(quantity)

    def _distinct(self, quantity: str, dimension: str = "", suffix: str = "") -> list[Any]:
        """The labels along a dimension, or the texts of an array, without making any result."""
        if (reader := self._reader(quantity)) is None:
            return []
        own = reader.stored
        found = own.labels(dimension, own.cells) if dimension else own.values(suffix, own.cells)
        return [label for label in dict.fromkeys(found) if label]

    def methods(self, quantity: str) -> list[str]:
        return self._distinct(quantity, suffix="_method")

    def dimensions(self, quantity: str) -> tuple[str, ...]:
        return tuple(map(str, self.dataset.variables[f"{quantity}_status"].dims))

    def outputs(self, quantity: str) -> list[str]:
        return self._distinct(quantity, "output")

    def variables(self, quantity: str, output: str | None = None) -> list[str]:
        if output is None:
            return self._distinct(quantity, "variable")
        return _labels(self.results(quantity, output), "variable")

    def leaders(self, quantity: str, outputs: Sequence[str]) -> list[str]:
        """Those outputs that give some variable its widest cut, or a cut of unknown width."""
        cuts = self.dataset[quantity].sel(output=list(outputs)).transpose("bound", "output", ...)
        lower, upper = cuts.isel(alpha=0, missing_dims="ignore").values.reshape(2, len(outputs), -1)
        found = widths(lower, upper)
        unknown = np.isnan(found)
        kept = unknown.any(axis=1)
        kept[np.where(unknown, -1, found).argmax(axis=0)] = True
        return [*compress(outputs, kept)]

    def places(self, quantity: str, output: str | None) -> list[float]:
        """The places on a curve; none if the quantity is no curve."""
        return _labels(self.results(quantity, output), "at")

    def cuts(
        self,
        quantity: str,
        output: str | None = None,
        variable: str | None = None,
        at: float | None = None,
    ) -> list[Result]:
        """From the lowest α to the highest. A quantity without levels has one cut."""
        return [
            own for own in self.results(quantity, output, variable) if own.coords.get("at") == at
        ]

    def curve(self, quantity: str, output: str | None) -> Curve:
        results, at = self.results(quantity, output), self.places(quantity, output)
        alphas, lower, upper, status = (
            np.reshape([getattr(result, name) for result in results], (-1, len(at)))
            for name in ("alpha", "lower", "upper", "status")
        )
        return Curve(alphas[:, 0], np.array(at), lower, upper, status)

    def unit(self, quantity: str, output: str | None = None) -> str:
        if output is None:
            return str(next(iter(self._distinct(quantity, suffix="_unit")), ""))
        return next((result.unit for result in self.results(quantity, output) if result.unit), "")

    def remarks(self) -> Iterator[tuple[str, str, str]]:
        """The quantity, status and reason of each result that is not plainly `ok`."""
        return chain.from_iterable(repeat(*own) for own in self.remark_counts().items())

    def remark_counts(self) -> dict[tuple[str, str, str], int]:
        """Each distinct one of the `remarks`, and how many results have it."""
        readers = filter(None, map(self._reader, self.quantities))
        return {
            (reader.stored.name, Status(status), reason): count
            for reader in readers
            for (status, reason), count in reader.remarks.items()
        }


def as_written(value: Any) -> Any:
    """A store holds every number of a coordinate as a float."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _labels(results: Iterable[Result], dimension: str) -> list[Any]:
    return list(dict.fromkeys(own.coords[dimension] for own in results if dimension in own.coords))


def analyses(tree: xr.DataTree) -> dict[str, xr.Dataset]:
    """The store's analyses by name, in the study's order, loaded into memory."""
    groups = tree["analyses"].children.values() if "analyses" in tree.children else ()
    ordered = sorted(groups, key=lambda group: group.attrs.get("position", 0))
    return {str(group.name): group.to_dataset().load() for group in ordered}


def all_analyses(tree: xr.DataTree) -> list[StoredAnalysis]:
    return [StoredAnalysis(tree, name, dataset) for name, dataset in analyses(tree).items()]


def find_analysis(tree: xr.DataTree, name: str) -> StoredAnalysis:
    if not isinstance(tree, xr.DataTree):
        raise AlphacutError(
            f"expected a store as alphacut.open or alphacut.run gives it, not {type(tree).__name__}"
        )
    known = analyses(tree)
    return StoredAnalysis(tree, name, known[one_of(name, known, "analysis with results")])


def one_of(name: str | None, known: Iterable[str], what: str) -> str:
    """The name, if it is known; the first one, if none is given."""
    names = list(known)
    if name is None and names:
        return names[0]
    if name is None:
        raise AlphacutError(f"there is no {what}")
    if name not in names:
        raise AlphacutError(f"there is no {what} named '{name}'{did_you_mean(name, names)}")
    return name


def inputs_of(tree: xr.DataTree) -> xr.Dataset:
    if "inputs" not in tree.children:
        raise AlphacutError("the store does not describe its variables yet; run the study again")
    return tree["inputs"].to_dataset()


def input_unit(tree: xr.DataTree, variable: str) -> str:
    inputs = inputs_of(tree)
    known = variable in inputs["variable"].values
    return str(inputs["unit"].sel(variable=variable).item()) if known else ""


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
