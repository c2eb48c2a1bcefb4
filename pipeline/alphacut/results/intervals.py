"""A pair of bounds, a result that gives one a name and a place, and all results of an analysis."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import chain
from math import isnan, nan
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from alphacut.common.status import Status, worst
from alphacut.results.doubts import Doubt

if TYPE_CHECKING:
    from alphacut.results.blocks import Block

LOWER, UPPER = 0, 1
"""The two ends of an interval, as indices."""

_ROUNDING = 1e-9
"""A width below this share of its bounds is what rounding leaves of no effect at all."""


@dataclass(frozen=True)
class Interval:
    """Two bounds, and how far they can be trusted. A bound without a value is NaN."""

    lower: float = nan
    upper: float = nan
    errors: tuple[float, float] = (nan, nan)
    """For each bound, half its 95% confidence interval or an estimate of its numerical error."""
    doubts: tuple[Doubt, ...] = ()
    points: tuple[Mapping[str, float], Mapping[str, float]] = ({}, {})
    """The combination that reaches each bound, by the labels of its parameters."""

    @staticmethod
    def crisp(value: float, error: float = nan) -> "Interval":
        return Interval(float(value), float(value), (float(error), float(error)))

    @property
    def ends(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def error(self) -> float:
        return max((error for error in self.errors if not isnan(error)), default=nan)

    @property
    def width(self) -> float:
        width = abs(self.upper - self.lower)
        return 0.0 if width < _ROUNDING * min(abs(self.lower), abs(self.upper)) else width

    @property
    def status(self) -> Status:
        """The gravest of its doubts decides."""
        return worst(*(doubt.status for doubt in self.doubts)) if self.doubts else Status.OK

    @property
    def reason(self) -> str:
        return "; ".join(dict.fromkeys(doubt.reason for doubt in self.doubts if doubt.reason))

    @property
    def ok(self) -> bool:
        return self.status == Status.OK

    def marked(self, *doubts: Doubt, when: object = True) -> Self:
        if not (doubts and when):
            return self
        return self._with(doubts=tuple(dict.fromkeys((*self.doubts, *doubts))))

    def _with(self, **changes: Any) -> Self:
        """As `replace`, in a fifth of the time."""
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__, **changes)
        return other

    def with_more_error(self, lower: float, upper: float) -> Self:
        """Adds to the errors of the bounds that have a value."""
        errors = (
            nan if isnan(value) else more + (0 if isnan(error) else error)
            for value, error, more in zip(self.ends, self.errors, (lower, upper), strict=True)
        )
        return self._with(errors=(float(next(errors)), float(next(errors))))


def widths(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """As `Interval.width`, for arrays of bounds."""
    with np.errstate(invalid="ignore"):
        found = np.abs(upper - lower)
    return np.where(found < _ROUNDING * np.minimum(abs(lower), abs(upper)), 0.0, found)


_INTERVAL_FIELDS = [own.name for own in fields(Interval)]


@dataclass(frozen=True)
class Result(Interval):
    """One row of `alphacut show`. All results of a quantity have the same coordinates."""

    quantity: str = ""
    coords: Mapping[str, Any] = field(default_factory=dict)
    """Any names will do. The usual ones are `output`, `variable`, `alpha` and `at`."""
    unit: str = ""
    method: str = ""
    label: str | float | None = None
    """The label of a choice, where that is the result."""

    @staticmethod
    def at_once(
        lower: float,
        upper: float,
        errors: tuple[float, float],
        doubts: tuple[Doubt, ...],
        points: tuple[Mapping[str, float], Mapping[str, float]],
        quantity: str,
        coords: Mapping[str, Any],
        unit: str,
        method: str,
        label: str | float | None = None,
    ) -> "Result":
        """As the constructor, which is slow because it sets each frozen field through a call."""
        result = object.__new__(Result)
        own = result.__dict__
        own["lower"], own["upper"], own["errors"] = lower, upper, errors
        own["doubts"], own["points"], own["quantity"] = doubts, points, quantity
        own["coords"], own["unit"], own["method"] = coords, unit, method
        own["label"] = label
        return result

    @property
    def output(self) -> str:
        return str(self.coords.get("output", ""))

    @property
    def alpha(self) -> float:
        return float(self.coords.get("alpha", nan))


class _AfterBlocks(list[Result]):
    def __init__(self, rows: Iterable[Result], blocks: "Sequence[Block]") -> None:
        super().__init__(rows)
        self.blocks = blocks


@dataclass
class Results:
    """All that one analysis found."""

    rows: list[Result] = field(default_factory=list)
    attrs: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Any] = field(default_factory=dict)
    """What a kind stores beside its results, such as a response curve, as xarray takes it."""

    @property
    def blocks(self) -> "Sequence[Block]":
        """Quantities that are held as arrays. They come first, and go wherever `rows` is handed."""
        return self.rows.blocks if isinstance(self.rows, _AfterBlocks) else ()

    def with_blocks(self, blocks: "Sequence[Block]") -> "Results":
        return replace(self, rows=_AfterBlocks(self.rows, blocks))

    def __iter__(self) -> Iterator[Result]:
        return chain(*self.blocks, self.rows)

    def add(
        self, quantity: str, interval: Interval, *, unit: str = "", method: str = "", **coords: Any
    ) -> None:
        """A coordinate that is None does not apply."""
        own = {name: getattr(interval, name) for name in _INTERVAL_FIELDS}
        coords = {name: label for name, label in coords.items() if label is not None}
        self.rows.append(Result(**own, quantity=quantity, coords=coords, unit=unit, method=method))

    def select(self, *quantities: str, **coords: Any) -> list[Result]:
        wanted = coords.items()
        rows = chain(*(own for own in self.blocks if own.quantity in quantities), self.rows)
        return [row for row in rows if row.quantity in quantities and wanted <= row.coords.items()]

    def amended(self, amend: Callable[[Result], Result]) -> "Results":
        blocks = [block.amended(amend) for block in self.blocks]
        return replace(self, rows=_AfterBlocks(map(amend, self.rows), blocks))
