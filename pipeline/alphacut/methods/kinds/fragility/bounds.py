"""From what each combination gives to the rows of a fragility analysis, whatever its method."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Context
from alphacut.methods.core.cache import Cache
from alphacut.methods.kinds.fragility.counts import RECOVERY
from alphacut.methods.kinds.fragility.estimates import Column, Curves, Estimates
from alphacut.methods.kinds.fragility.risk import RATES, WITH_ADDED, Risk
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.methods.search import Inner, SearchOptions, Values, bound
from alphacut.methods.search.envelope import Envelope
from alphacut.methods.search.sampled import SAMPLED_GAIN, with_pilot
from alphacut.results import LOWER, UPPER, Doubt, Interval, Result
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

type Solve = Callable[[Context, Floats, int], tuple[Curves | None, Estimates | None]]
"""From one combination and a count of samples."""

_UNKNOWN_MEDIAN = Doubt(
    Status.UNCONVERGED, "the error of the median is over half of it; add levels or samples"
)
_ONE_RECORD = Doubt(
    Status.OK, "a bound rests on one record, without the scatter from one to the next"
)


class Bounds:
    """Searches the columns of `risk`, and after them those that `solve` gives beside its curves."""

    def __init__(
        self,
        context: Context,
        stripes: Stripes,
        solve: Solve,
        risk: Risk | None,
        columns: Sequence[Column] = (),
    ) -> None:
        self._context, self._stripes, self._risk = context, stripes, risk
        self.columns = [*(risk.columns if risk else ()), *columns]

        @cache
        def solved(count: int) -> Cache[tuple[Curves | None, Estimates | None]]:
            return Cache(lambda rows: context.map(lambda own, c: solve(own, c, count), list(rows)))

        self._solved = solved

    def _estimates(self, combinations: Floats, count: int) -> Iterator[Estimates]:
        found = self._solved(count)(self._stripes.without_added(combinations))
        for combination, (curves, others) in zip(combinations, found, strict=True):
            parts = [others] if others else []
            if self._risk and curves:
                parts.insert(0, self._risk.estimates(curves, self._stripes.added_at(combination)))
            yield Estimates.joined(parts)

    def search(
        self,
        options: SearchOptions,
        samples: int,
        runs: Callable[[int], int],
        tuning: Mapping[str, Any],
        boxes: Sequence[Box] | None = None,
    ) -> Envelope:
        """`runs` gives what a count of samples costs, and `tuning` is of the `Inner`."""

        def with_first(count: int) -> Inner:
            def solve(combinations: Floats) -> Values:
                return Values.joined(own.values for own in self._estimates(combinations, count))

            labels, tuned = self._stripes.labels, {"gain": SAMPLED_GAIN, **tuning}
            return Inner(solve, labels, len(self.columns), runs(count), **tuned)

        inner = with_pilot(with_first, samples, runs, self._context)
        boxes = boxes or (self._stripes.boxes if self._risk else self._stripes.boxes_of_runs)
        return bound(inner, boxes, options, self._context)

    def rows(
        self,
        envelope: Envelope,
        samples: int,
        amend: Callable[[Result, int, Floats], Result],
    ) -> Iterator[Result]:
        """`amend` takes a row, its column and its two combinations, before the records' error."""
        stripes, unknown = self._stripes, set[tuple[str | None, float]]()
        estimates = Cache(lambda combinations: self._estimates(combinations, samples))
        for index, column in enumerate(self.columns):
            for level, alpha in enumerate(stripes.problem.alphas):
                suite = stripes.suite(stripes.boxes[level].members[-1][0])
                if column.record is not None and column.record not in (
                    stripes.names[r] for r in suite
                ):
                    continue
                cut, combinations = (
                    envelope.interval(level, index),
                    envelope.combinations[level, index],
                )
                row = amend(self._row(column, cut, alpha), index, combinations)
                if column.quantity == "median" and (2 * np.array(row.errors) > row.ends).any():
                    unknown |= {(column.output, alpha), (None, alpha)}
                rests = column.quantity in ("median", *WITH_ADDED, "collapse_margin")
                row = row.marked(_UNKNOWN_MEDIAN, when=rests and (column.output, alpha) in unknown)
                errors = list(row.errors)
                for end in (e for e in (LOWER, UPPER) if np.isfinite(cut.ends[e])):
                    of_records = estimates(combinations[end][None])[0].record_errors[index, end]
                    errors[end] = float(
                        np.fmax(errors[end], errors[end] + of_records - cut.errors[end])
                    )
                    alone = (
                        stripes.has_records and len(stripes.suite(int(combinations[end, -1]))) == 1
                    )
                    row = row.marked(_ONE_RECORD, when=alone and column.record is None)
                yield replace(row, errors=(errors[LOWER], errors[UPPER]))

    def _row(self, column: Column, cut: Interval, alpha: float) -> Result:
        stripes = self._stripes
        cut = stripes.with_suites_named(cut, added=column.quantity in WITH_ADDED)
        # Combinations differ in how many records recover, and the most is said.
        counted = [doubt for doubt in cut.doubts if doubt.reason.endswith(RECOVERY[-30:])]
        counted.sort(key=lambda doubt: int("0" + "".join(filter(str.isdigit, doubt.reason))))
        cut = replace(cut, doubts=tuple(d for d in cut.doubts if d not in counted[:-1]))
        coords = {"output": column.output, "record": column.record, "alpha": alpha, "at": column.at}
        return Result(
            **vars(cut),
            quantity=column.quantity,
            coords={name: own for name, own in coords.items() if own is not None},
            unit=self._unit(column),
            label=column.record,
        )

    def _unit(self, column: Column) -> str:
        problem = self._stripes.problem
        if column.quantity in ("median", "capacity"):
            return problem.unit(self._stripes.intensity)
        if column.quantity.startswith("demand"):
            return problem.unit(column.output or "")
        return "1/year" if column.quantity in RATES else ""
