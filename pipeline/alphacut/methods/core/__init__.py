"""What every analysis works with: the problem, its runs, a budget, an effort and samples."""

from alphacut.methods.core.budget import Budget, OutOfRuns, RunCount
from alphacut.methods.core.context import Context
from alphacut.methods.core.effort import THOROUGH, Effort, Scaled
from alphacut.methods.core.evaluator import Evaluator, Runs
from alphacut.methods.core.problem import LimitState, Problem, Responses
from alphacut.methods.core.sampling import Seeds, normal_points

__all__ = [
    "THOROUGH",
    "Budget",
    "Context",
    "Effort",
    "Evaluator",
    "LimitState",
    "OutOfRuns",
    "Problem",
    "Responses",
    "RunCount",
    "Runs",
    "Scaled",
    "Seeds",
    "normal_points",
]
