"""Steps of many small quasi-Newton searches within limits, as one batch."""

import numpy as np

from alphacut.methods.core.vectors import dot, times
from alphacut.uncertainty.arrays import Floats

_DAMPING = 0.2


def updated_hessians(
    hessians: Floats, moves: Floats, changes: Floats, gradients: Floats, curvatures: Floats
) -> Floats:
    """The BFGS update, damped as by Powell (1978), for these moves and changes of the gradient.

    The first guess has the measured curvatures, and is otherwise so gentle that each axis goes to
    a wall. A search that did not move becomes at least as stiff as it was measured to be.
    """
    pushed, unit = times(hessians, moves), np.eye(moves.shape[1])
    expected, met = dot(moves, pushed), dot(moves, changes)
    share = np.where(met < _DAMPING * expected, (1 - _DAMPING) * expected / (expected - met), 1)
    changes = share[:, None] * changes + (1 - share[:, None]) * pushed

    def square(vectors: Floats) -> Floats:
        return vectors[:, :, None] * vectors[:, None] / dot(moves, vectors)[:, None, None]

    updated = hessians + square(changes) - square(pushed)
    updated += 1e-10 * (10 + np.abs(updated).max(axis=(1, 2), keepdims=True)) * unit  # Invertible.
    guess = np.maximum(curvatures, np.abs(gradients) / 4 + 1e-9)
    stiffer = hessians + (guess - hessians.diagonal(axis1=1, axis2=2)).clip(0)[:, None] * unit
    return np.where(np.isfinite(updated).all(axis=(1, 2), keepdims=True), updated, stiffer)


def best_steps(hessians: Floats, gradients: Floats, low: Floats, high: Floats) -> Floats:
    """Minimises each quadratic between its limits, by the active-set method."""
    axes = gradients.shape[1]
    steps = (-gradients / hessians.diagonal(axis1=1, axis2=2)).clip(low, high)
    held = ((low >= 0) & (gradients >= 0)) | ((high <= 0) & (gradients <= 0))
    going = np.flatnonzero(np.count_nonzero(hessians, axis=(1, 2)) > axes)  # Others are diagonal.
    steps[going] = 0
    for _ in range(3 * axes):
        if len(going) == 0:
            break
        own, here, fixed = hessians[going], steps[going], held[going]
        matrices = np.where(fixed[:, :, None] | fixed[:, None], np.eye(axes), own)
        slopes = (gradients[going] + times(own, here)) * ~fixed
        ahead = -np.linalg.solve(matrices, slopes[..., None])[..., 0]
        room = (np.where(ahead > 0, high[going], low[going]) - here) / ahead
        room[ahead == 0] = np.inf
        share = np.minimum(room.min(axis=1), 1)
        steps[going] = here = (here + share[:, None] * ahead).clip(low[going], high[going])
        held[going[share < 1], room.argmin(axis=1)[share < 1]] = True
        slopes = gradients[going] + times(own, here)
        inward = np.where(slopes < 0, high[going] - here, here - low[going]) > 1e-9
        pull = np.abs(slopes) * held[going] * inward
        freed = (share == 1) & (pull.max(axis=1) > 1e-12)
        held[going[freed], pull.argmax(axis=1)[freed]] = False
        going = going[(share < 1) | freed]
    return steps
