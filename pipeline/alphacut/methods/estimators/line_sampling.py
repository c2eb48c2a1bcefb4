"""Line sampling: the exact probability along random lines that run parallel to a design point's."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.estimators.estimates import (
    FAILED_RUNS,
    IMPRECISE,
    WITNESSES,
    BetaEstimate,
    LocalPredictor,
)
from alphacut.methods.estimators.form import DesignPoints
from alphacut.methods.estimators.limit_state import CrispProblem, OutOfRuns
from alphacut.methods.estimators.settings import Settings
from alphacut.methods.estimators.sorm import FLAT_SCATTER
from alphacut.methods.search.archive import CAPPED
from alphacut.uncertainty.arrays import Flags, Floats

FIRST_LINES = {True: 2_000, False: 32}
_MOST = {True: 1_000_000, False: 20_000}
_REACH = 8.0
_MAX_STEPS = 30

_RECROSSED = (
    Status.UNCONVERGED,
    "lines cross the limit state more than once, which line sampling cannot count; use auto",
)
_SEVERAL = (
    Status.UNCONVERGED,
    "there are several design points, and the lines follow only the nearest; use auto",
)
_MISSED = (Status.UNCONVERGED, "no line crossed the limit state")


@dataclass(frozen=True)
class Lines:
    """For the turned case: the event lies beyond each crossing, along `direction`."""

    direction: Floats
    distance: float
    """To the design point."""
    slope: float
    origins: Floats
    crossings: Floats
    """Infinite if a line lies on one side throughout, NaN if a run on it gave no value."""
    recrossed: Flags

    @property
    def shares(self) -> Floats:
        """The probability on each line that has one, over FORM's."""
        logs = special.log_ndtr(-self.crossings[~np.isnan(self.crossings)])
        return np.exp(np.minimum(logs - special.log_ndtr(-self.distance), 300))

    @property
    def scatter(self) -> float:
        """The coefficient of variation of one line, for the rarer of the two outcomes."""
        shares = self.shares
        if len(shares) < 2 or not shares.any():
            return inf
        whole = np.exp(min(-special.log_ndtr(-self.distance), 600))
        rarer = min(shares.mean(), whole - shares.mean())
        return float(shares.std(ddof=1) / rarer) if rarer > 0 else inf

    def joined(self, other: "Lines") -> "Lines":
        return replace(
            self,
            origins=np.vstack([self.origins, other.origins]),
            crossings=np.append(self.crossings, other.crossings),
            recrossed=np.append(self.recrossed, other.recrossed),
        )


def line_sampling(
    case: CrispProblem, found: DesignPoints, rng: np.random.Generator, settings: Settings
) -> BetaEstimate:
    """`found` has this case's row alone."""
    case = case.turned(found.beta[0, 0])
    lines = draw_lines(case, found, rng, settings.samples or FIRST_LINES[case.cheap])
    answer = finish_lines(case, found, lines, rng, settings)
    return answer.marked(_SEVERAL) if found.rivalled[0] else answer


def finish_lines(
    case: CrispProblem,
    found: DesignPoints,
    lines: Lines,
    rng: np.random.Generator,
    settings: Settings,
) -> BetaEstimate:
    """Adds lines until there are enough."""
    most = _MOST[case.cheap] if case.surface.room == inf else inf
    while True:
        count = len(lines.crossings)
        needed = settings.samples or (lines.scatter / settings.target_cov) ** 2
        if count >= needed or lines.recrossed.any() or not lines.shares.any():
            return _answer(case, lines)
        if count >= most:
            return _answer(case, lines).marked(IMPRECISE)
        more = needed - count if settings.samples else np.clip(1.1 * needed - count, 16, 3 * count)
        try:
            lines = lines.joined(draw_lines(case, found, rng, int(more)))
        except OutOfRuns:
            return _answer(case, lines).marked(CAPPED)


def draw_lines(
    case: CrispProblem, found: DesignPoints, rng: np.random.Generator, count: int
) -> Lines:
    count = max(1, min(count, case.affordable(inf) // 6))
    direction = -case.side * found.cosines[0, 0]
    distance, slope = abs(found.beta[0, 0]), found.slope[0, 0]
    normals = rng.standard_normal((count, case.dimensions + 1))
    origins = normals[:, 1:] - np.outer(normals[:, 1:] @ direction, direction)
    with np.errstate(all="ignore"):
        crossings = _cross(case, origins, direction, distance, slope)
    # A sample of the tail beyond each crossing tests the claim that all of it belongs to the event.
    rows = np.flatnonzero(np.isfinite(crossings))
    tail = special.log_ndtr(-crossings[rows] - 0.02) + special.log_ndtr(normals[rows, 0])
    beyond = case(origins[rows] - np.outer(special.ndtri_exp(tail), direction))
    recrossed = np.zeros(count, dtype=bool)
    recrossed[rows] = beyond > 0
    crossings[rows[np.isnan(beyond)]] = np.nan
    return Lines(direction, distance, slope, origins, crossings, recrossed)


def _cross(
    case: CrispProblem, origins: Floats, direction: Floats, start: float, slope: float
) -> Floats:
    """Secant steps, which give way to bisection once a bracket shows them to be of no use."""
    count, tolerance = len(origins), 1e-6 if case.cheap else 2e-3
    crossings, rows = np.full(count, np.nan), np.arange(count)
    place, before, after = np.full(count, start), np.full(count, -inf), np.full(count, inf)
    last_place, last_value = np.full((2, count), np.nan)
    for step in range(_MAX_STEPS):
        value = case(origins[rows] + np.outer(place, direction))
        before, after = np.where(value > 0, place, before), np.where(value <= 0, place, after)
        fall = (last_value - value) / (place - last_place) if step else np.full(count, slope)
        move = np.where(
            (fall > 0) & np.isfinite(fall), value / fall, np.sign(value) * 2.0 ** (step - 1)
        )
        ahead = place + np.clip(move, -(2.0**step), 2.0**step)
        bracketed = np.isfinite(after - before)
        halve = bracketed & (
            ~((before <= ahead) & (ahead <= after)) | (step >= 6 and step % 2 == 0)
        )
        ahead = np.where(halve, (before + after) / 2, ahead)
        # Next to a jump a secant is steep and its step short, so the value must be small too.
        small = (np.abs(ahead - place) < tolerance) & (np.abs(value) < 10 * tolerance * slope)
        gone = ~bracketed & (np.abs(place) > start + _REACH)
        ahead = np.where(gone, np.where(value > 0, inf, -inf), ahead)
        ended = small | (after - before < 2 * tolerance) | gone | np.isnan(value)
        crossings[rows] = np.where(np.isnan(value), np.nan, ahead)
        if ended.all():
            break
        rows, before, after = rows[~ended], before[~ended], after[~ended]
        last_place, last_value, place = place[~ended], value[~ended], ahead[~ended]
    return crossings


def _answer(case: CrispProblem, lines: Lines) -> BetaEstimate:
    count, shares = len(lines.crossings), lines.shares
    unknown = 1 - len(shares) / count
    if len(shares) < 2 or not shares.any():
        return BetaEstimate("line", marks=(FAILED_RUNS if unknown else _MISSED,))
    log_known = np.log(shares.sum() / count) + special.log_ndtr(-lines.distance)
    log_possible = min(0, np.logaddexp(log_known, np.log(unknown))) if unknown else log_known
    ends = -special.ndtri_exp([log_known, log_possible])
    hazard = np.exp(-(ends[0] ** 2) / 2 - log_known) / np.sqrt(2 * np.pi)
    cov = shares.std(ddof=1) / shares.mean() / np.sqrt(len(shares))
    error = special.stdtrit(len(shares) - 1, 0.975) * cov / hazard + (1e-6 if case.cheap else 2e-4)
    low, high = np.sort(case.side * ends)

    rows = np.flatnonzero(np.isfinite(lines.crossings))[: WITNESSES[case.cheap] // 8]
    crossings = lines.crossings[rows]
    points = lines.origins[rows] + np.outer(crossings, lines.direction)
    witnesses = LocalPredictor(points, partial(_shifted, crossings, lines.slope, case.side))
    # The mean deviation, since one far line out of a few dozen would double the std.
    finite = np.isfinite(lines.crossings).all()
    flat = bool(finite and np.abs(lines.crossings - lines.crossings.mean()).mean() <= FLAT_SCATTER)
    answer = BetaEstimate(
        "line", low, high, error, witnesses=witnesses if len(rows) else None, flat=flat
    )
    return answer.marked_if(unknown, FAILED_RUNS).marked_if(lines.recrossed.any(), _RECROSSED)


def _shifted(crossings: Floats, slope: float, side: int, g: Floats) -> Floats:
    logs = special.log_ndtr(-(crossings + side * g / slope))
    mean = special.logsumexp(logs, axis=1, keepdims=True) - np.log(len(crossings))
    return -side * special.ndtri_exp(np.minimum(mean, -1e-16))
