"""The mean-value first-order second-moment index (Cornell 1969): β = g(μ) / √(∇gᵀ C ∇g)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core.problem import PRINTED_DIGITS
from alphacut.methods.core.vectors import length
from alphacut.methods.estimators.estimates import BetaEstimate, LocalPredictor
from alphacut.methods.estimators.hlrf import differentiate
from alphacut.methods.estimators.limit_state import StandardLimitState
from alphacut.results import NO_VALUE, Doubt
from alphacut.results.verdict import caveat
from alphacut.uncertainty.arrays import Floats

_STEP = 0.05
_LEVEL = Doubt(
    Status.UNDEFINED,
    "FOSM has no index: at the means, the limit state does not change with the random variables",
)
_COLLAPSED = Doubt(Status.UNDEFINED, "FOSM has no index: the structure collapses at the means")
_ONE_BRANCH = caveat("FOSM sees only the branch of min, max or abs that governs at the means")


class MeanValueLimitState(StandardLimitState):
    """Takes the random variables as normal, with their own means, stds and correlation."""

    def realize(self, combinations: Floats, normals: Floats) -> Floats:
        space = self.context.problem.space
        scores, coefficients = normals, space.coefficients(combinations)
        if space.correlation:
            matrix = np.tile(np.eye(self.dimensions), (*combinations.shape[:-1], 1, 1))
            for index, (first, second, _) in enumerate(space.correlation):
                a, b = space.normals[first].start, space.normals[second].start
                matrix[..., a, b] = matrix[..., b, a] = coefficients[..., index]
            scores = np.einsum("...ij,...j->...i", np.linalg.cholesky(matrix), normals)
        points = space.realize(combinations, normals * 0)
        for variable in space.random:
            own = space.distribution(variable, combinations[..., None, :])
            own_scores = space.scores(variable, combinations, scores)
            points[..., space.spans[variable.name]] = own.mean + own.std * own_scores
        return points


def mean_value_indices(
    g: StandardLimitState, combinations: Floats, step: float | None
) -> Iterator[BetaEstimate]:
    means, taken = np.zeros((len(combinations), g.dimensions)), step or _STEP
    with np.errstate(all="ignore"):
        values, gradients = differentiate(g, combinations, means, taken, central=True)
        errors = values * np.nan
        if g.context.problem.digits > PRINTED_DIGITS and step is None:  # Richardson's extrapolation
            _, finer = differentiate(g, combinations, means, taken / 2, central=True)
            gradients = (4 * finer - gradients) / 3
            errors = np.abs(values / length(gradients) - values / length(finer))
    notes = (_ONE_BRANCH,) if g.formula.branches() else ()
    for value, gradient, slope, error in zip(
        values, gradients, length(gradients), errors, strict=True
    ):
        if np.isinf(value) or not slope > 1e-10 * abs(value):
            cause = _COLLAPSED if np.isinf(value) else NO_VALUE if np.isnan(slope) else _LEVEL
            yield BetaEstimate(doubts=(cause,), method="fosm")
            continue
        beta, points = value / slope, np.outer([0, taken, -taken], gradient / slope)
        predictor = LocalPredictor(points, partial(_index, taken))
        yield BetaEstimate(beta, beta, (error, error), notes, method="fosm", predictor=predictor)


def _index(step: float, g: Floats) -> Floats:
    return (2 * step * g[:, 0] / np.abs(g[:, 1] - g[:, 2]))[:, None]
