"""`search: auto`: probes of every box, and a climb from every basin that they show.

The way in which the parts are joined is our own. Each round climbs from the new starts, and then
looks around the optima for further ones, until there are none.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.search.archive import Archive
from alphacut.methods.search.climb import Optima, climb
from alphacut.methods.search.designs import core_of, opening_design
from alphacut.methods.search.goals import Goals
from alphacut.methods.search.starts import (
    Basins,
    Starts,
    Sweeps,
    across_switches,
    along_ridges,
    beyond_plateaus,
)
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags
from alphacut.uncertainty.space import Box

UNSETTLED = Doubt(Status.UNCONVERGED, "the search of the alpha-box did not settle")
_MAX_ROUNDS = 10
_PATIENCE = 3
"""The rounds without a gain after which a goal climbs from no further basins."""
_RUNNER_UP = 0.1
"""An optimum within this share of the spread from the best is handed on beside it."""


def multistart(archive: Archive, boxes: Sequence[Box], probed: int) -> dict[Doubt, Flags]:
    """Gives what the search doubts of its own work, by level and quantity."""
    goals = Goals(archive, boxes)
    if probed:
        archive.solve(opening_design(boxes[:probed], archive.effort))
    empty = [part for part in goals.parts if not part.contains(archive.combinations).any()]
    if empty:
        archive.solve(np.vstack([core_of(part) for part in empty]))
    if len(boxes[0].free) == 0:
        return {}
    with np.errstate(all="ignore"):
        search = _Multistart(goals, probed)
        doubts = search.run()
    shape = len(boxes), archive.inner.quantities
    cells = np.ravel_multi_index((goals.level, goals.quantity), shape)
    return {d: np.bincount(cells, flags).reshape(shape) > 0 for d, flags in doubts.items()}


class _Multistart:
    def __init__(self, goals: Goals, probed: int) -> None:
        self.goals, self.archive, self.probed = goals, goals.archive, probed
        self.every, self.probes = np.arange(len(goals.part)), len(goals.archive.combinations)
        self.sweeps = Sweeps(goals)
        self.basins = Basins(goals, np.arange(self.probes if probed else 0))
        self.visited: set[tuple[int, int]] = set()
        for goal, row in _monotone(goals) if probed else ():
            self.basins.waiting.pop(goal, None)
            if goals.level[goal] > 0:
                self.visited.add((goal, row))
        self.optima: dict[int, list[int]] = {}
        """The rows of each goal's distinct optima."""

    def run(self) -> dict[Doubt, Flags]:
        goals, starts = self.goals, list[tuple[int, int]]()
        records = np.full(len(self.every), np.inf)
        gained_at, unsettled = np.zeros(len(records), dtype=int), np.zeros(len(records), dtype=bool)
        for round_ in range(_MAX_ROUNDS):
            starts += zip(self.every.tolist(), goals.best().tolist(), strict=True)
            if (found := self._climb(starts)) is None:
                break
            novel, best = self._note(found), goals.best()
            # Of several climbs to a goal's best score, the first one is looked around.
            scores, least = goals.score(found.goals, found.rows), goals.significant
            leading = scores <= goals.score(found.goals, best[found.goals]) + least(*_at(found))
            leaders = found[leading][np.unique(found.goals[leading], return_index=True)[1]]
            unsettled[leaders.goals] = ~leaders.settled
            gains = records[leaders.goals] - goals.score(*_at(leaders))
            records[leaders.goals] = goals.score(*_at(leaders))
            improved = leaders[gains > least(*_at(leaders))]
            gained_at[improved.goals] = round_

            starts = list(along_ridges(goals, leaders[gains > goals.tolerance(*_at(leaders))]))
            self._carry(novel)
            starts += beyond_plateaus(goals, improved) if self.probed or goals.inner.guide else ()
            starts += across_switches(goals, improved)
            if self.probed:
                starts += self.sweeps.starts(improved[goals.level[improved.goals] < self.probed])
                going_on = (g for g in novel.goals.tolist() if round_ < gained_at[g] + _PATIENCE)
                starts += self.basins.starts({goal: self.optima[goal] for goal in going_on})
        self._hand_on()
        doubts = {UNSETTLED: unsettled | (gained_at == _MAX_ROUNDS - 1)}
        return doubts | self._coarseness()

    def _climb(self, starts: list[tuple[int, int]]) -> Optima | None:
        new = [start for start in dict.fromkeys(starts) if start not in self.visited]
        self.visited.update(new)
        goals, (which, rows) = self.goals, np.array(new, dtype=int).reshape(-1, 2).T
        movable = (goals.upper > goals.lower)[which].any(axis=1)
        # A quantity that no probe has changed is constant, unless a predictor can tell better.
        varies = (goals.spread[which] > goals.noise(which, rows)) | (self.probes < 3)
        worth = (
            movable & np.isfinite(goals.score(which, rows)) & (varies | bool(goals.inner.predict))
        )
        if not worth.any():
            return None
        # Along a single axis, the probes on either side bracket the optimum.
        radius = 1 / self.probes if self.probed and len(goals.widest.free) == 1 else 1.0
        found = climb(goals, which[worth], rows[worth], radius)
        self.visited.update(zip(found.goals.tolist(), found.rows.tolist(), strict=True))
        return found[np.argsort(goals.score(*_at(found)), kind="stable")]

    def _note(self, found: Optima) -> Optima:
        """Keeps and gives the optima whose scores differ from those known."""
        scores, least, novel = (
            self.goals.score(*_at(found)),
            self.goals.significant(*_at(found)),
            [],
        )
        for index, (goal, row) in enumerate(zip(found.goals.tolist(), found.rows, strict=True)):
            known = self.optima.setdefault(goal, [])
            if (
                not known
                or np.abs(self.goals.score(goal, known) - scores[index]).min() > least[index]
            ):
                known.append(row)
                novel.append(index)
        return found[np.array(novel, dtype=int)]

    def _carry(self, found: Optima) -> None:
        """Tries the optima of the widest box in all others and the reverse, each wall for a wall.

        The widest box also tries the opposite vertex. Where one bound weakens every mode of
        failure, that strengthens them all.
        """
        goals, trials, best = self.goals, [], self.archive.combinations[self.goals.best()]
        points, axes = self.archive.combinations[found.rows], slice(goals.axes)
        walls = goals.walls(*_at(found))
        # An optimum says nothing of an axis that it hardly feels.
        idle = np.zeros(points.shape, dtype=bool)
        idle[:, axes] = found.slopes <= goals.significant(*_at(found))[:, None] * np.abs(walls)
        widest, step = goals.level[found.goals] == 0, 2 * goals.inner.quantities
        for index, (part, level) in enumerate(zip(goals.parts, goals.level[::step], strict=True)):
            inward, opposite = (1, widest), (-1, widest & bool(self.probed))
            for sign, rows in [inward] if level else [(1, ~widest), opposite]:
                moved, pushes = points[rows], sign * walls[rows]
                inside = moved[:, axes].clip(part.lower, part.upper)
                moved[:, axes] = np.where(
                    pushes, np.where(pushes < 0, part.lower, part.upper), inside
                )
                rival = best[(index * step + found.goals[rows] % step) ^ (sign < 0)]
                new = ((moved != rival) & ~idle[rows]).any(axis=1)
                trials.append(moved[new & part.contains(moved)])
        self.archive.solve(np.vstack(trials))

    def _hand_on(self) -> None:
        for goal, rows in self.optima.items():
            scores = self.goals.score(goal, rows)
            close = np.argsort(scores, kind="stable")[:2]
            close = close[scores[close] <= scores.min() + _RUNNER_UP * self.goals.spread[goal]]
            self.archive.optima += [rows[index] for index in close]

    def _coarseness(self) -> dict[Doubt, Flags]:
        """A search of a costly model says which peaks and vertices it could have missed."""
        goals, box, inputs = self.goals, self.goals.widest, self.goals.inner.inputs
        if not self.probed or self.archive.context.effort > FRUGAL:
            return {}
        notes, free = [], box.upper > box.lower
        if (inputs := inputs & free).any():
            names = [label.removesuffix(".value") for label in compress(goals.inner.labels, inputs)]
            intervals = max(self.sweeps.intervals[inputs].min(), 8 * (free.sum() == 1))
            notes.append(
                f"the search scanned {', '.join(names)} in steps of 1/{intervals} of the widest "
                "cut, so it can miss a narrower peak"
            )
        values = self.archive.combinations[:, : goals.axes]
        tried = ((values == box.lower) | (values == box.upper)).all(axis=1).sum() // box.label_sets
        if tried < 2 ** len(box.free):
            notes.append(
                f"the search tried {tried} of the widest box's {2 ** len(box.free):,} vertices"
            )
        return {Doubt(Status.OK, note): (goals.upper > goals.lower).any(axis=1) for note in notes}


def _monotone(goals: Goals) -> Starts:
    """The goals whose best probe is a vertex, towards which all probes improve along each axis.

    Only the grid of one or two axes can show this. It spares a costly model further climbs.
    """
    points, box = goals.archive.combinations, goals.widest
    costly = goals.archive.context.effort == FRUGAL and goals.inner.predict is None
    if not costly or len(box.free) > 2 or box.label_sets > 1:
        return
    apart = (points[:, None] - points)[..., box.free]
    for goal, row in enumerate(goals.best().tolist()):
        walls, scores = goals.walls(goal, row)[box.free], goals.score(goal, np.arange(len(points)))
        rises = (scores[:, None] - scores)[(apart * walls >= 0).all(axis=-1)]
        if walls.all() and (rises <= goals.noise(goal, row)).all():
            yield goal, row


def _at(optima: Optima) -> tuple[np.ndarray, np.ndarray]:
    return optima.goals, optima.rows
