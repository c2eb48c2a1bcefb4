"""The responses at a combination, to samples that all combinations share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core.curves import margins
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.problem import Problem
from alphacut.methods.search.archive import COLLAPSE, NO_VALUE
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.nataf import Nataf

_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Samples:
    combinations: Floats
    values: Floats
    """By combination, output and sample. NaN is no value."""
    collapsed: Flags

    @property
    def marks(self) -> dict[tuple[Status, str], Flags]:
        """By combination and output."""
        missing = np.isnan(self.values) & ~self.collapsed
        return {NO_VALUE: missing.any(axis=-1), COLLAPSE: self.collapsed.any(axis=-1)}


def joined(batches: Iterable[Samples]) -> Samples:
    parts = [(batch.combinations, batch.values, batch.collapsed) for batch in batches]
    return Samples(*map(np.concatenate, zip(*parts, strict=True)))


class Source(Protocol):
    def batches(self, combinations: Floats) -> Iterator[Samples]:
        """The samples of these combinations in order, as many at a time as fit in memory."""


def split(combinations: Floats, numbers_each: int) -> Iterator[Floats]:
    size = max(1, _NUMBERS_AT_ONCE // numbers_each)
    return (combinations[start : start + size] for start in range(0, len(combinations), size))


class Sampler:
    """The model as a source of samples. It asks for no combination twice, if runs count."""

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        outputs: Sequence[str],
        normals: Floats,
        max_runs: int | None,
    ) -> None:
        self.problem, self.outputs, self.normals = problem, outputs, normals
        self._nataf = Nataf(problem.space, problem.correlation)
        self.cheap = evaluator.cheap or not any(map(problem.needs_model, outputs))
        self.capped = False
        self._evaluator, self.runs_left = evaluator, max_runs
        self._known: dict[bytes, tuple[Floats, Flags]] = {}

    @property
    def room(self) -> int | None:
        """How many more combinations `max_runs` allows."""
        return None if self.runs_left is None else self.runs_left // len(self.normals)

    def affordable(self, combinations: Floats) -> Floats:
        """The distinct ones, in order, less those new ones that `max_runs` leaves no room for."""
        distinct = {row.tobytes(): index for index, row in enumerate(combinations + 0.0)}
        if self.room is not None:
            for key in [key for key in distinct if key not in self._known][self.room :]:
                self.capped = True
                del distinct[key]
        return combinations[list(distinct.values())]

    def batches(self, combinations: Floats) -> Iterator[Samples]:
        width = len(self.problem.variables) + len(self.problem.outputs) + len(self.outputs)
        for part in split(combinations, len(self.normals) * width):
            if self.cheap and self.runs_left is None:
                yield self.run(part)
                continue
            keys = [row.tobytes() for row in part + 0.0]
            if new := {key: index for index, key in enumerate(keys) if key not in self._known}:
                found = self.run(part[list(new.values())])
                self._known.update(
                    zip(new, zip(found.values, found.collapsed, strict=True), strict=True)
                )
            values, collapsed = zip(*(self._known[key] for key in keys), strict=True)
            yield Samples(part, np.array(values), np.array(collapsed))

    def points(self, combinations: Floats, normals: Floats | None = None) -> Floats:
        """By combination, sample and variable. Without `normals`, the shared ones are used."""
        return self._nataf.realize(
            combinations[:, None], self.normals if normals is None else normals
        )

    def run(self, combinations: Floats, normals: Floats | None = None) -> Samples:
        points = self.points(combinations, normals)
        flat = points.reshape(-1, points.shape[-1])
        if self.runs_left is not None:
            self.runs_left -= len(flat)
        found = self.problem.respond(self._evaluator, self.outputs, flat)
        limit_states = [name in self.problem.limit_states for name in self.outputs]
        values = np.where(limit_states, margins(found), found.values)
        shape = (*points.shape[:2], len(self.outputs))
        collapsed = found.collapsed.reshape(shape).swapaxes(1, 2)
        return Samples(combinations, values.reshape(shape).swapaxes(1, 2), collapsed)
