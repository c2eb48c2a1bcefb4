"""Importance sampling from a given density."""

from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.estimators.estimates import (
    FAILED_RUNS,
    IMPRECISE,
    WITNESSES,
    Z95,
    BetaEstimate,
    LocalPredictor,
    counting_witnesses,
    from_probability,
)
from alphacut.methods.estimators.form import DesignPoints
from alphacut.methods.estimators.limit_state import CrispProblem, OutOfRuns
from alphacut.methods.estimators.mixture import Mixture
from alphacut.methods.estimators.settings import Settings
from alphacut.methods.estimators.sorm import FLAT_SCATTER
from alphacut.methods.search.archive import CAPPED
from alphacut.uncertainty.arrays import Floats

FIRST_SAMPLES = {True: 20_000, False: 500}
_MOST = {True: 5_000_000, False: 200_000}
_KEPT = 20_000
NEGLIGIBLE = 1e-3
"""The share of the probability that points without a value may hold before they are reported."""

_FEW = (Status.UNCONVERGED, "too few samples carry the estimate for its error to be known")


@dataclass
class Tally:
    """The samples of one density. A sample without a value counts as possible, but not as known."""

    case: CrispProblem
    mixture: Mixture
    count: int = 0
    known: float = 0.0
    possible: float = 0.0
    squares: float = 0.0
    unit: float = 0.0
    """Of the three sums, so that squares of tiny weights do not underflow."""
    hits: list[tuple[Floats, Floats]] = field(default_factory=list)
    """Some of the samples in the event, with their weights."""
    witnesses: LocalPredictor | None = None
    plane: tuple[Floats, float] | None = None
    """FORM's, if it has only one: the unit normal towards the event, and the distance."""
    off_plane: int = 0
    """The samples that the plane puts on the wrong side."""

    def draw(self, rng: np.random.Generator, count: float) -> None:
        if (size := self.case.affordable(count)) == 0:
            raise OutOfRuns
        points, weights = self.mixture.sample(rng, size)
        values = self.case(points)
        hit = ~(values > 0) & (weights > 0)
        self.count += size
        if self.plane is not None:
            self.off_plane += int((hit != (points @ self.plane[0] >= self.plane[1])).sum())
        if not hit.any():
            return
        self.unit = self.unit or float(weights[hit].max())
        scaled = weights / self.unit
        self.known += scaled[values <= 0].sum()
        self.possible += scaled[hit].sum()
        self.squares += float(scaled[hit] @ scaled[hit])
        if sum(len(kept) for _, kept in self.hits) < _KEPT:
            self.hits.append((points[hit][:_KEPT], weights[hit][:_KEPT]))
        if self.witnesses is None:
            first = slice(WITNESSES[self.case.cheap])
            # A safe sample near the origin weighs so much that it alone would decide.
            damped = np.minimum(weights[first], np.quantile(weights[hit], 0.98))
            self.witnesses = counting_witnesses(
                points[first].copy(), damped / len(damped), 0.0, self.case.side
            )

    @property
    def probability(self) -> float:
        return self.possible * self.unit / self.count

    @property
    def error(self) -> float:
        """The standard error of `probability`."""
        spread = max(self.squares - self.possible**2 / self.count, 0)
        return float(np.sqrt(spread) * self.unit / self.count)

    @property
    def cov(self) -> float:
        """For the rarer of the two outcomes."""
        rarer = min(self.probability, 1 - self.probability)
        return self.error / rarer if rarer > 0 else inf

    def reach(self, rng: np.random.Generator, cov: float, most: float) -> None:
        """Draws until the coefficient of variation or the count is reached."""
        while self.cov > cov and self.count < most:
            growth = np.clip(1.1 * (self.cov / cov) ** 2 - 1, 0.1, 2)
            self.draw(rng, np.ceil(min(growth * self.count, most - self.count)))

    def answer(self) -> BetaEstimate:
        if self.possible == 0:
            return BetaEstimate("importance", marks=(_FEW,))
        known, possible = self.known * self.unit / self.count, self.probability
        if possible - known <= NEGLIGIBLE * possible:
            known = possible
        answer = from_probability("importance", self.case.side, known, possible, Z95 * self.error)
        few = self.possible**2 < 10 * self.squares or possible >= 1
        answer = answer.marked_if(known < possible, FAILED_RUNS).marked_if(few, _FEW)
        # About the design point, a shift of the surface by d misplaces a share of about 0.4 d,
        # and about half of the shift is the same on all sides.
        flat = self.plane is not None and self.off_plane <= 0.8 * FLAT_SCATTER * self.count
        return replace(answer, witnesses=self.witnesses, flat=flat)


def around_design_points(found: DesignPoints) -> Mixture:
    """For a row of one combination. Each design point is weighted by about its probability."""
    modes = np.isfinite(found.beta[0])
    logs = special.log_ndtr(-np.abs(found.beta[0, modes]))
    return Mixture.around(found.points[0, modes], np.exp(logs - logs.max()) + 0.02)


def importance_sampling(
    case: CrispProblem, found: DesignPoints, rng: np.random.Generator, settings: Settings
) -> BetaEstimate:
    tally = Tally(case.turned(found.beta[0, 0]), around_design_points(found))
    if np.isnan(found.beta[0, 1]):
        tally.plane = -tally.case.side * found.cosines[0, 0], abs(found.beta[0, 0])
    first = settings.samples or FIRST_SAMPLES[case.cheap]
    try:
        while tally.count < first:
            tally.draw(rng, first - tally.count)
        if settings.samples:
            return tally.answer()
        tally.reach(
            rng, settings.target_cov, _MOST[case.cheap] if case.surface.room == inf else inf
        )
    except OutOfRuns:
        if tally.count == 0:
            raise
        return tally.answer().marked(CAPPED)
    return tally.answer().marked_if(tally.cov > settings.target_cov, IMPRECISE)
