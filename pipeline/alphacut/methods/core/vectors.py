"""Arithmetic on stacks of vectors, which lie along the last axis."""

import numpy as np

from alphacut.uncertainty.arrays import Floats


def dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...i,...i->...", first, second)


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def directions(vectors: Floats) -> Floats:
    """Unit vectors. One of no length stays as it is."""
    return vectors / np.maximum(length(vectors), 1e-300)[..., None]
