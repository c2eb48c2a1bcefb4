"""Subset simulation (Au & Beck 2001): pf is a product of conditional probabilities near 0.1.

Each level's samples come from chains of adaptive conditional sampling (Papaioannou et al. 2015).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from alphacut.methods.core import OutOfRuns, Scaled
from alphacut.methods.core.counts import Z_95
from alphacut.methods.estimators.estimates import (
    FAILED_RUNS,
    IMPRECISE,
    NEGLIGIBLE,
    PREDICTOR_SAMPLES,
    BetaEstimate,
    Settings,
    counting_predictor,
    from_probability,
    never_seen,
)
from alphacut.methods.estimators.limit_state import CrispProblem
from alphacut.results import CAPPED
from alphacut.uncertainty.arrays import Floats

LEVEL_SAMPLES, _MOST = Scaled(1_000, 10_000), Scaled(1e6, 2e7)
LEAST_LEVEL_SAMPLES = 100
_CHAIN, _MAX_LEVELS = 10, 18
_FIRST_STEP, _ACCEPTANCE = 0.6, 0.4
_SHRINKING, _FAR_ABOVE = 0.65, 20


@dataclass(frozen=True)
class SubsetLevel:
    """The last level of one simulation."""

    problem: CrispProblem
    """Signed for the rarer outcome."""
    points: Floats
    values: Floats
    families: np.ndarray
    """The sample of the first level that each point descends from."""
    mass: float
    """The probability of this level."""
    depth: int
    capped: bool = False

    @property
    def hits(self) -> np.ndarray:
        return np.flatnonzero(~(self.values > 0))

    @property
    def probability(self) -> float:
        return self.mass * len(self.hits) / len(self.values)

    @property
    def cov(self) -> float:
        """From the families' shares of the hits, so it includes the correlation between levels."""
        if len(self.hits) == 0:
            return inf
        shares = np.bincount(self.families[self.hits]) / len(self.hits)
        return float(np.sqrt(max(float(shares @ shares) - 1 / len(self.values), 0)))

    @property
    def runs(self) -> int:
        return self.depth * len(self.values)


def pcn_step(
    problem: CrispProblem,
    chains: tuple[Floats, Floats],
    threshold: float,
    step: Floats,
    rng: np.random.Generator,
) -> tuple[tuple[Floats, Floats], np.ndarray]:
    """Moves points u to √(1 - s²) u + s ξ if they stay within the threshold, and says which."""
    (points, values), step = chains, np.reshape(step, (-1, 1))
    trials = np.sqrt(1 - step**2) * points + step * rng.standard_normal(points.shape)
    tried = problem(trials)
    moved = ~(tried > threshold)
    return (np.where(moved[:, None], trials, points), np.where(moved, tried, values)), moved


def simulate(problem: CrispProblem, rng: np.random.Generator, size: int) -> SubsetLevel:
    """Points without a value go with the event, so that their share of it comes out too."""
    if (size := problem.affordable(size)) < 2:
        raise OutOfRuns
    points = rng.standard_normal((size, problem.dimensions))
    values = problem(points)
    if (values <= 0).sum() > (values > 0).sum():
        problem = problem.with_event_sign(-problem.event_sign)
        values = np.where(values == 0, 1e-300, -values)
    level, step = (
        SubsetLevel(problem, points, values, np.arange(size), 1.0, 1),
        np.array(_FIRST_STEP),
    )
    thresholds: list[float] = []
    while len(level.hits) < size / _CHAIN and level.depth < _MAX_LEVELS:
        ranked = np.sort(np.nan_to_num(level.values, nan=-inf))
        threshold = ranked[max(1, size // _CHAIN) - 1]
        if threshold == ranked[-1]:  # A plateau: go on with what lies below it, if anything does.
            if threshold == ranked[0]:
                break
            threshold = max(0, ranked[ranked < threshold][-1])
        if _levels_off(thresholds := [*thresholds, threshold]):
            break
        seeds = np.flatnonzero(~(level.values > threshold))
        mass = level.mass * len(seeds) / size
        seeds = np.resize(rng.permutation(seeds), max(len(seeds), size // _CHAIN))
        links = [(level.points[seeds], level.values[seeds])]
        try:
            for index in range(max(2, round(size / len(seeds))) - 1):
                link, moved = pcn_step(problem, links[-1], threshold, step, rng)
                links.append(link)
                change = (moved.mean() - _ACCEPTANCE) * 2 / np.sqrt(index + 1)
                step = np.minimum(1, step * np.exp(change))
        except OutOfRuns:
            return replace(level, capped=True)
        points, values = (np.concatenate(part) for part in zip(*links, strict=True))
        families, size = np.tile(level.families[seeds], len(links)), len(values)
        level = SubsetLevel(problem, points, values, families, mass, level.depth + 1)
    return level


def _levels_off(thresholds: Sequence[float]) -> bool:
    """Whether they close in on a value above 0, as where bounded variables rule failure out."""
    drops = -np.diff(thresholds[-4:])
    shrinking = len(drops) == 3 and (drops[1:] < _SHRINKING * drops[:-1]).all()
    return bool(shrinking and thresholds[-1] > _FAR_ABOVE * drops[-1])


def subset_simulation(
    problem: CrispProblem, rng: np.random.Generator, settings: Settings
) -> BetaEstimate:
    first = simulate(problem, rng, settings.samples or LEVEL_SAMPLES.count(problem.effort))
    if settings.samples:
        short = problem.room < 1 and len(first.values) < settings.samples
        return pooled([first]).marked(CAPPED, when=short)
    return repeat(first, rng, settings.target_cov, problem.most(_MOST.at(problem.effort)))


def repeat(first: SubsetLevel, rng: np.random.Generator, cov: float, most: float) -> BetaEstimate:
    """Pools independent simulations until the coefficient of variation is reached."""
    problem, lasts = first.problem, [first]
    while cov < (reached := _pool(lasts)[2]) < inf and not first.capped:
        if (spent := sum(last.runs for last in lasts)) >= most:
            return pooled(lasts).marked(IMPRECISE)
        runs = spent * np.clip(1.1 * (reached / cov) ** 2 - 1, 0.3, 8)
        size = int(min(runs, most - spent + first.runs, 0.8 * problem.room) / first.depth)
        if size < LEAST_LEVEL_SAMPLES or (another := simulate(problem, rng, size)).capped:
            return pooled(lasts).marked(CAPPED)
        lasts.append(another)
    return pooled(lasts)


def _pool(lasts: Sequence[SubsetLevel]) -> tuple[float, float, float]:
    """The known and the possible probability, and the latter's coefficient of variation."""

    def as_first(last: SubsetLevel) -> tuple[float, float, float]:
        """Near a probability of a half, two simulations may have taken opposite events."""
        known, possible = last.mass * (last.values <= 0).mean(), last.probability
        error = last.cov * possible if possible else 0.0
        same = last.problem.event_sign == lasts[0].problem.event_sign
        return (known, possible, error) if same else (1 - possible, 1 - known, error)

    sizes = np.array([len(last.values) for last in lasts])
    (known, possible, errors), shares = (
        np.transpose(list(map(as_first, lasts))),
        sizes / sizes.sum(),
    )
    if not possible.any():
        return 0.0, 0.0, inf
    return shares @ known, shares @ possible, np.linalg.norm(shares * errors / (shares @ possible))


def pooled(lasts: Sequence[SubsetLevel]) -> BetaEstimate:
    first, (known, possible, cov) = lasts[0], _pool(lasts)
    sign, size = first.problem.event_sign, len(first.values)
    estimate = never_seen("subset", sign, size / (_CHAIN if first.depth > 1 else 1), first.mass)
    if possible:
        known = possible if possible - known <= NEGLIGIBLE * possible else known
        # A product of estimates is about lognormal, so its interval reaches further upwards.
        estimate = from_probability(
            "subset", sign, known, possible, np.expm1(Z_95 * cov) * possible
        )
        estimate = estimate.marked(FAILED_RUNS, when=known < possible)
    # The predictor is a thinned sample of the lowest values: about as many misses as hits.
    lowest = np.argsort(first.values)[: max(40, 2 * len(first.hits))]
    lowest = lowest[~np.isnan(first.values[lowest])]
    if len(kept := lowest[:: len(lowest) // PREDICTOR_SAMPLES.count(first.problem.effort) + 1]):
        weights = np.full(len(kept), first.mass * len(lowest) / size / len(kept))
        threshold = max(0.0, float(np.quantile(first.values[kept], 0.4, method="lower")))
        predictor = counting_predictor(first.points[kept], weights, threshold, sign)
        estimate = replace(estimate, predictor=predictor)
    return estimate.marked(CAPPED, when=first.capped)
