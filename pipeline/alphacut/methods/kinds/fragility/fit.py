"""A lognormal fragility curve through counts of failures, by maximum likelihood (Baker 2015)."""

from dataclasses import dataclass
from math import nan

import numpy as np
from scipy import special

from alphacut.methods.core.counts import Z_95
from alphacut.uncertainty.arrays import Floats

_MAX_STEPS = 100


@dataclass(frozen=True)
class LognormalCurve:
    """pf = Φ(ln(intensity / median) / dispersion), or why the counts fix no such curve."""

    median: float = nan
    dispersion: float = nan
    fault: str | None = None


def fit_curve(intensities: Floats, pf: Floats) -> LognormalCurve:
    """`pf` is the share of failures at each intensity, all from equally many samples."""
    failing, standing = intensities[pf > 0], intensities[pf < 1]
    if len(failing) == 0:
        return LognormalCurve(fault="nothing fails at these levels, so add higher ones")
    if len(standing) == 0:
        return LognormalCurve(fault="everything fails at these levels, so add lower ones")
    centred = np.log(intensities) - np.log(intensities).mean()
    if centred @ (pf - pf.mean()) <= 1e-12:
        return LognormalCurve(fault="pf does not rise with the intensity")
    if standing.max() <= failing.min():
        return LognormalCurve(
            fault="pf lies between 0 and 1 at fewer than two levels, so add levels there"
        )
    basis = np.column_stack([np.ones(len(intensities)), centred])
    coefficients = np.array([special.ndtri(pf.mean()), 0.0])
    for _ in range(_MAX_STEPS):  # Newton's method: the log-likelihood is concave.
        rising, falling, curvature = _derivatives(basis @ coefficients, pf)
        score = basis.T @ (pf * rising - (1 - pf) * falling)
        step = np.linalg.lstsq(basis.T * curvature @ basis, score)[0]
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


def curve_errors(curve: LognormalCurve, intensities: Floats, failed: Floats) -> tuple[float, float]:
    """The 95% half-widths of median and dispersion, from failures by intensity and sample.

    One sample serves all intensities, so they are not independent: hence the sandwich estimator.
    """
    if curve.fault or failed.shape[1] < 2:
        return nan, nan
    z = np.log(intensities / curve.median) / curve.dispersion
    rising, falling, curvature = _derivatives(z, failed.mean(axis=1))
    slopes = np.stack([np.full(len(z), 1 / curve.median), z]) / -curve.dispersion
    scores = slopes @ (failed * rising[:, None] - (1 - failed) * falling[:, None])
    influence = np.linalg.solve(slopes * curvature @ slopes.T, scores)
    median, dispersion = Z_95 * influence.std(axis=1, ddof=1) / np.sqrt(failed.shape[1])
    return float(median), float(dispersion)


def _derivatives(z: Floats, pf: Floats) -> tuple[Floats, Floats, Floats]:
    """The slopes of ln Φ(z) and -ln Φ(-z), and the curvature of the log-likelihood."""
    rising, falling = (np.sqrt(2 / np.pi) / special.erfcx(s * z / np.sqrt(2)) for s in (-1, 1))
    return rising, falling, pf * rising * (rising + z) + (1 - pf) * falling * (falling - z)
