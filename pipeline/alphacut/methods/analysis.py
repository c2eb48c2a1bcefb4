"""One analysis of a study: the kinds that there are, and the steps that all of them go through."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Protocol, cast

import xarray as xr

from alphacut.methods.core import Context, Evaluator, Problem, RunCount, Runs, Seeds
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.core.options import Options
from alphacut.methods.evidence import Evidence
from alphacut.methods.few_records import with_few_records
from alphacut.methods.surrogate import Goal
from alphacut.methods.swept import Swept
from alphacut.methods.truncation import with_truncation
from alphacut.results import Results
from alphacut.results.layout import to_dataset

KINDS = (
    "sensitivity",
    "propagation",
    "reliability",
    "credibility",
    "equivalent_normal",
    "sobol",
    "fragility",
    "design",
)


class Kind(Protocol):
    """The module or package `alphacut.methods.kinds.KIND`. It may also have these functions:

    - `goal(problem, options)` says what it wants of a surrogate.
    - `first_run(problem, options)` gives the variables that it never leaves at rest a value each.
    - `review(problem, options, results, evidence)` adds doubts, from what the whole study saw.
    - `derive(problem, options, results)` adds what follows from its results, when they are final.
    - `across(context, options, sweep, results)` adds what the values of `over` show together, and
      `goal_across(problem, options, sweep, domain, parts)` is then the goal of all.
    """

    Options: type[Options]

    def check(self, problem: Problem, options: Any) -> None:
        """Raises `Refusal` if the analysis cannot take this problem. Runs nothing."""

    def count_runs(self, problem: Problem, options: Any) -> RunCount: ...

    def run(self, context: Context, options: Any) -> Results: ...


def load_kind(name: str) -> Kind:
    return cast(Kind, import_module(f"alphacut.methods.kinds.{name}"))


@dataclass(frozen=True)
class Analysis:
    """Its methods take the study's problem. `count_runs` and `run` are of the direct route."""

    name: str
    kind: str
    options: Options
    alphas: tuple[float, ...]

    @property
    def steps(self) -> Kind:
        kind = load_kind(self.kind)
        return Swept(kind) if self.options.over else kind

    def capped(self, max_runs: int | None) -> "Analysis":
        return replace(self, options=self.options.model_copy(update={"max_runs": max_runs}))

    def check(self, problem: Problem) -> None:
        self.steps.check(self.posed(problem), self.options)

    def count_runs(self, problem: Problem) -> RunCount:
        named = self.options.named_responses(problem)
        if named and not problem.needs_model(*named) and problem.effort == FRUGAL:
            return RunCount(0, exact=True)
        return self.steps.count_runs(self.posed(problem), self.options)

    def run(self, problem: Problem, evaluator: Evaluator, seed: int) -> Results:
        context = Context(self.posed(problem), evaluator, Seeds(seed), self.options.budget)
        return self.steps.run(context, self.options)

    def first_run(self, problem: Problem) -> dict[str, float]:
        step = getattr(load_kind(self.kind), "first_run", None)
        return step(self.posed(problem), self.options) if step else {}

    def goal(self, problem: Problem) -> Goal:
        return getattr(self.steps, "goal")(self.posed(problem), self.options)  # noqa: B009

    def review(
        self,
        problem: Problem,
        results: Results,
        study: Iterable[tuple["Analysis", Results]],
        runs: Runs | None,
    ) -> Results:
        """Its results, held against those of the study's other analyses and against their runs."""
        peers = [
            (a.name, a.options, own) for a, own in study if a.kind == self.kind and a is not self
        ]
        return self._step("review", problem, results, Evidence(runs, peers))

    def dataset(self, problem: Problem, results: Results) -> xr.Dataset:
        results = self._step("derive", problem, with_truncation(problem, results))
        return to_dataset(with_few_records(problem, results), problem.listed)

    def posed(self, problem: Problem) -> Problem:
        return replace(problem, alphas=self.alphas).about(*self.options.named_responses(problem))

    def _step(self, name: str, problem: Problem, results: Results, *more: Any) -> Results:
        step = getattr(self.steps, name, None)
        return step(self.posed(problem), self.options, results, *more) if step else results
