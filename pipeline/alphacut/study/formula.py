"""Formulas as trees that evaluate on arrays. NaN, a missing value, never vanishes."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Literal, cast

import numpy as np
from scipy import special

Values = Mapping[str, Any]
System = Literal["min", "max"]


def _keeping_nan(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, operation(a, b))


def _power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and abs(exponent) > 0:
        return base**exponent
    return _keeping_nan(np.power)(base, exponent)  # Else 1 ** NaN and NaN ** 0 would give 1.


OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": _power,
    "<": _keeping_nan(np.less),
    "<=": _keeping_nan(np.less_equal),
    ">": _keeping_nan(np.greater),
    ">=": _keeping_nan(np.greater_equal),
    "==": _keeping_nan(np.equal),
    "!=": _keeping_nan(np.not_equal),
}
OF_AN_ANGLE = ("sin", "cos", "tan")
# Each with its number of arguments. None means two or more, or else a whole array.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in ("sqrt", "exp", "log", "log10", "abs")},
    **{name: (getattr(np, name), 1) for name in (*OF_AN_ANGLE, "tanh", "radians", "degrees")},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in OF_AN_ANGLE},
    "normal_cdf": (special.ndtr, 1),
    "min": (lambda *values: reduce(np.minimum, values), None),
    "max": (lambda *values: reduce(np.maximum, values), None),
    "sum": (lambda *values: reduce(np.add, values), None),
    "mean": (lambda *values: reduce(np.add, values) / len(values), None),
    "where": (lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test, yes, no)), 3),
}


@dataclass(frozen=True)
class Formula:
    operands: tuple["Formula", ...]

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(operand.names for operand in self.operands))

    def calls(self) -> Iterator["Call"]:
        """Every call of a function within it."""
        if isinstance(self, Call):
            yield self
        for operand in self.operands:
            yield from operand.calls()

    def __call__(self, values: Values) -> Any:
        with np.errstate(all="ignore"):
            return self._evaluate(ChainMap({}, cast(Any, values)) if self._remembers else values)

    @cached_property
    def _remembers(self) -> bool:
        return isinstance(self, Derived) or any(operand._remembers for operand in self.operands)

    def renamed(self, names: Mapping[str, str]) -> "Formula":
        return replace(self, operands=tuple(operand.renamed(names) for operand in self.operands))

    def _evaluate(self, values: Values) -> Any:
        raise NotImplementedError

    def branches(self) -> tuple[System, Sequence["Formula"]] | None:
        """The formulas of which this one is the least or the greatest, if it is written so."""
        return None

    @property
    def title(self) -> str:
        return ""


@dataclass(frozen=True)
class Number(Formula):
    value: float

    def _evaluate(self, values: Values) -> Any:
        return np.float64(self.value)


@dataclass(frozen=True)
class Name(Formula):
    name: str

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset([self.name])

    def _evaluate(self, values: Values) -> Any:
        if self.name in values:
            return np.asarray(values[self.name], dtype=float)
        field, _, index = self.name.partition("[")
        return values[field][..., int(index[:-1])]

    def renamed(self, names: Mapping[str, str]) -> Formula:
        return Name((), names.get(self.name, self.name))


@dataclass(frozen=True)
class Derived(Formula):
    """A named formula within another, worked out once however often that uses it."""

    name: str

    def _evaluate(self, values: Any) -> Any:
        if self.name not in values:
            values[self.name] = self.operands[0]._evaluate(values)
        return values[self.name]

    def calls(self) -> Iterator["Call"]:
        return iter(())

    def renamed(self, names: Mapping[str, str]) -> Formula:
        return self

    def branches(self) -> tuple[System, Sequence[Formula]] | None:
        return self.operands[0].branches()

    @property
    def title(self) -> str:
        return self.name


@dataclass(frozen=True)
class Call(Formula):
    function: str

    def _evaluate(self, values: Values) -> Any:
        return FUNCTIONS[self.function][0](*(o._evaluate(values) for o in self.operands))

    def branches(self) -> tuple[System, Sequence[Formula]] | None:
        if self.function == "abs":
            return "max", (self.operands[0], negated(self.operands[0]))
        if self.function in ("min", "max"):
            return "min" if self.function == "min" else "max", self.operands
        return None


@dataclass(frozen=True)
class Reduction(Call):
    """Over the elements of one array, which it takes whole if it can."""

    array: str

    def _evaluate(self, values: Values) -> Any:
        if self.array in values:
            return getattr(np, self.function)(values[self.array], axis=-1)
        return super()._evaluate(values)


@dataclass(frozen=True)
class Chain(Formula):
    """Operands joined from left to right. It is flat, so a sum of 1,000 terms is not deep."""

    operators: tuple[str, ...]

    def _evaluate(self, values: Values) -> Any:
        total = self.operands[0]._evaluate(values)
        for operator, operand in zip(self.operators, self.operands[1:], strict=True):
            total = OPERATORS[operator](total, operand._evaluate(values))
        return total

    def branches(self) -> tuple[System, Sequence[Formula]] | None:
        """`c - max(a, b)` is `min(c - a, c - b)`, and likewise for a constant factor."""
        systems = [(i, found) for i, o in enumerate(self.operands) if (found := o.branches())]
        if len(systems) != 1:
            return None
        index, (system, parts) = systems[0]
        before, after = self.operands[:index], self.operands[index + 1 :]
        operator = self.operators[index - 1] if index else None
        if self.operators[0] in ("+", "-"):
            flipped = operator == "-"
        elif self.operators[0] in ("*", "/") and operator != "/":
            factor = replace(self, operands=(*before, Number((), 1.0), *after))
            if factor.names:
                return None
            flipped = bool(factor({}) < 0)
        else:
            return None
        branches = [replace(self, operands=(*before, part, *after)) for part in parts]
        return "min" if (system == "min") != flipped else "max", branches


def negated(formula: Formula) -> Formula:
    return Chain((Number((), -1.0), formula), ("*",))
