"""From a count of failing samples to a probability: one rule for every kind of analysis."""

from dataclasses import replace

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.results import Doubt, Interval
from alphacut.uncertainty.arrays import Floats

Z_95 = float(special.ndtri(0.975))
FEW = 10
"""Fewer failing samples than this leave a probability uncertain by a factor of 2 or more."""

NO_FAILURE = Doubt(Status.OK, "no sample failed, so pf has only an upper 95% confidence limit")
FEW_FAILURES = Doubt(Status.OK, "few samples failed, so pf is resolved only to within its error")


def share_error(share: Floats, samples: Floats | int) -> Floats:
    """The distance to the farther end of the 95% score interval of Wilson (1927)."""
    pull = Z_95**2 / samples
    half_width = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return (half_width + pull * np.abs(0.5 - share)) / (1 + pull)


def unseen_limit(samples: float) -> float:
    """The upper 95% confidence limit of an event that no sample showed: 1 - 0.05^(1 / n)."""
    return float(-np.expm1(np.log(0.05) / samples))


def counted[T: Interval](pf: T, samples: int) -> T:
    """Bounds that are shares of so many samples, with what too few failures leave open."""
    if pf.upper == 0:
        return replace(pf, upper=unseen_limit(samples)).marked(NO_FAILURE)
    return pf.marked(FEW_FAILURES, when=pf.upper * samples < FEW)
