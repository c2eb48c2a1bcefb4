"""Failure from fuzzy numbers, alone or beside random variables (Dutta & Gohain 2020)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
import xarray as xr

from alphacut.common.errors import Refusal
from alphacut.common.status import Status
from alphacut.methods.core.curves import Places, share_error
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.kinds import RunCount
from alphacut.methods.core.options import Count, Word
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.refusals import require_limit_state, unfit
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.kinds.credibility.draws import Tally, draw_points, tally
from alphacut.methods.kinds.credibility.membership import Membership, searched_levels
from alphacut.methods.results import Bound, Interval, Result, to_dataset
from alphacut.methods.search import SearchOptions, design_size
from alphacut.methods.search.archive import CAPPED, COLLAPSE, NO_VALUE
from alphacut.uncertainty.nataf import Nataf

_DEFAULT_SAMPLES = {False: 10_000, True: 1_000_000}


class Options(SearchOptions):
    samples: Count | None = None
    coupling: Word[Literal["independent", "shared"]] = "independent"
    at: Places = 101


def check(problem: Problem, options: Options) -> None:
    require_limit_state(problem, "credibility")
    for variable in problem.variables:
        if variable.kind in ("fuzzy random", "choice"):
            raise unfit(variable, "credibility", "a fuzzy number", "kind: reliability")
    options.refuse_unless(not problem.space.random, "inputs that are all fuzzy", "search")
    if options.coupling == "shared" and problem.correlation:
        raise Refusal(
            "coupling: shared ties all variables together, so the study's correlation cannot hold; "
            "use coupling: independent",
            "coupling",
        )
    Nataf(problem.space, problem.correlation).check()
    if not problem.space.random:
        design_size([problem.space.box(searched_levels(problem)[0])], options, cheap=problem.cheap)


def estimate(problem: Problem, options: Options) -> RunCount:
    if not problem.cheap and not any(map(problem.needs_model, problem.limit_states)):
        return RunCount(0, exact=True)
    samples = _samples(problem, options, problem.cheap)
    if problem.space.random:
        return RunCount(min(samples, options.max_runs or samples), exact=True)
    # The samples of a fuzzy number never repeat a point, unless it is an interval.
    distinct = any(number.cut(0.5) != number.cut(1) for number in problem.space.numbers)
    return RunCount(min(samples, (options.max_runs or 2 * samples) // 2) if distinct else 1, False)


def run(problem: Problem, options: Options, evaluator: Evaluator, seeds: Seeds) -> xr.Dataset:
    wanted = samples = _samples(problem, options, evaluator.cheap)
    measured: list[Result] = []
    left = options.max_runs
    for index, name in enumerate(() if problem.space.random else problem.limit_states):
        # Under max_runs, the samples keep half of what is left, or all that they need.
        limit = left and max(left - wanted, left // 2) // (len(problem.limit_states) - index)
        membership = Membership(problem, name, evaluator, options, seeds, limit)
        measured += _measured(problem, name, membership, options.search)
        left = left and left - ((limit or 0) - (membership.runs_left or 0))
    samples = min(wanted, left or wanted)
    points = draw_points(
        problem, samples, seeds.rng("credibility"), shared=options.coupling == "shared"
    )
    sampled = [
        replace(result, output=name, method=options.coupling)
        for name, counts in tally(problem, evaluator, points, options.at).items()
        for result in _sampled(counts, samples)
    ]
    if samples < wanted:
        sampled = [replace(result, interval=result.interval.marked(*CAPPED)) for result in sampled]
    return to_dataset(problem, sampled + measured)


def _samples(problem: Problem, options: Options, cheap: bool) -> int:
    cheap = cheap or not any(map(problem.needs_model, problem.limit_states))
    return options.samples or _DEFAULT_SAMPLES[cheap]


def _sampled(counts: Tally, samples: int) -> Iterator[Result]:
    def share(count: int) -> Interval:
        """A run without a value counts once as safe, and once as failed."""
        shares = np.array([count, count + counts.missing]) / samples
        lower, upper = map(Bound, shares.tolist(), share_error(shares, samples).tolist())
        return Interval(lower, upper, *(NO_VALUE if counts.missing else (Status.OK, None)))

    pf = share(counts.failures)
    if counts.failures + counts.missing == 0:
        pf = replace(pf, upper=replace(pf.upper, value=-float(np.expm1(np.log(0.05) / samples))))
        pf = pf.marked(Status.OK, "no sample failed, so the upper bound is a 95% confidence limit")
    yield Result("pf", pf)
    for at, count in zip(counts.places.tolist(), counts.below.tolist(), strict=True):
        # A collapsed run is known to lie at or below 0, but not how far.
        censored = counts.collapsed and at < 0
        yield Result("cdf", share(count).marked(*COLLAPSE) if censored else share(count), at=at)


def _measured(problem: Problem, name: str, membership: Membership, method: str) -> list[Result]:
    from alphacut.methods.kinds.credibility.measures import measures  # Imports much of scipy.

    found = [
        Result(quantity, value, name, method=method)
        for quantity, value in measures(membership).items()
    ]
    levels = [alpha for alpha in problem.alphas if alpha in membership.levels]
    return found + [
        Result("range", membership.interval(a), name, alpha=a, method=method) for a in levels
    ]
