"""The distributions of extreme values."""

import numpy as np
from scipy import special

from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.distributions import Distribution, Positive, Support, minus_log

_FLAT = 1e-4
"""Below this shape, the moments of the generalized distribution come from their series."""


def _log_second_moment(power: Floats) -> Floats:
    """log(1 + cov²) of an exponential variable to this power."""
    return special.gammaln(1 + 2 * power) - 2 * special.gammaln(1 + power)


def _power_with(target: Floats, power: Floats, steps: int) -> Floats:
    """Inverts `_log_second_moment` by Newton's method, from this start."""
    for _ in range(steps):
        slope = 2 * (special.psi(1 + 2 * power) - special.psi(1 + power))
        power = power - (_log_second_moment(power) - target) / slope
    return power


class Gumbel(Distribution):
    """Of maxima."""

    def __init__(self, mean: Floats, std: Floats) -> None:
        self.mean, self.std = mean, std
        self.scale = std * np.sqrt(6) / np.pi
        self.mode = mean - np.euler_gamma * self.scale

    def _rate(self, x: Floats) -> Floats:
        return np.exp(np.minimum((self.mode - x) / self.scale, 700))

    def pdf(self, x: Floats) -> Floats:
        rate = self._rate(x)
        return rate * np.exp(-rate) / self.scale

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        rate = self._rate(x)
        return np.exp(-rate), -np.expm1(-rate)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.mode - self.scale * np.log(minus_log(below, above))


class GumbelMin(Distribution):
    def __init__(self, mean: Floats, std: Floats) -> None:
        self.mean, self.std, self._mirrored = mean, std, Gumbel(-mean, std)

    def pdf(self, x: Floats) -> Floats:
        return self._mirrored.pdf(-x)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        return self._mirrored.tails(-x)[::-1]

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return -self._mirrored.quantile(above, below)


class Weibull(Positive):
    """Of two parameters, starting at 0."""

    def __init__(self, shape: Floats, scale: Floats) -> None:
        self.shape, self.scale = shape, scale
        self.mean = scale * special.gamma(1 + 1 / shape)
        self.std = self.mean * np.sqrt(np.expm1(_log_second_moment(1 / shape)))

    @staticmethod
    def of_moments(mean: Floats, std: Floats) -> "Weibull":
        target = np.log1p((std / mean) ** 2)
        power = _power_with(target, np.sqrt(target * 6) / np.pi, steps=8)
        return Weibull(1 / power, mean / special.gamma(1 + power))

    def with_moments(self, mean: Floats, std: Floats) -> Distribution:
        return self.of_moments(mean, std)

    def pdf(self, x: Floats) -> Floats:
        ratio = np.where(x > 0, x, 1) / self.scale
        density = self.shape / self.scale * ratio ** (self.shape - 1) * self.tails(x)[1]
        return np.where(x > 0, density, 0)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore"):
            hazard = (np.maximum(x, 0) / self.scale) ** self.shape
        return -np.expm1(-hazard), np.exp(-hazard)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.scale * minus_log(above, below) ** (1 / self.shape)


class GeneralizedExtreme(Distribution):
    """A shape ξ above 0 gives the heavy tail."""

    def __init__(self, location: Floats, scale: Floats, shape: Floats) -> None:
        self.location, self.scale, self.shape = location, scale, shape
        with np.errstate(all="ignore"):
            first, flat = special.gamma(1 - shape), np.abs(shape) < _FLAT
            offset = np.where(flat, np.euler_gamma + 0.989056 * shape, (first - 1) / shape)
            spread = first * np.sqrt(np.expm1(_log_second_moment(-shape))) / np.abs(shape)
        spread = np.where(flat, np.pi / np.sqrt(6) + 1.677536 * shape, spread)
        self.mean = np.where(shape < 1, location + scale * offset, np.inf)
        self.std = np.where(shape < 0.5, scale * spread, np.inf)

    @property
    def support(self) -> Support:
        end = self.location - self.scale / np.where(self.shape == 0, 1, self.shape)
        return np.where(self.shape > 0, end, -np.inf), np.where(self.shape < 0, end, np.inf)

    def _log_rate(self, x: Floats) -> Floats:
        z = (x - self.location) / self.scale
        with np.errstate(all="ignore"):
            bent = np.log1p(np.maximum(self.shape * z, -1)) / self.shape
        return np.minimum(-np.where(self.shape == 0, z, bent), 700)

    def pdf(self, x: Floats) -> Floats:
        log_rate, (low, high) = self._log_rate(x), self.support
        with np.errstate(all="ignore"):
            density = np.exp((1 + self.shape) * log_rate - np.exp(log_rate)) / self.scale
        return np.where((low < x) & (x < high), density, 0)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        rate = np.exp(self._log_rate(x))
        return np.exp(-rate), -np.expm1(-rate)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        z = -np.log(minus_log(below, above))
        bent = np.where(self.shape == 0, z, np.expm1(self.shape * z) / self.shape)
        return self.location + self.scale * bent


class Frechet(GeneralizedExtreme):
    def __init__(self, shape: Floats, scale: Floats) -> None:
        super().__init__(scale, scale / shape, 1 / shape)

    @staticmethod
    def of_moments(mean: Floats, std: Floats) -> "Frechet":
        target = np.log1p((std / mean) ** 2)
        # Both starts lie beyond the root of a convex function, so the steps never overshoot.
        start = np.minimum(np.sqrt(target * 6) / np.pi, 0.5 - 0.14 * np.exp(-target))
        power = _power_with(target, -start, steps=10)
        return Frechet(-1 / power, mean / special.gamma(1 + power))

    def with_moments(self, mean: Floats, std: Floats) -> Distribution:
        return self.of_moments(mean, std)
