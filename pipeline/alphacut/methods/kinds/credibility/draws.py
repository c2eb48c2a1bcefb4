"""Sampling of credibility distributions (Dutta & Gohain 2020), in batches of bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from alphacut.methods.core.curves import margins
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.problem import Problem
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.fuzzy import FuzzyNumber
from alphacut.uncertainty.nataf import Nataf

_NUMBERS_AT_ONCE = 500_000
_TAIL = 0.001
"""The share of samples that the default places of the cdf leave out on each side."""


def inverse_credibility(number: FuzzyNumber, shares: Floats) -> Floats:
    """The value at which the credibility distribution reaches each share."""
    left, right = number.cuts(2 * np.minimum(shares, 1 - shares))
    return np.where(shares <= 0.5, left, right)


def draw_points(
    problem: Problem, samples: int, rng: np.random.Generator, *, shared: bool
) -> Iterator[Floats]:
    """More samples extend fewer, so stored runs serve again."""
    space, nataf = problem.space, Nataf(problem.space, problem.correlation)
    fuzzy, columns = len(space.numbers), len(space.numbers) + len(space.random)
    # Nothing fuzzy shapes a random variable here, so one factor serves all combinations.
    factor = nataf.factor(space.core) if nataf.columns else None
    size = max(1000, _NUMBERS_AT_ONCE // (len(problem.variables) + len(problem.outputs)))
    for start in range(0, samples, size):
        count = min(size, samples - start)
        shares = rng.random((count, 1 if shared else columns)).clip(min=2.0**-53)
        shares = np.broadcast_to(shares, (count, columns))
        combinations = np.empty((count, fuzzy))
        for column, number in enumerate(space.numbers):
            combinations[:, column] = inverse_credibility(number, shares[:, column])
        normals = special.ndtri(shares[:, fuzzy:])
        yield space.realize(
            combinations, normals if factor is None else nataf.apply(factor, normals)
        )


@dataclass
class Tally:
    """Counts of one limit state's samples."""

    places: Floats
    below: np.ndarray
    """At or below each place."""
    failures: int = 0
    missing: int = 0
    collapsed: int = 0


def tally(
    problem: Problem, evaluator: Evaluator, batches: Iterator[Floats], at: int | Sequence[float]
) -> dict[str, Tally]:
    names, tallies = list(problem.limit_states), dict[str, Tally]()
    for points in batches:
        found = problem.respond(evaluator, names, points)
        for name, values, collapsed in zip(names, margins(found).T, found.collapsed.T, strict=True):
            known = np.sort(values[~np.isnan(values)])
            if name not in tallies:
                places = _places(known, at)
                tallies[name] = Tally(places, np.zeros(len(places), dtype=np.int64))
            counts = tallies[name]
            counts.below += known.searchsorted(counts.places, side="right")
            counts.failures += int(known.searchsorted(0, side="right"))
            counts.missing += len(values) - len(known)
            counts.collapsed += int(collapsed.sum())
    return tallies


def _places(values: Floats, at: int | Sequence[float]) -> Floats:
    if not isinstance(at, int):
        return np.array(at)
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL]) if len(values) else (0, 0)
    return np.unique(np.linspace(low, high, at))
