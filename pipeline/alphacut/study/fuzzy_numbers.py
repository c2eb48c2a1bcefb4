"""The ways in which a study writes a fuzzy number."""

from collections.abc import Mapping
from math import isfinite
from typing import Annotated, Any

from pydantic import PlainValidator, TypeAdapter, WithJsonSchema

from alphacut.common.errors import Refusal
from alphacut.methods.core.options import Number
from alphacut.study.entries import Entry, comma_hint, pick_key, shown, validated
from alphacut.study.source import within
from alphacut.uncertainty.fuzzy import Cauchy, FuzzyNumber, Gaussian, Trapezoid, crisp

_SHAPES = {2: "an interval", 3: "a triangle", 4: "a trapezoid"}


class _Scaled(Entry):
    value: Number
    times: tuple[Number, ...]


class _Gaussian(Entry):
    gaussian: tuple[Number, Number]


class _Cauchy(Entry):
    cauchy: tuple[Number, Number]


_FORMS: dict[str, type[Entry]] = {"times": _Scaled, "gaussian": _Gaussian, "cauchy": _Cauchy}


def read_fuzzy_number(entry: Any) -> FuzzyNumber:
    if isinstance(entry, list):
        return _trapezoid([read_number(item, index) for index, item in enumerate(entry)])
    if not isinstance(entry, Mapping):
        return crisp(read_number(entry))
    form = pick_key(entry, _FORMS, "a fuzzy number in braces")
    given = validated(_FORMS[form], entry)
    if isinstance(given, _Scaled):
        with within("times"):
            _trapezoid(list(given.times))
            return _trapezoid(sorted(read_number(given.value * times) for times in given.times))
    center, width = getattr(given, form)
    if width < 0:
        raise Refusal(f"the width must not be negative, but is {width:g}", form)
    shape = Gaussian if form == "gaussian" else Cauchy
    return shape(center, width) if width else crisp(center)


def read_number(entry: Any, *keys: str | int) -> float:
    if isinstance(entry, bool) or not isinstance(entry, int | float):
        raise Refusal(
            f"expected a number, not {shown(entry)}{comma_hint(entry) * bool(keys)}", *keys
        )
    if abs(entry) > 1e300 or not isfinite(entry):
        raise Refusal(f"expected a finite number, not {shown(entry)}", *keys)
    return float(entry)


def _trapezoid(points: list[float]) -> Trapezoid:
    if len(points) not in _SHAPES:
        raise Refusal(
            f"a fuzzy number has 2 (interval), 3 (triangle) or 4 (trapezoid) values, "
            f"not {len(points)}"
        )
    if points != sorted(points):
        listed = ", ".join(f"{point:.12g}" for point in points)
        raise Refusal(
            f"the values of {_SHAPES[len(points)]} must be in ascending order: [{listed}]"
        )
    if len(points) == 2:
        return Trapezoid(points[0], points[0], points[1], points[1])
    return Trapezoid(points[0], points[1], points[-2], points[-1])


def fuzzy_schema() -> dict[str, Any]:
    points = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 4}
    forms = [TypeAdapter(form).json_schema() for form in _FORMS.values()]
    return {"anyOf": [{"type": "number"}, points, *forms]}


def _read_parameter(entry: Any) -> FuzzyNumber | str:
    if isinstance(entry, str) and comma_hint(entry):
        raise Refusal(f"expected a number, not {shown(entry)}")
    return entry if isinstance(entry, str) else read_fuzzy_number(entry)


Parameter = Annotated[
    FuzzyNumber | str,
    PlainValidator(_read_parameter),
    WithJsonSchema({"anyOf": [*fuzzy_schema()["anyOf"], {"type": "string"}]}),
]
"""A fuzzy number, or the text of a formula."""
Fuzzy = Annotated[FuzzyNumber, PlainValidator(read_fuzzy_number), WithJsonSchema(fuzzy_schema())]
