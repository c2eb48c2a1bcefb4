"""The search for the combinations that bound whole curves.

A descent for each point of each curve would cost hundreds of searches a level. Instead, a few
anchors are searched for: the bounds of the range, the moments and some quantiles. In the plane of
mean and std they ring what the box can reach, and the curves' bounds lie on or near that ring.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import prod

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.kinds.propagation.envelope import Envelope, Marks, choose_places
from alphacut.methods.kinds.propagation.samples import Source
from alphacut.methods.kinds.propagation.statistics import STD, Statistics
from alphacut.methods.search import SearchOptions, Values, search_boxes
from alphacut.methods.search.archive import CAPPED, UNSETTLED, Archive
from alphacut.methods.search.designs import place
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

_MAX_AXES_FOR_FINE_DESCENT = 4
_MAX_RINGS, _MAX_HALVINGS = 32, 24
_POLISH_STEPS, _POLISH_BATCH = (1.0, 0.25, 0.1, 0.03), 300


@dataclass(frozen=True)
class Explorer:
    source: Source
    boxes: Sequence[Box]
    cheap: bool
    limit: int | None = None
    """How many combinations it may try."""
    at_limit: tuple[Status, str] = CAPPED
    precise: bool = True
    """Whether the source deserves descents to the last digit, as a regression does not."""
    full: Source | None = None
    """All the samples, if `source` has only the first few. They are taken at what it finds."""

    def explore(self, options: SearchOptions, seeds: Seeds, at: int | Sequence[float]) -> Envelope:
        fine = self.cheap and self.precise and len(self.boxes[0].free) <= _MAX_AXES_FOR_FINE_DESCENT
        marks = Marks(self.boxes)
        objective = partial(self._anchors, marks)
        archive = search_boxes(objective, self.boxes, options, seeds, cheap=fine, limit=self.limit)
        levels = range(len(self.boxes))
        anchors = np.vstack([_champions(archive, level, slice(None)) for level in levels])
        # The steps of the descents differ little, and a cheap source would sample them again.
        tried = (
            np.vstack([archive.combinations[:1000], anchors])
            if self.cheap
            else archive.combinations
        )
        ends = (
            self.full.batches(np.vstack([tried[:1], anchors]))
            if self.full
            else self.source.batches(tried)
        )
        envelope = Envelope(self.boxes, choose_places(ends, at), marks)
        envelope.add(self.source.batches(tried))
        each = archive.scores.shape[1] // len(envelope.places)
        unsettled = np.zeros_like(envelope.flat)
        for level, quantity in archive.unsettled:
            unsettled[level, quantity // each] = True
        marks.add(UNSETTLED, unsettled)
        room = None if self.limit is None else self.limit - len(archive)
        if archive.capped or not _Tracer(self, envelope, room).trace(archive, each):
            marks.add(self.at_limit, searched(self.boxes))
        if self.full:
            found = np.vstack([anchors, *map(envelope.distinct_champions, levels)])
            envelope = Envelope(self.boxes, envelope.places, marks)
            envelope.add(self.full.batches(np.unique(found, axis=0)))
        return envelope

    def _anchors(self, marks: Marks, combinations: Floats) -> Values:
        found = []
        for samples in self.source.batches(combinations):
            marks.note(samples)
            found.append(Statistics(samples.values).anchors())
        lower, upper = (np.concatenate(side) for side in zip(*found, strict=True))
        return Values(lower.reshape(len(lower), -1), upper.reshape(len(upper), -1))


def searched(boxes: Sequence[Box]) -> Flags:
    """A row for each level: whether its box holds more than one combination."""
    return np.array([[len(box.free) > 0 or prod(map(len, box.members)) > 1] for box in boxes])


def _champions(archive: Archive, level: int, quantities: slice) -> Floats:
    columns = range(archive.scores.shape[1])[quantities]
    rows = {archive.best(level, quantity, side) for quantity in columns for side in (0, 1)}
    return archive.combinations[sorted(row for row in rows if row is not None)]


class _OutOfRuns(Exception):
    pass


@dataclass
class _Tracer:
    """Carries an envelope from the anchors to the bounds of every point of its curves."""

    explorer: Explorer
    envelope: Envelope
    room: int | None

    def trace(self, archive: Archive, anchors_each: int) -> bool:
        """Returns whether the limit left room for it."""
        envelope = self.envelope
        try:
            for level, box in enumerate(envelope.boxes):
                scatters = envelope.scores[level, :, STD, 1] < 0
                varying = np.flatnonzero(scatters).tolist() if len(box.free) else []
                for output in varying:
                    own = slice(output * anchors_each, (output + 1) * anchors_each)
                    if len(anchors := _champions(archive, level, own)):
                        self._follow_rings(list(_with_every_choice(anchors, box)), output)
                if self.explorer.cheap and len(varying):
                    self._polish(level)
        except _OutOfRuns:
            return False
        return True

    def _try(self, combinations: Floats, output: int) -> Floats:
        """The mean and the std of one output at each combination."""
        allowed = combinations[: self.room]
        moments = []
        for samples in self.explorer.source.batches(allowed):
            self.envelope.add([samples])
            found = Statistics(samples.values[:, output])
            moments.append(np.column_stack([found.mean, found.std]))
        if len(allowed) < len(combinations):
            raise _OutOfRuns
        self.room = None if self.room is None else self.room - len(allowed)
        return np.vstack(moments)

    def _follow_rings(self, rings: Sequence[Floats], output: int) -> None:
        """Halves the edges between anchors until neighbours have much the same distribution."""
        combinations = np.vstack(rings)
        moments = self._try(combinations, output)
        ends = np.cumsum([0, *map(len, rings)])
        orders = [a + _by_angle(moments[a:b]) for a, b in pairwise(ends)]
        edges = np.vstack([np.column_stack([order, np.roll(order, 1)]) for order in orders])
        edges = np.unique(np.sort(edges), axis=0)
        for _ in range(_MAX_HALVINGS):
            edges = edges[self._far_apart(moments[edges], output)]
            if len(edges) == 0:
                return
            middles, rows = combinations[edges].mean(axis=1), len(moments) + np.arange(len(edges))
            moments = np.vstack([moments, self._try(middles, output)])
            combinations = np.vstack([combinations, middles])
            edges = np.vstack([np.column_stack([end, rows]) for end in edges.T])

    def _far_apart(self, moments: Floats, output: int) -> Flags:
        """Of edges, whose ends have these moments. Only those near a place of the curves matter."""
        means, stds = moments[..., 0], moments[..., 1]
        places, widest = self.envelope.places[output], -self.envelope.scores[0, output, STD, 1]
        gap = (0.25 if self.explorer.cheap else 0.6) * stds.min(axis=1).clip(min=0.01 * widest)
        reach = 3 * stds.max(axis=1)
        near = places.searchsorted([means.min(axis=1) - reach, means.max(axis=1) + reach])
        distance = np.hypot(np.ptp(means, axis=1), 2 * np.ptp(stds, axis=1))
        return (distance > gap) & (near[1] > near[0])

    def _polish(self, level: int) -> None:
        """Moves the champions along single axes, for responses whose shape changes over the box."""
        box = self.envelope.boxes[level]
        axes = len(box.lower)
        moves = np.diag(box.upper - box.lower)[box.free]
        for step in _POLISH_STEPS:
            champions = self.envelope.distinct_champions(level)
            if len(champions) == 0:
                return
            trials = champions.repeat(2 * len(moves), axis=0)
            trials[:, :axes] += step * np.tile(np.vstack([moves, -moves]), (len(champions), 1))
            trials[:, :axes] = np.clip(trials[:, :axes], box.lower, box.upper)
            trials = np.unique(trials, axis=0)
            self._try(trials[:: -(-len(trials) // _POLISH_BATCH)], 0)


def _with_every_choice(anchors: Floats, box: Box) -> Iterator[Floats]:
    """Choices cannot be blended, so each set of them has a ring of its own."""
    axes = len(box.lower)
    chosen = anchors
    if prod(map(len, box.members)) <= _MAX_RINGS:
        chosen = place(box, np.zeros((1, len(box.free))))
    numbers = np.unique(anchors[:, :axes], axis=0)
    for members in np.unique(chosen[:, axes:], axis=0):
        yield np.hstack([numbers, np.tile(members, (len(numbers), 1))])


def _by_angle(moments: Floats) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(moments).any(axis=1))
    offsets = moments[known] - moments[known].sum(axis=0) / max(len(known), 1)
    return known[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]), kind="stable")]
