"""The combinations that bound the curves of very many outputs.

Each output has its own ring: the few combinations that reach its anchors, and some between them.
Its curves are worked out on that ring alone, so the work does not grow with the outputs squared.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import OutOfRuns
from alphacut.methods.kinds.propagation.samples import Source
from alphacut.methods.kinds.propagation.statistics import MEAN, RANGE, STD
from alphacut.methods.search import Archive, Inner, SearchOptions, bound
from alphacut.methods.search.crowd import Full, fewest, slacks, solve_within_room, stands
from alphacut.methods.search.goals import parts_of
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

BLURRED = Doubt(Status.UNCONVERGED, "the pdf is too narrow for the search to find all its peaks")
_SLACKS = np.array([0.06, 0.004, 0.004, 0.015, 0.015, 0.015, 0.015])
"""For each anchor, in stds of the output."""
_SLACKS_LOST = 3
"""The search may lose two, and the choice among its trials another."""
_MAX_HALVINGS, _MOST_COMPARED, _ALIKE_STDS = 24, 5_000_000, 0.01


@dataclass(frozen=True)
class Rings:
    combinations: Floats
    """The core comes first."""
    members: Flags
    """By combination and output."""
    doubts: dict[Doubt, Flags]
    """By level and output, as is `blurred`."""
    blurred: Flags
    shortfalls: Floats
    """By output: how far the range, the mean and the std may lie short of their bounds."""


def among(found: Sequence[Rings], ran: Floats) -> Rings:
    """The rings of all these searches, with the last one's doubts, as far as they have run."""
    members = np.zeros((len(ran), found[0].members.shape[1]), dtype=bool)
    rows = {combination.tobytes(): row for row, combination in enumerate(ran + 0.0)}
    for rings in found:
        for combination, own in zip(rings.combinations + 0.0, rings.members, strict=True):
            if (row := rows.get(combination.tobytes())) is not None:
                members[row] |= own
    return replace(found[-1], combinations=ran, members=members)


def find_rings(
    source: Source, inner: Inner, outputs: int, gap: float, known: Floats | None
) -> Rings:
    """`inner` gives the anchors. Neighbours on a ring lie within `gap` stds of each other."""
    context, boxes, each = source.context, source.context.problem.boxes, inner.quantities // outputs
    archive = Archive(inner, context)
    core = archive.solve(context.problem.space.core[None])
    slack = np.zeros((outputs, each))
    if each > 1:
        stds = archive.scores[core[0], STD::each, :1]
        slack = _SLACKS * np.where(np.isfinite(stds), stds, 0)
    archive.inner = replace(inner, slack=slack.ravel())
    found = bound(archive.inner, boxes, SearchOptions(), context, known=known, archive=archive)
    doubts = {d: on.reshape(-1, outputs, each).any(axis=-1) for d, on in found.doubts.items()}

    allowed, blurred = slacks(archive), np.zeros((len(boxes), outputs), dtype=bool)
    pairs, edges = [np.column_stack([core.repeat(outputs), np.arange(outputs)])], []
    for level, part in zip(*parts_of(boxes), strict=True):
        if ((rows := stands(archive, part, allowed).reshape(outputs, -1)) < 0).any():
            continue
        owners = np.arange(outputs).repeat(rows.shape[1])
        pairs.append(np.column_stack([rows.ravel(), owners]))
        if each > 1:
            rows = _by_angle(archive, rows, each)
            sides = rows.ravel(), np.roll(rows, 1, axis=1).ravel()
            edges.append(np.column_stack([*sides, owners, np.full(len(owners), level)]))
    waiting = np.vstack(edges) if edges else np.empty((0, 4), dtype=int)
    for _ in range(_MAX_HALVINGS):
        if len(waiting := _far_apart(archive, waiting, each, gap)) == 0:
            break
        ends, shared = np.unique(np.sort(waiting[:, :2]), axis=0, return_inverse=True)
        try:
            middles = solve_within_room(archive, boxes, archive.combinations[ends].mean(axis=1))
        except (Full, OutOfRuns):
            break
        used = np.unique(np.vstack(pairs)[:, 0])
        shared_out = _stand_ins(archive, boxes, used, middles[shared], waiting, each, gap)
        pairs.append(np.column_stack([shared_out, waiting[:, 2]]))
        waiting = np.vstack(
            [np.column_stack([middles[shared], waiting[:, [end, 2, 3]]]) for end in (0, 1)]
        )
    blurred[waiting[:, 3], waiting[:, 2]] = True

    members = np.zeros((len(archive.combinations), outputs), dtype=bool)
    members[*np.vstack(pairs).T] = True
    # Under a budget, those that serve the most outputs run first.
    used = np.argsort(-members.sum(axis=1), kind="stable")[: members.any(axis=1).sum()]
    columns = [RANGE, MEAN, STD] if each > 1 else [RANGE] * 3
    shortfalls = _SLACKS_LOST * allowed.max(axis=1).reshape(outputs, each)[:, columns]
    shortfalls[:, STD] *= each > 1
    return Rings(archive.combinations[used], members[used], doubts, blurred, shortfalls)


def _moments(archive: Archive, rows: np.ndarray, outputs: np.ndarray, each: int) -> list[Floats]:
    found = (archive.scores[rows, outputs[:, None] * each + column, 0] for column in (MEAN, STD))
    return [np.where(np.isfinite(own), own, np.nan) for own in found]


def _stand_ins(
    archive: Archive,
    boxes: Sequence[Box],
    used: np.ndarray,
    middles: np.ndarray,
    edges: np.ndarray,
    each: int,
    gap: float,
) -> np.ndarray:
    """For each edge's middle, a row with much the same mean and std: one in use, or one of few."""
    found = middles.copy()
    for level in np.unique(edges[:, 3]):
        own = np.flatnonzero(edges[:, 3] == level)
        old = used[boxes[level].contains(archive.combinations[used])]
        for rows in (old, np.unique(middles[own])):
            if len(own) == 0 or not 0 < len(rows) * len(own) <= _MOST_COMPARED:
                continue
            means, stds = _moments(archive, rows[None], edges[own, 2], each)
            mean, std = _moments(archive, middles[own, None], edges[own, 2], each)
            alike = (abs(means - mean) <= gap / 4 * std) & (abs(stds - std) <= _ALIKE_STDS * std)
            picks = fewest(alike.T)
            found[own[picks >= 0]], own = rows[picks[picks >= 0]], own[picks < 0]
    return found


def _by_angle(archive: Archive, rows: np.ndarray, each: int) -> np.ndarray:
    """Each output's rows, in their order about their middle in the plane of mean and std."""
    means, stds = (
        own - own.mean(axis=1, keepdims=True)
        for own in map(np.nan_to_num, _moments(archive, rows, np.arange(len(rows)), each))
    )
    return np.take_along_axis(rows, np.argsort(np.arctan2(stds, means), kind="stable"), axis=1)


def _far_apart(archive: Archive, edges: np.ndarray, each: int, gap: float) -> np.ndarray:
    """An edge is two rows, an output and a level. Without scatter there is no pdf to bound."""
    if len(edges) == 0:
        return edges
    means, stds = _moments(archive, edges[:, :2], edges[:, 2], each)
    narrowest = np.maximum(stds.min(axis=1), 0.01 * stds.max(axis=1))
    distance = np.hypot(np.ptp(means, axis=1), 2 * np.ptp(stds, axis=1))
    return edges[(distance > gap * narrowest) & (narrowest > 0)]
