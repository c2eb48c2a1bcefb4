"""Distributions that a study gives whole, without parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.distributions import Distribution, Support

_MOST_EXPONENT = 50.0
"""Beyond it, products of such values would overflow."""


class Table(Distribution):
    """Its cdf is linear between the given values."""

    def __init__(self, values: Sequence[float], cdf: Sequence[float]) -> None:
        self._values, self._cdf = np.array(values), np.array(cdf)
        masses, widths = np.diff(self._cdf), np.diff(self._values)
        middles = self._values[:-1] + widths / 2
        self._densities = np.concatenate([[0], masses / widths, [0]])
        self.mean = np.asarray(masses @ middles)
        self.std = np.sqrt(masses @ ((middles - self.mean) ** 2 + widths**2 / 12))

    @property
    def support(self) -> Support:
        return self._values[self._cdf == 0][-1], self._values[self._cdf == 1][0]

    def pdf(self, x: Floats) -> Floats:
        return self._densities[self._values.searchsorted(x, side="right")]

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        return np.interp(x, self._values, self._cdf), np.interp(x, self._values, 1 - self._cdf)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return np.clip(np.interp(below, self._cdf, self._values), *self.support)


class Discrete(Distribution):
    """Of the indices 0, 1, 2... Its `pdf` is the probability of the nearest one."""

    def __init__(self, weights: Sequence[float]) -> None:
        self.weights = np.array(weights) / np.sum(weights)
        self._below = np.append(0, self.weights.cumsum()).clip(max=1)
        self._above = np.append(self.weights[::-1].cumsum()[::-1], 0).clip(max=1)
        indices = np.arange(len(weights))
        self.mean = np.asarray(self.weights @ indices)
        self.std = np.sqrt(self.weights @ (indices - self.mean) ** 2)

    @property
    def support(self) -> Support:
        return 0.0, len(self.weights) - 1.0

    def pdf(self, x: Floats) -> Floats:
        return self.weights[np.clip(np.rint(x), *self.support).astype(int)]

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        passed = np.clip(np.floor(x) + 1, 0, len(self.weights)).astype(int)
        return self._below[passed], self._above[passed]

    def quantile(self, below: Floats, above: Floats) -> Floats:
        from_left = self._below[1:].searchsorted(below)
        from_right = (-self._above[1:]).searchsorted(-above)
        return np.clip(np.where(below < above, from_left, from_right), *self.support)


class Exponentiated(Distribution):
    """Of exp(X), where the tails of X are too heavy for that to have a mean, as Student's are."""

    def __init__(self, logarithm: Distribution) -> None:
        self._logarithm = logarithm
        self.mean = self.std = np.asarray(np.inf)

    @property
    def support(self) -> Support:
        return 0.0, np.inf

    def pdf(self, x: Floats) -> Floats:
        positive = np.maximum(x, 1e-300)
        return self._logarithm.pdf(np.log(positive)) / positive * (x > 0)

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        return self._logarithm.tails(np.log(np.maximum(x, 1e-300)))

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return np.exp(self._logarithm.quantile(below, above).clip(-_MOST_EXPONENT, _MOST_EXPONENT))


class Frozen(Distribution):
    """A continuous distribution of scipy.stats, with its parameters."""

    def __init__(self, frozen: Any) -> None:
        self._frozen = frozen
        self.mean, self.std = np.asarray(frozen.mean()), np.asarray(frozen.std())

    @property
    def support(self) -> Support:
        low, high = self._frozen.support()
        return low, high

    def pdf(self, x: Floats) -> Floats:
        return np.asarray(self._frozen.pdf(x))

    def tails(self, x: Floats) -> tuple[Floats, Floats]:
        return self._frozen.cdf(x), self._frozen.sf(x)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        below, above = np.broadcast_arrays(below, above)
        left, values = below < above, np.empty(below.shape)
        values[left], values[~left] = self._frozen.ppf(below[left]), self._frozen.isf(above[~left])
        return values
