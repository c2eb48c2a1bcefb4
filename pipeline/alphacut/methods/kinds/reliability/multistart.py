"""The global part of `search: auto` for β: where the climbs start."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product

import numpy as np

from alphacut.methods.estimators.limit_state import OutOfRuns, StandardLimitState
from alphacut.methods.kinds.reliability.pattern_search import Climb, Precision, Solve, climb_all
from alphacut.methods.search import Archive
from alphacut.methods.search.designs import grid_over, place
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

_SPREADS = ("std", "cov", "half_width", "log_std")


@dataclass(frozen=True)
class _Part:
    """A box of the archive, with one member of each choice."""

    level: int
    box: Box
    climbs: list[Climb] = field(default_factory=list)


@dataclass(frozen=True)
class Search:
    archive: Archive
    solve: Solve
    surface: StandardLimitState
    precision: Precision
    thorough: bool = True
    """Solves are cheap enough for more than one start."""

    def run(self, opening: Floats, levels: int) -> list[int]:
        """Climbs in every box, for each set of choices. Gives the rows of the extremes."""
        archive, ends = self.archive, []
        archive.evaluate(opening)
        for group in (range(levels), range(levels, len(archive.boxes))):
            parts = [
                _Part(level, replace(archive.boxes[level], members=[(m,) for m in members]))
                for level in group
                for members in product(*archive.boxes[level].members)
            ]
            # A level starts from the core, and any other box from the widest one's extremes.
            sources = [0] if group.start == 0 else [self._best(archive.boxes[0], s) for s in (0, 1)]
            try:
                self._explore(parts, archive.combinations[sources])
            except OutOfRuns:
                archive.capped = True
            archive.unsettled |= {(p.level, 0) for p in parts if not self._settled(p)}
            ends += [self._best(part.box, side) for part in parts for side in (0, 1)]
        return list(dict.fromkeys(ends))

    def _explore(self, parts: Sequence[_Part], sources: Floats) -> None:
        seeds = self._rows([_moved_into(part.box, sources) for part in parts])
        for part, rows in zip(parts, seeds, strict=True):
            several = self.thorough and (self.surface.cheap or len(part.box.free) <= 4)
            for side in (0, 1):
                self._start(part, side, [self._best(part.box, side), *rows[: int(several)]])
        self._climb(parts)
        if self.thorough:
            searches = [(part, side) for part in parts for side in (0, 1)]
            probed = self._rows([self._probes(part, side) for part, side in searches])
            for (part, side), rows in zip(searches, probed, strict=True):
                ranked = sorted(rows, key=lambda row: self.archive.scores[row, 0, side])
                self._start(
                    part, side, self._apart(part.box, ranked, 4 if self.surface.cheap else 2)
                )
        for _ in range(3):
            for part in parts:
                # A climb in another box, or after another mode, may have come upon a better start.
                self._start(part, 0, self._best_of_each_mode(part.box))
                for side in (0, 1):
                    self._start(part, side, [self._best(part.box, side)])
            self._climb(parts)

    def _climb(self, parts: Sequence[_Part]) -> None:
        climbs = [climb for part in parts for climb in part.climbs]
        climb_all(climbs, self.archive, self.solve, self.surface, self.precision)

    def _start(self, part: _Part, side: int, rows: Sequence[int]) -> None:
        for row in rows:
            if not any(c.side == side and row in (c.row, *c.trail) for c in part.climbs):
                part.climbs.append(Climb(part.box, side, row))

    def _settled(self, part: _Part) -> bool:
        return self.archive.capped or all(climb.done for climb in part.climbs)

    def _probes(self, part: _Part, side: int) -> Floats:
        """Other corners around a bound, if β has shown that it is not monotone.

        Where it is, its two bounds lie at opposite ends of every axis but those of a spread.
        """
        box, cheap = part.box, self.surface.cheap
        ends = self.archive.combinations[[self._best(box, 0), self._best(box, 1)]]
        felt = sorted(set().union(*(climb.felt for climb in part.climbs)))
        parameters = [parameter for _, parameter in self.surface.problem.space.axes]
        span = box.upper - box.lower
        odd = [a for a in felt if parameters[a] not in _SPREADS and np.ptp(ends[:, a]) < span[a]]
        if cheap and (odd or len(self._best_of_each_mode(box)) > 1):
            odd = [a for a in box.free if a in odd or parameters[a] not in _SPREADS]
        elif odd:
            odd = [a for a in felt if a in odd or parameters[a] == "value"]
        if not odd:
            return ends[:0]
        lower, upper = ends[side, : len(span)].copy(), ends[side, : len(span)].copy()
        lower[odd], upper[odd] = box.lower[odd], box.upper[odd]
        return corners_and_inside(Box(lower, upper, box.members), 128 if cheap else 8)

    def _best_of_each_mode(self, box: Box) -> list[int]:
        """The least β for each direction that a design point has taken."""
        rows = self._ranked(box, 0)
        answers = self.solve(self.archive.combinations[rows]) if self.thorough else []
        chosen: dict[int, Floats] = {}
        for row, answer in zip(rows.tolist(), answers, strict=False):
            if answer.design_point is not None and answer.low != 0:
                direction = answer.design_point / np.linalg.norm(answer.design_point)
                direction = direction * np.sign(answer.low)
                if all(direction @ other < 0.8 for other in chosen.values()):
                    chosen[row] = direction
        return list(chosen)[:4]

    def _apart(self, box: Box, rows: Sequence[int], count: int) -> list[int]:
        """The first rows that differ from each other by half of some axis."""
        chosen: list[int] = []
        values = self.archive.combinations[:, : len(box.lower)]
        for row in rows:
            far = np.abs(values[chosen] - values[row]) > (box.upper - box.lower) / 2
            if len(chosen) < count and far.any(axis=1).all():
                chosen.append(row)
        return chosen

    def _rows(self, groups: Sequence[Floats]) -> list[list[int]]:
        """Solves all as one batch."""
        rows = iter(self.archive.evaluate(np.vstack(groups)) or [] if groups else [])
        return [list(islice(rows, len(group))) for group in groups]

    def _ranked(self, box: Box, side: int) -> np.ndarray:
        rows = np.flatnonzero(box.contains(self.archive.combinations))
        return rows[np.argsort(self.archive.scores[rows, 0, side], kind="stable")]

    def _best(self, box: Box, side: int) -> int:
        return int(self._ranked(box, side)[0])


def corners_and_inside(box: Box, vertices: int) -> Floats:
    """All vertices, or this many in opposite pairs, and a quarter as many points inside."""
    axes, rng = len(box.free), np.random.default_rng(0)
    inside = place(box, rng.random((vertices // 4 * (axes > 0), axes)))
    if 2**axes <= vertices:
        return np.vstack([grid_over(box, 2), inside])
    corners = rng.integers(2, size=(vertices // 2, axes))
    return np.vstack([place(box, np.vstack([corners, 1 - corners])), inside])


def _moved_into(box: Box, combinations: Floats) -> Floats:
    """For a box with one member of each choice."""
    values = combinations[:, : len(box.lower)].clip(box.lower, box.upper)
    return np.hstack([values, np.tile(np.ravel(box.members), (len(values), 1))])
