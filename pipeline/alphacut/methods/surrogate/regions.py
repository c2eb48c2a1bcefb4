"""Where the structure collapses, or the solver gives no value: a Bayesian probit classifier.

Its prior is a nearly flat boundary, often in logarithms, so few runs place it.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np

from alphacut.methods.surrogate.gaussian_process import GaussianProcess
from alphacut.methods.surrogate.kernel import LENGTHS, Kernel, squared_distances
from alphacut.methods.surrogate.scales import InputScale
from alphacut.uncertainty.arrays import Flags, Floats

_SHAPES = {(3e-4, 2.0): 0.0, (0.01, 1.0): 0.0, (0.3, 1.0): 0.0, (5.0, 0.7): -1.0, (5.0, 0.2): -2.0}
"""The variance and the length of what bends the boundary, with the logarithm of their prior."""
_BLURS = {1e-7: 0.0, 1e-3: -2.0, 0.05: -2.0, 10.0: -2.0}
"""The variance of what decides a run by chance, with the same."""
_MIDWAY, _MIDWAY_AS_TYPED = 1e-6, 0.02


class Region:
    """Its depth is above 0 inside it."""

    def __init__(self, scales: Mapping[bool, InputScale], points: Floats, inside: Flags) -> None:
        sides, zeros, best = np.where(inside, 1, -1), np.zeros(len(points)), -np.inf
        features = {logs: scale(points) for logs, scale in scales.items()}
        for logs, (bend, length), blur in product(scales, _SHAPES, _BLURS):
            if blur > min(_BLURS) and length != 1:
                continue
            kernel = Kernel.usual(features[logs].inputs, length=length)
            kernel.theta[:LENGTHS] = np.log([1, bend / 4, bend / 4, 0.1, bend, blur])
            odds = GaussianProcess(kernel, features[logs], zeros, sides, 1).log_odds_of_bounds
            if (score := odds + _SHAPES[bend, length] + _BLURS[blur] + logs) > best:
                best, chosen = score, (logs, kernel)
        self._scale = scales[chosen[0]]
        self._process = GaussianProcess(chosen[1], features[chosen[0]], zeros, sides, 5)

    def depth(self, points: Floats) -> Floats:
        return self._process.mean(self._scale(points))

    def band(self, points: Floats, stds: float) -> Floats:
        """Rows: the depth less so many stds, as it is, and more; and the std of chance."""
        means, spreads = self._process.predict(self._scale(points))
        chance = np.full(len(points), np.sqrt(self._process.kernel.noise))
        return np.array([means - stds * spreads, means, means + stds * spreads, chance])


class Gap(Region):
    """Where the solver gives no value. One stray failure says nothing of far places.

    So beyond the fitted region, it can hold only points whose nearest run failed.
    """

    def __init__(self, scales: Mapping[bool, InputScale], points: Floats, inside: Flags) -> None:
        super().__init__(scales, points, inside)
        features = self._scale(points).both
        self._failed, self._valued = features[inside], features[~inside]

    def band(self, points: Floats, stds: float) -> Floats:
        (low, fitted, high, chance), features = super().band(points, stds), self._scale(points).both
        to_failed, to_valued = (
            squared_distances(features, runs).min(axis=1, initial=1e6)
            for runs in (self._failed, self._valued)
        )
        nearer = (to_valued - to_failed) / features.shape[1]
        return np.array([low, fitted, np.clip(nearer, fitted, high), chance])


def strays_among(points: Floats, failed: Flags, *, typed: bool = False) -> Flags:
    """The failed runs that lie midway between their two nearest good ones, and so in no region."""
    strays, good = failed.copy(), points[~failed]
    nearest = np.argsort(squared_distances(points[failed], good), axis=1)[:, :2]
    offsets = good[nearest].sum(axis=1) / 2 - points[failed]
    strays[failed] = np.abs(offsets).max(axis=1) < (_MIDWAY_AS_TYPED if typed else _MIDWAY)
    return strays
