"""Bayes' rule at each combination (Straub 2011), by importance sampling where particles lead."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf, nan

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import Context, OutOfRuns, Scaled, normal_points
from alphacut.methods.core.cache import Cache
from alphacut.methods.core.counts import Z_95
from alphacut.methods.core.observations import Observation
from alphacut.methods.estimators.estimates import (
    IMPRECISE,
    NEGLIGIBLE,
    BetaEstimate,
    from_probability,
    never_seen,
)
from alphacut.methods.estimators.mixture import Mixture, effective_size, fit_mixture
from alphacut.methods.estimators.particles import Particles, advance, log_likelihood, resampled
from alphacut.methods.search import Inner, SearchOptions, Values, bound
from alphacut.results import CAPPED, NO_VALUE, Doubt, Interval
from alphacut.results.verdict import caveat
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

METHOD = "importance"
_PARTICLES, _SAMPLES, _MOST_SAMPLES = Scaled(400, 2000), Scaled(1024, 16384), Scaled(3e4, 6e5)
_USUAL_MOVES, _FIRST_CLUSTERS = 20, 6
_SHARE_OF_COV = 0.7
"""Each of the two probabilities in Bayes' rule gets this share of `target_cov`."""
_FARTHEST = 30.0
_UNLIKELY, _IMPOSSIBLE = 1e-4, 1e-15
"""The chances of evidence that surprises the inputs as much or more."""
_CONFLICT = caveat("the evidence conflicts with the inputs, which make it all but impossible here")
_RULED_OUT = Doubt(
    Status.UNDEFINED, "the evidence conflicts with the inputs, which rule it out at a combination"
)


def conflicts_in(evidence: Interval) -> list[Doubt]:
    return [doubt for doubt in evidence.doubts if doubt in (_CONFLICT, _RULED_OUT)]


@dataclass(frozen=True)
class Cover:
    """Where an event lies, and its probability times the likelihood."""

    particles: Particles
    mixture: Mixture | None = None
    log_mass: float = nan
    cov: float = nan
    efficiency: float = 1.0
    """What one sample of the mixture is worth in independent ones."""
    doubts: tuple[Doubt, ...] = ()


class Posterior:
    """All its estimates share their random numbers."""

    def __init__(
        self, context: Context, observations: Sequence[Observation], target_cov: float = 0.05
    ) -> None:
        self.context, self.observations, self._cov = context, observations, target_cov
        self.measured = np.array([seen.std is not None for seen in observations])
        self._problems = [seen.setting(context.problem) for seen in observations]
        self._normals = np.empty((0, 0))
        self.covers = Cache(lambda combinations: map(self._cover, combinations))

    @staticmethod
    def usual_runs(effort: float, terms: int) -> int:
        return (_USUAL_MOVES * _PARTICLES.count(effort) + _SAMPLES.count(effort)) * terms

    def points(self, term: int, combination: Floats, normals: Floats) -> Floats:
        """The structure as it was in one observation."""
        problem, combination, held = self._problems[term], combination.copy(), {}
        for name, value in self.observations[term].held.items():
            labels = problem.space.named[name].labels
            held[name] = labels.index(value) if labels else float(value)
        for axis, (name, parameter) in enumerate(problem.space.axes):
            if name in held and parameter in ("value", "choice"):
                combination[axis] = held[name]
        points = problem.nataf.realize(combination, normals.clip(-_FARTHEST, _FARTHEST))
        for name, number in held.items():
            points[:, problem.space.spans[name]] = number
        return points

    def term(self, index: int, values: Floats) -> Floats:
        """From a response to its margin, or to its miss in stds."""
        seen = self.observations[index]
        return values if seen.std is None else (values - (seen.value or 0)) / seen.std

    def terms(self, combination: Floats, normals: Floats) -> Floats:
        columns = []
        for index, seen in enumerate(self.observations):
            found = self._margins(seen.response, self.points(index, combination, normals))
            columns.append(self.term(index, found))
        return np.column_stack(columns)

    def margins(self, state: str, combination: Floats, normals: Floats) -> Floats:
        normals = normals.clip(-_FARTHEST, _FARTHEST)
        return self._margins(state, self.context.problem.nataf.realize(combination, normals))

    def _margins(self, response: str, points: Floats) -> Floats:
        values, finite = np.full(len(points), nan), np.isfinite(points).all(axis=1)
        values[finite] = self.context.respond([response], points[finite]).margins[:, 0]
        return values

    def sample(self, mixture: Mixture, count: int) -> tuple[Floats, Floats]:
        """Points, and the logarithm of the prior's density over the mixture's."""
        if len(self._normals) < count:
            size, seeds = self.context.problem.space.dimensions + 1, self.context.seeds
            self._normals = normal_points("sobol", count, size, seeds.branch("posterior"))
        with np.errstate(divide="ignore"):
            points, weights = mixture.sample(self._normals[:count])
            return points, np.log(weights)

    def draws(self, combination: Floats, count: int) -> Floats | None:
        """Points of equal weight, about as good as independent ones. None if there are none."""
        (cover,) = self.covers(combination[None])
        if cover.mixture is None:
            return None
        most = max(count, _MOST_SAMPLES.count(self.context.effort))
        points, logs = self.sample(
            cover.mixture, int(min(1.5 * count / cover.efficiency, 4 * most))
        )
        logs = logs + log_likelihood(self.terms(combination, points), self.measured)
        return points[resampled(np.exp(logs - logs.max()), count)] if logs.max() > -inf else None

    def _cover(self, combination: Floats) -> Cover:
        def terms(normals: Floats) -> Floats:
            return self.terms(combination, normals)

        size, count = self.context.problem.space.dimensions, _PARTICLES.count(self.context.effort)
        normals = normal_points("sobol", count, size, self.context.seeds.branch("particles"))
        rng = self.context.seeds.rng("posterior")
        start = Particles(normals, terms(normals))
        found = advance(start, terms, self.measured, rng)
        if not found.reached:
            valueless = np.isnan(start.values).any(axis=1).all()
            return Cover(found, doubts=(NO_VALUE if valueless else _RULED_OUT,))
        # For linear measurements of normal variables, this is their χ² against the prior.
        misses = found.values[:, self.measured]
        surprise = (found.normals**2).sum(axis=1).mean() - size + (misses**2).sum(axis=1).mean()
        chance = special.chdtrc(len(self.measured), max(surprise, 0))
        if chance < _IMPOSSIBLE:
            return Cover(found, doubts=(_RULED_OUT,))
        cover = self._integrated(found, terms, self.measured, rng)
        return replace(cover, doubts=(*cover.doubts, *[_CONFLICT] * int(chance < _UNLIKELY)))

    def event(self, combination: Floats, margin: Callable[[Floats], Floats]) -> tuple[int, Cover]:
        """The rarer outcome given the evidence: 1 for a margin of at most 0, -1 for the other."""
        start = self.covers(combination[None])[0].particles
        first = margin(start.normals)
        sign = -1 if (first <= 0).mean() > 0.5 else 1

        def signed(values: Floats) -> Floats:
            return (np.where(values == 0, 1e-300, -values) if sign > 0 else values).clip(-1e300)

        def terms(normals: Floats) -> Floats:
            return np.column_stack([self.terms(combination, normals), signed(margin(normals))])

        measured, rng = np.append(self.measured, False), self.context.seeds.rng("posterior event")
        start = Particles(start.normals, np.column_stack([start.values, signed(first)]))
        found = advance(start, terms, measured, rng, settled=len(self.measured))
        if found.reached:
            return sign, self._integrated(found, terms, measured, rng)
        return sign, Cover(found, doubts=(NO_VALUE,) * int(np.isnan(first).any()))

    def _integrated(
        self,
        particles: Particles,
        terms: Callable[[Floats], Floats],
        measured: Flags,
        rng: np.random.Generator,
    ) -> Cover:
        effort, size = self.context.effort, len(particles.normals)
        # Each cluster costs time in every sample, and a refit adds more where few are too few.
        trusted = min(size / 4, _FIRST_CLUSTERS * (5 * particles.normals.shape[1] + 4))
        fit = partial(fit_mixture, thin=bool(measured.any()))
        mixture = fit(particles.normals, np.ones(size), trusted, rng, None)
        count, refitted = _SAMPLES.count(effort), False
        while True:
            points, priors = self.sample(mixture, count)
            values = terms(points)
            logs = priors + log_likelihood(values, measured)
            weights = np.exp(logs - logs.max()) if logs.max() > -inf else np.zeros(count)
            worth = effective_size(weights) if weights.any() else 0.0
            cov = np.sqrt(1 / worth - 1 / count + 1e-12) if worth else inf
            short = cov > _SHARE_OF_COV * self._cov
            if not short or 2 * count > _MOST_SAMPLES.at(effort):
                break
            if not refitted and worth > size / 4:
                mixture = mixture.blended(fit(points, weights, worth, rng, mixture), 0.7)
                refitted = True
            count *= 2
        if not worth:
            return Cover(particles, doubts=(IMPRECISE,))
        # A term without a value may have fitted as well as can be.
        hoped = np.where(np.isnan(values), 1.0 - measured, values)
        possible = special.logsumexp(priors + log_likelihood(hoped, measured))
        log_sum = float(special.logsumexp(logs))
        doubts = [IMPRECISE] * int(short) + [NO_VALUE] * int(possible - log_sum > NEGLIGIBLE)
        return Cover(particles, mixture, log_sum - np.log(count), cov, worth / count, tuple(doubts))

    def evidence(self, combinations: Floats) -> list[Interval]:
        """The logarithm of its probability, times the density of each measurement."""
        scale = sum(np.log(s.std * np.sqrt(2 * np.pi)) for s in self.observations if s.std)
        try:
            covers = self.covers(combinations)
        except OutOfRuns:
            return [Interval(doubts=(CAPPED,))] * len(combinations)
        return [Interval.crisp(c.log_mass - scale, Z_95 * c.cov).marked(*c.doubts) for c in covers]

    def bound_evidence(self, options: SearchOptions) -> list[Interval]:
        problem = self.context.problem
        cuts = bound(self.inner(self.evidence), problem.boxes, options, self.context).cuts()
        found = []
        for cut in cuts:
            ends = np.exp(cut.ends)
            (lower, upper), (below, above) = ends.tolist(), (ends * np.expm1(cut.errors)).tolist()
            lower = 0.0 if _RULED_OUT in cut.doubts else lower
            found.append(replace(cut, lower=lower, upper=upper, errors=(below, above)))
        return found

    def inner(self, solve: Callable[[Floats], Iterable[Interval]]) -> Inner:
        return sampled_inner(
            solve, self.context, self.usual_runs(self.context.effort, len(self.measured))
        )


def sampled_inner(
    solve: Callable[[Floats], Iterable[Interval]], context: Context, cost: int
) -> Inner:
    """For a value that, like β, is of the order of 1 and scatters a little."""
    return Inner(
        lambda combinations: Values.of_intervals(solve(combinations)),
        context.problem.space.labels,
        cost=cost,
        fixed_cost=False,
        gain=0,
        tolerance=0.005,
        step=0.2,
        resolution=0.02,
    )


class PosteriorReliability:
    """β of one limit state, given the evidence."""

    def __init__(self, posterior: Posterior, state: str) -> None:
        self._posterior, self._state = posterior, state
        self.solve = Cache(lambda combinations: map(self._estimate, combinations))

    def _estimate(self, combination: Floats) -> BetaEstimate:
        posterior = self._posterior
        try:
            (whole,) = posterior.covers(combination[None])
            if whole.mixture is None:
                return BetaEstimate(doubts=whole.doubts, method=METHOD)
            sign, part = posterior.event(
                combination, lambda normals: posterior.margins(self._state, combination, normals)
            )
        except OutOfRuns:
            return BetaEstimate(doubts=(CAPPED,), method=METHOD)
        if not part.particles.reached:
            # Particles that descend from one another are worth far fewer independent ones.
            found = never_seen(METHOD, sign, len(part.particles.normals) / 4, part.particles.mass)
        else:
            share = min(float(np.exp(part.log_mass - whole.log_mass)), 0.999)
            error = Z_95 * share * float(np.hypot(part.cov, whole.cov))
            found = from_probability(METHOD, sign, share, share, error)
        return found.marked(*whole.doubts, *part.doubts)

    def bounds(
        self, boxes: Sequence[Box], options: SearchOptions, levels: int
    ) -> list[tuple[Interval, list[BetaEstimate]]]:
        inner, context = self._posterior.inner(self.solve), self._posterior.context
        envelope = bound(inner, boxes, options, context, probed=levels)
        found = []
        for level, (box, cut) in enumerate(zip(boxes, envelope.cuts(), strict=True)):
            slack = inner.tolerance * bool(len(box.free) and options.adaptive)
            ends = envelope.combinations[level, 0]
            estimates = [BetaEstimate(method=METHOD)] * 2
            estimates = estimates if np.isnan(ends).any() else self.solve(ends)
            found.append((cut.with_more_error(slack, slack), estimates))
        return found
