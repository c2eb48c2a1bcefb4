"""The runs that an analysis needs, and those that it may spend."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class RunCount:
    """The model runs that an analysis needs."""

    runs: int
    exact: bool
    """Its points do not depend on the answers. If false, `runs` is a lower limit."""
    likely: int = 0
    """What such an analysis usually takes, where that is more than the lower limit."""

    @property
    def expected(self) -> int:
        return self.runs if self.exact else max(self.runs, self.likely)

    def within(self, cap: float | None) -> "RunCount":
        runs, likely = (int(min(count, cap or count)) for count in (self.runs, self.likely))
        return RunCount(runs, self.exact, likely)


class OutOfRuns(Exception):
    """The points that were asked for would pass the budget. None of them ran."""


@dataclass
class Budget:
    """It counts the points asked for, stored or not, so resuming changes no result."""

    limit: float = inf
    spent: int = 0

    @property
    def room(self) -> float:
        return self.limit - self.spent

    def affordable(self, count: float, each: int = 1) -> int:
        """How many of `count` things it still pays for, at `each` runs apiece."""
        return int(min(count, self.room / each))

    def spend(self, runs: int) -> None:
        if runs > self.room:
            raise OutOfRuns
        self.spent += runs

    def split(self, needs: Sequence[float], most: float = inf) -> list["Budget"]:
        """Shares of what is left, in proportion to `needs` and of no more than `most` each."""
        total = sum(needs)
        return [Budget(min(most, self.room * need / total)) for need in needs]
