"""Bounds of FORM's sensitivities over the α-boxes.

Many lie inside a box, on a thin ridge such as β = 0 that crosses all axes, and they span a dozen
orders of magnitude. So each bound has a quasi-Newton search of its relative change. All searches
advance as one batch, which scipy's optimisers cannot do.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.derivatives import Derivatives
from alphacut.methods.estimators.form import find_design_points
from alphacut.methods.estimators.hlrf import Outcome, dot, hlrf, length
from alphacut.methods.kinds.reliability.bounds import core_of
from alphacut.methods.kinds.reliability.multistart import corners_and_inside
from alphacut.methods.kinds.reliability.quasi_newton import best_steps, updated_hessians
from alphacut.methods.search import Archive, SearchOptions, Values, search_boxes
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

_MAX_STEPS = 80
_MAX_ROUNDS = 8


@dataclass(frozen=True)
class _Effort:
    vertices: int
    """Of each box, tried first."""
    starts: int
    step: float
    """Of differences, as a share of the widest box."""
    gain: float
    """The least relative gain that is worth a step."""
    lengths: tuple[float, ...]
    """Of the trials along each step."""


_EFFORT = {
    True: _Effort(256, 3, 0.005, 1e-5, (1, 0.4, 0.1)),
    False: _Effort(16, 1, 0.015, 3e-4, (1, 0.3)),
}


def bound_sensitivities(
    solver: CrispReliability, boxes: Sequence[Box], options: SearchOptions, known: Floats
) -> Archive:
    """The quantities are the columns of `Derivatives`. `known` has been solved already."""
    objective = _Objective(solver)
    if options.search != "auto":
        return search_boxes(objective, boxes, options, solver.seeds, cheap=solver.surface.cheap)
    effort, archive = _EFFORT[solver.surface.cheap], Archive(objective, boxes, None)
    archive.evaluate(np.vstack([core_of(boxes[-1]), known]))
    archive.evaluate(np.vstack([corners_and_inside(box, effort.vertices) for box in boxes]))
    bounds = [
        (level, quantity, side)
        for level, box in enumerate(boxes)
        if len(box.free)
        for quantity, side in np.ndindex(archive.scores.shape[1:])
    ]
    starts = [(*bound, row) for bound in bounds for row in _starts(archive, *bound, effort.starts)]
    visited: set[tuple[int, ...]] = set()
    for round_ in range(_MAX_ROUNDS):
        if not starts or objective.capped:
            break
        with np.errstate(all="ignore"):
            ends = _descend(archive, objective, np.array(starts), effort)
        visited |= {(*start[:3], end) for start, end in zip(starts, ends, strict=True)}
        visited |= set(starts)
        # The search for one bound may have come upon a better point for another.
        starts = [(*bound, row) for bound in bounds if (row := archive.best(*bound)) is not None]
        if objective.several_modes and round_ == 0:
            starts += _across_the_switch(archive, objective, bounds)
        starts = [start for start in dict.fromkeys(starts) if start not in visited]
    archive.capped = objective.capped
    return archive


class _Objective:
    def __init__(self, solver: CrispReliability) -> None:
        self.solver, self.derivatives = solver, Derivatives(solver.surface.problem)
        self.design_points: dict[bytes, Floats] = {}
        self.capped = self.several_modes = False

    def __call__(self, combinations: Floats) -> Values:
        solver = self.solver
        found = find_design_points(solver.surface, combinations, solver.settings.step, solver.leads)
        keys = (combination.tobytes() for combination in combinations)
        self.design_points.update(zip(keys, found.points[:, 0].copy(), strict=True))
        self.capped |= bool((found.outcome == Outcome.CAPPED).any())
        self.several_modes |= bool(np.isfinite(found.beta[:, 1]).any())
        values = self._values(combinations, found.beta[:, 0], found.cosines[:, 0])
        marks = found.doubts | dict.fromkeys(self.solver.marks, np.ones(len(values), dtype=bool))
        return Values(values, values, {mark: on[:, None] for mark, on in marks.items()})

    def design_points_of(self, combinations: Floats) -> Floats:
        return np.array([self.design_points[row.tobytes()] for row in combinations])

    def _values(self, combinations: Floats, beta: Floats, cosines: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.derivatives(combinations, beta, cosines)

    def gradients(self, points: Floats, widest: Box, step: float) -> Floats:
        """By point, axis and quantity. Each follows its own design point, so it sees no jump."""
        points, back = np.unique(points, axis=0, return_inverse=True)
        axes = len(widest.lower)
        moves = np.diag((widest.upper - widest.lower) * step)
        moved = np.tile(points[:, None, None], (1, 2, axes, 1))
        moved[..., :axes] = (moved[..., :axes] + [moves, -moves]).clip(widest.lower, widest.upper)
        starts = self.design_points_of(points)
        # A move that a wall stops leads to the point itself, which is solved only once.
        flat, first, spread = np.unique(
            moved.reshape(-1, points.shape[1]), axis=0, return_index=True, return_inverse=True
        )
        surface, step_of_form = self.solver.surface, self.solver.settings.step
        stops = hlrf(surface, flat, starts[first // (2 * axes)], step_of_form, quick=True)
        self.capped |= bool((stops.outcome == Outcome.CAPPED).any())
        beta = np.where(stops.outcome == Outcome.CONVERGED, stops.beta, np.nan)
        values = self._values(flat, beta, stops.cosines)[spread].reshape(len(points), 2, axes, -1)
        runs = (moved[:, 0] - moved[:, 1]).sum(axis=-1, keepdims=True)
        return np.nan_to_num((values[:, 0] - values[:, 1]) / runs, posinf=0, neginf=0)[back]


def _across_the_switch(
    archive: Archive, objective: _Objective, bounds: Sequence[tuple[int, int, int]]
) -> list[tuple[int, int, int, int]]:
    """Sensitivities jump where another design point becomes the nearest, and a bound may lie just
    past the jump. So these starts are the best rows for design points in other directions.
    """
    best = {(bound[0], row) for bound in bounds if (row := archive.best(*bound)) is not None}
    near = []
    for level, row in sorted(best):
        box, axes = archive.boxes[level], archive.boxes[level].free
        moved = np.tile(archive.combinations[row], (2, len(axes), 1))
        moved[:, np.arange(len(axes)), axes] = box.lower[axes], box.upper[axes]
        near += list(moved)
    if near:
        archive.evaluate(np.vstack(near))
    designs = objective.design_points_of(archive.combinations)
    directions = designs / np.maximum(length(designs), 1e-9)[:, None]
    starts = []
    for level, quantity, side in bounds:
        rows = _ranked(archive, level, quantity, side)
        for _ in range(3):
            rows = rows[np.abs(directions[rows] @ directions[rows[:1]].T).sum(axis=1) < 0.98]
            starts += [(level, quantity, side, int(row)) for row in rows[:1]]
    return starts


def _ranked(archive: Archive, level: int, quantity: int, side: int) -> np.ndarray:
    rows, scores = archive.inside(level), archive.scores[:, quantity, side]
    rows = rows[np.isfinite(scores[rows])]
    return rows[np.argsort(scores[rows], kind="stable")]


def _starts(archive: Archive, level: int, quantity: int, side: int, count: int) -> list[int]:
    """The best rows of a level that differ in more than axes of no consequence."""
    rows, box = _ranked(archive, level, quantity, side), archive.boxes[level]
    starts: list[int] = []
    near = np.append((box.upper - box.lower) / 2, np.zeros(len(box.members)))
    while len(rows) and len(starts) < count:
        starts.append(int(rows[0]))
        apart = np.abs(archive.combinations[rows] - archive.combinations[rows[0]]) > near
        rows = rows[apart.sum(axis=1) > len(box.free) // 4]
    return starts


def _descend(
    archive: Archive, objective: _Objective, starts: np.ndarray, effort: _Effort
) -> list[int]:
    """Each search works in its own box, scaled to the unit cube. Gives the rows where they end."""
    levels, quantities, sides, rows = starts.T.copy()
    lower = np.array([box.lower for box in archive.boxes])[levels]
    upper = np.array([box.upper for box in archive.boxes])[levels]
    spans, (count, axes) = upper - lower, lower.shape
    hessians, moves, before = np.zeros((count, axes, axes)), *np.zeros((2, count, axes))
    reach, going = np.ones(count), np.arange(count)
    gradients, stale = np.zeros((count, axes)), np.ones(count, dtype=bool)
    for _ in range(_MAX_STEPS):
        scores = archive.scores[rows, quantities, sides]
        if len(fresh := going[stale[going]]):
            found = objective.gradients(
                archive.combinations[rows[fresh]], archive.boxes[0], effort.step
            )
            own = found[np.arange(len(fresh)), :, quantities[fresh]] * spans[fresh]
            scale = np.maximum(np.abs(scores[fresh]), 1e-2 * np.abs(own).max(axis=1) + 1e-300)
            before[fresh] = gradients[fresh]
            gradients[fresh] = own * ((1 - 2 * sides[fresh]) / scale)[:, None]
            hessians[fresh] = updated_hessians(
                hessians[fresh], moves[fresh], gradients[fresh], before[fresh]
            )
        here = np.nan_to_num(
            (archive.combinations[rows[going], :axes] - lower[going]) / spans[going]
        )
        limit = reach[going, None] * (spans[going] > 0)
        steps = best_steps(
            hessians[going],
            gradients[going],
            np.maximum(-here, -limit),
            np.minimum(1 - here, limit),
        )
        worthwhile = -dot(gradients[going], steps) > effort.gain
        going, here, steps = going[worthwhile], here[worthwhile], steps[worthwhile]
        if len(going) == 0 or objective.capped:
            return rows.tolist()

        unit = here[:, None] + np.array(effort.lengths)[:, None] * steps[:, None]
        unit = np.where(np.abs(unit - 0.5) > 0.5 - 1e-9, unit.round(), unit)
        trials = np.tile(archive.combinations[rows[going], None], (1, unit.shape[1], 1))
        low, high = lower[going, None], upper[going, None]
        trials[..., :axes] = ((1 - unit) * low + unit * high).clip(low, high)
        tried = np.reshape(
            archive.evaluate(trials.reshape(-1, trials.shape[-1])) or [], unit.shape[:2]
        )
        reached = archive.scores[tried, quantities[going, None], sides[going, None]]
        pick = np.arange(len(going)), reached.argmin(axis=1)
        gain = (scores[going] - reached[pick]) / np.abs(scores[going])
        stale[going], moves[going] = gain > 0, unit[pick] - here
        rows[going] = np.where(gain > 0, tried[pick], rows[going])
        taken = np.abs(moves[going]).max(axis=1)
        shortest = np.abs(steps).max(axis=1) * effort.lengths[-1]
        reach[going] = np.where(gain > 0, np.where(pick[1] == 0, 1, 3 * taken), shortest / 2)
        # A step that gains next to nothing of what it promised has met noise, or a jump.
        going = going[(reach[going] > effort.step / 20) & ~((gain > 0) & (gain < effort.gain / 10))]
    archive.unsettled |= {(int(levels[i]), int(quantities[i])) for i in going}
    return rows.tolist()
