"""Line sampling (Koutsourelakis et al. 2004): pf is the mean of Φ(-c) over random parallel lines.

The lines run towards the design point, and c is where each crosses g = 0. Where the surface bends
towards the origin, far lines hold much of pf and a small sample misses them. So ours are drawn as a
Latin hypercube of a wider normal distribution, and weighted.
"""

from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Any

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import OutOfRuns, Scaled
from alphacut.methods.core.vectors import dot
from alphacut.methods.estimators.estimates import (
    FAILED_RUNS,
    FLAT_SCATTER,
    IMPRECISE,
    NEGLIGIBLE,
    PREDICTOR_SAMPLES,
    BetaEstimate,
    LocalPredictor,
    Settings,
    change_of_beta,
)
from alphacut.methods.estimators.form import RIVAL_SHARE, DesignPoints
from alphacut.methods.estimators.limit_state import CrispProblem
from alphacut.results import CAPPED, Doubt
from alphacut.uncertainty.arrays import Flags, Floats

FIRST_LINES, _MOST = Scaled(32, 2_000), Scaled(2e4, 1e6)
_ADDED_VARIANCE = 2.0
"""The lines' origins get this much more variance, over all their dimensions together."""
_RUNS_A_LINE, _MAX_STEPS, _SECANT_STEPS = 6, 30, 6
_FARTHEST = 8.0
"""A line that has not crossed this far beyond the design point never does."""

_RECROSSED = Doubt(
    Status.UNCONVERGED,
    "lines cross the limit state more than once, which line sampling cannot count; use auto",
)
_SEVERAL = Doubt(
    Status.UNCONVERGED,
    "there are several design points, and the lines follow only the nearest; use auto",
)
_MISSED = Doubt(Status.UNCONVERGED, "no line crossed the limit state")


@dataclass(frozen=True)
class Lines:
    """The event lies beyond each crossing, along `direction`."""

    direction: Floats
    distance: float
    """To the design point."""
    slope: float
    origins: Floats
    weights: Floats
    crossings: Floats
    """Infinite if a line lies on one side throughout, NaN if a run on it gave no value."""
    recrossed: Flags

    def mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=self.weights))

    @property
    def shares(self) -> Floats:
        """The probability on each line over FORM's, and 0 on one without a value."""
        logs = special.log_ndtr(-self.crossings) - special.log_ndtr(-self.distance)
        return np.nan_to_num(np.exp(np.minimum(logs, 300)))

    @property
    def scatter(self) -> float:
        """The coefficient of variation of one line, for the rarer of the two outcomes."""
        mean, whole = self.mean(self.shares), np.exp(min(-special.log_ndtr(-self.distance), 600))
        rarer, influence = min(mean, whole - mean), self.weights * (self.shares - mean)
        if len(self.weights) < 2 or not rarer > 0:
            return inf
        return float(influence.std(ddof=1) / self.weights.mean() / rarer)

    @property
    def crossed_once(self) -> bool:
        return self.mean(self.recrossed * self.shares) <= NEGLIGIBLE * self.mean(self.shares)

    def joined(self, other: "Lines") -> "Lines":
        names = "origins", "weights", "crossings", "recrossed"
        both: dict[str, Any] = {
            name: np.concatenate([vars(self)[name], vars(other)[name]]) for name in names
        }
        return Lines(**vars(self) | both)


def line_sampling(
    problem: CrispProblem, found: DesignPoints, rng: np.random.Generator, settings: Settings
) -> BetaEstimate:
    problem = problem.with_event_sign(found.beta[0])
    lines = draw_lines(problem, found, rng, settings.samples or FIRST_LINES.count(problem.effort))
    estimate = finish_lines(problem, found, lines, rng, settings, float(found.others))
    return estimate.marked(_SEVERAL, when=found.others > RIVAL_SHARE)


def finish_lines(
    problem: CrispProblem,
    found: DesignPoints,
    lines: Lines,
    rng: np.random.Generator,
    settings: Settings,
    uncounted: float,
) -> BetaEstimate:
    """Adds lines until there are enough. Other modes may hold `uncounted` times their pf."""
    most, doubts = problem.most(_MOST.at(problem.effort)), list[Doubt]()
    while lines.crossed_once and lines.shares.any() and not doubts:
        count = len(lines.crossings)
        if count >= (needed := settings.samples or (lines.scatter / settings.target_cov) ** 2):
            break
        more = needed - count if settings.samples else np.clip(1.1 * needed - count, 16, 3 * count)
        try:
            if count >= most:
                doubts.append(IMPRECISE)
            else:
                lines = lines.joined(draw_lines(problem, found, rng, int(more)))
        except OutOfRuns:
            doubts.append(CAPPED)
    return _estimate(problem, lines, uncounted).marked(*doubts)


def draw_lines(
    problem: CrispProblem, found: DesignPoints, rng: np.random.Generator, count: int
) -> Lines:
    count, size = max(1, min(count, problem.affordable(inf) // _RUNS_A_LINE)), problem.dimensions
    direction = -problem.event_sign * found.cosines[0]
    distance, slope = abs(found.beta[0]), found.slope[0]
    strata = rng.random((count, size + 1)).argsort(axis=0)
    normals = special.ndtri((strata + rng.random(strata.shape).clip(1e-9)) / count)
    variance = 1 + _ADDED_VARIANCE / max(size - 1, 1)
    origins = (normals[:, 1:] - np.outer(normals[:, 1:] @ direction, direction)) * variance**0.5
    weights = np.exp((1 / variance - 1) * dot(origins, origins) / 2)
    with np.errstate(all="ignore"):
        crossings = _cross(problem, origins, direction, distance, slope)
    # A sample of the tail beyond each crossing tests the claim that all of it belongs to the event.
    rows = np.flatnonzero(np.isfinite(crossings))
    tail = special.log_ndtr(-crossings[rows] - 0.02) + special.log_ndtr(normals[rows, 0])
    beyond = problem(origins[rows] - np.outer(special.ndtri_exp(tail), direction))
    recrossed = np.zeros(count, dtype=bool)
    recrossed[rows] = beyond > 0
    crossings[rows[np.isnan(beyond)]] = np.nan
    return Lines(direction, distance, slope, origins, weights, crossings, recrossed)


def _tolerance(problem: CrispProblem) -> float:
    return max(1e-6, 2 * float(problem.g.resolution**0.5))


def _cross(
    problem: CrispProblem, origins: Floats, direction: Floats, start: float, slope: float
) -> Floats:
    """Secant steps, which give way to bisection once a bracket shows them to be of no use."""
    count, tolerance = len(origins), _tolerance(problem)
    crossings, rows = np.full(count, np.nan), np.arange(count)
    place, before, after = np.full(count, start), np.full(count, -inf), np.full(count, inf)
    last_place, last_value = np.full((2, count), np.nan)
    for step in range(_MAX_STEPS):
        value, stride = problem(origins[rows] + np.outer(place, direction)), 2.0**step
        before, after = np.where(value > 0, place, before), np.where(value <= 0, place, after)
        fall = (last_value - value) / (place - last_place) if step else np.full(count, slope)
        move = np.where((fall > 0) & np.isfinite(fall), value / fall, np.sign(value) * stride / 2)
        ahead, bracketed = place + np.clip(move, -stride, stride), np.isfinite(after - before)
        halve = ~((before <= ahead) & (ahead <= after)) | (step >= _SECANT_STEPS and step % 2 == 0)
        ahead = np.where(bracketed & halve, (before + after) / 2, ahead)
        # Next to a jump a secant is steep and its step short, so the value must be small too.
        small = (np.abs(ahead - place) < tolerance) & (np.abs(value) < 10 * tolerance * slope)
        gone = ~bracketed & (np.abs(place) > start + _FARTHEST)
        ahead = np.where(gone, np.where(value > 0, inf, -inf), ahead)
        ended = small | (after - before < 2 * tolerance) | gone | np.isnan(value)
        crossings[rows] = np.where(np.isnan(value), np.nan, ahead)
        if ended.all():
            break
        rows, before, after = rows[~ended], before[~ended], after[~ended]
        last_place, last_value, place = place[~ended], value[~ended], ahead[~ended]
    return crossings


def _estimate(problem: CrispProblem, lines: Lines, uncounted: float) -> BetaEstimate:
    count, unknown = len(lines.crossings), lines.mean(np.isnan(lines.crossings))
    if not np.isfinite(lines.scatter):
        return BetaEstimate(doubts=(FAILED_RUNS if unknown else _MISSED,), method="line")
    log_known = np.log(lines.mean(lines.shares)) + special.log_ndtr(-lines.distance)
    unknown *= unknown > NEGLIGIBLE * np.exp(log_known)
    log_possible = min(0, np.logaddexp(log_known, np.log(unknown))) if unknown else log_known
    ends = -special.ndtri_exp([log_known, log_possible])
    share = special.stdtrit(count - 1, 0.975) * lines.scatter / np.sqrt(count) + uncounted
    error = float(change_of_beta(ends[0], share)) + max(1e-6, _tolerance(problem) / 10)
    lower, upper = np.sort(problem.event_sign * ends).tolist()
    estimate = BetaEstimate(lower, upper, (error, error), method="line")
    estimate = estimate.marked(FAILED_RUNS, when=unknown).marked(
        _RECROSSED, when=not lines.crossed_once
    )

    rows = np.flatnonzero(np.isfinite(lines.crossings))[
        : PREDICTOR_SAMPLES.count(problem.effort) // 8
    ]
    crossings, weights = lines.crossings[rows], lines.weights[rows]
    read = partial(_shifted, crossings, weights / weights.sum(), lines.slope, problem.event_sign)
    predictor = LocalPredictor(lines.origins[rows] + np.outer(crossings, lines.direction), read)
    # The mean deviation, since one far line out of a few dozen would double the std.
    with np.errstate(invalid="ignore"):
        flat = lines.mean(np.abs(lines.crossings - lines.mean(lines.crossings))) <= FLAT_SCATTER
    return replace(estimate, predictor=predictor if len(rows) else None, flat=flat)


def _shifted(crossings: Floats, weights: Floats, slope: float, sign: int, g: Floats) -> Floats:
    logs = special.log_ndtr(-(crossings + sign * g / slope))
    mean = special.logsumexp(logs, b=weights, axis=1, keepdims=True)
    return -sign * special.ndtri_exp(np.minimum(mean, -1e-16))
