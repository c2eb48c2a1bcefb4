"""Sampling of credibility distributions (Dutta & Gohain 2020), in batches of bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from alphacut.methods.core import Context, Problem
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.fuzzy import FuzzyNumber

_NUMBERS_AT_ONCE = 500_000
_TAIL = 0.001
"""The share of samples that the default places of the cdf leave out on each side."""


def inverse_credibility(number: FuzzyNumber, shares: Floats) -> Floats:
    """The value at which the credibility distribution reaches each share."""
    left, right = number.cuts(_membership(shares))
    return np.where(shares <= 0.5, left, right)


def _membership(shares: Floats) -> Floats:
    return 2 * np.minimum(shares, 1 - shares)


@dataclass
class SampleCounts:
    """Counts of one limit state's samples."""

    places: Floats
    below: np.ndarray
    """At or below each place."""
    extremes: Floats
    """Of the first batch, the combinations whose g no more plausible one passes on that side."""
    failures: int = 0
    missing: int = 0
    collapsed: int = 0


def count_samples(
    context: Context, samples: int, at: int | Sequence[float], *, shared: bool
) -> dict[str, SampleCounts]:
    names, counts = list(context.problem.limit_states), dict[str, SampleCounts]()
    for shares, combinations, points in _draws(
        context.problem, samples, context.seeds.rng("credibility"), shared
    ):
        found = context.respond(names, points)
        for name, values, collapsed in zip(names, found.values.T, found.collapsed.T, strict=True):
            known = np.sort(values[~np.isnan(values)])
            if name not in counts:
                places, order = (
                    _places(known, at),
                    np.argsort(-_membership(shares).min(axis=1, initial=1)),
                )
                records = (
                    np.unique(f.accumulate(values[order]), return_index=True)[1]
                    for f in (np.fmin, np.fmax)
                )
                extremes = combinations[order[np.union1d(*records)]]
                counts[name] = SampleCounts(places, np.zeros(len(places), dtype=np.int64), extremes)
            own = counts[name]
            own.below += known.searchsorted(own.places, side="right")
            own.failures += int(known.searchsorted(0, side="right"))
            own.missing += len(values) - len(known)
            own.collapsed += int(collapsed.sum())
    return counts


def _draws(
    problem: Problem, samples: int, rng: np.random.Generator, shared: bool
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """The fuzzy numbers' shares and values, and the points. More samples extend fewer."""
    space, fuzzy = problem.space, len(problem.space.numbers)
    size = max(1000, _NUMBERS_AT_ONCE // (len(problem.variables) + len(problem.outputs)))
    for start in range(0, samples, size):
        shape = min(size, samples - start), fuzzy + space.dimensions
        shares = np.broadcast_to(
            rng.random((shape[0], 1) if shared else shape).clip(2.0**-53), shape
        )
        yield shares[:, :fuzzy], *at_shares(problem, shares)


def at_shares(problem: Problem, shares: Floats) -> tuple[Floats, Floats]:
    """The fuzzy numbers' values and the points, from a share for each fuzzy and random variable."""
    space, fuzzy = problem.space, len(problem.space.numbers)
    combinations = np.empty((len(shares), fuzzy))
    for column, number in enumerate(space.numbers):
        combinations[:, column] = inverse_credibility(number, shares[:, column])
    # Nothing fuzzy shapes a random variable here, so the core's correlation serves all.
    normals = problem.nataf.correlate(space.core, special.ndtri(shares[:, fuzzy:]))
    return combinations, space.realize(combinations, normals)


def _places(values: Floats, at: int | Sequence[float]) -> Floats:
    if not isinstance(at, int):
        return np.array(at)
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL]) if len(values) else (0, 0)
    return np.unique(np.linspace(low, high, at))
