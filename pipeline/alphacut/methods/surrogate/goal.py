"""What the refinement of a surrogate needs to know about an analysis, and tools for saying it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.results import Bound, Interval
from alphacut.methods.surrogate.domain import InputDomain
from alphacut.methods.surrogate.model import Surrogate
from alphacut.uncertainty.arrays import Floats

POOR_FIT = (
    Status.UNCONVERGED,
    "the surrogate's error is above target_error; raise max_runs, or use evaluation: direct",
)


@dataclass(frozen=True)
class Acquisition:
    """Where a run could change the answer."""

    points: Floats
    scores: Floats
    """By point: how much."""
    error: float
    """What the fit expects of its worst result, in the terms of `target_error`."""


class LearningCriterion(Protocol):
    """The places that decide one set of results."""

    def doubts(self, surrogate: Surrogate, seeds: Seeds) -> Acquisition: ...

    @property
    def runs_to_check(self) -> int:
        """How many held-out runs make a fair check."""

    def check(self, surrogate: Surrogate, model: Evaluator, runs: int, seeds: Seeds) -> bool:
        """Tries the surrogate on at most `runs` new runs. Says whether more could improve it.

        It adds the errors that it finds to the results, and marks those that miss the target.
        """


class AccuracyGoal(Protocol):
    """An analysis, as the refinement sees it."""

    @property
    def responses(self) -> Sequence[str]:
        """The outputs and limit states that it is about."""

    @property
    def reach(self) -> InputDomain: ...

    def analyse(self, evaluator: Evaluator, *, draft: bool) -> xr.Dataset:
        """A draft serves only to find the combinations at which the bounds lie."""

    def focus(self, results: xr.Dataset, target: float) -> LearningCriterion: ...


@dataclass(frozen=True)
class Entry:
    """One result in a dataset that `results.to_dataset` laid out, open to amendment."""

    dataset: xr.Dataset
    quantity: str
    cell: tuple[int, ...]
    output: str | None
    alpha: float | None

    def _array(self, suffix: str = "") -> np.ndarray:
        return self.dataset.variables[self.quantity + suffix].values

    @property
    def bounds(self) -> Floats:
        return self._array()[self.cell]

    @property
    def errors(self) -> Floats:
        return self._array("_error")[self.cell]

    @property
    def interval(self) -> Interval:
        lower, upper = map(Bound, self.bounds.tolist(), self.errors.tolist())
        status, reason = (self._array(suffix)[self.cell] for suffix in ("_status", "_reason"))
        return Interval(lower, upper, Status(status), reason or None)

    @property
    def at(self) -> float:
        """Its place on a curve."""
        places = self.dataset.variables[f"{self.quantity}_at"]
        dimensions = self.dataset.variables[self.quantity].dims
        return float(places.values[tuple(self.cell[dimensions.index(d)] for d in places.dims)])

    def combination(self, side: int, labels: Sequence[str]) -> Floats | None:
        """The one that reaches a bound, if the result names it."""
        if not labels:
            return np.empty(0)
        if f"{self.quantity}_point" not in self.dataset.variables:
            return None
        names = self.dataset.variables["parameter"].values
        point = dict(zip(names, self._array("_point")[*self.cell, side], strict=True))
        combination = np.array([point.get(label, np.nan) for label in labels])
        return None if np.isnan(combination).any() else combination

    def add_error(self, side: int, error: float) -> None:
        if np.isfinite(self.bounds[side]):
            self.errors[side] = np.nan_to_num(self.errors[side]) + error

    def mark(self, status: Status, reason: str | None) -> None:
        self.replace(self.interval.marked(status, reason))

    def replace(self, interval: Interval) -> None:
        """All but the points."""
        self.bounds[:] = interval.lower.value, interval.upper.value
        self.errors[:] = interval.lower.error, interval.upper.error
        self._array("_status")[self.cell] = interval.status.value
        self._array("_reason")[self.cell] = interval.reason or ""

    def credit_surrogate(self) -> None:
        methods = self._array("_method")
        methods[self.cell] = " on ".join(filter(None, [methods[self.cell], "surrogate"]))


def entries(dataset: xr.Dataset, *quantities: str) -> Iterator[Entry]:
    """The results of these quantities, or of all."""
    for quantity in dataset.attrs["quantities"]:
        if quantities and quantity not in quantities:
            continue
        status = dataset.variables[f"{quantity}_status"]
        labels = {d: dataset[d].values.tolist() for d in ("output", "alpha") if d in status.dims}
        for cell in np.argwhere(status.values != "").tolist():
            place = {d: values[cell[status.dims.index(d)]] for d, values in labels.items()}
            yield Entry(dataset, quantity, tuple(cell), place.get("output"), place.get("alpha"))
