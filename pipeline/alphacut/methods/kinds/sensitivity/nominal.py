"""The point where every variable rests."""

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Context
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Floats


def nominal_point(context: Context) -> tuple[Floats, list[Doubt]]:
    """The resting point, with each `nominal: {median: ...}` choice at its median label.

    Of an even number of labels, the upper of the two middle ones is taken.
    """
    problem, point, doubts = context.problem, context.problem.resting_point, []
    for choice in problem.space.choices:
        if choice.median_of is None:
            continue
        column = problem.columns[choice.name]
        points = np.tile(point, (len(choice.labels), 1))
        points[:, column] = np.arange(len(points))
        problem.space.follow(points, choice.name)
        values = context.respond([choice.median_of], points).values[:, 0]
        known = np.flatnonzero(~np.isnan(values))
        if len(known) < len(values):
            cause = f"a run that the median of {choice.name} needed gave no value"
            doubts.append(Doubt(Status.INCOMPLETE, cause))
        if len(known):
            ranked = sorted(known, key=lambda index: (values[index], str(choice.labels[index])))
            point[column] = ranked[len(ranked) // 2]
        problem.space.follow(point, choice.name)
    return point, doubts
