"""`bound`: the one search of the α-boxes, under every kind of analysis."""

from collections.abc import Sequence

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Context, OutOfRuns
from alphacut.methods.search.archive import Archive
from alphacut.methods.search.crowd import crowd
from alphacut.methods.search.designs import core_of, fixed_design
from alphacut.methods.search.envelope import Envelope
from alphacut.methods.search.genetic import evolve
from alphacut.methods.search.inner import Inner
from alphacut.methods.search.levels import through_levels
from alphacut.methods.search.options import SearchOptions
from alphacut.results import CAPPED, Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

type SearchDoubts = dict[Doubt, Flags]
"""What a strategy doubts of its own work, by level and quantity."""


def bound(
    inner: Inner,
    boxes: Sequence[Box],
    options: SearchOptions | None,
    context: Context,
    *,
    probed: int | None = None,
    known: Floats | None = None,
    archive: Archive | None = None,
) -> Envelope:
    """The least and the greatest value of each of the inner problem's quantities in each box.

    The first box holds all others. The first `probed` boxes nest, and get a global search; by
    default all do. The others are searched from what those showed, and from the `known`
    combinations. Without `options`, only those are solved. An `archive` of this problem keeps what
    is solved from one call to the next.
    """
    archive = archive or Archive(inner, context)
    probed = len(boxes) if probed is None else probed
    try:
        for given in (known, options.leads if options else None):
            if given is not None:
                archive.solve(given)
        if options is None:
            doubts = {}
        elif inner.guide and options.adaptive:
            doubts = _follow_guide(archive, inner.guide, boxes, options, probed)
        else:
            doubts = _search(archive, boxes, options, probed)
    except OutOfRuns:
        doubts = {CAPPED: np.array(True)}
    envelope = archive.envelope(boxes)
    for doubt, flags in doubts.items():
        envelope.mark(doubt, flags)
    return envelope


def _search(
    archive: Archive, boxes: Sequence[Box], options: SearchOptions, probed: int
) -> SearchDoubts:
    if options.search == "auto":
        return (through_levels if archive.inner.slack is None else crowd)(archive, boxes, probed)
    if options.search == "genetic":
        return evolve(archive, boxes, options)
    # The narrowest box comes first, so that a small budget leaves every level a value.
    archive.solve(fixed_design([*boxes[:probed][::-1], *boxes[probed:]], options))
    return {}


def _follow_guide(
    archive: Archive, guide: Inner, boxes: Sequence[Box], options: SearchOptions, probed: int
) -> SearchDoubts:
    """Solves where the guide's bounds lie, and searches on where it cannot be trusted."""
    scout = Archive(guide, archive.context)
    doubts, capped = {}, False
    try:
        doubts = _search(scout, boxes, options, probed)
    except OutOfRuns:
        capped = True
    led, core = scout.envelope(boxes), core_of(boxes[probed - 1])
    archive.solve(np.vstack([core, led.extremes(), scout.combinations[scout.optima]]))
    if capped or CAPPED in led.doubts:
        raise OutOfRuns
    # What the guide doubts of its own values is no doubt about this problem's.
    if any(doubt.status != Status.OK for doubt in led.doubts):
        return _search(archive, boxes, options, probed)
    if archive.inner.follows_guide(archive.combinations):
        return doubts
    return doubts | _search(archive, boxes, options, 0)
