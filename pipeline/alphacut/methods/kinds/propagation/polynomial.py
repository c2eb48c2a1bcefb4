"""A regression of the responses on the variables, quick enough to be sampled millions of times."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Choice, RandomVariable, Variable

_RUNS_FOR_A_TERM, _POINTS_IN_CACHE = 4, 2000
# High degrees swing in the thin tails of a random variable. A fuzzy one has no tails.
_RANDOM_DEGREE, _FUZZY_DEGREE = 4, 10


class Polynomial:
    """Powers of each variable, products of pairs and a plane for each label, as the runs allow."""

    def __init__(self, variables: Sequence[Variable], points: Floats, values: Floats) -> None:
        low, high = points.min(axis=0), points.max(axis=0)
        self._labels = {c: len(v.labels) for c, v in enumerate(variables) if isinstance(v, Choice)}
        self._moving = [c for c in np.flatnonzero(high > low).tolist() if c not in self._labels]
        self._middle, self._half = (((high + sign * low) / 2)[self._moving] for sign in (1, -1))
        room, size = len(points) // _RUNS_FOR_A_TERM, len(self._moving)
        random = [isinstance(variables[column], RandomVariable) for column in self._moving]
        affordable = max(1, room // (2 * size))
        degrees = np.where(random, _RANDOM_DEGREE, _FUZZY_DEGREE).clip(max=affordable)
        self._degree = int(degrees.max())
        self._curved = np.arange(2, self._degree + 1) <= degrees[:, None]
        room -= degrees.sum()
        planes = sum(self._labels.values()) * (size + 1)
        self._plane_terms = size + 1 if planes <= room else 1
        room -= sum(self._labels.values()) * self._plane_terms
        self._pairs = np.triu_indices(size if size * (size - 1) // 2 <= room else 0, 1)
        room -= len(self._pairs[0])
        self._crossed = self._curved.sum() * size <= room
        features = np.vstack(self._features(points)).T
        weights, signs = zip(*(_fit(features, column) for column in values.T), strict=True)
        self._weights, self._signs = np.array(weights), np.array(signs)[:, None]

    def __call__(self, points: Floats) -> Floats:
        """The responses take the place of the variables on the last axis."""
        flat = points.reshape(-1, points.shape[-1])
        blocks = np.split(flat, range(_POINTS_IN_CACHE, len(flat), _POINTS_IN_CACHE))
        return np.hstack(list(map(self._fitted, blocks))).T.reshape(*points.shape[:-1], -1)

    def _fitted(self, points: Floats) -> Floats:
        parts = self._features(points)
        weights = np.split(self._weights, np.cumsum([len(part) for part in parts[:-1]]), axis=1)
        fitted = np.sum([w @ part for w, part in zip(weights, parts, strict=True)], axis=0)
        return np.where(self._signs == 0, fitted, self._signs * np.exp(np.minimum(fitted, 100)))

    def _features(self, points: Floats) -> list[Floats]:
        """Blocks with a row for each term and a column for each point."""
        scaled = np.ascontiguousarray(((points[:, self._moving] - self._middle) / self._half).T)
        plane = np.vstack([np.ones(len(points)), scaled])
        # Beyond the runs, only the planes and the products go on.
        powers = np.moveaxis(chebvander(scaled.clip(-1, 1), self._degree), -1, 0)[2:]
        curves = powers[self._curved.T]
        parts = [plane, curves, scaled[self._pairs[0]] * scaled[self._pairs[1]]]
        if self._crossed:
            parts += [curves * factor for factor in scaled]
        for column, labels in self._labels.items():
            own = plane[: self._plane_terms]
            parts += [own * (points[:, column] == label) for label in range(1, labels)]
        return parts


def _fit(features: Floats, values: Floats) -> tuple[Floats, int]:
    """Weights for the values (sign 0) or for the logarithm of their size, whichever fits better."""
    known = ~np.isnan(values)
    features, values = features[known], values[known]
    sign = int((values > 0).all()) - int((values < 0).all())
    targets = np.column_stack([values, np.log(np.abs(values)) if sign else values])
    weights = np.linalg.lstsq(features, targets, rcond=1e-6)[0]
    plain, logarithms = (features @ weights).T
    if sign and np.linalg.norm(sign * np.exp(logarithms) - values) < np.linalg.norm(plain - values):
        return weights[:, 1], sign
    return weights[:, 0], 0
