"""The search for a design point: the point of g(u) = 0 that lies nearest to the origin.

The step is that of Hasofer & Lind (1974) and Rackwitz & Fiessler (1978), to the nearest point of
the tangent plane: u' = (∇g·u - g) ∇g / |∇g|². Ours adds a BFGS estimate of the curvature in that
plane, a trust radius, and an augmented Lagrangian that accepts or rejects each step. Many starts
and combinations advance as one batch. Each trial point is asked for together with its gradient,
since nearly all are accepted and the workers then stay busy.
"""

from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from alphacut.methods.core import OutOfRuns, Scaled
from alphacut.methods.core.vectors import directions, dot, length, times
from alphacut.methods.estimators.limit_state import StandardLimitState
from alphacut.uncertainty.arrays import Floats

_PENALTY = 5.0
_FIRST_RADIUS, _FARTHEST = 3.0, 200.0
_AGREEMENT = 0.02
"""The angle within which a wider difference must confirm the gradient."""
_MERGING = 0.1
"""A search this near a known design point, as a share of its distance, would end on it."""
_LEAST_CURVATURE = 0.1
_GUESSWORK = 0.2
"""A tangent plane taken farther than this from g = 0 is only a guess."""
_MAX_BLOCKED_TRIALS = Scaled(6, 600)
"""More would only creep along the edge of a model's failed or collapsed runs."""


class Stop(IntEnum):
    RUNNING = 0
    CONVERGED = 1
    MERGED = 2
    """It came near a design point that was already known."""
    STALLED = 3
    FLAT = 4
    NO_VALUE = 5
    COLLAPSED = 6
    CAPPED = 7


class _DifferenceScheme(NamedTuple):
    """A search that stalls moves on to a wider one."""

    step: float
    central: bool
    tolerance: float
    """On the angle between the point and the gradient."""
    iterations: int


_WIDER = (
    _DifferenceScheme(0.01, True, 0.002, 15),
    _DifferenceScheme(0.1, True, 0.01, 10),
    _DifferenceScheme(0.5, True, 0.03, 6),
)


def _schemes(resolution: float, step: float | None) -> tuple[_DifferenceScheme, ...]:
    """A given step stays. Otherwise the first is 0.01 on an output of six digits."""
    first = step or 10 * resolution**0.5
    forward = _DifferenceScheme(
        first, False, np.clip(first / 5, 2e-6, 0.01), 60 if first < 1e-3 else 25
    )
    if step is not None:
        return forward, _DifferenceScheme(step, True, max(forward.tolerance, 0.003), 20)
    return forward, *(scheme for scheme in _WIDER if scheme.step > 2 * first)


@dataclass(frozen=True)
class HlrfResult:
    """The tangent plane where each search ended."""

    points: Floats
    """The plane's nearest point, -β times the cosines."""
    beta: Floats
    cosines: Floats
    slope: Floats
    error: Floats
    stop: np.ndarray


def hlrf(
    g: StandardLimitState,
    combinations: Floats,
    starts: Floats,
    step: float | None,
    known: Floats | None = None,
    *,
    confirm: bool = True,
) -> HlrfResult:
    """One search for each row. It ends early if it comes near its row of `known`.

    `confirm` takes a second opinion on the last gradient, with a wider difference.
    """
    search = _Searches(g, combinations, starts, _schemes(g.resolution, step))
    with np.errstate(all="ignore"):
        with suppress(OutOfRuns):
            search.run(known, confirm)
        search.stop[search.stop == Stop.RUNNING] = Stop.CAPPED
        return search.result()


class _Searches:
    def __init__(
        self,
        g: StandardLimitState,
        combinations: Floats,
        starts: Floats,
        schemes: tuple[_DifferenceScheme, ...],
    ) -> None:
        self.g, self.combinations, self.schemes = g, combinations, schemes
        self.steps, _, self.tolerances, self.iterations = np.array(schemes, dtype=float).T
        self.most_blocked, (count, size) = _MAX_BLOCKED_TRIALS.count(g.context.effort), starts.shape
        self.points = starts.copy()
        self.values, self.gradients = np.full(count, np.nan), np.full((count, size), np.nan)
        self.inverse_hessians = np.tile(np.eye(size), (count, 1, 1))
        self.radius = np.maximum(_FIRST_RADIUS, length(starts))
        self.scheme, self.age, self.stop, self.blocked = np.zeros((4, count), dtype=int)
        self.obstacle = np.full(count, int(Stop.STALLED))

    def run(self, known: Floats | None, confirm: bool) -> None:
        rows = np.arange(len(self.points))
        self.values, self.gradients = self._measure(rows, self.points, self.scheme)
        while len(rows := np.flatnonzero(self.stop == Stop.RUNNING)):
            beta, cosines, _, normal, tangential = self._planes(rows)
            if known is not None:
                apart = length(-beta[:, None] * cosines - known[rows]) + np.abs(normal) / 2
                self.stop[rows[apart < _MERGING * np.maximum(1, length(known[rows]))]] = Stop.MERGED
            live, tolerance = self.stop[rows] == Stop.RUNNING, self._tolerance(rows, beta)
            settled = live & (length(tangential) <= tolerance) & (np.abs(normal) <= tolerance / 2)
            stuck = ~np.isfinite(beta) | (self.age[rows] >= self.iterations[self.scheme[rows]])
            stuck = (
                (stuck | (self.radius[rows] < tolerance / 2) | self._lost(rows)) & live & ~settled
            )
            self._advance(rows[live & ~settled & ~stuck])
            self._widen(rows[stuck])
            self.stop[rows[settled & ((self.scheme[rows] > 0) | (not confirm))]] = Stop.CONVERGED
            # The second opinions wait for each other, to make one wide batch.
            unchecked = rows[settled & (self.stop[rows] == Stop.RUNNING)]
            if 0 < len(unchecked) == np.count_nonzero(self.stop == Stop.RUNNING):
                self._confirm(unchecked)

    def result(self) -> HlrfResult:
        rows = np.arange(len(self.points))
        beta, cosines, slope, normal, tangential = self._planes(rows)
        error = normal**2 + dot(tangential, tangential) / np.maximum(1, np.abs(beta))
        # A guess is kept only when the budget allows no better.
        guess = ~(np.abs(normal) < _GUESSWORK) & (self.stop != Stop.CAPPED)
        error, beta = error + self._tolerance(rows, beta) ** 2, np.where(guess, np.nan, beta)
        beta[np.isinf(beta)] = np.nan
        return HlrfResult(-beta[:, None] * cosines, beta, cosines, slope, error, self.stop)

    def _planes(self, rows: np.ndarray) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """β, the cosines, the slope, and the normal and tangential offsets from -β cosines."""
        slope, points = length(self.gradients[rows]), self.points[rows]
        cosines, normal = self.gradients[rows] / slope[:, None], self.values[rows] / slope
        return normal - dot(cosines, points), cosines, slope, normal, _across(points, cosines)

    def _tolerance(self, rows: np.ndarray, beta: Floats) -> Floats:
        return self.tolerances[self.scheme[rows]] * np.maximum(1, np.abs(beta))

    def _lost(self, rows: np.ndarray) -> np.ndarray:
        return (length(self.points[rows]) > _FARTHEST) | (self.blocked[rows] >= self.most_blocked)

    def _advance(self, rows: np.ndarray) -> None:
        if not len(rows):
            return
        beta, cosines, slope, normal, tangential = self._planes(rows)
        moves = -normal[:, None] * cosines
        moves -= _across(times(self.inverse_hessians[rows], tangential), cosines)
        moves *= np.minimum(1, self.radius[rows] / length(moves))[:, None]
        trials = self.points[rows] + moves
        values, gradients = self._measure(rows, trials, self.scheme[rows])

        def merit(points: Floats, normal: Floats) -> Floats:
            return dot(points, points) / 2 + beta * normal + _PENALTY * normal**2 / 2

        slack = np.minimum(self._tolerance(rows, beta) ** 2, 1e-2) + 1e-13 * beta**2
        better = merit(trials, values / slope) < merit(self.points[rows], normal) + slack
        better &= length(gradients) > 0
        self._note_obstacles(rows, values, gradients)
        self.age[rows] += 1
        self.blocked[rows] += ~np.isfinite(values)
        grown = np.maximum(self.radius[rows], 2 * length(moves))
        self.radius[rows] = np.where(better, grown, length(moves) / 3)
        change = moves + (beta / slope)[:, None] * (gradients - self.gradients[rows])
        across = _across(moves, cosines)
        # Only a move that is mostly tangential, and longer than a difference, shows a curvature.
        least = np.maximum(length(moves) / 2, 2 * self.steps[self.scheme[rows]])
        learn = better & (length(across) > least)
        self._learn(rows[learn], across[learn], _across(change, cosines)[learn])
        rows = rows[better]
        self.points[rows], self.values[rows] = trials[better], values[better]
        self.gradients[rows] = gradients[better]

    def _learn(self, rows: np.ndarray, moves: Floats, changes: Floats) -> None:
        """The inverse BFGS update, damped so that the curvature stays positive."""
        shortfall = np.maximum(0, _LEAST_CURVATURE - dot(moves, changes) / dot(moves, moves))
        changes = changes + shortfall[:, None] * moves
        scale = 1 / dot(moves, changes)
        turned = times(self.inverse_hessians[rows], changes) * scale[:, None]
        lead = moves * ((1 + dot(changes, turned)) * scale / 2)[:, None] - turned
        half = lead[:, :, None] * moves[:, None, :]
        self.inverse_hessians[rows] += half + half.transpose(0, 2, 1)

    def _confirm(self, rows: np.ndarray) -> None:
        """Differences of a coarsely rounded output can agree on a wrong direction: try wider."""
        _, gradients = self._measure(rows, self.points[rows], self.scheme[rows] + 1)
        doubted = length(directions(gradients) - self._planes(rows)[1]) > _AGREEMENT
        self.stop[rows[~doubted]] = Stop.CONVERGED
        self._restart(rows[doubted])
        self.gradients[rows[doubted]] = gradients[doubted]

    def _widen(self, rows: np.ndarray) -> None:
        self._note_obstacles(rows, self.values[rows], self.gradients[rows])
        last = (self.scheme[rows] == len(self.schemes) - 1) | ~np.isfinite(self.values[rows])
        last |= self._lost(rows)
        flat = length(self.gradients[rows]) == 0
        self.stop[rows[last]] = np.where(flat, Stop.FLAT, self.obstacle[rows])[last]
        self._restart(rows := rows[~last])
        _, self.gradients[rows] = self._measure(rows, self.points[rows], self.scheme[rows])

    def _restart(self, rows: np.ndarray) -> None:
        self.scheme[rows] += 1
        self.age[rows], self.radius[rows] = 0, np.maximum(self.radius[rows], 1)
        self.inverse_hessians[rows] = np.eye(self.points.shape[1])

    def _note_obstacles(self, rows: np.ndarray, values: Floats, gradients: Floats) -> None:
        self.obstacle[rows[np.isnan(values) | np.isnan(gradients).any(axis=1)]] = Stop.NO_VALUE
        self.obstacle[rows[np.isinf(values)]] = Stop.COLLAPSED

    def _measure(
        self, rows: np.ndarray, points: Floats, schemes: np.ndarray
    ) -> tuple[Floats, Floats]:
        values, gradients = np.empty(len(rows)), np.empty(points.shape)
        for index in set(schemes.tolist()):
            on, (step, central, _, _) = schemes == index, self.schemes[index]
            own = self.combinations[rows[on]]
            values[on], gradients[on] = differentiate(self.g, own, points[on], step, central)
        return values, gradients


def _across(vectors: Floats, normals: Floats) -> Floats:
    return vectors - dot(vectors, normals)[:, None] * normals


def differentiate(
    g: StandardLimitState, combinations: Floats, points: Floats, step: float, central: bool
) -> tuple[Floats, Floats]:
    """g and its gradient. Where one side of a difference has no value, the other serves."""
    size = points.shape[1]
    moves = np.vstack([np.zeros(size), np.eye(size), *[-np.eye(size)] * central]) * step
    found = g(combinations[:, None], points[:, None] + moves)
    values = found[:, 0]
    found = np.where(np.isfinite(found), found, np.nan)
    forward = (found[:, 1 : size + 1] - found[:, :1]) / step
    if central:
        backward = (found[:, :1] - found[:, size + 1 :]) / step
        forward = np.where(np.isnan(backward), forward, (forward + backward) / 2)
        return values, np.where(np.isnan(forward), backward, forward)
    rows, axes = np.nonzero(np.isnan(forward) & np.isfinite(values)[:, None])
    if len(rows):
        behind = g(combinations[rows], points[rows] - moves[axes + 1])
        forward[rows, axes] = np.where(np.isfinite(behind), values[rows] - behind, np.nan) / step
    return values, forward
