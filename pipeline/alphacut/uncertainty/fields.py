"""A standard normal random field at given places, as a sum of few independent terms.

The terms are those of Karhunen and Loève at the shortest correlation length, found on a subset of
the places as in Li and Der Kiureghian's EOLE (1993). For any length, the field is its expectation
given those terms, so it changes smoothly with the length. A few more terms, with random signs from
place to place, make up each place's missing variance.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from alphacut.uncertainty.arrays import Floats

CORRELATIONS = {"exponential": 1, "squared_exponential": 2}
"""The power of distance over length."""
MAX_TERMS, FILLING_TERMS = 300, 4
WHOLE = 24
"""A field of so few places leaves nothing out."""
_MODES, _FAINT = 100, 1e-6
"""A regression gets so many modes, unless their share of the variance is fainter."""
_NODES, _CACHED_NUMBERS, _ROUNDING = 900, 6e7, 1e-12


class Expansion:
    def __init__(
        self,
        places: Floats,
        correlation: str,
        shortest: float,
        tolerance: float,
        exact_at: Sequence[int] = (),
    ) -> None:
        """It leaves out the share `tolerance` of the variance at most, if `MAX_TERMS` allow."""
        self.places, self.correlation, self.shortest = places, correlation, shortest
        count, exact_at = len(places), list(exact_at)[: MAX_TERMS // 2]
        self._nodes = _spread_out(places, exact_at)
        self._distances = cdist(places, places[self._nodes])
        self._weights = np.eye(len(self._nodes))[np.argsort(np.argsort(self._nodes))]
        """By node and term."""
        self._signs: Floats = np.empty((count, 0))
        self.left_out = 0.0
        """The share of the variance that only the filling terms stand for."""
        self.modes: Floats | None = None
        """The orthonormal shapes of the leading terms, by place and term."""
        if count > WHOLE:
            self._truncate(tolerance, len(exact_at))
        size = max(2, int(_CACHED_NUMBERS / count / self.terms))
        self._basis = lru_cache(min(size, 1024))(self._basis_at)

    @property
    def terms(self) -> int:
        return int(self._weights.shape[1] + self._signs.shape[1])

    def _correlations(self, length: float) -> Floats:
        """Between each place and each node."""
        return np.exp(-((self._distances / length) ** CORRELATIONS[self.correlation]))

    def _truncate(self, tolerance: float, exact: int) -> None:
        count, cross = len(self.places), self._correlations(self.shortest)
        variances, vectors = linalg.eigh(cross[self._nodes])
        significant = variances > _ROUNDING * variances[-1]
        whitening = vectors[:, significant] / np.sqrt(variances[significant])
        loadings = cross @ whitening
        shares, turning = (own[..., ::-1] for own in linalg.eigh(loadings.T @ loadings / count))
        kept = min(int((1 - shares.cumsum() > tolerance).sum()) + 1, len(shares), MAX_TERMS - exact)
        shown = max(kept, int((shares[:_MODES] > _FAINT).sum()))
        modes = (loadings @ turning[:, :shown]) / np.sqrt(shares[:shown] * count)
        # The library chooses each vector's sign, and another processor might choose the other.
        signs = np.sign(np.cos(np.arange(count) * 0.7) @ modes + 1e-9)
        self.modes = modes * signs
        if kept + exact + FILLING_TERMS >= count:
            return
        named = np.eye(len(self._nodes))[:, :exact]
        self._weights = np.hstack([whitening @ turning[:, :kept] * signs[:kept], named])
        self.left_out = float(max(1 - shares[:kept].sum(), 0))
        self._signs = np.sign(np.random.default_rng(0).normal(size=(count, FILLING_TERMS)))

    def _basis_at(self, length: float) -> Floats:
        """By place and term."""
        cross = self._correlations(length) @ self._weights
        variances, vectors = np.linalg.eigh(self._weights.T @ cross[self._nodes])
        # The symmetric root is the one that moves smoothly.
        roots = np.sqrt(variances.clip(_ROUNDING * variances[-1]))
        basis = cross @ (vectors / roots) @ vectors.T
        missing = (1 - np.einsum("ij,ij->i", basis, basis)).clip(0) / FILLING_TERMS
        return np.hstack([basis, np.sqrt(missing)[:, None] * self._signs])

    def __call__(self, lengths: Floats, normals: Floats) -> Floats:
        """The places take the place of the terms on the last axis. The other axes broadcast."""
        distinct, which = np.unique(lengths, return_inverse=True)
        shape = np.broadcast_shapes(np.shape(lengths), normals.shape[:-1])
        normals = np.broadcast_to(normals, (*shape, self.terms))
        if len(distinct) == 1:
            return normals @ self._basis(float(distinct[0])).T
        which = np.broadcast_to(which.reshape(np.shape(lengths)), shape)
        values = np.empty((*shape, len(self.places)))
        for index, length in enumerate(distinct.tolist()):
            values[which == index] = normals[which == index] @ self._basis(length).T
        return values


def _spread_out(places: Floats, first: Sequence[int]) -> np.ndarray:
    """These places, and then always the one that is farthest from those taken."""
    if len(places) <= _NODES:
        return np.array([*first, *(k for k in range(len(places)) if k not in first)])
    taken = list(first) or [0]
    nearest = cdist(places, places[taken]).min(axis=1)
    while len(taken) < _NODES:
        taken.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, np.linalg.norm(places - places[taken[-1]], axis=1))
    return np.array(taken)
