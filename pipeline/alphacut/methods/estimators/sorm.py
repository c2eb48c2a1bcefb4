"""SORM: FORM's probability, corrected for the principal curvatures κ at the design point.

By Breitung (1984), pf = Φ(-β) / √Π(1 + β κ). Second differences magnify an output's rounding, so
its noise is measured first, from the residuals along a line as Moré & Wild (2011) do.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core.counts import Z_95
from alphacut.methods.estimators.estimates import (
    FLAT_SCATTER,
    Approximation,
    BetaEstimate,
    LocalPredictor,
    Settings,
)
from alphacut.methods.estimators.form import DesignPoints
from alphacut.methods.estimators.limit_state import StandardLimitState
from alphacut.results import Doubt
from alphacut.results.verdict import caveat
from alphacut.uncertainty.arrays import Floats

NOISE_RUNS = 11
_USUAL_STEP, _WIDEST_STEP = 0.3, 1.0
"""Of second differences: on an output of six digits, and on a noisy one."""
_NOISE_IN_BETA = 0.003
"""The step is widened until noise moves β by no more than this."""
_NEAR_POLE = 0.05

_TOO_CURVED = Doubt(
    Status.UNCONVERGED,
    "the limit state curves too strongly towards the origin for SORM, so this is FORM's value",
)
_NO_CURVATURE = Doubt(
    Status.INCOMPLETE, "points that the curvatures needed gave no value, so this is FORM's value"
)
_NOISY = caveat("the output is too coarsely rounded or too noisy for SORM's curvatures")


def second_order(
    g: StandardLimitState, combinations: Floats, found: DesignPoints, settings: Settings
) -> Iterator[BetaEstimate]:
    """For combinations at which FORM converged."""
    if g.dimensions == 1:
        yield from (replace(estimate, method="sorm") for estimate in found.estimates())
        return
    usual = max(settings.step or 0, _USUAL_STEP * (1e6 * g.resolution) ** (1 / 5))
    points, slopes, cosines = found.points[:, 0], found.slope[:, 0], found.cosines[:, 0]
    tangents = np.linalg.qr(cosines[:, :, None], mode="complete").Q[:, :, 1:]
    noise = _noise(g, combinations, points, cosines, usual) / slopes
    # Each second difference has √6 times the noise over the squared step, and half of it reaches β.
    blur = np.nan_to_num(noise) * np.sqrt(6 * (g.dimensions - 1)) / 2
    steps = np.sqrt(blur / _NOISE_IN_BETA).clip(usual, max(usual, _WIDEST_STEP))
    hessians = _hessians(g, combinations, points, tangents * steps[:, None, None])
    for row, estimate in enumerate(found.estimates()):
        if not np.isfinite(hessians[row]).all():
            yield estimate.marked(_NO_CURVATURE)
            continue
        curvatures, axes = np.linalg.eigh(hessians[row] / slopes[row] / steps[row] ** 2)
        estimate = _corrected(estimate, curvatures, settings.approximation)
        error = Z_95 * (blur[row] / steps[row] ** 2 + np.nan_to_num(noise[row]))
        estimate = estimate.with_more_error(error, error).marked(_NOISY, when=steps[row] > usual)
        # One step along every principal axis at once feels the sum of the curvatures.
        aside = np.outer([1, -1], (tangents[row] @ axes).sum(axis=1))
        predictor = LocalPredictor(
            points[row] + aside, partial(_shifted, estimate.lower, slopes[row])
        )
        flat = bool(np.sqrt(curvatures @ curvatures / 2) <= FLAT_SCATTER)
        yield replace(estimate, predictor=predictor, flat=flat)


def _shifted(beta: float, slope: float, g: Floats) -> Floats:
    return beta + g.mean(axis=1, keepdims=True) / slope


def _noise(
    g: StandardLimitState, combinations: Floats, points: Floats, cosines: Floats, span: float
) -> Floats:
    """The std of g about a quartic, at uneven places along the gradient."""
    places = np.cos(np.linspace(0.1, 3, NOISE_RUNS))
    values = g(combinations[:, None], points[:, None] + span * places[:, None] * cosines[:, None])
    basis = np.linalg.qr(np.vander(places, 5), mode="complete").Q[:, 5:]
    with np.errstate(invalid="ignore"):
        noise = np.sqrt(((np.where(np.isinf(values), np.nan, values) @ basis) ** 2).mean(axis=1))
    # Where the span is within one step of the rounding, g does not move at all.
    if span < _USUAL_STEP and (still := np.ptp(values, axis=1) == 0).any():
        noise[still] = _noise(g, combinations[still], points[still], cosines[still], _USUAL_STEP)
    return noise


def _hessians(g: StandardLimitState, combinations: Floats, points: Floats, steps: Floats) -> Floats:
    """The second differences of g along the columns of `steps`."""
    size = steps.shape[-1]
    (first, second), unit = np.triu_indices(size, 1), np.eye(size)
    moves = np.vstack([unit, unit[first] + unit[second]])
    moves = np.vstack([np.zeros(size), moves, -moves])
    values = g(combinations[:, None], points[:, None] + moves @ steps.transpose(0, 2, 1))
    with np.errstate(invalid="ignore"):
        bends = values[:, 1:].reshape(len(values), 2, -1).sum(axis=1) - 2 * values[:, :1]
        hessians = bends[:, :size, None] * unit
        mixed = (bends[:, size:] - bends[:, first] - bends[:, second]) / 2
    hessians[:, first, second] = hessians[:, second, first] = mixed
    return hessians


def _corrected(
    first: BetaEstimate, curvatures: Floats, approximation: Approximation
) -> BetaEstimate:
    """Both formulas hold for a safe origin; if it fails, they give the probability of survival."""
    sign = -1 if first.lower < 0 else 1
    distance, curvatures = sign * first.lower, sign * curvatures
    formula = _breitung if approximation == "breitung" else _zhao_ono
    with np.errstate(all="ignore"):
        beta = float(sign * formula(distance, curvatures))
    # Breitung's factor has a pole at 0, and below it the point is no design point at all.
    if (1 + distance * curvatures).min() < _NEAR_POLE or not np.isfinite(beta):
        return first.marked(_TOO_CURVED)
    return replace(first, lower=beta, upper=beta, method="sorm")


def _breitung(beta: float, curvatures: Floats) -> float:
    return -special.ndtri_exp(special.log_ndtr(-beta) - np.log1p(beta * curvatures).sum() / 2)


def _zhao_ono(beta: float, curvatures: Floats) -> float:
    """The empirical index of Zhao & Ono (1999), from the sum of the curvatures."""
    total, size = curvatures.sum(), len(curvatures) + 1
    if total == 0:
        return beta
    radius = (size - 1) / total
    if total < 0:
        scale = 1 + 2.5 * total / (2 * size - 5 * radius + 25 * (23 - 5 * beta) / radius**2)
        return scale * beta + total / 2 * (1 + total / 40)
    log_pf = special.log_ndtr(-beta)
    hazard = np.exp(-(beta**2) / 2 - log_pf) / np.sqrt(2 * np.pi)
    power = -(size - 1) / 2 * (1 + total / (5 * (1 + 2 * beta)))
    return -special.ndtri_exp(log_pf + power * np.log1p(hazard / radius))
