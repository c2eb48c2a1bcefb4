"""What the learner needs to know about an analysis."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from alphacut.common.status import RunStatus, Status
from alphacut.methods.core import Problem, Runs, Seeds
from alphacut.methods.core.options import Fraction, Word
from alphacut.methods.search import SearchOptions
from alphacut.methods.surrogate.approach import margins_with, unreached
from alphacut.methods.surrogate.coverage import Shortfall, as_doubts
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
_SPANNED = 2.0
"""In stds of a variable."""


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

    @property
    def beyond_a_table(self) -> str:
        """The option, as written, that needs a model which can be run."""
        if self.evaluation == "direct":
            return "evaluation: direct"
        # FOSM learns nowhere else only because it needs fewer runs than learning does.
        method = getattr(self, "method", "")
        return "" if self.can_learn or method == "fosm" else f"method: {method}"

    def shares_surrogate(self, problem: Problem) -> bool:
        """If not, the kind's own `run` decides whether and what it learns."""
        return True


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

    def wanting(self, points: Floats, *, badly: bool) -> "Assessment":
        """With these runs before all others. If they are wanted `badly`, the target is not met."""
        urgent = points if self.urgent is None else np.vstack([points, self.urgent])
        return replace(self, urgent=urgent, excess=max(self.excess, 2.0 * badly))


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

    def assessed(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        """As `assess`. On a table, a result is in doubt if its inputs reach beyond the rows."""
        found = self.assess(fit, results, seeds)
        if (coverage := fit.coverage) is None:
            return found
        lacking = cache(partial(coverage.of_domain, self.domain))

        def of_row(row: Result) -> list[Shortfall]:
            needs = self.needs(row, results) if self.concerns(row) else None
            return lacking(*needs) if needs else []

        unseen = self.unreached(fit, seeds)

        def amend(row: Result) -> Result:
            row = found.amend(row).marked(*as_doubts(of_row(row)))
            return row.marked(*(unreached(s) for s in unseen if row.output in (s, "")))

        every = [shortfall for row in results for shortfall in of_row(row)]
        wanted = coverage.filling(self.domain, every, seeds.rng("filling"))
        return replace(found.wanting(wanted, badly=bool(every or unseen)), amend=amend)

    def unreached(self, fit: Surrogate, seeds: Seeds) -> list[str]:
        """The limit states that a table's rows would have to reach, and do not."""
        return []

    def needs(self, row: Result, results: Results) -> tuple[float, float] | None:
        """For this result, a table must span the inputs at this α, so many stds out."""
        return row.coords.get("alpha", self.domain.problem.alphas[0]), _SPANNED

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
        return bool(self.surprises(fit, runs).any())

    def surprises(self, fit: Surrogate, runs: Runs) -> Flags:
        found = self.problem.read(runs, self.responses)
        values = np.where(found.collapsed, np.nan, found.values)
        bands = fit.bands(self.responses, runs.points)
        sizes = np.array([fit.size(response) for response in self.responses])
        far = np.abs(values - bands[FITTED]) > self._mattering(values) + self.tolerance * sizes / 5
        missed = (far & (np.abs(standard_scores(bands, values)) > _SURPRISE)).any(axis=1)
        collapsed = runs.status == RunStatus.COLLAPSED
        if fit.collapse is None:
            return missed | (collapsed & self.unsuspected(fit, runs.points))
        depth = fit.collapse.band(runs.points, _SURPRISE)
        return missed | (np.where(collapsed, depth[HIGH] + depth[-1], depth[-1] - depth[LOW]) < 0)

    def _mattering(self, values: Floats) -> Floats | float:
        """The least miss of these values that matters, beyond what `target_error` allows."""
        return 0.0


class LimitGoal(Goal):
    """For an analysis that asks only on which side of its limit states the inputs lie."""

    def unsuspected(self, fit: Surrogate, points: Floats) -> Flags:
        return (self.problem.respond(fit, self.responses, points).margins > 0).any(axis=1)

    def unreached(self, fit: Surrogate, seeds: Seeds) -> list[str]:
        others = Domain(self.problem, _SPANNED).outskirts(16, seeds.rng("others"), walls=True)
        states = (own for own in self.responses if own in self.problem.limit_states)
        return [
            state
            for state in states
            if not any((margins_with(fit.problem, fit.runs, state, x) <= 0).any() for x in others)
        ]

    def _mattering(self, values: Floats) -> Floats:
        return np.abs(values) / 2


def combination_of(problem: Problem, row: Result, end: int) -> Floats | None:
    """The one that reaches a bound, if the bound has a value."""
    point, labels = row.points[end], problem.space.labels
    known = not np.isnan(row.ends[end]) and all(label in point for label in labels)
    return np.array([point[label] for label in labels], dtype=float) if known else None
