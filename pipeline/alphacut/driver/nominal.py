"""One calculation of every formula, for a checker to follow by hand. It costs no run."""

from math import isfinite
from typing import Any

import numpy as np

from alphacut.common.status import RunStatus
from alphacut.methods.core import Evaluator, Problem, Runs
from alphacut.store.runs import RunTable

_FIRST_RUNS, _ROWS = 5, 1000
"""Only a model's first runs and a table's rows are the same however often a study is resumed."""
_MOST_VALUES = 600


def nominal_calculation(
    problem: Problem, runs: RunTable, evaluator: Evaluator | None, *, of_table: bool
) -> dict[str, Any]:
    """At the resting point; or, if runs are stored, at the early run nearest to it."""
    point, number = problem.resting_point, None
    if evaluator is not None:
        found = evaluator.evaluate(point[None])
    elif (nearest := _nearest(problem, runs, _ROWS if of_table else _FIRST_RUNS)) is not None:
        number, found = nearest
    else:
        return {}
    names = [*problem.outputs[:_MOST_VALUES], *problem.derived, *problem.limit_states]
    values = dict(zip(names, problem.read(found, names).values[0].tolist(), strict=True))
    given: dict[str, Any] = {}
    for variable, column in zip(problem.variables[:_MOST_VALUES], found.points.T, strict=False):
        given |= {name: own.item() for name, own in variable.named(column).items()}
    known = {name: own for name, own in values.items() if isfinite(own)}
    at_rest = bool(np.allclose(found.points[0], point, rtol=1e-9, atol=0))
    return {"run": number, "at_rest": at_rest, "inputs": given, "values": known}


def _nearest(problem: Problem, runs: RunTable, count: int) -> tuple[int, Runs] | None:
    if not len(runs) or runs.outputs != problem.outputs:
        return None
    first = slice(count)
    inputs, good = runs.read("inputs", first), runs.read("status", first) == RunStatus.OK
    points = np.tile(problem.resting_point, (len(inputs), 1))
    for name, values in zip(runs.inputs, inputs.T, strict=True):
        variable = problem.variables[column := problem.columns[name.partition(".")[0]]]
        if name in runs.labels:
            places = {label: index for index, label in enumerate(variable.labels)}
            values = np.array([places.get(runs.labels[name][int(code)], np.nan) for code in values])
        elif "." in name:
            # A run names only the property, so it must be that of the resting label.
            good &= np.isclose(values, variable.named(points[:, column])[name])
            continue
        points[:, column] = values
    if not (good := good & np.isfinite(points).all(axis=1)).any():
        return None
    spread = points[good].std(axis=0)
    distances = (((points - problem.resting_point) / np.where(spread, spread, np.inf)) ** 2).sum(
        axis=1
    )
    row = int(np.where(good, distances, np.inf).argmin())
    outputs = runs.read("outputs", slice(row, row + 1))
    return row, Runs(points[[row]], outputs, np.zeros(1, np.int8))
