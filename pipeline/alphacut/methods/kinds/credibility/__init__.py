"""Failure from fuzzy numbers, alone or beside random variables (Dutta & Gohain 2020)."""

from typing import Literal

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.methods.core import Context, Problem, RunCount, Scaled
from alphacut.methods.core.counts import counted, share_error
from alphacut.methods.core.options import Count, Places, Word
from alphacut.methods.core.problem import unfit
from alphacut.methods.evidence import Evidence, contradicted, too_narrow
from alphacut.methods.kinds.credibility.draws import SampleCounts, count_samples
from alphacut.methods.kinds.credibility.goal import CredibilityGoal
from alphacut.methods.kinds.credibility.measures import measures
from alphacut.methods.kinds.credibility.membership import Membership, searched_levels
from alphacut.methods.search import design_size
from alphacut.methods.surrogate import SurrogateOptions
from alphacut.results import CAPPED, COLLAPSE, NO_VALUE, Interval, Results

_SAMPLES = Scaled(10_000, 1_000_000)
_EFFORT_OF_SAMPLING = 1e4
"""On a surrogate."""
_SEARCH_RUNS = 8
"""A whole search takes about this many times the runs of its opening probes."""


class Options(SurrogateOptions):
    samples: Count | None = None
    coupling: Word[Literal["independent", "shared"]] = "independent"
    at: Places = 101


def check(problem: Problem, options: Options) -> None:
    problem.require_limit_state("credibility")
    for variable in problem.variables:
        if variable.kind in ("fuzzy random", "choice"):
            raise unfit(variable, "credibility", "a fuzzy number", "kind: reliability")
    options.refuse_unless(not problem.space.random, "inputs that are all fuzzy", "search")
    problem.require_crisp_correlation("credibility")
    for field in (v for v in problem.space.random if v.expansion and options.coupling == "shared"):
        raise Refusal(f"coupling: shared cannot hold within the field '{field.name}'", "coupling")
    if options.coupling == "shared" and problem.correlation:
        raise Refusal(
            "coupling: shared ties all variables together, so the study's correlation cannot hold; "
            "use coupling: independent",
            "coupling",
        )
    problem.nataf.check()


def count_runs(problem: Problem, options: Options) -> RunCount:
    samples, _ = _samples(problem, options)
    # The samples of a fuzzy number never repeat a point, unless it is an interval.
    distinct = problem.space.random or any(n.cut(0.5) != n.cut(1) for n in problem.space.numbers)
    return RunCount(samples if distinct else 1, exact=bool(problem.space.random))


def goal(problem: Problem, options: Options) -> CredibilityGoal:
    samples = options.samples or _SAMPLES.count(_EFFORT_OF_SAMPLING)
    return CredibilityGoal(problem, options, samples, shared=options.coupling == "shared")


def run(context: Context, options: Options) -> Results:
    problem, results = context.problem, Results()
    samples, wanted = _samples(problem, options)
    counts = count_samples(context, samples, options.at, shared=options.coupling == "shared")
    for name, own in counts.items():
        for quantity, at, share in _shares(own, samples):
            share = share.marked(CAPPED, when=samples < wanted)
            results.add(quantity, share, method=options.coupling, output=name, at=at)

    def measure(own: Context, name: str) -> tuple[dict[str, Interval], dict[float, Interval]]:
        membership = Membership(own.about(name), name, options, counts[name].extremes)
        found = measures(membership)
        impossible = (
            counts[name].failures
            and found["possibility"].upper == 0
            and membership.widest.lower > 0
        )
        doubts = [too_narrow(options, "a failed sample")] if impossible else []
        return {q: value.marked(*doubts) for q, value in found.items()}, membership.cuts(
            problem.alphas
        )

    names = [] if problem.space.random else list(counts)
    for name, (found, cuts) in zip(names, context.map(measure, names), strict=True):
        for quantity, value in found.items():
            results.add(quantity, value, method=options.search, output=name)
        for alpha, cut in cuts.items():
            results.add("range", cut, method=options.search, output=name, alpha=alpha)
    return results


def review(problem: Problem, options: Options, results: Results, evidence: Evidence) -> Results:
    """The measures rest on the cuts, so a run outside any of those puts them all in doubt."""
    runs = evidence.along(problem, [name for name, _ in problem.space.axes], problem.resting_point)
    narrow = {
        cut.output
        for cut in results.select("range")
        if contradicted(cut, problem, problem.space, runs)
    }
    doubt = too_narrow(options, "a run of the study")
    return results.amended(
        lambda row: row.marked(
            doubt, when=row.output in narrow and row.quantity not in ("pf", "cdf")
        )
    )


def _samples(problem: Problem, options: Options) -> tuple[int, int]:
    """Those that `max_runs` allows, which is half of it or more, and those that are wanted."""
    wanted, room, search = options.samples or _SAMPLES.count(problem.effort), options.budget.room, 0
    if not problem.space.random:
        probes = design_size(
            [problem.space.box(searched_levels(problem)[0])], options, problem.effort
        )
        search = _SEARCH_RUNS * probes * len(problem.limit_states)
    return int(min(wanted, max(room - search, np.ceil(room / 2)))), wanted


def _shares(counts: SampleCounts, samples: int) -> list[tuple[str, float | None, Interval]]:
    def share(count: int) -> Interval:
        """A run without a value counts once as safe, and once as failed."""
        shares = np.array([count, count + counts.missing]) / samples
        (lower, upper), (below, above) = shares.tolist(), share_error(shares, samples).tolist()
        return Interval(lower, upper, (below, above)).marked(NO_VALUE, when=counts.missing)

    # A collapsed run is known to lie at or below 0, but not how far.
    cdf = zip(counts.places.tolist(), counts.below.tolist(), strict=True)
    curve = (
        ("cdf", at, share(below).marked(COLLAPSE, when=counts.collapsed and at < 0))
        for at, below in cdf
    )
    return [("pf", None, counted(share(counts.failures), samples)), *curve]
