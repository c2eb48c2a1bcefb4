"""Combinations that are chosen before any value is known."""

from collections.abc import Sequence
from itertools import product
from math import prod

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.methods.core.sampling import halton
from alphacut.methods.search.options import SearchOptions
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

MAX_COMBINATIONS = 5_000_000
_DEFAULT_GRID_SIZE = 20_000
# Points a side with which `auto` probes the widest box, by its number of free axes.
_PROBES = {False: {1: 9, 2: 3}, True: {1: 257, 2: 17, 3: 7, 4: 5, 5: 3}}
_MAX_AXES_FOR_ALL_VERTICES = {False: 3, True: 8}


def design_size(boxes: Sequence[Box], options: SearchOptions, *, cheap: bool) -> int:
    """The combinations that a search tries at least. Refuses a design that could never finish."""
    size = sum(_most_combinations(box, options) for box in boxes)
    if size > MAX_COMBINATIONS:
        raise Refusal(
            f"search: {options.search} would try {size:,} combinations, and the limit is "
            f"{MAX_COMBINATIONS:,}; use search: auto, or fewer fuzzy parameters and choices",
            "search",
        )
    if options.search == "genetic":
        return _first_generation_size(boxes, options)
    if options.search == "auto":
        design = opening_design(boxes, cheap=cheap)
    else:
        design = fixed_design(boxes, options)
    # Rounding merges what differs in the last bits only, as the ledger will.
    scale = np.abs(design).max(axis=0, initial=1e-300)
    return len({row.tobytes() for row in np.round(design / scale, 10) + 0.0})


def _first_generation_size(boxes: Sequence[Box], options: SearchOptions) -> int:
    searched = {(*box.lower, *box.upper) for box in boxes if len(box.free)}
    listed = [prod(map(len, box.members)) for box in boxes if len(box.free) == 0]
    return len(searched) * options.population + max(listed, default=0)


def _most_combinations(box: Box, options: SearchOptions) -> int:
    if options.search == "halton":
        return options.combinations
    if options.search == "genetic" and len(box.free):
        return options.population * options.generations
    side = 1 if options.search == "auto" else _grid_side(box, options)
    return side ** len(box.free) * prod(map(len, box.members))


def fixed_design(boxes: Sequence[Box], options: SearchOptions) -> Floats:
    if options.search == "halton":
        return np.vstack([_halton_combinations(box, options.combinations) for box in boxes])
    return np.vstack([grid_over(box, _grid_side(box, options)) for box in boxes])


def opening_design(boxes: Sequence[Box], *, cheap: bool) -> Floats:
    """Where `auto` starts: the middle and the vertices of every box, and probes of the widest."""
    parts = [place(boxes[-1], np.full((1, len(boxes[-1].free)), 0.5))]
    for box in boxes:
        if len(box.free) <= _MAX_AXES_FOR_ALL_VERTICES[cheap]:
            parts.append(grid_over(box, 2))
    widest, axes = boxes[0], len(boxes[0].free)
    if axes in _PROBES[cheap]:
        parts.append(grid_over(widest, _PROBES[cheap][axes]))
    elif axes:
        parts.append(place(widest, np.full((1, axes), 0.5)))
        parts.append(place(widest, halton(256 if cheap else 2 * axes, axes)))
    return np.vstack(parts)


def place(box: Box, unit: Floats) -> Floats:
    """Points of the unit cube on the box's free axes, each with every set of its choices."""
    members = np.array(list(product(*box.members)), dtype=float)
    values = _stretch(box, unit)
    return np.hstack([np.tile(values, (len(members), 1)), members.repeat(len(values), axis=0)])


def _stretch(box: Box, unit: Floats) -> Floats:
    values, free = np.tile(box.lower, (len(unit), 1)), box.free
    values[:, free] = (1 - unit) * box.lower[free] + unit * box.upper[free]
    return np.clip(values, box.lower, box.upper)


def grid_over(box: Box, side: int) -> Floats:
    """`side` even values on each free axis; two give the vertices."""
    axes = len(box.free)
    return place(box, np.indices([side] * axes).reshape(axes, side**axes).T / (side - 1))


def _grid_side(box: Box, options: SearchOptions) -> int:
    if options.search == "vertices":
        return 2
    fitting = (side for side in (11, 5, 3) if side ** len(box.free) <= _DEFAULT_GRID_SIZE)
    return options.grid_points or next(fitting, 2)


def _halton_combinations(box: Box, count: int) -> Floats:
    """As in Javidan & Kim 2022, each combination takes one member of each choice."""
    if len(box.free) == 0 and prod(map(len, box.members)) <= count:
        return place(box, np.empty((1, 0)))
    return spread(box, halton(count, len(box.free) + len(box.members)))


def random_combinations(box: Box, count: int, rng: np.random.Generator) -> Floats:
    return spread(box, rng.random((count, len(box.free) + len(box.members))))


def spread(box: Box, unit: Floats) -> Floats:
    """Points of the unit cube as combinations. Its columns: the free axes, then the choices."""
    axes = len(box.free)
    picks = [
        np.array(members)[(unit[:, column] * len(members)).astype(int)]
        for column, members in enumerate(box.members, start=axes)
    ]
    return np.column_stack([_stretch(box, unit[:, :axes]), *picks])
