"""What the learner needs to know about an analysis."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from alphacut.common.status import RunStatus, Status
from alphacut.methods.core import Problem, Runs, Seeds
from alphacut.methods.core.options import Fraction, Word
from alphacut.methods.search import SearchOptions
from alphacut.methods.surrogate.domain import Domain
from alphacut.methods.surrogate.model import FITTED, HIGH, LOW, Surrogate, standard_scores
from alphacut.results import Doubt, Result, Results
from alphacut.uncertainty.arrays import Flags, Floats

POOR_FIT = Doubt(
    Status.UNCONVERGED,
    "the surrogate's error is above target_error; allow more runs, or use evaluation: direct",
)
_TARGET_ERRORS = {"auto": 0.1, "direct": 0.1, "surrogate": 0.05}
_OWN_WAY = ("method", "samples", "sampler", "search")
_SURPRISE = 4.0
"""In stds of the fit."""


class SurrogateOptions(SearchOptions):
    evaluation: Word[Literal["auto", "direct", "surrogate"]] = "auto"
    target_error: Fraction | None = None

    @model_validator(mode="after")
    def _refuse_idle_surrogate_settings(self) -> Self:
        condition = "evaluation: surrogate or auto"
        self.refuse_unless(self.evaluation != "direct", condition, "target_error")
        return self

    @property
    def tolerance(self) -> float:
        return self.target_error or _TARGET_ERRORS[self.evaluation]

    @property
    def names_its_way(self) -> bool:
        """Whether the user chose how the model is to be sampled or searched."""
        return not self.model_fields_set.isdisjoint(_OWN_WAY)

    @property
    def can_learn(self) -> bool:
        return self.evaluation != "direct"


@dataclass(frozen=True)
class Assessment:
    """How far a fit serves an analysis, and where a run could change the answer."""

    excess: float
    """The worst error over what `target_error` allows."""
    points: Floats
    scores: Floats
    """By point: how much a run there is wanted."""
    amend: Callable[[Result], Result]
    """Adds the fit's error and doubts to a row of the results that were assessed."""
    headline: str
    """The widest bounds so far, in a few words."""
    deciding: Sequence[Floats] = field(default_factory=list)
    """The combinations that reach a bound or could. Without any, the direct route searches."""
    leads: Floats | None = None
    """Combinations that the analysis should try, whatever its own search finds."""
    urgent: Floats | None = None
    """Points to run before any others."""
    pending: bool = False
    """Those must run, however small the error seems."""
    gaps_matter: bool = True
    """If false, the errors hold what runs without a value leave open."""
    beta_errors: Mapping[tuple[str, float], float] = field(default_factory=dict)
    """By limit state and α: the fit's greater error at the two bounds of β."""


class Goal(ABC):
    """An analysis, as the learner sees it."""

    final: dict[str, Any] = {}  # noqa: RUF012
    """Defaults of the analysis's options that differ on a surrogate."""

    def __init__(self, domain: Domain, options: SurrogateOptions) -> None:
        self.domain, self.problem, self.options = domain, domain.problem, options
        self.tolerance = options.tolerance
        self.responses = [r for r in options.responses(self.problem) if self.problem.needs_model(r)]

    @abstractmethod
    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        """`results` are the latest of the analysis itself, and empty before it has run."""

    def concerns(self, row: Result) -> bool:
        """Whether this result rests on the fit."""
        return row.output in self.responses

    def apart(self) -> Self:
        """A twin whose assessments leave no trace in this goal's."""
        return copy(self)

    def unanswered(self, results: Results) -> bool:
        """Whether the analysis stopped short on the fit, where it might not on the model."""
        return False

    def unsuspected(self, fit: Surrogate, points: Floats) -> Flags:
        """Where something that the fit does not know of would change the answer."""
        return np.ones(len(points), dtype=bool)

    def vagueness(self, fit: Surrogate, points: Floats) -> Floats:
        """The width of the fit's band, as a share of the least miss that would matter."""
        bands, sizes = fit.bands(self.responses, points), [*map(fit.size, self.responses)]
        mattering = self._mattering(bands[FITTED]) + self.tolerance * np.array(sizes)
        return np.nan_to_num((bands[HIGH] - bands[LOW]) / mattering, posinf=0).max(
            axis=1, initial=0
        )

    def surprised(self, fit: Surrogate, runs: Runs) -> bool:
        """Whether new runs fell so far from the fit that it has missed something which matters."""
        found = self.problem.read(runs, self.responses)
        values = np.where(found.collapsed, np.nan, found.values)
        bands = fit.bands(self.responses, runs.points)
        sizes = np.array([fit.size(response) for response in self.responses])
        far = np.abs(values - bands[FITTED]) > self._mattering(values) + self.tolerance * sizes / 5
        if (far & (np.abs(standard_scores(bands, values)) > _SURPRISE)).any():
            return True
        collapsed = runs.status == RunStatus.COLLAPSED
        if fit.collapse is None:
            return bool((collapsed & self.unsuspected(fit, runs.points)).any())
        depth = fit.collapse.band(runs.points, _SURPRISE)
        return bool(np.where(collapsed, depth[HIGH] + depth[-1], depth[-1] - depth[LOW]).min() < 0)

    def _mattering(self, values: Floats) -> Floats | float:
        """The least miss of these values that matters, beyond what `target_error` allows."""
        return 0.0


class LimitGoal(Goal):
    """For an analysis that asks only on which side of its limit states the inputs lie."""

    def unsuspected(self, fit: Surrogate, points: Floats) -> Flags:
        return (self.problem.respond(fit, self.responses, points).margins > 0).any(axis=1)

    def _mattering(self, values: Floats) -> Floats:
        return np.abs(values) / 2


def combination_of(problem: Problem, row: Result, end: int) -> Floats | None:
    """The one that reaches a bound, if the bound has a value."""
    point, labels = row.points[end], problem.space.labels
    known = not np.isnan(row.ends[end]) and all(label in point for label in labels)
    return np.array([point[label] for label in labels], dtype=float) if known else None
