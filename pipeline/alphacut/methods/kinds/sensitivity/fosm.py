"""First-order second-moment ranges, from the response and its slope at the variable's mean."""

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.kinds.sensitivity.axis import Axis, Bars, Sweep, marks_of
from alphacut.methods.search import Values, design_size
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.distributions import Lognormal, Normal

_NOT_POSITIVE = (Status.UNDEFINED, "a lognormal output needs a response above 0")
_NO_STEP = (Status.UNDEFINED, "the difference step is lost in rounding; give a larger step")


def least_runs(axis: Axis) -> int:
    """Combinations that share a mean share its run."""
    size = design_size(axis.boxes, axis.options, cheap=axis.cheap)
    return size + 1


def bars(sweep: Sweep) -> Bars:
    options = sweep.axis.options
    assert options.spread is not None
    low, high = (np.array(score) for score in options.spread.normal_scores)
    lognormal = options.output_distribution == "lognormal"

    def objective(combinations: Floats) -> Values:
        distribution, count = sweep.axis.distribution(combinations), len(combinations)
        points = distribution.mean + np.array([0, options.step]) * distribution.std
        responses = sweep.respond(np.broadcast_to(points, (count, 2)).ravel())
        values = responses.values.reshape(count, 2, -1)
        steps = np.diff(responses.points.reshape(count, 2))
        marks = marks_of(
            np.isnan(values).any(axis=1), responses.collapsed.reshape(values.shape).any(axis=1)
        )
        marks |= {_NO_STEP: steps == 0, _NOT_POSITIVE: lognormal & (values[:, 0] <= 0)}
        mean = np.where(marks[_NOT_POSITIVE], np.nan, values[:, 0])
        slope = (values[:, 1] - mean) / np.where(steps == 0, np.nan, steps)
        output = (Lognormal if lognormal else Normal)(mean, np.abs(slope) * distribution.std)
        return Values(output.from_normal(low), output.from_normal(high), marks)

    return sweep.search(objective, 2, sweep.axis.cheap, rough=True)
