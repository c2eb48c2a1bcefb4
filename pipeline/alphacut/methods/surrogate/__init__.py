"""`evaluation: surrogate`: an analysis runs on a Gaussian process that is fitted to model runs."""

from alphacut.methods.surrogate.domain import InputDomain
from alphacut.methods.surrogate.goal import POOR_FIT, AccuracyGoal, SurrogateOptions
from alphacut.methods.surrogate.refinement import check_budget, count_runs, run_on_surrogate

__all__ = [
    "POOR_FIT",
    "AccuracyGoal",
    "InputDomain",
    "SurrogateOptions",
    "check_budget",
    "count_runs",
    "run_on_surrogate",
]
