"""The list of analysis kinds, and what each provides."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol, cast

import xarray as xr

from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.options import Options
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.sampling import Seeds

KINDS = (
    "sensitivity",
    "propagation",
    "reliability",
    "credibility",
    "equivalent_normal",
    "sobol",
    "fragility",
)


@dataclass(frozen=True)
class RunCount:
    """The model runs that an analysis needs."""

    runs: int
    exact: bool
    """Its points do not depend on the answers. If false, `runs` is a lower limit."""


class Kind(Protocol):
    """The module or package `alphacut.methods.KIND`.

    It may also have `review(problem, options, dataset, runs) -> Dataset`, which is called when all
    analyses have ended, with the distinct `Runs` that they asked for. It may add reasons, never
    change numbers.
    """

    Options: type[Options]

    def check(self, problem: Problem, options: Any) -> None:
        """Raises `Refusal` if the analysis cannot take this problem. Runs nothing."""

    def estimate(self, problem: Problem, options: Any) -> RunCount: ...

    def run(self, problem: Problem, options: Any, evaluator: Evaluator, seeds: Seeds) -> xr.Dataset:
        """The results, laid out by `results.to_dataset`."""


def load_kind(name: str) -> Kind:
    return cast(Kind, import_module(f"alphacut.methods.kinds.{name}"))
