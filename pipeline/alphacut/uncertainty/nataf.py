"""The Nataf model: correlated variables as functions of independent standard normal ones.

A study gives the correlation between the variables themselves. That of the normals behind them
differs, and depends on the shapes of the distributions, so on the combination.
"""

from collections.abc import Iterable
from functools import cache, cached_property
from itertools import product

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from scipy import special

from alphacut.common.errors import Refusal
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import ParameterSpace

_NODES, _TERMS = 96, 40
_MAX_PROBES, _LEAST_PROBES = 2048, 8
_MOST_PROBED_ENTRIES = 1_000_000
"""Of all the matrices that a check tries, so that many variables get fewer probes."""
_LEAST_EIGENVALUE = 1e-10
_PAIRS_PER_BATCH = 50_000


class Nataf:
    """For the `correlation` of a space."""

    def __init__(self, space: ParameterSpace):
        self.space = space
        column = {name: span.start for name, span in space.normals.items()}
        self._pairs = [(column[first], column[second]) for first, second, _ in space.correlation]
        self.columns = sorted({index for pair in self._pairs for index in pair})
        """The standard normal variables that are correlated with another."""
        self._random = {column[v.name]: v for v in space.random}

    def realize(self, combinations: Floats, normals: Floats) -> Floats:
        """`ParameterSpace.realize`, for independent normals."""
        return self.space.realize(combinations, self.correlate(combinations, normals))

    def correlate(self, combinations: Floats, normals: Floats) -> Floats:
        """The leading axes broadcast, as in `ParameterSpace.realize`."""
        return self.apply(self.factor(combinations), normals) if self.columns else normals

    def factor(self, combinations: Floats) -> Floats:
        """The Cholesky factor of the normals' correlation over `columns`, at each combination.

        It has no leading axes if it is the same for all.
        """
        if combinations.size == 0 or not self._shaping_axes(self.columns):
            return self._core_factor
        flat = combinations.reshape(-1, combinations.shape[-1])
        parts = np.array_split(flat, 1 + len(flat) * len(self._pairs) // _PAIRS_PER_BATCH)
        factors = np.concatenate([self._factors(part) for part in parts if len(part)])
        return factors.reshape(*combinations.shape[:-1], *factors.shape[1:])

    def apply(self, factor: Floats, normals: Floats) -> Floats:
        """`correlate`, for a caller that keeps the factor."""
        own = normals[..., self.columns]
        mixed = own @ factor.T if factor.ndim == 2 else np.einsum("...ij,...j->...i", factor, own)
        correlated = np.broadcast_to(normals, (*mixed.shape[:-1], normals.shape[-1])).copy()
        correlated[..., self.columns] = mixed
        return correlated

    def check(self, alpha: float = 0.0) -> None:
        """Refuses a correlation that fails somewhere in the box of this level."""
        if not self.columns:
            return
        if 2 ** len(self._shaping_axes(self.columns)) > _MAX_PROBES:
            # Not every vertex can be tried, but each pair's own can.
            for entry, pair in enumerate(self._pairs):
                self._normal_correlations(self._probes(alpha, pair), [entry])
        self.factor(self._probes(alpha, self.columns))

    @cached_property
    def _core_factor(self) -> Floats:
        return self._factors(self.space.core[None])[0]

    def _shaping_axes(self, columns: Iterable[int]) -> list[int]:
        return self.space.shaping_axes(self._random[column] for column in columns)

    def _probes(self, alpha: float, columns: Iterable[int]) -> Floats:
        """The core, and the vertices over the axes that shape these variables, or many of them."""
        axes = self._shaping_axes(columns)
        if 2 ** len(axes) <= _MAX_PROBES:
            corners = np.array(list(product((False, True), repeat=len(axes))), dtype=bool)
        else:
            count = np.clip(
                _MOST_PROBED_ENTRIES // len(self.columns) ** 2, _LEAST_PROBES, _MAX_PROBES
            )
            corners = np.random.default_rng(0).random((count, len(axes))) < 0.5
        box, probes = self.space.box(alpha), np.tile(self.space.core, (len(corners) + 1, 1))
        lower = np.append(box.lower, [members[0] for members in box.members])
        upper = np.append(box.upper, [members[-1] for members in box.members])
        probes[1:, axes] = np.where(corners, upper[axes], lower[axes])
        # The ends of a choice say nothing of its other members.
        for axis, members in enumerate(box.members, start=len(box.lower)):
            for member in members[1:-1] if axis in axes else ():
                more = probes[: min(len(corners) + 1, _MAX_PROBES // len(members) + 1)].copy()
                more[:, axis] = member
                probes = np.vstack([probes, more])
        # An unbounded cut has no vertex. Analyses that search boxes refuse it themselves.
        return np.where(np.isfinite(probes), probes, self.space.core)

    def _factors(self, combinations: Floats) -> Floats:
        found = self._normal_correlations(combinations, list(range(len(self._pairs))))
        matrices = self._matrices(found)
        least = np.linalg.eigvalsh(matrices)[:, 0]
        if least.min() < _LEAST_EIGENVALUE:
            raise Refusal(
                self._why_indefinite(found[least.argmin()], combinations[least.argmin()]),
                "correlation",
            )
        return np.linalg.cholesky(matrices)

    def _matrices(self, correlations: Floats) -> Floats:
        """A matrix over `columns` for each row of the pairs' correlations."""
        first, second = np.searchsorted(self.columns, self._pairs).T
        matrices = np.tile(np.eye(len(self.columns)), (len(correlations), 1, 1))
        matrices[:, first, second] = matrices[:, second, first] = correlations
        return matrices

    def _why_indefinite(self, of_normals: Floats, combination: Floats) -> str:
        """The fault may lie in the study's own matrix, or only in that of the normals."""
        names = ", ".join(self._random[column].name for column in self.columns)
        given, pairs = self.space.coefficients(combination), self.space.correlation
        fuzzy = (
            f"{r:g} between {a} and {b}"
            for (a, b, n), r in zip(pairs, given, strict=True)
            if not n.crisp
        )
        names += f", with {at}," if (at := ", ".join(fuzzy)) else ""
        if np.linalg.eigvalsh(self._matrices(np.array([given]))).min() < _LEAST_EIGENVALUE:
            return (
                f"the correlations among {names} cannot all hold: their matrix is not positive "
                "definite; weaken them, or write a variable that others fix as a formula"
            )
        index = np.abs(of_normals - given).argmax()
        pair = " and ".join(pairs[index][:2])
        return (
            f"the correlations among {names} form a valid matrix, but the Nataf model cannot give "
            "it to these distributions: its matrix in normal space is not positive definite (the "
            f"{given[index]:g} between {pair} becomes {of_normals[index]:.3g} there); weaken them"
        )

    def _normal_correlations(self, combinations: Floats, entries: list[int]) -> Floats:
        """A row for each combination, a column for each of these pairs."""
        first, second = zip(*(self._pairs[entry] for entry in entries), strict=True)
        wanted = self.space.coefficients(combinations)[:, entries]
        columns = sorted({*first, *second})
        series = np.empty((_TERMS, len(combinations), len(columns)))
        for place, column in enumerate(columns):
            series[:, :, place] = np.atleast_2d(self._hermite_series(column, combinations)).T
        # Mehler's formula: the variables' correlation is a power series in the normals'.
        terms = series[..., np.searchsorted(columns, first)]
        terms *= series[..., np.searchsorted(columns, second)]
        degree = 1 + np.flatnonzero(np.abs(terms).max(axis=(1, 2)) > 1e-14).max(initial=0)
        terms = np.concatenate([terms[:1] * 0, terms[:degree]])
        least, most = (np.asarray(polyval(end, terms)) for end in (-1, 1))
        beyond = np.maximum(least - wanted, wanted - most)
        if beyond.max() > 1e-9:
            row, index = np.unravel_index(beyond.argmax(), beyond.shape)
            names = " and ".join(self.space.correlation[entries[index]][:2])
            raise Refusal(
                f"a correlation of {wanted[row, index]:g} between {names} cannot be reached: their "
                f"distributions allow only {least[:, index].max():.3g} to "
                f"{most[:, index].min():.3g}",
                "correlation",
                entries[index],
            )
        return _invert(terms, wanted)

    def _hermite_series(self, column: int, combinations: Floats) -> Floats:
        """The standardized variable, in orthonormal polynomials of its normal, from degree 1."""
        nodes, basis = _hermite_basis()
        distribution = self.space.distribution(self._random[column], combinations[..., None, :])
        values = distribution.from_normal(nodes)
        series = (values - values[..., _NODES // 2, None]) @ basis
        length = np.linalg.norm(series, axis=-1, keepdims=True)
        return np.where(length > 0, series / np.where(length > 0, length, 1), np.eye(_TERMS)[0])


@cache
def _hermite_basis() -> tuple[Floats, Floats]:
    nodes, weights = special.roots_hermitenorm(_NODES)
    degrees = np.arange(1, _TERMS + 1)
    basis = special.eval_hermitenorm(degrees, nodes[:, None]) / np.sqrt(special.factorial(degrees))
    return nodes, basis * (weights / weights.sum())[:, None]


def _invert(terms: Floats, wanted: Floats) -> Floats:
    """Newton's method, kept within a bracket: each series rises from -1 to 1."""
    slopes, x = polyder(terms), np.broadcast_to(wanted, terms.shape[1:])
    low, high = np.full(x.shape, -1.0), np.ones(x.shape)
    for _ in range(60):
        excess = polyval(x, terms, tensor=False) - wanted
        if np.abs(excess).max() < 1e-14:
            break
        low, high = np.where(excess < 0, x, low), np.where(excess > 0, x, high)
        x = x - excess / np.maximum(polyval(x, slopes, tensor=False), 1e-300)
        x = np.where((low <= x) & (x <= high), x, (low + high) / 2)
    return x
