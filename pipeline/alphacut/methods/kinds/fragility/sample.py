"""Which structures meet which records at one combination, and the errors that follow from that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from alphacut.methods.core.counts import Z_95
from alphacut.uncertainty.arrays import Floats


@dataclass(frozen=True)
class Sample:
    """The structures of one record follow one another.

    A stretch of a low-discrepancy sequence is evenly spread; every k-th point of it is not.
    """

    records: np.ndarray
    """Rows of `Stripes.records`."""
    shares: Floats
    """By level and record. They sum to 1 at each level, and are 0 where a record is not run."""
    repeats: int
    """The structures under each record."""
    random: bool
    """Whether those differ."""
    has_records: bool

    @property
    def size(self) -> int:
        return len(self.records) * self.repeats

    @property
    def runs(self) -> int:
        return int((self.shares > 0).sum()) * self.repeats

    @cached_property
    def each(self) -> np.ndarray:
        """The record of each sample."""
        return self.records.repeat(self.repeats)

    @cached_property
    def weights(self) -> Floats:
        """By level and sample."""
        return self.shares.repeat(self.repeats, axis=1) / self.repeats

    @cached_property
    def record_counts(self) -> Floats:
        """At each level, as many equally likely records as are worth these (Kish 1965)."""
        return np.asarray(1 / (self.shares**2).sum(axis=1))

    @property
    def counts(self) -> Floats:
        """The same for samples."""
        return self.record_counts * self.repeats

    @property
    def pooled(self) -> bool:
        """Whether there are records enough to show how they scatter."""
        return len(self.records) > 1

    @property
    def shared(self) -> bool:
        """Whether all levels have the same records."""
        return bool((self.shares > 0).all())

    def covariances(self, influences: Floats) -> tuple[Floats, Floats]:
        """From what each sample, on the last axis, adds to some estimates: their errors, squared.

        The first is of sampling the structures. The second takes the records for a sample of all
        that could shake the site, and holds the first. Both are of 95% half-widths.
        """
        own = np.nan_to_num(influences).reshape(len(influences), len(self.records), self.repeats)
        sampling = records = np.zeros((len(own), len(own)))
        if self.random and self.size > 1:
            groups = own if self.repeats > 1 else own.swapaxes(1, 2)
            within = (groups - groups.mean(axis=2, keepdims=True)).reshape(len(own), -1)
            sampling = Z_95**2 * within @ within.T * groups.shape[2] / (groups.shape[2] - 1)
        if self.pooled:
            sums, count = own.sum(axis=2), len(self.records)
            student = special.stdtrit(max(self.record_counts.max(), self._distinct, 2) - 1, 0.975)
            records = student**2 * sums @ sums.T * count / (count - 1)
        return sampling, records

    @property
    def _distinct(self) -> int:
        return 0 if self.shared else len(self.records)
