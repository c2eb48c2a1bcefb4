"""The runs that were predicted before they were fitted, kept so that a reader can judge the fit."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from alphacut.common.status import RunStatus
from alphacut.methods.core import Problem, Runs
from alphacut.methods.surrogate.model import FITTED, HIGH, LOW, NOISE, STDS, Surrogate
from alphacut.results.ranking import spread_out
from alphacut.uncertainty.arrays import Floats

_MOST_OUTPUTS, _MOST_RUNS = 8, 400


class Checks:
    def __init__(self, problem: Problem, responses: Sequence[str]) -> None:
        self._problem = problem
        self._found: dict[str, list[Floats]] = {
            name: [] for name in spread_out(self._used(responses), _MOST_OUTPUTS)
        }

    def _used(self, responses: Sequence[str]) -> list[str]:
        used = {name for response in responses for name in self._problem.names_in(response)}
        return [name for name in self._problem.outputs if name in used]

    def add(self, fit: Surrogate, runs: Runs) -> None:
        """The fit must lack these runs."""
        runs = runs[runs.status == RunStatus.OK][:_MOST_RUNS]
        for name, found in self._found.items() if len(runs.status) else ():
            band = fit.bands([name], runs.points)[..., 0]
            real = runs.outputs[:, self._problem.outputs.index(name)]
            # The band is lopsided, so the side counts on which the run fell.
            reach = np.abs(np.where(real > band[FITTED], band[HIGH], band[LOW]) - band[FITTED])
            found.append(np.array([real, band[FITTED], np.hypot(reach, STDS * band[NOISE])]))

    def arrays(self, responses: Sequence[str]) -> dict[str, xr.Variable]:
        names = [name for name in self._used(responses) if self._found.get(name)]
        units = {name: self._problem.unit(name) for name in names}
        return check_arrays({name: np.hstack(self._found[name]) for name in names}, units)


def check_arrays(found: Mapping[str, Floats], units: Mapping[str, str]) -> dict[str, xr.Variable]:
    """Each has three rows: the real values, the predicted ones, and half their 95% band."""
    found = {
        name: own[:, spread_out(range(own.shape[1]), _MOST_RUNS)]
        for name, own in found.items()
        if own.size
    }
    if not found:
        return {}
    values = np.full((3, max(own.shape[1] for own in found.values()), len(found)), np.nan)
    for column, own in enumerate(found.values()):
        values[:, : own.shape[1], column] = own
    dimensions = "check_run", "check_output"
    return {
        "check_output": xr.Variable("check_output", np.array(list(found), dtype=object)),
        "check_real": xr.Variable(dimensions, values[0], {"units_of_outputs": dict(units)}),
        "check_predicted": xr.Variable(dimensions, values[1]),
        "check_error": xr.Variable(dimensions, values[2]),
    }
