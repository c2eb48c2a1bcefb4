"""What a method is asked about."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.status import RunStatus
from alphacut.methods.core.effort import FRUGAL, THOROUGH, Effort
from alphacut.methods.core.evaluator import Evaluator, Runs, named_columns
from alphacut.results import COLLAPSE, NO_VALUE, Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.nataf import Nataf
from alphacut.uncertainty.space import Box, ParameterSpace
from alphacut.uncertainty.variables import Constant, Variable

PRINTED_DIGITS, ALL_DIGITS = 6, 14
"""The significant digits that a solver's recorder keeps, and those that arithmetic leaves."""


class LimitState(Protocol):
    """A formula g of variables and outputs. Failure is g <= 0."""

    @property
    def names(self) -> frozenset[str]:
        """The variables and outputs that it uses."""

    def __call__(self, values: Mapping[str, Any]) -> Any: ...

    def branches(self) -> "tuple[Literal['min', 'max'], Sequence[LimitState]] | None":
        """The formulas of which this one is the least (a series system) or the greatest."""


@dataclass(frozen=True)
class Responses:
    """Outputs or limit states: a row for each point, a column for each response."""

    points: Floats
    """As they ran. The ledger rounds them, so divide differences by these."""
    values: Floats
    """Finite, or NaN where there is no value."""
    collapsed: Flags
    """The value is only what a collapsing run had reached, and at most 0 for a limit state."""

    @property
    def margins(self) -> Floats:
        """Limit states for counting failures. A collapse has no distance to g = 0, so it is -∞."""
        return np.where(self.collapsed, -np.inf, self.values)

    def doubts(self, *axes: int) -> dict[Doubt, Flags]:
        """Where any run along these axes gave no value, and where any collapsed."""
        missing = np.isnan(self.values) & ~self.collapsed
        return {NO_VALUE: missing.any(axis=axes), COLLAPSE: self.collapsed.any(axis=axes)}

    def reshaped(self, shape: tuple[int, ...]) -> "Responses":
        """With these axes in place of the rows."""
        return Responses(**{k: a.reshape(*shape, *a.shape[1:]) for k, a in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class Problem:
    variables: tuple[Variable, ...]
    """Sorted by name, so that their order in the study changes nothing: a point's columns."""
    outputs: tuple[str, ...] = ()
    """Elements of an array count singly, as `drift[0]`. Before the model first runs, the list may
    be empty or name an array as a whole; `outputs_known` is then false."""
    outputs_known: bool = True
    inputs: tuple[str, ...] | None = None
    """The variables that the model takes; None for all."""
    limit_states: Mapping[str, LimitState] = field(default_factory=dict)
    correlation: tuple[tuple[str, str, float], ...] = ()
    alphas: tuple[float, ...] = (0.0, 0.25, 0.5, 0.75, 1.0)
    """Ascending, so the first level has the widest cuts."""
    units: Mapping[str, str] = field(default_factory=dict)
    listed: tuple[str, ...] = ()
    """The variables in the study's order, for showing them."""
    effort: Effort = FRUGAL
    digits: int = PRINTED_DIGITS
    """How many significant digits of an output can be trusted."""

    @cached_property
    def space(self) -> ParameterSpace:
        return ParameterSpace(self.variables)

    @cached_property
    def boxes(self) -> list[Box]:
        return [self.space.box(alpha) for alpha in self.alphas]

    @cached_property
    def nataf(self) -> Nataf:
        return Nataf(self.space, self.correlation)

    @cached_property
    def columns(self) -> dict[str, int]:
        return {variable.name: column for column, variable in enumerate(self.variables)}

    @cached_property
    def input_columns(self) -> list[int]:
        return [k for name, k in self.columns.items() if self.inputs is None or name in self.inputs]

    @property
    def resting_point(self) -> Floats:
        """Every variable at rest. `nominal_point` also settles choices that rest at a median."""
        return np.array([variable.resting for variable in self.variables])

    def fixing(self, name: str, value: float) -> "Problem":
        """With this variable as a constant."""
        own = (Constant(name=name, value=value) if v.name == name else v for v in self.variables)
        return replace(self, variables=tuple(own))

    def unit(self, name: str) -> str:
        """Of a variable or an output. An element has the unit of its array."""
        return self.units.get(name) or self.units.get(name.partition("[")[0], "")

    def inverse_unit(self, name: str) -> str:
        unit = self.unit(name)
        return unit and (f"1/{unit}" if unit.isalpha() or len(unit) == 1 else f"1/({unit})")

    def may_be_output(self, name: str) -> bool:
        """Whether the model, which has not run yet, could give it. Declared outputs settle that."""
        declared = not self.outputs or name.partition("[")[0] in self.outputs
        return declared and not self.outputs_known

    def select_outputs(self, wanted: Sequence[str] | None) -> tuple[str, ...]:
        """What an `outputs:` option names. By default all outputs, else the limit states."""
        if wanted is None:
            return self.outputs or tuple(self.limit_states if self.outputs_known else ())
        known = (*self.outputs, *self.limit_states)
        selected: list[str] = []
        for index, name in enumerate(wanted):
            matches = [k for k in known if name in (k, k.partition("[")[0])]
            if not matches and not self.may_be_output(name):
                cause = f"'{name}' is no output or limit state{did_you_mean(name, known)}"
                raise Refusal(cause, "outputs", index)
            selected += matches
        return tuple(dict.fromkeys(selected))

    def names_in(self, response: str) -> frozenset[str]:
        """The variables and outputs that a response uses."""
        formula = self.limit_states.get(response)
        return frozenset([response]) if formula is None else formula.names

    def needs_model(self, *responses: str | LimitState) -> bool:
        formulas = map(self._formula, responses)
        return any(own is None or not own.names <= self.columns.keys() for own in formulas)

    def about(self, *responses: str | LimitState) -> "Problem":
        """Responses that are formulas of the variables alone cost nothing, whatever the model."""
        return self if not responses or self.needs_model(*responses) else self.of_formulas()

    def of_formulas(self) -> "Problem":
        return replace(self, effort=THOROUGH, digits=ALL_DIGITS)

    def respond(
        self, evaluator: Evaluator, responses: Sequence[str | LimitState], points: Floats
    ) -> Responses:
        """Outputs and limit states at the points. The model runs only if one of them needs it."""
        if len(points) and self.needs_model(*responses):
            return self.read(evaluator.evaluate(points), responses)
        no_outputs = np.broadcast_to(np.nan, (len(points), len(self.outputs)))
        return self.read(Runs(points, no_outputs, np.zeros(len(points), np.int8)), responses)

    def read(self, runs: Runs, responses: Sequence[str | LimitState]) -> Responses:
        known = dict(zip(self.outputs, runs.outputs.T, strict=True))
        known |= named_columns(self.variables, runs.points)
        values = np.empty((len(runs.points), len(responses)))
        for column, response in enumerate(responses):
            formula = self._formula(response)
            values[:, column] = known[str(response)] if formula is None else formula(known)
        values[~np.isfinite(values)] = np.nan
        from_model = np.array([self.needs_model(response) for response in responses], dtype=bool)
        collapsed = (runs.status == RunStatus.COLLAPSED)[:, None] & from_model
        failed = collapsed & [self._formula(response) is not None for response in responses]
        values[failed] = np.fmin(values[failed], 0)
        return Responses(runs.points, values, collapsed)

    def _formula(self, response: str | LimitState) -> LimitState | None:
        return self.limit_states.get(response) if isinstance(response, str) else response

    def require_limit_state(self, kind: str) -> None:
        if not self.limit_states:
            raise Refusal(f"kind: {kind} needs a limit state; add one under limit_states")

    def require_bounded_cuts(self) -> None:
        """For methods that search α-boxes."""
        for label, number in zip(self.space.labels, self.space.numbers, strict=False):
            if self.alphas[0] == 0 and not number.bounded:
                raise Refusal(
                    f"{label.removesuffix('.value')} is unbounded, so its cut at alpha = 0 has no "
                    "ends; give a lowest level above 0, as in alpha: [0.01, 0.5, 1]",
                    "alpha",
                )


def unfit(variable: Variable, kind: str, needs: str, instead: str, found: str = "") -> Refusal:
    """`needs` is what the kind takes beside random variables, and `found` what this one is."""
    found = found or ("a choice" if variable.kind == "choice" else variable.kind)
    return Refusal(
        f"'{variable.name}' is {found}, but kind: {kind} needs {needs}, a random variable or a "
        f"constant; use {instead} instead"
    )
