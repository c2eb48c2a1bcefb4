"""Where the structure collapses, or the solver gives no value: a Bayesian probit classifier.

Its prior is a nearly flat boundary, often in logarithms, so few runs place it.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np
from scipy import optimize, special

from alphacut.methods.surrogate.gaussian_process import GaussianProcess
from alphacut.methods.surrogate.kernel import LENGTHS, Kernel, squared_distances
from alphacut.methods.surrogate.scales import InputScale
from alphacut.uncertainty.arrays import Flags, Floats

_SHAPES = {(3e-4, 2.0): 0.0, (0.01, 1.0): 0.0, (0.3, 1.0): 0.0, (5.0, 0.7): -1.0, (5.0, 0.2): -2.0}
"""The variance and the length of what bends the boundary, with the logarithm of their prior."""
_BLURS = {1e-7: 0.0, 1e-3: -2.0, 0.05: -2.0, 10.0: -2.0}
"""The variance of what decides a run by chance, with the same."""
_MIDWAY = 1e-6
_NEIGHBOURS, _AMID = 2, 0.02
"""In stds of the runs: typed inputs are rounded, so a run lies only nearly between two others."""
_USUAL_LOSSES = 0.5, 5.0
"""The beta prior of the share of runs that are lost for no cause in their inputs."""
_CONVINCING = 2.0
"""In the logarithm of the odds."""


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
        self._scale, self.log_odds = scales[chosen[0]], float(best)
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


def strays_among(points: Floats, failed: Flags) -> Flags:
    """The failed runs that lie midway between their two nearest good ones, and so in no region."""
    strays, good = failed.copy(), points[~failed]
    nearest = np.argsort(squared_distances(points[failed], good), axis=1)[:, :2]
    offsets = good[nearest].sum(axis=1) / 2 - points[failed]
    strays[failed] = np.abs(offsets).max(axis=1) < _MIDWAY
    return strays


def surrounded(points: Floats, failed: Flags) -> Flags:
    """The failed runs whose nearest neighbours worked, and that lie amid runs which did."""
    found = np.zeros(len(points), dtype=bool)
    for row in np.flatnonzero(failed):
        order = np.argsort(squared_distances(points[[row]], points)[0], kind="stable")
        alone = not failed[order[order != row][:_NEIGHBOURS]].any()
        found[row] = alone and _is_amid(points[row], points[~failed])
    return found


def _is_amid(point: Floats, others: Floats) -> bool:
    """Weights of 0 or more that sum to 1 reach just the points within the convex hull."""
    if not len(others):
        return False
    offsets = np.vstack([(others - point).T, np.full(len(others), 100.0)])
    wanted = np.append(np.zeros(len(point)), 100.0)
    miss = optimize.lsq_linear(offsets, wanted, (0, np.inf), method="bvls").fun
    return bool(np.abs(miss).max() < _AMID)


def is_chance(gap: Region, points: Floats, failed: Flags, strays: Flags) -> bool:
    """Whether luck explains the failures that are no strays as well as their region does.

    Runs that are made by hand also fail for a licence or a full disk. Those amid others say how
    often, and the same share of those at the edge would then seem to mark a region.
    """
    good = points[~failed]
    amid = sum(_is_amid(point, np.delete(good, row, axis=0)) for row, point in enumerate(good))
    lost, kept = _USUAL_LOSSES[0] + strays.sum(), _USUAL_LOSSES[1] + amid
    count = (failed & ~strays).sum()
    by_luck = special.betaln(lost + count, kept + len(good) - amid) - special.betaln(lost, kept)
    return bool(count < 2 or gap.log_odds < by_luck + _CONVINCING)
