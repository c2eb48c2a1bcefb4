"""Runs that were made elsewhere, as a study's table gives them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alphacut.methods.core import Runs
from alphacut.uncertainty.arrays import Floats


@dataclass(frozen=True, eq=False)
class GivenRuns:
    runs: Runs
    """Distinct and sorted, so that neither the rows' order nor their files change a number.
    Variables that the model does not take are at rest."""
    pending: Floats
    """Points that have been asked for, and have no result yet."""
    files: Sequence[str]
    origins: np.ndarray
    """By run: the index of its file, and its line."""
    alone: bool
    """The model cannot be run, so these are all that there is."""
    repeatable: bool = True

    def __len__(self) -> int:
        return len(self.runs.status)

    def place(self, run: int) -> str:
        file, line = self.origins[run]
        return f"{self.files[file]}, line {line}"


def last_digit(value: float) -> float:
    """The size of the last digit that a number was written with."""
    mantissa, _, power = f"{value:.14e}".partition("e")
    return float(10.0 ** (int(power) - len(mantissa.partition(".")[2].rstrip("0"))))
