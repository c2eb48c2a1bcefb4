"""What the options of every kind of analysis are built from."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from alphacut.common.errors import Refusal


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _number(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise Refusal(f"expected a number, not {value!r}")
    return value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


type Word[T] = Annotated[T, BeforeValidator(_lower_case)]
"""A `Literal` in any letter case, as in `Word[Literal["mcs", "tda"]]`."""
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]
Names = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_listed)]


class Options(BaseModel):
    """An analysis's entry in the study, but for `kind` and `alpha`.

    A validator or a kind's `check` raises `Refusal`, with a path that starts at these keys.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    max_runs: Count | None = None

    def refuse_unless(self, applies: bool, condition: str, *keys: str) -> None:
        """A setting that would have no effect is an error."""
        for key in keys:
            if key in self.model_fields_set and not applies:
                raise Refusal(f"'{key}' applies only with {condition}", key)
