"""The point where every variable rests."""

import numpy as np

from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.problem import Problem
from alphacut.uncertainty.arrays import Floats


def nominal_point(problem: Problem, evaluator: Evaluator) -> tuple[Floats, str | None]:
    """The resting point, with each `nominal: {median: ...}` choice at its median label.

    Of an even number of labels, the upper of the two middle ones is taken. The second value says
    why the point is in doubt, if a run that it needed gave no value.
    """
    point, doubt = problem.resting_point, None
    for choice in problem.space.choices:
        if choice.median_of is None:
            continue
        column = problem.columns[choice.name]
        points = np.tile(point, (len(choice.labels), 1))
        points[:, column] = np.arange(len(points))
        values = problem.respond(evaluator, [choice.median_of], points).values[:, 0]
        known = np.flatnonzero(~np.isnan(values))
        if len(known) < len(values):
            doubt = f"a run that the median of {choice.name} needed gave no value"
        if len(known):
            ranked = sorted(known, key=lambda index: (values[index], str(choice.labels[index])))
            point[column] = ranked[len(ranked) // 2]
    return point, doubt
