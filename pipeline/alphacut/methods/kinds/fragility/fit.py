"""A lognormal fragility curve through counts of failures, by maximum likelihood (Baker 2015)."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import nan

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.kinds.fragility.sample import Sample
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags, Floats

_MAX_STEPS = 100
_FAR_FACTOR, _FAR_SCORE = 1.5, 1.3
"""A median is far from the nearest run by this factor, or by so many dispersions."""


@dataclass(frozen=True)
class LognormalCurve:
    """pf = Φ(ln(intensity / median) / dispersion), or why the counts fix no such curve."""

    median: float = nan
    dispersion: float = nan
    fault: str | None = None


def fit_curve(intensities: Floats, pf: Floats, counts: Floats | None = None) -> LognormalCurve:
    """`pf` is the share of failures at each intensity, among `counts` samples or equally many."""
    counts = np.ones(len(pf)) if counts is None else counts / counts.mean()
    failing, standing = intensities[pf > 0], intensities[pf < 1]
    if len(failing) == 0:
        return LognormalCurve(fault="nothing fails at these levels, so add higher ones")
    if len(standing) == 0:
        return LognormalCurve(fault="everything fails at these levels, so add lower ones")
    centred = np.log(intensities) - np.log(intensities).mean()
    if centred @ (counts * (pf - np.average(pf, weights=counts))) <= 1e-12:
        return LognormalCurve(fault="pf does not rise with the intensity")
    if standing.max() <= failing.min():
        return LognormalCurve(
            fault="pf lies between 0 and 1 at fewer than two levels, so add levels there"
        )
    basis = np.column_stack([np.ones(len(intensities)), centred])
    coefficients = np.array([special.ndtri(pf.mean()), 0.0])
    for _ in range(_MAX_STEPS):  # Newton's method: the log-likelihood is concave.
        rising, falling, curvature = derivatives(basis @ coefficients, pf)
        score = basis.T @ (counts * (pf * rising - (1 - pf) * falling))
        step = np.linalg.lstsq(basis.T * (counts * curvature) @ basis, score)[0]
        coefficients += step
        if np.abs(step).max() <= 1e-10 * np.abs(coefficients).max():
            dispersion = 1 / coefficients[1]
            log_median = np.log(intensities).mean() - coefficients[0] * dispersion
            if dispersion > 0 and abs(log_median) < 700:
                return LognormalCurve(float(np.exp(log_median)), float(dispersion))
            break
    return LognormalCurve(fault="no lognormal curve fits these counts")


def sketch_curve(intensities: Floats, pf: Floats) -> tuple[float, float]:
    """Nearly the median and dispersion of `fit_curve`, from a weighted line of the probits."""
    pf = np.clip(pf, 1e-9, 1 - 1e-9)
    probits, logs = special.ndtri(pf), np.log(intensities)
    weights = np.exp(-(probits**2)) / (pf * (1 - pf))
    weights /= weights.sum()
    middle = weights @ logs
    rise = weights @ ((logs - middle) * probits)
    if rise <= 1e-12:
        return nan, nan
    dispersion = weights @ (logs - middle) ** 2 / rise
    return float(np.exp(min(middle - weights @ probits * dispersion, 700))), float(dispersion)


def influences(curve: LognormalCurve, intensities: Floats, failed: Flags, sample: Sample) -> Floats:
    """What each sample adds to ln median and to the dispersion, from failures by level and sample.

    One sample serves many levels, so they are not independent: hence the sandwich estimator.
    """
    z, counts = np.log(intensities / curve.median) / curve.dispersion, sample.counts
    rising, falling, curvature = derivatives(z, (failed * sample.weights).sum(axis=1))
    slopes = np.stack([np.ones(len(z)), z]) / -curve.dispersion
    scores = slopes * counts @ (np.where(failed.T, rising, -falling).T * sample.weights)
    return np.linalg.solve(slopes * (counts * curvature) @ slopes.T, scores)


def reach_doubts(curve: LognormalCurve, intensities: Floats, what: str) -> Iterator[Doubt]:
    """A median beyond what was run rests on the lognormal shape alone."""
    beyond = max(np.log(intensities.min() / curve.median), np.log(curve.median / intensities.max()))
    if beyond > min(np.log(_FAR_FACTOR), _FAR_SCORE * curve.dispersion):
        yield Doubt(
            Status.UNCONVERGED, f"the median lies far outside the {what}; add levels near it"
        )
    elif beyond > 0:
        yield Doubt(Status.OK, f"the median lies outside the {what}")


def derivatives(z: Floats, pf: Floats) -> tuple[Floats, Floats, Floats]:
    """The slopes of ln Φ(z) and -ln Φ(-z), and the curvature of the log-likelihood."""
    rising, falling = (np.sqrt(2 / np.pi) / special.erfcx(s * z / np.sqrt(2)) for s in (-1, 1))
    return rising, falling, pf * rising * (rising + z) + (1 - pf) * falling * (falling - z)
