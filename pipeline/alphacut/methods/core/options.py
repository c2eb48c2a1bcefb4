"""What the options of every kind of analysis are built from."""

from math import inf
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator

from alphacut.common.errors import Refusal
from alphacut.methods.core.budget import Budget
from alphacut.methods.core.problem import Problem

MAX_SAMPLES = 10_000_000
"""For a kind that holds all samples of a combination in memory."""
_MAX_PLACES = 2000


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


class Options(BaseModel):
    """An analysis's entry in the study, but for `kind` and `alpha`.

    A validator or a kind's `check` raises `Refusal`, with a path that starts at these keys.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    max_runs: Count | None = None

    @property
    def budget(self) -> Budget:
        return Budget(self.max_runs or inf)

    def responses(self, problem: Problem) -> tuple[str, ...]:
        """The outputs and limit states that the analysis is about."""
        return tuple(problem.limit_states)

    def named_responses(self, problem: Problem) -> tuple[str, ...]:
        """The same, with any outputs that the model has yet to show."""
        return self.responses(problem)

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


def refuse_above(limit: int, size: int, things: str, key: str) -> None:
    if size > limit:
        raise Refusal(f"that makes {size:,} {things}, and the limit is {limit:,}", key)
