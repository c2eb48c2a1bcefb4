"""Every combination that a search has solved."""

from collections.abc import Sequence

import numpy as np

from alphacut.methods.core import Context, OutOfRuns
from alphacut.methods.core.cache import Cache
from alphacut.methods.search.envelope import Envelope
from alphacut.methods.search.inner import Inner, Values, as_scores
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box


class Archive:
    """It solves no combination twice, and only those that the budget pays for in full."""

    def __init__(self, inner: Inner, context: Context) -> None:
        self.inner, self.context = inner, context
        self.effort = context.effort / inner.cost
        self.combinations = np.empty((0, len(inner.labels)))
        self.scores = self._room = np.empty((0, inner.quantities, 2))
        """What the search minimises, by combination, quantity and end."""
        self.optima: list[int] = []
        """The rows at which the best climbs ended."""
        self.batches: list[Values] = []
        self._rows = Cache(self._append)
        self._predictions = Cache(self._predict)

    def solve(self, combinations: Floats) -> np.ndarray:
        """Their rows. Raises `OutOfRuns` after solving as many as the budget allows."""
        budget, cost = self.context.budget, self.inner.cost
        if self.inner.fixed_cost and budget.room < cost * len(combinations):
            new = self._rows.missing(combinations)
            if (affordable := budget.affordable(len(new), cost)) < len(new):
                self._rows(new[:affordable])
                raise OutOfRuns
        return np.array(self._rows(combinations), dtype=int)

    def unsolved(self, combinations: Floats) -> int:
        return len(self._rows.missing(combinations))

    def _append(self, combinations: Floats) -> range:
        found, first = self.inner.solve(combinations), len(self.combinations)
        scores = as_scores(found.ends if found.smooth is None else found.smooth)
        self.batches.append(found)
        self.combinations = np.concatenate([self.combinations, combinations])
        if len(self._room) < len(self.combinations):  # Room ahead spares a copy at each batch.
            self._room = np.empty((len(self.combinations) * 3 // 2, *scores.shape[1:]))
            self._room[:first] = self.scores
        self.scores = self._room[: len(self.combinations)]
        self.scores[first:] = scores
        return range(first, len(self.combinations))

    def predict(self, anchors: np.ndarray, trials: Floats) -> Floats:
        """`Inner.predict`, from the rows `anchors`."""
        return np.array(self._predictions(np.column_stack([anchors, trials])))

    def _predict(self, pairs: Floats) -> Floats:
        assert self.inner.predict is not None
        return self.inner.predict(self.combinations[pairs[:, 0].astype(int)], pairs[:, 1:])

    def envelope(self, boxes: Sequence[Box]) -> Envelope:
        envelope = Envelope(boxes, self.inner.labels, self.inner.quantities)
        if self.inner.slack is not None:  # A copy of a crowd's values would double the memory.
            ends = np.cumsum([len(batch.ends) for batch in self.batches], dtype=int)
            for batch, end in zip(self.batches, ends, strict=True):
                envelope.add(self.combinations[end - len(batch.ends) : end], batch)
        elif self.batches:
            self.batches = [Values.joined(self.batches)]
            envelope.add(self.combinations, self.batches[0])
        return envelope
