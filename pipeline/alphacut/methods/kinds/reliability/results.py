"""The results for one limit state."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import nan

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.estimators.crisp import USES_FORM, CrispReliability
from alphacut.methods.estimators.derivatives import QUANTITIES
from alphacut.methods.estimators.estimates import BetaEstimate
from alphacut.methods.kinds.reliability import summaries
from alphacut.methods.kinds.reliability.bounds import bound_beta
from alphacut.methods.kinds.reliability.options import ReliabilityOptions
from alphacut.methods.kinds.reliability.sensitivity_bounds import bound_sensitivities
from alphacut.methods.results import Bound, Interval, Result
from alphacut.methods.search import Archive
from alphacut.uncertainty.space import Box, ParameterSpace

_MISLED = (Status.UNCONVERGED, "it is FORM's, whose pf is off by more than a factor of 2 here")
_NO_STD = Interval().marked(Status.UNDEFINED, "an exponential variable's std is its mean")


def limit_state_results(solver: CrispReliability, options: ReliabilityOptions) -> Iterator[Result]:
    problem = solver.surface.problem
    space, alphas = problem.space, problem.alphas
    boxes = [space.box(alpha) for alpha in alphas]
    pinched = {} if options.target_beta is None else _pinched_boxes(space, boxes[0])
    archive = bound_beta(solver, [*boxes, *pinched.values()], options, levels=len(boxes))
    cuts = [archive.interval(index, 0, space.labels) for index in range(len(archive.boxes))]
    answers = [_bounding_answers(solver, archive, index) for index in range(len(archive.boxes))]

    for alpha, cut, pair in zip(alphas, cuts, answers, strict=False):
        quantities = {"beta": cut, "pf": summaries.probability(cut)}
        if options.target_beta is not None:
            quantities["target_met"] = summaries.target_met(cut, options.target_beta)
        for quantity, interval in quantities.items():
            yield Result(quantity, interval, alpha=alpha, method=_method_of(pair))
    for index, name in enumerate(pinched, start=len(alphas)):
        method = _method_of(answers[index])
        yield Result("beta_pinched", cuts[index], variable=name, alpha=alphas[0], method=method)
    centroid, entropy = summaries.centroid_and_entropy(alphas, cuts[: len(alphas)])
    method = _method_of([answer for pair in answers[: len(alphas)] for answer in pair])
    yield Result("beta_centroid", centroid, method=method)
    yield Result("beta_entropy", entropy, method=method)
    if solver.settings.method in USES_FORM:
        for alpha, cut, pair in zip(alphas, cuts, answers, strict=False):
            yield from _design_points(solver, alpha, cut, pair)
    if options.sensitivities:
        yield from _sensitivities(solver, options, archive)


def _pinched_boxes(space: ParameterSpace, widest: Box) -> dict[str, Box]:
    """The widest box with one variable's parameters at their cores, for each fuzzy variable."""
    core = space.core[: len(widest.lower)]
    boxes = {}
    for name in dict.fromkeys(name for name, _ in space.axes):
        own = [owner == name for owner, _ in space.axes[: len(core)]]
        members = [
            (int(choice.resting),) if choice.name == name else kept
            for choice, kept in zip(space.choices, widest.members, strict=True)
        ]
        lower, upper = np.where(own, core, widest.lower), np.where(own, core, widest.upper)
        boxes[name] = Box(lower, upper, members)
    return boxes


def _bounding_answers(solver: CrispReliability, archive: Archive, box: int) -> list[BetaEstimate]:
    rows = [archive.best(box, 0, side) for side in (0, 1)]
    missing = BetaEstimate(solver.settings.method)
    return [
        missing if row is None else solver.solve(archive.combinations[[row]])[0] for row in rows
    ]


def _method_of(answers: Sequence[BetaEstimate]) -> str:
    return ", ".join(sorted({answer.method for answer in answers}))


def _design_points(
    solver: CrispReliability, alpha: float, cut: Interval, answers: Sequence[BetaEstimate]
) -> Iterator[Result]:
    """The two bounds are those of β, so the first may be the greater value."""
    problem, realize = solver.surface.problem, solver.surface.nataf.realize
    points = np.full((2, len(problem.variables)), nan)
    for side, (answer, bound) in enumerate(zip(answers, (cut.lower, cut.upper), strict=True)):
        if answer.design_point is not None:
            points[side] = realize(np.array(list(bound.point.values())), answer.design_point)
    if cut.status == Status.OK and np.isnan(points).any():
        cut = cut.marked(Status.UNDEFINED, "FORM found no design point")
    for name in (variable.name for variable in problem.space.random):
        lower, upper = map(Bound, points[:, problem.columns[name]].tolist())
        interval, unit = replace(cut, lower=lower, upper=upper), problem.unit(name)
        yield Result("design_point", interval, variable=name, alpha=alpha, unit=unit, method="form")


def _sensitivities(
    solver: CrispReliability, options: ReliabilityOptions, betas: Archive
) -> Iterator[Result]:
    problem = solver.surface.problem
    boxes = betas.boxes[: len(problem.alphas)]
    archive = bound_sensitivities(solver, boxes, options, betas.combinations)
    for level, alpha in enumerate(problem.alphas):
        misled = _form_misleads(solver, betas, level)
        for column, (quantity, variable) in enumerate(product(QUANTITIES, problem.space.random)):
            interval = archive.interval(level, column, problem.space.labels)
            if quantity == "dpf_dstd" and variable.family == "exponential":
                interval = _NO_STD
            elif misled:
                interval = interval.marked(*_MISLED)
            unit = problem.unit(variable.name) if quantity != "direction_cosine" else None
            if unit:
                unit = f"1/{unit}" if unit.isalnum() else f"1/({unit})"
            yield Result(quantity, interval, None, variable.name, alpha, unit=unit, method="form")


def _form_misleads(solver: CrispReliability, betas: Archive, level: int) -> bool:
    """Whether a better method contradicts FORM at a bound of this level."""
    rows = [row for side in (0, 1) if (row := betas.best(level, 0, side)) is not None]
    if solver.settings.method in ("form", "fosm") or not rows:
        return False
    ends = betas.combinations[rows]
    pairs = zip(solver.solve(ends), solver.first_order(ends), strict=True)
    better, first = np.array([(a.low, b.low) for a, b in pairs if a.trusted]).reshape(-1, 2).T
    sides = np.where(better < 0, 1, -1)
    apart = np.abs(special.log_ndtr(sides * better) - special.log_ndtr(sides * first))
    return bool((apart > np.log(2)).any())
