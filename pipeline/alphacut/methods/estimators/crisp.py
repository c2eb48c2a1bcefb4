"""Solves crisp reliability problems, a batch of combinations at a time."""

from dataclasses import replace
from math import inf

import numpy as np

from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.problem import LimitState, Problem
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.estimators.adaptive_importance import adaptive_sampling
from alphacut.methods.estimators.auto import automatic
from alphacut.methods.estimators.estimates import BetaEstimate, Mark
from alphacut.methods.estimators.form import DesignPoints, find_design_points
from alphacut.methods.estimators.fosm import MeanValueLimitState, mean_value_indices
from alphacut.methods.estimators.importance import importance_sampling
from alphacut.methods.estimators.limit_state import CrispProblem, OutOfRuns, StandardLimitState
from alphacut.methods.estimators.line_sampling import line_sampling
from alphacut.methods.estimators.monte_carlo import monte_carlo
from alphacut.methods.estimators.settings import Settings
from alphacut.methods.estimators.sorm import second_order
from alphacut.methods.estimators.subset import subset_simulation
from alphacut.methods.search import Values
from alphacut.methods.search.archive import CAPPED
from alphacut.uncertainty.arrays import Floats

USES_FORM = ("auto", "form", "sorm", "importance", "line")
SAMPLES = ("auto", "mcs", "importance", "line", "subset")


class CrispReliability:
    """For one limit state. It remembers its answers, and all of them share their random numbers."""

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        limit_state: LimitState,
        settings: Settings,
        seeds: Seeds,
        max_runs: int | None = None,
        *,
        marks: tuple[Mark, ...] = (),
    ) -> None:
        """`marks` are doubts about the limit state itself, which pass to every answer."""
        kind = MeanValueLimitState if settings.method == "fosm" else StandardLimitState
        self.surface = kind(problem, evaluator, limit_state, max_runs)
        self.settings, self.seeds, self.marks = settings, seeds, marks
        self.allowance = inf
        """The most runs that sampling may spend on one combination."""
        self.leads = np.empty((0, self.surface.dimensions))
        """The directions of the design points so far, in which FORM looks for further ones."""
        self._answers: dict[bytes, BetaEstimate] = {}
        self._designs: dict[bytes, tuple[DesignPoints, int, BetaEstimate]] = {}

    def solve(self, combinations: Floats) -> list[BetaEstimate]:
        """An answer for each row. One that the budget did not reach has no value, and a mark."""
        keys = _keys(combinations)
        if new := {key: row for row, key in enumerate(keys) if key not in self._answers}:
            found = self._solve(combinations[list(new.values())])
            found = [answer.marked(*self.marks) for answer in found] if self.marks else found
            self._answers.update(zip(new, found, strict=True))
        return [self._answers[key] for key in keys]

    def first_order(self, combinations: Floats) -> list[BetaEstimate]:
        """FORM's answers, whatever the method."""
        keys = _keys(combinations)
        if new := {key: row for row, key in enumerate(keys) if key not in self._designs}:
            rows = list(new.values())
            found = find_design_points(
                self.surface, combinations[rows], self.settings.step, self.leads
            )
            self.leads = found.leads(self.leads)
            for row, (key, answer) in enumerate(zip(new, found.answers(), strict=True)):
                self._designs[key] = found, row, answer
        return [self._designs[key][2] for key in keys]

    def _solve(self, combinations: Floats) -> list[BetaEstimate]:
        method = self.settings.method
        if isinstance(self.surface, MeanValueLimitState):
            try:
                return mean_value_indices(self.surface, combinations, self.settings.step)
            except OutOfRuns:
                return [BetaEstimate(method, marks=(CAPPED,))] * len(combinations)
        first = self.first_order(combinations) if method in USES_FORM else []
        if method == "form":
            return first
        if method == "sorm":
            try:
                return second_order(
                    self.surface, combinations, self.design_points(combinations), self.settings
                )
            except OutOfRuns:
                return [answer.marked(CAPPED) for answer in first]
        return self.surface.map(self._sample, list(combinations), self.allowance)

    def design_points(self, combinations: Floats) -> DesignPoints:
        self.first_order(combinations)
        held = (self._designs[key] for key in _keys(combinations))
        return DesignPoints.joined([found[row : row + 1] for found, row, _ in held])

    def _sample(self, surface: StandardLimitState, combination: Floats) -> BetaEstimate:
        case, settings = CrispProblem(surface, combination), self.settings
        rng = self.seeds.rng("reliability")
        if settings.method not in USES_FORM:
            try:
                simulate = monte_carlo if settings.method == "mcs" else subset_simulation
                return simulate(case, rng, settings)
            except OutOfRuns:
                return BetaEstimate(settings.method, marks=(CAPPED,))
        found, (first,) = (
            self.design_points(combination[None]),
            self.first_order(combination[None]),
        )
        try:
            if settings.method == "auto":
                answer = automatic(case, found, rng, settings)
            elif not first.trusted and settings.method == "importance" and not settings.samples:
                no_leads = np.empty((0, case.dimensions))
                answer = adaptive_sampling(case, None, no_leads, rng, settings.target_cov)
            elif np.isnan(first.low):
                return replace(first, method=settings.method)
            else:
                sample = line_sampling if settings.method == "line" else importance_sampling
                answer = sample(case, found, rng, settings)
                answer = answer if first.trusted else answer.marked(*first.marks)
        except OutOfRuns:
            return first.marked(CAPPED)
        if CAPPED in answer.marks and first.trusted and not np.isfinite(answer.high - answer.low):
            return first.marked(CAPPED)
        return replace(answer, design_point=first.design_point if first.trusted else None)


def _keys(combinations: Floats) -> list[bytes]:
    return [combination.tobytes() for combination in combinations + 0.0]


def as_values(answers: list[BetaEstimate]) -> Values:
    """β as the one quantity of a box search."""
    low, high, error = np.array([(a.low, a.high, a.error) for a in answers]).T[:, :, None] + 0.0
    marks = dict.fromkeys(mark for answer in answers for mark in answer.marks)
    flags = {mark: np.array([[mark in a.marks] for a in answers]) for mark in marks}
    return Values(low, high, flags, (error, error))
