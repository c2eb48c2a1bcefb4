"""Sobol indices from two samples A and B, and from A with each column i taken from B.

The first order is mean(f(B) (f(Aᵢ) - f(A))) / V by Saltelli et al. (2010), and the total order is
mean((f(Aᵢ) - f(A))²) / 2V by Jansen (1999).
"""

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Responses, Seeds, normal_points
from alphacut.methods.core.counts import Z_95
from alphacut.methods.core.sampling import Sampler
from alphacut.methods.search import Values
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Floats

_ROUNDING = 1e-12
_CONSTANT = Doubt(Status.UNDEFINED, "the output does not vary with the random variables")
_DROPPED = Doubt(
    Status.OK, "samples with a run that gave no value were dropped, which biases the indices"
)


def pick_freeze_design(sampler: Sampler, samples: int, owners: np.ndarray, seeds: Seeds) -> Floats:
    """Normals by sample and block. The blocks: A, B, then A with each owner's columns of B."""
    drawn = normal_points(sampler, samples, 2 * len(owners), seeds)
    first, second = np.split(drawn[:, None], 2, axis=2)
    mixed = np.where(np.unique(owners)[:, None] == owners, second, first)
    return np.concatenate([first, second, mixed], axis=1)


def estimate_indices(responses: Responses) -> Values:
    """From responses by sample, block and output, a column for each order, output and variable."""
    _, blocks, outputs = responses.values.shape
    found, constant = np.full((2, 2, outputs, blocks - 2), np.nan), np.zeros(outputs, dtype=bool)
    complete = ~np.isnan(responses.values).any(axis=1)
    for output in np.flatnonzero(complete.sum(axis=0) > 1):
        kept = responses.values[complete[:, output], :, output]
        constant[output] = np.ptp(kept[:, :2]) <= _ROUNDING * np.abs(kept[:, :2]).max()
        if not constant[output]:
            found[:, :, output] = _ratios(kept)
    doubts = responses.doubts(0, 1) | {_CONSTANT: constant, _DROPPED: ~complete.all(axis=0)}
    flags = {
        d: np.broadcast_to(on[:, None], found.shape[1:]).reshape(1, -1) for d, on in doubts.items()
    }
    return Values.of(found[0].reshape(1, -1), flags, found[1].reshape(1, -1))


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
