"""The local part of `search: auto`: from the best probe downhill, to a vertex or into the box.

Each bound has its own descent. A descent is a generator that yields combinations and is sent their
scores, so that all of them advance together, a batch at a time. scipy's optimisers would need a
thread each, would share no batches, and could not be stopped at `max_runs` repeatably.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from alphacut.methods.search.archive import Archive
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

type _Steps[T] = Generator[Floats, Floats, T]

_MAX_SWEEPS = 30
_MAX_LINE_STEPS = 80
_GOLDEN = 0.382


@dataclass(frozen=True)
class _Precision:
    step: float
    """The first step from a point, as a share of the widest box."""
    length: float
    """The shortest bracket worth splitting, as a share of the widest box."""
    gain: float
    """The least gain worth a step, as a share of the quantity's spread."""
    starts: int


# A step of 1% still moves an output that was printed to six digits.
_FRUGAL = _Precision(0.01, 1e-4, 2e-5, 1)
_FINE = _Precision(1e-4, 1e-9, 1e-10, 3)


def refine(archive: Archive, *, cheap: bool) -> None:
    if archive.capped:
        return
    running = _start_descents(archive, _FINE if cheap else _FRUGAL)
    replies: dict[int, Floats | None] = dict.fromkeys(range(len(running)))
    while replies:
        requests: dict[int, Floats] = {}
        for index, reply in replies.items():
            (level, quantity, _), descent = running[index]
            try:
                requests[index] = next(descent) if reply is None else descent.send(reply)
            except StopIteration as end:
                if not end.value:
                    archive.unsettled.add((level, quantity))
        rows = archive.evaluate(np.vstack(list(requests.values()))) if requests else None
        if rows is None:
            return
        replies, start = {}, 0
        for index, request in requests.items():
            _, quantity, side = running[index][0]
            replies[index] = archive.scores[rows[start : start + len(request)], quantity, side]
            start += len(request)


def _start_descents(
    archive: Archive, precision: _Precision
) -> list[tuple[tuple[int, int, int], _Steps[bool]]]:
    # Steps and tolerances come from the widest box, so that levels which share an interior extreme
    # take the same path to it, and pay for it once.
    span = archive.boxes[0].upper - archive.boxes[0].lower
    descents = []
    for quantity, side in np.ndindex(archive.scores.shape[1:]):
        scores = archive.scores[:, quantity, side]
        finite = scores[np.isfinite(scores)]
        if len(finite) == 0 or (len(finite) > 2 and np.ptp(finite) == 0):
            continue
        tolerance = max(precision.gain * np.ptp(finite), 1e-13 * np.abs(finite).min())
        for level, box in enumerate(archive.boxes):
            for row in (
                _starts(archive, level, scores, span, precision.starts) if len(box.free) else ()
            ):
                descent = _Descent(box, span, precision, tolerance)
                steps = descent.run(archive.combinations[row].copy(), scores[row])
                descents.append(((level, quantity, side), steps))
    return descents


def _starts(archive: Archive, level: int, scores: Floats, span: Floats, count: int) -> list[int]:
    """The best rows of a level that lie well apart."""
    rows = archive.inside(level)
    rows = rows[np.isfinite(scores[rows])]
    rows = rows[np.argsort(scores[rows], kind="stable")]
    near = np.append(0.1 * span, np.zeros(len(archive.boxes[level].members)))
    starts: list[int] = []
    while len(rows) and len(starts) < count:
        starts.append(int(rows[0]))
        rows = rows[
            (np.abs(archive.combinations[rows] - archive.combinations[rows[0]]) > near).any(1)
        ]
    return starts


@dataclass(frozen=True)
class _Descent:
    box: Box
    span: Floats
    precision: _Precision
    tolerance: float

    def run(self, point: Floats, score: float) -> _Steps[bool]:
        """Sweeps over the axes until a sweep gains nothing. Returns whether that happened."""
        free, unit = self.box.free, np.diag(self.span)
        for _ in range(_MAX_SWEEPS):
            origin, origin_score = point, score
            steps = [sign * self.precision.step * unit[axis] for axis in free for sign in (-1, 1)]
            polled = (yield self._moved(point, np.array(steps))).reshape(-1, 2)
            downhill = polled.min(axis=1) < score
            if downhill.sum() > 1:
                # Most bounds lie on the vertex that the signs of the slopes point at.
                signs = np.where(polled[:, 0] < polled[:, 1], -1, 1) * downhill
                vertex = self._moved(point, (2 * signs @ unit[free])[None])
                (vertex_score,) = yield vertex
                if vertex_score < min(polled.min(), score - self.tolerance):
                    point, score = vertex[0], vertex_score
                    continue
            interior = (self.box.lower < point[: len(unit)]) & (point[: len(unit)] < self.box.upper)
            axes = free[downhill | interior[free]]
            for axis in axes:
                point, score = yield from self._along(point, score, unit[axis])
            if len(free) == 1 or origin_score - score <= self.tolerance:
                return True
            if len(axes) > 1:
                # The net move of a sweep follows a valley that lies across the axes.
                move = (point - origin)[: len(unit)]
                length = np.abs(move[free] / self.span[free]).max()
                point, score = yield from self._along(point, score, move / length)
        return False

    def _moved(self, point: Floats, moves: Floats) -> Floats:
        moved = np.tile(point, (len(moves), 1))
        axes = len(self.span)
        moved[:, :axes] = np.clip(point[:axes] + moves, self.box.lower, self.box.upper)
        return moved

    def _along(
        self, point: Floats, score: float, direction: Floats
    ) -> _Steps[tuple[Floats, float]]:
        """The nearest minimum on a line."""
        moving = np.flatnonzero(direction)
        walls = np.array([self.box.lower, self.box.upper])[:, moving] - point[moving]
        walls = np.sort(walls / direction[moving], axis=0)
        ends = float(walls[0].max()), float(walls[1].min())
        tried = {0.0: (score, point)}
        for _ in range(_MAX_LINE_STEPS):
            distance = self._next_distance({t: found[0] for t, found in tried.items()}, ends)
            if distance is None or distance in tried:
                break
            # Overshoot an end, so that clipping lands exactly on the wall.
            trial = self._moved(point, direction[None] * distance * (1 + 1e-9 * (distance in ends)))
            tried[distance] = ((yield trial)[0], trial[0])
        score, point = min(tried.values(), key=lambda found: found[0])
        return point, score

    def _next_distance(self, scores: dict[float, float], ends: tuple[float, float]) -> float | None:
        step, shortest = self.precision.step, self.precision.length
        best = min(scores, key=scores.__getitem__)
        left = max((t for t in scores if t < best), default=None)
        right = min((t for t in scores if t > best), default=None)
        stride = max(step, 3 * abs(best))
        if left is None and best > ends[0]:
            return max(best - stride, ends[0])
        if right is None and best < ends[1]:
            return min(best + stride, ends[1])
        if left is None or right is None:  # On a wall: look just inside it.
            inner = left if right is None else right
            if inner is None or abs(inner - best) <= 1.01 * step:
                return None
            return best + np.copysign(step, inner - best)
        rise_left, rise_right = scores[left] - scores[best], scores[right] - scores[best]
        to_left, to_right = best - left, right - best
        # A convex curve through the three points can dip at most this far below the best one.
        dip = max(rise_left * to_right / to_left, rise_right * to_left / to_right)
        if dip <= self.tolerance or right - left <= 3 * shortest:
            return None
        longer = to_right if to_right > to_left else -to_left
        if not np.isfinite(dip) or len(scores) % 4 == 0:  # Parabolas alone can stall at a kink.
            return best + _GOLDEN * longer
        move = (rise_left * to_right**2 - rise_right * to_left**2) / (
            2 * (rise_left * to_right + rise_right * to_left)
        )
        least = min(max(shortest, abs(longer) / 50), abs(longer) / 2)
        return best + (move if abs(move) >= least else np.copysign(least, longer))
