"""`search: auto` over very many α-levels, whose bounds change little from one to the next.

Some levels get the whole search. A level between two of them takes their bounds' combinations,
each wall for a wall, and climbs from there unless the two agree.
"""

from collections.abc import Sequence
from itertools import batched, pairwise

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.search.archive import Archive
from alphacut.methods.search.designs import MANY_LEVELS, leading_levels
from alphacut.methods.search.inner import as_scores
from alphacut.methods.search.multistart import multistart
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

_CLIMBED_AT_ONCE = 32
_SAME = 1e-6
"""Bounds that differ by this share of the widest cut are the same."""
_BETWEEN = Doubt(
    Status.OK, "this level was searched only from the bounds of others, so it can miss a peak"
)


def through_levels(archive: Archive, boxes: Sequence[Box], probed: int) -> dict[Doubt, Flags]:
    """As `multistart`."""
    if probed <= MANY_LEVELS and (probed or len(boxes) <= MANY_LEVELS):
        return multistart(archive, boxes, probed)
    doubts: dict[Doubt, Flags] = {}
    shape = len(boxes), archive.inner.quantities

    def search(levels: list[int], probed: int) -> None:
        for doubt, flags in multistart(archive, [boxes[k] for k in levels], probed).items():
            doubts.setdefault(doubt, np.zeros(shape, dtype=bool))[levels] |= flags

    leading, unsure = leading_levels(boxes[:probed]), list[int]()
    if probed:
        search(leading, len(leading))
        unsure = _carry(archive, boxes[:probed], leading)
        doubts[_BETWEEN] = np.zeros(shape, dtype=bool)
        for outer, inner in pairwise(leading):
            for flags in doubts.values():
                flags[outer + 1 : inner] = flags[outer] | flags[inner]
            doubts[_BETWEEN][outer + 1 : inner] = len(boxes[outer].free) > 0
    for levels in batched([*unsure, *range(max(probed, 1), len(boxes))], _CLIMBED_AT_ONCE):
        search([0, *levels], 0)
    return doubts


def _carry(archive: Archive, boxes: Sequence[Box], leading: Sequence[int]) -> list[int]:
    """Tries the leading levels' bounds at those between. Gives the levels that must climb."""
    found = archive.envelope([boxes[level] for level in leading])
    scores, axes = as_scores(found.ends), len(boxes[0].lower)
    least = _SAME * np.nan_to_num(np.abs(np.diff(found.ends[0])), posinf=0)
    trials, unsure, expected = list[Floats](), set[int](), dict[int, np.ndarray]()
    for index, (outer, inner) in enumerate(pairwise(leading)):
        # Where the wider box adds nothing, the narrower one's bound holds all the way.
        moving = scores[index] < scores[index + 1]
        wide, narrow = found.combinations[index][moving], found.combinations[index + 1][moving]
        narrow = np.where(np.isnan(narrow), wide, narrow)
        for level in range(outer + 1, inner) if moving.any() else ():
            box, share = boxes[level], (level - outer) / (inner - outer)
            first, second = carried(wide, boxes[outer], box), carried(narrow, boxes[inner], box)
            # An axis without length in the narrower box has no walls to tell apart.
            closed = np.flatnonzero(boxes[inner].upper == boxes[inner].lower)
            second[:, closed] = first[:, closed]
            blend = first.copy()
            blend[:, :axes] = (first + share * (second - first))[:, :axes].clip(
                box.lower, box.upper
            )
            trials.append(np.stack([first, second, blend], axis=1))
            unsure |= {level} if (first != second).any() else set()
            expected[level] = moving
    if not trials:
        return []
    rows = archive.solve(np.concatenate(trials).reshape(-1, len(found.labels)))[::3]
    # If another probe beats what was carried, the level has an extreme of its own.
    best, start = as_scores(archive.envelope(boxes).ends), 0
    for level, moving in expected.items():
        own = archive.scores[rows[start : (start := start + moving.sum())], *np.nonzero(moving)]
        beaten = best[level][moving] < own - np.broadcast_to(least, moving.shape)[moving]
        unsure |= {level} if beaten.any() else set()
    return sorted(unsure)


def carried(combinations: Floats, source: Box, target: Box) -> Floats:
    """From one box to another, each wall for a wall."""
    moved, values = combinations.copy(), combinations[:, : len(source.lower)]
    inside = np.where(values == source.upper, target.upper, values.clip(target.lower, target.upper))
    moved[:, : len(source.lower)] = np.where(values == source.lower, target.lower, inside)
    return moved
