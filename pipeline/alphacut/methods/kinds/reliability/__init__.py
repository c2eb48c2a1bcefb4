"""`kind: reliability`: bounds of the reliability index and of the failure probability."""

from dataclasses import replace
from math import isnan, nan
from typing import Any

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.common.status import Status
from alphacut.methods.core import Context, Problem, RunCount
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.estimates import BetaEstimate
from alphacut.methods.estimators.fuzzy_beta import bound_beta, check_estimator, count_beta_runs
from alphacut.methods.kinds.reliability.derived import derive, review
from alphacut.methods.kinds.reliability.options import Options
from alphacut.methods.kinds.reliability.sensitivity_bounds import add_sensitivities
from alphacut.methods.kinds.reliability.tangent_plane import on_tangent_plane
from alphacut.methods.surrogate.tails import TailGoal
from alphacut.results import Doubt, Interval, Results
from alphacut.uncertainty.space import Box

__all__ = ["Options", "check", "count_runs", "derive", "goal", "review", "run"]

_NO_DESIGN_POINT = Doubt(Status.UNDEFINED, "FORM found no design point")


def check(problem: Problem, options: Options) -> None:
    problem.require_limit_state("reliability")
    if not problem.space.random:
        raise Refusal(
            "a reliability analysis needs a variable with a distribution; for fuzzy numbers "
            "alone, use kind: credibility or kind: equivalent_normal"
        )
    problem.require_bounded_cuts()
    check_estimator(problem, options)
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
    count = count_beta_runs(problem, options, at_core=options.linearization == "core")
    return replace(count, exact=count.exact and not options.sensitivities)


def goal(problem: Problem, options: Options) -> TailGoal:
    return TailGoal(problem, options, lambda row: row.coords.get("alpha", problem.alphas[0]))


def run(context: Context, options: Options) -> Results:
    found = context.map(
        lambda own, name: _analyse(own, name, options), list(context.problem.limit_states)
    )
    target = {} if options.target_beta is None else {"target_beta": options.target_beta}
    return Results([row for results in found for row in results], target)


def _analyse(context: Context, name: str, options: Options) -> Results:
    problem, results, alphas = context.problem, Results(), context.problem.alphas
    crisp = CrispReliability(context, problem.limit_states[name], options.settings)
    crisp = on_tangent_plane(crisp) if options.linearization == "core" else crisp
    pinched = {} if options.target_beta is None else _pinched_boxes(problem)
    cuts = bound_beta(crisp, [*problem.boxes, *pinched.values()], options, len(alphas))
    places: list[dict[str, Any]] = [
        *({"alpha": a} for a in alphas),
        *({"variable": v, "alpha": alphas[0]} for v in pinched),
    ]
    for place, (cut, estimates) in zip(places, cuts, strict=True):
        method = ", ".join(sorted({estimate.method for estimate in estimates}))
        results.add("beta_pinched" if "variable" in place else "beta", cut, method=method, **place)
    for alpha, (cut, estimates) in zip(
        alphas if crisp.estimator.uses_form else (), cuts, strict=False
    ):
        _add_design_points(results, problem, alpha, cut, estimates)
    if options.sensitivities:
        add_sensitivities(results, crisp, options)
    on_plane = "form at the core" if options.linearization == "core" else ""
    return results.amended(
        lambda row: replace(
            row, coords={"output": name, **row.coords}, method=on_plane or row.method
        )
    )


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
    doubts = cut.marked(_NO_DESIGN_POINT, when=cut.ok and np.isnan(points).any()).doubts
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
