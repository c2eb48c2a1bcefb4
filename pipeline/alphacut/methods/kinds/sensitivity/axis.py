"""One variable that moves while all others rest."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.methods.core.problem import Responses
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.results import Interval
from alphacut.methods.search import Archive, SearchOptions, Values, search_boxes
from alphacut.methods.search.archive import CAPPED, COLLAPSE, NO_VALUE
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.distributions import Distribution
from alphacut.uncertainty.space import Box, ParameterSpace
from alphacut.uncertainty.variables import RandomVariable, Variable

NOISE = 1e-5
"""Differences below this share of a response are a solver's noise, or a recorder's sixth digit."""


@dataclass(frozen=True)
class Axis:
    """What is known of a variable before any run."""

    variable: Variable
    alphas: Sequence[float]
    options: Options
    cheap: bool

    @cached_property
    def space(self) -> ParameterSpace:
        return ParameterSpace([self.variable])

    @cached_property
    def boxes(self) -> list[Box]:
        return [self.space.box(alpha) for alpha in self.alphas]

    def distribution(self, combinations: Floats) -> Distribution:
        """Its parameters are columns, so that they broadcast against a row of values."""
        assert isinstance(self.variable, RandomVariable)
        return self.space.distribution(self.variable, combinations[:, None, :])

    def extremes(self, place: Callable[[Floats], Floats]) -> Archive:
        """Searches the boxes for the extremes of a function that needs no model."""

        def objective(combinations: Floats) -> Values:
            values = place(combinations)
            values = np.broadcast_to(values, (len(combinations), values.shape[-1]))
            return Values(values, values)

        return search_boxes(objective, self.boxes, SearchOptions(), Seeds(0), cheap=True)


@dataclass(frozen=True)
class Sweep:
    """An axis with a model to run along it."""

    axis: Axis
    respond: Callable[[Floats], Responses]
    """Takes values of the variable; `points` are those values as they ran."""
    map: Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]
    outputs: int
    seeds: Seeds
    budget: int | None

    def limit(self, runs_each: int) -> int | None:
        """How many combinations the budget pays for."""
        return None if self.budget is None else self.budget // runs_each

    def search(
        self,
        objective: Callable[[Floats], Values],
        runs_each: int,
        cheap: bool,
        *,
        rough: bool = False,
    ) -> "Bars":
        axis, limit = self.axis, self.limit(runs_each)
        if limit == 0:
            return self.unpaid()
        archive = search_boxes(
            objective, axis.boxes, axis.options, self.seeds, cheap=cheap, limit=limit, rough=rough
        )
        return Bars([bar_of(archive, axis, output) for output in range(self.outputs)])

    def unpaid(self) -> "Bars":
        return Bars([[Interval().marked(*CAPPED)] * len(self.axis.alphas)] * self.outputs)


@dataclass(frozen=True)
class Bars:
    """One variable's bars of the tornado."""

    intervals: list[list[Interval]]
    """By output, then level."""
    traces: dict[str, xr.Variable] = field(default_factory=dict)

    def marked(self, status: Status, reason: str, outputs: Flags | None = None) -> "Bars":
        intervals = [
            [i.marked(status, reason) for i in bar] if outputs is None or outputs[index] else bar
            for index, bar in enumerate(self.intervals)
        ]
        return Bars(intervals, self.traces)


def bar_of(archive: Archive, axis: Axis, quantity: int) -> list[Interval]:
    return [
        archive.interval(level, quantity, axis.space.labels) for level in range(len(axis.alphas))
    ]


def marks_of(missing: Flags, censored: Flags) -> dict[tuple[Status, str], Flags]:
    return {NO_VALUE: missing, COLLAPSE: censored}


def as_values(responses: Responses) -> Values:
    """Each response is the whole range of its combination."""
    values = responses.values
    return Values(values, values, marks_of(np.isnan(values), responses.collapsed))
