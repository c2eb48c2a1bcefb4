"""What follows from the cuts of β: pf, the centroid, the entropy and the verdict."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite, nan

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.estimators.estimates import density
from alphacut.methods.results import Bound, Interval
from alphacut.uncertainty.arrays import Floats


def probability(beta: Interval) -> Interval:
    def converted(bound: Bound) -> Bound:
        error = float(density(bound.value)) * bound.error if isfinite(bound.value) else nan
        return Bound(float(special.ndtr(-bound.value)), error, bound.point)

    return replace(beta, lower=converted(beta.upper), upper=converted(beta.lower))


def target_met(beta: Interval, target: float) -> Interval:
    """[1, 1] met, [0, 0] not met, [0, 1] undecided."""
    met = missed = False
    if beta.status == Status.OK:
        # A bound without an error estimate still has that of rounding.
        below, above = (np.fmax(bound.error, 1e-9) for bound in (beta.lower, beta.upper))
        met, missed = beta.lower.value - below >= target, beta.upper.value + above < target
    verdict = replace(beta, lower=Bound(float(met)), upper=Bound(float(not missed)))
    one_sided = beta.lower.value >= target or beta.upper.value < target
    if beta.status == Status.OK and one_sided and not (met or missed):
        return verdict.marked(Status.OK, "beta lies within its own error of the target")
    return verdict


def centroid_and_entropy(
    alphas: Sequence[float], cuts: Sequence[Interval]
) -> tuple[Interval, Interval]:
    """Of the membership that is linear between the levels, and 0 outside the widest cut.

    The entropy is Shannon's, as Bagheri et al. 2015 use it (Eq. 10): half the base of a triangle.
    """
    doubts = Interval()
    for cut in cuts:
        doubts = doubts.marked(cut.status, cut.reason)
    ends = np.array([(cut.lower.value, cut.upper.value) for cut in cuts])
    if not np.isfinite(ends).all():
        missing = doubts.marked(Status.UNDEFINED, "a bound of beta has no finite value")
        return missing, missing
    if alphas[-1] < 1 or (len(alphas) == 1 and np.ptp(ends) > 0):
        missing = doubts.marked(Status.UNDEFINED, "it needs alpha = 1 and a lower level")
        return missing, missing

    levels, (left, right) = np.array([0, *alphas]), np.vstack([ends[:1], ends]).T
    width, middle, heights = right - left, (right + left) / 2, np.diff(levels)
    area = heights @ (width[:-1] + width[1:]) / 2
    # Simpson's rule is exact for the product of two linear functions.
    halfway = (width[:-1] + width[1:]) * (middle[:-1] + middle[1:])
    moment = heights @ ((width * middle)[:-1] + halfway + (width * middle)[1:]) / 6
    centroid = moment / area if area > 0 else middle[-1]
    entropy = -np.diff(width) @ (np.diff(_entropy_integral(levels)) / np.maximum(heights, 1e-300))

    error = float(np.fmax.reduce([b.error for cut in cuts for b in (cut.lower, cut.upper)]))
    first, second = Bound(float(centroid), error), Bound(float(entropy) + 0.0, error)
    return replace(doubts, lower=first, upper=first), replace(doubts, lower=second, upper=second)


def _entropy_integral(mu: Floats) -> Floats:
    """An antiderivative of -μ ln μ - (1 - μ) ln(1 - μ)."""
    return (mu - special.xlogy(mu**2, mu) + special.xlogy((1 - mu) ** 2, 1 - mu)) / 2
