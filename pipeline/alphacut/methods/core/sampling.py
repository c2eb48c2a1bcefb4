"""Random and low-discrepancy points that depend on nothing but the study's seed and a name."""

import hashlib
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from alphacut.uncertainty.arrays import Floats

Sampler = Literal["halton", "sobol", "random"]


@dataclass(frozen=True)
class Seeds:
    """An analysis's name is no part of its seeds, so renamed and twin analyses share their runs."""

    seed: int
    path: tuple[str, ...] = ()

    def branch(self, *names: object) -> "Seeds":
        return Seeds(self.seed, (*self.path, *map(str, names)))

    def rng(self, *names: object) -> np.random.Generator:
        """A new generator, at the start of this branch's stream."""
        digest = hashlib.sha256(repr(self.branch(*names).path).encode()).digest()
        return np.random.default_rng([self.seed, int.from_bytes(digest[:16])])


def halton(count: int, dimensions: int) -> Floats:
    """The plain Halton points 1 to `count`, as the papers use them."""
    if dimensions == 0:
        return np.empty((count, 0))
    if dimensions == 1:  # Each number's bits, mirrored. Workers would idle while scipy.stats loads.
        numbers = np.arange(1, count + 1)[:, None]
        bits = ((numbers >> bit & 1) / 2 ** (bit + 1) for bit in range(count.bit_length()))
        return sum(bits, np.zeros((count, 1)))
    from scipy.stats import qmc

    return qmc.Halton(dimensions, scramble=False).random(count + 1)[1:]


def uniform_points(sampler: Sampler, count: int, dimensions: int, seeds: Seeds) -> Floats:
    """Points strictly inside the unit cube. More points extend fewer, so stored runs serve again.

    Halton points are scrambled from two dimensions up, where the plain ones are correlated.
    """
    if sampler == "halton" and dimensions == 1:
        return halton(count, 1)
    from scipy.stats import qmc

    rng = seeds.rng("points")
    if sampler == "random" or dimensions == 0:
        points = rng.random((count, dimensions))
    elif sampler == "halton":
        points = qmc.Halton(dimensions, rng=rng).random(count)
    else:
        # Scipy warns if the first draw is no power of two, and threads share the warning filters.
        sobol, first = qmc.Sobol(dimensions, bits=52, rng=rng), min(count, 1)
        points = np.vstack([sobol.random(first), sobol.random(count - first)])
    return np.clip(points, 2.0**-53, 1 - 2.0**-53)


def normal_points(sampler: Sampler, count: int, dimensions: int, seeds: Seeds) -> Floats:
    return special.ndtri(uniform_points(sampler, count, dimensions, seeds))
