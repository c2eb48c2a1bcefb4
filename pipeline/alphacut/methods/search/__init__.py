"""Searches for the bounds of some quantities over nested α-boxes."""

from collections.abc import Sequence

from alphacut.methods.core.sampling import Seeds
from alphacut.methods.search.archive import Archive, Objective, Values
from alphacut.methods.search.descent import refine
from alphacut.methods.search.designs import design_size, fixed_design, opening_design
from alphacut.methods.search.genetic import evolve
from alphacut.methods.search.options import SearchOptions
from alphacut.uncertainty.space import Box

__all__ = ["Archive", "Objective", "SearchOptions", "Values", "design_size", "search_boxes"]


def search_boxes(
    objective: Objective,
    boxes: Sequence[Box],
    options: SearchOptions,
    seeds: Seeds,
    *,
    cheap: bool,
    limit: int | None = None,
    rough: bool = False,
) -> Archive:
    """Tries combinations in `boxes`, the widest first; `Archive.interval` then gives the bounds.

    `cheap` says that thousands of combinations cost next to nothing. `limit` caps how many are
    tried, and must be at least 1. `rough` says that the values come from samples or differences,
    so that chasing their last digits is pointless.
    """
    archive = Archive(objective, boxes, limit)
    if options.search == "auto":
        archive.evaluate(opening_design(boxes, cheap=cheap))
        refine(archive, cheap=cheap and not rough)
    elif options.search == "genetic":
        evolve(archive, options, seeds)
    else:
        archive.evaluate(fixed_design(boxes, options))
    return archive
