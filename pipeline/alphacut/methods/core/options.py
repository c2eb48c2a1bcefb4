"""What the options of every kind of analysis are built from."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf, isfinite
from typing import Annotated, Any, Literal, NamedTuple, cast

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.methods.core.budget import Budget
from alphacut.methods.core.problem import Problem
from alphacut.uncertainty.variables import Choice, Constant, Label, Variable

MAX_SAMPLES = 10_000_000
"""For a kind that holds all samples of a combination in memory."""
_MAX_PLACES, _MAX_VALUES = 2000, 1000


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _number(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise Refusal(f"expected a number, not {value!r}")
    return value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _places(value: Any) -> int | tuple[float, ...]:
    if type(value) is int and 2 <= value <= _MAX_PLACES:
        return value
    if isinstance(value, list | tuple | np.ndarray) and 1 <= len(value) <= _MAX_PLACES:
        numeric = all(isinstance(x, int | float | np.number) and type(x) is not bool for x in value)
        if numeric and np.isfinite(np.array(value, dtype=float)).all():
            return tuple(sorted(set(map(float, value))))
    raise Refusal(
        f"expected how many places a curve has (2 to {_MAX_PLACES}), or a list of them such as "
        f"[0, 50.8], not {value!r}"
    )


def _label(value: Any) -> Label:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str) or (type(value) in (int, float) and isfinite(value)):
        return cast(Label, value)
    raise Refusal(f"expected a number or a label, not {value!r}")


def _values(value: Any) -> tuple[Label, ...] | str:
    if isinstance(value, str) and value.strip().lower() == "all":
        return "all"
    if not isinstance(value, list | tuple | range | np.ndarray) or not len(value):
        raise Refusal(f"expected a list of values or labels, or all, not {value!r}")
    if len(value) > _MAX_VALUES:
        raise Refusal(f"there are {len(value):,} values, and the limit is {_MAX_VALUES:,}")
    values = tuple(map(_label, value))
    for index in (k for k, own in enumerate(values) if own in values[:k]):
        raise Refusal(f"{values[index]} is listed twice", index)
    return values


def _one_variable(value: Any) -> Any:
    if not isinstance(value, Mapping) or len(value) != 1:
        raise Refusal("expected one constant or choice with its values, as in {t: [0, 20, 50]}")
    return value


type Word[T] = Annotated[T, BeforeValidator(_lower_case)]
"""A `Literal` in any letter case, as in `Word[Literal["mcs", "tda"]]`."""
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]
Names = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_listed)]
Fraction = Annotated[Positive, Field(lt=1)]
Places = Annotated[
    int | tuple[float, ...],
    PlainValidator(_places, json_schema_input_type=int | list[float]),
    PlainSerializer(lambda places: places),
]
"""An `at:` option."""
Setting = Annotated[
    Label, PlainValidator(_label, json_schema_input_type=float | str), PlainSerializer(lambda v: v)
]
"""The value of a variable, or a label of a choice."""
Settings = Annotated[
    tuple[Label, ...] | Literal["all"],
    PlainValidator(_values, json_schema_input_type=list[float | str] | Literal["all"]),
    PlainSerializer(lambda values: values),
]


class Written(NamedTuple):
    """A formula among the options. The study reads it into `Problem.written`."""

    path: tuple[str | int, ...]
    text: str
    condition: bool


class Options(BaseModel):
    """An analysis's entry in the study, but for `kind` and `alpha`.

    A validator or a kind's `check` raises `Refusal`, with a path that starts at these keys.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    max_runs: Count | None = None
    over: Annotated[dict[str, Settings], BeforeValidator(_one_variable)] | None = None

    @property
    def budget(self) -> Budget:
        return Budget(self.max_runs or inf)

    def responses(self, problem: Problem) -> tuple[str, ...]:
        """The outputs and limit states that the analysis is about."""
        return tuple(problem.limit_states)

    def named_responses(self, problem: Problem) -> tuple[str, ...]:
        """The same, with any outputs that the model has yet to show."""
        return self.responses(problem)

    def formulas(self) -> Iterator[Written]:
        return iter(())

    def settings_of(self, problem: Problem) -> Iterator[tuple[tuple[str | int, ...], Problem]]:
        """The problem as each option that sets a constant or a choice leaves it, with its path."""
        for name, values in (self.over or {}).items():
            for index, value in enumerate(settled(problem, name, values, "over")):
                yield ("over", name, index)[: 2 + (values != "all")], problem.fixing({name: value})

    def refuse_unless(self, applies: bool, condition: str, *keys: str) -> None:
        """A setting that would have no effect is an error."""
        for key in keys:
            if key in self.model_fields_set and not applies:
                raise Refusal(f"'{key}' applies only with {condition}", key)


class OutputOptions(Options):
    outputs: Names | None = None

    def responses(self, problem: Problem) -> tuple[str, ...]:
        return problem.select_outputs(self.outputs)

    def named_responses(self, problem: Problem) -> tuple[str, ...]:
        return self.outputs or self.responses(problem)


def settled(
    problem: Problem, name: str, values: Sequence[Label] | str, key: str
) -> Sequence[Label]:
    """The values that the option `key` gives a constant, or the labels that it gives a choice."""
    variable = variable_named(problem, name, key)
    if not isinstance(variable, Constant | Choice):
        cause = f"'{name}' is {variable.kind}, but '{key}' takes a constant or a choice"
        raise Refusal(f"{cause}; to move its mean, make that a constant of its own", key, name)
    if isinstance(values, str):
        if not variable.labels:
            raise Refusal(f"'{name}' is a constant, so list its values", key, name)
        return variable.labels
    for index, value in enumerate(values):
        check_setting(variable, value, key, name, index)
    return values


def variable_named(problem: Problem, name: str, *path: str | int) -> Variable:
    if name not in (known := problem.space.named):
        raise Refusal(f"'{name}' is no variable{did_you_mean(name, known)}", *path, name)
    return known[name]


def check_setting(variable: Variable, value: Label, *path: str | int) -> None:
    if variable.labels and value not in variable.labels:
        hint = did_you_mean(str(value), map(str, variable.labels))
        raise Refusal(f"{value!r} is no label of '{variable.name}'{hint}", *path)
    if not variable.labels and isinstance(value, str):
        raise Refusal(f"expected a number for '{variable.name}', not {value!r}", *path)


def refuse_above(limit: int, size: int, things: str, key: str) -> None:
    if size > limit:
        raise Refusal(f"that makes {size:,} {things}, and the limit is {limit:,}", key)
