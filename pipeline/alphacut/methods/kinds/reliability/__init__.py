"""`kind: reliability`: bounds of the reliability index and of the failure probability."""

from collections.abc import Iterator
from dataclasses import replace
from math import prod

import xarray as xr

from alphacut.common.errors import Refusal
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.kinds import RunCount
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.refusals import require_limit_state
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.settings import Settings
from alphacut.methods.kinds.reliability.on_surrogate import reliability_on_surrogate, tail_goal
from alphacut.methods.kinds.reliability.options import ReliabilityOptions as Options
from alphacut.methods.kinds.reliability.results import limit_state_results
from alphacut.methods.kinds.reliability.tangent_plane import tangent_plane
from alphacut.methods.results import Result, to_dataset
from alphacut.methods.search import design_size
from alphacut.methods.surrogate import check_budget, estimate_runs

__all__ = ["Options", "check", "estimate", "run"]


def check(problem: Problem, options: Options) -> None:
    require_limit_state(problem, "reliability")
    if not problem.space.random:
        raise Refusal(
            "a reliability analysis needs a variable with a distribution; for fuzzy numbers "
            "alone, use kind: credibility or kind: equivalent_normal"
        )
    problem.require_bounded_cuts()
    if options.linearization == "core" and problem.space.choices:
        raise Refusal(
            f"a plane has no slope along the choice {problem.space.choices[0].name}; "
            "use linearization: each",
            "linearization",
        )
    _least_combinations(problem, options)
    if options.on_surrogate:
        check_budget(tail_goal(run, problem, options, Seeds(0)), options)


def estimate(problem: Problem, options: Options) -> RunCount:
    if options.on_surrogate:
        return estimate_runs(tail_goal(run, problem, options, Seeds(0)), options)
    if not any(map(problem.needs_model, problem.limit_states)):
        return RunCount(0, exact=True)
    size, method = len(problem.space.random), options.settings.method
    each = {
        "fosm": 2 * size + 1,
        "mcs": options.samples or 1000,
        "subset": options.samples or 1000,
        "sorm": 4 * size + 2 + size * (size - 1),
        "importance": 4 * size + 2 + (options.samples or 500),
        "line": 4 * size + 2 + (options.samples or 32),
    }.get(method, 4 * size + 2)
    count = 1 if options.linearization == "core" else _least_combinations(problem, options)
    runs = min(each * count, options.max_runs or each * count)
    fixed = method == "mcs" and options.samples is not None and not options.sensitivities
    return RunCount(runs, exact=fixed and not problem.space.axes and options.max_runs is None)


def _least_combinations(problem: Problem, options: Options) -> int:
    boxes = [problem.space.box(alpha) for alpha in problem.alphas]
    if options.search != "auto":
        return design_size(boxes, options, cheap=problem.cheap)
    return prod(map(len, boxes[0].members)) * (3 if len(boxes[0].free) else 1)


def run(problem: Problem, options: Options, evaluator: Evaluator, seeds: Seeds) -> xr.Dataset:
    if options.on_surrogate:
        return reliability_on_surrogate(run, problem, options, evaluator, seeds)
    names = list(problem.limit_states)
    share = None if options.max_runs is None else options.max_runs // len(names)
    results_of = _frozen_results if options.linearization == "core" else limit_state_results

    def analyse(name: str) -> list[Result]:
        limit_state = problem.limit_states[name]
        solver = CrispReliability(problem, evaluator, limit_state, options.settings, seeds, share)
        return [replace(result, output=name) for result in results_of(solver, options)]

    dataset = to_dataset(problem, (r for part in evaluator.map(analyse, names) for r in part))
    if options.target_beta is not None:
        dataset.attrs["target_beta"] = options.target_beta
    return dataset


def _frozen_results(solver: CrispReliability, options: Options) -> Iterator[Result]:
    plane, marks = tangent_plane(solver)
    problem, evaluator = solver.surface.problem, solver.surface.evaluator
    on_plane = CrispReliability(
        problem, evaluator, plane, Settings(method="form"), solver.seeds, marks=marks
    )
    for result in limit_state_results(on_plane, options):
        yield replace(result, method="form at the core")
