"""Combinations that are chosen before any value is known."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, count, islice, pairwise, product
from math import comb, log2

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.methods.core import Effort, Scaled
from alphacut.methods.core.cache import distinct
from alphacut.methods.core.sampling import halton
from alphacut.methods.search.options import SearchOptions
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

MAX_COMBINATIONS = 5_000_000
MANY_LEVELS, _LEADING_LEVELS = 41, 21
"""With more levels than the first, `auto` probes only as many as the second."""
_DEFAULT_GRID_SIZE = 20_000
_VERTICES = Scaled(32, 1024)
_INSIDE = Scaled(9, 4096)
"""The probes of the widest box: on its vertices, and inside it."""
_GRID_INTERVALS = {1: (8, 512), 2: (2, 64)}
"""A box of one or two axes gets a grid, with at least and at most so many intervals a side."""
_NARROWER_SHARE = 1 / 8
"""Each narrower box gets this share of the probes, besides those of the widest that lie in it."""


def design_size(boxes: Sequence[Box], options: SearchOptions, effort: Effort) -> int:
    """The combinations that a search tries at least. Refuses a design that could never finish."""
    size = sum(_most_combinations(box, options) for box in boxes)
    if size > MAX_COMBINATIONS:
        raise Refusal(
            f"search: {options.search} would try {size:,} combinations, and the limit is "
            f"{MAX_COMBINATIONS:,}; use search: auto, or fewer fuzzy parameters and choices",
            "search",
        )
    if options.search == "genetic":
        searched = {(*box.lower, *box.upper) for box in boxes if len(box.free)}
        listed = [box.label_sets for box in boxes if len(box.free) == 0]
        return len(searched) * options.population + max(listed, default=0)
    auto = options.search == "auto"
    design = opening_design(boxes, effort) if auto else fixed_design(boxes, options)
    # Rounding merges what differs in the last bits only, as the ledger will.
    return len(distinct(np.round(design / np.abs(design).max(axis=0, initial=1e-300), 10)))


def _most_combinations(box: Box, options: SearchOptions) -> int:
    if options.deciding is not None:
        return len(options.deciding)
    if options.search == "halton":
        return options.combinations
    if options.search == "genetic" and len(box.free):
        return options.population * options.generations
    points = 1 if options.search == "auto" else _grid_points(box, options)
    return int(points ** len(box.free) * box.label_sets)


def fixed_design(boxes: Sequence[Box], options: SearchOptions) -> Floats:
    if (deciding := options.deciding) is not None:
        return np.vstack([deciding, *(core_of(b) for b in boxes if not b.contains(deciding).any())])
    if options.search == "halton":
        return np.vstack([_halton_combinations(box, options.combinations) for box in boxes])
    return np.vstack([grid_over(box, _grid_points(box, options)) for box in boxes])


def leading_levels(boxes: Sequence[Box]) -> list[int]:
    """All if they are few; else an even spread, and those at which a choice's cut shrinks."""
    if len(boxes) <= MANY_LEVELS:
        return list(range(len(boxes)))
    levels = set(np.linspace(0, len(boxes) - 1, _LEADING_LEVELS).round().astype(int).tolist())
    for level, (box, inner) in enumerate(pairwise(boxes)):
        levels |= {level, level + 1} if box.members != inner.members else set()
    return sorted(levels)


def opening_design(boxes: Sequence[Box], effort: Effort) -> Floats:
    """Where `auto` starts: the core, and probes on the vertices and the inside of every box."""
    boxes = [boxes[level] for level in leading_levels(boxes)]
    widest, effort = boxes[0], effort / boxes[0].label_sets
    parts = [core_of(boxes[-1]), core_of(replace(boxes[-1], members=widest.members))]
    for level, box in enumerate(boxes):
        axes, share = len(box.free), min(_NARROWER_SHARE, 1 / len(boxes)) if level else 1
        vertices, inside = _VERTICES.at(effort) * min(2 * share, 1), _INSIDE.at(effort) * share
        if level == 0 or vertices >= min(2**axes, _VERTICES.frugal) or axes == 1:
            parts.append(place(box, covering_design(axes, round(vertices))))
        if axes > len(_GRID_INTERVALS):
            parts += [core_of(box), place(box, _scattered(round(inside) - 1, axes))]
        elif axes and (level == 0 or inside > _INSIDE.frugal):
            intervals = np.clip(2 ** round(log2(inside) / axes - 0.5), *_GRID_INTERVALS[axes])
            parts.append(grid_over(box, int(intervals) + 1))
    return np.vstack(parts)


def covering_design(axes: int, size: int) -> Floats:
    """Vertices of the unit cube: all if `size` allows, else some that show every pair of walls.

    The pairs are covered as by Kleitman & Spencer (1973), and random opposite vertices fill it up.
    """
    rows = next(n for n in count(4) if comb(n - 1, (n + 1) // 2) >= axes)
    if 2**axes <= max(size, rows):
        return np.array(list(product((0.0, 1.0), repeat=axes)))
    design = np.zeros((rows, axes))
    for axis, ones in enumerate(islice(combinations(range(1, rows), (rows + 1) // 2), axes)):
        design[ones, axis] = 1
    more = np.random.default_rng(0).integers(2, size=(max(size - rows, 0) // 2, axes))
    return np.vstack([design, more, 1 - more])


def _scattered(size: int, axes: int) -> Floats:
    """A Latin hypercube that overlaps the walls, since most extremes lie on a face of the box."""
    ranks = np.random.default_rng(0).random((max(size, 0), axes)).argsort(axis=0)
    return ((ranks + 0.5) / max(size, 1) * 1.2 - 0.1).clip(0, 1)


def core_of(box: Box) -> Floats:
    """Its middle, with each set of its choices."""
    return place(box, np.full((1, len(box.free)), 0.5))


def place(box: Box, unit: Floats) -> Floats:
    """Points of the unit cube on the box's free axes, each with every set of its choices."""
    members = np.array(list(product(*box.members)), dtype=float)
    values = _stretch(box, unit)
    return np.hstack([np.tile(values, (len(members), 1)), members.repeat(len(values), axis=0)])


def _stretch(box: Box, unit: Floats) -> Floats:
    values, free = np.tile(box.lower, (len(unit), 1)), box.free
    values[:, free] = (1 - unit) * box.lower[free] + unit * box.upper[free]
    return np.clip(values, box.lower, box.upper)


def grid_over(box: Box, points: int) -> Floats:
    """So many even values on each free axis; two give the vertices."""
    axes = len(box.free)
    return place(box, np.indices([points] * axes).reshape(axes, points**axes).T / (points - 1))


def _grid_points(box: Box, options: SearchOptions) -> int:
    if options.search == "vertices":
        return 2
    fitting = (points for points in (11, 5, 3) if points ** len(box.free) <= _DEFAULT_GRID_SIZE)
    return options.grid_points or next(fitting, 2)


def _halton_combinations(box: Box, size: int) -> Floats:
    """As in Javidan & Kim 2022, each combination takes one member of each choice."""
    if len(box.free) == 0 and box.label_sets <= size:
        return core_of(box)
    return spread(box, halton(size, len(box.free) + len(box.members)))


def random_combinations(box: Box, size: int, rng: np.random.Generator) -> Floats:
    return spread(box, rng.random((size, len(box.free) + len(box.members))))


def spread(box: Box, unit: Floats) -> Floats:
    """Points of the unit cube as combinations. Its columns: the free axes, then the choices."""
    axes = len(box.free)
    picks = [
        np.array(members)[(unit[:, column] * len(members)).astype(int)]
        for column, members in enumerate(box.members, start=axes)
    ]
    return np.column_stack([_stretch(box, unit[:, :axes]), *picks])
