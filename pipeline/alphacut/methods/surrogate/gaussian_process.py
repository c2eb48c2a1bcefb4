"""One output as a Gaussian process (Rasmussen & Williams 2006): a trend, a Matérn term and noise.

The noise stands for roughness that the runs are too sparse to resolve.
"""

from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np
from scipy import linalg, optimize

from alphacut.uncertainty.arrays import Floats

_RUNS_FOR_CHOOSING = 200
_GROWTH_BEFORE_TUNING, _GROWTH_BEFORE_CHOOSING = 1.2, 2.0
_PAIRS_IN_CACHE = 2**15
_LEAST_NOISE = 1e-10
_PRIOR_WIDTH = 1.5


@dataclass(frozen=True)
class Hyperparameters:
    """What is slow to find, and changes little from one batch of runs to the next."""

    log_inputs: bool
    log_output: bool
    smooth: bool = False
    """The Matérn term is the squared exponential, its limit, and not that of order 5/2."""
    theta: Floats | None = None
    """Logarithms: the Matérn variance, a length for each input, the trend's variance, the noise."""
    tuned_at: int = 0
    chosen_at: int = 0


class _Scales:
    """Brings inputs and output to a unit spread, after logarithms where `tuning` asks for them.

    Structural responses are often products of powers, which logarithms make linear.
    """

    def __init__(self, inputs: Floats, values: Floats, tuning: Hyperparameters) -> None:
        least = inputs.min(axis=0)
        self._logged = (least > 0) & tuning.log_inputs
        self._knee = least[self._logged] / 2
        self._sign = np.sign(values[0]) if tuning.log_output else None
        warped = self._warp(inputs)
        self._centre, self._spread = warped.mean(axis=0), np.ptp(warped, axis=0) / 4
        self._spread[self._spread == 0] = np.inf
        if self._sign:
            values = np.log(self._sign * values)
        self._offset, self._scale = values.mean(), values.std()
        self.targets = (values - self._offset) / self._scale

    def _warp(self, inputs: Floats) -> Floats:
        """A straight line takes over well below the runs, so that any point has a value."""
        warped, ratio = inputs.copy(), inputs[:, self._logged] / self._knee
        warped[:, self._logged] = np.log(np.maximum(ratio, 1)) + np.minimum(ratio, 1)
        return warped

    def features(self, inputs: Floats) -> Floats:
        return (self._warp(inputs) - self._centre) / self._spread

    def restore(self, targets: Floats) -> Floats:
        values = self._offset + self._scale * targets
        return self._sign * np.exp(np.minimum(values, 300)) if self._sign else values

    def slope(self, values: Floats) -> Floats:
        """Of `restore`, where it gave these values."""
        return self._scale * (np.abs(values) if self._sign else np.ones(len(values)))


class GaussianProcess:
    def __init__(
        self, inputs: Floats, values: Floats, earlier: Hyperparameters | None = None
    ) -> None:
        self.tuning: Hyperparameters | None = None
        self._constant = float(values[0]) if len(values) else np.nan
        if len(values) == 0 or np.ptp(values) <= 1e-12 * np.abs(values).max():
            return
        self.tuning = _tune(inputs, values, earlier)
        self._scales = _Scales(inputs, values, self.tuning)
        self._process = _condition(self._scales.features(inputs), self._scales.targets, self.tuning)

    def mean(self, inputs: Floats) -> Floats:
        return self._predict(inputs, with_spread=False)[0]

    def predict(self, inputs: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, the std that more runs could remove, and the std with roughness included."""
        return self._predict(inputs, with_spread=True)

    def _predict(self, inputs: Floats, *, with_spread: bool) -> tuple[Floats, Floats, Floats]:
        """The library's `predict`, several times faster: a search asks for millions of points."""
        targets, variance = np.zeros((2, len(inputs)))
        if self.tuning is None:
            return targets + self._constant, variance, variance
        process, features = self._process, self._scales.features(inputs)
        (rough, trend), noise = (process.kernel_.k1.k1, process.kernel_.k1.k2), process.kernel_.k2
        size, slope = rough.k1.constant_value, trend.k1.constant_value
        stretch = np.sqrt(0.5 if self.tuning.smooth else 5) / rough.k2.length_scale
        known, asked = process.X_train_ * stretch, features * stretch
        # With these two columns more, one product gives the squared distances.
        known = np.column_stack([-2 * known, np.ones(len(known)), (known**2).sum(axis=1)])
        asked = np.column_stack([asked, (asked**2).sum(axis=1), np.ones(len(asked))])
        step = max(_PAIRS_IN_CACHE // len(known), 512 if with_spread else 1)
        for start in range(0, len(inputs), step):
            rows = slice(start, start + step)
            squares = asked[rows] @ known.T
            correlation = np.exp(-squares) if self.tuning.smooth else _matern(squares)
            targets[rows] = size * (correlation @ process.alpha_)
            if with_spread:
                covariance = size * correlation + slope * (1 + features[rows] @ process.X_train_.T)
                explained = linalg.solve_triangular(
                    process.L_, covariance.T, lower=True, check_finite=False
                )
                prior = size + slope * (1 + (features[rows] ** 2).sum(axis=1))
                variance[rows] = np.maximum(prior - (explained**2).sum(axis=0), 0)
        targets += slope * (process.alpha_.sum() + features @ (process.alpha_ @ process.X_train_))
        values = self._scales.restore(targets)
        scale = self._scales.slope(values)
        return values, scale * np.sqrt(variance), scale * np.sqrt(variance + noise.noise_level)


def _matern(squares: Floats) -> Floats:
    """(1 + r + r²/3) exp(-r), overwriting r²."""
    distance = np.sqrt(np.abs(squares, out=squares))
    squares *= 1 / 3
    squares += distance
    squares += 1
    squares *= np.exp(np.negative(distance, out=distance), out=distance)
    return squares


def _kernel(dimensions: int, smooth: bool) -> Any:
    from sklearn.gaussian_process import kernels  # Takes a second to import.

    lengths = np.ones(dimensions), (0.05, 1e3)
    rough = kernels.RBF(*lengths) if smooth else kernels.Matern(*lengths, nu=2.5)
    return (
        kernels.ConstantKernel(1.0, (1e-8, 1e4)) * rough
        + kernels.ConstantKernel(1.0, (1e-6, 1e2)) * kernels.DotProduct(1.0, "fixed")
        + kernels.WhiteKernel(1.0, (_LEAST_NOISE, 1.0))
    )


def _condition(features: Floats, targets: Floats, tuning: Hyperparameters) -> Any:
    from sklearn.gaussian_process import GaussianProcessRegressor

    kernel = _kernel(features.shape[1], tuning.smooth)
    kernel.theta = tuning.theta
    while True:
        try:
            return GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(features, targets)
        except np.linalg.LinAlgError:  # Runs too close together for so little noise.
            kernel.k2.noise_level *= 10


def _tune(inputs: Floats, values: Floats, earlier: Hyperparameters | None) -> Hyperparameters:
    count, one_sign = len(values), bool((values > 0).all() or (values < 0).all())
    if earlier and earlier.log_output and not one_sign:
        earlier = None
    if earlier and count < _GROWTH_BEFORE_TUNING * earlier.tuned_at:
        return earlier
    # Each step of tuning costs the square of the runs times the dimensions.
    affordable = min(max(1400 // inputs.shape[1], _RUNS_FOR_CHOOSING), 400)
    if earlier is None or count >= _GROWTH_BEFORE_CHOOSING * earlier.chosen_at:
        earlier = replace(_choose(inputs, values, earlier, one_sign), chosen_at=count)
        if min(count, affordable) <= _RUNS_FOR_CHOOSING:
            return replace(earlier, tuned_at=count)
    rows = _subset(values, affordable)
    return replace(_most_likely(inputs, values, rows, earlier)[1], tuned_at=count)


def _choose(
    inputs: Floats, values: Floats, earlier: Hyperparameters | None, one_sign: bool
) -> Hyperparameters:
    """The most likely of several starts: with and without logarithms, then rough and smooth."""
    rows = _subset(values, _RUNS_FOR_CHOOSING)
    starts = [
        Hyperparameters(log_inputs, log_output)
        for log_inputs in {False, bool((inputs.min(axis=0) > 0).any())}
        for log_output in {False, one_sign}
    ]
    found = [_most_likely(inputs, values, rows, start) for start in (earlier, *starts) if start]
    # A start from long scales can take an input's effect for noise, and never recover.
    best = max(found, key=itemgetter(0))[1]
    for smooth in (False, True):
        start = replace(best, smooth=smooth, theta=None)
        found.append(_most_likely(inputs, values, rows, start, length=0.4))
    return max(found, key=itemgetter(0))[1]


def _subset(values: Floats, size: int) -> np.ndarray:
    """Rows from every batch, and the extremes, so that they vary as the whole does."""
    spread = np.linspace(0, len(values) - 1, min(len(values), size)).astype(int)
    return np.union1d(spread, [values.argmin(), values.argmax()])


def _first_guess(features: Floats, targets: Floats, length: float) -> Floats:
    """The Matérn term starts at the size of what a plane leaves over, which may be tiny."""
    count = features.shape[1]
    basis = np.column_stack([np.ones(len(features)), features])
    left = max(np.var(targets - basis @ np.linalg.lstsq(basis, targets)[0]), 1e-7)
    return np.log([4 * left, *[length * np.sqrt(count)] * count, 1 / count, left / 100])


def _most_likely(
    inputs: Floats, values: Floats, rows: np.ndarray, start: Hyperparameters, length: float = 1.5
) -> tuple[float, Hyperparameters]:
    scales = _Scales(inputs, values, start)
    features, targets = scales.features(inputs[rows]), scales.targets[rows]
    if start.theta is None:
        start = replace(start, theta=_first_guess(features, targets, length))
    process = _condition(features, targets, start)

    def cost(theta: Floats) -> tuple[float, Floats]:
        value, slope = process.log_marginal_likelihood(theta, True, clone_kernel=False)
        if not np.isfinite(value):
            return 1e3, slope
        # A weak prior on the length scales, so that a few runs write no input off.
        excess = (theta[1:-2] - np.log(2 * np.sqrt(inputs.shape[1]))) / _PRIOR_WIDTH
        slope[1:-2] -= excess / _PRIOR_WIDTH
        return (excess @ excess / 2 - value) / len(rows), -slope / len(rows)

    best = optimize.minimize(
        cost,
        process.kernel_.theta,
        jac=True,
        method="L-BFGS-B",
        bounds=process.kernel_.bounds,
        options={"maxfun": 60, "ftol": 2e-5},
    )
    # Rounded, so that another processor's last bits seldom change the runs that come next.
    tuning = replace(start, theta=best.x.round(1))
    # The likelihood of the values themselves, so that fits with and without logarithms compare.
    return -best.fun - np.log(scales.slope(values[rows])).mean(), tuning
