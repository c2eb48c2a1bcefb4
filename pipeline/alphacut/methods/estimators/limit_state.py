"""A limit state as a function of independent standard normal variables."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from math import inf
from typing import Self

import numpy as np

from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.problem import LimitState, Problem
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.nataf import Nataf

_NUMBERS_PER_BATCH = 2_000_000


class OutOfRuns(Exception):
    """The points that were asked for would pass `max_runs`. None of them ran."""


@dataclass
class _Account:
    limit: float
    spent: int = 0


class StandardLimitState:
    """g is NaN where a run gave no value, and minus infinity where the structure collapsed."""

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        limit_state: LimitState,
        max_runs: int | None = None,
    ) -> None:
        self.problem, self.evaluator, self.limit_state = problem, evaluator, limit_state
        self.nataf = Nataf(problem.space, problem.correlation)
        self.dimensions = len(problem.space.random)
        self.batch_size = max(1, _NUMBERS_PER_BATCH // len(problem.variables))
        self._account = _Account(inf if max_runs is None else max_runs)

    @property
    def cheap(self) -> bool:
        return self.evaluator.cheap or not self.problem.needs_model(self.limit_state)

    @property
    def room(self) -> float:
        """The points that may still be asked for."""
        return self._account.limit - self._account.spent

    def __call__(self, combinations: Floats, normals: Floats) -> Floats:
        """The leading axes broadcast, as in `ParameterSpace.realize`."""
        with np.errstate(over="ignore"):
            return self.at_points(self.nataf.realize(combinations, normals))

    def at_points(self, points: Floats) -> Floats:
        flat = points.reshape(-1, points.shape[-1])
        if len(flat) > self.room:
            raise OutOfRuns
        self._account.spent += len(flat)
        values = np.full(len(flat), np.nan)
        # Far enough out, a tail overflows: no model is asked about that.
        finite = slice(None) if np.isfinite(flat).all() else np.isfinite(flat).all(axis=1)
        if len(asked := flat[finite]):
            found = self.problem.respond(self.evaluator, [self.limit_state], asked)
            values[finite] = np.where(found.collapsed[:, 0], -inf, found.values[:, 0])
        return values.reshape(points.shape[:-1])

    def of(self, limit_state: LimitState) -> Self:
        """Another limit state, paid from the same budget."""
        other = copy(self)
        other.limit_state = limit_state
        return other

    def map[T, R](
        self, work: Callable[[Self, T], R], items: Sequence[T], most: float = inf
    ) -> list[R]:
        """Independent branches, each with an equal share of the budget and no more than `most`."""
        branches = [copy(self) for _ in items]
        for branch in branches:
            branch._account = _Account(min(most, self.room / len(items)))
        results = self.evaluator.map(lambda pair: work(*pair), zip(branches, items, strict=True))
        self._account.spent += sum(branch._account.spent for branch in branches)
        return results


@dataclass(frozen=True)
class CrispProblem:
    """One crisp problem, turned so that the event to be estimated is `value <= 0`.

    That event is failure where `side` is 1. Where failure is the likelier outcome, `side` is -1 and
    the event is survival, since β then rests on the few samples that survive.
    """

    surface: StandardLimitState
    combination: Floats
    side: int = 1

    @property
    def dimensions(self) -> int:
        return self.surface.dimensions

    @property
    def cheap(self) -> bool:
        return self.surface.cheap

    def turned(self, side: float) -> "CrispProblem":
        return replace(self, side=-1 if side < 0 else 1)

    def affordable(self, count: float) -> int:
        """As many of these samples as one batch and the budget hold."""
        return int(min(count, self.surface.batch_size, self.surface.room))

    def __call__(self, normals: Floats) -> Floats:
        g = self.surface(self.combination, normals)
        return g if self.side > 0 else np.where(g == 0, 1e-300, -g)
