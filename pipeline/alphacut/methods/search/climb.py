"""The local search: from a combination to the nearest extreme, on a wall of the box or inside it.

It is implicit filtering (Gilmore & Kelley 1995). A stencil of moves along each axis gives the
slopes, and a quasi-Newton step within the box and a trust radius follows. The best of all these
trials is taken, and the stencil shrinks when none gains, so kinks and noise do not stop it. The
first step goes to the vertex that the slopes point at, where most bounds lie. All climbs advance as
one batch, which scipy's optimisers cannot do.
"""

from dataclasses import dataclass, fields

import numpy as np

from alphacut.methods.core import Scaled
from alphacut.methods.core.vectors import dot
from alphacut.methods.search.goals import Goals
from alphacut.methods.search.quasi_newton import best_steps, updated_hessians
from alphacut.uncertainty.arrays import Flags, Floats

_FIRST_STEP = Scaled(1e-2, 1e-4)
_SHORTEST_STEP = Scaled(1e-4, 1e-9)
"""Of the stencil, as shares of the widest box. A hundredth still moves an output of six digits."""
_TRIALS = Scaled(1, 4)
"""How many lengths of each quasi-Newton step are tried at once."""
_STEP_SHRINK, _RADIUS_SHRINK = 5, 3
_MAX_ROUNDS, _CRAWL_ROUNDS = 96, 12
_ROUNDOFF = 1e-13
_KINK = 20
"""A stencil this many times steeper than it would end at a smooth optimum lies across a kink."""


@dataclass
class Optima:
    """Where climbs ended."""

    goals: np.ndarray
    rows: np.ndarray
    slopes: Floats
    """By climb and axis, the size of the change over one unit."""
    kinked: Flags
    settled: Flags

    @property
    def flat(self) -> Flags:
        return self.slopes == 0

    def __getitem__(self, which: np.ndarray) -> "Optima":
        return Optima(*(getattr(self, field.name)[which] for field in fields(self)))


def first_step(goals: Goals) -> float:
    return max(_FIRST_STEP.at(goals.precision), goals.inner.step)


def units(goals: Goals, which: np.ndarray) -> Floats:
    """Steps follow the widest box, so levels that share an extreme share the path to it too."""
    own = goals.upper[which] - goals.lower[which]
    return np.minimum(goals.widest.upper - goals.widest.lower, 8 * own)


@dataclass(frozen=True)
class Stencil:
    """A move down and a move up along each axis. Arrays go by climb, then trial or axis."""

    trials: Floats
    """The combination itself comes first."""
    scores: Floats
    slopes: Floats
    """Also by branch."""
    curvatures: Floats
    rises: Floats
    """The greatest change along each axis that has a value on both sides; else 0."""

    @staticmethod
    def around(goals: Goals, which: np.ndarray, rows: np.ndarray, steps: Floats) -> "Stencil":
        size, unit = goals.axes, units(goals, which)
        pattern = np.vstack([np.zeros(size), -np.eye(size), np.eye(size)])
        trials = goals.moved(which, rows, pattern * (steps[:, None] * unit)[:, None])
        scores = goals.estimate(which, rows, trials)
        runs = (trials[:, 1:] - trials[:, :1]).sum(axis=-1).reshape(-1, 2, size) / unit[:, None]
        changes = (scores[:, 1:] - scores[:, :1]).reshape(*runs.shape, -1)
        runs = np.where(np.abs(runs) > 1e-3 * steps[:, None, None], runs, np.nan)[..., None]
        quotients = np.where(np.isfinite(changes), changes, np.nan) / runs
        (back, ahead), (down, up) = quotients.swapaxes(0, 1), np.abs(runs).swapaxes(0, 1)
        central = (ahead * down + back * up) / (down + up)
        slopes = np.where(np.isnan(central), np.fmax(back, ahead), central)
        sizes = np.fmax.reduce(np.abs(quotients * runs), axis=1)
        # A prediction repeats its noise from one trial to the next, so it shows fainter slopes.
        faintest = goals.noise(which, rows) * (first_step(goals) if goals.inner.predict else 1)
        felt = sizes > np.maximum(faintest, _ROUNDOFF * np.abs(scores[:, 0, 0]))[:, None, None]
        curvatures = np.nan_to_num(2 * (ahead - back) / (down + up))[..., 0]
        rises = np.where(np.isnan(central), 0, sizes)[..., 0]
        return Stencil(trials, scores[..., 0], np.where(felt, slopes, 0), curvatures, rises)


def climb(goals: Goals, which: np.ndarray, rows: np.ndarray, radius: float) -> Optima:
    """One climb for each of these goals, from its row."""
    climbs = _Climbs(goals, which, rows.copy(), radius)
    going, earlier = np.arange(len(rows)), goals.score(which, rows)
    for round_ in range(1, _MAX_ROUNDS + 1):
        if len(going) == 0:
            break
        going = climbs.advance(going)
        if round_ % _CRAWL_ROUNDS == 0:  # Along a narrow valley, tiny gains could go on for long.
            now = which[going], climbs.rows[going]
            least = np.sqrt(goals.tolerance(*now) * goals.scale(*now)) / 10
            going = going[earlier[going] - goals.score(*now) > least]
            earlier = goals.score(which, climbs.rows)
    settled = ~np.isin(np.arange(len(rows)), going)
    return Optima(which, climbs.rows, climbs.slopes, climbs.kinked, settled)


class _Climbs:
    def __init__(self, goals: Goals, which: np.ndarray, rows: np.ndarray, radius: float) -> None:
        self.goals, self.which, self.rows = goals, which, rows
        count, size = len(rows), goals.axes
        self.steps, self.radii = np.full(count, first_step(goals)), np.full(count, radius)
        self.moves, self.gradients, self.slopes = np.zeros((3, count, size))
        self.hessians = np.zeros((count, size, size))
        self.kinked = np.zeros((count, size), dtype=bool)

    def advance(self, going: np.ndarray) -> np.ndarray:
        """One round of these climbs. Gives those that go on."""
        goals, which, rows, steps = (
            self.goals,
            self.which[going],
            self.rows[going],
            self.steps[going],
        )
        stencil, unit = Stencil.around(goals, which, rows, steps), units(goals, which)
        tolerance, scale = goals.tolerance(which, rows), goals.scale(which, rows)
        wide = steps >= first_step(goals)
        self.slopes[going[wide]] = np.where(unit > 0, np.abs(stencil.slopes).max(axis=-1), 1)[wide]

        newton = self._newton_steps(going, stencil, scale)
        newton *= (-dot(stencil.slopes[..., 0], newton) > tolerance)[:, None]
        lengths = float(_RADIUS_SHRINK) ** -np.arange(_TRIALS.count(goals.precision))
        # A branch that does not govern here may do so at the vertex that its own slopes point at.
        vertices = -np.sign(stencil.slopes[..., 1:]).swapaxes(1, 2)
        moves = np.hstack([lengths[:, None] * newton[:, None], vertices]) * unit[:, None]
        jumps = goals.moved(which, rows, moves)
        trials = np.hstack([stencil.trials, jumps])
        scores = np.hstack([stencil.scores, goals.estimate(which, rows, jumps)[..., 0]])

        promise = stencil.scores[:, 0] - scores.min(axis=1)
        least = 0 if goals.inner.predict is None else tolerance / 2
        pick = np.where(promise > least, scores.argmin(axis=1), 0)
        found = goals.archive.solve(trials[np.arange(len(rows)), pick])
        gain = goals.score(which, rows) - goals.score(which, found)
        self.rows[going] = np.where(gain > 0, found, rows)
        change = goals.archive.combinations[self.rows[going]] - trials[:, 0]
        self.moves[going] = np.nan_to_num(change[:, : goals.axes] / unit)

        taken, tried = np.abs(self.moves[going]).max(axis=1), np.abs(newton).max(axis=1)
        jumped = (gain > 0) & (pick >= stencil.trials.shape[1])
        shrunk = np.where(tried > 0, tried * lengths[-1] / _RADIUS_SHRINK, self.radii[going])
        radii = np.where(jumped, _RADIUS_SHRINK * taken, shrunk)
        stalled = ~(gain > tolerance) & (jumped | (tried == 0) | (radii < steps))
        shrinks = stalled | ((gain > 0) & (taken < steps / 2))
        self.steps[going] = np.where(shrinks, steps / _STEP_SHRINK, steps)
        self.radii[going] = np.maximum(radii, self.steps[going])
        smooth = np.sqrt(tolerance * scale)
        self.kinked[going] = stencil.rises > (_KINK * smooth * steps)[:, None]
        level = (stencil.rises.max(axis=1) <= tolerance) & ~(promise > tolerance)
        shortest = max(_SHORTEST_STEP.at(goals.precision), goals.inner.resolution)
        done = (stalled & level) | (self.steps[going] < shortest)
        return going[~done & np.isfinite(goals.score(which, self.rows[going]))]

    def _newton_steps(self, going: np.ndarray, stencil: Stencil, scale: Floats) -> Floats:
        goals, which, slopes = self.goals, self.which[going], stencil.slopes[..., 0]
        # A value near 0 would make a relative slope without limit.
        scale = np.maximum(scale, 0.01 * np.abs(slopes).max(axis=1) + 1e-300)[:, None]
        gradients, changes = slopes / scale, slopes / scale - self.gradients[going]
        self.gradients[going] = gradients
        self.hessians[going] = updated_hessians(
            self.hessians[going], self.moves[going], changes, gradients, stencil.curvatures / scale
        )
        here, unit = stencil.trials[:, 0, : goals.axes], units(goals, which)
        radii = self.radii[going, None]
        low, high = (
            np.nan_to_num((wall[which] - here) / unit) for wall in (goals.lower, goals.upper)
        )
        return best_steps(self.hessians[going], gradients, low.clip(-radii), high.clip(None, radii))
