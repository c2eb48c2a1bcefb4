"""How far a table's rows go on the way from the usual inputs to the likeliest failure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Problem, Runs
from alphacut.methods.surrogate.coverage import ASK, Shortfall
from alphacut.methods.surrogate.domain import Domain
from alphacut.methods.surrogate.model import FITTED, Surrogate
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags, Floats

FAR_ENOUGH = 5.6
"""Rows that show no failure up to this β need not show where it begins."""
_RADII = np.linspace(0, 14, 113)
_NEAR_SHARE, _LEAST_NEAR = 1 / 3, 12
_LEAST_SHARE = 0.15
_ALIKE = 0.6
"""Samples whose directions have a greater cosine belong to one mode of failure."""
_ASTRIDE = np.array([0.3, 0.0, 0.8])
"""New runs go so many stds past the limit state."""


def unreached(state: str) -> Doubt:
    cause = f"no row of the table reaches the limit state {state}, so nothing checks the fit there"
    return Doubt(Status.UNCONVERGED, f"{cause}; {ASK}")


@dataclass(frozen=True)
class Approach:
    """The rows vouch for a point on the way if it lies among them, and if one that is near it
    really came as close to failure as the fit says that the point does."""

    reached: bool
    """Whether they vouch for the limit state itself."""
    vouched: float
    """The β up to which they do."""
    shortfalls: Sequence[Shortfall]
    wanted: Floats
    """The runs that would close the gap, or confirm that there is none."""
    astride: Floats
    """Runs at the limit state, however far out that is."""


def direction_of(normals: Floats, weights: Floats, likeliest: Floats) -> Floats:
    """Of the commonest mode among weighted samples of an event."""
    lengths = np.linalg.norm(normals, axis=1) * np.linalg.norm(likeliest)
    mean = (weights * (normals @ likeliest >= _ALIKE * lengths)) @ normals
    chosen = mean if mean.any() else likeliest
    return chosen / (np.linalg.norm(chosen) or 1)


def approach(
    fit: Surrogate,
    problem: Problem,
    state: str,
    realize: Callable[[Floats], Floats],
    direction: Floats,
    sign: int,
) -> Approach:
    """`sign` is -1 where failure is the rule, and the way leads to survival."""
    assert fit.coverage is not None
    coverage, limits = fit.coverage, _sensible(problem)

    def at(radii: Floats) -> Floats:
        return realize(radii[:, None] * direction).clip(*limits)

    def seen_about(point: Floats) -> tuple[Floats, Floats]:
        runs = _near(fit, point)
        return runs.points, sign * margins_with(fit.problem, runs, state, point) / fit.size(state)

    points = at(_RADII)
    margins = sign * np.nan_to_num(fit.margin(state, points)[FITTED], nan=np.inf)
    last = int((margins <= 0).argmax()) if (margins <= 0).any() else len(_RADII) - 1
    needed = min(last, int(_RADII.searchsorted(FAR_ENOUGH)))
    held, step = coverage.holds(points), last
    while step >= 0:
        if held[step]:
            seen = seen_about(points[step])[1]
            there = step == last and margins[last] <= 0
            if (seen <= 0).any() and (seen > 0).any() if there else (seen <= margins[step]).any():
                break
        step -= 1
    reached = step == last and margins[last] <= 0
    rows, seen = seen_about(points[needed])
    worst = rows[np.nan_to_num(seen, nan=np.inf).argmin()] if held[needed] else None
    shortfalls = coverage.of_point(points[needed], worst) if step < needed else []
    wanted, astride = (at(_RADII[index] + _ASTRIDE) for index in (needed, last))
    vouched = np.inf if reached else _RADII[max(step, 0)]
    return Approach(bool(reached), float(vouched), shortfalls, wanted, astride)


def _sensible(problem: Problem) -> tuple[Floats, Floats]:
    """However far out a run is asked for, an area or a stiffness stays above 0."""
    low, high = np.full((2, len(problem.variables)), [[-np.inf], [np.inf]])
    domain = Domain(problem, 8.0)
    for variable in (v for v in problem.space.random if not v.labels):
        usual, span = variable.distribution(), problem.space.spans[variable.name]
        if abs(usual.mean) > 5 * usual.std and np.isinf(np.array(usual.support)).all():
            side = int(usual.mean < 0)
            end = domain.ends(variable)[side]
            (low, high)[side][span] = usual.mean * np.minimum(end / usual.mean, _LEAST_SHARE)
    return low, high


def _near(fit: Surrogate, point: Floats) -> Runs:
    assert fit.coverage is not None
    runs = fit.runs[~fit.missing]
    order = np.argsort(fit.coverage.distances(point, runs.points), kind="stable")
    return runs[order[: max(int(_NEAR_SHARE * len(order)), _LEAST_NEAR)]]


def margins_with(problem: Problem, runs: Runs, state: str, others: Floats) -> Floats:
    """With the `others`' values for the variables that the model does not take."""
    taken = np.isin(np.arange(len(problem.variables)), problem.input_columns)
    points = np.where(taken, runs.points, others)
    return problem.read(replace(runs, points=points), [state]).margins[:, 0]


def on_both_sides(margins: Floats) -> Flags:
    return (margins <= 0).any(axis=-1) & (margins > 0).any(axis=-1)
