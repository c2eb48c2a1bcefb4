"""Validation of the study's entries, with messages in the study's own terms."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.study.source import Keys

_EXPECTED = {
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
    "tuple_type": "a list",
    "list_type": "a list",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "float_type": "a number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "finite_number": "a finite number",
}
_OTHER_MEANINGS = {
    "target_pf": "a target is given as 'target_beta', which is -Φ⁻¹(pf)",
}
"""Terms that a study does not have, and that are easily taken for one that it has."""


def _as_text(value: Any) -> Any:
    """`unit: 1` and `name: 2024` are text, whatever YAML makes of them."""
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


Text = Annotated[str, Field(min_length=1), BeforeValidator(_as_text)]


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


def validated[T: BaseModel](
    schema: type[T], entry: Any, *, also_known: Sequence[str] = (), context: Any = None
) -> T:
    """`entry` as a `schema`, or a `Refusal` for its first fault."""
    try:
        return schema.model_validate(entry, context=context)
    except ValidationError as invalid:
        errors = invalid.errors()
    # A misspelt key also makes its right spelling go missing, and is the better thing to report.
    errors.sort(key=lambda error: error["type"] not in ("extra_forbidden", "invalid_key"))
    first, keys = errors[0], _keys_in(entry, errors[0]["loc"])
    if first["type"] in ("extra_forbidden", "invalid_key"):
        known = [*schema.model_fields, *also_known] if len(keys) == 1 else _inner_keys(schema, keys)
        raise Refusal(f"unknown key '{keys[-1]}'{_hint(keys[-1], known)}", *keys)
    # A union fails once for each of its members.
    same = [e for e in errors if _keys_in(entry, e["loc"])[: len(keys)] == keys]
    if not isinstance(first["input"], Mapping):
        same.sort(key=lambda error: error["type"] == "model_type")
    refusal = max((_refusal(error, entry) for error in same), key=lambda r: len(r.path))
    words = [e["ctx"]["expected"] for e in same if e["type"] == "literal_error" and len(same) > 1]
    if words and words[0].strip("'") not in refusal.cause:
        raise Refusal(f"{refusal.cause} (or give {words[0]})", *refusal.path)
    raise refusal


def _refusal(error: ErrorDetails, entry: Any) -> Refusal:
    keys, context, given = _keys_in(entry, error["loc"]), error.get("ctx", {}), error["input"]
    if isinstance(cause := context.get("error"), Refusal):
        return Refusal(cause.cause + comma_hint(given), *keys, *cause.path)
    if cause is not None:
        return Refusal(str(cause), *keys)
    if error["type"] == "missing":
        last = error["loc"][-1]
        return Refusal(f"'{last}' is missing" if isinstance(last, str) else "too few items", *keys)
    if error["type"] == "literal_error":
        words = re.findall(r"'([^']*)'", context["expected"])
        return Refusal(f"{shown(given)} is not allowed here{_hint(given, words)}", *keys)
    if expected := _EXPECTED.get(error["type"]):
        return Refusal(f"expected {expected}, not {shown(given)}{comma_hint(given)}", *keys)
    if error["type"] in ("too_short", "string_too_short") and not given:
        return Refusal("it is empty", *keys)
    demand = re.sub(r"^\w+ should", "it must", error["msg"]).replace(" after validation", "")
    return Refusal(demand if ", not " in demand else f"{demand}, not {shown(given)}", *keys)


def _hint(word: Any, known: Iterable[str]) -> str:
    meaning = _OTHER_MEANINGS.get(str(word))
    return (f": {meaning}" if meaning else "") + did_you_mean(word, known)


def _keys_in(entry: Any, location: Keys) -> Keys:
    """The part of pydantic's location that the study has; the rest names union members."""
    keys = []
    for key in location:
        in_mapping = isinstance(entry, Mapping) and key in entry
        if in_mapping or (isinstance(entry, list) and isinstance(key, int) and key < len(entry)):
            entry = entry[key]
            keys.append(key)
    return tuple(keys)


def _inner_keys(schema: type[BaseModel], keys: Keys) -> list[str]:
    known: list[str] = []
    pending = [schema.model_fields[str(keys[0])].annotation]
    while pending:
        annotation = pending.pop()
        fields = getattr(annotation, "model_fields", {})
        known += [field.alias or name for name, field in fields.items()]
        pending += get_args(annotation)
    return known


def shown(value: Any) -> str:
    if value is None:
        return "an empty entry"
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def comma_hint(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"[-+\d.,; ]*\d[,;] ?\d[-+\d.,;eE ]*", value):
        return "; write a decimal point, and commas only between the numbers of a list"
    return ""


def pick_key(entry: Mapping[Any, Any], schemas: Mapping[str, type[BaseModel]], what: str) -> str:
    """Which of several forms an entry has, told by the first of these keys that it holds."""
    for key in schemas:
        if key in entry:
            return key
    known = dict.fromkeys(key for schema in schemas.values() for key in schema.model_fields)
    for key in entry:
        if key not in known:
            raise Refusal(f"unknown key '{key}'{_hint(key, known)}", key)
    raise Refusal(f"{what} needs one of the keys {', '.join(schemas)}")
