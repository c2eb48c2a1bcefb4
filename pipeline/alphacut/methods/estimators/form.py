"""FORM: the nearest of the design points that several starts lead to."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache, partial

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core.problem import LimitState
from alphacut.methods.estimators.estimates import BetaEstimate, LocalPredictor, Mark
from alphacut.methods.estimators.hlrf import HlrfResult, Outcome, dot, hlrf, length
from alphacut.methods.estimators.limit_state import OutOfRuns, StandardLimitState
from alphacut.methods.search.archive import CAPPED
from alphacut.uncertainty.arrays import Flags, Floats

_MAX_MODES = 4
_MAX_BRANCHES = 24

_CAUSES: dict[int, Mark] = {
    Outcome.STALLED: (
        Status.UNCONVERGED,
        "FORM found no design point: the limit state may be rough or kinked, or never reach 0",
    ),
    Outcome.FLAT: (
        Status.UNCONVERGED,
        "FORM found no design point: the limit state does not change with the random variables "
        "where it looked",
    ),
    Outcome.NO_VALUE: (Status.INCOMPLETE, "FORM was stopped by points that gave no value"),
    Outcome.COLLAPSED: (Status.UNCONVERGED, "FORM was stopped by collapsed runs"),
    Outcome.CAPPED: CAPPED,
}
_NEARER = (
    Status.UNCONVERGED,
    "the limit state changes sign nearer than any design point that FORM found",
)
RIVALS = (Status.OK, "other design points lie nearly as close, and only the nearest is counted")


@dataclass(frozen=True)
class DesignPoints:
    """A row for each combination, and in it the distinct design points, the nearest first.

    NaN fills the places that are left. If no search converged, the first holds the best guess.
    """

    points: Floats
    beta: Floats
    cosines: Floats
    slope: Floats
    error: Floats
    outcome: np.ndarray
    nearer: Flags
    """g changes sign nearer to the origin than the nearest design point."""

    def __getitem__(self, rows: slice) -> "DesignPoints":
        return DesignPoints(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def joined(parts: "list[DesignPoints]") -> "DesignPoints":
        names = [field.name for field in fields(DesignPoints)]
        return DesignPoints(*(np.concatenate([getattr(p, name) for p in parts]) for name in names))

    @property
    def rivalled(self) -> Flags:
        """The other design points have more than a twentieth of the nearest one's probability."""
        logs = special.log_ndtr(-np.abs(self.beta))
        return np.nansum(np.exp(logs[:, 1:] - logs[:, :1]), axis=1) > 0.05

    @property
    def doubts(self) -> dict[Mark, Flags]:
        doubts = {mark: self.outcome == outcome for outcome, mark in _CAUSES.items()}
        return doubts | {_NEARER: self.nearer}

    def leads(self, known: Floats) -> Floats:
        """`known` directions of design points, and those here that are unlike them."""
        points = self.points[self.outcome == Outcome.CONVERGED].reshape(-1, known.shape[1])
        points = points[length(points) > 0]
        directions = points / length(points)[:, None]
        while len(known) < _MAX_MODES:
            directions = directions[(directions @ known.T < 0.9).all(axis=1)]
            if len(directions) == 0:
                break
            known = np.vstack([known, directions[0]])
        return known

    def answers(self) -> list[BetaEstimate]:
        flags = self.doubts | {RIVALS: self.rivalled}
        marks: list[tuple[Mark, ...]] = [()] * len(self.beta)
        for mark, on in flags.items():
            for row in np.flatnonzero(on).tolist():
                marks[row] += (mark,)
        answers = []
        for row, modes in enumerate(np.isfinite(self.beta).sum(axis=1)):
            betas, points = self.beta[row, :modes], self.points[row, :modes]
            if modes == 0:
                answers.append(BetaEstimate("form", marks=marks[row]))
                continue
            witnesses = LocalPredictor(points, partial(_shifted, betas, self.slope[row, :modes]))
            beta, error = betas[0], self.error[row]
            answers.append(
                BetaEstimate("form", beta, beta, error, marks[row], points[0], witnesses)
            )
        return answers


def _shifted(betas: Floats, slopes: Floats, g: Floats) -> Floats:
    return betas + g / slopes


def find_design_points(
    surface: StandardLimitState,
    combinations: Floats,
    step: float | None,
    leads: Floats | None = None,
) -> DesignPoints:
    """`leads` are directions in which other combinations had a design point."""
    rays = _rays(surface.dimensions, 8 if surface.cheap else 4)
    rays = rays if leads is None else np.vstack([rays, leads])
    usual_runs, parts = 12 * surface.dimensions + 64, []
    while len(combinations):
        # Near the end of the budget, it is better to finish a few than to begin them all.
        size = max(1, int(min(surface.batch_size, surface.room) // usual_runs))
        size = size if surface.room > surface.dimensions else len(combinations)
        parts.append(_solve(surface, combinations[:size], step, rays))
        combinations = combinations[size:]
    return DesignPoints.joined(parts)


def _solve(
    surface: StandardLimitState, combinations: Floats, step: float | None, rays: Floats
) -> DesignPoints:
    count, size = len(combinations), surface.dimensions
    first = hlrf(surface, combinations, np.zeros((count, size)), step)
    searches = [(np.arange(count), first)]
    signs, crossing, scouted = np.ones(count), np.full(count, np.inf), False
    with suppress(OutOfRuns), np.errstate(all="ignore"):
        origin, rows, starts, crossing = _probe_rays(surface, combinations, first, rays)
        signs = np.where(origin <= 0, -1, 1)
        for branch in _series_branches(surface):
            found = hlrf(surface.of(branch), combinations, np.zeros((count, size)), step)
            useful = np.flatnonzero(np.abs(found.beta) < np.fmin(np.abs(first.beta) + 3, np.inf))
            rows, starts = np.append(rows, useful), np.vstack([starts, found.points[useful]])
        if len(rows):
            sound = (first.outcome == Outcome.CONVERGED) & (first.beta * signs >= 0)
            known = np.where(sound[:, None], first.points, np.nan)[rows]
            searches.append((rows, hlrf(surface, combinations[rows], starts, step, known)))
        scouted = not (searches[-1][1].outcome == Outcome.CAPPED).any()
    found_points = _gather(searches, signs if scouted else np.sign(first.beta), crossing)
    if not scouted:
        found_points.outcome[:] = Outcome.CAPPED
    return found_points


def _series_branches(surface: StandardLimitState) -> list[LimitState]:
    def leaves(formula: LimitState) -> Iterator[LimitState]:
        parts = formula.branches()
        if parts is None or parts[0] != "min":
            yield formula
        else:
            for part in parts[1]:
                yield from leaves(part)

    branches = list(leaves(surface.limit_state))
    return branches if 1 < len(branches) <= _MAX_BRANCHES else []


@cache
def _rays(size: int, extra: int) -> Floats:
    """Both ways along each axis, and along some fixed directions between them."""
    between = np.random.default_rng(0).standard_normal((extra if size > 1 else 0, size))
    if size == 2:
        angles = np.pi * (np.arange(extra) + 0.5) / extra
        between = np.column_stack([np.cos(angles), np.sin(angles)])
    rays = np.vstack([np.eye(size), between / length(between)[:, None]])
    return np.vstack([rays, -rays])


def _probe_rays(
    surface: StandardLimitState, combinations: Floats, first: HlrfResult, rays: Floats
) -> tuple[Floats, np.ndarray, Floats, Floats]:
    """Looks along rays for where g comes to 0 sooner than the first design point's plane says.

    Gives g at the origin, further starts with their rows, and the least radius of a change of sign.
    """
    count, cheap = len(combinations), surface.cheap
    converged = first.outcome == Outcome.CONVERGED
    distance = np.where(converged, np.abs(first.beta), np.nan)
    radii = (np.nan_to_num(distance, nan=4)[:, None] + 1) * ([0.6, 0.85, 1.1] if cheap else [1])
    probes = radii[:, :, None, None] * rays
    asked = np.concatenate([probes[:, 0, :1] * 0, probes.reshape(count, -1, rays.shape[1])], axis=1)
    values = surface(combinations[:, None], asked)
    origin, values = values[:, 0], values[:, 1:].reshape(probes.shape[:-1])

    crossed = np.where(origin[:, None, None] <= 0, values > 0, values <= 0)
    share = origin[:, None, None] / (origin[:, None, None] - values)
    reached = np.where(np.isinf(values), 0.9, np.where(share > 0, share, np.inf))
    reached = np.where(crossed & ~(reached <= 1), 1, reached) * radii[:, :, None]
    lost = ~converged | (first.beta * origin < 0)
    # Where g has no value at the origin, or is level around it, any point with a value will do.
    reached[lost] = np.where(np.isnan(values), np.inf, np.minimum(reached, 1e3))[lost]
    expected = distance[:, None] ** 2 / np.maximum(first.points @ rays.T, 0)
    soonest = reached.min(axis=1)
    surprise = ~(soonest > 0.85 * expected) & (soonest < (2 if cheap else 1.3) * radii[:, -1:])
    scores = np.where(surprise | lost[:, None], soonest, np.inf)

    rows, starts = [], []
    for _ in range(4 if cheap else 3):
        ray = scores.argmin(axis=1)
        some = np.flatnonzero(np.isfinite(scores.min(axis=1)))
        shell = reached[some, :, ray[some]].argmin(axis=1)
        rows.append(some)
        starts.append(probes[some, shell, ray[some]])
        scores = np.where(rays[ray] @ rays.T > 0.8, np.inf, scores)
    row, start = np.concatenate(rows), np.vstack(starts)

    crossing = np.where(crossed.any(axis=2), radii, np.inf).min(axis=1)
    inner = start * np.fmin(1, 0.97 * distance[row] / length(start))[:, None]
    inner_values = surface(combinations[row], inner)
    inside = np.where(origin[row] <= 0, inner_values > 0, inner_values <= 0)
    np.minimum.at(crossing, row[inside], length(inner[inside]))
    # A start that lies on a collapse has no gradient, so take the point before it.
    start = np.where((inside | ~np.isfinite(inner_values))[:, None], inner, start)
    return origin, row, start, crossing


def _gather(
    searches: list[tuple[np.ndarray, HlrfResult]], signs: Floats, crossing: Floats
) -> DesignPoints:
    """The distinct design points of each combination."""
    count = len(signs)
    rows = np.concatenate([rows for rows, _ in searches])
    stops = HlrfResult(
        *(np.concatenate([getattr(s, f.name) for _, s in searches]) for f in fields(HlrfResult))
    )
    # A plane that puts the origin on its wrong side touches the far edge of a region.
    facing = stops.beta * signs[rows] > -1e-3
    converged = (stops.outcome == Outcome.CONVERGED) & facing
    distance = np.where(facing & (stops.outcome != Outcome.MERGED), np.abs(stops.beta), np.inf)
    solved = np.bincount(rows[converged], minlength=count) > 0
    left = np.where(converged | ~solved[rows], distance, np.inf)

    picks = np.full((count, _MAX_MODES), -1)
    for mode in range(_MAX_MODES):
        order = np.flatnonzero(np.isfinite(left))
        order = order[np.argsort(left[order], kind="stable")]
        which, where = np.unique(rows[order], return_index=True)
        picks[which, mode] = order[where]
        same = dot(stops.cosines, stops.cosines[picks[rows, mode]]) > 0.99
        left[same | ~solved[rows]] = np.inf

    def picked(values: Floats) -> Floats:
        return np.concatenate([values, values[:1] * np.nan])[picks]

    beta = picked(stops.beta)
    outcome = np.where(solved, Outcome.CONVERGED, stops.outcome[:count])
    outcome[~solved & (outcome == Outcome.CONVERGED)] = Outcome.STALLED
    nearer = solved & (crossing < 0.99 * np.abs(beta[:, 0]) - 1e-3)
    points, cosines, slope = picked(stops.points), picked(stops.cosines), picked(stops.slope)
    return DesignPoints(points, beta, cosines, slope, picked(stops.error)[:, 0], outcome, nearer)
