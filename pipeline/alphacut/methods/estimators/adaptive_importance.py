"""Importance sampling from a density that is fitted to the event itself. It assumes no shape.

The event is found in two independent ways, since each has a blind spot. Subset simulation follows
the values of g, which can lead away from the mode that matters. Widely scattered probes ignore the
values, but miss a narrow region.
"""

from math import inf

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.estimators.estimates import IMPRECISE, BetaEstimate
from alphacut.methods.estimators.hlrf import dot, length
from alphacut.methods.estimators.importance import Tally
from alphacut.methods.estimators.limit_state import CrispProblem, OutOfRuns
from alphacut.methods.estimators.mixture import Mixture, effective_size, fit_mixture
from alphacut.methods.estimators.subset import PER_LEVEL, Descent, descend, pooled, repeat, walk
from alphacut.methods.search.archive import CAPPED
from alphacut.uncertainty.arrays import Floats

# Each by whether runs are cheap.
_PROBES = {True: 20_000, False: 1_000}
_CHAINS = {True: 200, False: 40}
_ROUND = {True: 10_000, False: 1_000}
_MOST = {True: 4_000_000, False: 300_000}
_MARGIN = {True: 0.2, False: 0.6}
"""The share of `target_cov` that is aimed at, since a sample tends to understate its own error."""
_WALK = 40
_MAX_FITS = 5

_DISAGREE = (Status.UNCONVERGED, "subset simulation and importance sampling disagree")


def scatter(rng: np.random.Generator, count: int, dimensions: int, distance: float) -> Floats:
    """Probes so wide that one in forty lies beyond any plane at `distance` + 1, in any dimension.

    No coordinate goes much further than that, where it would only break the model.
    """
    points = rng.standard_normal((count, dimensions)) * max(1.2, (distance + 1) / 2)
    return np.clip(points, -max(distance + 1.5, 4), max(distance + 1.5, 4))


def most_apart(points: Floats, count: int) -> Floats:
    """The first point, and then each time the one whose direction is least like those chosen."""
    directions = points / np.maximum(length(points), 1e-9)[:, None]
    chosen, likeness = [0], np.full(len(points), -inf)
    while len(chosen) < min(count, len(points)):
        likeness = np.maximum(likeness, directions @ directions[chosen[-1]])
        likeness[chosen] = inf
        chosen.append(int(likeness.argmin()))
    return points[chosen[: len(points)]]


def adaptive_sampling(
    case: CrispProblem, designs: Mixture | None, leads: Floats, rng: np.random.Generator, cov: float
) -> BetaEstimate:
    """`designs` covers known design points, and `leads` are known points of the turned event."""
    descent = descend(case, rng, PER_LEVEL[case.cheap])
    # Where many plain samples have no value, more of them would not narrow the bounds.
    if descent.capped or (descent.levels == 1 and np.isnan(descent.values).mean() > 0.3):
        return pooled([descent])
    if descent.case.side != case.side:
        designs, leads = None, leads[:0]
    most = _MOST[case.cheap] if case.surface.room == inf else inf
    tallies: list[Tally] = []
    try:
        cover = _first_cover(descent, designs, leads, rng)
        if cover is None:
            return pooled([descent])
        _fit_and_sample(tallies, descent.case, cover, rng, _MARGIN[case.cheap] * cov)
        last = tallies[-1]
        if last.count * (last.cov / cov) ** 2 <= max(most, descent.runs * (descent.cov / cov) ** 2):
            last.reach(rng, _MARGIN[case.cheap] * cov, most)
        return _reconcile(last, descent, rng, cov, most)
    except OutOfRuns:
        best = min(tallies, key=lambda tally: tally.cov, default=None)
        if best is None or best.cov >= descent.cov:
            return pooled([descent]).marked(CAPPED)
        return best.answer().marked(CAPPED)


def _fit_and_sample(
    tallies: list[Tally], case: CrispProblem, cover: Mixture, rng: np.random.Generator, aim: float
) -> None:
    """Adds a tally for each new fit, until one is on its way to the aim.

    The cover keeps a share of every fit, so that no mode that it holds is ever dropped.
    """
    mixture, size = cover, _ROUND[case.cheap] * _breadth(case)
    for fits in range(_MAX_FITS):
        tally = Tally(case, mixture)
        tallies.append(tally)
        tally.draw(rng, size)
        tally.reach(rng, aim, size * (1 + 3 * fits))
        if fits == _MAX_FITS - 1 or (fits and tally.cov <= 1.5 * aim):
            return
        if tally.hits:
            points, weights = map(np.concatenate, zip(*tally.hits, strict=True))
            # A sample that outweighs all others has come upon a part that nothing covers yet.
            outliers = weights > max(30 * np.quantile(weights, 0.98), weights.sum() / 20)
            if outliers.any():
                cover = _extended(cover, case, points[outliers], rng)
            mixture = _refit(tallies, cover, rng).blended(cover, 0.2)


def _breadth(case: CrispProblem) -> int:
    """A direction takes the more samples to tell, the more dimensions it has."""
    return 1 + case.dimensions // 30


def _first_cover(
    descent: Descent, designs: Mixture | None, leads: Floats, rng: np.random.Generator
) -> Mixture | None:
    case = descent.case
    chains, count = (table[case.cheap] * _breadth(case) for table in (_CHAINS, _PROBES))
    distance = float(np.clip(-special.ndtri(descent.probability), 0, 8))
    probes = scatter(rng, case.affordable(count), case.dimensions, distance)
    leads = np.vstack([leads, probes[~(case(probes) > 0)]])
    leads = leads[np.argsort(dot(leads, leads))]
    leads = most_apart(leads[: max(10 * chains, len(leads) // 2)], chains) if len(leads) else leads
    found = descent.points[rng.permutation(descent.hits)]
    starts = np.vstack([found[:chains], leads])
    if len(starts) == 0:
        return designs
    walked = _settle(case, starts, rng)
    points = np.vstack([*walked, found[: len(starts)]])
    cover = fit_mixture(points, np.ones(len(points)), 2 * len(starts), rng, designs)
    cover = cover if designs is None else cover.blended(designs, 0.3)
    # In many dimensions, a mode that only a few chains are in looks like noise to the joint fit.
    for _ in range(3):
        weights = cover.weights(walked[-1])
        uncovered = weights > 100 * max(descent.probability, float(np.quantile(weights, 0.25)))
        if not uncovered.any():
            break
        cover = _extended(cover, case, walked[-1][uncovered], rng)
    return cover


def _extended(
    cover: Mixture, case: CrispProblem, seeds: Floats, rng: np.random.Generator
) -> Mixture:
    """With a part of its own for the modes that these points of the event lie in."""
    chains = _CHAINS[case.cheap] * _breadth(case)
    points = np.vstack(_settle(case, np.resize(seeds, (chains, case.dimensions)), rng))
    return cover.blended(fit_mixture(points, np.ones(len(points)), chains, rng, cover), 0.3)


def _settle(case: CrispProblem, points: Floats, rng: np.random.Generator) -> list[Floats]:
    """Chains that stay within the event drift to where it is likeliest, and need no gradient."""
    values, step, visited = np.zeros(len(points)), np.full(len(points), 0.4), []
    for index in range(_WALK):
        points, values, moved = walk(case, points, values, 0.0, step, rng)
        step = np.minimum(0.9, step * np.where(moved, 1.25, 0.88))
        if index >= _WALK // 2 and index % 3 == 0:
            visited.append(points)
    return visited


def _refit(tallies: list[Tally], cover: Mixture, rng: np.random.Generator) -> Mixture:
    kept = [(points, weights, tally) for tally in tallies for points, weights in tally.hits]
    points = np.vstack([points for points, _, _ in kept])
    # Each round counts by its precision.
    weights = np.concatenate([w / t.count / np.clip(t.cov, 1e-3, 1) for _, w, t in kept])
    weights = np.maximum(weights / weights.max(), 1e-30)
    # A few huge weights would shrink the fit to a few points, so they are flattened.
    while effective_size(weights) < min(len(weights) / 3, max(100, 5 * points.shape[1])):
        weights = weights**0.85
    return fit_mixture(points, weights, effective_size(weights), rng, cover)


def _reconcile(
    tally: Tally, descent: Descent, rng: np.random.Generator, cov: float, most: float
) -> BetaEstimate:
    """Either method errs by finding too little, so each is held against what the other found."""
    by_importance = tally.answer().marked_if(tally.cov > cov, IMPRECISE)
    if len(descent.hits) == 0:
        return by_importance
    # A point of such weight lies where the samples were too thin to have counted it.
    unseen = tally.mixture.weights(descent.points[descent.hits]) > tally.count * tally.probability
    covered = unseen.mean() <= 0.05
    if covered and tally.cov <= cov:
        return by_importance
    by_subsets = repeat(descent, rng, 0.7 * cov, 3 * most)
    if covered and not by_subsets.trusted and by_importance.error < by_subsets.error:
        return by_importance
    side = descent.case.side
    probability = special.ndtr(-min(side * by_subsets.low, side * by_subsets.high))
    missed = tally.probability * (1 - 3 * min(tally.cov, 1)) > probability * (1 + 3 * cov)
    return by_subsets.marked_if(missed, _DISAGREE)
