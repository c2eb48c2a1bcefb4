"""The local part of `search: auto` for β: from a combination to the nearest extreme.

Solving a combination costs many runs, but g at an answer's witnesses tells for a run or a few how β
would change. So each round asks that about moves along every axis, and solves only the combination
of the best moves. The first moves go to the walls, which mostly ends at the right vertex; shorter
ones then close in on an extreme that lies inside the box.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from alphacut.methods.estimators.estimates import BetaEstimate, LocalPredictor
from alphacut.methods.estimators.limit_state import StandardLimitState
from alphacut.methods.search import Archive
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

type Solve = Callable[[Floats], list[BetaEstimate]]

_MAX_ROUNDS = 60
_SHRINK = 3
_CRAWL = 1e-4


@dataclass(frozen=True)
class Precision:
    gain: float
    """The least gain in β that is worth a solve."""
    move: float
    """The shortest move, as a share of the box."""
    inward: float
    """The move from a wall that tells the slope there."""
    scales: int = 1
    """How many lengths of move are tried at once."""


@dataclass
class Climb:
    box: Box
    side: int
    """0 looks for the least β, 1 for the greatest."""
    row: int
    """Of the archive: the best combination so far."""
    reach: float = 1.0
    """Of the moves, as a share of the box."""
    done: bool = False
    trail: list[int] = field(default_factory=list)
    """The rows that it has left behind."""
    felt: set[int] = field(default_factory=set)
    """The axes along which a move has changed β."""

    def moves(self, point: Floats, precision: Precision) -> tuple[np.ndarray, Floats]:
        """The axis of each move, and the value that it leads to."""
        free = self.box.free
        lower, upper, here = self.box.lower[free], self.box.upper[free], point[free]
        shares = np.outer(self.reach / _SHRINK ** np.arange(precision.scales), np.ones(len(free)))
        inward = np.minimum(precision.inward, shares[-1])
        shares = np.vstack([shares, np.where((here == lower) | (here == upper), inward, 0)])
        targets = here + np.vstack([shares, -shares]) * (upper - lower) * (1 + 1e-9)
        pairs = np.column_stack([np.tile(free, len(targets)), targets.clip(lower, upper).ravel()])
        axes, values = np.unique(pairs, axis=0).T
        moving = values != point[axes.astype(int)]
        return axes[moving].astype(int), values[moving]


def climb_all(
    climbs: Sequence[Climb],
    archive: Archive,
    solve: Solve,
    surface: StandardLimitState,
    precision: Precision,
) -> None:
    """Advances all together, so that their points make wide batches."""
    for _ in range(_MAX_ROUNDS):
        going = [climb for climb in climbs if not climb.done]
        points = archive.combinations[[climb.row for climb in going]]
        polls = []
        for climb, point, answer in zip(going, points, solve(points), strict=True):
            unbeatable = archive.scores[climb.row, 0, climb.side] == -np.inf
            # The level is marked whatever follows, so a costly model gets the first jump only.
            lost = not (surface.cheap or answer.complete) and (climb.trail or climb.reach < 1)
            if answer.witnesses is None or unbeatable or lost or len(climb.box.free) == 0:
                climb.done = True
            else:
                polls.append(_Poll(climb, point, answer.witnesses, *climb.moves(point, precision)))
        if not polls:
            return
        readings = _read(surface, polls)
        proposals = [
            poll.propose(archive, betas, precision)
            for poll, betas in zip(polls, readings, strict=True)
        ]
        rows = archive.evaluate(np.vstack(proposals)) or []
        for poll, proposed in zip(polls, proposals, strict=True):
            own, rows = rows[: len(proposed)], rows[len(proposed) :]
            poll.conclude(archive, own, precision)


def _read(surface: StandardLimitState, polls: Sequence["_Poll"]) -> list[Floats]:
    """β by the witnesses: at each poll's own combination, and then after each of its moves."""
    asked = [poll.candidates for poll in polls]
    sizes = [len(poll.witnesses.points) for poll in polls]
    if surface.cheap:  # There may be thousands of witnesses, so memory counts for more than width.
        values = [_at_witnesses(surface, c, p.witnesses) for c, p in zip(asked, polls, strict=True)]
    else:
        combinations = [c.repeat(size, axis=0) for c, size in zip(asked, sizes, strict=True)]
        normals = [np.tile(poll.witnesses.points, (len(poll.axes) + 1, 1)) for poll in polls]
        flat = surface(np.vstack(combinations), np.vstack(normals))
        parts = np.split(flat, np.cumsum([len(part) for part in normals])[:-1])
        values = [part.reshape(-1, size) for part, size in zip(parts, sizes, strict=True)]
    with np.errstate(all="ignore"):
        return [
            poll.witnesses.read(g).clip(-1e3, 1e3) for poll, g in zip(polls, values, strict=True)
        ]


def _at_witnesses(
    surface: StandardLimitState, combinations: Floats, witnesses: LocalPredictor
) -> Floats:
    size = max(1, surface.batch_size // len(witnesses.points))
    parts = np.split(combinations, np.arange(size, len(combinations), size))
    return np.vstack([surface(part[:, None], witnesses.points) for part in parts])


@dataclass
class _Poll:
    """One round of one climb."""

    climb: Climb
    point: Floats
    witnesses: LocalPredictor
    axes: np.ndarray
    values: Floats
    telling: bool = True
    """Some move from the inside of an axis changes β enough to make shorter ones worth a look."""

    @property
    def candidates(self) -> Floats:
        candidates = np.tile(self.point, (len(self.axes) + 1, 1))
        candidates[np.arange(len(self.axes)) + 1, self.axes] = self.values
        return candidates

    def propose(self, archive: Archive, betas: Floats, precision: Precision) -> Floats:
        scores = betas * (1, -1)[self.climb.side]
        unknown = np.isnan(scores[1:]).any(axis=1)
        changes = np.where(unknown[:, None], 0, np.nan_to_num(scores[1:] - scores[0]))
        box, here = self.climb.box, self.point[self.axes]
        inner = (box.lower[self.axes] < here) & (here < box.upper[self.axes])
        self.telling = bool((np.abs(changes[inner]) > precision.gain).any())
        self.climb.felt.update(
            self.axes[(np.abs(changes) > 10 * precision.gain).any(axis=1)].tolist()
        )
        # Where the witnesses cannot tell, only a solve can.
        proposals = list(self.candidates[1:][unknown][:4])
        if scores.shape[1] == 1 or scores[0, 0] > 0:
            # Towards the origin any one mode may decide, so each has its own way.
            ways = zip(changes.T, scores[0] - scores[0].min(), strict=True)
        else:
            # Away from it all must yield. Between tied modes, helping one is a gain too.
            worst = (scores[0] + changes).max(axis=1) - scores[0].max()
            ways = zip([worst + 1e-2 * changes.sum(axis=1)], [0.0], strict=True)
            proposals += self._along_the_tie(scores[0], changes, precision)
        for change, handicap in ways:
            order = np.argsort(change, kind="stable")
            best = order[np.unique(self.axes[order], return_index=True)[1]]
            best = best[change[best] < 0]
            # A far mode is worth a first jump, which may find it the nearest in another corner.
            needed = min(handicap / 2, 0.2) if self.climb.reach == 1 else handicap / 2
            if change[best].sum() + needed < -precision.gain:
                proposals.append(self.point.copy())
                proposals[-1][self.axes[best]] = self.values[best]
        if proposals and len(self.climb.trail) >= 3:
            # The net move of the last steps follows a valley that lies across the axes.
            onward = self.point + np.outer(
                [1, 4], self.point - archive.combinations[self.climb.trail[-2]]
            )
            onward[:, : len(box.lower)] = onward[:, : len(box.lower)].clip(box.lower, box.upper)
            proposals += list(onward)
        return np.array(proposals).reshape(-1, len(self.point))

    def _along_the_tie(self, scores: Floats, changes: Floats, precision: Precision) -> list[Floats]:
        """The blend of moves that does most for the worst mode, were all linear."""
        could_lead = scores + changes.clip(0).sum(axis=0)
        if (could_lead >= (scores + changes.clip(None, 0).sum(axis=0)).max()).sum() < 2:
            return []
        from scipy.optimize import linprog  # Slow to import, and seldom needed.

        on_axis = self.axes == np.unique(self.axes)[:, None]
        limits = np.block([[changes.T, -np.ones((len(scores), 1))], [on_axis, on_axis[:, :1] * 0]])
        found = linprog(
            np.append(np.zeros(len(changes)), 1),
            limits,
            np.append(scores.max() - scores, np.ones(len(on_axis))),
            bounds=[(0, 1)] * len(changes) + [(None, None)],
        )
        if not found.success or found.fun > -precision.gain:
            return []
        point, box = self.point.copy(), self.climb.box
        np.add.at(point, self.axes, found.x[:-1] * (self.values - self.point[self.axes]))
        point[: len(box.lower)] = point[: len(box.lower)].clip(box.lower, box.upper)
        return [point]

    def conclude(self, archive: Archive, rows: Sequence[int], precision: Precision) -> None:
        climb, scores = self.climb, archive.scores[:, 0, self.climb.side]
        best = min([climb.row, *rows], key=lambda row: scores[row])
        if scores[best] < scores[climb.row] - precision.gain / 10:
            climb.trail.append(climb.row)
            climb.row = best
            # Along a narrow valley, ever smaller gains could go on for long.
            climb.done = len(climb.trail) > 8 and scores[climb.trail[-8]] - scores[best] < _CRAWL
            return
        climb.row = best
        climb.reach = climb.reach / _SHRINK**precision.scales
        climb.done = (not rows and not self.telling) or climb.reach < precision.move
