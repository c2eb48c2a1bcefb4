"""Sampling densities for importance sampling: mixtures of normal distributions.

Fitting one to weighted samples of the event follows the cross-entropy method (Kurtz & Song 2013).
The reduction to telling axes and the safeguards against a fit that is too narrow are our own.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from alphacut.methods.core.vectors import dot
from alphacut.uncertainty.arrays import Floats

_FEW_AXES, _MAX_AXES, _MAX_CLUSTERS = 10, 24, 32
_INFLATION = 1.4
"""Of a cluster's variances, since a density that is too narrow does more harm than a wide one."""
_TWINS = ((1e-3, 0.6), (1.0, 0.4))
"""The least std and the share of each of a cluster's two components."""
_THINNEST, _ACROSS = 1e-7, 400.0
"""Across a thin layer: the least std, and the twin's variance as a multiple of the points'."""
_EVEN_SHARE, _BALL_SHARE = 0.15, 0.1
"""What all clusters get alike, however light, and what the ball about the origin gets."""


@dataclass(frozen=True)
class _Component:
    mean: Floats
    axes: Floats
    """Orthonormal columns."""
    scales: Floats
    """The std along each of `axes`."""
    rest: float = 1.0
    """The std in all other directions."""

    def shape(self, normals: Floats) -> Floats:
        along = (normals @ self.axes) * (self.scales - self.rest)
        return self.mean + self.rest * normals + along @ self.axes.T

    def log_density(self, points: Floats, squares: Floats) -> Floats:
        """But for the constant that all share. `squares` are the points' squared lengths."""
        along = points @ self.axes - self.mean @ self.axes
        whole = squares - 2 * points @ self.mean + self.mean @ self.mean
        form = whole / self.rest**2 + along**2 @ (self.scales**-2 - self.rest**-2)
        others = len(self.mean) - len(self.scales)
        return -form / 2 - np.log(self.scales).sum() - others * np.log(self.rest)


@dataclass(frozen=True)
class Mixture:
    components: tuple[_Component, ...]
    shares: Floats

    @staticmethod
    def around(centres: Floats, weights: Floats, std: float = 1.0) -> "Mixture":
        """Round normal distributions at the centres."""
        no_axes = np.empty((centres.shape[1], 0))
        components = tuple(_Component(centre, no_axes, np.empty(0), std) for centre in centres)
        return Mixture(components, weights / weights.sum())

    def blended(self, other: "Mixture", share: float) -> "Mixture":
        """With this share of another."""
        shares = np.append((1 - share) * self.shares, share * other.shares)
        return Mixture(self.components + other.components, shares)

    def sample(self, normals: Floats) -> tuple[Floats, Floats]:
        """Points with their weights. The first column of `normals` picks the component."""
        picks = np.searchsorted(np.cumsum(self.shares)[:-1], special.ndtr(normals[:, 0]))
        points = normals[:, 1:].copy()
        for index, component in enumerate(self.components):
            points[picks == index] = component.shape(points[picks == index])
        return points, self.weights(points)

    def weights(self, points: Floats) -> Floats:
        """The standard normal density over the mixture's."""
        squares, ratios = dot(points, points), np.zeros(len(points))
        with np.errstate(over="ignore", divide="ignore"):
            for share, component in zip(self.shares, self.components, strict=True):
                ratios += share * np.exp(component.log_density(points, squares) + squares / 2)
            return 1 / ratios


def effective_size(weights: Floats) -> float:
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def fit_mixture(
    points: Floats,
    weights: Floats,
    independent: float,
    rng: np.random.Generator,
    earlier: Mixture | None,
    *,
    thin: bool = False,
) -> Mixture:
    """Covers weighted points that are worth `independent` independent ones.

    Each cluster gets a component of its own shape, and a twin that is nowhere narrower than the
    standard normal, which keeps the weights of importance sampling bounded in the tails. The
    points may lie in a `thin` layer, as they do after a sharp measurement.
    """
    weights = weights / weights.sum()
    basis, rest = _telling_axes(points, weights, independent, earlier)
    reduced, (dimensions, size) = points @ basis, basis.shape
    clusters = int(np.clip(independent / (4 * size + 4 + dimensions), 1, _MAX_CLUSTERS))
    labels = _cluster(reduced, weights, clusters, rng)
    components, shares = [], []
    for label in np.unique(labels):
        inside, mass = labels == label, weights[labels == label].sum()
        own = weights[inside] / mass
        count = effective_size(own) * independent / effective_size(weights)
        mean = own @ points[inside]
        offsets = reduced[inside] - mean @ basis
        # James and Stein: of the mean outside the basis, keep only what exceeds its noise.
        outside = mean - basis @ (mean @ basis)
        mean -= outside * min(1, 1.5 * (dimensions - size) / count / max(outside @ outside, 1e-300))
        variances, axes = np.linalg.eigh(offsets.T * own @ offsets)
        # Few points understate their spread, so they lean on a wider one.
        wider = min(1, 4 * variances.mean()) if count > 5 else 1
        # Across a layer, even the twin need only be a good deal wider than the points are.
        layered = thin and inside.sum() > 10 * size
        widest = _ACROSS * variances.clip(_THINNEST**2) if layered else np.inf
        lean = np.minimum(wider, widest / 10)
        variances = (_INFLATION * count * variances.clip(0) + lean * size / 4) / (count + size / 4)
        for least, share in _TWINS:
            scales = np.sqrt(variances.clip(np.minimum(least**2, least * widest)))
            components.append(_Component(mean, basis @ axes, scales, rest))
            shares.append(share * (mass + _EVEN_SHARE / clusters))
    # A wider ball about the origin covers modes that are too many to have a cluster each.
    width = np.sqrt(weights @ dot(points, points) / dimensions)
    components.append(_Component(np.zeros(dimensions), basis[:, :0], np.empty(0), max(width, 1e-3)))
    shares.append(_BALL_SHARE)
    return Mixture(tuple(components), np.array(shares) / sum(shares))


def _telling_axes(
    points: Floats, weights: Floats, independent: float, earlier: Mixture | None
) -> tuple[Floats, float]:
    """The directions in which the points differ from noise, and their std in all others.

    Fitting the others too would put each one's sampling error into the weights.
    """
    size = points.shape[1]
    if size <= _FEW_AXES:
        return np.eye(size), 1.0
    second = points.T * weights @ points
    moments, axes = np.linalg.eigh(second)
    # Marchenko and Pastur's limits on the eigenvalues of pure noise.
    usual, noise = moments[:-1].mean(), np.sqrt(size / independent)
    excess = np.maximum(
        moments / (1.1 * usual * (1 + noise) ** 2),
        0.6 * usual * max(0, 1 - noise) ** 2 / np.maximum(moments, 1e-9),
    )
    basis = axes[:, np.argsort(-excess)[: np.clip((excess > 1).sum(), 1, _MAX_AXES)]]
    # Where an earlier fit had a centre, a light mode need not stand out from the noise.
    centres = np.array([c.mean for c in earlier.components]) if earlier else points[:0]
    while len(centres) and basis.shape[1] < min(_MAX_AXES, size - 1):
        centres = centres - centres @ basis @ basis.T
        farthest = centres[dot(centres, centres).argmax()]
        if farthest @ farthest < 4:
            break
        basis = np.column_stack([basis, farthest / np.sqrt(farthest @ farthest)])
    others = (np.trace(second) - np.trace(basis.T @ second @ basis)) / max(size - basis.shape[1], 1)
    return basis, float(np.sqrt(max(others, 1e-4)))


def _cluster(points: Floats, weights: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """Weighted k-means. Its seeds favour far points, so that a light mode gets its own cluster."""
    centres = points[[rng.choice(len(points), p=weights)]]
    nearest, tempered = np.full(len(points), np.inf), np.sqrt(weights)
    for _ in range(count - 1):
        nearest = np.minimum(nearest, dot(points - centres[-1], points - centres[-1]))
        if not (odds := tempered * nearest**2).any():
            break
        centres = np.vstack([centres, points[rng.choice(len(points), p=odds / odds.sum())]])
    for _ in range(6):
        labels = (dot(centres, centres) - 2 * points @ centres.T).argmin(axis=1)
        members = (labels == np.unique(labels)[:, None]) * weights
        centres = members @ points / members.sum(axis=1, keepdims=True)
    return labels
