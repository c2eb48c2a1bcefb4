"""Models with large arrays as outputs, which run at the speed of numpy."""

from dataclasses import replace

import numpy as np

from alphacut import Study
from alphacut.methods.core import Runs
from alphacut.methods.core.effort import FRUGAL
from alphacut.study import definition_of
from tests.support import run_analysis

NORMAL = {"distribution": "normal", "mean": [9.9, 10, 10.1], "std": [0.9, 1, 1.1]}


def waves(outputs, variables):
    """Weights by variable and output. Each output has its bounds at a vertex of its own."""
    return np.sin(np.outer(7 * np.arange(1, variables + 1), np.linspace(0, 1, outputs)) + 1)


class _Evaluator:
    def __init__(self, function):
        self.function = function

    def evaluate(self, points):
        outputs = self.function(points)
        return Runs(points, outputs, np.isnan(outputs).any(axis=1) * np.int8(2))

    def map(self, work, items):
        return [work(item) for item in items]


def on_array(analysis, function, variables, effort=FRUGAL, **study):
    """`function` takes a row for each point, and gives one. NaN stands for a failed run."""
    study = Study(model=lambda **x: 0.0, variables=variables, analyses={"a": analysis}, **study)
    definition = definition_of(study)
    count = function(definition.problem.resting_point[None]).shape[1]
    problem = definition.with_outputs([f"u[{index}]" for index in range(count)])
    return run_analysis(definition, replace(problem, effort=effort), _Evaluator(function))
