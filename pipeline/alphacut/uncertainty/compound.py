"""Distributions that are made of others."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.distributions import Distribution, Support, minus_log


class _Modified(Distribution):
    """Its moments come by quadrature, and are infinite if the parent's tail makes them so."""

    parent: Distribution

    @property
    def stated(self) -> Distribution:
        return self.parent.stated

    @cached_property
    def mean(self) -> Floats:  # type: ignore[override]
        values, weights = self._quadrature
        return self._unless_heavy(np.tensordot(weights, values, 1), self.parent.mean)

    @cached_property
    def std(self) -> Floats:  # type: ignore[override]
        values, weights = self._quadrature
        std = np.sqrt(np.tensordot(weights, (values - self.mean) ** 2, 1))
        return self._unless_heavy(std, self.parent.std)

    def _unless_heavy(self, own: Floats, parents: Floats) -> Floats:
        low, high = self.support
        heavy = np.isinf(high) | (np.isinf(low) & np.isnan(self.parent.mean))
        return np.where(heavy & ~np.isfinite(parents), parents, own)

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        # The trapezoidal rule converges exponentially under a Gaussian weight.
        u = np.linspace(-12, 12, 193)
        weights, axes = np.exp(-(u**2) / 2), np.ndim(self.from_normal(np.zeros(())))
        return self.from_normal(u.reshape(-1, *[1] * axes)), weights / weights.sum()


class Truncated(_Modified):
    """`parent`, given that it lies between two limits. The moments are those after the cut."""

    def __init__(self, parent: Distribution, low: float, high: float) -> None:
        self.parent, self.low, self.high = parent, low, high
        self._at_low, self._at_high = parent.tails(np.asarray(low)), parent.tails(np.asarray(high))
        self.mass = _mass_between(self._at_low, self._at_high)

    @property
    def support(self) -> Support:
        low, high = self.parent.support
        return np.maximum(low, self.low), np.minimum(high, self.high)

    def pdf(self, x: Floats) -> Floats:
        return np.where((self.low <= x) & (x <= self.high), self.parent.pdf(x) / self.mass, 0)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        at_x = self.parent.tails(np.clip(x, self.low, self.high))
        below, above = _mass_between(self._at_low, at_x), _mass_between(at_x, self._at_high)
        return below / self.mass, above / self.mass

    def quantile(self, below: Floats, above: Floats) -> Floats:
        x = self.parent.quantile(
            self._at_low[0] + below * self.mass, self._at_high[1] + above * self.mass
        )
        return np.clip(x, self.low, self.high)

    def with_moments(self, mean: Floats, std: Floats) -> Distribution:
        return Truncated(self.parent.with_moments(mean, std), self.low, self.high)


def _mass_between(left: tuple[Floats, Floats], right: tuple[Floats, Floats]) -> Floats:
    return np.where(left[0] < 0.5, right[0] - left[0], left[1] - right[1])


class Maximum(_Modified):
    """The largest of `count` independent repetitions: F(x) to that power, whole or not."""

    def __init__(self, parent: Distribution, count: Floats) -> None:
        self.parent, self.count = parent, count

    @property
    def support(self) -> Support:
        return self.parent.support

    def pdf(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            others = np.exp((1 - self.count) * minus_log(*self.parent.tails(x)))
            return np.nan_to_num(self.count * others * self.parent.pdf(x))

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            rate = self.count * minus_log(*self.parent.tails(x))
        return np.exp(-rate), -np.expm1(-rate)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        # A small count takes the parent's probability below what a float holds.
        rate = minus_log(below, above) / self.count
        rate = np.where(below > 0, np.minimum(rate, 700), rate)
        return self.parent.quantile(np.exp(-rate), -np.expm1(-rate))

    def with_moments(self, mean: Floats, std: Floats) -> Distribution:
        return Maximum(self.parent.with_moments(mean, std), self.count)


class Either(Distribution):
    """One of several, by an index that may be an array."""

    def __init__(self, members: Sequence[Distribution], index: Floats) -> None:
        self._members, self._index = members, index
        self.mean, self.std = self._of(m.mean for m in members), self._of(m.std for m in members)

    def _of(self, values: Iterable[Floats | float]) -> Floats:
        return np.choose(np.asarray(self._index, dtype=int), list(values))

    @property
    def support(self) -> Support:
        lows, highs = zip(*(member.support for member in self._members), strict=True)
        return self._of(lows), self._of(highs)

    def pdf(self, x: Floats) -> Floats:
        return self._of(member.pdf(x) for member in self._members)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        below, above = zip(*(member.tails(x) for member in self._members), strict=True)
        return self._of(below), self._of(above)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self._of(member.quantile(below, above) for member in self._members)

    def with_moments(self, mean: Floats, std: Floats) -> Distribution:
        return Either([member.with_moments(mean, std) for member in self._members], self._index)
