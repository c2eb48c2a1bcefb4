"""Sequential Monte Carlo (Del Moral et al. 2006) from the standard normal to a posterior.

Measurements are tempered, and conditions tightened as in subset simulation. The particles only show
where to sample: no probability is taken from them, but for a limit on what they never reached.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from alphacut.methods.core.vectors import dot
from alphacut.methods.estimators.mixture import effective_size
from alphacut.uncertainty.arrays import Flags, Floats

_KEPT, _KEPT_BY_TEMPERING = 0.15, 0.4
_MOST_STAGES, _MOST_STALLS, _MOVES = 40, 3, 4
_LEAST_MASS = 1e-18
_ACCEPTED = 0.35
_LEAPS = 0.1
"""The share of differential moves that take a whole difference, and so can change the mode."""


@dataclass(frozen=True)
class Particles:
    normals: Floats
    values: Floats
    """By particle and term: a condition's margin, or a measurement's miss in its stds."""
    reached: bool = True
    mass: float = 1.0
    """The probability of the conditions as far as they were tightened."""


def log_likelihood(
    values: Floats, measured: Flags, power: float = 1.0, floors: Floats | float = 0.0
) -> Floats:
    """It is at most 0, and -∞ where a term has no value."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = (values[:, measured] ** 2).sum(axis=1)
        possible = (values[:, ~measured] > floors).all(axis=1) & np.isfinite(squares)
        return np.where(possible, -power * squares / 2, -np.inf)


def resampled(weights: Floats, count: int) -> np.ndarray:
    """Systematic, so that close weights give close picks."""
    steps = np.cumsum(weights)
    return steps.searchsorted((np.arange(count) + 0.5) / count * steps[-1])


def advance(
    start: Particles,
    terms: Callable[[Floats], Floats],
    measured: Flags,
    rng: np.random.Generator,
    settled: int = 0,
) -> Particles:
    """The first `settled` terms are those whose posterior the particles follow already."""
    normals, values, mass, stalls = start.normals, start.values, 1.0, 0
    power = 1.0 if not measured[settled:].any() else 0.0
    floors = np.where(np.arange(len(measured)) < settled, 0.0, -np.inf)[~measured]
    sizes = np.array([0.6, 2.38 / np.sqrt(2 * normals.shape[1])])
    for _ in range(_MOST_STAGES):
        alive, before = np.isfinite(log_likelihood(values, measured, 0, floors)), floors
        if not alive.any():
            break
        floors, alive = _tightened(values[:, ~measured], floors, alive)
        mass *= alive.mean()
        logs = log_likelihood(values, measured, 1, floors)
        step = _tempering_step(logs[alive] - logs[alive].max(), 1 - power)
        stalls = stalls + 1 if step == 0 and (floors == before).all() else 0
        power = min(power + step, 1.0)
        weights = np.zeros(len(alive))
        weights[alive] = np.exp(step * (logs[alive] - logs[alive].max()))
        picks = resampled(weights, len(weights))
        normals, values = normals[picks], values[picks]
        for move in range(_MOVES):
            trials, odds = _proposed(normals, sizes[move % 2], rng, differential=move % 2 == 1)
            found = terms(trials)
            new, old = (log_likelihood(v, measured, power, floors) for v in (found, values))
            taken = (np.log(rng.random(len(normals)) + 1e-300) < new - old + odds)[:, None]
            normals, values = np.where(taken, trials, normals), np.where(taken, found, values)
            sizes[move % 2] *= np.exp(2 * (taken.mean() - _ACCEPTED))
        if power >= 1 and (floors == 0).all():
            return Particles(normals, values, True, mass)
        if stalls >= _MOST_STALLS or mass < _LEAST_MASS:
            break
    return Particles(normals, values, False, mass)


def _tightened(margins: Floats, floors: Floats, alive: Flags) -> tuple[Floats, Flags]:
    floors, unmet = floors.copy(), np.flatnonzero(floors < 0)
    for column in unmet:
        own = margins[alive, column]
        floor = min(0, np.quantile(own, 1 - _KEPT ** (1 / len(unmet)), method="lower"))
        if floor >= own.max():  # On a plateau, only those below it can go.
            floor = own[own < floor].max(initial=floors[column])
        floors[column] = floor
        alive = alive & (margins[:, column] > floor)
    return floors, alive


def _tempering_step(logs: Floats, most: float) -> float:
    """The longest that leaves enough particles a weight."""
    step = most
    while step > 1e-200 and effective_size(np.exp(step * logs)) < _KEPT_BY_TEMPERING * len(logs):
        step /= 1.5
    return step


def _proposed(
    normals: Floats, size: float, rng: np.random.Generator, *, differential: bool
) -> tuple[Floats, Floats | float]:
    """Trials, and the logarithm of what the prior adds to their odds.

    Conditional sampling (Papaioannou et al. 2015) works in many dimensions, and differential
    evolution (ter Braak 2006) along a thin ridge.
    """
    count = len(normals)
    if not differential:
        steps = (size * normals.std(axis=0)).clip(1e-9, 1)
        return np.sqrt(1 - steps**2) * normals + steps * rng.standard_normal(normals.shape), 0.0
    first, second = normals[rng.permutation(count)], normals[rng.permutation(count)]
    trials = normals + np.where(rng.random((count, 1)) < _LEAPS, 1, size) * (first - second)
    return trials, (dot(normals, normals) - dot(trials, trials)) / 2
