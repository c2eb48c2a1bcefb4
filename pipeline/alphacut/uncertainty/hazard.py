"""How often a year an intensity is exceeded at a site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from alphacut.uncertainty.arrays import Floats

_LEAST_DISPERSION = 1e-9


@dataclass(frozen=True)
class HazardCurve:
    """Straight between its points on log-log axes, and straight on beyond them."""

    intensities: tuple[float, ...]
    rates: tuple[float, ...]
    period: float | None = None
    """That of its spectral acceleration, or 0 for PGA, if the file says."""
    in_g: float | None = None
    """Its unit of intensity, if the file says."""

    @cached_property
    def _lines(self) -> tuple[Floats, Floats, Floats]:
        """Each stretch is k0 im^-k: ln k0, k, and the logarithms of the ends of all stretches."""
        x, y = np.log(self.intensities), np.log(self.rates)
        k = -np.diff(y) / np.diff(x)
        k = np.concatenate([k[:1], k, k[-1:]])
        anchors = np.arange(-1, len(x)).clip(0)
        return y[anchors] + k * x[anchors], k, np.concatenate([[-np.inf], x, [np.inf]])

    def at(self, intensities: Floats) -> Floats:
        (scales, k, edges), x = self._lines, np.log(intensities)
        stretch = edges[1:-1].searchsorted(x)
        return np.exp(scales[stretch] - k[stretch] * x)

    def shares(self, log_median: Floats, dispersion: Floats) -> Floats:
        """What each stretch, on the last axis, adds to the rate of passing a lognormal capacity.

        On one stretch this is the closed form of Cornell et al. (2002), cut off at both ends.
        """
        scales, k, edges = self._lines
        mu, beta = log_median[..., None], np.maximum(dispersion, _LEAST_DISPERSION)[..., None]
        low, high = ((ends - mu) / beta + k * beta for ends in (edges[:-1], edges[1:]))
        # The normal probability between two scores keeps its digits only in the lower tail.
        low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)
        top = special.log_ndtr(high)
        between = -np.expm1(np.minimum(special.log_ndtr(low) - top, 0))
        return np.exp(np.minimum(scales - k * mu + (k * beta) ** 2 / 2 + top, 700)) * between
