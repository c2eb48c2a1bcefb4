"""Importance sampling (Melchers 1989): pf is the mean of [g <= 0] φ(u) / h(u) over samples of h."""

from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import OutOfRuns, Scaled
from alphacut.methods.core.counts import FEW, Z_95
from alphacut.methods.estimators.estimates import (
    FAILED_RUNS,
    FLAT_SCATTER,
    IMPRECISE,
    NEGLIGIBLE,
    PREDICTOR_SAMPLES,
    BetaEstimate,
    LocalPredictor,
    Settings,
    counting_predictor,
    from_probability,
)
from alphacut.methods.estimators.form import DesignPoints
from alphacut.methods.estimators.limit_state import CrispProblem
from alphacut.methods.estimators.mixture import Mixture
from alphacut.results import CAPPED, Doubt
from alphacut.uncertainty.arrays import Floats

FIRST_SAMPLES, _MOST = Scaled(500, 20_000), Scaled(2e5, 5e6)
_KEPT = 20_000
_LEAST_MODE_WEIGHT = 0.02
_TOO_FEW = Doubt(Status.UNCONVERGED, "too few samples carry the estimate for its error to be known")


@dataclass
class WeightedSamples:
    """The samples of one density. A sample without a value counts as possible, but not as known."""

    problem: CrispProblem
    mixture: Mixture
    count: int = 0
    known: float = 0.0
    possible: float = 0.0
    squares: float = 0.0
    heaviest: float = 0.0
    unit: float = 0.0
    """That of the four above, so that squares of tiny weights do not underflow."""
    hits: list[tuple[Floats, Floats]] = field(default_factory=list)
    """Some of the samples in the event, with their weights."""
    predictor: LocalPredictor | None = None
    plane: tuple[Floats, float] | None = None
    """FORM's, if it has only one: the unit normal towards the event, and the distance."""
    off_plane: int = 0
    """The samples that the plane puts on the wrong side."""

    def draw(self, rng: np.random.Generator, count: float) -> None:
        if (size := self.problem.affordable(count)) == 0:
            raise OutOfRuns
        points, weights = self.mixture.sample(
            rng.standard_normal((size, self.problem.dimensions + 1))
        )
        values = self.problem(points)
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
        self.heaviest = max(self.heaviest, scaled[hit].max())
        if sum(len(kept) for _, kept in self.hits) < _KEPT:
            self.hits.append((points[hit][:_KEPT], weights[hit][:_KEPT]))
        if self.predictor is None:
            first, sign = (
                slice(PREDICTOR_SAMPLES.count(self.problem.effort)),
                self.problem.event_sign,
            )
            # A safe sample near the origin weighs so much that it alone would decide.
            damped = np.minimum(weights[first], np.quantile(weights[hit], 0.98))
            self.predictor = counting_predictor(points[first].copy(), damped / len(damped), 0, sign)

    @property
    def probability(self) -> float:
        return self.possible * self.unit / self.count

    @property
    def standard_error(self) -> float:
        spread = max(self.squares - self.possible**2 / self.count, 0)
        return float(np.sqrt(spread) * self.unit / self.count)

    @property
    def cov(self) -> float:
        """For the rarer of the two outcomes."""
        rarer = min(self.probability, 1 - self.probability)
        return self.standard_error / rarer if rarer > 0 else inf

    def sample_until(self, rng: np.random.Generator, cov: float, most: float) -> None:
        while self.cov > cov and self.count < most:
            growth = np.clip(1.1 * (self.cov / cov) ** 2 - 1, 0.1, 2)
            self.draw(rng, np.ceil(min(growth * self.count, most - self.count)))

    def estimate(self) -> BetaEstimate:
        if self.possible == 0:
            return BetaEstimate(doubts=(_TOO_FEW,), method="importance")
        known, possible = self.known * self.unit / self.count, self.probability
        known = possible if possible - known <= NEGLIGIBLE * possible else known
        # Skewed weights mostly give too low an estimate together with too small a variance. So
        # the error also allows for two more samples like the heaviest.
        error = Z_95 * self.standard_error + 2 * self.heaviest * self.unit / self.count
        found = from_probability("importance", self.problem.event_sign, known, possible, error)
        few = self.possible**2 < FEW * self.squares or possible >= 1
        found = found.marked(FAILED_RUNS, when=known < possible).marked(_TOO_FEW, when=few)
        # About the design point, a shift of the surface by d misplaces a share of about 0.4 d,
        # and about half of the shift is the same on all sides.
        flat = self.plane is not None and self.off_plane <= 0.8 * FLAT_SCATTER * self.count
        return replace(found, predictor=self.predictor, flat=flat)


def around_design_points(found: DesignPoints) -> Mixture:
    """For one combination. Each design point is weighted by about its probability."""
    modes = np.isfinite(found.beta)
    logs = special.log_ndtr(-np.abs(found.beta[modes]))
    return Mixture.around(found.points[modes], np.exp(logs - logs.max()) + _LEAST_MODE_WEIGHT)


def importance_sampling(
    problem: CrispProblem, found: DesignPoints, rng: np.random.Generator, settings: Settings
) -> BetaEstimate:
    samples = WeightedSamples(problem.with_event_sign(found.beta[0]), around_design_points(found))
    if np.isnan(found.beta[1]):
        samples.plane = -samples.problem.event_sign * found.cosines[0], abs(found.beta[0])
    first = settings.samples or FIRST_SAMPLES.count(problem.effort)
    cov = inf if settings.samples else settings.target_cov
    try:
        while samples.count < first:
            samples.draw(rng, first - samples.count)
        samples.sample_until(rng, cov, problem.most(_MOST.at(problem.effort)))
    except OutOfRuns:
        if samples.count == 0:
            raise
        return samples.estimate().marked(CAPPED)
    return samples.estimate().marked(IMPRECISE, when=samples.cov > cov)
