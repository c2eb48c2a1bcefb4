"""`linearization: core`: the tangent plane at the core's design point (Jafari & Jahani 2016)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.derivatives import Derivatives
from alphacut.methods.estimators.estimates import Mark
from alphacut.methods.estimators.limit_state import OutOfRuns
from alphacut.methods.search.archive import CAPPED, NO_VALUE


@dataclass(frozen=True)
class Plane:
    """A limit state that is 0 at a point."""

    point: Mapping[str, float]
    slopes: Mapping[str, float]

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.slopes)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        terms = [slope * (values[name] - self.point[name]) for name, slope in self.slopes.items()]
        return sum(terms) if terms else np.nan

    def branches(self) -> None:
        return None


_NO_PLANE = Plane({}, {})


def tangent_plane(solver: CrispReliability) -> tuple[Plane, tuple[Mark, ...]]:
    """Over the random and the fuzzy variables. The marks pass to all that is read from it."""
    surface = solver.surface
    space, core = surface.problem.space, surface.problem.space.core[None]
    (answer,), found = solver.first_order(core), solver.design_points(core)
    if np.isnan(answer.low):
        return _NO_PLANE, answer.marks
    point, slopes = Derivatives(surface.problem).slopes(core, found.beta[:, 0], found.cosines[:, 0])
    names = [variable.name for variable in space.random]
    at = dict(zip(names, point[0], strict=True))
    along = dict(zip(names, slopes[0] * found.slope[0, 0], strict=True))

    axes = [axis for axis, (_, parameter) in enumerate(space.axes) if parameter == "value"]
    box = space.box(surface.problem.alphas[0])
    moves = np.diag((box.upper - box.lower) * (1e-5 if surface.cheap else 0.02))[axes]
    ahead, behind = ((core + m).clip(box.lower, box.upper) for m in (moves, -moves))
    try:
        g = surface(np.stack([ahead, behind]), found.points[0, 0])
    except OutOfRuns:
        return _NO_PLANE, (CAPPED,)
    if not np.isfinite(g).all():
        return _NO_PLANE, (NO_VALUE,)
    for axis, rise, run in zip(axes, g[0] - g[1], (ahead - behind).sum(axis=1), strict=True):
        at[space.axes[axis][0]], along[space.axes[axis][0]] = core[0, axis], rise / (run or 1)
    return Plane(at, along), answer.marks
