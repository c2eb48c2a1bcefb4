"""The local search of FORM, for many starts and combinations as one batch.

It is Hasofer-Lind-Rackwitz-Fiessler's step, with a BFGS estimate of the curvature in the tangent
plane, a limit on the step's length, and an augmented Lagrangian to accept or reject it. Each trial
point is asked for together with its gradient: nearly all are accepted, and workers stay busy.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from alphacut.methods.estimators.limit_state import OutOfRuns, StandardLimitState
from alphacut.uncertainty.arrays import Flags, Floats

_PENALTY = 5.0
_FIRST_REACH = 3.0
_FARTHEST = 200.0
_AGREEMENT = 0.02
_MAX_BLOCKED_TRIALS = 6
"""Of a costly model. More would only creep along the edge of its failures or collapses."""


class Outcome(IntEnum):
    RUNNING = 0
    CONVERGED = 1
    MERGED = 2
    """It came near a design point that was already known."""
    STALLED = 3
    FLAT = 4
    NO_VALUE = 5
    COLLAPSED = 6
    CAPPED = 7


@dataclass(frozen=True)
class _DifferenceScheme:
    """A way to take differences. A search that stalls moves on to a wider one."""

    step: float
    central: bool
    tolerance: float
    """On the angle between the point and the gradient."""
    patience: int


def _ladder(cheap: bool, step: float | None) -> tuple[_DifferenceScheme, ...]:
    if step is not None:
        tolerance = float(np.clip(step / 5, 1e-6, 0.01))
        return _DifferenceScheme(step, False, tolerance, 30), _DifferenceScheme(
            step, True, max(tolerance, 0.003), 20
        )
    wide = _DifferenceScheme(0.1, True, 0.01, 10), _DifferenceScheme(0.5, True, 0.03, 6)
    if cheap:
        return (
            _DifferenceScheme(1e-6, False, 2e-6, 60),
            _DifferenceScheme(0.01, True, 0.002, 15),
            *wide,
        )
    # A hundredth of a standard deviation still moves an output that was printed to six digits.
    return _DifferenceScheme(0.01, False, 0.002, 20), *wide


@dataclass(frozen=True)
class HlrfResult:
    """Where each search ended. The plane is the tangent plane there."""

    points: Floats
    """The plane's nearest point."""
    beta: Floats
    cosines: Floats
    slope: Floats
    error: Floats
    outcome: np.ndarray


def dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...i,...i->...", first, second)


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def hlrf(
    surface: StandardLimitState,
    combinations: Floats,
    starts: Floats,
    step: float | None,
    known: Floats | None = None,
    *,
    quick: bool = False,
) -> HlrfResult:
    """One search for each row. It ends early if it comes near its row of `known`.

    `quick` takes no second opinion on the gradient, for starts next to a confirmed design point.
    """
    search = _Search(surface, combinations, starts, _ladder(surface.cheap, step))
    with np.errstate(all="ignore"):
        try:
            search.run(known, quick)
        except OutOfRuns:
            search.outcome[search.outcome == Outcome.RUNNING] = Outcome.CAPPED
        return search.stops()


class _Search:
    def __init__(
        self,
        surface: StandardLimitState,
        combinations: Floats,
        starts: Floats,
        ladder: tuple[_DifferenceScheme, ...],
    ) -> None:
        self.surface, self.combinations, self.ladder = surface, combinations, ladder
        self.steps, self.tolerances, self.patience = np.array(
            [(rung.step, rung.tolerance, rung.patience) for rung in ladder]
        ).T
        count, size = starts.shape
        self.points = starts.copy()
        self.values, self.gradients = np.full(count, np.nan), np.full((count, size), np.nan)
        self.inverse_hessians = np.tile(np.eye(size), (count, 1, 1))
        self.reach = np.maximum(_FIRST_REACH, length(starts))
        self.rung, self.age, self.outcome, self.blocked = np.zeros((4, count), dtype=int)
        self.obstacle = np.full(count, int(Outcome.STALLED))

    def run(self, known: Floats | None, quick: bool) -> None:
        rows = np.arange(len(self.points))
        self.values, self.gradients = self._measure(rows, self.points, self.rung)
        while len(rows := np.flatnonzero(self.outcome == Outcome.RUNNING)):
            points, rung = self.points[rows], self.rung[rows]
            beta, cosines, _, gap, drift = self._planes(rows)
            if known is not None:
                near = length(-beta[:, None] * cosines - known[rows]) + np.abs(gap) / 2
                merged = near < 0.1 * np.maximum(1, length(known[rows]))
                self.outcome[rows[merged]] = Outcome.MERGED
            live = self.outcome[rows] == Outcome.RUNNING
            tolerance = self.tolerances[rung] * np.maximum(1, np.abs(beta))
            settled = live & (length(drift) <= tolerance) & (np.abs(gap) <= tolerance / 2)
            stuck = ~np.isfinite(beta) | (self.age[rows] >= self.patience[rung])
            stuck |= (self.reach[rows] < tolerance / 2) | (length(points) > _FARTHEST)
            stuck |= self.blocked[rows] >= _MAX_BLOCKED_TRIALS
            stuck &= live & ~settled
            self._advance(rows[live & ~settled & ~stuck])
            self._widen(rows[stuck])
            self.outcome[rows[settled & ((rung > 0) | quick)]] = Outcome.CONVERGED
            # The second opinions wait for each other, to make one wide batch.
            unchecked = rows[settled & (self.outcome[rows] == Outcome.RUNNING)]
            if len(unchecked) == np.count_nonzero(self.outcome == Outcome.RUNNING):
                self._confirm(unchecked)

    def stops(self) -> HlrfResult:
        beta, cosines, slope, gap, drift = self._planes(np.arange(len(self.points)))
        error = gap**2 + dot(drift, drift) / np.maximum(1, np.abs(beta))
        error += (self.tolerances[self.rung] * np.maximum(1, np.abs(beta))) ** 2
        # Far from g = 0 a plane is only a guess, kept just when the budget allows no better.
        guess = ~(np.abs(gap) < 0.2) & (self.outcome != Outcome.CAPPED)
        beta = np.where(guess | ~np.isfinite(beta), np.nan, beta)
        return HlrfResult(-beta[:, None] * cosines, beta, cosines, slope, error, self.outcome)

    def _planes(self, rows: np.ndarray) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """β, the unit normal, the slope, the distance to g = 0, and the point's sideways part."""
        slope = length(self.gradients[rows])
        cosines, gap = self.gradients[rows] / slope[:, None], self.values[rows] / slope
        along = dot(cosines, self.points[rows])
        return gap - along, cosines, slope, gap, self.points[rows] - along[:, None] * cosines

    def _advance(self, rows: np.ndarray) -> None:
        if not len(rows):
            return
        beta, cosines, slope, gap, drift = self._planes(rows)
        sideways = _across(np.einsum("kij,kj->ki", self.inverse_hessians[rows], drift), cosines)
        moves = -gap[:, None] * cosines - sideways
        moves *= np.minimum(1, self.reach[rows] / length(moves))[:, None]
        trials = self.points[rows] + moves
        values, gradients = self._measure(rows, trials, self.rung[rows])

        def merit(points: Floats, gap: Floats) -> Floats:
            return dot(points, points) / 2 + beta * gap + _PENALTY * gap**2 / 2

        slack = (self.tolerances[self.rung[rows]] * np.maximum(1, np.abs(beta))) ** 2
        slack = np.minimum(slack, 1e-2) + 1e-13 * beta**2
        better = merit(trials, values / slope) < merit(self.points[rows], gap) + slack
        better &= length(gradients) > 0
        self._note_obstacles(rows, values, gradients)
        self.age[rows] += 1
        self.blocked[rows] += ~np.isfinite(values) & (not self.surface.cheap)
        self.reach[rows] = np.where(
            better, np.maximum(self.reach[rows], 2 * length(moves)), length(moves) / 3
        )
        change = moves + (beta / slope)[:, None] * (gradients - self.gradients[rows])
        across = _across(moves, cosines)
        telling = length(across) > np.maximum(length(moves) / 2, 2 * self.steps[self.rung[rows]])
        learn = better & telling
        self._learn(rows[learn], across[learn], _across(change, cosines)[learn])
        rows = rows[better]
        self.points[rows], self.values[rows] = trials[better], values[better]
        self.gradients[rows] = gradients[better]

    def _learn(self, rows: np.ndarray, moves: Floats, changes: Floats) -> None:
        """The BFGS update, damped so that the curvature stays positive."""
        if not len(rows):
            return
        squares = dot(moves, moves)
        shortfall = np.maximum(0, 0.1 - dot(moves, changes) / squares)
        changes = changes + shortfall[:, None] * moves
        scale = 1 / dot(moves, changes)
        turned = np.einsum("kij,kj->ki", self.inverse_hessians[rows], changes) * scale[:, None]
        lead = moves * ((1 + dot(changes, turned)) * scale / 2)[:, None] - turned
        half = lead[:, :, None] * moves[:, None, :]
        self.inverse_hessians[rows] += half + half.transpose(0, 2, 1)

    def _confirm(self, rows: np.ndarray) -> None:
        """Differences of a coarsely rounded output can agree on a wrong direction: try wider."""
        if not len(rows):
            return
        _, gradients = self._measure(rows, self.points[rows], self.rung[rows] + 1)
        turn = length(gradients / length(gradients)[:, None] - self._planes(rows)[1])
        doubted = turn > _AGREEMENT
        self.outcome[rows[~doubted]] = Outcome.CONVERGED
        self._restart(rows[doubted])
        self.gradients[rows[doubted]] = gradients[doubted]

    def _widen(self, rows: np.ndarray) -> None:
        if not len(rows):
            return
        self._note_obstacles(rows, self.values[rows], self.gradients[rows])
        last = (self.rung[rows] == len(self.ladder) - 1) | ~np.isfinite(self.values[rows])
        last |= length(self.points[rows]) > _FARTHEST
        last |= self.blocked[rows] >= _MAX_BLOCKED_TRIALS
        flat = length(self.gradients[rows]) == 0
        self.outcome[rows[last]] = np.where(flat, Outcome.FLAT, self.obstacle[rows])[last]
        if len(rows := rows[~last]):
            self._restart(rows)
            _, self.gradients[rows] = self._measure(rows, self.points[rows], self.rung[rows])

    def _restart(self, rows: np.ndarray) -> None:
        self.rung[rows] += 1
        self.age[rows], self.reach[rows] = 0, np.maximum(self.reach[rows], 1)
        self.inverse_hessians[rows] = np.eye(self.points.shape[1])

    def _note_obstacles(self, rows: np.ndarray, values: Floats, gradients: Floats) -> None:
        blocked: Flags = np.isnan(values) | np.isnan(gradients).any(axis=1)
        self.obstacle[rows[blocked]] = Outcome.NO_VALUE
        self.obstacle[rows[np.isinf(values)]] = Outcome.COLLAPSED

    def _measure(
        self, rows: np.ndarray, points: Floats, rungs: np.ndarray
    ) -> tuple[Floats, Floats]:
        values, gradients = np.empty(len(rows)), np.empty(points.shape)
        for index in set(rungs.tolist()):
            on, rung = rungs == index, self.ladder[index]
            values[on], gradients[on] = differentiate(
                self.surface, self.combinations[rows[on]], points[on], rung.step, rung.central
            )
        return values, gradients


def _across(vectors: Floats, normals: Floats) -> Floats:
    return vectors - dot(vectors, normals)[:, None] * normals


def differentiate(
    surface: StandardLimitState, combinations: Floats, points: Floats, step: float, central: bool
) -> tuple[Floats, Floats]:
    """g and its gradient. Where one side of a difference has no value, the other serves."""
    size = points.shape[1]
    moves = np.vstack([np.zeros(size), np.eye(size), *[-np.eye(size)] * central]) * step
    found = surface(combinations[:, None], points[:, None] + moves)
    values = found[:, 0]
    found = np.where(np.isfinite(found), found, np.nan)
    forward = (found[:, 1 : size + 1] - found[:, :1]) / step
    if central:
        backward = (found[:, :1] - found[:, size + 1 :]) / step
        forward = np.where(np.isnan(backward), forward, (forward + backward) / 2)
        return values, np.where(np.isnan(forward), backward, forward)
    rows, axes = np.nonzero(np.isnan(forward) & np.isfinite(values)[:, None])
    if len(rows):
        behind = surface(combinations[rows], points[rows] - moves[axes + 1])
        forward[rows, axes] = np.where(np.isfinite(behind), values[rows] - behind, np.nan) / step
    return values, forward
