"""`evaluation: surrogate` for a reliability analysis."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.kinds.reliability import summaries
from alphacut.methods.kinds.reliability.options import ReliabilityOptions
from alphacut.methods.kinds.reliability.tail_goal import TailGoal
from alphacut.methods.surrogate import run_on_surrogate
from alphacut.methods.surrogate.goal import entries

type _Run = Callable[[Problem, ReliabilityOptions, Evaluator, Seeds], xr.Dataset]

_TARGET_COV = 0.01
"""Samples of a surrogate cost little, so by default their error is kept well below its own."""


def tail_goal(run: _Run, problem: Problem, options: ReliabilityOptions, seeds: Seeds) -> TailGoal:
    final = options.for_surrogate()
    if "target_cov" not in options.model_fields_set:
        final = final.model_copy(update={"target_cov": _TARGET_COV})

    def analyse(evaluator: Evaluator, draft: bool) -> xr.Dataset:
        own = ReliabilityOptions(method="form") if draft else final
        return run(problem, own, evaluator, seeds)

    return TailGoal(problem, tuple(problem.limit_states), analyse)


def reliability_on_surrogate(
    run: _Run, problem: Problem, options: ReliabilityOptions, evaluator: Evaluator, seeds: Seeds
) -> xr.Dataset:
    """The surrogate's error and marks reach β and pf, and from there what follows from β."""
    results = run_on_surrogate(tail_goal(run, problem, options, seeds), options, evaluator, seeds)
    cuts = {(entry.output, entry.alpha): entry.interval for entry in entries(results, "beta")}
    for entry in entries(results, "target_met"):
        assert options.target_beta is not None
        entry.replace(summaries.target_met(cuts[entry.output, entry.alpha], options.target_beta))
    for entry in entries(results, "beta_centroid", "beta_entropy", "beta_pinched"):
        own = [cut for (output, _), cut in cuts.items() if output == entry.output]
        largest = np.fmax.reduce([bound.error for cut in own for bound in (cut.lower, cut.upper)])
        entry.errors[:] = np.where(
            np.isfinite(entry.bounds), np.fmax(entry.errors, largest), np.nan
        )
        for cut in own:
            entry.mark(cut.status, cut.reason)
    return results
