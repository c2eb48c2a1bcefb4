"""A search for quantities that are too costly, or too stepped, to be searched themselves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alphacut.methods.core.sampling import Seeds
from alphacut.methods.results import Interval
from alphacut.methods.search import Archive, Objective, SearchOptions, search_boxes
from alphacut.uncertainty.space import Box


@dataclass(frozen=True)
class GuidedSearch:
    guide: Archive | None
    measured: Archive

    def interval(self, level: int, quantity: int, labels: Sequence[str]) -> Interval:
        """The measured bounds, with whatever doubts the guide's search met."""
        interval = self.measured.interval(level, quantity, labels)
        if self.guide is None:
            return interval
        doubts = self.guide.interval(level, quantity, labels)
        return interval.marked(doubts.status, doubts.reason)


def search_guided(
    guide: Objective,
    measure: Objective,
    boxes: Sequence[Box],
    options: SearchOptions,
    seeds: Seeds,
    *,
    thorough: bool,
    measure_all: bool,
    limit: int | None,
) -> GuidedSearch:
    """Searches with `guide`, a cheaper or smoother twin of `measure`, and measures where it led.

    `measure_all` measures every combination tried, for a guide that has paid for their runs.
    """
    if not options.adaptive:
        return GuidedSearch(
            None, search_boxes(measure, boxes, options, seeds, cheap=thorough, limit=limit)
        )
    led = search_boxes(guide, boxes, options, seeds, cheap=thorough, limit=limit, rough=True)
    rows = set(range(len(led))) if measure_all else {0}
    for level, quantity, side in np.ndindex(len(boxes), *led.scores.shape[1:]):
        if (row := led.best(level, quantity, side)) is not None:
            rows.add(row)
    measured = Archive(measure, boxes, None)
    measured.evaluate(led.combinations[sorted(rows)])
    return GuidedSearch(led, measured)
