"""TDA and FOSM take a response to be monotone. This says so where the runs show that it is not."""

from dataclasses import replace

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Problem
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.evidence import Evidence, contradictions, too_narrow
from alphacut.methods.kinds.sensitivity.axis import NOISE, Bars, Sweep
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.reading import Reader
from alphacut.results import Doubt, Results
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import ParameterSpace
from alphacut.uncertainty.variables import Choice, Place, RandomVariable

_LEAST_TURN = 1e-3
"""As a share of the response's range."""
_SCORES = np.linspace(-3, 3, 257)
"""Where a formula is looked at along a random variable, in standard normal terms."""


def _not_monotone(variable: str) -> Doubt:
    return Doubt(
        Status.OK, f"the response is not monotone in {variable}, so this bar may be too short"
    )


def _turns(places: Floats, values: Floats, collapsed: Flags) -> Flags:
    """For each output, whether it both rises and falls along the places."""
    # What a collapsing run had reached depends on the step that it stopped at.
    values = np.where(collapsed, np.nan, values)[np.argsort(places)]
    rise = np.fmax.reduce(values - np.fmin.accumulate(values), initial=0)
    fall = np.fmax.reduce(np.fmax.accumulate(values) - values, initial=0)
    noise = NOISE * np.fmax.reduce(np.abs(values), initial=0)
    return np.minimum(rise, fall) > np.maximum(noise, _LEAST_TURN * np.maximum(rise, fall))


def with_turns(bars: Bars, sweep: Sweep) -> Bars:
    variable, options = sweep.axis.variable, sweep.axis.options
    if options.method == "mcs" or isinstance(variable, Choice):
        return bars
    if (
        sweep.context.effort > FRUGAL
        and not options.max_runs
        and isinstance(variable, RandomVariable)
    ):
        sweep.respond(variable.distribution().from_normal(_SCORES))
    places = np.concatenate([part.points.ravel() for part in sweep.seen])
    values, collapsed = (
        np.concatenate([getattr(part, name).reshape(-1, len(sweep.outputs)) for part in sweep.seen])
        for name in ("values", "collapsed")
    )
    return bars.marked(_not_monotone(variable.name), _turns(places, values, collapsed))


def review(problem: Problem, options: Options, results: Results, evidence: Evidence) -> Results:
    """Looks at what all analyses ran along each variable through the nominal point."""
    if evidence.runs is None:
        return results
    (bars, *others), nominal = results.blocks, results.arrays["nominal_input"].values
    reader, names = Reader(problem, bars.coords["output"]), list(bars.coords["variable"])
    narrow = np.zeros(bars.shape, dtype=bool)
    for column, variable in enumerate(problem.variables):
        if isinstance(variable, Place) or variable.name not in names:
            continue
        runs, index = evidence.along(problem, [variable.name], nominal), names.index(variable.name)
        assert runs is not None
        if options.method != "mcs" and not variable.labels:
            found = reader.read(runs)
            turning = _turns(found.points[:, column], found.values, found.collapsed)
            own = np.outer(turning, np.arange(len(names)) == index)
            bars = bars.marked(_not_monotone(variable.name), own[..., None])
        if not (space := ParameterSpace([variable])).random:
            cuts = replace(bars, ends=bars.ends[:, index], errors=bars.errors[:, index])
            narrow[:, index] = contradictions(cuts, problem, space, runs)
    bars = bars.marked(too_narrow(options, "a run of another analysis"), narrow)
    unchanged = bars.doubts is results.blocks[0].doubts
    return results if unchanged else results.with_blocks([bars, *others])
