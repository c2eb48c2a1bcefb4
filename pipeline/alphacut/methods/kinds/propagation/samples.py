"""The responses at a combination, to samples that all combinations share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from alphacut.methods.core import Budget, Context, Responses
from alphacut.methods.core.cache import Cache
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.reading import Reader
from alphacut.uncertainty.arrays import Floats

MANY_OUTPUTS = 16
"""More than so many share one search, and their responses are not kept in memory."""
_NUMBERS_AT_ONCE, _NUMBERS_KEPT = 2_000_000, 20_000_000


@dataclass(frozen=True)
class Source:
    """The model, or a fit in its place."""

    context: Context
    samples: int
    respond: Callable[[Floats], Responses]
    """From combinations to responses by combination, sample and output."""

    def batches(self, combinations: Floats) -> Iterator[tuple[Floats, Responses]]:
        """The combinations and their responses, as many at a time as fit in memory."""
        problem = self.context.problem
        width = len(problem.variables) + 2 * len(problem.outputs)
        size = max(1, _NUMBERS_AT_ONCE // (self.samples * width))
        for start in range(0, len(combinations), size):
            yield (
                combinations[start : start + size],
                self.respond(combinations[start : start + size]),
            )

    def remembering(self) -> "Source":
        """It keeps the responses of the first combinations, as far as they take little memory."""
        room = _NUMBERS_KEPT // (self.samples * max(len(self.context.problem.outputs), 1))

        def kept(combinations: Floats) -> Iterator[tuple[Floats, ...]]:
            nonlocal room
            room -= len(combinations)
            found = self.respond(combinations)
            return zip(found.points, found.values, found.collapsed, strict=True)

        def respond(combinations: Floats) -> Responses:
            if len(cache.missing(combinations)) > max(room, 0):
                return self.respond(combinations)
            return Responses(*map(np.array, zip(*cache(combinations), strict=True)))

        cache = Cache(kept)
        return replace(self, respond=respond)


def model_source(context: Context, outputs: Sequence[str], normals: Floats) -> Source:
    """It pays for no combination twice, unless runs are neither costly nor counted."""
    reader = Reader(context.problem, outputs)

    def respond(combinations: Floats, own: Context = context) -> Responses:
        return reader.respond(own, context.problem.nataf.realize(combinations[:, None], normals))

    def pay(combinations: Floats) -> Floats:
        context.budget.spend(len(combinations) * len(normals))
        return combinations

    def one_by_one(combinations: Floats) -> Iterator[tuple[Floats, ...]]:
        found = respond(combinations)
        return zip(found.points, found.values, found.collapsed, strict=True)

    if context.effort > FRUGAL and context.budget.limit == np.inf:
        return Source(context, len(normals), respond)
    if len(outputs) > MANY_OUTPUTS:
        paid, again = Cache(pay), replace(context, budget=Budget())
        return Source(context, len(normals), lambda c: respond(np.array(paid(c)), again))
    cache = Cache(one_by_one)
    return Source(
        context, len(normals), lambda c: Responses(*map(np.array, zip(*cache(c), strict=True)))
    )
