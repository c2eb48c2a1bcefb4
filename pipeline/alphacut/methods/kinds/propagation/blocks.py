"""The results of a propagation, from the envelope of its curves."""

from collections.abc import Sequence

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Problem
from alphacut.methods.kinds.propagation.explore import Curves
from alphacut.methods.kinds.propagation.statistics import FLAT, MEAN, RANGE, STD, curve_columns
from alphacut.results import COLLAPSE, Doubt
from alphacut.results.blocks import Block, Coded

_CLIPPED = Doubt(
    Status.OK,
    "a limit state is at most 0 in a collapse, so a loss belongs under derived, with collapsed",
)


def as_blocks(problem: Problem, outputs: Sequence[str], curves: Curves, method: str) -> list[Block]:
    """The range, the mean, the std, the cdf and the pdf. It leaves the envelope changed."""
    envelope, every = curves.envelope, np.arange(len(outputs))[:, None, None]
    states = np.repeat([name in problem.limit_states for name in outputs], curves.columns)
    envelope.mark(_CLIPPED, envelope.doubts.get(COLLAPSE, False) & states)
    if (flat := envelope.doubts.get(FLAT)) is not None:
        envelope.ends[flat] = envelope.errors[flat] = np.nan
    doubts, (table, reached) = envelope.coded_doubts(), envelope.reaching()
    levels = np.arange(len(problem.alphas))[:, None]

    # A place that comes twice counts once.
    places, order = np.full(curves.places.shape, np.nan), np.zeros(curves.places.shape, dtype=int)
    for output, line in enumerate(curves.places):
        own, first = np.unique(line, return_index=True)
        places[output, : len(own)], order[output, : len(own)] = own, first

    def block(quantity: str, columns: int | slice, units: Sequence[str]) -> Block:
        cells = levels, every * curves.columns
        if isinstance(columns, slice):
            cells = levels, cells[1] + columns.start + order[:, None]
        else:
            cells = levels[:, 0], cells[1][..., 0] + columns
        return Block(
            quantity,
            {"output": outputs, "alpha": problem.alphas},
            envelope.ends[cells],
            envelope.errors[cells],
            Coded(doubts.codes[cells], doubts.items),
            Coded.of(units, (-1, *[1] * (cells[1].ndim - 1))),
            Coded.of([method], ()),
            envelope.labels,
            table,
            reached[cells],
            places if isinstance(columns, slice) else None,
        )

    (cdf, pdf), units = curve_columns(curves.columns), [*map(problem.unit, outputs)]
    return [
        block("range", RANGE, units),
        block("mean", MEAN, units),
        block("std", STD, units),
        block("cdf", cdf, [""]),
        block("pdf", pdf, [*map(problem.inverse_unit, outputs)]),
    ]
