"""`linearization: core`: the tangent plane at the core's design point (Jafari & Jahani 2016)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from alphacut.methods.core import Budget, OutOfRuns
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.derivatives import Derivatives
from alphacut.methods.estimators.estimates import Settings
from alphacut.results import CAPPED, NO_VALUE, Doubt


@dataclass(frozen=True, eq=False)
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

    @property
    def title(self) -> str:
        return ""

    def branches(self) -> None:
        return None


def on_tangent_plane(crisp: CrispReliability) -> CrispReliability:
    """The plane runs over the random and the fuzzy variables. Its doubts pass to all results."""
    plane, doubts = _tangent_plane(crisp)
    context = replace(crisp.g.context, budget=Budget())
    return CrispReliability(context, plane or Plane({}, {}), Settings(method="form"), doubts)


def _tangent_plane(crisp: CrispReliability) -> tuple[Plane | None, tuple[Doubt, ...]]:
    problem, space = crisp.g.context.problem, crisp.g.context.problem.space
    core, box = space.core[None], problem.boxes[0]
    (estimate,), found = crisp.first_order(core), crisp.design_points(core)
    if np.isnan(estimate.lower):
        return None, estimate.doubts
    point, slopes = Derivatives(problem).slopes(core, found.beta[:, 0], found.cosines[:, 0])
    names = [variable.name for variable in space.random]
    at = dict(zip(names, point[0], strict=True))
    along = dict(zip(names, slopes[0] * found.slope[0, 0], strict=True))

    axes = [axis for axis, (_, parameter) in enumerate(space.axes) if parameter == "value"]
    moves = np.diag((box.upper - box.lower) * 2 * crisp.g.resolution ** (1 / 3))[axes]
    ahead, behind = ((core + m).clip(box.lower, box.upper) for m in (moves, -moves))
    try:
        g = crisp.g(np.stack([ahead, behind]), found.points[0, 0])
    except OutOfRuns:
        return None, (CAPPED,)
    if not np.isfinite(g).all():
        return None, (NO_VALUE,)
    for axis, rise, run in zip(axes, g[0] - g[1], (ahead - behind).sum(axis=1), strict=True):
        at[space.axes[axis][0]], along[space.axes[axis][0]] = core[0, axis], rise / (run or 1)
    return Plane(at, along), estimate.doubts
