"""Any kind of analysis, repeated for each value of `over`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from alphacut.common.errors import Refusal
from alphacut.methods.core import Budget, Context, Problem, RunCount
from alphacut.methods.core.cache import distinct
from alphacut.methods.core.options import Options
from alphacut.methods.core.sweep import Sweep, of_value, with_value, without_value
from alphacut.methods.evidence import Evidence
from alphacut.methods.search import SearchOptions
from alphacut.methods.surrogate import Goal, SurrogateOptions
from alphacut.methods.surrogate.joint import JointGoal, Part
from alphacut.results import Results
from alphacut.uncertainty.variables import Label


class Swept:
    """It has the functions of the kind that it wraps."""

    def __init__(self, kind: Any) -> None:
        self._kind = kind
        self.Options: type[Options] = kind.Options

    def check(self, problem: Problem, options: Options) -> None:
        sweep = Sweep.of(problem, options)
        for value in sweep.values:
            own = sweep.at(problem, value)
            self._kind.check(own, options if not options.max_runs else self._each(problem, options))

    def count_runs(self, problem: Problem, options: Options) -> RunCount:
        sweep, each = Sweep.of(problem, options), self._each(problem, options)
        count: RunCount = self._kind.count_runs(sweep.at(problem, sweep.values[0]), each)
        if self._shares_runs(problem, options):
            return count
        times = self._parts(problem, options)
        exact = count.exact and times == len(sweep.values)
        return RunCount(count.runs * len(sweep.values), exact, count.expected * times)

    def run(self, context: Context, options: Options) -> Results:
        problem, sweep = context.problem, Sweep.of(context.problem, options)
        each, shared = self._each(problem, options), self._shares_runs(problem, options)
        budgets = {value: Budget(context.budget.room) for value in sweep.values}

        def run(own: Context, value: Label) -> Results:
            own = replace(own, budget=budgets[value]) if shared else own
            led = each
            if isinstance(each, SearchOptions) and each.leads is not None:
                led = each.also_at(distinct(sweep.moved(problem, each.leads, value)))
            found: Results = self._kind.run(own.fixing({sweep.name: value}), led)
            return found

        most = context.budget.room / self._parts(problem, options)
        found = context.map(run, sweep.values, most=most)
        context.budget.spent += max(budget.spent for budget in budgets.values())
        rows = [r for own, v in zip(found, sweep.values, strict=True) for r in with_value(own, v)]
        attrs = found[0].attrs | {"over": sweep.name, "over_labels": bool(sweep.labels)}
        results = Results(rows, attrs, _stacked([own.arrays for own in found]))
        across = getattr(self._kind, "across", None)
        return across(context, options, sweep, results) if across else results

    def goal(self, problem: Problem, options: SurrogateOptions) -> Goal:
        sweep = Sweep.of(problem, options)
        parts = [
            Part(self._kind.goal(sweep.at(problem, v), options), partial(without_value, value=v))
            for v in sweep.values
        ]
        domain = parts[0].goal.domain.spanning({sweep.name: sweep.values})
        if across := getattr(self._kind, "goal_across", None):
            found: Goal = across(problem, options, sweep, domain, parts)
            return found
        return JointGoal(domain, options, parts)

    def review(
        self, problem: Problem, options: Options, results: Results, evidence: Evidence
    ) -> Results:
        def review(own: Problem, part: Results, value: Label) -> Results:
            peers = [(name, o, of_value(found, value)) for name, o, found in evidence.peers]
            # The study's other runs are of other values.
            reviewed: Results = self._kind.review(own, options, part, Evidence(None, peers))
            return reviewed

        return self._by_value(problem, options, results, "review", review)

    def derive(self, problem: Problem, options: Options, results: Results) -> Results:
        def derive(own: Problem, part: Results, value: Label) -> Results:
            derived: Results = self._kind.derive(own, options, part)
            return derived

        return self._by_value(problem, options, results, "derive", derive)

    def _by_value(
        self,
        problem: Problem,
        options: Options,
        results: Results,
        name: str,
        step: Callable[[Problem, Results, Label], Results],
    ) -> Results:
        if not hasattr(self._kind, name):
            return results
        sweep, rows = Sweep.of(problem, options), []
        for index, value in enumerate(sweep.values):
            arrays = {
                k: a.isel(over=index, missing_dims="ignore") for k, a in results.arrays.items()
            }
            part = replace(of_value(results, value), arrays=arrays)
            rows += with_value(step(sweep.at(problem, value), part, value), value)
        return replace(results, rows=rows + [row for row in results if "over" not in row.coords])

    def _parts(self, problem: Problem, options: Options) -> int:
        """The values, and as much again for what they show together."""
        return len(Sweep.of(problem, options).values) * (1 + hasattr(self._kind, "across"))

    def _shares_runs(self, problem: Problem, options: Options) -> bool:
        """Whether every value asks for the very same runs."""
        sweep = Sweep.of(problem, options)
        if problem.feeds_model(sweep.name):
            return False
        return bool(self._kind.count_runs(sweep.at(problem, sweep.values[0]), options).exact)

    def _each[T: Options](self, problem: Problem, options: T) -> T:
        """With one value's share of `max_runs`."""
        if not options.max_runs or self._shares_runs(problem, options):
            return options
        if options.max_runs < (parts := self._parts(problem, options)):
            raise Refusal(f"'over' needs at least {parts:,} runs", "max_runs")
        return options.model_copy(update={"max_runs": options.max_runs // parts})


def _stacked(found: Sequence[Mapping[str, xr.Variable]]) -> dict[str, xr.Variable]:
    """Along `over`, padded with NaN where a value's array is shorter or missing."""
    sizes: dict[Any, int] = {}
    for array in (array for own in found for array in own.values()):
        sizes |= {dim: max(size, sizes.get(dim, 0)) for dim, size in array.sizes.items()}
    stacked = {}
    for name, first in {name: array for own in found for name, array in own.items()}.items():
        if first.dims == (name,):
            stacked[name] = first
            continue
        values = np.full((len(found), *(sizes[dim] for dim in first.dims)), np.nan)
        for index, own in enumerate(found):
            if name in own:
                values[index][tuple(map(slice, own[name].shape))] = own[name].values
        stacked[name] = xr.Variable(("over", *first.dims), values, first.attrs)
    return stacked
