"""The range of sampled responses. Arrays are by combination, sample and output."""

import numpy as np

from alphacut.methods.kinds.sensitivity.axis import marks_of
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.search import Values
from alphacut.uncertainty.arrays import Flags, Floats


def sampled_range(values: Floats, collapsed: Flags, options: Options) -> Values:
    """Collapsed samples stay in, with the values that they had reached."""
    ends = range_ends(values, options)
    errors = _sampling_errors(values, ends, options)
    spread = options.spread
    if spread and spread.percentiles and collapsed.any():
        # A collapsed run's true response is larger in size. That moves no percentile if the sample
        # already lies beyond the two that the percentile is interpolated between.
        low, high = _quantiles(values, np.array(spread.percentiles) / 100, outward=True)
        beyond = (values < np.minimum(low, 0)[:, None]) | (values > np.maximum(high, 0)[:, None])
        collapsed = collapsed & ~beyond
    marks = marks_of(np.isnan(values).any(axis=1), collapsed.any(axis=1))
    return Values(ends[0], ends[1], marks, errors)


def range_ends(values: Floats, options: Options) -> Floats:
    """The lower ends, then the upper ends. Samples without a value are left out."""
    spread = options.spread
    if spread is None:
        return np.array([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])
    if spread.percentiles:
        return _quantiles(values, np.array(spread.percentiles) / 100)
    mean, std = moments(values)
    return np.array([mean + score * std for score in spread.normal_scores])


def moments(values: Floats) -> tuple[Floats, Floats]:
    count = (~np.isnan(values)).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=1) / count
        return mean, np.sqrt(np.nansum((values - mean[:, None]) ** 2, axis=1) / (count - 1))


def _quantiles(values: Floats, levels: Floats, *, outward: bool = False) -> Floats:
    """As `numpy.nanquantile`, which loops over the other axes in Python."""
    ordered = np.sort(values, axis=1)
    last = np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
    ranks = np.clip(levels, 0, 1)[:, None, None] * last
    below, above = (
        np.array([np.take_along_axis(ordered, r[:, None].astype(int), axis=1)[:, 0] for r in whole])
        for whole in (np.floor(ranks), np.ceil(ranks))
    )
    return np.array([below[0], above[1]]) if outward else below + (ranks % 1) * (above - below)


def _sampling_errors(
    values: Floats, ends: Floats, options: Options
) -> tuple[Floats, Floats] | None:
    """None for a sampled minimum and maximum, which estimate nothing and grow with the count."""
    spread, count = options.spread, values.shape[1]
    if spread is None:
        return None
    # The share of low-discrepancy points in an interval is off by about this much at most.
    discrepancy = (np.log2(count) / 3 + 1) / count
    if spread.percentiles:
        levels = np.array(spread.percentiles) / 100
        random = options.sampler == "random"
        slack = 1.96 * np.sqrt(levels * (1 - levels) / count) if random else discrepancy
        near = _quantiles(values, np.concatenate([levels - slack, levels + slack]))
        low, high = np.abs(near.reshape(2, *ends.shape) - ends).max(axis=0)
        return low, high
    sigmas = spread.normal_scores[1]
    mean, std = moments(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        scores = np.nan_to_num((values - mean[:, None]) / std[:, None])
    # How far each sample moves mean ± sigmas x std.
    low, high = (std[:, None] * (scores + s * sigmas * (scores**2 - 1) / 2) for s in (-1, 1))
    if options.sampler == "random":
        return 1.96 * low.std(axis=1) / count**0.5, 1.96 * high.std(axis=1) / count**0.5
    return np.ptp(low, axis=1) * discrepancy, np.ptp(high, axis=1) * discrepancy
