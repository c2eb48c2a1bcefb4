"""The least and the greatest β in each of several boxes."""

from collections.abc import Sequence

import numpy as np

from alphacut.methods.estimators.crisp import SAMPLES, USES_FORM, CrispReliability, as_values
from alphacut.methods.kinds.reliability.multistart import Search, corners_and_inside
from alphacut.methods.kinds.reliability.pattern_search import Precision
from alphacut.methods.search import Archive, SearchOptions, search_boxes
from alphacut.methods.search.designs import grid_over, place
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

# Each by whether runs are cheap.
_EXACT = {True: Precision(1e-8, 1e-6, 1e-4, scales=3), False: Precision(2e-5, 2e-3, 0.02)}
_SAMPLED = {True: Precision(2e-3, 0.01, 0.05), False: Precision(0.01, 0.05, 0.1)}
_PROBES = {True: {1: 33, 2: 7}, False: {1: 9, 2: 3}}
"""Points a side in the widest box, by its number of free axes."""


def bound_beta(
    solver: CrispReliability,
    boxes: Sequence[Box],
    options: SearchOptions,
    *,
    levels: int | None = None,
) -> Archive:
    """The first `levels` boxes nest, the widest first. Any others lie within the widest."""
    levels = levels or len(boxes)
    surface = solver.surface
    if any(len(box.free) or max(map(len, box.members), default=1) > 1 for box in boxes):
        # Under max_runs, the first combinations must leave something for the bounds.
        solver.allowance = surface.room / (2 * len(boxes) + 2)
    if options.search != "auto":
        return _by_design(solver, boxes, levels, options)

    cheap, method = surface.cheap, solver.settings.method
    core = core_of(boxes[levels - 1])
    archive = Archive(lambda combinations: as_values(solver.solve(combinations)), boxes, None)
    starts = np.vstack([core, _opening(boxes[0], cheap and method not in SAMPLES)])
    if method != "form" and method in USES_FORM and solver.first_order(core[:1])[0].trusted:
        guide = Archive(
            lambda combinations: as_values(solver.first_order(combinations)), boxes, None
        )
        opening = np.vstack([core, _opening(boxes[0], cheap)])
        ends = Search(guide, solver.first_order, surface, _EXACT[cheap]).run(opening, levels)
        # Two opposite corners show a curvature that grows along an axis that FORM does not feel.
        found = np.vstack([core, guide.combinations[ends], corners_and_inside(boxes[0], 2)])
        archive.evaluate(found)
        answers = solver.solve(found) + solver.first_order(guide.combinations)
        plain = all(a.flat for a in answers[: len(found)]) and not any(a.marks for a in answers)
        if guide.capped or (plain and not cheap):
            archive.capped, archive.unsettled = guide.capped, guide.unsettled
            return archive
        starts = core if plain else starts
    precision = (_SAMPLED if method in SAMPLES else _EXACT)[cheap]
    Search(archive, solver.solve, surface, precision, method not in SAMPLES).run(starts, levels)
    return archive


def core_of(box: Box) -> Floats:
    """Its middle, with each set of its choices."""
    return place(box, np.full((1, len(box.free)), 0.5))


def _by_design(
    solver: CrispReliability, boxes: Sequence[Box], levels: int, options: SearchOptions
) -> Archive:
    archive = Archive(lambda combinations: as_values(solver.solve(combinations)), boxes, None)
    if solver.surface.room < np.inf:  # A design begins with the widest box, and may get no further.
        archive.evaluate(core_of(boxes[levels - 1]))
    for group in (boxes[:levels], *([box] for box in boxes[levels:])):
        found = search_boxes(
            lambda combinations: as_values(solver.solve(combinations)),
            group,
            options,
            solver.seeds,
            cheap=solver.surface.cheap,
        )
        archive.evaluate(found.combinations)
    return archive


def _opening(box: Box, cheap: bool) -> Floats:
    """Probes for extremes that no slope at the core points to."""
    axes = len(box.free)
    if axes in _PROBES[cheap]:
        return grid_over(box, _PROBES[cheap][axes])
    return corners_and_inside(box, 16 if cheap else 2)
