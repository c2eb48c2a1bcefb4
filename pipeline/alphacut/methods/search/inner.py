"""What a kind of analysis hands to `bound`: its crisp problem."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from alphacut.results import Doubt, Interval
from alphacut.uncertainty.arrays import Flags, Floats


@dataclass(frozen=True)
class Values:
    """What solving found, by combination and quantity. NaN is no value, and needs a doubt."""

    ends: Floats
    """Also by end: the least of the lower ends is sought, and the greatest of the upper ones."""
    errors: Floats
    doubts: Mapping[Doubt, Flags] = field(default_factory=dict)
    """A doubt about one combination passes to every level whose box holds it."""
    smooth: Floats | None = None
    """A twin of `ends` for the search to follow, if those move in steps as a count does."""

    @staticmethod
    def of(
        values: Floats, doubts: Mapping[Doubt, Flags] | None = None, errors: Floats | float = np.nan
    ) -> "Values":
        """For arrays without an axis of ends, each quantity is one number."""
        ends = np.broadcast_to(np.atleast_3d(values), (*values.shape[:2], 2))
        return Values(ends, np.broadcast_to(np.atleast_3d(errors), ends.shape), doubts or {})

    @staticmethod
    def of_intervals(intervals: Iterable[Interval]) -> "Values":
        """One quantity, with an interval for each combination."""
        found = list(intervals)
        ends, errors = np.array([(e.ends, e.errors) for e in found]).swapaxes(0, 1)[:, :, None]
        doubts = dict.fromkeys(doubt for own in found for doubt in own.doubts)
        return Values(ends, errors, {d: np.array([[d in e.doubts] for e in found]) for d in doubts})

    @staticmethod
    def joined(batches: Iterable["Values"]) -> "Values":
        parts = list(batches)

        def flags(part: Values, doubt: Doubt) -> Flags:
            return np.broadcast_to(part.doubts.get(doubt, False), part.ends.shape[:2])

        doubts = dict.fromkeys(doubt for part in parts for doubt in part.doubts)
        smooth = [part.smooth for part in parts if part.smooth is not None]
        ends, errors = np.concatenate([part.ends for part in parts]), np.array(np.nan)
        # Errors that nothing has take no memory.
        if not all(np.isnan(part.errors).all() for part in parts):
            errors = np.concatenate([part.errors for part in parts])
        return Values(
            ends,
            np.broadcast_to(errors, ends.shape),
            {doubt: np.concatenate([flags(part, doubt) for part in parts]) for doubt in doubts},
            np.concatenate(smooth) if smooth else None,
        )


def as_scores(ends: Floats) -> Floats:
    """Less is better at both ends, and no value is worst."""
    scores = np.array(np.broadcast_to(ends, (*np.shape(ends)[:-1], 2)), dtype=float, order="C")
    scores[..., 1] *= -1
    scores[np.isnan(scores)] = np.inf
    return scores


@dataclass(frozen=True)
class Inner:
    """The inner problem of the double loop, and what the search may know of it."""

    solve: Callable[[Floats], Values]
    labels: Sequence[str]
    """Of the columns of a combination."""
    quantities: int = 1
    cost: int = 1
    """The evaluations that one combination takes."""
    fixed_cost: bool = True
    """If false, `cost` is only typical, and `solve` marks what the budget did not pay for."""
    gain: float | None = None
    """The least gain that is worth a solve, as a share of the spread. None follows the effort."""
    tolerance: float = 0.0
    """Nor is a gain below this."""
    relative: bool = False
    """The values span orders of magnitude, so `gain` is a share of each value itself."""
    step: float = 0.0
    """The shortest move that shows a slope, as a share of the box."""
    resolution: float = 0.0
    """The move, as such a share, below which a climb would only follow the scatter of sampling."""
    predict: Callable[[Floats, Floats], Floats] | None = None
    """From pairs of a solved combination and another, rough values at the other for far fewer runs.

    They go by pair, quantity and branch. The first branch is the value itself, and any others are
    what could come to govern it, as a further mode of failure does.
    """
    predict_cost: int = 1
    regimes: Callable[[Floats], Floats] | None = None
    """A unit vector for each solved combination, if the values jump where that does."""
    guide: "Inner | None" = None
    """A cheaper twin. It is searched first, and this problem is solved where it led."""
    follows_guide: Callable[[Floats], bool] = lambda combinations: True
    """Whether these solved combinations show that the guide ranks them as this problem does."""
    slack: Floats | float | None = None
    """If given, the quantities are a `crowd`, and each may fall this far short of its bounds."""

    @property
    def inputs(self) -> Flags:
        """The axes that are fuzzy variables, along which the model may peak anywhere.

        The others are parameters of a distribution, whose scatter smooths such peaks.
        """
        axes = [
            label
            for label in self.labels
            if not label.endswith((".choice", ".distribution", ".cut"))
        ]
        return np.array([label.endswith(".value") for label in axes], dtype=bool)
