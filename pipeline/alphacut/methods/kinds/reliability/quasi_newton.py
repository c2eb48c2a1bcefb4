"""Steps of many small quasi-Newton searches within limits, as one batch."""

from math import inf

import numpy as np

from alphacut.methods.estimators.hlrf import dot
from alphacut.uncertainty.arrays import Floats


def updated_hessians(hessians: Floats, moves: Floats, gradients: Floats, before: Floats) -> Floats:
    """Powell's damped BFGS. The first guess is so gentle that every axis goes to a wall."""
    gentle = np.abs(gradients) / 4 + 1e-6
    first = ~moves.any(axis=1)
    pushed, change = np.einsum("kij,kj->ki", hessians, moves), gradients - before
    expected, met = dot(moves, pushed), dot(moves, change)
    share = np.where(met < 0.2 * expected, 0.8 * expected / (expected - met), 1)[:, None]
    change = share * change + (1 - share) * pushed

    def square(vectors: Floats) -> Floats:
        return vectors[:, :, None] * vectors[:, None] / dot(moves, vectors)[:, None, None]

    updated = hessians + square(change) - square(pushed) + 1e-9 * np.eye(moves.shape[1])
    first |= ~np.isfinite(updated).all(axis=(1, 2))
    return np.where(first[:, None, None], gentle[:, :, None] * np.eye(moves.shape[1]), updated)


def best_steps(hessians: Floats, gradients: Floats, low: Floats, high: Floats) -> Floats:
    """Minimises each quadratic between its limits, by the active-set method."""
    count, axes = gradients.shape
    steps, every = np.zeros((count, axes)), np.arange(count)
    held = ((low >= 0) & (gradients >= 0)) | ((high <= 0) & (gradients <= 0))
    for _ in range(3 * axes):
        slopes = gradients + np.einsum("kij,kj->ki", hessians, steps)
        matrices = np.where(held[:, :, None] | held[:, None], np.eye(axes), hessians)
        ahead = -np.linalg.solve(matrices, (slopes * ~held)[..., None])[..., 0]
        room = np.where(ahead == 0, inf, (np.where(ahead > 0, high, low) - steps) / ahead)
        wall = room.argmin(axis=1)
        stopped = room[every, wall] < 1
        steps = (steps + np.minimum(room[every, wall], 1)[:, None] * ahead).clip(low, high)
        held[every[stopped], wall[stopped]] = True
        slopes = gradients + np.einsum("kij,kj->ki", hessians, steps)
        pull = np.abs(slopes) * held * (np.where(slopes < 0, high - steps, steps - low) > 1e-9)
        freed = ~stopped & (pull.max(axis=1) > 1e-12)
        held[every[freed], pull.argmax(axis=1)[freed]] = False
        if not (stopped | freed).any():
            break
    return steps
