"""How FORM's pf changes with each variable's mean and std, and the direction cosines.

By Hohenbichler & Rackwitz (1986), dβ/dθ is the change of g at the fixed design point u* over |∇g|,
and dpf/dθ = -φ(β) dβ/dθ.
"""

from collections.abc import Iterable

import numpy as np

from alphacut.methods.core.problem import Problem
from alphacut.methods.core.vectors import directions
from alphacut.methods.estimators.estimates import density
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.distributions import Distribution
from alphacut.uncertainty.nataf import Nataf
from alphacut.uncertainty.space import ParameterSpace
from alphacut.uncertainty.variables import RandomVariable

QUANTITIES = ("dpf_dmean", "dpf_dstd", "direction_cosine")
_STEP = 1e-4


class _Moved(ParameterSpace):
    """A combination goes on with a step of each random variable's mean and std, in its stds."""

    @property
    def core(self) -> Floats:
        return np.append(super().core, np.zeros(2 * len(self.random)))

    def shaping_axes(self, variables: Iterable[RandomVariable]) -> list[int]:
        own = list(variables)
        return [*super().shaping_axes(own), *[len(self.axes)] * any(not v.one_shape for v in own)]

    def distribution(self, variable: RandomVariable, combinations: Floats) -> Distribution:
        found = super().distribution(variable, combinations)
        first = len(self.axes) + 2 * self.normals[variable.name].start
        mean, std = combinations[..., first], combinations[..., first + 1]
        if not (mean.any() or std.any()):
            return found
        stated = found.stated
        return found.with_moments(stated.mean + mean * stated.std, stated.std * (1 + std))


class Derivatives:
    """They follow from the design point and the distributions alone, so they cost no runs."""

    def __init__(self, problem: Problem) -> None:
        self.space = _Moved(problem.variables, problem.correlation)
        self.nataf = Nataf(self.space)
        self._columns = [self.space.spans[v.name].start for v in self.space.random]

    def slopes(self, combinations: Floats, beta: Floats, cosines: Floats) -> tuple[Floats, Floats]:
        """The design point in the variables' own units, and there the slopes of g over |∇g|."""
        return self._at(combinations, beta, cosines)[:2]

    def __call__(self, combinations: Floats, beta: Floats, cosines: Floats) -> Floats:
        """A row for each combination, with each of `QUANTITIES` for each random variable."""
        design, (_, slopes, importance) = (
            -beta[:, None] * cosines,
            self._at(combinations, beta, cosines),
        )
        unmoved, stds = self._padded(combinations), np.empty(cosines.shape)
        for index, variable in enumerate(self.space.random):
            stds[:, index] = self.space.distribution(variable, unmoved).stated.std
        alone = np.setdiff1d(np.arange(cosines.shape[1]), self.nataf.columns)
        rates = np.empty((len(beta), 2, cosines.shape[1]))
        for moment in (0, 1):
            # Independent variables move only themselves, so all of them can move at once.
            for group in (alone, *np.array(self.nataf.columns, dtype=int)[:, None]):
                shift = np.zeros(unmoved.shape[1])
                shift[combinations.shape[1] + 2 * group + moment] = _STEP
                ahead, behind = (self.nataf.realize(unmoved + s, design) for s in (shift, -shift))
                parts = slopes * (ahead - behind)[:, self._columns]
                change = parts[:, group] if group is alone else parts.sum(axis=1, keepdims=True)
                rates[:, moment, group] = change / (2 * _STEP * stds[:, group])
        return np.hstack([-density(beta)[:, None] * rates.reshape(len(beta), -1), importance])

    def _padded(self, combinations: Floats) -> Floats:
        return np.pad(combinations, ((0, 0), (0, 2 * len(self.space.random))))

    def _at(
        self, combinations: Floats, beta: Floats, cosines: Floats
    ) -> tuple[Floats, Floats, Floats]:
        flat, space, columns = self._padded(combinations), self.space, self.nataf.columns
        normals, gradient = -beta[:, None] * cosines, cosines.copy()
        if columns:
            factor = self.nataf.factor(flat)
            normals = self.nataf.apply(factor, normals)
            turned = np.linalg.solve(np.swapaxes(factor, -1, -2), cosines[:, columns, None])
            gradient[:, columns] = turned[:, :, 0]
        points = space.realize(flat, normals)[:, self._columns]
        heights = [
            space.distribution(v, flat).pdf(x) for v, x in zip(space.random, points.T, strict=True)
        ]
        slopes = gradient * np.transpose(heights) / density(normals)
        # With correlation these are Der Kiureghian's importance factors, which, unlike the cosines
        # of independent normals, do not depend on the order of the variables.
        return points, slopes, directions(gradient)
