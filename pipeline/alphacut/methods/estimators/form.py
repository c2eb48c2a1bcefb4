"""FORM (Hasofer & Lind 1974): β is the distance to the nearest design point, and pf is Φ(-β).

One search from the origin can end on a farther design point, so ours also starts from rays along
which g reaches 0 sooner than expected, and from each branch of a series system.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import LimitState, OutOfRuns, Scaled
from alphacut.methods.core.vectors import directions, dot, length
from alphacut.methods.estimators.estimates import BetaEstimate, LocalPredictor, change_of_beta
from alphacut.methods.estimators.hlrf import HlrfResult, Stop, hlrf
from alphacut.methods.estimators.limit_state import StandardLimitState
from alphacut.results import CAPPED, Doubt
from alphacut.results.verdict import caveat
from alphacut.uncertainty.arrays import Flags, Floats

MAX_MODES, MAX_BRANCHES = 4, 24
SAME_POINT, _SAME_MODE = 0.99, 0.85
"""The cosines above which two directions lead to one design point, and to one mode of failure."""
RIVAL_SHARE = 0.05
"""Further design points are rivals if they add more than this share to the probability."""
_OBLIQUE_RAYS, _SHELLS, _RESTARTS = Scaled(4, 8), Scaled(1, 3), Scaled(3, 4)
_HORIZON = Scaled(1.3, 2)
"""A ray is followed up if g would reach 0 within so many times the radius of its probes."""
_SOONER = 0.85
"""So it is if g reaches 0 within this share of the distance that the first plane predicts."""
_BLIND_DISTANCE, _FARTHER_BRANCH = 4, 3

_NO_POINT = "FORM found no design point: the limit state "
_CAUSES = {
    Stop.STALLED: Doubt(Status.UNCONVERGED, _NO_POINT + "may be rough or kinked, or never reach 0"),
    Stop.FLAT: Doubt(
        Status.UNCONVERGED, _NO_POINT + "does not change with the random variables where it looked"
    ),
    Stop.NO_VALUE: Doubt(Status.INCOMPLETE, "FORM was stopped by points that gave no value"),
    Stop.COLLAPSED: Doubt(Status.UNCONVERGED, "FORM was stopped by collapsed runs"),
    Stop.CAPPED: CAPPED,
}
_NEARER = Doubt(
    Status.UNCONVERGED, "the limit state changes sign nearer than any design point that FORM found"
)
_RIVALS = caveat("other design points lie nearly as close, and only the nearest is counted")


@dataclass(frozen=True)
class DesignPoints(HlrfResult):
    """A row for each combination, and in it the distinct design points, the nearest first.

    NaN fills the places that are left. If no search converged, the first holds the best guess.
    `error` and `stop` are those of the nearest. One row of it has no axis of combinations.
    """

    nearer: Flags
    """g changes sign nearer to the origin than the nearest design point."""

    def __getitem__(self, rows: Any) -> "DesignPoints":
        return DesignPoints(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def others(self) -> Floats:
        return share_of_others(self.beta)

    @property
    def doubts(self) -> dict[Doubt, Flags]:
        return {doubt: self.stop == stop for stop, doubt in _CAUSES.items()} | {
            _NEARER: self.nearer
        }

    def new_directions(self, known: Floats) -> Floats:
        """`known` directions of design points, and those here that are unlike them."""
        points = self.points[self.stop == Stop.CONVERGED].reshape(-1, known.shape[1])
        unlike = directions(points[length(points) > 0])
        while len(known) < MAX_MODES:
            if len(unlike := unlike[(unlike @ known.T < _SAME_MODE).all(axis=1)]) == 0:
                break
            known = np.vstack([known, unlike[0]])
        return known

    def estimates(self) -> Iterator[BetaEstimate]:
        """Their errors include the most that the further design points could add."""
        flags = self.doubts | {_RIVALS: self.others > RIVAL_SHARE}
        errors = self.error + change_of_beta(self.beta[:, 0], self.others)
        for row, modes in enumerate(np.isfinite(self.beta).sum(axis=1)):
            doubts = tuple(doubt for doubt, on in flags.items() if on[row])
            beta, error, points = float(self.beta[row, 0]), float(errors[row]), self.points[row]
            read = partial(_shifted, self.beta[row, :modes], self.slope[row, :modes])
            at = {"design_point": points[0], "predictor": LocalPredictor(points[:modes], read)}
            yield BetaEstimate(
                beta, beta, (error, error), doubts, method="form", **at if modes else {}
            )


def share_of_others(betas: Floats) -> Floats:
    """The probability beyond all further design points, as a share of the nearest one's."""
    logs = special.log_ndtr(-np.sort(np.abs(betas), axis=-1))
    return np.nansum(np.exp(logs[..., 1:] - logs[..., :1]), axis=-1)


def joined[T: HlrfResult](parts: Sequence[T]) -> T:
    arrays = ([getattr(part, field.name) for part in parts] for field in fields(parts[0]))
    return type(parts[0])(*map(np.concatenate, arrays))


def _shifted(betas: Floats, slopes: Floats, g: Floats) -> Floats:
    return betas + g / slopes


def usual_runs(dimensions: int) -> int:
    return 8 * dimensions + 32


def find_design_points(
    g: StandardLimitState, combinations: Floats, step: float | None, known: Floats
) -> DesignPoints:
    """`known` are the directions in which other combinations had a design point."""
    rays = np.vstack([_rays(g.dimensions, _OBLIQUE_RAYS.count(g.context.effort)), known])
    parts, budget = [], g.context.budget
    while len(combinations):
        # Near the end of the budget, it is better to finish a few than to begin them all.
        size = max(1, int(min(g.batch_size, budget.room) // (2 * usual_runs(g.dimensions))))
        size = size if budget.room > g.dimensions else len(combinations)
        parts.append(_solve(g, combinations[:size], step, rays))
        combinations = combinations[size:]
    return joined(parts)


def _solve(
    g: StandardLimitState, combinations: Floats, step: float | None, rays: Floats
) -> DesignPoints:
    origins = np.zeros((len(combinations), g.dimensions))
    first = hlrf(g, combinations, origins, step)
    rows, searches = np.arange(len(origins)), first
    signs, crossing, complete = np.sign(first.beta), np.full(len(origins), np.inf), False
    with suppress(OutOfRuns), np.errstate(all="ignore"):
        at_origin, owners, starts, crossing = _probe_rays(g, combinations, first, rays)
        signs, branches = np.where(at_origin <= 0, -1, 1), list(series_branches(g.formula))
        for branch in branches if 1 < len(branches) <= MAX_BRANCHES else ():
            found = hlrf(replace(g, formula=branch), combinations, origins, step)
            near = np.abs(found.beta) < np.fmin(np.abs(first.beta) + _FARTHER_BRANCH, np.inf)
            owners, starts = np.append(owners, rows[near]), np.vstack([starts, found.points[near]])
        sound = (first.stop == Stop.CONVERGED) & (first.beta * signs >= 0)
        known = np.where(sound[:, None], first.points, np.nan)[owners]
        searches = joined([first, hlrf(g, combinations[owners], starts, step, known)])
        rows, complete = np.append(rows, owners), not (searches.stop == Stop.CAPPED).any()
    gathered = _gather(rows, searches, signs, crossing)
    return gathered if complete else replace(gathered, stop=np.full(len(origins), Stop.CAPPED))


def series_branches(formula: LimitState) -> Iterator[LimitState]:
    operator, parts = formula.branches() or ("", ())
    if operator != "min":
        yield formula
    for part in parts if operator == "min" else ():
        yield from series_branches(part)


@cache
def _rays(size: int, oblique: int) -> Floats:
    """Both ways along each axis, and along some fixed directions between them."""
    between = np.random.default_rng(0).standard_normal((oblique if size > 1 else 0, size))
    if size == 2:
        angles = np.pi * (np.arange(oblique) + 0.5) / oblique
        between = np.column_stack([np.cos(angles), np.sin(angles)])
    rays = np.vstack([np.eye(size), directions(between)])
    return np.vstack([rays, -rays])


def _probe_rays(
    g: StandardLimitState, combinations: Floats, first: HlrfResult, rays: Floats
) -> tuple[Floats, np.ndarray, Floats, Floats]:
    """Looks along rays r for where g comes to 0 sooner than the first design point u* predicts.

    A probe at the radius R estimates that distance as R g(0) / (g(0) - g(R r)), and the plane at u*
    as β² / (u*·r). It gives g(0), the rows and points of further starts, and the least radius at
    which g was seen to change its sign.
    """
    count, effort, converged = len(combinations), g.context.effort, first.stop == Stop.CONVERGED
    distance = np.where(converged, np.abs(first.beta), np.nan)
    shells = np.linspace(1.1, 0.6, n)[::-1] if (n := _SHELLS.count(effort)) > 1 else [1]
    radii = (np.nan_to_num(distance, nan=_BLIND_DISTANCE)[:, None] + 1) * shells
    probes = radii[:, :, None, None] * rays
    asked = np.concatenate([probes[:, 0, :1] * 0, probes.reshape(count, -1, rays.shape[1])], axis=1)
    values = g(combinations[:, None], asked)
    at_origin, values = values[:, 0], values[:, 1:].reshape(probes.shape[:-1])

    crossed = np.where(at_origin[:, None, None] <= 0, values > 0, values <= 0)
    share = at_origin[:, None, None] / (at_origin[:, None, None] - values)
    zeros = np.where(np.isinf(values), 0.9, np.where(share > 0, share, np.inf))
    zeros = np.where(crossed & ~(zeros <= 1), 1, zeros) * radii[:, :, None]
    # Without a design point, as where g is level around the origin, any probe with a value will do.
    blind = ~converged | (first.beta * at_origin < 0)
    zeros[blind] = np.where(np.isnan(values), np.inf, np.minimum(zeros, 1e3))[blind]
    nearest, predicted = zeros.min(axis=1), distance[:, None] ** 2 / (first.points @ rays.T).clip(0)
    sooner = ~(nearest > _SOONER * predicted) & (nearest < _HORIZON.at(effort) * radii[:, -1:])
    scores = np.where(sooner | blind[:, None], nearest, np.inf)

    owners, starts = [], []
    for _ in range(_RESTARTS.count(effort)):
        ray, some = scores.argmin(axis=1), np.flatnonzero(np.isfinite(scores.min(axis=1)))
        owners.append(some)
        starts.append(probes[some, zeros[some, :, ray[some]].argmin(axis=1), ray[some]])
        scores = np.where(rays[ray] @ rays.T > _SAME_MODE, np.inf, scores)
    rows, start = np.concatenate(owners), np.vstack(starts)

    crossing = np.where(crossed.any(axis=2), radii, np.inf).min(axis=1)
    inner = start * np.fmin(1, 0.97 * distance[rows] / length(start))[:, None]
    inner_values = g(combinations[rows], inner)
    inside = np.where(at_origin[rows] <= 0, inner_values > 0, inner_values <= 0)
    np.minimum.at(crossing, rows[inside], length(inner[inside]))
    # A start that lies on a collapse has no gradient, so take the point before it.
    start = np.where((inside | ~np.isfinite(inner_values))[:, None], inner, start)
    return at_origin, rows, start, crossing


def _gather(rows: np.ndarray, found: HlrfResult, signs: Floats, crossing: Floats) -> DesignPoints:
    """The distinct design points of each combination, from the searches that `rows` assigns."""
    count = len(signs)
    # A plane that puts the origin on its wrong side touches the far edge of a region.
    facing = found.beta * signs[rows] > -1e-3
    converged = (found.stop == Stop.CONVERGED) & facing
    distance = np.where(facing & (found.stop != Stop.MERGED), np.abs(found.beta), np.inf)
    solved = np.bincount(rows[converged], minlength=count) > 0
    left = np.where(converged | ~solved[rows], distance, np.inf)

    picks = np.full((count, MAX_MODES), -1)
    for mode in range(MAX_MODES):
        order = np.flatnonzero(np.isfinite(left))
        order = order[np.argsort(left[order], kind="stable")]
        which, where = np.unique(rows[order], return_index=True)
        picks[which, mode] = order[where]
        same = dot(found.cosines, found.cosines[picks[rows, mode]]) > SAME_POINT
        left[same | ~solved[rows]] = np.inf

    arrays = found.points, found.beta, found.cosines, found.slope, found.error
    points, beta, cosines, slope, error = (
        np.concatenate([a, a[:1] * np.nan])[picks] for a in arrays
    )
    stop = np.where(solved, Stop.CONVERGED, found.stop[:count])
    stop[~solved & (stop == Stop.CONVERGED)] = Stop.STALLED
    nearer = solved & (crossing < 0.99 * np.abs(beta[:, 0]) - 1e-3)
    return DesignPoints(points, beta, cosines, slope, error[:, 0], stop, nearer)
