"""A smooth function of the structure, with a level and slopes for each record, and noise.

This is a linear mixed model. Each group of terms has a variance that the data choose (MacKay 1992),
so terms that are not needed shrink away. What no term explains is the roughness of a time-history
analysis, and is kept as scatter.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alphacut.methods.surrogate.kernel import squared_distances
from alphacut.methods.surrogate.scales import InputScale
from alphacut.uncertainty.arrays import Floats

DRAWS = 96
_KNOTS = np.linspace(-2.4, 2.4, 5)
_CENTRES, _MOST_CURVED, _MOST_RECORD_SLOPES = 24, 16, 1000
_UPDATES = 25
_LEAST_NOISE, _SHARE_OF_NOISE = 0.02**2, 0.25
"""Each variance has the prior of one observation: this for the noise, and this share of it else."""
_HEAVY_TAILS = 1.3


@dataclass(frozen=True)
class Terms:
    """Of some structures, each under its record."""

    inputs: Floats
    shared: Floats
    """The terms that all records share."""
    records: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Terms":
        return Terms(self.inputs[rows], self.shared[rows], self.records[rows])

    @staticmethod
    def joined(parts: Sequence["Terms"]) -> "Terms":
        return Terms(*map(np.concatenate, zip(*(vars(own).values() for own in parts), strict=True)))


class Basis:
    """A plane, products of two inputs, bumps along each input, and bumps in all at once."""

    def __init__(self, scale: InputScale, reference: Floats, records: int) -> None:
        """`reference` has points from all over the widest box."""
        self._scale, self.records = scale, records
        raw = scale(reference).both
        self._centre, self._spread = (
            raw.mean(axis=0),
            np.where(np.ptp(raw, axis=0), raw.std(axis=0), 1),
        )
        self.size = size = raw.shape[1]
        self._centres = (raw[:_CENTRES] - self._centre) / self._spread
        # With many inputs there are too few traces for more than each one's own curvature.
        self._pairs = np.triu_indices(size) if size <= _MOST_CURVED else np.diag_indices(size)
        self.slopes = size * (1 < records <= _MOST_RECORD_SLOPES / max(size, 1))
        """How many each record has of its own."""
        sizes = [size, len(self._pairs[0]), size * len(_KNOTS), len(self._centres)]
        self.groups = np.arange(6).repeat([*sizes, records, records * self.slopes])

    def __call__(self, points: Floats, records: np.ndarray) -> Terms:
        z = (self._scale(points).both - self._centre) / self._spread
        first, second = self._pairs
        along = np.exp(-0.7 * (z[:, :, None] - _KNOTS) ** 2).reshape(len(z), -1)
        around = np.exp(-squared_distances(z, self._centres) / max(self.size, 1))
        return Terms(z, np.hstack([z, z[:, first] * z[:, second], along, around]), records)

    def whole(self, terms: Terms) -> Floats:
        """With the terms of every record, too."""
        own = terms.records[:, None] == np.arange(self.records)
        slopes = own[:, :, None] * terms.inputs[:, None, : self.slopes]
        return np.hstack([terms.shared, own * (self.records > 1), slopes.reshape(len(own), -1)])

    def heredity(self, slopes: Floats) -> Floats:
        """Each term's share of its group's variance. An input that matters is likelier to curve."""
        own = np.abs(slopes) + np.abs(slopes).mean() + 1e-9
        first, second = self._pairs
        ones = np.ones(len(self._centres) + self.records)
        parts = [np.ones(self.size), own[first] * own[second], own.repeat(len(_KNOTS)) ** 2, ones]
        return np.hstack([*parts, np.tile(own[: self.slopes] ** 2, self.records)])


class Regression:
    def __init__(
        self,
        basis: Basis,
        terms: Terms,
        values: Floats,
        variances: Floats,
        rng: np.random.Generator,
    ) -> None:
        """`variances` are those of measuring the values."""
        self._basis, self._level = basis, float(values.mean())
        design, targets = basis.whole(terms), values - self._level
        ridge = terms.inputs.T @ terms.inputs + np.eye(basis.size)
        shares = basis.heredity(np.linalg.solve(ridge, terms.inputs.T @ targets))
        members = basis.groups == np.arange(6)[:, None]
        sizes = members @ (shares * (design**2).mean(axis=0))
        shares /= np.maximum(sizes, 1e-300)[basis.groups]
        shares *= sizes[basis.groups] > 0
        kernels = [design[:, own] * shares[own] @ design[:, own].T for own in members]
        stacked = np.array([*kernels, np.eye(len(values))])
        # The level itself is all but free.
        free = 100 * (targets.var() + _LEAST_NOISE)
        fixed = free + np.diag(variances)
        found = (targets.var() + _LEAST_NOISE) * np.array([0.5, 0.02, 0.02, 0.02, 0.5, 0.05, 0.1])
        for _ in range(_UPDATES):
            inverse = np.linalg.inv(np.tensordot(found, stacked, 1) + fixed)
            weights = inverse @ targets
            usual = np.append(np.full(6, _SHARE_OF_NOISE * found[-1]), _LEAST_NOISE)
            used = found * np.tensordot(stacked, inverse, 2)
            found = (found**2 * (stacked @ weights @ weights) + usual) / (used + 1)
        inverse = np.linalg.inv(np.tensordot(found, stacked, 1) + fixed)
        self.noise = float(np.sqrt(found[-1]))
        priors = np.append(shares * found[basis.groups], free)
        design = np.column_stack([design, np.ones(len(values))])
        gain = priors[:, None] * design.T @ inverse
        # A draw from the prior, corrected by what the data say of it, is one from the posterior.
        drawn = np.sqrt(priors)[:, None] * rng.standard_normal((len(priors), DRAWS))
        scatter = np.sqrt(found[-1] + variances)[:, None] * rng.standard_normal(
            (len(values), DRAWS)
        )
        self._best = gain @ targets[:, None]
        self._draws = self._best + drawn - gain @ (design @ drawn + scatter)
        freedom = 1 + found[-1] ** 2 * (inverse**2).sum()
        self.noises = self.noise * np.exp(
            _HEAVY_TAILS * rng.standard_normal(DRAWS) / np.sqrt(2 * freedom)
        )
        """That of each draw."""

    def mean(self, terms: Terms) -> Floats:
        return self._with(self._best, terms)[0]

    def draws(self, terms: Terms, count: int = DRAWS) -> Floats:
        """Other functions that the data allow, by draw and point."""
        return self._with(self._draws[:, :count], terms)

    def predict(self, terms: Terms) -> tuple[Floats, Floats]:
        """What a new trace would give, and its std."""
        mean = self.mean(terms)
        return mean, np.sqrt(((self.draws(terms) - mean) ** 2).mean(axis=0) + self.noise**2)

    def _with(self, coefficients: Floats, terms: Terms) -> Floats:
        basis, shared = self._basis, terms.shared.shape[1]
        found = terms.shared @ coefficients[:shared] + coefficients[-1] + self._level
        found += coefficients[shared + terms.records]
        if basis.slopes:
            slopes = coefficients[shared + basis.records : -1].reshape(
                basis.records, basis.slopes, -1
            )
            found += np.einsum("ni,nik->nk", terms.inputs, slopes[terms.records])
        return np.asarray(found.T)
