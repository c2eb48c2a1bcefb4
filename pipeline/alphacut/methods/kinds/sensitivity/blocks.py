"""The results of a sensitivity analysis, from the bars of all variables."""

from collections.abc import Sequence

import numpy as np

from alphacut.methods.core import Problem, Responses
from alphacut.methods.kinds.sensitivity.axis import Axis, Bars
from alphacut.results import Doubt
from alphacut.results.blocks import Block, Coded


def as_blocks(
    problem: Problem,
    method: str,
    outputs: Sequence[str],
    axes: Sequence[Axis],
    found: Sequence[Bars],
    at_rest: Responses,
) -> list[Block]:
    """The intervals and the nominal values."""
    envelopes, units = [bars.envelope for bars in found], [*map(problem.unit, outputs)]
    labels = dict.fromkeys(label for envelope in envelopes for label in envelope.labels)
    columns = {label: column for column, label in enumerate(labels)}
    doubts: list[tuple[Doubt, ...]] = []
    tables, codes, reached, count = [], [], [], 0
    for envelope in envelopes:
        coded, (table, rows) = envelope.coded_doubts(), envelope.reaching()
        codes.append(coded.codes + len(doubts))
        reached.append(np.where(rows < 0, rows, rows + count))
        tables.append(np.full((len(table), len(labels)), np.nan))
        tables[-1][:, [columns[label] for label in envelope.labels]] = table
        doubts += coded.items
        count += len(table)

    def by_output(arrays: Sequence[np.ndarray]) -> np.ndarray:
        return np.stack([array.swapaxes(0, 1) for array in arrays], axis=1)

    intervals = Block(
        "interval",
        {
            "output": outputs,
            "variable": [own.variable.name for own in axes],
            "alpha": problem.alphas,
        },
        by_output([envelope.ends for envelope in envelopes]),
        by_output([envelope.errors for envelope in envelopes]),
        Coded(by_output(codes), doubts),
        Coded.of(units, (-1, 1, 1)),
        Coded.of([method], ()),
        list(labels),
        np.vstack(tables),
        by_output(reached),
    )
    values = at_rest.values.T.repeat(2, axis=1)
    nominal = Block(
        "nominal",
        {"output": outputs},
        values,
        np.full(values.shape, np.nan),
        Coded.of([()], ()),
        Coded.of(units, (-1,)),
        intervals.methods,
        (),
        np.empty((0, 0)),
        np.full(values.shape, -1),
    )
    for doubt, flags in at_rest.doubts(0).items():
        nominal = nominal.marked(doubt, flags)
    return [intervals, nominal]
