"""FORM and SORM on a system: each component is a plane, and the planes' probability is joint.

That is the multinormal approximation of Hohenbichler & Rackwitz (1983). The cut sets are sampled as
by Genz (1992), each without the likelier ones, on fixed points so that the result is smooth.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import LimitState, OutOfRuns, Seeds
from alphacut.methods.core.counts import Z_95
from alphacut.methods.core.sampling import uniform_points
from alphacut.methods.estimators.estimates import (
    BetaEstimate,
    Settings,
    change_of_beta,
    from_probability,
)
from alphacut.methods.estimators.form import MAX_BRANCHES, RIVAL_SHARE, SAME_POINT, DesignPoints
from alphacut.methods.estimators.hlrf import HlrfResult, Stop, hlrf
from alphacut.methods.estimators.limit_state import StandardLimitState
from alphacut.methods.estimators.sorm import second_order
from alphacut.results import Doubt
from alphacut.results.verdict import caveat
from alphacut.uncertainty.arrays import Floats

_MOST_CUT_SETS = 128
_POINTS, _PARTS = 4096, 4
_NEGLIGIBLE = 1e-6
"""A cut set with less than this share of the likeliest one's probability is not sampled."""
_FAR = 37.0
"""Φ of less than its negative would be 0."""
_PARALLEL = Doubt(
    Status.OK, "components in parallel are planes at their own design points, which is rough"
)
_UNCOUNTED = caveat("a component has other design points nearly as close, which are not counted")

type _CutSets = list[frozenset[int]]


class _TooLarge(Exception):
    pass


@dataclass(frozen=True)
class System:
    g: StandardLimitState
    settings: Settings
    components: Sequence[LimitState]
    names: Sequence[str]
    cut_sets: Sequence[Sequence[int]]
    """The system fails if all components of one do."""

    @staticmethod
    def of(g: StandardLimitState, settings: Settings) -> "System | None":
        """None if the formula is not written as a system, or as too large a one."""
        leaves: dict[LimitState, str] = {}
        try:
            found = set(_cut_sets(g.formula, "", leaves))
        except _TooLarge:
            return None
        minimal = sorted(sorted(own) for own in found if not any(other < own for other in found))
        names = [name or f"branch {k + 1}" for k, name in enumerate(leaves.values())]
        return System(g, settings, [*leaves], names, minimal) if len(leaves) > 1 else None

    @property
    def in_series(self) -> bool:
        """Whether any one component fails it."""
        return all(len(own) == 1 for own in self.cut_sets)

    def estimates(
        self, combinations: Floats, whole: DesignPoints | None = None
    ) -> Iterator[BetaEstimate | None]:
        """None where a component has no plane, so that only the whole can be searched.

        The design points of the `whole` show whether one plane is too few for a component.
        """
        parts = [self._component(formula, combinations) for formula in self.components]
        for row in range(len(combinations)):
            own = [estimates[row] for estimates, _ in parts]
            known = [estimate for estimate in own if estimate is not None]
            cosines = np.array([cosines[row] for _, cosines in parts])
            joined = self._joined(known, cosines) if len(known) == len(own) else None
            if joined and whole is not None and self.in_series:
                joined = _with_uncounted(joined, cosines, whole[row])
            yield joined

    def _component(
        self, formula: LimitState, combinations: Floats
    ) -> tuple[list[BetaEstimate | None], Floats]:
        g, problem = replace(self.g, formula=formula), self.g.context.problem
        origins = np.zeros((len(combinations), g.dimensions))
        random = {v.name for v in problem.space.random}
        used = {name.partition("[")[0] for name in formula.names}
        if not problem.needs_model(formula) and not used & random:
            signs = np.where(g(combinations, origins) > 0, _FAR, -_FAR)
            return [BetaEstimate(b, b, (0, 0), method="form") for b in signs], origins
        found = hlrf(g, combinations, origins, self.settings.step)
        if (found.stop == Stop.CAPPED).any():
            raise OutOfRuns
        rows, points = np.flatnonzero(found.stop == Stop.CONVERGED), _as_design_points(found)
        solved = points[rows].estimates()
        if self.settings.method == "sorm" and len(rows):
            solved = second_order(g, combinations[rows], points[rows], self.settings)
        estimates = dict(zip(rows.tolist(), solved, strict=True))
        return [estimates.get(row) for row in range(len(combinations))], found.cosines

    def _joined(self, estimates: Sequence[BetaEstimate], cosines: Floats) -> BetaEstimate | None:
        betas = np.array([estimate.lower for estimate in estimates]).clip(-_FAR, _FAR)
        if np.isnan(betas).any():
            return None
        if self.in_series and betas.min() < 0:
            # Survival is then the rarer outcome, and the one cut set of the opposite system.
            sign, (whole, error, _) = -1, union([range(len(betas))], -betas, cosines)
            shares = special.ndtr(-betas[[own[0] for own in self.cut_sets]])
        else:
            sign, (whole, error, shares) = 1, union(self.cut_sets, betas, cosines)
        if not 0 < whole < 1:
            return None
        governing = self.cut_sets[int(shares.argmax())]
        counting = [own for own, p in zip(self.cut_sets, shares, strict=True) if p > 1e-3 * whole]
        members = [estimates[k] for k in sorted({k for own in [governing, *counting] for k in own})]
        own_error = max(np.nan_to_num(estimate.error) for estimate in members)
        joined = from_probability(self.settings.method, sign, whole, whole, error)
        joined = joined.with_more_error(own_error, own_error)
        joined = joined.marked(*(doubt for estimate in members for doubt in estimate.doubts))
        leading = max((estimates[k] for k in governing), key=lambda estimate: estimate.lower)
        return replace(
            joined.marked(_PARALLEL, when=any(len(own) > 1 for own in counting)),
            governing=" with ".join(dict.fromkeys(self.names[k] for k in governing)),
            design_point=leading.design_point if len(governing) == 1 else None,
        )


def _with_uncounted(
    series: BetaEstimate, cosines: Floats, whole: DesignPoints
) -> BetaEstimate | None:
    """None if the design points that no plane stands for matter more than all the planes."""
    uncounted = whole.beta[(whole.cosines @ cosines.T < SAME_POINT).all(axis=1) & (whole.beta > 0)]
    if not len(uncounted) or whole.stop != Stop.CONVERGED:
        return series
    if uncounted.min() < series.lower - 1e-3:
        return None
    share = np.exp(special.log_ndtr(-uncounted) - special.log_ndtr(-series.lower)).sum()
    error = float(change_of_beta(series.lower, share))
    return series.with_more_error(error, error).marked(_UNCOUNTED, when=share > RIVAL_SHARE)


def _cut_sets(formula: LimitState, name: str, leaves: dict[LimitState, str]) -> _CutSets:
    """Adds the components to `leaves`, each with the name of the nearest formula that has one."""
    name = formula.title or name
    operator, parts = formula.branches() or ("", ())
    if not parts:
        leaves.setdefault(formula, name)
        if len(leaves) > MAX_BRANCHES:
            raise _TooLarge
        return [frozenset([[*leaves].index(formula)])]
    found = _cut_sets(parts[0], name, leaves)
    for own in (_cut_sets(part, name, leaves) for part in parts[1:]):
        found = found + own if operator == "min" else [a | b for a, b in product(found, own)]
        if len(found) > _MOST_CUT_SETS:
            raise _TooLarge
    return found


def _as_design_points(found: HlrfResult) -> DesignPoints:
    single = (own[:, None] for own in (found.points, found.beta, found.cosines, found.slope))
    points, beta, cosines, slope = single
    nearer = np.zeros(len(beta), dtype=bool)
    return DesignPoints(points, beta, cosines, slope, found.error, found.stop, nearer)


def union(
    cut_sets: Sequence[Sequence[int]], betas: Floats, cosines: Floats
) -> tuple[float, float, Floats]:
    """The probability of any cut set, its error, and that of each. A plane fails beyond its β."""
    # The planes span no more dimensions than there are planes.
    normals = np.linalg.qr(cosines.T, mode="r").T
    ceilings = np.array([special.ndtr(-betas[list(own)].max()) for own in cut_sets])
    alone, totals = np.zeros(len(cut_sets)), np.zeros(_POINTS)
    earlier: list[list[int]] = []
    for index in np.argsort(-ceilings, kind="stable"):
        if ceilings[index] <= _NEGLIGIBLE * alone.max():
            break
        members = sorted(cut_sets[index], key=lambda k: -betas[k])
        points, weights = _within(normals[members], betas[members])
        alone[index], failed = weights.mean(), points @ normals.T >= betas
        for own in earlier:
            weights = weights * ~failed[:, own].all(axis=1)
        totals += weights
        earlier.append(members)
    parts = totals.reshape(_PARTS, -1).mean(axis=1)
    return float(parts.mean()), float(Z_95 * parts.std(ddof=1) / np.sqrt(_PARTS)), alone


def _within(normals: Floats, betas: Floats) -> tuple[Floats, Floats]:
    """Weighted standard normal points that lie beyond all these planes."""
    size = normals.shape[1]
    axes, factor = np.linalg.qr(normals.T, mode="complete")
    uniform = _uniform(size)
    scores, weights = special.ndtri(uniform), np.ones(_POINTS)
    for k in range(min(len(betas), size)):
        if abs(factor[k, k]) > 1e-6:
            needed = (betas[k] - scores[:, :k] @ factor[:k, k]) / abs(factor[k, k])
            chance = special.ndtr(-needed.clip(max=_FAR))
            scores[:, k] = -np.sign(factor[k, k]) * special.ndtri(chance * uniform[:, k])
            weights = weights * chance
    points = scores.clip(-2 * _FAR, 2 * _FAR) @ axes.T
    # A plane that depends on those before it was not drawn along.
    return points, weights * (points @ normals.T >= betas - 1e-9).all(axis=1)


@cache
def _uniform(size: int) -> Floats:
    return uniform_points("sobol", _POINTS, size, Seeds(0))
