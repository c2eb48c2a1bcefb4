"""Fuzzy numbers, each defined by its α-cuts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from alphacut.uncertainty.arrays import Floats


class FuzzyNumber(ABC):
    @abstractmethod
    def cuts(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        """The left and right ends of the cut at each level. The cut at 0 is the closed support."""

    def cut(self, alpha: float) -> tuple[float, float]:
        left, right = self.cuts(alpha)
        return float(left), float(right)

    @property
    def core(self) -> float:
        """The middle of the cut at 1."""
        return sum(self.cut(1)) / 2

    @cached_property
    def defuzzified(self) -> float:
        """The level-rank value: the mean of the cuts' midpoints over all levels."""
        nodes, weights = np.polynomial.legendre.leggauss(96)
        left, right = self.cuts((nodes + 1) / 2)
        return self.core + float(weights @ ((left + right) / 2 - self.core)) / 2

    @property
    def crisp(self) -> bool:
        left, right = self.cut(0)
        return left == right

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.cut(0)).all())

    def __str__(self) -> str:
        low, high = self.cut(0)
        return f"[{low:.4g}, {self.core:.4g}, {high:.4g}]"


@dataclass(frozen=True)
class Trapezoid(FuzzyNumber):
    """Also a triangle (b = c), an interval (a = b, c = d) or a crisp number."""

    a: float
    b: float
    c: float
    d: float

    def cuts(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        levels = np.asarray(alpha, dtype=float)
        return np.interp(levels, (0, 1), (self.a, self.b)), np.interp(
            levels, (0, 1), (self.d, self.c)
        )

    @cached_property
    def defuzzified(self) -> float:
        return ((self.a + self.d) + (self.b + self.c)) / 4

    def __str__(self) -> str:
        if self.crisp:
            return f"{self.a:.10g}"
        inner = () if self.cut(0) == self.cut(1) else dict.fromkeys((self.b, self.c))
        return f"[{', '.join(f'{point:.10g}' for point in (self.a, *inner, self.d))}]"


def crisp(value: float) -> Trapezoid:
    return Trapezoid(value, value, value, value)


@dataclass(frozen=True)
class _Symmetric(FuzzyNumber):
    center: float
    width: float

    @abstractmethod
    def _spread(self, alpha: Floats) -> Floats:
        """Half the length of the cut, in widths."""

    def cuts(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            spread = self.width * self._spread(np.asarray(alpha, dtype=float))
        return self.center - spread, self.center + spread

    @cached_property
    def defuzzified(self) -> float:
        return self.center


class Gaussian(_Symmetric):
    """Membership exp(-(x - center)² / 2 width²), for a width above 0."""

    def _spread(self, alpha: Floats) -> Floats:
        return np.sqrt(-2 * np.log(alpha))

    def __str__(self) -> str:
        return f"gaussian [{self.center:.10g}, {self.width:.10g}]"


class Cauchy(_Symmetric):
    """Membership 1 / (1 + ((x - center) / width)²), for a width above 0."""

    def _spread(self, alpha: Floats) -> Floats:
        return np.sqrt(1 / alpha - 1)

    def __str__(self) -> str:
        return f"cauchy [{self.center:.10g}, {self.width:.10g}]"


@dataclass(frozen=True)
class EstimatedMean(_Symmetric):
    """Student's intervals of level confidence x (1 - α); `width` is the standard error.

    With infinite degrees of freedom, the scatter is known.
    """

    degrees_of_freedom: float
    confidence: float

    def _spread(self, alpha: Floats) -> Floats:
        quantile = special.stdtrit(self.degrees_of_freedom, (1 + self.confidence * (1 - alpha)) / 2)
        return np.where(alpha == 1, 0.0, quantile)


@dataclass(frozen=True)
class EstimatedStd(FuzzyNumber):
    """The chi-square confidence intervals of level confidence x (1 - α) about a sample's std."""

    std: float
    degrees_of_freedom: int
    confidence: float

    def cuts(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        level = self.confidence * (1 - np.asarray(alpha, dtype=float))
        left, right = (
            self.std * np.sqrt(self.degrees_of_freedom / special.chdtri(self.degrees_of_freedom, p))
            for p in ((1 - level) / 2, (1 + level) / 2)
        )
        return left, right


@dataclass(frozen=True)
class EstimatedByPivot(FuzzyNumber):
    """Confidence intervals of level confidence x (1 - α), from a pivot's simulated quantiles."""

    quantiles: tuple[float, ...]
    """The confidence limits for probabilities whose normal scores lie evenly from -4 to 4."""
    confidence: float

    def cuts(self, alpha: ArrayLike) -> tuple[Floats, Floats]:
        score = special.ndtri((1 + self.confidence * (1 - np.asarray(alpha, dtype=float))) / 2)
        scores = np.linspace(-4, 4, len(self.quantiles))
        return np.interp(-score, scores, self.quantiles), np.interp(score, scores, self.quantiles)
