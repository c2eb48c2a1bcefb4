"""Learning that starts from a table of earlier runs."""

import numpy as np

from alphacut.common.errors import StudyRefusal
from alphacut.common.status import RunStatus
from alphacut.methods.core import Evaluator, Problem
from alphacut.methods.surrogate.coverage import Coverage
from alphacut.methods.surrogate.given import GivenRuns, last_digit
from alphacut.uncertainty.arrays import Floats

_REPEATED, _MOST_REPEATED = 3, 8
_OF_VALUE, _MOST_OF_STD, _LEAST_OF_STD = 0.005, 0.05, 0.002
"""What inputs that were rounded to four digits can do to an output."""
_OF_STD_IF_RANDOM = 0.5


def rows_to_repeat(given: GivenRuns) -> np.ndarray:
    """Rows from one end of the table to the other, and one of each file that has none of those."""
    good = np.flatnonzero(given.runs.status == RunStatus.OK)
    if not len(good):
        return good
    rows = [*good[np.linspace(0, len(good) - 1, 2 * _REPEATED + 1).astype(int)[1::2]]]
    files = given.origins[:, 0]
    for file in np.setdiff1d(files[good], files[rows]):
        own = good[files[good] == file]
        rows.append(own[len(own) // 2])
    return np.unique(rows[:_MOST_REPEATED])


def require_same_model(
    problem: Problem, given: GivenRuns, rows: np.ndarray, evaluator: Evaluator
) -> None:
    then, now = given.runs[rows], evaluator.evaluate(given.runs.points[rows])
    good = given.runs.outputs[given.runs.status == RunStatus.OK]
    stds = good.std(axis=0) if len(good) > 1 else np.full(len(problem.outputs), np.nan)
    for index, row in enumerate(rows):
        found = ""
        if now.status[index] != RunStatus.OK:
            ending = RunStatus(now.status[index]).name.lower()
            found = f"the row has a result, but the run has the status '{ending}'"
        pairs = zip(problem.outputs, then.outputs[index], now.outputs[index], stds, strict=True)
        for name, old, new, std in (own for own in pairs if np.isfinite(own[1])):
            slack = np.fmin(_OF_VALUE * abs(old), _MOST_OF_STD * std)
            slack = np.fmax(slack, (_LEAST_OF_STD if given.repeatable else _OF_STD_IF_RANDOM) * std)
            slack += min(last_digit(old) / 2, 2 * _OF_VALUE * abs(old))
            if abs(new - old) > slack + 1e-9 * abs(new):
                found = found or f"the row has {name} = {old:.6g}, but the model gives {new:.6g}"
        if found:
            raise StudyRefusal(
                f"{given.place(row)} was run again: {found}. If the table is of another model, "
                "or in other units, take it out of the study",
                "model",
                "table",
            )


def farthest(problem: Problem, known: Floats, points: Floats, count: int) -> Floats:
    """So many of the points, each as far as can be from the known ones and from those before."""
    coverage = Coverage(problem, np.vstack([known, points]))
    chosen: list[int] = []
    nearest = np.array([coverage.distances(point, known).min(initial=np.inf) for point in points])
    while len(chosen) < count and nearest.max(initial=0) > 0:
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, coverage.distances(points[chosen[-1]], points))
    return points[chosen]
