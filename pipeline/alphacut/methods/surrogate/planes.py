"""First guesses at an output's modes: the greatest of planes (Magnani & Boyd 2009)."""

from collections.abc import Iterator

import numpy as np

from alphacut.uncertainty.arrays import Floats

_MAX_PLANES, _STEPS = 6, 12
_STARTS, _LEAST_STARTS, _WORK = 32, 3, 2e6
_RIDGE, _LEAST_MISFIT = 1e-6, 1e-8


def partitions(
    points: Floats, targets: Floats, rng: np.random.Generator
) -> Iterator[tuple[float, np.ndarray]]:
    """For two planes and more: a score, and the plane that is highest at each run.

    The score is a log-likelihood, less Schwarz's price for the planes' coefficients.
    """
    (runs, size), best = points.shape, -np.inf
    basis = np.column_stack([np.ones(runs), points])
    starts = int(np.clip(_WORK / (runs * (size + 1) ** 2), _LEAST_STARTS, _STARTS))
    plane = np.linalg.lstsq(basis, targets)[0]
    groups = np.zeros(runs, dtype=int)
    residuals = targets - basis @ plane
    for count in range(2, min(_MAX_PLANES, runs // (size + 3) + 1) + 1):
        # Half of the starts give a new plane to the worst runs so far, and half begin afresh.
        worst = rng.choice(np.argsort(-residuals)[: max(runs // 5, 1)], (starts + 1) // 2)
        closeness = points[worst] @ points.T
        limits = np.quantile(closeness, rng.uniform(0.6, 0.9), axis=1, keepdims=True)
        seeds = points[rng.integers(runs, size=(starts // 2, count))]
        tried = np.vstack(
            [np.where(closeness > limits, count - 1, groups), (seeds @ points.T).argmax(axis=1)]
        )
        tried, misses = _alternate(basis, targets, tried, count)
        variances = np.maximum((misses**2).mean(axis=1), _LEAST_MISFIT)
        sizes = (tried[:, None] == np.arange(count)[:, None]).sum(axis=2)
        fixed = np.minimum(sizes, size + 1).sum(axis=1)
        scores = -(runs - fixed) * np.log(variances * runs / np.maximum(runs - fixed, 1)) / 2
        scores -= fixed * np.log(runs) / 2 + 2 * count
        winner = scores.argmax()
        groups, residuals = np.unique(tried[winner], return_inverse=True)[1], misses[winner]
        if groups.max() > 0:
            yield float(scores[winner]), groups
        if scores[winner] < best:
            return
        best = scores[winner]


def _alternate(
    basis: Floats, targets: Floats, groups: np.ndarray, count: int
) -> tuple[np.ndarray, Floats]:
    """Fits a plane to each group and regroups, for all starts at once. Gives each one's best."""
    best, misses = groups.copy(), np.full(groups.shape, np.inf)
    ridge = _RIDGE * np.eye(basis.shape[1])
    for _ in range(_STEPS):
        members = groups[:, None] == np.arange(count)[:, None]
        weighted = members[:, :, None] * basis.T
        planes = np.linalg.solve(weighted @ basis + ridge, (weighted @ targets)[..., None])[..., 0]
        heights = np.where(members.any(axis=2, keepdims=True), planes @ basis.T, -np.inf)
        moved, residuals = heights.argmax(axis=1), targets - heights.max(axis=1)
        better = (residuals**2).sum(axis=1) < (misses**2).sum(axis=1)
        best[better], misses[better] = moved[better], residuals[better]
        if (moved == groups).all():
            break
        groups = moved
    return best, misses
