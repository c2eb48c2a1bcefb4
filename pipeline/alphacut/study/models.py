"""The study's `model`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.model import FormulaModel, Model
from alphacut.common.table_model import TableModel
from alphacut.study.command_entries import CommandEntry
from alphacut.study.command_model import command_model
from alphacut.study.entries import Entry, Text, pick_key, shown, validated
from alphacut.study.formula import Formula
from alphacut.study.formula_parser import parse_formula
from alphacut.study.named_formulas import in_order
from alphacut.study.names import names_of, owner_of, refuse_wrong_part
from alphacut.study.python_model import Outputs, PythonEntry, python_model
from alphacut.study.run_table import RunTable
from alphacut.study.source import within
from alphacut.study.table_files import TablePatterns
from alphacut.study.table_model import TableEntry, table_model
from alphacut.uncertainty.variables import Variable


class ExpressionsEntry(Entry):
    expressions: Annotated[dict[str, Text], Field(min_length=1)]
    outputs: Outputs = Field(default_factory=dict)


MODEL_ENTRIES: dict[str, type[Entry]] = {
    "python": PythonEntry,
    "expressions": ExpressionsEntry,
    "command": CommandEntry,
    "table": TableEntry,
}


@dataclass(frozen=True)
class Context:
    """What a model must fit."""

    folder: Path
    variables: Mapping[str, Variable]
    in_limit_states: Collection[str]
    """The variables that limit states, derived formulas or parameters use. A model need not."""
    in_formulas: Collection[str] = ()
    """All names that those use, among which are outputs."""
    awaiting: bool = False
    """Files of a table may be yet to come."""


def read_model(
    entry: Any, context: Context
) -> tuple[Model | TableModel, dict[str, str | None], RunTable | None]:
    """The model; the outputs that the study names, with their units; and its table."""
    if entry is None:
        return FormulaModel(outputs=(), compute=lambda _: {}), {}, None
    with within("model"):
        if callable(entry):
            entry = {"python": entry}
        if not isinstance(entry, Mapping):
            raise Refusal(
                f"expected a mapping such as {{python: file.py:function}}, not {shown(entry)}"
            )
        given: Any = validated(MODEL_ENTRIES[pick_key(entry, MODEL_ENTRIES, "a model")], entry)
    units = {name: output and output.unit for name, output in given.outputs.items()}
    if isinstance(given, ExpressionsEntry):
        with within("model"):
            return _formula_model(given, context), dict.fromkeys(given.expressions) | units, None
    table, about = _table(given, context), (context.folder, context.variables)
    if isinstance(given, TableEntry):
        assert table is not None
        model = table_model(given, table, *about, context.in_limit_states)
        units = {name: units.get(name) or units.get(owner_of(name)) for name in model.outputs}
        return model, units, table
    if isinstance(given, CommandEntry):
        return command_model(given, *about, context.in_limit_states), units, table
    return python_model(given, *about, context.in_limit_states), units, table


def _table(given: PythonEntry | CommandEntry | TableEntry, context: Context) -> RunTable | None:
    if given.table is None:
        return None
    with within("model", "table"):
        if getattr(given, "vectorized", False):
            raise Refusal("a vectorized model is evaluated on the spot, and needs no head start")
        patterns, alone = TablePatterns(given.table, context.folder), isinstance(given, TableEntry)
        if not context.awaiting:
            patterns.require_present()
        named = () if alone else sorted(context.in_formulas)
        outputs = [*given.outputs, *(n for n in named if owner_of(n) not in context.variables)]
        repeatable = getattr(given, "repeatable", True)
        return RunTable(patterns, context.variables, outputs, alone=alone, repeatable=repeatable)


def _formula_model(given: ExpressionsEntry, context: Context) -> FormulaModel:
    names = {*names_of(context.variables.values()), *given.expressions}
    formulas: dict[str, Formula] = {}
    for name, text in given.expressions.items():
        with within("expressions", name):
            if name in context.variables:
                raise Refusal(f"'{name}' is both an output and a variable")
            formulas[name] = parse_formula(text, names)
            for used in sorted(formulas[name].names.difference(names)):
                refuse_wrong_part(used, context.variables)
                hint = did_you_mean(used, [*context.variables, *given.expressions])
                raise Refusal(f"'{used}' is no variable or expression{hint}")
    for name in given.outputs.keys() - formulas.keys():
        raise Refusal(f"'{name}' is no expression{did_you_mean(name, formulas)}", "outputs", name)
    order = in_order(formulas, "expressions", "expressions")
    return FormulaModel(
        outputs=tuple(formulas), compute=Expressions({name: formulas[name] for name in order})
    )


@dataclass(frozen=True)
class Expressions:
    formulas: Mapping[str, Formula]
    """Each stands after those that it uses."""

    def __call__(self, variables: Mapping[str, Any]) -> dict[str, Any]:
        values = dict(variables)
        for name, formula in self.formulas.items():
            values[name] = formula(values)
        return values
