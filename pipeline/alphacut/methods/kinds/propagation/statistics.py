"""What the samples of one combination say. Every array here starts with combination and output."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Responses
from alphacut.methods.core.counts import Z_95, share_error
from alphacut.methods.core.vectors import dot
from alphacut.methods.search import Values
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags, Floats

RANGE, MEAN, STD, CURVES = range(4)
"""The columns of a table. The cdf at each place starts at CURVES, and the pdf follows it."""
FLAT = Doubt(Status.UNDEFINED, "the response does not scatter, so it has no density")

_BANDS = np.array([0, 0.03, 0.2, 0.8, 0.97, 1])
_OUTER_BANDS = [0, 1, 3, 4]  # The mean stands for the middle one.
_KERNEL_ROUGHNESS = 0.6


class Statistics:
    def __init__(self, values: Floats) -> None:
        self.sorted = np.array(values, order="C")
        self.sorted.sort(axis=-1)  # NaN goes last.
        self._whole = not np.isnan(self.sorted[..., -1]).any()
        self.samples = values.shape[-1]
        self.count = np.full(values.shape[:-1], self.samples)
        if not self._whole:
            self.count -= np.isnan(self.sorted).sum(axis=-1)
        self._divisor = np.where(self.count > 0, self.count, np.nan)
        self.least, self.median, self.greatest = (self.quantile(p) for p in (0, 0.5, 1))
        # Measured from the median, so that a constant has no spread, however large it is.
        self._offsets = self._known(self.sorted - self.median[..., None])
        self._shift = self._offsets.sum(axis=-1) / self._divisor
        self.mean = self.median + self._shift
        self._variance = np.maximum(
            dot(self._offsets, self._offsets) / self._divisor - self._shift**2, 0
        )
        self.std = np.sqrt(self._variance * self._divisor / np.maximum(self.count - 1, 1))

    def _known(self, terms: Floats) -> Floats:
        return terms if self._whole else np.nan_to_num(terms)

    @staticmethod
    def of(responses: Responses) -> "Statistics":
        return Statistics(responses.values.swapaxes(1, 2))

    def quantile(self, probability: float) -> Floats:
        ranks = np.rint(probability * np.maximum(self.count - 1, 0)).astype(int)
        return np.take_along_axis(self.sorted, ranks[..., None], axis=-1)[..., 0]

    @cached_property
    def bandwidth(self) -> Floats:
        """Half the width of the Epanechnikov kernel, by the rule of Silverman (1986)."""
        middle = (self.quantile(0.75) - self.quantile(0.25)) / 1.349
        scale = np.where(middle > 0, np.minimum(middle, self.std), self.std)
        return 2.345 * scale * self._divisor**-0.2

    @staticmethod
    def anchor_count(samples: int) -> int:
        return 1 if samples == 1 else 3 + len(_OUTER_BANDS)

    def anchors(self, doubts: Mapping[Doubt, Flags]) -> Values:
        """The range, the moments and the means of some bands of quantiles, for each output.

        Bounding these few bounds a whole cdf, and unlike a cdf they have no flats and no steps.
        """
        ranks = np.rint(_BANDS * self.count[..., None]).astype(int)
        if self._whole:
            parts = np.split(self._offsets, ranks[0, 0, 1:-1], axis=-1)
            sums = np.stack([part.sum(axis=-1) for part in parts], axis=-1)
        else:
            sums = np.diff(np.take_along_axis(_running_sums(self._offsets), ranks, axis=-1))
        bands = sums / np.maximum(np.diff(ranks), 1) + self.median[..., None]
        rest = np.dstack([self.mean, self.std, bands[..., _OUTER_BANDS]])
        ends = np.stack([np.dstack([end, rest]) for end in (self.least, self.greatest)], axis=-1)
        return _flattened(ends[:, :, : self.anchor_count(self.samples)], np.nan, doubts)

    def values(self, places: Floats, doubts: Mapping[Doubt, Flags]) -> Values:
        table = self.table(places)
        pdf = np.arange(table.shape[2]) >= curve_columns(table.shape[2])[1].start
        return _flattened(
            table, self._errors(table), {**doubts, FLAT: (self.std == 0)[..., None] & pdf}
        )

    def table(self, places: Floats) -> Floats:
        """By column, then lower and upper. `places` has a row for each output."""
        count = places.shape[1]
        table = np.empty((*self.count.shape, CURVES + 2 * count, 2))
        table[..., RANGE, :] = np.stack([self.least, self.greatest], axis=-1)
        table[..., MEAN, :], table[..., STD, :] = self.mean[..., None], self.std[..., None]
        if count == 0:
            return table
        width = self.bandwidth[..., None]
        queries = np.stack(np.broadcast_arrays(places - width, places, places + width), axis=-2)
        ranks = np.empty(queries.shape, dtype=int)
        for cell in np.ndindex(self.count.shape):
            ranks[cell] = self.sorted[cell].searchsorted(queries[cell], side="right")
        # A run without a value counts once as above every place, and once as below.
        below, missing = ranks[..., 1, :], (self.samples - self.count)[..., None]
        table[..., CURVES : CURVES + count, 0] = below / self.samples
        table[..., CURVES : CURVES + count, 1] = (below + missing) / self.samples
        pdf = self._pdf(places, ranks[..., 0, :], ranks[..., 2, :])
        table[..., CURVES + count :, :] = pdf[..., None]
        return table

    def _pdf(self, places: Floats, first: np.ndarray, last: np.ndarray) -> Floats:
        """The kernel is a parabola, so running sums give its sum over the samples under it."""
        width = np.where(self.bandwidth > 0, self.bandwidth, np.nan)[..., None]
        scaled, at = self._offsets / width, (places - self.median[..., None]) / width

        def summed(terms: Floats) -> Floats:
            # Summed outward from the middle, so that a far outlier rounds away none of the rest.
            half = self.samples // 2
            left, right = map(_running_sums, (terms[..., :half][..., ::-1], terms[..., half:]))
            sums = np.concatenate([-left[..., :0:-1], right], axis=-1)
            return np.take_along_axis(sums, last, -1) - np.take_along_axis(sums, first, -1)

        total = (last - first) * (1 - at**2) + 2 * at * summed(scaled) - summed(scaled**2)
        total[total < 1e-9] = 0  # Rounding, at the very edge of a kernel.
        return 0.75 * total / (width * self._divisor[..., None])

    def _errors(self, table: Floats) -> Floats:
        """Half-widths of 95% confidence intervals, as if the samples were independent."""
        errors = np.full_like(table, np.nan)
        if self.samples == 1:
            return errors
        errors[..., MEAN, :] = (Z_95 * self.std / np.sqrt(self._divisor))[..., None]
        scale = np.where(self._variance > 0, self._variance, 1)
        squares = self._known((self.sorted - self.mean[..., None]) ** 2) / scale[..., None]
        excess = np.maximum(dot(squares, squares) / self._divisor - 1, 0)
        errors[..., STD, :] = (Z_95 * self.std * np.sqrt(excess / self._divisor) / 2)[..., None]
        cdf, pdf = curve_columns(table.shape[-2])
        errors[..., cdf, :] = share_error(table[..., cdf, :], self.samples)
        support = self._divisor * np.where(self.bandwidth > 0, self.bandwidth, np.nan)
        variances = table[..., pdf, :] * _KERNEL_ROUGHNESS / support[..., None, None]
        errors[..., pdf, :] = Z_95 * np.sqrt(variances)
        return errors


def _flattened(ends: Floats, errors: Floats | float, doubts: Mapping[Doubt, Flags]) -> Values:
    """With outputs and columns as one axis of quantities."""
    count, cells = len(ends), ends.shape[:3]
    flags = {
        d: np.broadcast_to(np.atleast_3d(on), cells).reshape(count, -1) for d, on in doubts.items()
    }
    return Values.of(
        ends.reshape(count, -1, 2), flags, np.broadcast_to(errors, ends.shape).reshape(count, -1, 2)
    )


def curve_columns(columns: int) -> tuple[slice, slice]:
    """Where the cdf and the pdf stand in a table."""
    middle = (columns + CURVES) // 2
    return slice(CURVES, middle), slice(middle, columns)


def _running_sums(terms: Floats) -> Floats:
    return np.concatenate([np.zeros((*terms.shape[:-1], 1)), terms.cumsum(axis=-1)], axis=-1)
