"""The cuts of β: crisp reliability as the inner problem of `bound`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from alphacut.common.errors import Refusal
from alphacut.common.status import Status
from alphacut.methods.core import OutOfRuns, Problem, RunCount, Scaled
from alphacut.methods.core.counts import NO_FAILURE
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.core.options import Count, Fraction, Positive, Word
from alphacut.methods.estimators.crisp import ESTIMATORS, CrispReliability
from alphacut.methods.estimators.estimates import (
    IMPRECISE,
    PREDICTOR_SAMPLES,
    Approximation,
    BetaEstimate,
    LocalPredictor,
    Method,
    Settings,
    change_of_beta,
)
from alphacut.methods.estimators.form import MAX_MODES, share_of_others, usual_runs
from alphacut.methods.estimators.limit_state import StandardLimitState
from alphacut.methods.moments import require_std
from alphacut.methods.search import Inner, SearchOptions, Values, bound, design_size
from alphacut.methods.search.designs import core_of
from alphacut.results import LOWER, UPPER, Doubt, Interval
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

_EXACT_GAIN, _SAMPLED_GAIN = Scaled(1e-4, 1e-8), Scaled(0.01, 2e-3)
"""The least gain in β that is worth a solve, without sampling and with it."""
_EXACT_STEP, _SAMPLED_STEP = Scaled(0.1, 1e-4), Scaled(0.2, 0.1)
_ROUGH_COV, _SAME_BETA = 0.2, 1e-3
_PLANES_EFFORT = 100
"""Their joint probability takes as long as thousands of values of a formula."""
_MOST_PREDICTED = 1e3
_MAX_SAMPLES = 10**11
_OPEN_ABOVE = Doubt(
    Status.OK, "no sample failed in part of the box, so pf may be 0 there and β has no upper bound"
)


class BetaOptions(SearchOptions):
    method: Word[Method] = "auto"
    target_cov: Fraction = 0.05
    samples: Annotated[Count, Field(le=_MAX_SAMPLES)] | None = None
    step: Annotated[Positive, Field(le=1)] | None = None
    approximation: Word[Approximation] = "breitung"

    @model_validator(mode="after")
    def _refuse_idle_estimator_settings(self) -> Self:
        self.refuse_unless(self.method == "sorm", "method: sorm", "approximation")
        if self.samples is not None and "target_cov" in self.model_fields_set:
            raise Refusal("give either 'samples' or 'target_cov', not both", "samples")
        return self

    @property
    def settings(self) -> Settings:
        return Settings(**self.model_dump(include=set(Settings.__annotations__)))


def check_estimator(problem: Problem, options: BetaOptions) -> None:
    """Between its steps a discrete variable is flat, so such a method would take it as constant."""
    if options.method in ("fosm", "form", "sorm"):
        problem.require_smooth(f"method: {options.method}", "method")
    if options.method == "fosm":
        for variable in problem.space.random:
            require_std(variable, problem.alphas[0], "method: fosm")


def count_beta_runs(problem: Problem, options: BetaOptions, *, at_core: bool = False) -> RunCount:
    estimator, dimensions = ESTIMATORS[options.settings.method], problem.space.dimensions
    each = estimator.least_runs(dimensions, options.samples)
    count = design_size(problem.boxes, options, problem.effort / each)
    searched = sampled = count
    if options.search == "auto":  # Sampling may be needed only at the core and the bounds.
        widest, bounds = problem.boxes[0], 2 * len(problem.boxes)
        count = widest.label_sets * (3 if len(widest.free) else 1)
        sampled = max(count, (bounds + 2) * bool(len(widest.free)))
        searched = 2 * sampled - 1
    first_order = usual_runs(dimensions) * estimator.uses_form
    beyond = estimator.differences(dimensions) + estimator.likely_samples(options.settings)
    likely = first_order + beyond if at_core else first_order * searched + beyond * sampled
    runs = each * (1 if at_core else count)
    fixed = (
        options.method == "mcs" and options.samples and not (problem.space.axes or options.max_runs)
    )
    return RunCount(runs, bool(fixed), likely).within(options.max_runs)


def bound_beta(
    crisp: CrispReliability,
    boxes: Sequence[Box],
    options: SearchOptions,
    levels: int,
    *,
    monotone: bool = False,
) -> list[tuple[Interval, list[BetaEstimate]]]:
    """For each box, the cut of β and the estimates behind its bounds. The first `levels` nest.

    If β is known to be `monotone`, the two vertices on the diagonal of each box bound it.
    """
    context, core = crisp.g.context, core_of(boxes[levels - 1])[:1]
    if len(boxes[0].free) or boxes[0].label_sets > 1:
        # Under a budget, the first combinations must leave something for the bounds.
        crisp.allowance = context.budget.room / (2 * len(boxes) + 2)
    inner, estimator = _inner(crisp, first_order=False), crisp.estimator
    if estimator.first_samples or crisp.settings.method == "sorm":
        spent = context.budget.spent
        crisp.solve(core)
        inner = replace(inner, cost=max(inner.cost, context.budget.spent - spent))
    if options.search == "auto" and estimator.uses_form:
        alike = partial(_ranked_alike, crisp, boxes[0])
        if (planes := _planes_guide(crisp, core)) is not None:
            inner = replace(
                inner, guide=planes, follows_guide=lambda _: not estimator.first_samples
            )
        elif crisp.settings.method == "form" or crisp.first_order(core)[0].ok:
            inner = replace(inner, guide=_inner(crisp, first_order=True), follows_guide=alike)
        elif estimator.first_samples and context.effort > FRUGAL and not crisp.settings.samples:
            rough = replace(_inner(_rough(crisp), first_order=False), cost=inner.cost)
            inner = replace(inner, guide=rough, follows_guide=lambda _: False)
    known = np.array([wall for box in boxes[::-1] for wall in (box.lower, box.upper)])
    envelope = bound(
        inner,
        boxes,
        None if monotone else options,
        context,
        probed=levels,
        known=known if monotone else None,
    )
    found = []
    for level, (box, cut) in enumerate(zip(boxes, envelope.cuts(), strict=True)):
        estimates = crisp.solve(envelope.combinations[level, 0])
        if len(box.free) and options.adaptive and not all(estimate.flat for estimate in estimates):
            cut = cut.with_more_error(inner.tolerance, inner.tolerance)
        found.append((_with_open_ends(crisp, cut, estimates), estimates))
    return found


def _planes_guide(crisp: CrispReliability, core: Floats) -> Inner | None:
    planes, context = crisp.as_planes(), crisp.g.context
    try:
        if planes is None or not planes(core)[0].ok:
            return None
    except OutOfRuns:
        return None
    return Inner(
        lambda combinations: Values.of_intervals(planes(combinations)),
        context.problem.space.labels,
        cost=max(usual_runs(crisp.g.dimensions), int(context.effort / _PLANES_EFFORT)),
        fixed_cost=False,
        gain=0,
        tolerance=_SAME_BETA,
        step=_SAMPLED_STEP.thorough,
    )


def _rough(crisp: CrispReliability) -> CrispReliability:
    """Where FORM cannot lead the search of a formula, the same estimator does with few samples."""
    context, settings = crisp.g.context, crisp.settings
    frugal = replace(context, problem=replace(context.problem, effort=FRUGAL))
    coarse = replace(settings, target_cov=max(settings.target_cov, _ROUGH_COV))
    rough = CrispReliability(frugal, crisp.g.formula, coarse)
    rough.allowance = crisp.allowance
    return rough


def _with_open_ends(
    crisp: CrispReliability, cut: Interval, estimates: Sequence[BetaEstimate]
) -> Interval:
    """A combination without failures leaves only the upper bound of β open, unless all are so."""
    if np.isfinite(estimates[LOWER].upper) and np.isfinite(estimates[UPPER].lower):
        return replace(cut, doubts=tuple(_OPEN_ABOVE if d == NO_FAILURE else d for d in cut.doubts))
    # More samples could resolve pf, unless every variable is bounded and it may really be 0.
    random = crisp.g.context.problem.space.random
    bounded = all(variable.bounded for variable in random)
    return cut.marked(IMPRECISE, when=cut.ok and not (bounded or crisp.settings.samples))


def _ranked_alike(crisp: CrispReliability, widest: Box, combinations: Floats) -> bool:
    """Where the limit state is flat, searching on with a costly model's samples gains nothing.

    A variable that plays no part at a design point may belong to a mode that FORM has not seen.
    """

    if crisp.settings.method == "form":
        solved, first = crisp.solve(combinations), crisp.first_order(combinations)
        # A mode that plays no part changes nothing, but a parallel system has no design point.
        same = all(abs(a.lower - b.lower) < _SAME_BETA for a, b in zip(solved, first, strict=True))
        return (same or not crisp.is_system) and not crisp.design_points(combinations).others.any()

    def plain(points: Floats) -> bool:
        return all(e.flat and not e.doubts and np.all(e.design_point) for e in crisp.solve(points))

    # Two opposite corners show a curvature that grows along an axis that FORM does not feel.
    corners = core_of(widest)[[0, 0]]
    corners[:, : len(widest.lower)] = widest.lower, widest.upper
    return crisp.g.context.effort == FRUGAL and plain(combinations) and plain(corners)


def _inner(crisp: CrispReliability, *, first_order: bool) -> Inner:
    """As a guide, FORM counts all its design points, since the estimator that it leads will too."""
    estimates_at, g = crisp.first_order if first_order else crisp.solve, crisp.g
    sampled, effort = crisp.estimator.first_samples and not first_order, g.context.effort

    def combined(modes: Floats) -> Floats:
        """The mode nearest to the origin decides."""
        beta = np.where(
            np.fmax.reduce(modes, axis=1) > 0,
            *(f.reduce(modes, axis=1) for f in (np.fmin, np.fmax)),
        )
        return beta - np.sign(beta) * change_of_beta(beta, share_of_others(modes) * first_order)

    def solve(combinations: Floats) -> Values:
        found = Values.of_intervals(estimates_at(combinations))
        if not first_order:
            return found
        ends = combined(crisp.design_points(combinations).beta)[:, None]
        return Values.of(ends, found.doubts, found.errors)

    def predict(anchors: Floats, trials: Floats) -> Floats:
        modes = np.full((len(trials), MAX_MODES), np.nan)
        firsts = np.flatnonzero(np.append(True, (anchors[1:] != anchors[:-1]).any(axis=1)))
        groups = zip(
            estimates_at(anchors[firsts]), np.split(np.arange(len(trials)), firsts[1:]), strict=True
        )
        for rows, found in _predicted(
            g, [(e.predictor, r) for e, r in groups if e.predictor], trials
        ):
            modes[rows, : found.shape[1]] = found.clip(-_MOST_PREDICTED, _MOST_PREDICTED)
        several = np.isfinite(modes[:, 1:2])
        return np.column_stack([combined(modes), np.where(several, modes, np.nan)])[:, None]

    gain, step = (_SAMPLED_GAIN, _SAMPLED_STEP) if sampled else (_EXACT_GAIN, _EXACT_STEP)
    return Inner(
        solve,
        g.context.problem.space.labels,
        cost=usual_runs(g.dimensions),
        fixed_cost=False,
        gain=0,
        tolerance=gain.at(effort),
        step=step.at(effort),
        predict=predict,
        predict_cost=PREDICTOR_SAMPLES.count(effort) if sampled else 1,
    )


def _predicted(
    g: StandardLimitState, tasks: Sequence[tuple[LocalPredictor, np.ndarray]], trials: Floats
) -> Iterator[tuple[np.ndarray, Floats]]:
    """What each predictor reads at its rows of the trials. Costly runs are asked for at once."""
    if g.context.effort > FRUGAL or not tasks:  # There may be thousands of points for each trial.
        for own, rows in tasks:
            for part in np.array_split(rows, 1 + len(rows) * len(own.points) // g.batch_size):
                yield part, own.read(g(trials[part, None], own.points))
        return
    combinations = np.vstack([trials[rows].repeat(len(own.points), axis=0) for own, rows in tasks])
    values = g(
        combinations, np.vstack([np.tile(own.points, (len(rows), 1)) for own, rows in tasks])
    )
    for own, rows in tasks:
        taken, values = np.split(values, [len(rows) * len(own.points)])
        yield rows, own.read(taken.reshape(len(rows), -1))


def probability[T: Interval](beta: T) -> T:
    """pf = Φ(-β). Its error is that of β, taken towards the side on which pf changes more."""
    ends, errors = np.array(beta.ends[::-1]), np.array(beta.errors[::-1])
    change = special.ndtr(errors - np.abs(ends)) - special.ndtr(-np.abs(ends))
    (lower, upper), (below, above) = special.ndtr(-ends).tolist(), change.tolist()
    return replace(beta, lower=lower, upper=upper, errors=(below, above), points=beta.points[::-1])
