"""β of chosen limit states, with or without evidence: what reliability and design share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from pydantic import model_validator

from alphacut.common.errors import Refusal
from alphacut.methods.core import Context, Problem, RunCount
from alphacut.methods.core.observations import GivenOptions
from alphacut.methods.core.options import Names, Number
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.estimates import BetaEstimate
from alphacut.methods.estimators.fuzzy_beta import (
    BetaOptions,
    bound_beta,
    check_estimator,
    count_beta_runs,
)
from alphacut.methods.estimators.posterior import Posterior, PosteriorReliability
from alphacut.methods.search import SearchOptions, design_size
from alphacut.results import Interval
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

type Cuts = list[tuple[Interval, list[BetaEstimate]]]
"""For each box, the cut of β and the estimates behind its bounds."""


class TargetOptions(BetaOptions, GivenOptions):
    limit_states: Names | None = None
    target_beta: Number | dict[str, Number] | None = None

    @model_validator(mode="after")
    def _refuse_what_evidence_cannot_take(self) -> Self:
        if self.given and self.method not in ("auto", "importance"):
            raise Refusal("'given' needs method: auto or importance", "method")
        for key in sorted({"samples", "step"} & self.model_fields_set) if self.given else ():
            raise Refusal(f"'{key}' does not apply with 'given', which samples to target_cov", key)
        return self

    def responses(self, problem: Problem) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.limit_states or problem.limit_states))

    def target(self, state: str) -> float | None:
        targets = self.target_beta
        return targets.get(state) if isinstance(targets, dict) else targets

    def check_states(self, problem: Problem, kind: str) -> None:
        problem.require_limit_state(kind)
        problem.require_states(self.limit_states or (), "limit_states")
        if isinstance(targets := self.target_beta, dict):
            problem.require_states(targets, "target_beta")
            for name in (name for name in targets if name not in self.responses(problem)):
                cause = f"'{name}' has a target, but is not among this analysis's limit_states"
                raise Refusal(cause, "target_beta", name)
        if not problem.space.random:
            raise Refusal(
                f"a {kind} analysis needs a variable with a distribution; for fuzzy numbers "
                "alone, use kind: credibility or kind: equivalent_normal"
            )
        problem.require_bounded_cuts()
        check_estimator(problem, self)
        self.check_given(problem)


@dataclass(frozen=True)
class Reliability:
    """One limit state's β, whichever way it is estimated."""

    solve: Callable[[Floats], list[BetaEstimate]]
    bounds: Callable[[Sequence[Box], SearchOptions, int], Cuts]
    """As `bound_beta`."""

    @staticmethod
    def of(context: Context, state: str, options: TargetOptions) -> "Reliability":
        if not options.given:
            crisp = CrispReliability(context, context.problem.limit_states[state], options.settings)
            return Reliability(crisp.solve, partial(bound_beta, crisp))
        own = PosteriorReliability(posterior_of(context, options, state), state)
        return Reliability(own.solve, own.bounds)


def posterior_of(context: Context, options: TargetOptions, *states: str) -> Posterior:
    seen = options.observations
    context = context.about(*states, *(own.response for own in seen))
    return Posterior(context, seen, options.target_cov)


def count_bounding_runs(problem: Problem, options: TargetOptions) -> RunCount:
    """For one call of `Reliability.bounds`."""
    if not options.given:
        return count_beta_runs(problem, options)
    each = Posterior.usual_runs(problem.effort, 2 * len(options.given) + 1)
    count = design_size(problem.boxes, options, problem.effort / each)
    return RunCount(each // 10, exact=False, likely=each * count).within(options.max_runs)
