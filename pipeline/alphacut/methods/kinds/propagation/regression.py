"""The quick fit that a guided search follows."""

from collections.abc import Callable, Sequence
from math import comb

import numpy as np
from threadpoolctl import threadpool_limits

from alphacut.methods.kinds.propagation.samples import MANY_OUTPUTS
from alphacut.methods.surrogate.modes import fit_smooth
from alphacut.methods.surrogate.scales import input_scales
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Variable

type Fit = Callable[[Floats], Floats]
"""The responses take the place of the variables on the last axis."""

_LEFT_OUT, _SPARE_COMPONENTS = 0.01, 16
"""The components leave out this share of each output's std, or number so many more than inputs."""
_RUNS_A_TERM = 2


def fit_responses(variables: Sequence[Variable], points: Floats, values: Floats) -> Fit:
    """Many outputs move together, so only their principal components are fitted."""
    scales, count = input_scales(variables, range(len(variables)), points), values.shape[1]
    fits, weights, offsets = list[Fit](), list[Floats](), np.zeros(count)
    patterns, groups = np.unique(~np.isnan(values), axis=1, return_inverse=True)
    with threadpool_limits(1), np.errstate(all="ignore"):
        for group, known in enumerate(patterns.T):
            if not known.any():
                continue
            own = np.flatnonzero(groups == group)
            targets, shares = values[known][:, own], np.eye(min(len(own), MANY_OUTPUTS))
            if len(own) > MANY_OUTPUTS:
                offsets[own] = targets.mean(axis=0)
                targets, shares = _components(targets - offsets[own], len(variables))
            simple = len(own) > MANY_OUTPUTS and _polynomial(points[known], targets, shares)
            fits += (
                [simple]
                if simple
                else [fit_smooth(scales, points[known], column).mean for column in targets.T]
            )
            weights.append(np.zeros((count, len(shares))))
            weights[-1][own] = shares.T
    mixing = np.hstack([np.empty((count, 0)), *weights])

    def predict(points: Floats) -> Floats:
        flat = points.reshape(-1, points.shape[-1])
        means = np.vstack([np.empty((0, len(flat))), *(fit(flat) for fit in fits)])
        # An output that overflows must not spoil the others through a weight of 0.
        finite = np.isfinite(means)
        mixed = mixing @ np.where(finite, means, 0) + offsets[:, None]
        if not finite.all():
            mixed[(mixing != 0) @ ~finite] = np.nan
        return mixed.T.reshape(*points.shape[:-1], count)

    return predict


def _components(centred: Floats, inputs: int) -> tuple[Floats, Floats]:
    """Their values by run, and their weights by output."""
    sizes = np.sqrt((centred**2).sum(axis=0))
    left, strengths, right = np.linalg.svd(centred / np.where(sizes > 0, sizes, 1), False)
    shares = strengths[:, None] * right
    left_out = np.sqrt((shares[::-1] ** 2).cumsum(axis=0))[::-1].max(axis=1)
    count = min((left_out > _LEFT_OUT).sum(), inputs + _SPARE_COMPONENTS)
    return left[:, :count], shares[:count] * sizes


def _polynomial(points: Floats, components: Floats, shares: Floats) -> Fit | None:
    """A plane or a quadric for all components, if one fits. It is far faster than a kernel."""
    middle, spread = (
        points.mean(axis=0),
        np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1),
    )
    sizes = np.linalg.norm(components @ shares, axis=0)

    def terms(points: Floats, pairs: int) -> Floats:
        x = (points - middle) / spread
        first, second = np.triu_indices(x.shape[1] if pairs else 0)
        return np.column_stack([np.ones(len(x)), x, x[:, first] * x[:, second]])

    for pairs in (0, comb(points.shape[1] + 1, 2)):
        if _RUNS_A_TERM * (1 + points.shape[1] + pairs) > len(points):
            break
        weights = np.linalg.lstsq(design := terms(points, pairs), components)[0]
        misses = np.linalg.norm((design @ weights - components) @ shares, axis=0)
        if (misses <= _LEFT_OUT * sizes).all():
            return lambda at: weights.T @ terms(at, pairs).T
    return None
