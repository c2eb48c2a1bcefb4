"""Further starts, for the extremes that no slope at an optimum leads to.

Each way of finding them yields pairs of a goal and a row.
"""

from collections.abc import Iterator
from math import log2

import numpy as np

from alphacut.methods.core import Scaled
from alphacut.methods.search.climb import Optima, Stencil, first_step, units
from alphacut.methods.search.designs import covering_design
from alphacut.methods.search.goals import Goals
from alphacut.uncertainty.arrays import Flags, Floats

type Starts = Iterator[tuple[int, int]]

_STARTS = Scaled(2, 8)
"""For one goal in one round, from each way of finding them."""
_SWEEP_INTERVALS = Scaled(8, 64)
_PREDICTED_FINER, _PARAMETER_COARSER, _TURNING_FINER = 4, 8, 2
"""A sweep has so many times the intervals with a predictor, on a parameter, or where it turns."""
_FLAT_VERTICES = Scaled(16, 256)
_TESTED_PROBES = Scaled(6, 96)
_VALLEY_TESTS = np.array([0.1, 0.4])
"""As shares of the way from a probe to an optimum."""
_MAX_CUTTING_PLANES = 6
_OTHER_REGIMES, _SAME_REGIME = 3, 0.98


def _starts_each(goals: Goals) -> int:
    return max(1, _STARTS.count(goals.archive.effort / goals.inner.quantities))


class Sweeps:
    """Scans each axis through an optimum, and starts from the dips.

    The widest box is scanned first. Where the score turns along an axis, all are scanned finer.
    """

    def __init__(self, goals: Goals) -> None:
        self._goals, inner = goals, goals.inner
        cost = (inner.predict_cost if inner.predict else inner.cost) * inner.quantities * goals.axes
        usual = 2 ** max(0, round(log2(_SWEEP_INTERVALS.at(goals.archive.context.effort / cost))))
        coarse = max(usual // _PARAMETER_COARSER, inner.predict is not None)
        fine = usual * (_PREDICTED_FINER if inner.predict else 1)
        self._intervals = np.where(inner.inputs, fine, coarse)
        self._turning = np.zeros(goals.axes, dtype=bool)

    @property
    def intervals(self) -> np.ndarray:
        """Into how many the scans have split each axis of the widest box."""
        return np.where(self._turning, _TURNING_FINER, 1) * self._intervals

    def starts(self, optima: Optima) -> Starts:
        goals, widest = self._goals, self._goals.level[optima.goals] == 0
        if widest.any():
            _, scores = self._scan(optima[widest], self._intervals[None])
            scores = np.where(np.isfinite(scores), scores, np.nan)
            rise = np.fmax.reduce(scores - np.fmin.accumulate(scores, axis=-1), axis=-1)
            fall = np.fmax.reduce(np.fmax.accumulate(scores, axis=-1) - scores, axis=-1)
            least = goals.significant(optima.goals, optima.rows)[widest, None]
            self._turning |= (np.minimum(rise, fall) > least).any(axis=0) & (self._intervals > 1)
        if len((optima := optima[widest | self._turning.any()]).rows) == 0:
            return
        scanned = (goals.level[optima.goals] == 0)[:, None] | self._turning
        trials, scores = self._scan(optima, self.intervals * scanned)
        owners, found = list[int](), list[Floats]()
        for index, (goal, row) in enumerate(zip(optima.goals, optima.rows, strict=True)):
            dips = self._dips(goal, row, trials[index], scores[index])
            owners, found = owners + [goal] * len(dips), found + dips
        if found:
            yield from zip(owners, goals.archive.solve(np.array(found)), strict=True)

    def _scan(self, optima: Optima, intervals: np.ndarray) -> tuple[Floats, Floats]:
        """Trials and scores by optimum, axis and place. The optimum is among each axis's places."""
        goals, axes, intervals = self._goals, np.arange(self._goals.axes), intervals[..., None]
        shares = np.round(np.linspace(0, 1, max(intervals.max(), 1) + 1) * intervals) / intervals
        grid = (1 - shares) * goals.widest.lower[:, None] + shares * goals.widest.upper[:, None]
        here = goals.archive.combinations[optima.rows]
        grid = grid.clip(goals.lower[optima.goals, :, None], goals.upper[optima.goals, :, None])
        places = np.dstack([np.where(intervals > 0, grid, here[:, axes, None]), here[:, axes]])
        trials = np.tile(here[:, None, None], (1, *places.shape[1:], 1))
        trials[:, axes, :, axes] = np.sort(places).swapaxes(0, 1)
        flat = trials.reshape(len(here), -1, here.shape[1])
        return trials, goals.estimate(optima.goals, optima.rows, flat)[..., 0].reshape(places.shape)

    def _dips(self, goal: int, row: int, trials: Floats, scores: Floats) -> list[Floats]:
        """The lowest dips, after the combination that takes the best place of every axis."""
        goals, axes = self._goals, np.arange(len(scores))
        here = goals.archive.combinations[row]
        own = scores[(trials == here).all(axis=-1)][0]
        least = goals.significant(goal, row)
        padded = np.pad(scores, ((0, 0), (1, 1)), mode="edge")
        sides = padded[:, :-2], padded[:, 2:]
        dips = (scores <= np.minimum(*sides)) & (scores < np.maximum(*sides) - least)
        dips &= np.abs(scores - own) > least
        dips |= (scores == scores.min()) & (scores < own - least)
        found = list(trials[dips][np.argsort(scores[dips], kind="stable")][: _starts_each(goals)])
        if (gains := scores.min(axis=1) < own - least).sum() > 1:
            found.append(here.copy())
            found[-1][axes[gains]] = trials[axes, scores.argmin(axis=1), axes][gains]
        return found


def beyond_plateaus(goals: Goals, optima: Optima) -> Starts:
    """Tries the vertices of the axes that are flat at an optimum of the widest box.

    A mode of failure that `max` hides has no slope until it governs. It shows soonest where the
    other modes are weakest, so what is found near one bound starts a climb to the other too.
    """
    size = _FLAT_VERTICES.count(goals.archive.effort / goals.inner.quantities)
    # The std of a variable that matters little is flat too, but shows no plateau by itself.
    owners = np.array([label.partition(".")[0] for label in goals.inner.labels[: goals.axes]])
    felt = ~optima.flat & (goals.widest.upper > goals.widest.lower)
    unfelt = optima.flat & ~(felt @ (owners[:, None] == owners))
    optima = optima[(goals.level[optima.goals] == 0) & unfelt.any(axis=1) & (size >= 4)]
    designs = []
    for goal, row, flat in zip(optima.goals, optima.rows, optima.flat, strict=True):
        corners = covering_design(flat.sum(), size)
        designs.append(np.tile(goals.archive.combinations[row], (len(corners), 1)))
        walls = goals.upper[goal, flat], goals.lower[goal, flat]
        designs[-1][:, np.flatnonzero(flat)] = np.where(corners, *walls)
    if designs:
        goals.archive.solve(np.vstack(designs))
    for goal, row, design in zip(optima.goals, optima.rows, designs, strict=True):
        rows = goals.archive.solve(design)
        for either in (goal, goal ^ 1):  # The two ends of a quantity are neighbours.
            scores, own = goals.score(either, rows), goals.score(either, row)
            differing = np.flatnonzero(np.abs(scores - own) > goals.significant(either, row))
            for index in differing[np.argsort(scores[differing])][: _starts_each(goals)]:
                yield either, rows[index]


def across_switches(goals: Goals, optima: Optima) -> Starts:
    """Starts from the best combinations of other regimes, as a bound may lie just past a jump."""
    if goals.inner.regimes is None:
        return
    walls = np.vstack([np.eye(goals.axes), -np.eye(goals.axes)])
    moves = walls * (goals.upper - goals.lower)[optima.goals, None]
    near = goals.moved(optima.goals, optima.rows, moves)
    goals.archive.solve(near.reshape(-1, near.shape[-1]))
    combinations = goals.archive.combinations
    regimes = goals.inner.regimes(combinations)
    for goal in optima.goals:
        rows = np.flatnonzero(goals.parts[goals.part[goal]].contains(combinations))
        rows = rows[np.argsort(goals.score(goal, rows), kind="stable")]
        for _ in range(_OTHER_REGIMES):
            rows = rows[np.abs(regimes[rows] @ regimes[rows[:1]].T).sum(axis=1) < _SAME_REGIME]
            yield from ((goal, row) for row in rows[:1])


def along_ridges(goals: Goals, optima: Optima) -> Starts:
    """Follows a kink that runs across the axes, as where two modes of failure tie.

    No move along one axis gains there. Slopes from both sides of the kink give planes, and the
    least of their greatest lies along it: the cutting-plane method of Kelley (1960).
    """
    optima = optima[optima.kinked.any(axis=1) & ((~optima.flat).sum(axis=1) > 1)]
    for goal, row, kinked in zip(optima.goals, optima.rows, optima.kinked, strict=True):
        from scipy.optimize import linprog  # Slow to import, and seldom needed.

        pair, step, archive = (np.array([goal]), np.array([row])), first_step(goals), goals.archive
        (unit,), score, scale = (
            units(goals, pair[0]),
            goals.score(goal, row),
            goals.scale(goal, row),
        )
        here = archive.combinations[row, : goals.axes]
        limits = np.nan_to_num(
            np.array([goals.lower[goal] - here, goals.upper[goal] - here]) / unit
        )
        moves, planes = np.vstack([np.diag(kinked)[kinked] * s for s in (-2 * step, 2 * step)]), []
        for _ in range(_MAX_CUTTING_PLANES):
            rows = archive.solve(goals.moved(*pair, moves[None] * unit)[0])
            same = np.full(len(rows), goal)
            slopes = Stencil.around(goals, same, rows, np.full(len(rows), step / 4)).slopes[..., 0]
            at = np.nan_to_num((archive.combinations[rows, : goals.axes] - here) / unit)
            heights = goals.score(same, rows) - score - (slopes * at).sum(axis=1)
            # On a curved ridge, a far plane may pass above the optimum; it is lowered to touch it.
            own = zip(slopes, heights, strict=True)
            planes += [[*s, min(h, 0)] for s, h in own if np.isfinite(h)]
            table = np.reshape(planes, (-1, goals.axes + 1)) / scale
            if not np.isfinite(table).all():  # No ridge leads on from an infinite bound.
                break
            matrix = np.column_stack([table[:, :-1], -np.ones(len(table))])
            found = linprog([*0 * here, 1], matrix, -table[:, -1], bounds=[*limits.T, (-1e3, 0)])
            if not found.success or -found.fun * scale <= goals.tolerance(goal, row):
                break
            moves = found.x[None, :-1] * table[:, :-1].any(axis=0)
            rows = archive.solve(goals.moved(*pair, moves[None] * unit * [[1], [0.25]])[0])
            if goals.score(goal, rows).min() < score:
                yield goal, rows[goals.score(goal, rows).argmin()]
                break


class Basins:
    """Starts from the probes that lie in other basins than the optima found so far.

    A probe counts if none of its nearest neighbours is better (Törn & Viitanen 1992), and if the
    way from it to the nearest better optimum first gets worse (Ursem 1999).
    """

    def __init__(self, goals: Goals, probes: np.ndarray) -> None:
        self._goals, archive = goals, goals.archive
        most = max(2, _TESTED_PROBES.count(archive.effort / goals.inner.quantities))
        self.waiting: dict[int, list[int]] = {}
        """By goal, the best first."""
        for index, part in enumerate(goals.parts):
            rows = probes[part.contains(archive.combinations[probes])]
            if len(part.free) == 0 or len(rows) < 3:
                continue
            own = np.flatnonzero(goals.part == index)
            unit = archive.combinations[rows][:, part.free] / (part.upper - part.lower)[part.free]
            scores = archive.scores[rows].reshape(len(rows), -1)
            scores = np.where(_beaten(unit, scores), np.inf, scores)
            for goal, column in zip(own.tolist(), scores.T, strict=True):
                order = np.argsort(column, kind="stable")[: most + 1]
                self.waiting[goal] = rows[order[np.isfinite(column[order])]][1:].tolist()

    def starts(self, optima: dict[int, list[int]]) -> Starts:
        """`optima` has the rows of those found so far, for each goal that is to go on."""
        goals, points = self._goals, self._goals.archive.combinations[:, : self._goals.axes]
        span, tests = np.maximum(goals.widest.upper - goals.widest.lower, 1e-300), []
        for goal, known in optima.items():
            for row in self.waiting.pop(goal, ()):
                better = np.array(known)[goals.score(goal, known) <= goals.score(goal, row)]
                distances = np.abs((points[better] - points[row]) / span).sum(axis=1)
                tests.append((goal, row, better[distances.argmin()] if len(better) else row))
        if not tests:
            return
        which, rows, targets = np.array(tests).T
        apart = rows != targets
        if len(goals.widest.free) > 1:  # Along one axis, the neighbours have shown the valley.
            moves = np.append(0, _VALLEY_TESTS)[:, None] * (points[targets] - points[rows])[:, None]
            scores = goals.estimate(which, rows, goals.moved(which, rows, moves))[..., 0]
            apart &= (scores[:, 1:] - scores[:, :1]).max(axis=1) > goals.tolerance(which, rows)
        for goal, row in zip(which[apart].tolist(), rows[apart].tolist(), strict=True):
            self.waiting.setdefault(goal, []).append(row)
        for goal in optima.keys() & self.waiting.keys():
            yield from ((goal, row) for row in self.waiting[goal][: _starts_each(goals)])
            del self.waiting[goal][: _starts_each(goals)]


def _beaten(unit: Floats, scores: Floats) -> Flags:
    """By probe and goal: whether a neighbour is better. Of equal ones, the first is."""
    count, axes = unit.shape
    if axes == 1:
        order = np.argsort(unit[:, 0])
        neighbours = np.empty((count, 2), dtype=int)
        neighbours[order] = np.column_stack(
            [np.append(count, order[:-1]), np.append(order[1:], count)]
        )
    else:
        from scipy.spatial import KDTree

        # Vertices that share an edge are still neighbours. A missing one has the index `count`.
        neighbours = KDTree(unit).query(unit, 2 * axes + 1, distance_upper_bound=1.01)[1]
    ranks = np.vstack(
        [scores.argsort(axis=0, kind="stable").argsort(axis=0), [count] * scores.shape[1]]
    )
    return (ranks[neighbours] < ranks[:count, None]).any(axis=1)
