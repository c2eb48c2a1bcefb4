"""All variables at once: the fuzzy range, mean, std, cdf and pdf of each response."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from alphacut.common.errors import Refusal
from alphacut.common.status import Status
from alphacut.methods.core.curves import Places
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.kinds import RunCount
from alphacut.methods.core.options import Count, Names, Word
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.sampling import Sampler as SamplerName
from alphacut.methods.core.sampling import Seeds, normal_points
from alphacut.methods.kinds.propagation.envelope import Envelope, choose_places
from alphacut.methods.kinds.propagation.explore import Explorer, searched
from alphacut.methods.kinds.propagation.on_surrogate import judge_distribution
from alphacut.methods.kinds.propagation.polynomial_search import GuidedSearch, scattered_runs
from alphacut.methods.kinds.propagation.samples import Sampler
from alphacut.methods.kinds.propagation.statistics import MEAN, RANGE, STD, curve_columns
from alphacut.methods.results import Interval, Result, to_dataset
from alphacut.methods.search import SearchOptions, design_size
from alphacut.methods.search.archive import CAPPED
from alphacut.methods.search.designs import fixed_design
from alphacut.methods.surrogate import (
    SurrogateOptions,
    check_budget,
    estimate_runs,
    run_on_surrogate,
)
from alphacut.methods.surrogate.bulk import BulkGoal
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.nataf import Nataf
from alphacut.uncertainty.space import Box

_MAX_SAMPLES = 10_000_000
_PILOT_SAMPLES = 2048
"""These are enough to tell where the bounds lie."""
_FLAT = (Status.UNDEFINED, "the response does not scatter, so it has no density")
_BLURRED = (Status.UNCONVERGED, "the pdf is too narrow for the search to find all its peaks")


class Options(SearchOptions, SurrogateOptions):
    samples: Count = 500
    sampler: Word[SamplerName] = "halton"
    principle: Word[Literal["alpha_level", "extension"]] = "alpha_level"
    outputs: Names | None = None
    at: Places = 101

    @property
    def adaptive(self) -> bool:
        return self.principle == "alpha_level" and super().adaptive

    @property
    def takes_combinations(self) -> bool:
        return self.principle == "extension" or super().takes_combinations

    @model_validator(mode="after")
    def _refuse_what_cannot_work(self) -> Self:
        self.refuse_unless(self.principle == "alpha_level", "principle: alpha_level", "search")
        if not 2 <= self.samples <= _MAX_SAMPLES:
            raise Refusal(
                f"expected 2 to {_MAX_SAMPLES:,} samples, not {self.samples:,}", "samples"
            )
        return self


def check(problem: Problem, options: Options) -> None:
    problem.require_bounded_cuts()
    if not problem.select_outputs(options.outputs) and problem.outputs_known:
        raise Refusal("there is nothing to propagate: give a model or a limit state")
    Nataf(problem.space, problem.correlation).check(problem.alphas[0])
    design_size(_boxes(problem), _designs(problem, options)[0], cheap=problem.cheap)
    if options.on_surrogate:
        check_budget(_goal(problem, options, Seeds(0)), options)


def estimate(problem: Problem, options: Options) -> RunCount:
    if options.on_surrogate:
        return estimate_runs(_goal(problem, options, Seeds(0)), options)
    outputs = problem.select_outputs(options.outputs)
    named = problem.outputs_known or len(outputs) == len(options.outputs or ()) > 0
    if named and not problem.cheap and not any(map(problem.needs_model, outputs)):
        return RunCount(0, exact=True)
    boxes, samples = _boxes(problem), _samples(problem, options)
    if not options.adaptive:
        runs = samples * len(_fixed_combinations(problem, options))
    elif _guided(problem, options, problem.cheap):
        runs = samples + scattered_runs(samples, len(problem.variables))
    else:
        runs = max(samples, min(samples, _PILOT_SAMPLES) * design_size(boxes, options, cheap=False))
    if options.max_runs is not None and runs > options.max_runs:
        runs = samples if options.adaptive else options.max_runs // samples * samples
    return RunCount(runs, exact=not options.adaptive or not searched(boxes).any())


def run(problem: Problem, options: Options, evaluator: Evaluator, seeds: Seeds) -> xr.Dataset:
    if options.on_surrogate:
        return run_on_surrogate(_goal(problem, options, seeds), options, evaluator, seeds)
    outputs, boxes = problem.select_outputs(options.outputs), _boxes(problem)
    samples = _samples(problem, options)
    normals = normal_points(options.sampler, samples, len(problem.space.random), seeds)
    sampler = Sampler(problem, evaluator, outputs, normals, options.max_runs)
    if not options.adaptive:
        combinations = sampler.affordable(_fixed_combinations(problem, options))
        envelope = Envelope(boxes, choose_places(sampler.batches(combinations), options.at))
        envelope.add(sampler.batches(combinations))
        envelope.marks.add(CAPPED, sampler.capped)
    elif _guided(problem, options, sampler.cheap):
        envelope = GuidedSearch(sampler, boxes, seeds, options.at).explore()
    elif sampler.cheap and options.max_runs is None and samples > 2 * _PILOT_SAMPLES:
        pilot = Sampler(problem, evaluator, outputs, normals[:_PILOT_SAMPLES], None)
        explorer = Explorer(pilot, boxes, cheap=True, full=sampler)
        envelope = explorer.explore(options, seeds, options.at)
    else:
        explorer = Explorer(sampler, boxes, sampler.cheap, sampler.room)
        envelope = explorer.explore(options, seeds, options.at)
    envelope.marks.add(CAPPED, bool(problem.space.random) and samples < options.samples)
    method = options.search if options.principle == "alpha_level" else "extension"
    return to_dataset(problem, _results(problem, outputs, envelope, method))


def _goal(problem: Problem, options: Options, seeds: Seeds) -> BulkGoal:
    def analyse(surrogate: Evaluator) -> xr.Dataset:
        return run(problem, options.for_surrogate(), surrogate, seeds)

    return BulkGoal(problem, problem.select_outputs(options.outputs), analyse, judge_distribution)


def _boxes(problem: Problem) -> list[Box]:
    return [problem.space.box(alpha) for alpha in problem.alphas]


def _samples(problem: Problem, options: Options) -> int:
    return min(options.samples, options.max_runs or options.samples) if problem.space.random else 1


def _guided(problem: Problem, options: Options, cheap: bool) -> bool:
    searched = len(problem.space.box(problem.alphas[0]).free) > 0
    return options.search == "auto" and not cheap and searched and _samples(problem, options) > 1


def _designs(problem: Problem, options: Options) -> list[SearchOptions]:
    if options.principle == "alpha_level":
        return [options]
    # Points spread over the support alone would seldom have a high membership: with 26 parameters,
    # one in 67 million reaches 0.5. So each level's box gets its own, and its vertices if few.
    designs = [SearchOptions(search="halton", combinations=options.combinations)]
    widest = _boxes(problem)[0]
    if 2 ** len(widest.free) * prod(map(len, widest.members)) <= options.combinations:
        designs.append(SearchOptions(search="vertices"))
    return designs


def _fixed_combinations(problem: Problem, options: Options) -> Floats:
    """Distinct, and the narrowest box's first, so that `max_runs` leaves every level a value."""
    parts = [fixed_design(_boxes(problem)[::-1], design) for design in _designs(problem, options)]
    design = np.vstack(parts)
    return design[list({row.tobytes(): index for index, row in enumerate(design + 0.0)}.values())]


def _results(
    problem: Problem, outputs: Sequence[str], envelope: Envelope, method: str
) -> Iterator[Result]:
    cdf, pdf = curve_columns(envelope.scores.shape[2])
    for output, name in enumerate(outputs):
        unit = problem.unit(name)
        columns: list[tuple[str, int, float | None, str | None]] = [
            (quantity, column, None, unit)
            for quantity, column in (("range", RANGE), ("mean", MEAN), ("std", STD))
        ]
        for index, at in zip(
            *np.unique(envelope.places[output], return_index=True)[::-1], strict=True
        ):
            columns.append(("cdf", cdf.start + index, float(at), None))
            columns.append(("pdf", pdf.start + index, float(at), unit and _inverse(unit)))
        for level, alpha in enumerate(problem.alphas):
            for quantity, column, at, own_unit in columns:
                interval = envelope.interval(level, output, column, problem.space.labels)
                if quantity == "pdf" and envelope.flat[level, output]:
                    interval = Interval(status=interval.status, reason=interval.reason).marked(
                        *_FLAT
                    )
                elif quantity == "pdf" and envelope.blurred[level, output]:
                    interval = interval.marked(*_BLURRED)
                yield Result(quantity, interval, name, None, alpha, at, own_unit, method)


def _inverse(unit: str) -> str:
    return f"1/{unit}" if unit.isalpha() or len(unit) == 1 else f"1/({unit})"
