"""The fractiles of the demands at each level. A collapse counts as the greatest demand."""

from collections.abc import Sequence

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core.counts import Z_95
from alphacut.methods.kinds.fragility.estimates import Column, Estimates
from alphacut.methods.kinds.fragility.sample import Sample
from alphacut.results import LOWER, NO_VALUE, UPPER, Doubt
from alphacut.uncertainty.arrays import Floats

_FRACTILES = {"demand_16": 0.16, "demand_50": 0.5, "demand_84": 0.84}
SHARES = np.array(list(_FRACTILES.values()))
_AMONG_COLLAPSES = Doubt(Status.CENSORED, "so many runs collapse that the fractile lies among them")


def demand_columns(outputs: Sequence[str], levels: Floats) -> list[Column]:
    return [Column(q, name, at) for at in levels.tolist() for name in outputs for q in _FRACTILES]


def demand_fractiles(demands: Floats, sample: Sample, level: int) -> Estimates:
    """From one level's demands by output and sample: infinite in a collapse, NaN without a value.

    A run without a value counts once as the least demand, and once as the greatest.
    """
    used = sample.weights[level] > 0
    demands, weights = demands[:, used], sample.weights[level, used]
    ends, errors, of_records, smooth = np.zeros((4, len(demands), len(SHARES), 2))
    counts = np.array([[sample.counts[level]], [sample.record_counts[level]]])
    reach = Z_95 * np.sqrt(SHARES * (1 - SHARES) / counts)
    shares = np.vstack([SHARES, SHARES - reach, SHARES + reach])
    missing = np.isnan(demands)
    for output, own in enumerate(demands):
        standing = own[np.isfinite(own)]
        least, most = (standing.min(), standing.max()) if len(standing) else (np.nan, np.nan)
        lost = missing[output].any()
        for end, fill in enumerate((-np.inf, np.inf) if lost else (0,)):
            found = _fractiles(np.where(missing[output], fill, own), weights, shares)
            # The interval between order statistics stops where the runs do.
            off = np.abs(found.clip(least, most)[1:] - found[0]).reshape(2, 2, -1).max(axis=0)
            off[:, ~np.isfinite(found[0])] = np.nan
            ends[output, :, end:] = found[0, :, None]
            errors[output, :, end:] = off[0, :, None] * sample.random
            of_records[output, :, end:] = off[1, :, None] * sample.pooled
        # The search needs a finite twin, which goes on rising as more runs collapse.
        beyond = most + np.abs(most) * (weights @ np.isposinf(own))
        smooth[output] = np.where(np.isfinite(ends[output]), ends[output], beyond)
        ends[output, :, LOWER] = ends[output, :, LOWER].clip(max=most)
    lost = missing.any(axis=1)[:, None]
    doubts = {
        NO_VALUE: lost.repeat(len(SHARES), axis=1).ravel(),
        _AMONG_COLLAPSES: (np.isposinf(ends[..., UPPER]) & ~lost).ravel(),
    }
    ends, errors, of_records = (own.reshape(-1, 2) for own in (ends, errors, of_records))
    return Estimates(ends, errors, of_records, doubts, smooth.reshape(-1, 2))


def _fractiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """Linear between the sorted values. With equal weights these are numpy's default quantiles."""
    order = values.argsort()
    values, weights = values[order], weights[order]
    if len(values) == 1:
        return np.full(shares.shape, values[0])
    ranks = np.interp(shares, (weights.cumsum() - weights) / (1 - weights), np.arange(len(values)))
    below, above = (
        values[np.floor(ranks + 1e-9).astype(int)],
        values[np.ceil(ranks - 1e-9).astype(int)],
    )
    with np.errstate(invalid="ignore"):
        between = below + ranks % 1 * (above - below)
    return np.where(np.isposinf(above), above, np.where(np.isfinite(between), between, below))
