"""The goal of an analysis with `given`: the fit must also hold where the evidence was seen.

Each term of the likelihood, and each response, is moved to either side of its band in turn. What
that does to the posterior's statistics is their error.
"""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import special

from alphacut.methods.core import Context, Problem, Seeds
from alphacut.methods.core.cache import distinct
from alphacut.methods.core.observations import GivenOptions, Observation
from alphacut.methods.estimators.mixture import Mixture
from alphacut.methods.estimators.particles import log_likelihood
from alphacut.methods.estimators.posterior import Posterior
from alphacut.methods.search.designs import core_of
from alphacut.methods.surrogate.approach import approach, direction_of
from alphacut.methods.surrogate.coverage import as_doubts
from alphacut.methods.surrogate.domain import BULK, TAILS, Domain
from alphacut.methods.surrogate.events import MOST_BETA
from alphacut.methods.surrogate.goal import (
    POOR_FIT,
    Assessment,
    Goal,
    SurrogateOptions,
    combination_of,
)
from alphacut.methods.surrogate.joint import JointGoal, Part, renamed
from alphacut.methods.surrogate.model import FITTED, HIGH, LOW, NOISE, Surrogate
from alphacut.methods.surrogate.tails import TailGoal, allowed_error
from alphacut.results import LOWER, UPPER, Doubt, Result, Results
from alphacut.uncertainty.arrays import Floats

_EFFORT, _ROUGH_COV, _SAMPLES = 1.0, 0.3, 2048
_MOST_WATCHED = 24
_UNCERTAIN = 3.0
"""The excess where the fit cannot tell whether the evidence is possible at all."""
_POSSIBLE = -12.0


@dataclass
class _Found:
    """What the fit's doubt does at one combination."""

    errors: dict[str, float] = field(default_factory=dict)
    """By response, of β or as a share of the std; under no name, as a share of the evidence."""
    stds: dict[str, float] = field(default_factory=dict)
    excess: float = 0.0
    points: list[Floats] = field(default_factory=list)
    scores: list[Floats] = field(default_factory=list)
    doubts: dict[str, list[Doubt]] = field(default_factory=dict)
    """By response, and under no name for the evidence: what a table's rows lack."""
    wanted: list[Floats] = field(default_factory=list)

    def want(self, points: Floats, doubts: Floats, excess: float) -> None:
        doubts = np.nan_to_num(doubts, posinf=0)
        self.excess = max(self.excess, excess)
        self.points.append(points)
        self.scores.append(doubts / (doubts.sum() or 1) * np.clip(excess, 0.05, 3) ** 2)


class _Samples:
    """Weighted points, under the fitted likelihood and with each term at the sides of its band."""

    def __init__(
        self, fit: Surrogate, posterior: Posterior, combination: Floats, near: Mixture | Floats
    ) -> None:
        normals, logs = posterior.sample(near, _SAMPLES) if isinstance(near, Mixture) else (near, 0)
        self.points = posterior.context.problem.nataf.realize(combination, normals.clip(-12, 12))
        self.normals, self.held, bands = normals, [], []
        for index, seen in enumerate(posterior.observations):
            self.held.append(points := posterior.points(index, combination, normals.clip(-12, 12)))
            own = fit.bands([seen.response], points)[..., 0] if seen.std else None
            own = fit.margin(seen.response, points) if own is None else own
            bands.append(posterior.term(index, _with_noise(own)))
        terms = np.stack(bands, axis=-1)
        # These go by term, side of its band and sample.
        self.logs = np.empty((len(bands), 3, len(normals)))
        for index, side in np.ndindex(self.logs.shape[:2]):
            values = terms[FITTED].copy()
            values[:, index] = terms[side, :, index]
            self.logs[index, side] = logs + log_likelihood(values, posterior.measured)
        nearest = np.where(posterior.measured, np.clip(0, terms[LOW], terms[HIGH]), terms[HIGH])
        self.hoped = log_likelihood(nearest, posterior.measured)
        self.top = max(float((logs + self.hoped).max()), -1e300)
        self.weights, self.widest = (
            np.exp(self.logs - self.top),
            np.exp(logs + self.hoped - self.top),
        )

    def want(self, found: _Found, excesses: Floats, among: Floats | float = 1.0) -> None:
        """Runs where a term could be on either side, as each term's excess calls for them."""
        for points, weights, excess in zip(self.held, self.weights, excesses, strict=True):
            doubts = np.ptp(weights, axis=0) + 1e-3 * self.widest
            found.want(points, doubts * among, float(excess))


def _with_noise(band: Floats) -> Floats:
    return band[:NOISE] + np.nan_to_num(band[NOISE], posinf=0) * np.array([[-1], [0], [1]])


def _central(points: Floats, weights: Floats) -> int:
    """The point that is nearest to their weighted mean."""
    offsets = (points - weights @ points / weights.sum()) / (points.std(axis=0) + 1e-300)
    return int((offsets.clip(-1e3, 1e3) ** 2 * (np.ptp(points, axis=0) > 0)).sum(axis=1).argmin())


def _moves(values: Floats) -> Floats:
    """How far the sides on the last axis lie from the fitted one."""
    return np.nan_to_num(np.abs(values - values[..., [FITTED]]), nan=1e3).max(axis=-1)


class PosteriorGoal(Goal):
    def __init__(self, problem: Problem, options: SurrogateOptions, *, tails: bool) -> None:
        """With `tails` the responses are limit states, and else their distributions count."""
        assert isinstance(options, GivenOptions)
        domain = Domain(problem, TAILS if tails else BULK).spanning(options.held_values(problem))
        super().__init__(domain, options)
        self._observations: list[Observation] = options.observations
        self._tails: bool = tails
        seen = [own.response for own in self._observations if problem.needs_model(own.response)]
        self._asked: list[str] = list(options.responses(problem)) if seen else self.responses
        self._learnt_evidence: bool = bool(seen)
        self.responses = list(dict.fromkeys([*self.responses, *seen]))
        box = problem.boxes[0]
        corners = core_of(box)[[0, 0]]
        corners[:, : len(box.lower)] = box.lower, box.upper
        self._first: Floats = distinct(np.vstack([core_of(problem.boxes[-1])[:1], corners]))

    def concerns(self, row: Result) -> bool:
        return row.output in self._asked or (row.quantity == "evidence" and self._learnt_evidence)

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        problem = self.problem
        rows = sorted(filter(self.concerns, results), key=lambda row: "at" in row.coords)
        reached = (combination_of(problem, row, end) for row in rows for end in (LOWER, UPPER))
        watched = distinct(np.array([c for c in reached if c is not None] or self._first))
        watched = watched[: _MOST_WATCHED if any("at" in row.coords for row in rows) else None]
        context = Context(problem, fit, seeds).standing_in(fit.without_gaps(), _EFFORT)
        posterior = Posterior(context, self._observations, _ROUGH_COV)
        found = [self._at(fit, posterior, combination) for combination in watched]

        def at_level(alpha: float) -> list[_Found]:
            inside = problem.space.box(alpha).contains(watched)
            return [own for own, kept in zip(found, inside, strict=True) if kept] or found

        def error(name: str, alpha: float) -> float:
            return max(own.errors.get(name, 0.0) for own in at_level(alpha))

        def amend(row: Result) -> Result:
            if "alpha" not in row.coords:
                return row
            level, share = at_level(row.alpha), error(row.output, row.alpha)
            stds = [own.stds.get(row.output, 1.0) for own in level]
            errors = {
                "evidence": share * np.nan_to_num(row.ends),
                "cdf": np.full(2, min(share / 2, 1)),
                "pdf": np.full(2, share / 2 / min(stds)),
                "range": np.full(2, 3 * share * max(stds)),
            }.get(row.quantity, np.full(2, share * max(stds)))
            poor = any(own.excess > 1 for own in level)
            for name in ("", row.output):
                row = row.marked(*next((d for own in level if (d := own.doubts.get(name))), ()))
            return row.with_more_error(*errors).marked(POOR_FIT, when=poor)

        excess = max(own.excess for own in found)
        assessment = Assessment(
            excess,
            np.vstack([points for own in found for points in own.points]),
            np.hstack([scores for own in found for scores in own.scores]),
            amend,
            f"the posterior to {min(excess * self.tolerance, 9.99):.0%}",
            beta_errors={(s, a): error(s, a) for s in self._asked for a in problem.alphas},
        )
        wanted = [points for own in found for points in own.wanted]
        return assessment.wanting(np.vstack(wanted), badly=True) if wanted else assessment

    def _at(self, fit: Surrogate, posterior: Posterior, combination: Floats) -> _Found:
        found, (cover,) = _Found(), posterior.covers(combination[None])
        whole = _Samples(fit, posterior, combination, cover.mixture or cover.particles.normals)
        if cover.mixture is None or not whole.weights[0, FITTED].any():
            excess = _UNCERTAIN * bool((whole.hoped > _POSSIBLE).any())
            for points in whole.held:
                found.want(points, np.ones(len(points)), excess)
            return found
        for seen, points in zip(self._observations, whole.held, strict=True):
            centre = points[[_central(points, whole.weights[0, FITTED])]]
            learnt = self.problem.needs_model(seen.response)
            if fit.coverage and learnt and not fit.coverage.holds(centre)[0]:
                found.doubts[""] = as_doubts(fit.coverage.of_point(centre[0]))
                found.wanted.append(centre)
        masses = special.logsumexp(whole.logs, axis=-1)
        shares = np.expm1(_moves(masses).clip(max=5))
        found.errors[""] = float(np.linalg.norm(shares))
        whole.want(found, shares * found.errors[""] / (shares.max() or 1) / self.tolerance)
        for name in self._asked:
            if self._tails:
                self._of_beta(found, fit, posterior, combination, name, masses)
            else:
                self._of_moments(found, fit, whole, name)
        return found

    def _of_beta(
        self,
        found: _Found,
        fit: Surrogate,
        posterior: Posterior,
        combination: Floats,
        state: str,
        masses: Floats,
    ) -> None:
        def band(normals: Floats) -> Floats:
            points = self.problem.nataf.realize(combination, normals.clip(-12, 12))
            return _with_noise(fit.margin(state, points))

        def widened(normals: Floats) -> Floats:
            return band(normals)[LOW if usual > 0 else HIGH]

        particles = posterior.covers(combination[None])[0].particles
        usual = np.nanmedian(band(particles.normals)[FITTED])
        sign, cover = posterior.event(combination, widened)
        if cover.mixture is None:
            return
        part = _Samples(fit, posterior, combination, cover.mixture)
        inside = (_with_noise(fit.margin(state, part.points)) <= 0) == (sign > 0)

        if fit.coverage and self.problem.needs_model(state):
            likely = part.weights[0, FITTED] * inside[FITTED]
            direction = direction_of(part.normals, likely, part.normals[likely.argmax()])
            realize = partial(self.problem.nataf.realize, combination)
            way = approach(fit, self.problem, state, realize, direction, sign)
            found.doubts[state] = as_doubts(way.shortfalls)
            found.wanted += [way.wanted] if way.shortfalls else []

        def beta(weights: Floats, whole: Floats) -> Floats:
            share = np.exp(np.log(weights.sum(axis=-1)) + part.top - whole)
            return (-special.ndtri(share.clip(max=0.999))).clip(max=MOST_BETA)

        own = beta(part.weights[0, FITTED] * inside, masses[0, FITTED])
        moves = np.append(_moves(beta(part.weights * inside[FITTED], masses)), _moves(own))
        found.errors[state] = error = float(np.linalg.norm(moves))
        excess = error / float(allowed_error(own[FITTED], self.tolerance))
        excesses = moves / (moves.max() or 1) * excess
        part.want(found, excesses[:-1], inside.any(axis=0) * 1.0)
        open_ = inside.any(axis=0) * (1e-3 + (inside[LOW] != inside[HIGH]))
        found.want(part.points, part.widest * open_, float(excesses[-1]))

    def _of_moments(self, found: _Found, fit: Surrogate, whole: _Samples, output: str) -> None:
        band = np.nan_to_num(_with_noise(fit.bands([output], whole.points)[..., 0]))
        weights = whole.weights / whole.weights.sum(axis=-1, keepdims=True)
        means = weights @ band[FITTED]
        stds = np.sqrt(weights @ (band[FITTED] - means[0, FITTED]) ** 2)
        std = float(max(stds[0, FITTED], 1e-9 * abs(means[0, FITTED]), 1e-100))
        squares = weights[0, FITTED] * _moves(band.T) ** 2
        moves = np.append(np.maximum(_moves(means), _moves(stds)), np.sqrt(squares.sum())) / std
        found.errors[output], found.stds[output] = float(np.linalg.norm(moves)), std
        excesses = moves / (moves.max() or 1) * found.errors[output] / self.tolerance
        whole.want(found, excesses[:-1])
        found.want(whole.points, squares, float(excesses[-1]))


def beta_goal(problem: Problem, options: SurrogateOptions, *, prior: bool = True) -> Goal:
    """For the cuts of β, and with `prior` also for those without the evidence."""
    tails = TailGoal(problem, options, lambda row: row.coords.get("alpha", problem.alphas[0]))
    if not getattr(options, "given", None):
        return tails
    given = PosteriorGoal(problem, options, tails=True)
    before = Part(tails, renamed("beta_prior", "beta"), leads=False)
    after = Part(given, lambda row: None if row.quantity == "beta_prior" else row)
    return JointGoal(given.domain, options, [before, after] if prior else [after])
