"""What the refinement of a surrogate needs to know about an analysis."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, Self

from pydantic import model_validator

from alphacut.common.status import Status
from alphacut.methods.core import Runs, Seeds
from alphacut.methods.core.options import Fraction, Options, Word
from alphacut.methods.surrogate.domain import InputDomain
from alphacut.methods.surrogate.model import Surrogate
from alphacut.results import Doubt, Results
from alphacut.uncertainty.arrays import Floats

POOR_FIT = Doubt(
    Status.UNCONVERGED,
    "the surrogate's error is above target_error; raise max_runs, or use evaluation: direct",
)


class SurrogateOptions(Options):
    evaluation: Word[Literal["direct", "surrogate"]] = "direct"
    target_error: Fraction = 0.05

    @model_validator(mode="after")
    def _refuse_idle_surrogate_settings(self) -> Self:
        self.refuse_unless(self.on_surrogate, "evaluation: surrogate", "target_error")
        return self

    @property
    def on_surrogate(self) -> bool:
        return self.evaluation == "surrogate"


@dataclass(frozen=True)
class Acquisition:
    """Where a run could change the answer."""

    points: Floats
    scores: Floats
    """By point: how much."""
    error: float
    """What the fit expects of its worst result, in the terms of `target_error`."""


class LearningCriterion(Protocol):
    """The places that decide one set of results."""

    @property
    def runs_to_check(self) -> int:
        """How many held-out runs make a fair check."""

    def acquisition(self, surrogate: Surrogate, seeds: Seeds) -> Acquisition: ...

    def check(
        self, surrogate: Surrogate, model: Callable[[Floats], Runs], runs: int, seeds: Seeds
    ) -> tuple[Results, bool]:
        """Tries the surrogate on at most `runs` new runs.

        It gives the results with the errors that it found, and whether any misses the target.
        """


@dataclass(frozen=True)
class AccuracyGoal:
    """An analysis, as the refinement sees it."""

    options: SurrogateOptions
    domain: InputDomain
    criterion: Callable[[Results], LearningCriterion]
    draft: Options | None = None
    """Those of a quick analysis that shows where the bounds lie, if the first batches need one."""
