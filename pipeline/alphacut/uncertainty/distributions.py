"""Probability distributions whose parameters may be arrays, which broadcast against the values.

They are written on scipy.special: searches build thousands of them, and a scipy.stats object takes
longer to build than these take to sample. Upper tails have their own formulas, so that β = 8 works.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from alphacut.uncertainty.arrays import Floats

_ROOT_2PI = np.sqrt(2 * np.pi)

type Support = tuple[Floats | float, Floats | float]


class Distribution(ABC):
    mean: Floats
    std: Floats

    @property
    def support(self) -> Support:
        return -np.inf, np.inf

    @abstractmethod
    def pdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        """The probabilities below and above x."""

    @abstractmethod
    def quantile(self, below: Floats, above: Floats) -> Floats:
        """The value with these two probabilities, of which the smaller is the precise one."""

    def cdf(self, x: Floats) -> Floats:
        return self.tails(x)[0]

    def ppf(self, probability: ArrayLike) -> Floats:
        return self.from_normal(special.ndtri(probability))

    def from_normal(self, u: Floats) -> Floats:
        """The value with the same cumulative probability as the standard normal value u."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.quantile(special.ndtr(u), special.ndtr(-u))

    def to_normal(self, x: Floats) -> Floats:
        return _normal_score(*self.tails(x))

    @property
    def stated(self) -> "Distribution":
        """The one whose mean and std a study gives: before any truncation or repetition."""
        return self

    def with_moments(self, mean: Floats, std: Floats) -> "Distribution":
        """With these as the `stated` ones. A family without such parameters keeps its shape."""
        return Rescaled(self, mean - self.mean * std / self.std, std / self.std)


class Rescaled(Distribution):
    """shift + factor × parent, for a factor above 0."""

    def __init__(self, parent: Distribution, shift: Floats, factor: Floats | float = 1.0) -> None:
        self.parent, self.shift, self.factor = parent, shift, factor
        self.mean, self.std = shift + factor * parent.mean, factor * parent.std

    @property
    def support(self) -> Support:
        low, high = self.parent.support
        return self.shift + self.factor * low, self.shift + self.factor * high

    def pdf(self, x: Floats) -> Floats:
        return self.parent.pdf((x - self.shift) / self.factor) / self.factor

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        return self.parent.tails((x - self.shift) / self.factor)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.shift + self.factor * self.parent.quantile(below, above)

    def with_moments(self, mean: Floats, std: Floats) -> Distribution:
        inner = self.parent.with_moments((mean - self.shift) / self.factor, std / self.factor)
        return Rescaled(inner, self.shift, self.factor)


def _normal_score(below: Floats, above: Floats) -> Floats:
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def minus_log(probability: Floats, complement: Floats) -> Floats:
    return np.where(probability < complement, -np.log(probability), -np.log1p(-complement))


class Normal(Distribution):
    def __init__(self, mean: Floats, std: Floats) -> None:
        self.mean, self.std = mean, std

    def pdf(self, x: Floats) -> Floats:
        return np.exp(-(self.to_normal(x) ** 2) / 2) / (_ROOT_2PI * self.std)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        u = self.to_normal(x)
        return special.ndtr(u), special.ndtr(-u)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.from_normal(_normal_score(below, above))

    def from_normal(self, u: Floats) -> Floats:
        return self.mean + self.std * u

    def to_normal(self, x: Floats) -> Floats:
        return (x - self.mean) / self.std


class Positive(Distribution):
    @property
    def support(self) -> Support:
        return 0.0, np.inf


class Lognormal(Positive, Normal):
    def __init__(self, mean: Floats, std: Floats) -> None:
        super().__init__(mean, std)
        self.log_std = np.sqrt(np.log1p((std / mean) ** 2))
        self.log_mean = np.log(mean) - self.log_std**2 / 2

    def pdf(self, x: Floats) -> Floats:
        scale = _ROOT_2PI * self.log_std * np.where(x > 0, x, 1)
        return np.exp(-(self.to_normal(x) ** 2) / 2) / scale

    def from_normal(self, u: Floats) -> Floats:
        return np.exp(self.log_mean + self.log_std * u)

    def to_normal(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(x, 0)) - self.log_mean) / self.log_std

    def with_moments(self, mean: Floats, std: Floats) -> Distribution:
        return Lognormal(mean, std)


class Gamma(Positive):
    def __init__(self, mean: Floats, std: Floats) -> None:
        self.mean, self.std = mean, std
        self.shape = (mean / std) ** 2
        self.scale = mean / self.shape

    def pdf(self, x: Floats) -> Floats:
        ratio = np.maximum(x, 0) / self.scale
        log_density = special.xlogy(self.shape - 1, ratio) - ratio - special.gammaln(self.shape)
        return np.where(x >= 0, np.exp(log_density) / self.scale, 0)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        ratio = np.maximum(x, 0) / self.scale
        return special.gammainc(self.shape, ratio), special.gammaincc(self.shape, ratio)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        shape, below, above = np.broadcast_arrays(self.shape, below, above)
        left, ratio = below < above, np.empty(shape.shape)
        ratio[left] = special.gammaincinv(shape[left], below[left])
        ratio[~left] = special.gammainccinv(shape[~left], above[~left])
        return self.scale * ratio

    def with_moments(self, mean: Floats, std: Floats) -> Distribution:
        return type(self)(mean, std)


class Exponential(Gamma):
    def __init__(self, mean: Floats, std: Floats | None = None) -> None:
        super().__init__(mean, mean)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.mean * minus_log(above, below)


class Uniform(Distribution):
    def __init__(self, mean: Floats, std: Floats) -> None:
        self.mean, self.std = mean, std
        self.length = 2 * np.sqrt(3) * std
        self.lower, self.upper = mean - self.length / 2, mean + self.length / 2

    @property
    def support(self) -> Support:
        return self.lower, self.upper

    def pdf(self, x: Floats) -> Floats:
        return np.where((self.lower <= x) & (x <= self.upper), 1 / self.length, 0)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        below, above = (x - self.lower) / self.length, (self.upper - x) / self.length
        return np.clip(below, 0, 1), np.clip(above, 0, 1)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return np.where(
            below < above, self.lower + below * self.length, self.upper - above * self.length
        )


class Beta(Distribution):
    def __init__(self, mean: Floats, std: Floats, lower: Floats, upper: Floats) -> None:
        self.mean, self.std, self.lower, self.upper = mean, std, lower, upper
        self.length = upper - lower
        total = ((mean - lower) * (upper - mean) / std**2 - 1) / self.length
        self.a, self.b = total * (mean - lower), total * (upper - mean)

    @property
    def support(self) -> Support:
        return self.lower, self.upper

    def _shares(self, x: Floats) -> tuple[Floats, Floats]:
        return ((x - self.lower) / self.length).clip(0, 1), ((self.upper - x) / self.length).clip(
            0, 1
        )

    def pdf(self, x: Floats) -> Floats:
        left, right = self._shares(x)
        logs = special.xlogy(self.a - 1, left) + special.xlogy(self.b - 1, right)
        density = np.exp(logs - special.betaln(self.a, self.b)) / self.length
        return np.where((self.lower <= x) & (x <= self.upper), density, 0)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        left, right = self._shares(x)
        return special.betainc(self.a, self.b, left), special.betainc(self.b, self.a, right)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        left = below < above
        shapes = np.where(left, self.a, self.b), np.where(left, self.b, self.a)
        inward = self.length * special.betaincinv(*shapes, np.minimum(below, above))
        return np.where(left, self.lower + inward, self.upper - inward)

    def with_moments(self, mean: Floats, std: Floats) -> Distribution:
        return Beta(mean, std, self.lower, self.upper)


class Triangular(Distribution):
    def __init__(self, lower: Floats, mode: Floats, upper: Floats) -> None:
        self.lower, self.mode, self.upper, self.length = lower, mode, upper, upper - lower
        self.left, self.right = mode - lower, upper - mode
        self.mean = (lower + mode + upper) / 3
        self.std = np.sqrt((self.length**2 - self.left * self.right) / 18)

    @property
    def support(self) -> Support:
        return self.lower, self.upper

    def _inward(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Whether x is on the rising side, its distance from that side's end, and its length."""
        rising = (x < self.mode) | (self.right == 0)
        inward = np.where(rising, x - self.lower, self.upper - x)
        return rising, inward, np.where(rising, self.left, self.right).clip(1e-300)

    def pdf(self, x: Floats) -> Floats:
        _, inward, side = self._inward(x)
        return np.where(inward <= side, 2 * inward.clip(0, side) / side / self.length, 0)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        rising, inward, side = self._inward(x)
        near = inward.clip(0, side) ** 2 / side / self.length
        return np.where(rising, near, 1 - near), np.where(rising, 1 - near, near)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        rising = self.lower + np.sqrt(below * self.length * self.left)
        falling = self.upper - np.sqrt(above * self.length * self.right)
        return np.where(below * self.length < self.left, rising, falling)


class StudentT(Distribution):
    def __init__(self, location: Floats, scale: Floats, dof: Floats) -> None:
        self.location, self.scale, self.dof = location, scale, dof
        self.mean = np.where(dof > 1, location, np.nan)
        self.std = np.where(dof > 2, scale * np.sqrt(dof / np.maximum(dof - 2, 1e-300)), np.inf)

    def pdf(self, x: Floats) -> Floats:
        logs = -(self.dof + 1) / 2 * np.log1p(((x - self.location) / self.scale) ** 2 / self.dof)
        return np.exp(logs - special.betaln(0.5, self.dof / 2)) / self.scale / np.sqrt(self.dof)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        t = (x - self.location) / self.scale
        return special.stdtr(self.dof, t), special.stdtr(self.dof, -t)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        tail = np.minimum(below, above)
        size = np.where(tail == 0, np.inf, np.abs(special.stdtrit(self.dof, tail)))
        return self.location + self.scale * np.where(below < above, -size, size)
