"""A Gaussian process (Rasmussen & Williams 2006) that also takes runs which only bound its value.

Such a run says that a mode of failure is no higher there, or on which side of collapse it lies.
Expectation propagation (Minka 2001) turns each bound into a noisy value.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, special
from scipy.linalg import blas

from alphacut.methods.surrogate.kernel import (
    JITTER,
    LABELS,
    LEAST_VARIANCE,
    PLANE,
    PRODUCTS,
    SQUARES,
    STATIONARY,
    Kernel,
    squared_distances,
)
from alphacut.methods.surrogate.scales import Features
from alphacut.uncertainty.arrays import Floats

_PAIRS_IN_CACHE = 2**15
_SETTLED = 4.0
"""A bound that the process already clears by so many stds tells it nothing."""
_MOST_LOCAL_FACTOR = 5.0


class GaussianProcess:
    def __init__(
        self, kernel: Kernel, points: Features, targets: Floats, sides: np.ndarray, passes: int = 3
    ) -> None:
        """A run's side is 0 if the value is its target, 1 if it lies above, and -1 if below."""
        self.kernel, self._runs = kernel, points
        covariance = kernel.between(points, points)
        exact, bounded = np.flatnonzero(sides == 0), np.flatnonzero(sides)
        self.noise = kernel.noise + JITTER * covariance.trace()
        """A variance."""
        noises, values = np.full(len(targets), self.noise), targets.copy()
        self.log_odds_of_bounds = 0.0
        """How likely the exact runs make the bounds."""
        if len(bounded):
            factor = _factor(covariance[np.ix_(exact, exact)], noises[exact])
            cross = _solve(factor, covariance[np.ix_(exact, bounded)])
            means = cross.T @ _solve(factor, targets[exact]) - targets[bounded]
            left = covariance[np.ix_(bounded, bounded)] - cross.T @ cross
            precisions, shifts, self.log_odds_of_bounds = _propagate(
                means, left, sides[bounded], self.noise, passes
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                noises[bounded] = np.maximum(1 / precisions, self.noise)
                values[bounded] += shifts / precisions
        self._used = used = np.flatnonzero(np.isfinite(noises))
        self._points, self._exact = points[used], sides[used] == 0
        self._stretched = kernel.stretched(self._points)
        self._values, self._noises = values[used], noises[used]
        factor = _factor(covariance[np.ix_(used, used)], self._noises)
        self._whitening = _solve(factor, np.eye(len(used))).T
        self._weights = self._whitening @ (self._values @ self._whitening)

    @cached_property
    def _trend(self) -> tuple[float, Floats, Floats, Floats]:
        """Its constant, slopes and curvatures, and the constant and slopes of each label."""
        numbers, variances = self._points.numbers, self.kernel.variances
        size, weighted = max(numbers.shape[1], 1), numbers.T * self._weights
        moments = weighted @ numbers
        curvatures = variances[PRODUCTS] * moments / size**2
        curvatures += variances[SQUARES] * np.diag(moments.diagonal()) / size
        planes = np.vstack([self._weights, weighted / size])
        plane = variances[PLANE] * planes.sum(axis=1)
        return plane[0], plane[1:], curvatures, variances[LABELS] * planes @ self._points.labels

    def mean(self, points: Features) -> Floats:
        (constant, slopes, curvatures, by_label), numbers = self._trend, points.numbers
        means = constant + np.einsum("ij,ij->i", numbers, numbers @ curvatures + slopes)
        if points.labels.shape[1]:
            means += np.einsum("ij,ij->i", points.labels, by_label[0] + numbers @ by_label[1:])
        if (variance := self.kernel.variances[STATIONARY]) > 3 * LEAST_VARIANCE:
            stretched = self.kernel.stretched(points)
            for part in self._parts(points):
                squares = squared_distances(stretched[part], self._stretched)
                means[part] += self.kernel.correlation(squares) @ (variance * self._weights)
        return means

    def predict(self, points: Features, *, local: bool = True) -> tuple[Floats, Floats]:
        """The mean and its std, without noise.

        One kernel cannot suit both the calm and the rough parts of a response. So the std is
        `local`: it grows where nearby runs, each left out in turn, missed by more than theirs.
        """
        means, variances = np.empty(len(points)), self.kernel.at(points)
        stretched = self.kernel.stretched(points)
        for part in self._parts(points):
            squares = squared_distances(stretched[part], self._stretched)
            cross = self.kernel.between(points[part], self._points, squares)
            whitened = cross @ self._whitening
            means[part] = cross @ self._weights
            variances[part] -= np.einsum("ij,ij->i", whitened, whitened)
            if local and self._exact.any():
                squares += self._spacing
                sums = (1 / (squares * squares)) @ self._surprises
                variances[part] *= (sums[:, 0] / sums[:, 1]).clip(1, _MOST_LOCAL_FACTOR**2)
        return means, np.sqrt(np.maximum(variances, LEAST_VARIANCE / 100))

    def _parts(self, points: Features) -> list[slice]:
        size = max(16, _PAIRS_IN_CACHE // max(len(self._used), 1))
        return [slice(start, start + size) for start in range(0, len(points), size)]

    @cached_property
    def _precisions(self) -> Floats:
        return np.einsum("ij,ij->i", self._whitening, self._whitening)

    @cached_property
    def _surprises(self) -> Floats:
        """Of each exact run, its squared standard score when it is left out, and a count of 1."""
        scores = self._weights**2 / self._precisions
        return np.column_stack([scores, np.ones(len(scores))]) * self._exact[:, None]

    @cached_property
    def _spacing(self) -> float:
        """The usual squared distance from a run to its nearest neighbour."""
        squares = np.sort(squared_distances(self._stretched, self._stretched), axis=1)
        return float(np.median(squares[:, min(1, len(squares) - 1)])) + 1e-12

    @cached_property
    def left_out(self) -> tuple[Floats, Floats]:
        """At each run, the mean and the std with noise that the other runs give."""
        means, stds = self.predict(self._runs, local=False)
        means[self._used] = self._values - self._weights / self._precisions
        stds[self._used] = np.sqrt(np.maximum(1 / self._precisions - self._noises, 0))
        return means, np.sqrt(stds**2 + self.noise)


def _factor(covariance: Floats, noises: Floats) -> Floats:
    return np.linalg.cholesky(covariance + np.diag(noises))


def _solve(factor: Floats, right: Floats) -> Floats:
    if not len(factor):
        return right
    return linalg.solve_triangular(factor, right, lower=True, check_finite=False)


def _propagate(
    means: Floats, covariance: Floats, sides: np.ndarray, noise: float, passes: int
) -> tuple[Floats, Floats, float]:
    """For normal values that lie on these sides of 0: each bound's precision and shift.

    The first pass meets the bounds one by one, so it also gives the log-probability of them all.
    """
    precisions, shifts, log_odds = np.zeros(len(means)), np.zeros(len(means)), 0.0
    covariance, variances = np.asfortranarray(covariance), covariance.diagonal().clip(noise)
    scores = sides * means / np.sqrt(variances + noise)
    order = np.argsort(scores, kind="stable")[: (scores < 2 * _SETTLED).sum()].tolist()
    for sweep in range(passes):
        for run in order:
            variance, mean = max(covariance[run, run], noise / 1e3), means[run]
            if (without := 1 / variance - precisions[run]) <= 0:
                continue
            centre, spread = (mean / variance - shifts[run]) / without, 1 / without + noise
            score = sides[run] * centre / spread**0.5
            if score > _SETTLED and not precisions[run]:
                continue
            log_odds += 0 if sweep else special.log_ndtr(score)
            score = min(max(score, -30), 8)
            hazard = (2 / np.pi) ** 0.5 / special.erfcx(-score / 2**0.5)
            shrinking = hazard * (hazard + score) / spread
            precision = shrinking / max(1 - shrinking / without, 1e-9)
            moved = centre + sides[run] * hazard / without / spread**0.5
            shift = moved * (without + precision) - centre * without
            change, column = precision - precisions[run], covariance[:, run].copy()
            gain = 1 / (1 + change * variance)
            means += column * (gain * (shift - shifts[run] - change * mean))
            covariance = blas.dger(-change * gain, column, column, a=covariance, overwrite_a=True)
            precisions[run], shifts[run] = precision, shift
    negligible = precisions * variances < 1e-4
    return np.where(negligible, 0, precisions), shifts, float(log_odds)
