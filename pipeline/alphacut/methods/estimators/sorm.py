"""SORM: FORM's probability, corrected for the principal curvatures at the design point."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.estimators.estimates import BetaEstimate, LocalPredictor
from alphacut.methods.estimators.form import DesignPoints
from alphacut.methods.estimators.limit_state import StandardLimitState
from alphacut.methods.estimators.settings import Approximation, Settings
from alphacut.uncertainty.arrays import Floats

FLAT_SCATTER = 0.05
"""Of the distance to g = 0 over parallel lines. Below it, curvature hardly ranks combinations."""

_TOO_CURVED = (
    Status.UNCONVERGED,
    "the limit state curves too strongly towards the origin for SORM, so this is FORM's value",
)
_NO_CURVATURE = (
    Status.INCOMPLETE,
    "points that the curvatures needed gave no value, so this is FORM's value",
)


def second_order(
    surface: StandardLimitState, combinations: Floats, found: DesignPoints, settings: Settings
) -> list[BetaEstimate]:
    answers = [replace(answer, method="sorm") for answer in found.answers()]
    rows = [row for row, answer in enumerate(answers) if answer.trusted]
    if surface.dimensions == 1:
        return answers
    # Second differences need a far wider step than first ones, on an output of six digits.
    step = max(settings.step or 0, 0.01 if surface.cheap else 0.3)
    size = max(1, surface.batch_size // surface.dimensions**2)
    for start in range(0, len(rows), size):
        part = rows[start : start + size]
        points, slopes = found.points[part, 0], found.slope[part, 0]
        tangents = np.linalg.qr(found.cosines[part, 0, :, None], mode="complete").Q[:, :, 1:]
        hessians = _hessians(surface, combinations[part], points, tangents, step)
        for index, row in enumerate(part):
            if not np.isfinite(hessians[index]).all():
                answers[row] = answers[row].marked(_NO_CURVATURE)
                continue
            curvatures, axes = np.linalg.eigh(hessians[index] / slopes[index])
            answer = _corrected(answers[row], curvatures, settings.approximation)
            # One step along every principal axis at once feels the sum of the curvatures.
            aside = (tangents[index] @ axes).sum(axis=1)
            read = partial(_shifted, answer.low, slopes[index])
            witnesses = LocalPredictor(points[index] + np.outer([1, -1], aside), read)
            flat = bool(np.sqrt(curvatures @ curvatures / 2) <= FLAT_SCATTER)
            answers[row] = replace(answer, witnesses=witnesses, flat=flat)
    return answers


def _shifted(beta: float, slope: float, g: Floats) -> Floats:
    return beta + g.mean(axis=1, keepdims=True) / slope


def _hessians(
    surface: StandardLimitState, combinations: Floats, points: Floats, tangents: Floats, step: float
) -> Floats:
    """Of g within the tangent planes."""
    size = tangents.shape[-1]
    first, second = np.triu_indices(size, 1)
    unit = np.eye(size)
    moves = step * np.vstack([unit, unit[first] + unit[second]])
    moves = np.vstack([np.zeros(size), moves, -moves])
    g = surface(combinations[:, None], points[:, None] + moves @ tangents.transpose(0, 2, 1))
    with np.errstate(invalid="ignore"):
        bends = (g[:, 1:].reshape(len(g), 2, -1).sum(axis=1) - 2 * g[:, :1]) / step**2
        hessians = bends[:, :size, None] * unit
        mixed = (bends[:, size:] - bends[:, first] - bends[:, second]) / 2
    hessians[:, first, second] = hessians[:, second, first] = mixed
    return hessians


def _corrected(
    answer: BetaEstimate, curvatures: Floats, approximation: Approximation
) -> BetaEstimate:
    """Both formulas hold for a safe origin; if it fails, they give the probability of survival."""
    side = -1 if answer.low < 0 else 1
    distance, curvatures = side * answer.low, side * curvatures
    # Breitung's factor has a pole at 0, and below it the point is no design point at all.
    if (1 + distance * curvatures).min() < 0.05:
        return answer.marked(_TOO_CURVED)
    formula = _breitung if approximation == "breitung" else _zhao_ono
    with np.errstate(all="ignore"):
        beta = side * formula(distance, curvatures)
    return replace(answer, low=beta, high=beta) if np.isfinite(beta) else answer.marked(_TOO_CURVED)


def _breitung(beta: float, curvatures: Floats) -> float:
    return -special.ndtri_exp(special.log_ndtr(-beta) - np.log1p(beta * curvatures).sum() / 2)


def _zhao_ono(beta: float, curvatures: Floats) -> float:
    """The empirical index of Zhao & Ono 1999, from the sum of the curvatures."""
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
