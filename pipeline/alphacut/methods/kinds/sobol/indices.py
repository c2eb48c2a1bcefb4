"""Sobol indices from one sample, by the estimators of Saltelli et al. (2010) and Jansen (1999)."""

from dataclasses import dataclass

import numpy as np

from alphacut.methods.core.curves import Z_95
from alphacut.methods.core.sampling import Sampler, Seeds, normal_points
from alphacut.uncertainty.arrays import Flags, Floats

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Indices:
    values: Floats
    """By order (first, total), output and variable."""
    errors: Floats
    constant: Flags
    """By output, as are the flags below."""
    missing: Flags
    collapsed: Flags


def pick_freeze_design(sampler: Sampler, samples: int, variables: int, seeds: Seeds) -> Floats:
    """Normals by sample, block and variable. The blocks: A, B, then A with each column of B."""
    drawn = normal_points(sampler, samples, 2 * variables, seeds)
    first, second = drawn[:, None, :variables], drawn[:, None, variables:]
    mixed = np.where(np.eye(variables, dtype=bool), second, first)
    return np.concatenate([first, second, mixed], axis=1)


def estimate_indices(values: Floats, collapsed: Flags) -> Indices:
    """From responses by sample, block and output. A sample that lacks a value is left out whole."""
    _, blocks, outputs = values.shape
    found = np.full((2, 2, outputs, blocks - 2), np.nan)
    constant = np.zeros(outputs, dtype=bool)
    complete = ~np.isnan(values).any(axis=1)
    for output in np.flatnonzero(complete.sum(axis=0) > 1):
        kept = values[complete[:, output], :, output]
        constant[output] = np.ptp(kept[:, :2]) <= _ROUNDING * np.abs(kept[:, :2]).max()
        if not constant[output]:
            found[:, :, output] = _ratios(kept)
    return Indices(found[0], found[1], constant, ~complete.all(axis=0), collapsed.any(axis=(0, 1)))


def index_error(indices: Floats, misfit: float) -> Floats:
    """The most that indices can be off, if the output is off by this share of its std (in rms).

    An index is cos² of the angle between the output and a subspace, and such an error turns the
    output by arcsin(misfit) at most.
    """
    angle, turn = np.arccos(np.sqrt(indices)), np.arcsin(min(misfit, 1))
    turned = np.cos(np.clip([angle - turn, angle + turn], 0, np.pi / 2)) ** 2
    return np.abs(turned - indices).max(axis=0)


def _ratios(values: Floats) -> tuple[Floats, Floats]:
    centred = (values - values[:, :2].mean()) / np.ptp(values[:, :2])
    first, second, mixed = centred[:, :1], centred[:, 1:2], centred[:, 2:]
    shares = np.stack([second * (mixed - first), (mixed - first) ** 2 / 2])
    variances = (first**2 + second**2) / 2
    indices = shares.mean(axis=1) / variances.mean()
    # The delta method for a ratio of means. It takes the samples as independent, so it errs on the
    # wide side for low-discrepancy points.
    influence = (shares - indices[:, None] * variances) / variances.mean()
    return indices, Z_95 * influence.std(axis=1, ddof=1) / np.sqrt(len(values))
