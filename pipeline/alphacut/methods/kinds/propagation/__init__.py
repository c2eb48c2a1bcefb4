"""All variables at once: the fuzzy range, mean, std, cdf and pdf of each response."""

from collections.abc import Sequence
from math import inf
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from alphacut.common.errors import Refusal
from alphacut.common.status import Status
from alphacut.methods.core import Context, Problem, RunCount, normal_points
from alphacut.methods.core.cache import distinct
from alphacut.methods.core.effort import FRUGAL, THOROUGH
from alphacut.methods.core.observations import GivenOptions, persisting
from alphacut.methods.core.options import MAX_SAMPLES, Count, OutputOptions, Places, Word
from alphacut.methods.core.sampling import Sampler
from alphacut.methods.estimators.posterior import METHOD, Posterior
from alphacut.methods.evidence import Evidence, contradictions, too_narrow
from alphacut.methods.kinds.propagation.blocks import as_blocks
from alphacut.methods.kinds.propagation.explore import Curves, explore, rings_of
from alphacut.methods.kinds.propagation.goal import goal
from alphacut.methods.kinds.propagation.guided_search import GuidedSearch, scattered_runs
from alphacut.methods.kinds.propagation.samples import MANY_OUTPUTS, model_source
from alphacut.methods.kinds.propagation.statistics import (
    CURVES,
    FLAT,
    MEAN,
    RANGE,
    STD,
    curve_columns,
)
from alphacut.methods.kinds.propagation.updated import posterior_curves
from alphacut.methods.search import SearchOptions, design_size
from alphacut.methods.search.designs import fixed_design
from alphacut.methods.sizes import require_few_results
from alphacut.methods.surrogate import SurrogateOptions
from alphacut.results import CAPPED, COLLAPSE, Doubt, Interval, Results
from alphacut.uncertainty.arrays import Floats

__all__ = [
    "COLLAPSE",
    "FLAT",
    "MEAN",
    "STD",
    "Doubt",
    "Options",
    "Status",
    "check",
    "count_runs",
    "curve_columns",
    "goal",
    "review",
    "run",
]

_PILOT_SAMPLES = 2048
"""These are enough to tell where the bounds lie."""


class Options(SurrogateOptions, GivenOptions, OutputOptions):
    samples: Count = 500
    sampler: Word[Sampler] = "halton"
    principle: Word[Literal["alpha_level", "extension"]] = "alpha_level"
    at: Places = 101

    @property
    def takes_combinations(self) -> bool:
        return self.principle == "extension" or super().takes_combinations

    @property
    def names_its_way(self) -> bool:
        # With evidence, each sample takes many runs, so their count is no reason not to learn.
        named = "search" in self.model_fields_set if self.given else super().names_its_way
        return named or self.principle == "extension"

    @property
    def design(self) -> SearchOptions:
        extension = self.principle == "extension"
        return SearchOptions(search="halton", combinations=self.combinations) if extension else self

    @model_validator(mode="after")
    def _refuse_what_cannot_work(self) -> Self:
        self.refuse_unless(self.principle == "alpha_level", "principle: alpha_level", "search")
        if self.given and "sampler" in self.model_fields_set:
            raise Refusal("'sampler' does not apply with 'given'", "sampler")
        if not 2 <= self.samples <= MAX_SAMPLES:
            raise Refusal(f"expected 2 to {MAX_SAMPLES:,} samples, not {self.samples:,}", "samples")
        return self


def check(problem: Problem, options: Options) -> None:
    problem.require_bounded_cuts()
    if not options.responses(problem) and problem.outputs_known:
        raise Refusal("there is nothing to propagate: give a model or a limit state")
    places = options.at if isinstance(options.at, int) else len(options.at)
    outputs = len(options.responses(problem))
    require_few_results(problem, outputs, CURVES + 2 * places, "places under at")
    problem.nataf.check(problem.alphas[0])
    options.check_given(problem)


def count_runs(problem: Problem, options: Options) -> RunCount:
    samples, widest, design = _samples(problem, options), problem.boxes[0], options.design
    combinations = design_size(problem.boxes, design, FRUGAL / samples)
    if options.given:
        each = samples + Posterior.usual_runs(problem.effort, len(options.given))
        return RunCount(samples, False, each * combinations).within(options.max_runs)
    if (known := _extension(problem, options)) is not None:
        combinations = len(known)
    runs = options.budget.affordable(combinations, samples) * samples
    if _guided(problem, options):
        runs = samples + scattered_runs(samples, len(problem.variables))
    elif design.adaptive:
        runs = max(samples, min(runs, _PILOT_SAMPLES * combinations))
    return RunCount(
        runs if runs <= options.budget.room else samples,
        not design.adaptive or not len(widest.free),
    )


def run(context: Context, options: Options) -> Results:
    problem, outputs, samples = (
        context.problem,
        options.responses(context.problem),
        _samples(context.problem, options),
    )
    results, evidence = Results(), list[Interval]()
    if options.given:
        posterior = Posterior(context, options.observations)
        evidence = posterior.bound_evidence(options.design)
        known = _extension(problem, options)
        curves = posterior_curves(posterior, outputs, samples, options.design, options.at, known)
        results.attrs["persisting"] = persisting(problem, options.observations)
    else:
        curves = _prior_curves(context, options, outputs, samples)
    curves.envelope.mark(CAPPED, bool(problem.space.random) and samples < options.samples)

    for level, cut in enumerate(evidence):
        for doubt in cut.doubts:
            curves.envelope.mark(doubt, True, level)

    method = options.search if options.principle == "alpha_level" else "extension"
    results = results.with_blocks(as_blocks(problem, outputs, curves, method))
    for alpha, cut in zip(problem.alphas, evidence, strict=False):
        results.add("evidence", cut, method=METHOD, alpha=alpha)
    return results


def review(problem: Problem, options: Options, results: Results, evidence: Evidence) -> Results:
    """Without random variables, every run of the study in a box must lie within its range."""
    runs = evidence.along(problem, [name for name, _ in problem.space.axes], problem.resting_point)
    if runs is None or problem.space.random or not results.blocks:
        return results
    narrow = contradictions(results.blocks[RANGE], problem, problem.space, runs)
    doubt = too_narrow(options.design, "a run of another analysis")
    blocks = [
        block.marked(doubt, narrow[..., None] if block.curved else narrow)
        for block in results.blocks
    ]
    return results.with_blocks(blocks)


def _prior_curves(
    context: Context, options: Options, outputs: Sequence[str], samples: int
) -> Curves:
    problem, design = context.problem, options.design
    normals = normal_points(options.sampler, samples, problem.space.dimensions, context.seeds)
    model = model_source(context, outputs, normals)
    if _guided(problem, options):
        return GuidedSearch(model, outputs, normals, options.at).explore()
    plenty = context.effort > FRUGAL and context.budget.limit == inf
    slow = plenty and context.effort < THOROUGH and len(outputs) > MANY_OUTPUTS
    if slow and _searched(problem, options) and samples <= 2 * _PILOT_SAMPLES:
        # A learnt model predicts each output apart, so a quicker fit of it leads the search.
        curves = GuidedSearch(model.remembering(), outputs, normals, options.at).unless_rough()
        if curves is not None:
            return curves
    if not (plenty and samples > 2 * _PILOT_SAMPLES and design.adaptive):
        return explore(model, design, options.at, len(outputs), _extension(problem, options))
    first = model_source(context, outputs, normals[:_PILOT_SAMPLES])
    if len(outputs) > MANY_OUTPUTS and design.search == "auto":
        rings = rings_of(first, len(outputs), context.effort, design.leads)
        return Curves.on_rings(model, rings, options.at)
    pilot = explore(first, design, options.at, len(outputs))
    curves = Curves.over(model, found := pilot.envelope.extremes(), options.at)
    curves.add(found)
    curves.envelope.doubts |= pilot.envelope.doubts
    return curves


def _samples(problem: Problem, options: Options) -> int:
    return options.budget.affordable(options.samples) if problem.space.random else 1


def _guided(problem: Problem, options: Options) -> bool:
    return problem.effort == FRUGAL and _searched(problem, options)


def _searched(problem: Problem, options: Options) -> bool:
    searched = options.design.search == "auto" and len(problem.boxes[0].free) > 0
    return searched and _samples(problem, options) > 1


def _extension(problem: Problem, options: Options) -> Floats | None:
    """The combinations of `principle: extension`, the narrowest box's first.

    Points spread over the support alone would seldom have a high membership: with 26 parameters,
    one in 67 million reaches 0.5. So each level's box gets its own, and its vertices if few.
    """
    if options.principle != "extension":
        return None
    designs, widest = [options.design], problem.boxes[0]
    if 2 ** len(widest.free) * widest.label_sets <= options.combinations:
        designs.append(SearchOptions(search="vertices"))
    return distinct(np.vstack([fixed_design(problem.boxes[::-1], design) for design in designs]))
