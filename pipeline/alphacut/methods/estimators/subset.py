"""Subset simulation (Au & Beck 2001), with adaptive conditional sampling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from alphacut.methods.estimators.estimates import (
    FAILED_RUNS,
    IMPRECISE,
    NO_EVENT,
    WITNESSES,
    Z95,
    BetaEstimate,
    counting_witnesses,
    from_probability,
)
from alphacut.methods.estimators.importance import NEGLIGIBLE
from alphacut.methods.estimators.limit_state import CrispProblem, OutOfRuns
from alphacut.methods.estimators.settings import Settings
from alphacut.methods.search.archive import CAPPED
from alphacut.uncertainty.arrays import Floats

PER_LEVEL = {True: 10_000, False: 1_000}
_MOST = {True: 20_000_000, False: 1_000_000}
_CHAIN = 10
_MAX_LEVELS = 18
_ACCEPTANCE = 0.4


@dataclass(frozen=True)
class Descent:
    """The last level of one simulation."""

    case: CrispProblem
    """Turned to the rarer outcome."""
    points: Floats
    values: Floats
    families: np.ndarray
    """The sample of the first level that each point descends from."""
    mass: float
    """The probability of this level."""
    levels: int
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
        return self.levels * len(self.values)


def walk(
    case: CrispProblem,
    points: Floats,
    values: Floats,
    level: float,
    step: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, np.ndarray]:
    """One Crank-Nicolson step of chains that keep to `value <= level`, and which of them moved."""
    step = np.reshape(step, (-1, 1))
    trials = np.sqrt(1 - step**2) * points + step * rng.standard_normal(points.shape)
    tried = case(trials)
    moved = ~(tried > level)
    return np.where(moved[:, None], trials, points), np.where(moved, tried, values), moved


def descend(case: CrispProblem, rng: np.random.Generator, size: int) -> Descent:
    """Points without a value go with the event, so that their share of it comes out too."""
    size = case.affordable(size)
    if size < 2:
        raise OutOfRuns
    points = rng.standard_normal((size, case.dimensions))
    values = case(points)
    if (values <= 0).sum() > (values > 0).sum():
        case, values = case.turned(-case.side), np.where(values == 0, 1e-300, -values)
    state, step = Descent(case, points, values, np.arange(size), 1.0, 1), np.array(0.6)
    while len(state.hits) < size / _CHAIN and state.levels < _MAX_LEVELS:
        ranked = np.sort(np.nan_to_num(state.values, nan=-inf))
        level = ranked[max(1, size // _CHAIN) - 1]
        if level == ranked[-1]:  # A plateau: go on with what lies below it, if anything does.
            if level == ranked[0]:
                break
            level = max(0, ranked[ranked < level][-1])
        seeds = np.flatnonzero(~(state.values > level))
        mass = state.mass * len(seeds) / size
        seeds = np.resize(rng.permutation(seeds), max(len(seeds), size // _CHAIN))
        chain = [(state.points[seeds], state.values[seeds])]
        try:
            for index in range(max(2, round(size / len(seeds))) - 1):
                points, values, moved = walk(case, *chain[-1], level, step, rng)
                chain.append((points, values))
                change = (moved.mean() - _ACCEPTANCE) * 2 / np.sqrt(index + 1)
                step = np.minimum(1, step * np.exp(change))
        except OutOfRuns:
            return replace(state, capped=True)
        points, values = (np.concatenate(part) for part in zip(*chain, strict=True))
        families = np.tile(state.families[seeds], len(chain))
        state, size = Descent(case, points, values, families, mass, state.levels + 1), len(values)
    return state


def subset_simulation(
    case: CrispProblem, rng: np.random.Generator, settings: Settings
) -> BetaEstimate:
    first = descend(case, rng, settings.samples or PER_LEVEL[case.cheap])
    if settings.samples:
        short = case.surface.room < 1 and len(first.values) < settings.samples
        return pooled([first]).marked_if(short, CAPPED)
    return repeat(first, rng, settings.target_cov, _MOST[case.cheap])


def repeat(first: Descent, rng: np.random.Generator, cov: float, most: float) -> BetaEstimate:
    """Pools independent simulations until the coefficient of variation is reached."""
    case, descents = first.case, [first]
    most = most if case.surface.room == inf else inf
    while (reached := _pool(descents)[2]) > cov and reached < inf and not first.capped:
        spent = sum(descent.runs for descent in descents)
        if spent >= most:
            return pooled(descents).marked(IMPRECISE)
        runs = min(
            spent * np.clip(1.1 * (reached / cov) ** 2 - 1, 0.3, 8), most - spent + first.runs
        )
        size = int(min(runs, 0.8 * case.surface.room) / first.levels)
        if size < 100 or (another := descend(case, rng, size)).capped:
            return pooled(descents).marked(CAPPED)
        descents.append(another)
    return pooled(descents)


def _pool(descents: Sequence[Descent]) -> tuple[float, float, float]:
    """The known and the possible probability, and the latter's coefficient of variation."""
    sizes = np.array([len(descent.values) for descent in descents])
    known, possible, errors = np.array([_seen_from(descents[0].case, d) for d in descents]).T
    shares = sizes / sizes.sum()
    if not possible.any():
        return 0.0, 0.0, inf
    return shares @ known, shares @ possible, np.linalg.norm(shares * errors / (shares @ possible))


def _seen_from(case: CrispProblem, descent: Descent) -> tuple[float, float, float]:
    """Near a probability of a half, two simulations may have turned different ways."""
    known, possible = descent.mass * (descent.values <= 0).mean(), descent.probability
    error = descent.cov * possible if possible else 0.0
    return (
        (known, possible, error)
        if descent.case.side == case.side
        else (1 - possible, 1 - known, error)
    )


def pooled(descents: Sequence[Descent]) -> BetaEstimate:
    first, side = descents[0], descents[0].case.side
    known, possible, cov = _pool(descents)
    if possible == 0:
        independent = len(first.values) / (_CHAIN if first.levels > 1 else 1)
        limit = first.mass * -np.expm1(np.log(0.05) / independent)
        answer = from_probability("subset", side, 0, limit, np.nan).marked(NO_EVENT[side])
    else:
        known = possible if possible - known <= NEGLIGIBLE * possible else known
        answer = from_probability("subset", side, known, possible, Z95 * cov * possible)
        answer = answer.marked_if(known < possible, FAILED_RUNS)
    # The witnesses are a thinned sample of the lowest values: about as many misses as hits.
    lowest = np.argsort(first.values)[: max(40, 2 * len(first.hits))]
    lowest = lowest[~np.isnan(first.values[lowest])]
    kept = lowest[:: len(lowest) // WITNESSES[first.case.cheap] + 1]
    if len(kept):
        weights = np.full(len(kept), first.mass * len(lowest) / len(first.values) / len(kept))
        level = max(0.0, float(np.quantile(first.values[kept], 0.4, method="lower")))
        answer = replace(
            answer, witnesses=counting_witnesses(first.points[kept], weights, level, side)
        )
    return answer.marked_if(first.capped, CAPPED)
