"""Reliability with each symmetric triangle taken as a normal variable (Nguyen & Le 2019)."""

from dataclasses import replace
from math import isclose
from typing import Literal, Self

from pydantic import model_validator

from alphacut.common.errors import Refusal
from alphacut.methods.core import Context, Problem, RunCount
from alphacut.methods.core.options import Word
from alphacut.methods.core.problem import unfit
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.fuzzy_beta import (
    BetaOptions,
    bound_beta,
    check_estimator,
    count_beta_runs,
    probability,
)
from alphacut.methods.surrogate import SurrogateOptions
from alphacut.methods.surrogate.tails import TailGoal
from alphacut.results import Interval, Result, Results
from alphacut.uncertainty.fuzzy import Trapezoid, crisp
from alphacut.uncertainty.variables import Constant, FuzzyVariable, RandomVariable, Variable

RATIOS = {0.0: 0.640, 0.5: 0.476, 1.0: 0.288}
"""The normal's std over the triangle's spread, by the weight γ of the paper's Eq. 15."""


class Options(BetaOptions, SurrogateOptions):
    method: Word[Literal["form", "fosm", "sorm", "mcs"]] = "form"

    @model_validator(mode="after")
    def _refuse_idle_settings(self) -> Self:
        self.refuse_unless(self.method == "mcs", "method: mcs", "samples", "target_cov")
        self.refuse_unless(self.method != "mcs", "method: form, fosm or sorm", "step")
        if self.evaluation == "surrogate" and self.method == "fosm":
            raise Refusal("method: fosm takes fewer runs than any surrogate", "evaluation")
        return self

    @property
    def can_learn(self) -> bool:
        return super().can_learn and self.method != "fosm"


def check(problem: Problem, options: Options) -> None:
    problem.require_limit_state("equivalent_normal")
    problem.require_crisp_correlation("equivalent_normal")
    check_estimator(_equivalent(problem), options)
    if not _equivalent(problem).space.random:
        raise Refusal("kind: equivalent_normal needs a fuzzy or a random variable")


def count_runs(problem: Problem, options: Options) -> RunCount:
    return count_beta_runs(_equivalent(problem), options)


def goal(problem: Problem, options: Options) -> TailGoal:
    return TailGoal(_equivalent(problem), options, lambda row: row.quantity == "beta_central")


def run(context: Context, options: Options) -> Results:
    problem, results = _equivalent(context.problem), Results()

    def cuts(own: Context, name: str) -> list[Interval]:
        reliability = CrispReliability(own, problem.limit_states[name], options.settings)
        # A wider normal brings every point nearer to the origin of normal space, and leaves g there
        # as it was. So these two indices fall in size with each std, and two vertices bound them.
        monotone = options.search == "auto" and options.method in ("form", "fosm")
        return [
            cut for cut, _ in bound_beta(reliability, problem.boxes, options, 2, monotone=monotone)
        ]

    names = list(problem.limit_states)
    for name, (marginal, central) in zip(
        names, replace(context, problem=problem).map(cuts, names), strict=True
    ):
        for quantity, interval in (("beta_central", central), ("beta_marginal", marginal)):
            results.add(quantity, interval, method=options.method, output=name)
    return results


def derive(problem: Problem, options: Options, results: Results) -> Results:
    return replace(results, rows=[*map(_survival, results), *results])


def _survival(beta: Result) -> Result:
    errors, points = beta.errors[::-1], beta.points[::-1]
    mirrored = replace(beta, lower=-beta.upper, upper=-beta.lower, errors=errors, points=points)
    return replace(probability(mirrored), quantity=beta.quantity.replace("beta", "ps"))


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
