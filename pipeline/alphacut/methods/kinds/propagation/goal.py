"""What a surrogate's doubt does to the results of a propagation."""

import numpy as np

from alphacut.methods.core import Problem
from alphacut.methods.surrogate import Goal, SurrogateOptions
from alphacut.methods.surrogate.bulk import BulkGoal, Misfit
from alphacut.methods.surrogate.ranges import RangeGoal
from alphacut.methods.surrogate.updates import PosteriorGoal
from alphacut.results import Result
from alphacut.uncertainty.arrays import Floats

_OUTERMOST = 4
_FURTHER_OUT, _NOISE_STDS = 2.0, 3.0
"""The analysis has samples beyond those of the misfit, and some meet the noise at its worst."""


def goal(problem: Problem, options: SurrogateOptions) -> Goal:
    if getattr(options, "given", None):
        return PosteriorGoal(problem, options, tails=False)
    if problem.space.random:
        return BulkGoal(problem, options, _error_of_a_statistic)
    return RangeGoal(problem, options, _errors_without_scatter)


def _error_of_a_statistic(row: Result, end: int, misfit: Misfit) -> float:
    undecided = misfit.undecided and misfit.undecided * float(np.ptp(misfit.fitted))
    if row.quantity == "range":
        outermost = np.argsort((-1) ** end * misfit.fitted)[:_OUTERMOST]
        return _FURTHER_OUT * float(misfit.errors[outermost].max()) + _NOISE_STDS * misfit.noise
    if row.quantity == "mean":
        return float(misfit.errors.mean()) + undecided
    if row.quantity == "std":
        return misfit.rms + float(np.hypot(misfit.std, misfit.noise)) - misfit.std + undecided
    # This is the probability that an error of that size moves a sample across this place.
    width = max(0.3 * misfit.std, misfit.usual_error, misfit.noise)
    near = np.exp(-(((misfit.fitted - row.coords["at"]) / width) ** 2) / 2) / np.sqrt(2 * np.pi)
    carried = (near * (misfit.errors + misfit.noise**2 / width)).mean() / width + misfit.undecided
    return float(carried / width if row.quantity == "pdf" else min(carried, 1))


def _errors_without_scatter(row: Result, ends: Floats, errors: Floats) -> Floats:
    """The cdf is a step at each end of the range, so near one it is simply not known."""
    if row.quantity in ("range", "mean"):
        return errors
    near = np.abs(ends - row.coords.get("at", np.nan)) < errors
    return near[::-1] * float(row.quantity == "cdf")
