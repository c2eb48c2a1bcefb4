"""Importance sampling from a density that is fitted to the event itself, and assumes no shape.

The scheme is our own. It finds the event in two independent ways, since each has a blind spot.
Subset simulation follows the values of g, which can lead away from the mode that matters. Widely
scattered probes ignore the values, but miss a narrow region.
"""

from math import inf

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import OutOfRuns, Scaled
from alphacut.methods.core.vectors import directions, dot
from alphacut.methods.estimators import subset
from alphacut.methods.estimators.estimates import IMPRECISE, BetaEstimate
from alphacut.methods.estimators.importance import WeightedSamples
from alphacut.methods.estimators.limit_state import CrispProblem
from alphacut.methods.estimators.mixture import Mixture, effective_size, fit_mixture
from alphacut.results import CAPPED, Doubt
from alphacut.uncertainty.arrays import Floats

_PROBES, _CHAINS, _ROUND = Scaled(1_000, 20_000), Scaled(40, 200), Scaled(1_000, 10_000)
_MOST = Scaled(3e5, 4e6)
_MARGIN = Scaled(0.6, 0.2)
"""The share of `target_cov` that is aimed at, since a sample tends to understate its own error."""
_CHAIN_STEPS, _MAX_FITS, _MAX_EXTENSIONS = 40, 5, 3
_COVER_SHARE, _NEW_MODE_SHARE = 0.2, 0.3
"""What the first density keeps of every later one, and what a newly found mode gets of it."""
_MOSTLY_MISSING = 0.3
_MAX_UNCOVERED = 0.05

_DISAGREE = Doubt(Status.UNCONVERGED, "subset simulation and importance sampling disagree")


def scatter(rng: np.random.Generator, count: int, dimensions: int, distance: float) -> Floats:
    """Probes so wide that one in forty lies beyond any plane at `distance` + 1, in any dimension.

    No coordinate goes much further than that, where it would only break the model.
    """
    points = rng.standard_normal((count, dimensions)) * max(1.2, (distance + 1) / 2)
    return np.clip(points, -max(distance + 1.5, 4), max(distance + 1.5, 4))


def most_apart(points: Floats, count: int) -> Floats:
    """The first point, and then each time the one whose direction is least like those chosen."""
    units, chosen, likeness = directions(points), [0], np.full(len(points), -inf)
    while len(chosen) < min(count, len(points)):
        likeness = np.maximum(likeness, units @ units[chosen[-1]])
        likeness[chosen] = inf
        chosen.append(int(likeness.argmin()))
    return points[chosen[: len(points)]]


def adaptive_sampling(
    problem: CrispProblem,
    designs: Mixture | None,
    hits: Floats,
    rng: np.random.Generator,
    cov: float,
) -> BetaEstimate:
    """`designs` covers known design points, and `hits` are known points of the event."""
    last = subset.simulate(problem, rng, subset.LEVEL_SAMPLES.count(problem.effort))
    # Where many plain samples have no value, more of them would not narrow the bounds.
    if last.capped or (last.depth == 1 and np.isnan(last.values).mean() > _MOSTLY_MISSING):
        return subset.pooled([last])
    if last.problem.event_sign != problem.event_sign:
        designs, hits = None, hits[:0]
    most, aim = problem.most(_MOST.at(problem.effort)), _MARGIN.at(problem.effort) * cov
    rounds: list[WeightedSamples] = []
    try:
        if (cover := _first_cover(last, designs, hits, rng)) is None:
            return subset.pooled([last])
        _fit_and_sample(rounds, last.problem, cover, rng, aim)
        samples = rounds[-1]
        if samples.count * samples.cov**2 <= max(most * cov**2, last.runs * last.cov**2):
            samples.sample_until(rng, aim, most)
        return _reconcile(samples, last, rng, cov, most)
    except OutOfRuns:
        best = min((own for own in rounds if own.count), key=lambda own: own.cov, default=None)
        found = best.estimate() if best and best.cov < last.cov else subset.pooled([last])
        return found.marked(CAPPED)


def cover_of(problem: CrispProblem, rng: np.random.Generator) -> tuple[Mixture | None, Floats]:
    """A density over the event, if it was found; and the points that came nearest to it."""
    last = subset.simulate(problem, rng, subset.LEVEL_SAMPLES.count(problem.effort))
    if last.problem.event_sign != problem.event_sign:
        return Mixture.around(np.zeros((1, problem.dimensions)), np.ones(1)), last.points
    return _first_cover(last, None, last.points[:0], rng), last.points


def _fit_and_sample(
    rounds: list[WeightedSamples],
    problem: CrispProblem,
    cover: Mixture,
    rng: np.random.Generator,
    aim: float,
) -> None:
    """Adds a round for each new fit, until one is on its way to the aim.

    The cover keeps a share of every fit, so that no mode that it holds is ever dropped.
    """
    mixture, size = cover, _for_dimensions(_ROUND, problem)
    for fits in range(_MAX_FITS):
        rounds.append(samples := WeightedSamples(problem, mixture))
        samples.draw(rng, size)
        samples.sample_until(rng, aim, size * (1 + 3 * fits))
        if fits == _MAX_FITS - 1 or (fits and samples.cov <= 1.5 * aim):
            return
        if samples.hits:
            points, weights = map(np.concatenate, zip(*samples.hits, strict=True))
            # A sample that outweighs all others has come upon a part that nothing covers yet.
            outliers = weights > max(30 * np.quantile(weights, 0.98), weights.sum() / 20)
            if outliers.any():
                cover = _extended(cover, problem, points[outliers], rng)
            mixture = _refit(rounds, cover, rng).blended(cover, _COVER_SHARE)


def _for_dimensions(count: Scaled, problem: CrispProblem) -> int:
    """A direction takes the more samples to tell, the more dimensions it has."""
    return count.count(problem.effort) * (1 + problem.dimensions // 30)


def _first_cover(
    last: subset.SubsetLevel, designs: Mixture | None, hits: Floats, rng: np.random.Generator
) -> Mixture | None:
    problem = last.problem
    chains, count = _for_dimensions(_CHAINS, problem), _for_dimensions(_PROBES, problem)
    distance = float(np.clip(-special.ndtri(last.probability), 0, 8))
    probes = scatter(rng, problem.affordable(count), problem.dimensions, distance)
    hits = np.vstack([hits, probes[~(problem(probes) > 0)]])
    hits = hits[np.argsort(dot(hits, hits))][: max(10 * chains, len(hits) // 2)]
    found = last.points[rng.permutation(last.hits)]
    if len(starts := np.vstack([found[:chains], most_apart(hits, chains)])) == 0:
        return designs
    visited = _settle(problem, starts, rng)
    points = np.vstack([*visited, found[: len(starts)]])
    cover = fit_mixture(points, np.ones(len(points)), 2 * len(starts), rng, designs)
    cover = cover if designs is None else cover.blended(designs, _NEW_MODE_SHARE)
    # In many dimensions, a mode that only a few chains are in looks like noise to the joint fit.
    for _ in range(_MAX_EXTENSIONS):
        weights = cover.weights(visited[-1])
        uncovered = weights > 100 * max(last.probability, float(np.quantile(weights, 0.25)))
        if not uncovered.any():
            break
        cover = _extended(cover, problem, visited[-1][uncovered], rng)
    return cover


def _extended(
    cover: Mixture, problem: CrispProblem, hits: Floats, rng: np.random.Generator
) -> Mixture:
    """With a part of its own for the modes that these points of the event lie in."""
    chains = _for_dimensions(_CHAINS, problem)
    points = np.vstack(_settle(problem, np.resize(hits, (chains, problem.dimensions)), rng))
    return cover.blended(
        fit_mixture(points, np.ones(len(points)), chains, rng, cover), _NEW_MODE_SHARE
    )


def _settle(problem: CrispProblem, points: Floats, rng: np.random.Generator) -> list[Floats]:
    """Chains that stay within the event drift to where it is likeliest, and need no gradient."""
    chains, step, visited = (points, np.zeros(len(points))), np.full(len(points), 0.4), []
    for index in range(_CHAIN_STEPS):
        chains, moved = subset.pcn_step(problem, chains, 0.0, step, rng)
        step = np.minimum(0.9, step * np.where(moved, 1.25, 0.88))  # About a third are accepted.
        if index >= _CHAIN_STEPS // 2 and index % 3 == 0:
            visited.append(chains[0])
    return visited


def _refit(rounds: list[WeightedSamples], cover: Mixture, rng: np.random.Generator) -> Mixture:
    kept = [(points, weights, own) for own in rounds for points, weights in own.hits]
    points = np.vstack([points for points, _, _ in kept])
    # Each round counts by its precision.
    weights = np.concatenate([w / own.count / np.clip(own.cov, 1e-3, 1) for _, w, own in kept])
    weights = np.maximum(weights / weights.max(), 1e-30)
    # A few huge weights would shrink the fit to a few points, so they are flattened.
    while effective_size(weights) < min(len(weights) / 3, max(100, 5 * points.shape[1])):
        weights = weights**0.85
    return fit_mixture(points, weights, effective_size(weights), rng, cover)


def _reconcile(
    samples: WeightedSamples,
    last: subset.SubsetLevel,
    rng: np.random.Generator,
    cov: float,
    most: float,
) -> BetaEstimate:
    """Either method errs by finding too little, so each is held against what the other found."""
    by_importance = samples.estimate().marked(IMPRECISE, when=samples.cov > cov)
    if len(last.hits) == 0:
        return by_importance
    # A point of such weight lies where the samples were too thin to have counted it.
    unseen = samples.mixture.weights(last.points[last.hits]) > samples.count * samples.probability
    covered = unseen.mean() <= _MAX_UNCOVERED
    if covered and samples.cov <= cov:
        return by_importance
    by_subsets = subset.repeat(last, rng, 0.7 * cov, 3 * most)
    if covered and not by_subsets.ok and by_importance.error < by_subsets.error:
        return by_importance
    probability = special.ndtr(-min(last.problem.event_sign * end for end in by_subsets.ends))
    missed = samples.probability * (1 - 3 * min(samples.cov, 1)) > probability * (1 + 3 * cov)
    return by_subsets.marked(_DISAGREE, when=missed)
