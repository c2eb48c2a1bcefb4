"""First-order second-moment ranges, from the response and its slope at the variable's mean."""

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.kinds.sensitivity.axis import Axis, Bars, Sweep
from alphacut.methods.search import Values
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.distributions import Lognormal, Normal

_NOT_POSITIVE = Doubt(Status.UNDEFINED, "a lognormal output needs a response above 0")
_NO_STEP = Doubt(Status.UNDEFINED, "the difference step is lost in rounding; give a larger step")


def least_runs(axis: Axis) -> int:
    """Combinations that share a mean share its run."""
    return axis.least_combinations(2) + 1


def bars(sweep: Sweep) -> Bars:
    options, lognormal = sweep.axis.options, sweep.axis.options.output_distribution == "lognormal"

    def solve(combinations: Floats) -> Values:
        assert options.spread is not None
        own = sweep.axis.distribution(combinations)
        found = sweep.respond(
            np.broadcast_to(
                own.mean + own.std * np.array([0, options.step]), (len(combinations), 2)
            )
        )
        (at_mean, ahead), steps = found.values.swapaxes(0, 1), np.diff(found.points)
        doubts = found.doubts(1) | {_NO_STEP: steps == 0, _NOT_POSITIVE: lognormal & (at_mean <= 0)}
        mean = np.where(doubts[_NOT_POSITIVE], np.nan, at_mean)
        slope = (ahead - mean) / np.where(steps == 0, np.nan, steps)
        output = (Lognormal if lognormal else Normal)(mean, np.abs(slope) * own.std)
        return Values.of(
            np.dstack([output.from_normal(np.array(z)) for z in options.spread.normal_scores]),
            doubts,
        )

    return sweep.search(solve, 2)
