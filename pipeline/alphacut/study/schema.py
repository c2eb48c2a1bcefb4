"""The study file's JSON Schema, made from the entries that validate it.

Editors use it to complete keys and to mark typos. It knows each entry's shape, but not how entries
fit together, so only loading a study can say that it is valid.
"""

import json
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from alphacut.methods.analysis import KINDS, load_kind
from alphacut.study.analyses import MAX_LEVELS
from alphacut.study.build import StudyEntry
from alphacut.study.models import MODEL_ENTRIES
from alphacut.study.variables import VARIABLE_ENTRIES

Schema = dict[str, Any]

# Editors know draft 7 best, and pydantic leaves limits on validated numbers under its own names.
_DRAFT_7 = {
    "prefixItems": "items",
    "ge": "minimum",
    "gt": "exclusiveMinimum",
    "le": "maximum",
    "lt": "exclusiveMaximum",
}
_LEVELS = {
    "description": "The α-levels, or their count.",
    "anyOf": [
        {"type": "integer", "minimum": 1, "maximum": MAX_LEVELS},
        {"type": "array", "items": {"type": "number", "minimum": 0, "maximum": 1}, "minItems": 1},
    ],
}
_DESCRIPTIONS = {
    "name": "The study's name. By default the file's.",
    "description": "In plain words. The summary and the report use it.",
    "report": "The title block of the report.",
    "seed": "The same file and seed give the same numbers.",
    "store": "Where results go. By default results/NAME.zarr beside this file.",
    "model": "A Python function, formulas, an external program, or a table of its runs.",
    "variables": "Each is a number, or has a distribution, a fuzzy value or choices.",
    "correlation": "Pairs of random variables, as [X, Y, coefficient].",
    "analyses": "What to compute, each under a name of your choice.",
    "mean": "Of the variable itself: a number, or [lowest, most plausible, highest].",
    "std": "Of the variable itself: a number, or [lowest, most plausible, highest].",
    "cov": "The std over the mean.",
    "derived": "Named formulas of variables and outputs, which serve wherever an output does.",
    "characteristic": "In place of the mean: the value at the fractile.",
    "maximum_of": "The largest of so many repetitions, each of which the other keys describe.",
    "shift": "The lower end of a distribution that would start at 0.",
    "dispersion": "The std of the logarithm.",
    "field": "Makes the variable an array, correlated from place to place.",
    "properties": "Numbers for each label, which formulas use as choice.name.",
    "data": "Test results, as a list or as {file, column} of a CSV or .xlsx file.",
    "source": "Where the numbers came from. The report prints it.",
    "fuzzy": "[a, b] is an interval, [a, b, c] a triangle and [a, b, c, d] a trapezoid.",
    "choices": "Each label with its membership, from 0 to 1.",
    "python": "file.py:function, which takes the variables as keyword arguments.",
    "command": "A program and its arguments. No shell runs it.",
    "table": "CSV or .xlsx files with a row for each run that was made elsewhere.",
    "templates": "Input files in which each run fills in placeholders such as @E@.",
    "files": "What else the model reads. Each run works on copies.",
    "timeout": "Seconds for one run.",
    "max_runs": "At this many points the analysis stops, and is marked unconverged.",
    "records": "Of a variable: ground-motion files or globs. Of an analysis: what stands for them.",
    "scale_to": "pga, or {sa: PERIOD}.",
    "keep": "Files that are stored with each run.",
    "history": "Of any length in each run. It is stored, and not analysed.",
    "hazard": "How often a year each intensity is exceeded: a file, or k0 and k.",
    "added_dispersion": "For what the model leaves out. It is added in squares.",
    "losses": "The loss at each limit state, from the mildest to the gravest.",
    "target_beta": "The reliability index to judge against.",
}


def schema_text() -> str:
    return json.dumps(study_schema(), indent=1) + "\n"


def study_schema() -> Schema:
    schema = _schema_of(StudyEntry)
    keys = schema["properties"]
    variable = [{"type": "number"}, *map(_schema_of, VARIABLE_ENTRIES.values())]
    keys["variables"]["additionalProperties"] = {"anyOf": variable}
    keys["model"]["anyOf"] = [_schema_of(entry) for entry in MODEL_ENTRIES.values()]
    keys["limit_states"]["description"] = "Margins such as capacity - demand, which fail at 0."
    keys["alpha"] |= _LEVELS
    keys["analyses"]["additionalProperties"] = {
        "type": "object",
        "required": ["kind"],
        "properties": {"kind": _in_any_case(list(KINDS))},
        "allOf": [_analysis(kind) for kind in KINDS],
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "alphacut study",
    } | schema


def _analysis(kind: str) -> Schema:
    options = _schema_of(load_kind(kind).Options)
    options["properties"] |= {"kind": {}, "alpha": _LEVELS, "description": {"type": "string"}}
    is_kind = {"properties": {"kind": _in_any_case([kind])}, "required": ["kind"]}
    return {"if": is_kind, "then": options}


def _in_any_case(words: list[str]) -> Schema:
    """The list is for completion. Patterns in JSON Schema have no flag for letter case."""
    spelled = ("".join(f"[{c}{c.upper()}]" if c.isalpha() else c for c in word) for word in words)
    return {"anyOf": [{"enum": words}, {"type": "string", "pattern": f"^({'|'.join(spelled)})$"}]}


class _AsWritten(GenerateJsonSchema):
    """Adds the forms that validators accept and convert."""

    def function_before_schema(self, schema: Any) -> Schema:
        converted = super().function_before_schema(schema)
        match schema["function"]["function"].__name__:
            case "_lower_case":
                return _in_any_case(converted.get("enum") or [converted["const"]])
            case "_as_text":
                return converted | {"type": ["string", "number"]}
            case "_listed":
                return converted | {"type": ["array", "string"]}
            case "_named":
                return converted | {"type": ["object", "array"], "items": {"type": "string"}}
        return converted


def _schema_of(entry: type[BaseModel]) -> Schema:
    schema = entry.model_json_schema(schema_generator=_AsWritten)
    return _tidied(schema, schema.get("$defs", {}))


def _tidied(node: Any, definitions: Schema) -> Any:
    """In draft 7, with references written out, and without names and docstrings from the code."""
    if isinstance(node, list):
        return [_tidied(item, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        node = definitions[node["$ref"].rpartition("/")[2]] | node
    tidy: Schema = {}
    for key, value in sorted(node.items(), key=lambda item: item[0] in _DRAFT_7):
        if key == "properties":
            tidy[key] = {
                name: _described(name, _tidied(value[name], definitions)) for name in value
            }
        elif key not in ("$ref", "$defs", "title", "description") and value is not None:
            tidy[_DRAFT_7.get(key, key)] = _tidied(value, definitions)
    return tidy


def _described(name: str, schema: Schema) -> Schema:
    return schema | ({"description": _DESCRIPTIONS[name]} if name in _DESCRIPTIONS else {})
