"""What one combination gives: lognormal curves, and the columns that the search bounds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from alphacut.methods.search import Values
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.variables import Label


class Column(NamedTuple):
    quantity: str
    output: str | None = None
    at: float | None = None
    record: Label | None = None


@dataclass(frozen=True)
class Curves:
    """A lognormal curve for each limit state."""

    parameters: Floats
    """By reading, limit state, and then ln median and dispersion.

    The two readings differ where runs gave no value, which count once as safe and once as failed.
    """
    sampling: Floats
    records: Floats
    """The two `Sample.covariances` of all parameters."""
    doubts: Mapping[Doubt, Flags] = field(default_factory=dict)
    """By limit state."""
    smooth: Floats | None = None
    """A twin of one reading for the search, if the parameters move in steps."""


@dataclass(frozen=True)
class Estimates:
    """The arrays go by column, and then by end."""

    ends: Floats
    errors: Floats
    """Those that more runs would shrink."""
    record_errors: Floats
    """Those of having only so many records."""
    doubts: Mapping[Doubt, Flags] = field(default_factory=dict)
    smooth: Floats | None = None

    @staticmethod
    def joined(parts: Sequence["Estimates"]) -> "Estimates":
        def flags(part: Estimates, doubt: Doubt) -> Flags:
            return np.broadcast_to(part.doubts.get(doubt, False), len(part.ends))

        doubts = dict.fromkeys(d for part in parts for d, on in part.doubts.items() if np.any(on))
        return Estimates(
            np.vstack([part.ends for part in parts]),
            np.vstack([part.errors for part in parts]),
            np.vstack([part.record_errors for part in parts]),
            {doubt: np.hstack([flags(part, doubt) for part in parts]) for doubt in doubts},
            np.vstack([part.ends if part.smooth is None else part.smooth for part in parts]),
        )

    @property
    def values(self) -> Values:
        smooth = None if self.smooth is None else self.smooth[None]
        doubts = {doubt: flags[None] for doubt, flags in self.doubts.items()}
        return Values(self.ends[None], self.errors[None], doubts, smooth)


def both(values: Floats) -> Floats:
    """Flat, and the same at both ends."""
    return values.reshape(-1, 1).repeat(2, axis=1)
