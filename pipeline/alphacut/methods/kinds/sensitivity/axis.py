"""One variable that moves while all others rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import xarray as xr

from alphacut.methods.core import Context, Effort, Problem, Responses, Seeds
from alphacut.methods.core.evaluator import ArrayEvaluator
from alphacut.methods.core.problem import ALL_DIGITS
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.reading import Reader
from alphacut.methods.search import Envelope, Inner, SearchOptions, Values, bound, design_size
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.distributions import Distribution
from alphacut.uncertainty.space import Box, ParameterSpace
from alphacut.uncertainty.variables import RandomVariable, Variable

MANY_OUTPUTS = 64
"""More than so many share one search."""
NOISE = 1e-5
"""Differences below this share of a response are a solver's noise, or a recorder's sixth digit."""
_NO_MODEL = Context(
    Problem(variables=(), effort=1e3, digits=ALL_DIGITS), ArrayEvaluator((), (), dict), Seeds(0)
)
"""For the smooth functions of one variable's parameters, which need no thorough search."""


@dataclass(frozen=True)
class Axis:
    """What is known of a variable before any run."""

    variable: Variable
    alphas: Sequence[float]
    options: Options
    effort: Effort

    @cached_property
    def space(self) -> ParameterSpace:
        """Only Monte Carlo sampling tells a field's places apart."""
        if (
            isinstance(self.variable, RandomVariable)
            and self.is_field
            and self.options.method == "mcs"
        ):
            return ParameterSpace(self.variable.places())
        return ParameterSpace([self.variable])

    @property
    def is_field(self) -> bool:
        return isinstance(self.variable, RandomVariable) and self.variable.expansion is not None

    @cached_property
    def boxes(self) -> list[Box]:
        return [self.space.box(alpha) for alpha in self.alphas]

    def least_combinations(self, cost: int) -> int:
        return design_size(self.boxes, self.options, self.effort / cost)

    def distribution(self, combinations: Floats) -> Distribution:
        """Its parameters are columns, so that they broadcast against a row of values."""
        assert isinstance(self.variable, RandomVariable)
        return self.space.distribution(self.variable, combinations[:, None, :])

    def extremes(self, pair: Callable[[Floats], Floats]) -> Envelope:
        """Bounds two quantities that need no model."""

        def solve(combinations: Floats) -> Values:
            return Values.of(np.broadcast_to(pair(combinations), (len(combinations), 2)))

        return bound(Inner(solve, self.space.labels, 2), self.boxes, SearchOptions(), _NO_MODEL)


@dataclass(frozen=True)
class Bars:
    """One variable's bars of the tornado."""

    envelope: Envelope
    """Its quantities are the outputs."""
    traces: dict[str, xr.Variable] = field(default_factory=dict)

    def marked(self, doubt: Doubt, outputs: Flags | bool = True) -> "Bars":
        self.envelope.mark(doubt, outputs)
        return self


@dataclass(frozen=True)
class Sweep:
    """An axis with a model to run along it."""

    axis: Axis
    context: Context
    reader: Reader
    nominal: Floats
    seen: list[Responses] = field(default_factory=list)

    @property
    def outputs(self) -> Sequence[str]:
        return self.reader.responses

    @property
    def many(self) -> bool:
        return len(self.outputs) > MANY_OUTPUTS

    def inner(self, solve: Callable[[Floats], Values], labels: Sequence[str], cost: int) -> Inner:
        return Inner(solve, labels, len(self.outputs), cost, slack=0.0 if self.many else None)

    def respond(self, values: Floats) -> Responses:
        """Takes values of the variable in any shape. `points` are those values as they ran.

        If a field is sampled, its places are on a further last axis.
        """
        space, name = self.context.problem.space, self.axis.variable.name
        values = values if len(self.axis.space.variables) > 1 else values[..., None]
        points = np.tile(self.nominal, (*values.shape[:-1], 1))
        points[..., space.spans[name]] = values
        space.follow(points, name)
        found = self.reader.respond(self.context, points)
        found = replace(found, points=found.points[..., space.spans[name].start].copy())
        if self.axis.options.method != "mcs":
            self.seen.append(found)
        return found

    def at_values(self, values: Floats) -> Values:
        """Each response is the whole range of its combination."""
        found = self.respond(values)
        return Values.of(found.values, found.doubts())

    def search(self, solve: Callable[[Floats], Values], cost: int) -> Bars:
        inner = self.inner(solve, self.axis.space.labels, cost)
        return Bars(bound(inner, self.axis.boxes, self.axis.options, self.context))
