"""Reliability with each symmetric triangle taken as a normal variable (Nguyen & Le 2019)."""

from dataclasses import replace
from math import isclose
from typing import Annotated, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from alphacut.common.errors import Refusal
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.kinds import RunCount
from alphacut.methods.core.options import Count, Positive, Word
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.refusals import require_limit_state, unfit
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.estimators.crisp import CrispReliability, as_values
from alphacut.methods.estimators.settings import Approximation
from alphacut.methods.kinds import reliability
from alphacut.methods.kinds.reliability import summaries
from alphacut.methods.kinds.reliability.bounds import bound_beta
from alphacut.methods.results import Interval, Result, to_dataset
from alphacut.methods.search import Archive, SearchOptions
from alphacut.uncertainty.fuzzy import Trapezoid, crisp
from alphacut.uncertainty.variables import Constant, FuzzyVariable, RandomVariable, Variable

RATIOS = {0.0: 0.640, 0.5: 0.476, 1.0: 0.288}
"""The normal's std over the triangle's spread, by the weight γ of the paper's Eq. 15."""


class Options(SearchOptions):
    method: Word[Literal["form", "fosm", "sorm", "mcs"]] = "form"
    approximation: Word[Approximation] = "breitung"
    target_cov: Annotated[Positive, Field(lt=1)] = 0.05
    samples: Count | None = None
    step: Annotated[Positive, Field(le=1)] | None = None

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        self.refuse_unless(self.method == "sorm", "method: sorm", "approximation")
        self.refuse_unless(self.method == "mcs", "method: mcs", "samples", "target_cov")
        self.refuse_unless(self.method != "mcs", "method: form, fosm or sorm", "step")
        if self.samples is not None and "target_cov" in self.model_fields_set:
            raise Refusal("give either 'samples' or 'target_cov', not both", "samples")
        return self

    @property
    def for_solver(self) -> reliability.Options:
        return reliability.Options(**self.model_dump(exclude_unset=True) | {"method": self.method})


def check(problem: Problem, options: Options) -> None:
    require_limit_state(problem, "equivalent_normal")
    equivalent = _equivalent(problem)
    if not equivalent.space.random:
        raise Refusal("kind: equivalent_normal needs a fuzzy or a random variable")
    reliability.check(equivalent, options.for_solver)


def estimate(problem: Problem, options: Options) -> RunCount:
    return reliability.estimate(_equivalent(problem), options.for_solver)


def run(problem: Problem, options: Options, evaluator: Evaluator, seeds: Seeds) -> xr.Dataset:
    problem, names = _equivalent(problem), list(problem.limit_states)
    share = None if options.max_runs is None else options.max_runs // len(names)

    def analyse(name: str) -> list[Result]:
        settings = options.for_solver.settings
        solver = CrispReliability(
            problem, evaluator, problem.limit_states[name], settings, seeds, share
        )
        archive = _solved(solver, problem, options)
        marginal, central = (archive.interval(level, 0, problem.space.labels) for level in (0, 1))
        intervals = {
            "ps_central": _survival(central),
            "ps_marginal": _survival(marginal),
            "beta_central": central,
            "beta_marginal": marginal,
        }
        return [Result(q, found, name, method=options.method) for q, found in intervals.items()]

    return to_dataset(problem, (row for rows in evaluator.map(analyse, names) for row in rows))


def _solved(solver: CrispReliability, problem: Problem, options: Options) -> Archive:
    boxes = [problem.space.box(alpha) for alpha in problem.alphas]
    if options.search != "auto" or options.method not in ("form", "fosm"):
        return bound_beta(solver, boxes, options)
    # A wider normal brings every point nearer to the origin of normal space, and leaves g there as
    # it was. So these two indices fall in size with each std, and two vertices bound them.
    archive = Archive(lambda combinations: as_values(solver.solve(combinations)), boxes, None)
    archive.evaluate(problem.space.core[None])
    archive.evaluate(np.array([boxes[0].upper, boxes[0].lower]))
    return archive


def _survival(beta: Interval) -> Interval:
    lower, upper = (replace(bound, value=-bound.value) for bound in (beta.upper, beta.lower))
    return summaries.probability(replace(beta, lower=lower, upper=upper))


def _equivalent(problem: Problem) -> Problem:
    """The three stds of a triangle become one fuzzy std: central at level 1, marginal at 0."""
    return replace(problem, variables=tuple(map(_as_random, problem.variables)), alphas=(0.0, 1.0))


def _as_random(variable: Variable) -> Variable:
    if isinstance(variable, Constant) or variable.kind == "random":
        return variable
    needs = "a symmetric triangle"
    if not isinstance(variable, FuzzyVariable):
        raise unfit(variable, "equivalent_normal", needs, "kind: reliability")
    number = variable.value
    if number.crisp:
        return variable
    if not isinstance(number, Trapezoid) or number.b != number.c:
        raise unfit(variable, "equivalent_normal", needs, "kind: credibility", "not a triangle")
    left, right = number.b - number.a, number.d - number.b
    if not isclose(left, right, rel_tol=1e-9, abs_tol=1e-15 * abs(number.b)):
        skewed = f"a skewed triangle ({left:.10g} below its peak, {right:.10g} above)"
        raise unfit(variable, "equivalent_normal", needs, "kind: credibility", skewed)
    most, central, least = (ratio * (left + right) / 2 for ratio in RATIOS.values())
    parameters = {"mean": crisp(number.b), "std": Trapezoid(least, central, central, most)}
    return RandomVariable(name=variable.name, family="normal", parameters=parameters)
