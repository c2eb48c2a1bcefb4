"""One variable's samples, which all combinations share, and the range of their responses.

Arrays of responses are by combination, sample and output.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from alphacut.methods.core import Responses
from alphacut.methods.core.counts import Z_95
from alphacut.methods.kinds.sensitivity.axis import Axis
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.search import Values
from alphacut.results import COLLAPSE
from alphacut.uncertainty.arrays import Floats

_POINTS_AT_ONCE, VALUES_AT_ONCE = 50_000, 2_000_000


@dataclass(frozen=True)
class Samples:
    axis: Axis
    normals: Floats
    """Standard normal. A fuzzy variable has a single sample, which is its combination."""
    options: Options

    def __len__(self) -> int:
        return len(self.normals)

    def first(self, count: int) -> "Samples":
        return replace(self, normals=self.normals[:count])

    def thinned(self, count: int) -> "Samples":
        """So many of them, with the same quantiles and extremes."""
        ranks = np.linspace(0, len(self) - 1, count).round().astype(int)
        return replace(self, normals=np.sort(self.normals)[ranks])

    def values(self, combinations: Floats) -> Floats:
        """By combination and sample, and for a field by place."""
        values = self.axis.space.realize(combinations[:, None], self.normals.reshape(len(self), -1))
        return values if values.shape[-1] > 1 else values[..., 0]

    def ranges(
        self, respond: Callable[[Floats], Responses], outputs: int, combinations: Floats
    ) -> Values:
        """The range of the responses for each combination, in parts that bound the memory used."""
        points = min(_POINTS_AT_ONCE // len(self.axis.space.variables), VALUES_AT_ONCE // outputs)
        size = max(1, points // len(self))
        parts = np.split(combinations, range(size, len(combinations), size))
        return Values.joined(
            sampled_range(respond(self.values(part)), self.options) for part in parts
        )


def sampled_range(found: Responses, options: Options) -> Values:
    """Collapsed samples stay in, with the values that they had reached."""
    values, spread, doubts = found.values, options.spread, found.doubts(1)
    ends = range_ends(values, options)
    if spread and spread.percentiles and found.collapsed.any():
        # A collapsed run's true response is larger in size. That moves no percentile if the sample
        # already lies beyond the two that the percentile is interpolated between.
        low, high = _quantiles(values, np.array(spread.percentiles) / 100, outward=True)
        beyond = (values < np.minimum(low, 0)[:, None]) | (values > np.maximum(high, 0)[:, None])
        doubts[COLLAPSE] = (found.collapsed & ~beyond).any(axis=1)
    return Values.of(
        np.dstack([*ends]), doubts, np.dstack([*_sampling_errors(values, ends, options)])
    )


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


def _quantiles(values: Floats, shares: Floats, *, outward: bool = False) -> Floats:
    """As `numpy.nanquantile`, which loops over the other axes in Python."""
    ordered = np.sort(values, axis=1)
    last = np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
    ranks = np.clip(shares, 0, 1)[:, None, None] * last
    below, above = (
        np.array([np.take_along_axis(ordered, r[:, None].astype(int), axis=1)[:, 0] for r in whole])
        for whole in (np.floor(ranks), np.ceil(ranks))
    )
    return np.array([below[0], above[1]]) if outward else below + (ranks % 1) * (above - below)


def _sampling_errors(values: Floats, ends: Floats, options: Options) -> Floats:
    """A sampled minimum and maximum have none: they estimate nothing, and grow with the count."""
    spread, count = options.spread, values.shape[1]
    if spread is None:
        return ends * np.nan
    # The share of low-discrepancy points in an interval is off by about this much at most.
    discrepancy = (np.log2(count) / 3 + 1) / count
    if spread.percentiles:
        shares = np.array(spread.percentiles) / 100
        random = options.sampler == "random"
        slack = Z_95 * np.sqrt(shares * (1 - shares) / count) if random else discrepancy
        near = _quantiles(values, np.concatenate([shares - slack, shares + slack]))
        return np.abs(near.reshape(2, *ends.shape) - ends).max(axis=0)
    sigmas = spread.normal_scores[1]
    mean, std = moments(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        scores = np.nan_to_num((values - mean[:, None]) / std[:, None])
    # How far each sample moves mean ± sigmas x std.
    moves = std[:, None] * (scores + np.multiply.outer([-sigmas, sigmas], scores**2 - 1) / 2)
    if options.sampler == "random":
        return Z_95 * moves.std(axis=2) / count**0.5
    return np.ptp(moves, axis=2) * discrepancy
