"""What a method is asked about."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from alphacut.common.elements import text_for
from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.status import RunStatus
from alphacut.methods.core.effort import FRUGAL, THOROUGH, Effort
from alphacut.methods.core.evaluator import Evaluator, Runs, named_columns
from alphacut.results import COLLAPSE, NO_VALUE, Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.fuzzy import Trapezoid
from alphacut.uncertainty.nataf import Nataf
from alphacut.uncertainty.space import Box, Correlation, ParameterSpace
from alphacut.uncertainty.variables import (
    Choice,
    Constant,
    FuzzyVariable,
    Label,
    Place,
    RandomVariable,
    Variable,
    whole,
)

PRINTED_DIGITS, ALL_DIGITS = 6, 14
"""The significant digits that a solver's recorder keeps, and those that arithmetic leaves."""

_SMALL_FIELD, _LEAST_EFFORT = 20, 3.0
"""The first is in places times terms."""
COLLAPSED = "collapsed"
"""In formulas, 1 for a run that collapsed, unless the study has such a name itself."""


class LimitState(Protocol):
    """A formula g of variables and outputs. Failure is g <= 0."""

    @property
    def names(self) -> frozenset[str]:
        """The variables and outputs that it uses."""

    def __call__(self, values: Mapping[str, Any]) -> Any: ...

    def branches(self) -> "tuple[Literal['min', 'max'], Sequence[LimitState]] | None":
        """The formulas of which this one is the least (a series system) or the greatest."""

    @property
    def title(self) -> str:
        """Its name, if it stands within another formula by that."""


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
    derived: Mapping[str, LimitState] = field(default_factory=dict)
    """Formulas that serve as outputs. Those that use one hold it whole, and not by its name."""
    written: Mapping[str, LimitState] = field(default_factory=dict)
    """The formulas in the analyses' options, by their text. A condition holds above 0."""
    correlation: Correlation = ()
    alphas: tuple[float, ...] = (0.0, 0.25, 0.5, 0.75, 1.0)
    """Ascending, so the first level has the widest cuts."""
    units: Mapping[str, str] = field(default_factory=dict)
    listed: tuple[str, ...] = ()
    """The variables in the study's order, for showing them."""
    held: Mapping[str, float] = field(default_factory=dict)
    """Values in place of the resting ones, for variables that every analysis sets itself."""
    effort: Effort = FRUGAL
    digits: int = PRINTED_DIGITS
    """How many significant digits of an output can be trusted."""

    @cached_property
    def space(self) -> ParameterSpace:
        return ParameterSpace(self.variables, self.correlation)

    @cached_property
    def boxes(self) -> list[Box]:
        return [self.space.box(alpha) for alpha in self.alphas]

    @cached_property
    def nataf(self) -> Nataf:
        return Nataf(self.space)

    @cached_property
    def columns(self) -> dict[str, int]:
        return {variable.name: column for column, variable in enumerate(self.variables)}

    @cached_property
    def input_columns(self) -> list[int]:
        taken = {name.partition(".")[0] for name in self.inputs or ()}
        return [k for name, k in self.columns.items() if self.inputs is None or name in taken]

    @cached_property
    def given(self) -> frozenset[str]:
        """What a formula can use without the model: the columns, and choices' properties."""
        properties = (f"{c.name}.{name}" for c in self.space.choices for name in c.properties)
        return frozenset([*self.columns, *properties])

    @property
    def resting_point(self) -> Floats:
        """Every variable at rest. `nominal_point` also settles choices that rest at a median."""
        return np.array([self.held.get(own.name, own.resting) for own in self.variables])

    def fixing(self, values: Mapping[str, Label]) -> "Problem":
        """With these constants at other values, and these choices at one label."""
        return self.freeing({name: [value] for name, value in values.items()})

    def freeing(self, values: Mapping[str, Sequence[Label]]) -> "Problem":
        """Every box then spans these values of a constant, and has just these labels."""
        return self.with_variables(_freed(self.space.named[k], own) for k, own in values.items())

    def with_variables(self, others: Iterable[Variable]) -> "Problem":
        """With these in place of their namesakes, also where a distribution follows one."""
        new = {variable.name: variable for variable in others}
        for variable in self.space.random:
            own = new.get(variable.name, variable)
            if isinstance(own, RandomVariable) and any(p.name in new for p in own.parents):
                new[own.name] = replace(own, parents=tuple(new.get(p.name, p) for p in own.parents))

        def swapped(variable: Variable) -> Variable:
            own = new.get(whole(variable).name)
            if isinstance(variable, Place) and isinstance(own, RandomVariable):
                return replace(variable, of=own)
            return own or variable

        return replace(self, variables=tuple(map(swapped, self.variables))) if new else self

    def feeds_model(self, name: str) -> bool:
        """Whether the model takes this variable, or one whose distribution follows it."""
        inputs = (whole(self.variables[k]) for k in self.input_columns)
        return any(name == p.name for v in inputs for p in (v, *getattr(v, "parents", ())))

    def unit(self, name: str) -> str:
        """Of a variable or an output. An element has the unit of its array."""
        return text_for(self.units, name)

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
            own = (*self.outputs, *self.derived)
            return own or tuple(self.limit_states if self.outputs_known else ())
        known = (*self.outputs, *self.derived, *self.limit_states)
        selected: list[str] = []
        for index, name in enumerate(wanted):
            matches = [k for k in known if name in (k, k.partition("[")[0])]
            if not matches and not self.may_be_output(name):
                cause = f"'{name}' is no output or limit state{did_you_mean(name, known)}"
                raise Refusal(cause, "outputs", index)
            selected += matches
        return tuple(dict.fromkeys(selected))

    def names_in(self, response: str | LimitState) -> frozenset[str]:
        """The variables and outputs that a response uses."""
        formula = self.formula(response)
        return frozenset([str(response)]) if formula is None else formula.names

    def needs_model(self, *responses: str | LimitState) -> bool:
        formulas = map(self.formula, responses)
        return any(own is None or not own.names <= self.given for own in formulas)

    def about(self, *responses: str | LimitState) -> "Problem":
        """Responses that are formulas of the variables alone cost nothing, whatever the model."""
        return self if not responses or self.needs_model(*responses) else self.of_formulas()

    def of_formulas(self) -> "Problem":
        return replace(self, effort=self.lessened(THOROUGH), digits=ALL_DIGITS)

    def lessened(self, effort: Effort) -> Effort:
        """Working a large field out takes far longer than a formula does."""
        work = sum(v.size * v.dimensions for v in self.space.random if v.expansion) / _SMALL_FIELD
        return min(effort, max(THOROUGH / max(work, 1), _LEAST_EFFORT))

    def respond(
        self, evaluator: Evaluator, responses: Sequence[str | LimitState], points: Floats
    ) -> Responses:
        """Outputs and limit states at the points. The model runs only if one of them needs it."""
        return self.read(self.evaluate(evaluator, responses, points), responses)

    def evaluate(
        self, evaluator: Evaluator, responses: Sequence[str | LimitState], points: Floats
    ) -> Runs:
        if len(points) and self.needs_model(*responses):
            return evaluator.evaluate(points)
        no_outputs = np.broadcast_to(np.nan, (len(points), len(self.outputs)))
        return Runs(points, no_outputs, np.zeros(len(points), np.int8))

    def read(self, runs: Runs, responses: Sequence[str | LimitState]) -> Responses:
        known = dict(zip(self.outputs, runs.outputs.T, strict=True))
        known = {COLLAPSED: runs.status == RunStatus.COLLAPSED} | known
        known |= named_columns(self.variables, runs.points)
        values = np.empty((len(runs.points), len(responses)))
        for column, response in enumerate(responses):
            formula = self.formula(response)
            values[:, column] = known[str(response)] if formula is None else formula(known)
        values[~np.isfinite(values)] = np.nan
        censored = np.array([self.censors(response) for response in responses], dtype=bool)
        # A run that failed does not say whether the structure stands.
        sees = [self.needs_model(own) and not self.censors(own) for own in responses]
        values[(runs.status >= RunStatus.FAILED)[:, None] & np.array(sees, dtype=bool)] = np.nan
        collapsed = (runs.status == RunStatus.COLLAPSED)[:, None] & censored
        states = [not isinstance(own, str) or own in self.limit_states for own in responses]
        failed = collapsed & np.array(states, dtype=bool)
        values[failed] = np.fmin(values[failed], 0)
        return Responses(runs.points, values, collapsed)

    def censors(self, response: str | LimitState) -> bool:
        """Whether a collapse hides its value. A formula that uses `collapsed` says what it is."""
        formula = self.formula(response)
        sees = formula is not None and COLLAPSED in formula.names
        sees = sees and COLLAPSED not in self.given and COLLAPSED not in self.outputs
        return self.needs_model(response) and not sees

    def formula(self, response: str | LimitState) -> LimitState | None:
        if not isinstance(response, str):
            return response
        named = self.limit_states.get(response) or self.derived.get(response)
        return named or self.written.get(response)

    def require_limit_state(self, kind: str) -> None:
        if not self.limit_states:
            raise Refusal(f"kind: {kind} needs a limit state; add one under limit_states")

    def require_states(self, names: Iterable[str], key: str) -> None:
        for index, name in enumerate(names):
            if name not in self.limit_states:
                cause = f"'{name}' is no limit state{did_you_mean(name, self.limit_states)}"
                raise Refusal(cause, key, name if isinstance(names, Mapping) else index)

    def require_smooth(self, what: str, *path: str, fields: bool = True) -> None:
        """For methods that take slopes along each random variable."""
        for variable in self.space.random:
            if variable.labels or (variable.expansion and not fields):
                kind = "discrete" if variable.labels else "a field"
                raise Refusal(
                    f"{what} needs a slope along '{variable.name}', which is {kind}", *path
                )

    def require_crisp_correlation(self, kind: str) -> None:
        for first, second, _ in (pair for pair in self.correlation if not pair[2].crisp):
            raise Refusal(
                f"the correlation between {first} and {second} is fuzzy, which "
                f"kind: {kind} cannot take; use kind: reliability instead"
            )

    def require_bounded_cuts(self) -> None:
        """For methods that search α-boxes."""
        for label, number in zip(self.space.labels, self.space.numbers, strict=False):
            if self.alphas[0] == 0 and not number.bounded:
                raise Refusal(
                    f"{label.removesuffix('.value')} is unbounded, so its cut at alpha = 0 has no "
                    "ends; give a lowest level above 0, as in alpha: [0.01, 0.5, 1]",
                    "alpha",
                )


def _freed(variable: Variable, values: Sequence[Label]) -> Variable:
    if isinstance(variable, Choice):
        # A membership of 0 would still belong to the widest cut.
        kept = tuple(1.0 if label in values else -1.0 for label in variable.labels)
        nominal = variable.nominal if variable.nominal in values else None
        return replace(variable, memberships=kept, nominal=nominal, median_of=None)
    low, high = min(map(float, values)), max(map(float, values))
    if low == high:
        return Constant(name=variable.name, unit=variable.unit, value=low)
    number = Trapezoid(low, low, high, high)
    return FuzzyVariable(name=variable.name, unit=variable.unit, value=number)


def unfit(variable: Variable, kind: str, needs: str, instead: str, found: str = "") -> Refusal:
    """`needs` is what the kind takes beside random variables, and `found` what this one is."""
    found = found or ("a choice" if variable.kind == "choice" else variable.kind)
    return Refusal(
        f"'{whole(variable).name}' is {found}, but kind: {kind} needs {needs}, a random "
        f"variable or a constant; use {instead} instead"
    )
