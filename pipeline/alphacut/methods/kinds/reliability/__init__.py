"""`kind: reliability`: bounds of the reliability index and of the failure probability."""

from dataclasses import replace
from functools import partial
from math import isnan, nan
from typing import Any

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.common.status import Status
from alphacut.methods.core import Context, Problem, RunCount
from alphacut.methods.core.observations import persisting
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.estimates import BetaEstimate
from alphacut.methods.estimators.fuzzy_beta import bound_beta, count_beta_runs
from alphacut.methods.estimators.posterior import METHOD, conflicts_in
from alphacut.methods.estimators.targets import Reliability, count_bounding_runs, posterior_of
from alphacut.methods.kinds.reliability.across import across, goal_across
from alphacut.methods.kinds.reliability.code_values import (
    NO_DESIGN_POINT,
    add_code_values,
    add_predictive,
    characteristic,
    with_predictive,
)
from alphacut.methods.kinds.reliability.derived import derive, review
from alphacut.methods.kinds.reliability.options import Options
from alphacut.methods.kinds.reliability.sensitivity_bounds import add_sensitivities
from alphacut.methods.kinds.reliability.tangent_plane import on_tangent_plane
from alphacut.methods.surrogate import Goal
from alphacut.methods.surrogate.joint import JointGoal, Part, renamed
from alphacut.methods.surrogate.updates import beta_goal
from alphacut.results import Doubt, Interval, Results
from alphacut.uncertainty.space import Box

__all__ = [
    "Options",
    "across",
    "check",
    "count_runs",
    "derive",
    "goal",
    "goal_across",
    "review",
    "run",
]


def check(problem: Problem, options: Options) -> None:
    options.check_states(problem, "reliability")
    for key, on in (
        ("sensitivities", options.sensitivities),
        ("linearization", options.linearization == "core"),
    ):
        if on:
            problem.require_smooth(f"'{key}'", key, fields=False)
    for variable in problem.space.random if options.linearization == "core" else ():
        for parent in (parent for parent in variable.parents if parent.kind == "fuzzy"):
            cause = f"a plane cannot tell {parent.name} from {variable.name}, which follows it"
            raise Refusal(f"{cause}; use linearization: each", "linearization")
    if options.linearization == "core" and problem.space.choices:
        name = problem.space.choices[0].name
        cause = f"a plane has no slope along the choice {name}; use linearization: each"
        raise Refusal(cause, "linearization")


def count_runs(problem: Problem, options: Options) -> RunCount:
    counts = [count_beta_runs(problem, options, at_core=options.linearization == "core")]
    counts += [count_bounding_runs(problem, options)] if options.given else []
    counts += [
        count_bounding_runs(own, options) for own in filter(None, [with_predictive(problem)])
    ]
    factored = any(characteristic(problem, options, state) for state in options.responses(problem))
    exact = all(count.exact for count in counts) and not (options.sensitivities or factored)
    runs, likely = sum(own.runs for own in counts), sum(own.expected for own in counts)
    return RunCount(runs, exact, likely).within(options.max_runs)


def goal(problem: Problem, options: Options) -> Goal:
    found = beta_goal(problem, options)
    if (own := with_predictive(problem)) is None:
        return found
    others = Part(found, lambda row: None if row.quantity == "beta_predictive" else row)
    predicted = beta_goal(own, options, prior=False)
    parts = [others, Part(predicted, renamed("beta_predictive", "beta"), leads=False)]
    return JointGoal(found.domain, options, parts)


def run(context: Context, options: Options) -> Results:
    problem, results = context.problem, Results()
    states = options.responses(problem)
    if options.given:
        results.attrs["persisting"] = persisting(problem, options.observations)
        (cuts,) = context.map(
            lambda own, _: posterior_of(own, options).bound_evidence(options),
            [None],
            most=context.budget.room / (len(states) + 1),
        )
        for alpha, cut in zip(problem.alphas, cuts, strict=True):
            results.add("evidence", cut, method=METHOD, alpha=alpha)
    found = context.map(lambda own, name: _analyse(own, name, options), states)
    # The search for the least evidence is the one that meets a conflict.
    conflicts = {row.alpha: conflicts_in(row) for row in results}
    rows = [
        row.marked(*conflicts.get(row.alpha, ()), when=row.quantity == "beta")
        for own in found
        for row in own
    ]
    target = {} if options.target_beta is None else {"target_beta": options.target_beta}
    return Results([*rows, *results], results.attrs | target)


def _analyse(context: Context, name: str, options: Options) -> Results:
    problem, results, alphas = context.problem, Results(), context.problem.alphas
    crisp = CrispReliability(context, problem.limit_states[name], options.settings)
    crisp = on_tangent_plane(crisp) if options.linearization == "core" else crisp
    pinched = {} if options.target(name) is None else _pinched_boxes(problem)
    bounds = Reliability.of(context, name, options).bounds if options.given else None
    cuts = (bounds or partial(bound_beta, crisp))(
        [*problem.boxes, *pinched.values()], options, len(alphas)
    )
    for alpha, found in zip(alphas, cuts, strict=False):
        _add_cut(results, "beta", *found, alpha=alpha)
    for variable, found in zip(pinched, cuts[len(alphas) :], strict=True):
        _add_cut(results, "beta_pinched", *found, variable=variable, alpha=alphas[0])
    if options.given:
        for alpha, found in zip(
            alphas, bound_beta(crisp, problem.boxes, options, len(alphas)), strict=True
        ):
            _add_cut(results, "beta_prior", *found, alpha=alpha)
    elif crisp.estimator.uses_form:
        for alpha, (cut, estimates) in zip(alphas, cuts, strict=False):
            _add_design_points(results, problem, alpha, cut, estimates)
    if options.sensitivities:
        add_sensitivities(results, crisp, options)
    add_code_values(results, crisp, name, options)
    on_plane = "form at the core" if options.linearization == "core" else ""
    results = results.amended(lambda row: replace(row, method=on_plane or row.method))
    add_predictive(results, context, name, options)
    return results.amended(lambda row: replace(row, coords={"output": name, **row.coords}))


def _add_cut(
    results: Results, quantity: str, cut: Interval, estimates: list[BetaEstimate], **place: Any
) -> None:
    lower, upper = (estimate.governing for estimate in estimates)
    if lower and upper and quantity == "beta":
        both = f"{lower} governs at the lower bound, and {upper} at the upper"
        cut = cut.marked(Doubt(Status.OK, f"{lower} governs" if lower == upper else both))
    method = ", ".join(sorted({estimate.method for estimate in estimates}))
    results.add(quantity, cut, method=method, **place)


def _pinched_boxes(problem: Problem) -> dict[str, Box]:
    """The widest box with one variable's parameters at their cores, for each fuzzy variable."""
    space, widest, boxes = problem.space, problem.boxes[0], {}
    core = space.core[: len(widest.lower)]
    for name in dict.fromkeys(name for name, _ in space.axes):
        own = [owner == name for owner, _ in space.axes[: len(core)]]
        choices = zip(space.chosen, widest.members, strict=True)
        members = [
            (int(choice.resting),) if choice.name == name else kept for choice, kept in choices
        ]
        boxes[name] = Box(
            np.where(own, core, widest.lower), np.where(own, core, widest.upper), members
        )
    return boxes


def _add_design_points(
    results: Results, problem: Problem, alpha: float, cut: Interval, estimates: list[BetaEstimate]
) -> None:
    """The two bounds are those of β, so the first may be the greater. A field gives its mean."""
    points = np.full((2, len(problem.variables)), nan)
    for end, (estimate, point) in enumerate(zip(estimates, cut.points, strict=True)):
        if estimate.design_point is not None:
            points[end] = problem.nataf.realize(np.array([*point.values()]), estimate.design_point)
    doubts = cut.marked(NO_DESIGN_POINT, when=cut.ok and np.isnan(points).any()).doubts
    for variable in problem.space.random:
        name, labels = variable.name, variable.labels
        first, second = points[:, problem.space.spans[name]].mean(axis=1).tolist()
        if labels and isinstance(labels[0], str):
            continue
        if labels:
            first, second = (x if isnan(x) else float(labels[int(x)]) for x in (first, second))
        interval = Interval(first, second, doubts=doubts)
        results.add(
            "design_point",
            interval,
            unit=problem.unit(name),
            method="form",
            variable=name,
            alpha=alpha,
        )
