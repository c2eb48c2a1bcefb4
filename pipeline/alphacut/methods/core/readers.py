"""Options that only the study can read: fuzzy numbers in all their forms, and files."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from alphacut.uncertainty.fuzzy import FuzzyNumber
from alphacut.uncertainty.hazard import HazardCurve


@dataclass(frozen=True)
class Readers:
    """The context in which an analysis's options are validated."""

    fuzzy_number: Callable[[Any], FuzzyNumber]
    hazard_curves: Callable[[str, int | None], tuple[HazardCurve, ...]]
    """From a file and the number of a site in it."""


def readers_in(info: ValidationInfo) -> Readers:
    assert isinstance(info.context, Readers)
    return info.context


def _fuzzy(entry: Any, info: ValidationInfo) -> FuzzyNumber:
    return readers_in(info).fuzzy_number(entry)


FuzzyOption = Annotated[
    FuzzyNumber,
    PlainValidator(_fuzzy, json_schema_input_type=float | list[float] | dict[str, Any]),
    PlainSerializer(str),
]
