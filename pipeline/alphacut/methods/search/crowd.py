"""`search: auto` for the elements of large arrays, which is our own.

Every combination gives all quantities, so a climb for each would cost their number squared. Here
they share their trials: all move on one lattice, and a bound stands at any combination that comes
within its slack of the best one. It is a pattern search (Hooke & Jeeves 1961).
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core.cache import distinct
from alphacut.methods.search.archive import Archive
from alphacut.methods.search.designs import core_of, opening_design
from alphacut.methods.search.goals import parts_of
from alphacut.methods.search.levels import carried
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

CROWDED = Doubt(
    Status.UNCONVERGED,
    "too many outputs have their bounds at different combinations; name fewer under outputs",
)
_SHARED = Doubt(Status.OK, "so many outputs share one search, which can miss a narrow peak")
_SLACK, _STILL_SETTLED = 5e-4, 4
"""The least slack, as a share of the spread. If room runs out, so many times that will do."""
_MOST_SCORES, _MOST_ROWS, _ROWS_A_PART = 24_000_000, 4096, 64
_MOST_OPENING_EFFORT, _OPENING_WORK = 300.0, 5e4
"""The probes are fewer with more quantities, since each then takes longer."""
_SCANNED, _SCANNED_ALONG_PARAMETER, _SCANNED_WHERE_TURNING = 8, 2, (32, 64)
"""Into how many intervals a scan splits an axis. The last is for a box with a single one."""
_FIRST_STEP, _STEP_FROM_WALL, _SHORTEST_STEP = 2.0**-3, 2.0**-6, 2.0**-14
_SMALL_GAIN = 8
"""In slacks."""
_MAX_ROUNDS, _MAX_RESTARTS = 64, 4


class Full(Exception):
    """The archive may take no more memory."""


def solve_within_room(archive: Archive, boxes: Sequence[Box], combinations: Floats) -> np.ndarray:
    """As `Archive.solve`, but raises `Full` before it solves more than the archive can hold."""
    parts = sum(box.label_sets for box in boxes)
    most = min(_MOST_SCORES / (2 * archive.inner.quantities), _MOST_ROWS + _ROWS_A_PART * parts)
    if (new := archive.unsolved(combinations)) and len(archive.combinations) + new > most:
        raise Full
    return archive.solve(combinations)


def slacks(archive: Archive) -> Floats:
    """By quantity and end: a gain below this is not worth a trial."""
    spreads = np.full(archive.scores.shape[1:], np.nan)
    for end in (0, 1):
        scores = archive.scores[..., end]
        valued = np.isfinite(scores)
        greatest = scores.max(axis=0, where=valued, initial=-np.inf)
        spreads[:, end] = (greatest - scores.min(axis=0, where=valued, initial=np.inf)).clip(0)
    assert archive.inner.slack is not None
    return np.fmax(_SLACK * spreads, np.reshape(archive.inner.slack, (-1, 1)))


def stands(archive: Archive, box: Box, slack: Floats) -> np.ndarray:
    """By quantity and end, a row in the box within `slack` of the best; -1 if it has none."""
    rows = np.flatnonzero(box.contains(archive.combinations))
    if len(rows) == 0:
        return np.full(slack.shape, -1)
    scores = archive.scores.reshape(len(archive.scores), -1)
    scores = scores if len(rows) == len(scores) else scores[rows]
    return rows[fewest(scores <= scores.min(axis=0) + slack.ravel())].reshape(slack.shape)


def fewest(serves: Flags) -> np.ndarray:
    """For each column, a row that serves it, or -1. They are few, by greed."""
    found, counts = np.full(serves.shape[1], -1), serves.sum(axis=1)
    while counts.any():
        served = serves[row := counts.argmax()] & (found < 0)
        found[served] = row
        counts -= serves[:, served].sum(axis=1)
    return found


def crowd(archive: Archive, boxes: Sequence[Box], probed: int) -> dict[Doubt, Flags]:
    """As `multistart`."""
    levels, parts = parts_of(boxes)
    effort = min(archive.effort, _MOST_OPENING_EFFORT, _OPENING_WORK / archive.inner.quantities)
    archive.solve(opening_design(boxes[: max(probed, 1)], effort))
    if empty := [part for part in parts if not part.contains(archive.combinations).any()]:
        archive.solve(np.vstack([core_of(part) for part in empty]))
    unsettled = np.zeros((len(boxes), archive.inner.quantities), dtype=bool)
    if len(boxes[0].free) == 0:
        return {}
    with np.errstate(invalid="ignore", divide="ignore"):
        for widest in (part for part, level in zip(parts, levels, strict=True) if level == 0):
            own = [k for k, part in enumerate(parts) if part.members == widest.members]
            search = _Lattice(archive, boxes, [parts[k] for k in own])
            unsettled[[levels[k] for k in own]] |= search.run()
    return {CROWDED: unsettled, _SHARED: np.array([[len(box.free) > 0] for box in boxes])}


class _Lattice:
    """The search of one set of choices. A goal is one end of one quantity, as a flat index."""

    def __init__(self, archive: Archive, boxes: Sequence[Box], parts: Sequence[Box]) -> None:
        self.archive, self.boxes, self.parts, self.widest = archive, boxes, parts, parts[0]
        self.free, self.span = self.widest.free, self.widest.upper - self.widest.lower
        self.goals = np.arange(2 * archive.inner.quantities)
        self.slack = slacks(archive).ravel()
        self.turning = np.zeros(len(self.goals), dtype=bool)
        self.scans: list[np.ndarray] = []
        """For each free axis, the rows along it through the middle of the widest box."""
        self.promise = np.full((len(parts), len(self.goals)), np.inf)
        """By part: how much each goal may yet gain."""
        self.promise[[len(part.free) == 0 for part in parts]] = 0

    def run(self) -> Flags:
        """By part and quantity: whether it did not settle."""
        with suppress(Full):
            self._scan()
            if len(self.free) > 2:
                self._jump()
                self._settle([0])
                self._carry()
            self._settle([k for k, own in enumerate(self.promise) if own.any()])
        return (self.promise > _STILL_SETTLED * self.slack).reshape(len(self.parts), -1, 2).any(-1)

    @property
    def scores(self) -> Floats:
        return self.archive.scores.reshape(len(self.archive.scores), -1)

    def _solve(self, combinations: Floats) -> np.ndarray:
        flat = combinations.reshape(-1, combinations.shape[-1])
        return solve_within_room(self.archive, self.boxes, flat).reshape(combinations.shape[:-1])

    def _stands(self, part: int) -> np.ndarray:
        return stands(self.archive, self.parts[part], self.slack.reshape(-1, 2)).ravel()

    def _line(self, axis: int, intervals: int) -> Floats:
        line = core_of(self.widest).repeat(intervals + 1, axis=0)
        line[:, axis] = self._placed(np.linspace(0, 1, intervals + 1), axis)
        return line

    def _placed(self, shares: Floats, axes: int | np.ndarray) -> Floats:
        return (1 - shares) * self.widest.lower[axes] + shares * self.widest.upper[axes]

    def _scan(self) -> None:
        """An axis along which some quantity turns is scanned again, finely."""
        fine = self.archive.inner.inputs | (len(self.free) == 1)
        lines = [
            self._line(axis, _SCANNED if fine[axis] else _SCANNED_ALONG_PARAMETER)
            for axis in self.free
        ]
        self._solve(np.vstack(lines))
        self.slack = slacks(self.archive).ravel()
        for axis, line in zip(self.free, lines, strict=True):
            if self._turns(rows := self._solve(line)).any():
                intervals = _SCANNED_WHERE_TURNING[len(self.free) == 1] if fine[axis] else _SCANNED
                self.turning |= self._turns(rows := self._solve(self._line(axis, intervals)))
            self.scans.append(rows)

    def _turns(self, rows: np.ndarray) -> Flags:
        scores = np.where(np.isfinite(self.scores[rows]), self.scores[rows], np.nan)
        rise = np.fmax.reduce(scores - np.fmin.accumulate(scores))
        fall = np.fmax.reduce(np.fmax.accumulate(scores) - scores)
        return np.minimum(rise, fall) > self.slack

    def _losses(self) -> list[Floats]:
        """For each scan, by place and goal: how far it lies from the scan's best."""
        found = (self.scores[rows] - self.scores[rows].min(axis=0) for rows in self.scans)
        return [np.nan_to_num(own, nan=0, posinf=np.inf) for own in found]

    def _jump(self) -> None:
        """To the best place of every scan at once, which is the bound if the effects add up."""
        losses = self._losses()
        places = np.column_stack([own.argmin(axis=0) for own in losses])
        patterns, owners, counts = np.unique(places, axis=0, return_index=True, return_counts=True)
        waiting, trials = np.ones(len(self.goals), dtype=bool), []
        for index in np.argsort(-counts, kind="stable"):
            if waiting[owners[index]]:
                picks = patterns[index]
                waiting &= sum(own[k] for own, k in zip(losses, picks, strict=True)) > self.slack
                rows = [scan[k] for scan, k in zip(self.scans, picks, strict=True)]
                trials.append(core_of(self.widest)[0])
                trials[-1][self.free] = self.archive.combinations[rows, self.free]
        self._solve(np.array(trials))

    def _carry(self) -> None:
        """Takes the widest box's bounds to the others, each wall for a wall.

        A bound need not climb there if it stands at a vertex that the middle's slopes also favour.
        If they favour another, the slopes change sides somewhere on the way out to the vertex.
        """
        rows, narrower = self._stands(0), self.parts[1:]
        points = self.archive.combinations[rows]
        bounds = distinct(points)
        self._solve(np.vstack([bounds, *(carried(bounds, self.widest, own) for own in narrower)]))
        loss = np.zeros(len(rows))
        for axis, own in zip(self.free, self._losses(), strict=True):
            low, high = (
                points[:, axis] == wall[axis] for wall in (self.widest.lower, self.widest.upper)
            )
            loss += np.where(low, own[0], np.where(high, own[-1], own.max(axis=0)))
        for index, part in enumerate(narrower, start=1):
            share = ((part.upper - part.lower) / self.span)[self.free].max()
            self.promise[index, (share * (1 - share) * loss <= self.slack) & ~self.turning] = 0

    def _settle(self, parts: Sequence[int]) -> None:
        """Climbs from each goal's stand, and anew where another's trial has come out better."""
        for restart in range(_MAX_RESTARTS):
            climbs = []
            for part in parts:
                rows, goals = self._stands(part), np.flatnonzero(self.promise[part] > self.slack)
                climbs.append((np.full(len(goals), part), goals, rows[goals]))
                climbs += self._further_dips(part) if restart == 0 else []
            if not climbs or not len((starts := np.hstack(climbs))[0]):
                return
            reached = np.full(self.promise.shape, np.inf)
            np.minimum.at(reached, (starts[0], starts[1]), self._climb(*starts))
            for part in parts:
                best = self.scores[self.parts[part].contains(self.archive.combinations)].min(axis=0)
                overtaken = np.isfinite(reached[part]) & (best < reached[part] - self.slack)
                self.promise[part, overtaken] = (reached[part] - best)[overtaken]

    def _further_dips(self, part: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Along a single axis, every dip of the scan that could hide the bound is a start."""
        if len(self.free) > 1 or not self.turning.any():
            return []
        rows = np.flatnonzero(self.parts[part].contains(self.archive.combinations))
        rows = rows[np.argsort(self.archive.combinations[rows, self.free[0]])]
        scores = self.scores[rows]
        padded = np.pad(scores, ((1, 1), (0, 0)), mode="edge")
        rises = np.maximum(padded[:-2], padded[2:]) - scores
        dips = (scores <= np.minimum(padded[:-2], padded[2:])) & (rises > self.slack)
        dips &= self.turning & (scores - rises < scores.min(axis=0) - self.slack)
        places, goals = np.nonzero(dips)
        return [(np.full(len(goals), part), goals, rows[places])]

    def _climb(self, parts: np.ndarray, goals: np.ndarray, rows: np.ndarray) -> Floats:
        """Gives the scores at which these climbs end."""
        steps, promise = np.full(len(rows), _FIRST_STEP), np.full(len(rows), np.inf)
        promise[~np.isfinite(self.scores[rows, goals])] = 0
        try:
            for _ in range(_MAX_ROUNDS):
                if len(going := np.flatnonzero(promise > self.slack[goals])) == 0:
                    break
                found, promise[going] = self._step(*(a[going] for a in (parts, goals, rows, steps)))
                steps[going] /= np.where(found == rows[going], 2, 1)
                rows[going] = found
                promise[steps < _SHORTEST_STEP] = 0  # What is left then is a jump.
        finally:
            self.promise[parts, goals] = 0
            np.maximum.at(self.promise, (parts, goals), promise)
        return self.scores[rows, goals]

    def _step(
        self, parts: np.ndarray, goals: np.ndarray, rows: np.ndarray, steps: Floats
    ) -> tuple[np.ndarray, Floats]:
        """Tries the neighbours on the lattice. Gives the best rows, and what each may gain."""
        keys = (parts * len(self.scores) + rows) * 64 - np.log2(steps).astype(int)
        _, first, shared = np.unique(keys, return_index=True, return_inverse=True)
        here, free = self.archive.combinations[rows[first]], self.free
        walls = np.array([(part.lower[free], part.upper[free]) for part in self.parts])
        low, high = walls[parts[first]].swapaxes(0, 1)
        on_wall = (here[:, free] == low) | (here[:, free] == high)
        step = np.minimum(steps[first, None], np.where(on_wall, _STEP_FROM_WALL, 1))
        # A neighbour lies at least half a step away, also from a place that is off the lattice.
        nearest = np.rint((here[:, free] - self.widest.lower[free]) / self.span[free] / step)
        places = np.stack([self._placed((nearest + side) * step, free) for side in (-1, 1)], axis=1)
        places = places.clip(low[:, None], high[:, None])
        trials = np.tile(here[:, None, None], (1, 2, len(free), 1))
        trials[:, :, np.arange(len(free)), free] = places
        tried = self._solve(trials)[shared]

        scores = self.scores[rows, goals]
        changes = self.scores[tried, goals[:, None, None]] - scores[:, None, None]
        noise = np.abs(scores) * 10.0**-self.archive.context.problem.digits
        changes[~(np.abs(changes) > noise[:, None, None]) | np.isinf(changes)] = 0
        gains, sides, on_wall = (
            -changes.min(axis=1).clip(max=0),
            changes.argmin(axis=1),
            on_wall[shared],
        )
        # A slope away from a wall may go on to the opposite one.
        lengths = np.abs(places - here[:, None, free]).max(axis=1)
        whole = np.nan_to_num((high - low) / lengths)[shared]
        promises = np.where(on_wall, gains * whole, np.abs(changes).max(axis=1))
        promise, slack = promises.sum(axis=1), self.slack[goals]

        going = promise > slack
        moves = (gains > 0) & (promises > slack[:, None] / len(free)) & going[:, None]
        jumps = here[shared]
        near = np.where(sides, places[shared, 1], places[shared, 0])
        far = np.where(on_wall, np.where(sides, high[shared], low[shared]), near)
        jumps[:, free] = np.where(moves, far, jumps[:, free])
        jumped, moving = rows.copy(), moves.any(axis=1)
        jumped[moving] = self._solve(jumps[moving])
        options = np.column_stack([rows, jumped, tried.reshape(len(rows), -1)])
        best = options[np.arange(len(rows)), self.scores[options, goals[:, None]].argmin(axis=1)]
        # A small gain from vertex to vertex, which came as the slopes promised, needs no check.
        met = np.abs(scores - self.scores[jumped, goals] - promise) < slack
        done = going & met & on_wall.all(axis=1) & (promise < _SMALL_GAIN * slack)
        return np.where(going, best, rows), np.where(done, 0, promise)
