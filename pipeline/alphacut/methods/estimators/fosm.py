"""The mean-value first-order second-moment index: g at the means over its linearized std."""

from functools import partial

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.estimators.estimates import BetaEstimate, LocalPredictor
from alphacut.methods.estimators.hlrf import differentiate, length
from alphacut.methods.estimators.limit_state import StandardLimitState
from alphacut.methods.search.archive import NO_VALUE
from alphacut.uncertainty.arrays import Floats

_STEP = 0.05
_LEVEL = (
    Status.UNDEFINED,
    "FOSM has no index: at the means, the limit state does not change with the random variables",
)
_COLLAPSED = (Status.UNDEFINED, "FOSM has no index: the structure collapses at the means")
_ONE_BRANCH = (
    Status.OK,
    "FOSM sees only the branch of min, max or abs that governs at the means, so other modes may "
    "matter more and its bounds may be too narrow",
)


class MeanValueLimitState(StandardLimitState):
    """Takes the random variables as normal, with their own means, stds and correlation."""

    def __call__(self, combinations: Floats, normals: Floats) -> Floats:
        space, columns = self.problem.space, self.problem.columns
        order = {variable.name: index for index, variable in enumerate(space.random)}
        correlation = np.eye(self.dimensions)
        for first, second, value in self.problem.correlation:
            correlation[order[first], order[second]] = value
            correlation[order[second], order[first]] = value
        scores = normals @ np.linalg.cholesky(correlation).T
        points = space.realize(combinations, normals * 0)
        for index, variable in enumerate(space.random):
            moments = space.distribution(variable, combinations)
            points[..., columns[variable.name]] = moments.mean + moments.std * scores[..., index]
        return self.at_points(points)


def mean_value_indices(
    surface: MeanValueLimitState, combinations: Floats, step: float | None
) -> list[BetaEstimate]:
    means, taken = np.zeros((len(combinations), surface.dimensions)), step or _STEP
    values, gradients = differentiate(surface, combinations, means, taken, central=True)
    errors = np.full(len(values), np.nan)
    with np.errstate(all="ignore"):
        if surface.cheap and step is None:  # Richardson's extrapolation
            _, finer = differentiate(surface, combinations, means, taken / 2, central=True)
            gradients = (4 * finer - gradients) / 3
            errors = np.abs(values / length(gradients) - values / length(finer))
        slopes = length(gradients)
        betas = values / slopes
    answers, notes = [], (_ONE_BRANCH,) if surface.limit_state.branches() else ()
    for value, gradient, slope, beta, error in zip(
        values, gradients, slopes, betas, errors, strict=True
    ):
        if np.isinf(value) or np.isnan(slope):
            answers.append(
                BetaEstimate("fosm", marks=(_COLLAPSED if np.isinf(value) else NO_VALUE,))
            )
        elif slope <= 1e-10 * abs(value):
            answers.append(BetaEstimate("fosm", marks=(_LEVEL,)))
        else:
            points = np.outer([0, taken, -taken], gradient / slope)
            witnesses = LocalPredictor(points, partial(_index, taken))
            answers.append(BetaEstimate("fosm", beta, beta, error, notes, witnesses=witnesses))
    return answers


def _index(step: float, g: Floats) -> Floats:
    return (2 * step * g[:, 0] / np.abs(g[:, 1] - g[:, 2]))[:, None]
