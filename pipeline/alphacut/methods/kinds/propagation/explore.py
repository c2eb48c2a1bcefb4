"""The search for the combinations that bound whole curves, which is our own.

A climb for each place of each curve would cost hundreds of searches a level. Instead, a few anchors
are bounded: the range, the moments and some quantiles. In the plane of mean and std, their
combinations outline what the box can reach, and the curves' bounds lie on or near that outline.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from alphacut.methods.core import Effort, OutOfRuns, Scaled
from alphacut.methods.core.cache import distinct
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.kinds.propagation.rings import BLURRED, Rings, find_rings
from alphacut.methods.kinds.propagation.samples import MANY_OUTPUTS, Source
from alphacut.methods.kinds.propagation.statistics import (
    CURVES,
    FLAT,
    STD,
    Statistics,
    curve_columns,
)
from alphacut.methods.search import Archive, Envelope, Inner, SearchOptions, Values, bound
from alphacut.methods.search.designs import core_of, leading_levels
from alphacut.methods.search.sampled import SAMPLED_GAIN
from alphacut.results import CAPPED, UPPER, Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

_TABLED = 500
"""Of the combinations that a cheap search tried, so many besides its bounds get whole curves."""
_ROWS_AT_ONCE = 2048
_MAX_OUTLINES, _MAX_HALVINGS = 32, 24
_GAP = Scaled(0.6, 0.2)
"""Neighbours on an outline lie within this many stds of each other."""
_POLISH_STEPS, _POLISH_BATCH = (1.0, 0.25, 0.1, 0.03), 300


class Curves:
    """The envelope of all statistics. Its quantities go by output, then by column of a table."""

    def __init__(self, source: Source, places: Floats) -> None:
        problem, self.source, self.places = source.context.problem, source, places
        self.columns = CURVES + 2 * places.shape[1]
        self.envelope = Envelope(problem.boxes, problem.space.labels, len(places) * self.columns)

    @staticmethod
    def over(source: Source, combinations: Floats, at: int | Sequence[float]) -> "Curves":
        """With the given places, or so many that span the kernels at these combinations."""
        ends = []
        for _, responses in source.batches(
            combinations if isinstance(at, int) else combinations[:1]
        ):
            found = Statistics.of(responses)
            ends += [found.least - found.bandwidth, found.greatest + found.bandwidth]
        low, high = (np.nan_to_num(f.reduce(np.vstack(ends))) for f in (np.fmin, np.fmax))
        places = (
            np.linspace(low, high, at, axis=-1)
            if isinstance(at, int)
            else np.tile(at, (len(low), 1))
        )
        return Curves(source, places)

    def add(self, combinations: Floats) -> Floats:
        """Gives the mean and the std, by combination and output."""
        moments, size = [], max(1, _ROWS_AT_ONCE // len(self.places))
        for start in range(0, len(combinations), size):
            for part, responses in self.source.batches(combinations[start : start + size]):
                found = Statistics.of(responses)
                self.envelope.add(part, found.values(self.places, responses.doubts(1)))
                moments.append(np.stack([found.mean, found.std], axis=-1))
        return np.concatenate(moments)

    @staticmethod
    def on_rings(source: Source, rings: Rings, at: int | Sequence[float]) -> "Curves":
        """Every combination counts for all moments, and for the curves of its rings' outputs."""
        curves = Curves.over(source, rings.combinations, at)
        envelope, places, members = curves.envelope, curves.places, iter(rings.members)
        columns = np.arange(envelope.ends.shape[1]).reshape(len(places), -1)
        doubted: list[dict[Doubt, Flags]] = []
        for part, responses in source.batches(rings.combinations):
            found = Statistics.of(responses)
            envelope.add(part, found.values(places[:, :0], {}), columns[:, :CURVES].ravel())
            doubted.append(responses.doubts(1) | {FLAT: found.std == 0})
            for row, own in enumerate(islice(members, len(part))):
                values = Statistics(found.sorted[[row]][:, own]).values(places[own], {})
                envelope.add(part[[row]], values, columns[own].ravel())
        for doubt in doubted[0]:
            flags = np.vstack([own[doubt] for own in doubted])
            by_level = [
                flags[box.contains(rings.combinations)].any(axis=0) for box in envelope.boxes
            ]
            curves.mark(doubt, np.array(by_level), pdf_only=doubt == FLAT)
        for doubt, flags in rings.doubts.items():
            curves.mark(doubt, flags)
        curves.mark(BLURRED, rings.blurred, pdf_only=True)
        errors = envelope.errors.reshape(len(envelope.boxes), len(places), -1, 2)[:, :, :CURVES]
        for level in (
            k for k, box in enumerate(envelope.boxes) if len(box.free) or box.label_sets > 1
        ):
            errors[level] = np.nan_to_num(errors[level]) + rings.shortfalls[..., None]
        envelope.errors[np.isnan(envelope.ends)] = np.nan
        return curves

    def mark(self, doubt: Doubt, flags: Flags, *, pdf_only: bool = False) -> None:
        """`flags` go by level and output."""
        columns = np.arange(self.columns) >= pdf_only * curve_columns(self.columns)[1].start
        self.envelope.mark(doubt, (flags[..., None] & columns).reshape(len(flags), -1))

    def greatest_std(self, level: int, output: int) -> float:
        return float(self.envelope.ends[level, output * self.columns + STD, UPPER])


def _anchors(source: Source, outputs: int) -> Inner:
    def solve(combinations: Floats) -> Values:
        batches = source.batches(combinations)
        return Values.joined(Statistics.of(found).anchors(found.doubts(1)) for _, found in batches)

    quantities = outputs * Statistics.anchor_count(source.samples)
    gain = SAMPLED_GAIN if source.samples > 1 else None
    return Inner(solve, source.context.problem.space.labels, quantities, source.samples, gain=gain)


def rings_of(source: Source, outputs: int, effort: Effort, known: Floats | None = None) -> Rings:
    """`effort` is that of the model which will run at them."""
    return find_rings(source, _anchors(source, outputs), outputs, _GAP.at(effort), known)


def explore(
    source: Source,
    options: SearchOptions,
    at: int | Sequence[float],
    outputs: int,
    known: Floats | None = None,
) -> Curves:
    context, boxes = source.context, source.context.problem.boxes
    if outputs > MANY_OUTPUTS and options.search == "auto":
        return Curves.on_rings(source, rings_of(source, outputs, context.effort, options.leads), at)
    inner, each = _anchors(source, outputs), Statistics.anchor_count(source.samples)
    archive = Archive(inner, context)
    anchors = bound(inner, boxes, options, context, known=known, archive=archive)
    every = not options.adaptive or context.effort == FRUGAL
    tried = distinct(
        np.vstack([archive.combinations[: None if every else _TABLED], anchors.extremes()])
    )
    curves = Curves.over(source, tried, at)
    curves.add(tried)
    for doubt, flags in anchors.doubts.items():
        curves.mark(doubt, flags.reshape(len(boxes), outputs, each).any(axis=-1))
    try:
        followed = options.adaptive and CAPPED not in anchors.doubts
        for level in leading_levels(boxes) if followed else ():
            box = boxes[level]
            varying = [
                k for k in range(outputs) if len(box.free) and curves.greatest_std(level, k) > 0
            ]
            for output in varying:
                own = anchors.extremes(level, slice(output * each, (output + 1) * each))
                _follow_outlines(curves, list(_with_every_choice(own, box)), output)
            if varying and context.effort > FRUGAL:
                _polish(curves, level)
    except OutOfRuns:
        curves.envelope.mark(CAPPED)
    return curves


def _follow_outlines(curves: Curves, outlines: Sequence[Floats], output: int) -> None:
    """Halves the edges between anchors until neighbours have much the same distribution."""
    combinations, places = np.vstack(outlines), curves.places[output]
    moments = curves.add(combinations)[:, output]
    orders = [a + _by_angle(moments[a:b]) for a, b in pairwise(np.cumsum([0, *map(len, outlines)]))]
    edges = np.vstack([np.column_stack([order, np.roll(order, 1)]) for order in orders])
    edges = np.unique(np.sort(edges), axis=0)
    for _ in range(_MAX_HALVINGS):
        means, stds = moments[edges, 0], moments[edges, 1]
        narrowest = stds.min(axis=1).clip(min=0.01 * curves.greatest_std(0, output))
        distance = np.hypot(np.ptp(means, axis=1), 2 * np.ptp(stds, axis=1))
        # Only an edge within three stds of a place of the curves matters.
        tails = 3 * stds.max(axis=1)
        first, last = places.searchsorted([means.min(axis=1) - tails, means.max(axis=1) + tails])
        edges = edges[
            (distance > _GAP.at(curves.source.context.effort) * narrowest) & (last > first)
        ]
        if len(edges) == 0:
            return
        middles, rows = combinations[edges].mean(axis=1), len(moments) + np.arange(len(edges))
        moments = np.vstack([moments, curves.add(middles)[:, output]])
        combinations = np.vstack([combinations, middles])
        edges = np.vstack([np.column_stack([end, rows]) for end in edges.T])


def _polish(curves: Curves, level: int) -> None:
    """Moves the bounds' combinations along single axes, for shapes that change over the box."""
    box = curves.envelope.boxes[level]
    axes, moves = len(box.lower), np.diag(box.upper - box.lower)[box.free]
    for step in _POLISH_STEPS:
        trials = curves.envelope.extremes(level).repeat(2 * len(moves), axis=0)
        trials[:, :axes] += step * np.resize([moves, -moves], (len(trials), axes))
        trials[:, :axes] = np.clip(trials[:, :axes], box.lower, box.upper)
        trials = np.unique(trials, axis=0)
        curves.add(trials[:: -(-len(trials) // _POLISH_BATCH)])


def _with_every_choice(anchors: Floats, box: Box) -> Iterator[Floats]:
    """Choices cannot be blended, so each set of them has an outline of its own."""
    axes, chosen = len(box.lower), core_of(box) if box.label_sets <= _MAX_OUTLINES else anchors
    numbers = np.unique(anchors[:, :axes], axis=0)
    for members in np.unique(chosen[:, axes:], axis=0):
        yield np.hstack([numbers, np.tile(members, (len(numbers), 1))])


def _by_angle(moments: Floats) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(moments).any(axis=1))
    offsets = moments[known] - moments[known].sum(axis=0) / max(len(known), 1)
    return known[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]), kind="stable")]
