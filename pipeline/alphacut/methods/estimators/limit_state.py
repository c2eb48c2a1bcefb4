"""A limit state as a function g(u) of independent standard normal variables."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from alphacut.methods.core import Context, Effort, LimitState
from alphacut.uncertainty.arrays import Floats

_NUMBERS_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class StandardLimitState:
    """g is NaN where a run gave no value, and minus infinity where the structure collapsed."""

    context: Context
    formula: LimitState

    @property
    def dimensions(self) -> int:
        return self.context.problem.space.dimensions

    @property
    def batch_size(self) -> int:
        return max(1, _NUMBERS_PER_BATCH // len(self.context.problem.variables))

    @property
    def resolution(self) -> float:
        """The share of an output that its last trusted digit stands for."""
        return float(10.0**-self.context.problem.digits)

    def __call__(self, combinations: Floats, normals: Floats) -> Floats:
        """The leading axes broadcast, as in `ParameterSpace.realize`."""
        with np.errstate(over="ignore"):
            points = self.realize(combinations, normals)
        if np.isfinite(points).all():
            return self.context.respond([self.formula], points).margins[..., 0]
        # Far enough out, a tail overflows: no model is asked about that.
        values, finite = np.full(points.shape[:-1], np.nan), np.isfinite(points).all(axis=-1)
        values[finite] = self.context.respond([self.formula], points[finite]).margins[:, 0]
        return values

    def realize(self, combinations: Floats, normals: Floats) -> Floats:
        return self.context.problem.nataf.realize(combinations, normals)


@dataclass(frozen=True)
class CrispProblem:
    """The limit state at one combination, signed so that the event to estimate is `value <= 0`.

    That event is failure where `event_sign` is 1. Where failure is the likelier outcome, it is -1
    and the event is survival, since β then rests on the few samples that survive.
    """

    g: StandardLimitState
    combination: Floats
    event_sign: int = 1

    @property
    def dimensions(self) -> int:
        return self.g.dimensions

    @property
    def effort(self) -> Effort:
        return self.g.context.effort

    @property
    def room(self) -> float:
        return self.g.context.budget.room

    def with_event_sign(self, sign: float) -> Self:
        return replace(self, event_sign=-1 if sign < 0 else 1)

    def affordable(self, count: float) -> int:
        """As many of these samples as one batch and the budget hold."""
        return self.g.context.budget.affordable(min(count, self.g.batch_size))

    def most(self, usual: float) -> float:
        """The samples at which an estimator gives up. A budget replaces the usual limit."""
        return usual if self.room == np.inf else np.inf

    def __call__(self, normals: Floats) -> Floats:
        g = self.g(self.combination, normals)
        return g if self.event_sign > 0 else np.where(g == 0, 1e-300, -g)
