"""What an analysis found: intervals with their doubts, and their layout in a store."""

from alphacut.results.doubts import CAPPED, COLLAPSE, NO_VALUE, Doubt
from alphacut.results.intervals import LOWER, UPPER, Interval, Result, Results

__all__ = [
    "CAPPED",
    "COLLAPSE",
    "LOWER",
    "NO_VALUE",
    "UPPER",
    "Doubt",
    "Interval",
    "Result",
    "Results",
]
