"""How FORM's pf changes with each variable's mean and std, and the direction cosines.

By Hohenbichler & Rackwitz (1986), dβ/dθ is the change of g at the fixed design point u* over |∇g|,
and dpf/dθ = -φ(β) dβ/dθ.
"""

from dataclasses import replace

import numpy as np

from alphacut.methods.core.problem import Problem
from alphacut.methods.core.vectors import directions
from alphacut.methods.estimators.estimates import density
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.distributions import Truncated
from alphacut.uncertainty.fuzzy import Trapezoid
from alphacut.uncertainty.nataf import Nataf
from alphacut.uncertainty.space import ParameterSpace

QUANTITIES = ("dpf_dmean", "dpf_dstd", "direction_cosine")
_STEP = 1e-4


class Derivatives:
    """They follow from the design point and the distributions alone, so they cost no runs."""

    def __init__(self, problem: Problem) -> None:
        self.space = problem.space
        # A space in which every variable has two axes, its mean and its std, however it was given.
        free = dict.fromkeys(("mean", "std"), Trapezoid(0, 0, 1, 1))
        moments = ParameterSpace(replace(v, parameters=free) for v in self.space.random)
        self.nataf = Nataf(moments, problem.correlation)
        self.has_std = np.array([v.family != "exponential" for v in self.space.random])

    def slopes(self, combinations: Floats, beta: Floats, cosines: Floats) -> tuple[Floats, Floats]:
        """The design point in the variables' own units, and there the slopes of g over |∇g|."""
        return self._at(self._moments(combinations), beta, cosines)[:2]

    def __call__(self, combinations: Floats, beta: Floats, cosines: Floats) -> Floats:
        """A row for each combination, with each of `QUANTITIES` for each random variable."""
        moments, design = self._moments(combinations), -beta[:, None] * cosines
        _, slopes, importance = self._at(moments, beta, cosines)
        alone = np.setdiff1d(np.arange(cosines.shape[1]), self.nataf.columns)
        rates = np.empty((len(beta), 2, cosines.shape[1]))
        for moment in (0, 1):
            # Independent variables move only themselves, so all of them can move at once.
            for group in (alone, *np.array(self.nataf.columns, dtype=int)[:, None]):
                shift = np.zeros(moments.shape)
                shift[:, group, moment] = _STEP * moments[:, group, 1]
                shift[:, ~self.has_std, 1] = shift[:, ~self.has_std, 0]
                ahead, behind = (
                    self.nataf.realize((moments + s).reshape(len(beta), -1), design)
                    for s in (shift, -shift)
                )
                parts = slopes * (ahead - behind)
                change = parts[:, group] if group is alone else parts.sum(axis=1, keepdims=True)
                rates[:, moment, group] = change / (2 * _STEP * moments[:, group, 1])
        return np.hstack([-density(beta)[:, None] * rates.reshape(len(beta), -1), importance])

    def _moments(self, combinations: Floats) -> Floats:
        """Those that a study states, so before any truncation."""
        moments = np.empty((len(combinations), len(self.space.random), 2))
        for index, variable in enumerate(self.space.random):
            found = self.space.distribution(variable, combinations)
            stated = found.parent if isinstance(found, Truncated) else found
            moments[:, index, 0], moments[:, index, 1] = stated.mean, stated.std
        return moments

    def _at(self, moments: Floats, beta: Floats, cosines: Floats) -> tuple[Floats, Floats, Floats]:
        flat, space, columns = moments.reshape(len(beta), -1), self.nataf.space, self.nataf.columns
        normals, gradient = -beta[:, None] * cosines, cosines.copy()
        if columns:
            factor = self.nataf.factor(flat)
            normals = self.nataf.apply(factor, normals)
            turned = np.linalg.solve(np.swapaxes(factor, -1, -2), cosines[:, columns, None])
            gradient[:, columns] = turned[:, :, 0]
        points = space.realize(flat, normals)
        heights = [
            space.distribution(v, flat).pdf(x) for v, x in zip(space.random, points.T, strict=True)
        ]
        slopes = gradient * np.transpose(heights) / density(normals)
        # With correlation these are Der Kiureghian's importance factors, which, unlike the cosines
        # of independent normals, do not depend on the order of the variables.
        return points, slopes, directions(gradient)
