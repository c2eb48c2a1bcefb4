"""TDA and FOSM take a response to be monotone. This says so where the runs show that it is not."""

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.methods.core.evaluator import Runs
from alphacut.methods.core.problem import Problem, Responses
from alphacut.methods.kinds.sensitivity.axis import NOISE
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.results import Interval
from alphacut.uncertainty.arrays import Flags
from alphacut.uncertainty.variables import Choice

_LEAST_TURN = 1e-3
"""As a share of the response's range."""


def reason_for(variable: str) -> str:
    return f"the response is not monotone in {variable}, so this bar may be too short"


def turns(responses: Responses) -> Flags:
    """For each output, whether it both rises and falls along `points`."""
    order = np.argsort(responses.points)
    # What a collapsing run had reached depends on the step that it stopped at.
    values = np.where(responses.collapsed, np.nan, responses.values)[order]
    rise = np.fmax.reduce(values - np.fmin.accumulate(values), initial=0)
    fall = np.fmax.reduce(np.fmax.accumulate(values) - values, initial=0)
    noise = NOISE * np.fmax.reduce(np.abs(values), initial=0)
    return np.minimum(rise, fall) > np.maximum(noise, _LEAST_TURN * np.maximum(rise, fall))


def review(problem: Problem, options: Options, dataset: xr.Dataset, runs: Runs) -> xr.Dataset:
    """Looks at what all analyses ran along each variable through the nominal point."""
    if options.method == "mcs" or "interval" not in dataset:
        return dataset
    outputs = [str(name) for name in dataset["output"].values]
    moved = np.empty(runs.points.shape, dtype=bool)
    for column, variable in enumerate(problem.variables):
        nominal = dataset["nominal_input"].sel(input=variable.name).item()
        moved[:, column] = ~np.isclose(runs.points[:, column], nominal, rtol=1e-9, atol=0)
    moved_count = moved.sum(axis=1)
    reasons = dataset["interval_reason"].copy(deep=True)
    for name in map(str, dataset["variable"].values):
        column = problem.columns[name]
        if isinstance(problem.variables[column], Choice):
            continue
        rows = moved_count == moved[:, column]
        along = Runs(runs.points[rows], runs.outputs[rows], runs.status[rows])
        found = problem.read(along, outputs)
        turning = turns(Responses(found.points[:, column], found.values, found.collapsed))
        for output in np.array(outputs)[turning]:
            cell = {"output": output, "variable": name}
            reasons.loc[cell] = [
                Interval(reason=reason).marked(Status.OK, reason_for(name)).reason
                for reason in reasons.loc[cell].values
            ]
    return dataset.assign(interval_reason=reasons)
