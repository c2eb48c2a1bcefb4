"""The analyses of a store, with their results picked out by name."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from alphacut.common.errors import AlphacutError, did_you_mean
from alphacut.results.intervals import Result
from alphacut.results.layout import read_quantity


@dataclass(frozen=True)
class Curve:
    """Bounds along a line. Arrays are by α-level, lowest first, and then by place."""

    alphas: np.ndarray
    at: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    status: np.ndarray


@dataclass(frozen=True)
class StoredAnalysis:
    tree: xr.DataTree
    name: str
    dataset: xr.Dataset
    _read: dict[str, dict[tuple[str | None, str | None], list[Result]]] = field(
        default_factory=dict
    )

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
        if quantity not in self._read:
            index = self._read[quantity] = {}
            for result in (
                read_quantity(self.dataset, quantity) if quantity in self.quantities else ()
            ):
                own = result.coords.get
                for key in product({None, own("output")}, {None, own("variable")}):
                    index.setdefault(key, []).append(result)
        index = self._read[quantity]
        coords = index[None, None][0].coords if index else {}
        return index.get(
            (output if "output" in coords else None, variable if "variable" in coords else None), []
        )

    def methods(self, quantity: str) -> list[str]:
        return list(
            dict.fromkeys(result.method for result in self.results(quantity) if result.method)
        )

    def dimensions(self, quantity: str) -> tuple[str, ...]:
        return tuple(self.results(quantity)[0].coords)

    def outputs(self, quantity: str) -> list[str]:
        return _labels(self.results(quantity), "output")

    def variables(self, quantity: str, output: str | None = None) -> list[str]:
        return _labels(self.results(quantity, output), "variable")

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
        return next((result.unit for result in self.results(quantity, output) if result.unit), "")

    def remarks(self) -> Iterator[tuple[str, str, str]]:
        """The quantity, status and reason of each result that is not plainly `ok`."""
        for quantity in self.quantities:
            yield from ((quantity, r.status, r.reason) for r in self.results(quantity) if r.doubts)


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
