"""How freely runs may be spent, and the tuning constants that depend on it."""

from dataclasses import dataclass
from math import log

type Effort = float
"""How many evaluations cost as much as one run of a finite-element model.

It follows from the kind of model and never from a clock, so that a study repeats. Work that takes n
evaluations at a time, such as one combination of a search, has an effort n times less.
"""

FRUGAL: Effort = 1.0
THOROUGH: Effort = 1e6
"""That of formulas and vectorized models."""


@dataclass(frozen=True)
class Scaled:
    """A tuning constant, given at the two usual efforts and following a power law through them."""

    frugal: float
    thorough: float

    def at(self, effort: Effort) -> float:
        return self.frugal * (self.thorough / self.frugal) ** (log(effort) / log(THOROUGH))

    def count(self, effort: Effort) -> int:
        return round(self.at(effort))
