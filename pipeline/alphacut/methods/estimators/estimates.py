"""What every method makes of one crisp problem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import nan

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.uncertainty.arrays import Floats

type Mark = tuple[Status, str]

Z95 = float(special.ndtri(0.975))
WITNESSES = {True: 4_000, False: 200}
"""The most samples that are kept as witnesses, by whether runs are cheap."""

FAILED_RUNS = (
    Status.INCOMPLETE,
    "some samples gave no value, so the bounds count them once as safe and once as failed",
)
IMPRECISE = (Status.UNCONVERGED, "the samples ran out before target_cov was reached")
NO_EVENT = {
    1: (Status.UNCONVERGED, "no sample failed, so pf has only an upper 95% confidence limit"),
    -1: (Status.UNCONVERGED, "every sample failed, so pf has only a lower 95% confidence limit"),
}


@dataclass(frozen=True)
class LocalPredictor:
    """A few points of normal space whose values of g tell how β changes with the combination."""

    points: Floats
    read: Callable[[Floats], Floats]
    """From a row of g for each combination to a rough β for each, with a column for each mode."""


@dataclass(frozen=True)
class BetaEstimate:
    """β lies between `low` and `high`, which differ only where samples left it open."""

    method: str
    low: float = nan
    high: float = nan
    error: float = nan
    """Of β: half its 95% confidence interval, or an estimate of the numerical error."""
    marks: tuple[Mark, ...] = ()
    design_point: Floats | None = None
    """In normal space."""
    witnesses: LocalPredictor | None = None
    flat: bool = False
    """The limit state is so near a plane that FORM ranks combinations as this method would."""

    @property
    def trusted(self) -> bool:
        return all(status == Status.OK for status, _ in self.marks)

    @property
    def complete(self) -> bool:
        return all(status != Status.INCOMPLETE for status, _ in self.marks)

    def marked(self, *marks: Mark) -> "BetaEstimate":
        return replace(self, marks=(*self.marks, *marks))

    def marked_if(self, condition: object, mark: Mark) -> "BetaEstimate":
        return self.marked(mark) if condition else self


def density(beta: Floats | float) -> Floats:
    return np.exp(-np.square(beta) / 2) / np.sqrt(2 * np.pi)


def from_probability(
    method: str, side: int, known: float, possible: float, error: float
) -> BetaEstimate:
    """For an event whose probability is `known`, or `possible` if it took all unknown samples."""
    ends = -special.ndtri(np.clip([known, possible], 0, 1))
    slopes = density(ends[np.isfinite(ends)])
    low, high = np.sort(side * ends)
    return BetaEstimate(method, low, high, error / slopes[-1] if len(slopes) else nan)


def counting_witnesses(points: Floats, weights: Floats, level: float, side: int) -> LocalPredictor:
    """Weighted samples, of which those with a turned value up to `level` count."""

    def read(g: Floats) -> Floats:
        share = (side * g <= level) @ weights + weights.min() / 2
        return -side * special.ndtri(np.minimum(share, 0.999))[:, None]

    return LocalPredictor(points, read)
