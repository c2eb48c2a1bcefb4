"""What a study says of itself in words, and its formulas as plain trees, for the report."""

import ast
import inspect
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from itertools import dropwhile, takewhile
from math import pi
from typing import Any

from alphacut.common.model import PythonModel
from alphacut.study.entries import Entry, Text
from alphacut.study.formula import Call, Chain, Formula, Name, Number
from alphacut.study.formula_parser import parse_formula

_MOST_FORMULAS, _LONGEST_TREE, _LONGEST_TEXT = 200, 600, 5000
_MOST_LINES = 150


class ReportEntry(Entry):
    title: Text | None = None
    project: Text | None = None
    author: Text | None = None
    checker: Text | None = None
    revision: Text | None = None
    reference_period: Text | None = None
    notes: Text | None = None


def about(given: Any, text: str, model: object) -> dict[str, Any]:
    """From the study's validated entry and its text."""
    entry = given.model if isinstance(given.model, Mapping) else {}
    outputs = entry.get("outputs")
    roles = {
        "output": entry.get("expressions") or {},
        "derived": given.derived,
        "limit state": given.limit_states,
    }
    formulas = [
        (name, role, str(own)) for role, texts in roles.items() for name, own in texts.items()
    ]
    declared = {*given.variables, *(name for name, role, _ in formulas if role != "limit state")}
    return {
        "description": given.description or "",
        "comment": _opening_comment(text),
        "report": given.report.model_dump(exclude_none=True),
        "names": _descriptions(given.variables) | _descriptions(outputs),
        "analyses": _descriptions(given.analyses),
        "formulas": [
            {
                "name": name,
                "role": role,
                "text": own[:_LONGEST_TEXT],
                "tree": _tree_of(own, declared),
            }
            for name, role, own in formulas[-_MOST_FORMULAS:]
        ],
        "formula_count": len(formulas),
        "model": _model(entry, model),
    }


def _descriptions(entries: Any) -> dict[str, str]:
    pairs = entries.items() if isinstance(entries, Mapping) else ()
    described = ((name, own.get("description")) for name, own in pairs if isinstance(own, Mapping))
    return {name: str(words) for name, words in described if words is not None}


def _opening_comment(text: str) -> str:
    """People state their question there. An editor's own directive is no part of it."""
    lines = dropwhile(
        lambda line: not line.strip("#- ") or "yaml-language-server" in line, text.splitlines()
    )
    return " ".join(line.strip("# ") for line in takewhile(lambda own: own.startswith("#"), lines))[
        :_LONGEST_TEXT
    ].strip()


def _tree_of(text: str, declared: set[str]) -> Any:
    """None for a formula that is too long to be set as mathematics."""
    # An array that is declared would count as one number, which max and sum refuse.
    return _tree(parse_formula(text, declared & {"pi"})) if len(text) <= _LONGEST_TREE else None


def _tree(formula: Formula) -> Any:
    """A number, a name, or a list of a function's name or of operators, and then the operands."""
    if isinstance(formula, Number):
        return "π" if formula.value == pi else formula.value
    if isinstance(formula, Name):
        return formula.name
    assert isinstance(formula, Call | Chain)
    head = formula.function if isinstance(formula, Call) else list(formula.operators)
    return [head, *map(_tree, formula.operands)]


def _model(entry: Mapping[str, Any], model: object) -> dict[str, str]:
    if isinstance(model, PythonModel):
        place = model.file.name if model.file else model.module
        name = f"{place}:{model.function}" if place else model.function
        options = ", ".join(f"{key} = {own!r:.80}" for key, own in model.options.items())
        return {"kind": "a Python function", "name": name, "options": options, "code": _code(model)}
    for key, kind in (("command", "a program"), ("table", "a table of runs")):
        if key in entry:
            words = entry[key] if isinstance(entry[key], list) else [entry[key]]
            return {"kind": kind, "name": (" " if key == "command" else ", ").join(map(str, words))}
    return {"kind": "formulas", "name": ""}


def _code(model: PythonModel) -> str:
    """The function's own lines, if they can be had without importing it."""
    code = ""
    with suppress(OSError, TypeError, SyntaxError, ValueError):
        if model.callable:
            code = textwrap.dedent(inspect.getsource(model.callable))
        elif model.file:
            text = model.file.read_text(encoding="utf-8")
            for node in ast.parse(text).body:
                if isinstance(node, ast.FunctionDef) and node.name == model.function:
                    code = ast.get_source_segment(text, node) or ""
    lines = code.splitlines()
    more = [f"... and {len(lines) - _MOST_LINES:,} more lines"] * (len(lines) > _MOST_LINES)
    return "\n".join([*lines[:_MOST_LINES], *more])
