"""The prior of a Gaussian process, and its tuning by maximum a posteriori.

It is a sum of terms with a variance each: a plane, squares, products of two inputs, a plane for
each label, a stationary term with a length for each input, and noise. A term that the runs do not
need shrinks away, so a simple model is learnt exactly from few runs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from alphacut.methods.surrogate.scales import Features
from alphacut.uncertainty.arrays import Floats

PLANE, SQUARES, PRODUCTS, LABELS, STATIONARY, NOISE, LENGTHS = range(7)
"""The places of the hyperparameters. The lengths start at the last."""
LEAST_VARIANCE = 1e-10
JITTER = 1e-12
"""This share of the prior variance is added to the noise, so that the matrix can be factored."""

_USUAL = np.log([2.0, 0.02, 0.02, 0.05, 0.05, 1e-8])
_PULL_BELOW = np.array([0.7, 0.1, 0.1, 0.1, 0.75, 0.0])
_PULL_ABOVE = np.array([0.5, 0.3, 0.3, 0.3, 0.3, 0.1])
"""The log-prior's slopes on either side of the usual variance.

Each run that a trend fits exactly, beyond those that fix it, pulls the stationary term down by
0.5. So that term keeps its usual size until there are two such runs.
"""
_PULL_OF_LENGTHS = 1.0, 0.5
_LEAST_GAIN = 3e-3
_ROOT_5 = np.sqrt(5)


@dataclass(frozen=True)
class Kernel:
    theta: Floats
    """The logarithms of the variances and the lengths."""
    smooth: bool = True
    """The stationary term is the squared exponential, and not Matérn's of order 5/2."""

    @staticmethod
    def usual(inputs: int, *, length: float = 1.0, noise: float = 1e-6) -> "Kernel":
        theta = np.append(_USUAL, np.full(inputs, _usual_length(inputs) + np.log(length)))
        theta[NOISE] = np.log(noise)
        return Kernel(theta)

    @property
    def variances(self) -> Floats:
        return np.exp(self.theta[:LENGTHS])

    @property
    def noise(self) -> float:
        return float(np.exp(self.theta[NOISE]))

    def stretched(self, points: Features) -> Floats:
        """In units of the lengths."""
        return points.both * np.exp(-self.theta[LENGTHS:])[points.owners]

    def correlation(self, squares: Floats) -> Floats:
        """That of the stationary term, at these squared distances."""
        if self.smooth:
            return np.exp(-0.5 * np.minimum(squares, 200))
        distances = np.sqrt(5 * np.minimum(squares, 2000))
        return (1 + distances * (1 + distances / 3)) * np.exp(-distances)

    def between(self, first: Features, second: Features, squares: Floats | None = None) -> Floats:
        """The covariance without noise. `squares` are the squared distances, if they are known."""
        if squares is None:
            squares = squared_distances(self.stretched(first), self.stretched(second))
        variances = self.variances
        total = variances[STATIONARY] * self.correlation(squares)
        for variance, term in zip(variances, _trends(first, second), strict=False):
            total += variance * term
        return total

    def at(self, points: Features) -> Floats:
        """The prior variance without noise."""
        size, squares = max(points.numbers.shape[1], 1), points.numbers**2
        plane, same = squares.sum(axis=1) / size, points.labels.sum(axis=1)
        terms = 1 + plane, (squares**2).sum(axis=1) / size, plane**2, same * (1 + plane), 1
        return np.asarray(sum(v * term for v, term in zip(self.variances, terms, strict=False)))


def _usual_length(inputs: int) -> float:
    return float(np.log(1.5 * np.sqrt(max(inputs, 1))))


def _trends(first: Features, second: Features) -> list[Floats]:
    size = max(first.numbers.shape[1], 1)
    plane = first.numbers / size @ second.numbers.T
    terms = [1 + plane, first.numbers**2 / size @ (second.numbers**2).T, plane * plane]
    return [*terms, first.labels @ second.labels.T * terms[0]] if first.labels.shape[1] else terms


def squared_distances(first: Floats, second: Floats) -> Floats:
    squares = first @ (-2 * second.T)
    squares += np.einsum("ij,ij->i", first, first)[:, None]
    squares += np.einsum("ij,ij->i", second, second)
    return np.maximum(squares, 0, out=squares)


def tuned(start: Kernel, points: Features, targets: Floats, steps: int) -> tuple[Kernel, float]:
    """The likeliest kernel near `start`, and the logarithm of its likelihood times its prior."""
    trends, size = np.array(_trends(points, points)), len(targets)
    flat, diagonal = trends.reshape(len(trends), -1), np.diag_indices(size)
    traces = np.trace(trends, axis1=1, axis2=2) / size
    usual = np.append(_USUAL, np.full(points.inputs, _usual_length(points.inputs)))
    below = np.append(_PULL_BELOW, np.full(points.inputs, _PULL_OF_LENGTHS[0]))
    above = np.append(_PULL_ABOVE, np.full(points.inputs, _PULL_OF_LENGTHS[1]))

    def loss(theta: Floats) -> tuple[float, Floats]:
        kernel = replace(start, theta=theta)
        variances, stretched = kernel.variances, kernel.stretched(points)
        squares = squared_distances(stretched, stretched)
        stationary = variances[STATIONARY] * kernel.correlation(squares)
        own = variances[: len(trends)]
        matrix = stationary + (own @ flat).reshape(size, size)
        matrix[diagonal] += variances[NOISE] + JITTER * size * (own @ traces + stationary[0, 0])
        factor, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True)
        if failed:
            return 1e12, np.zeros(len(theta))
        weights = lapack.dpotrs(factor, targets, lower=True)[0]
        value = targets @ weights / 2 + np.log(factor[diagonal]).sum()
        inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
        inverse = inverse + inverse.T
        inverse[diagonal] /= 2
        # The slope of the loss along any change of the matrix is that change's sum against this.
        pull = (inverse - weights[:, None] * weights) / 2
        slopes, trace = np.zeros(len(theta)), pull.trace()
        slopes[: len(trends)] = own * (flat @ pull.ravel() + JITTER * size * traces * trace)
        slopes[STATIONARY] = (pull * stationary).sum() + JITTER * size * stationary[0, 0] * trace
        slopes[NOISE] = variances[NOISE] * trace
        if not kernel.smooth:
            far = _ROOT_5 * np.sqrt(squares)
            stationary *= 5 / 3 * (1 + far) / (1 + far * (1 + far / 3))
        pull *= stationary
        moments = pull.sum(axis=1) @ stretched**2 - (stretched * (pull @ stretched)).sum(axis=0)
        slopes[LENGTHS:] = np.bincount(points.owners, 2 * moments, points.inputs)

        offsets = theta - usual
        rounded, pulls = np.hypot(offsets, 1), np.where(offsets < 0, below, above)
        return value + pulls @ (rounded - 1), slopes + pulls * offsets / rounded

    limits = [(np.log(LEAST_VARIANCE), 12.0)] * LENGTHS + [(-4.0, 9.0)] * points.inputs
    first = loss(start.theta)
    # Within bounds, L-BFGS-B's first step is the whole gradient, which would leap into a far basin.
    unit = max(float(np.linalg.norm(first[1])), 1.0)

    def scaled(theta: Floats) -> tuple[float, Floats]:
        value, slopes = first if (theta == start.theta).all() else loss(theta)
        return (value - first[0]) / unit, slopes / unit

    options = {"maxfun": steps, "maxiter": steps, "ftol": _LEAST_GAIN / unit, "gtol": 0.05 / unit}
    found = optimize.minimize(
        scaled,
        start.theta,
        jac=True,
        method="L-BFGS-B",
        bounds=limits,
        options=options | {"maxls": 8},
    )
    likelihood = -float(found.fun) * unit - first[0] - size * np.log(2 * np.pi) / 2
    return replace(start, theta=found.x), likelihood
