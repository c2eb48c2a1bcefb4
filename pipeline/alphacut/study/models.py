"""The study's `model`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.model import FormulaModel, Model
from alphacut.study.command_entries import CommandEntry
from alphacut.study.command_model import command_model
from alphacut.study.entries import Entry, Text, pick_key, shown, validated
from alphacut.study.formula import Formula
from alphacut.study.formula_parser import parse_formula
from alphacut.study.named_formulas import in_order
from alphacut.study.names import names_of, refuse_wrong_part
from alphacut.study.python_model import Outputs, PythonEntry, python_model
from alphacut.study.source import within
from alphacut.uncertainty.variables import Variable


class ExpressionsEntry(Entry):
    expressions: Annotated[dict[str, Text], Field(min_length=1)]
    outputs: Outputs = Field(default_factory=dict)


MODEL_ENTRIES: dict[str, type[Entry]] = {
    "python": PythonEntry,
    "expressions": ExpressionsEntry,
    "command": CommandEntry,
}


@dataclass(frozen=True)
class Context:
    """What a model must fit."""

    folder: Path
    variables: Mapping[str, Variable]
    in_limit_states: Collection[str]
    """The variables that limit states, derived formulas or parameters use. A model need not."""


def read_model(entry: Any, context: Context) -> tuple[Model, dict[str, str | None]]:
    """The model, and the outputs that the study names, with their units."""
    if entry is None:
        return FormulaModel(outputs=(), compute=lambda _: {}), {}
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
            return _formula_model(given, context), dict.fromkeys(given.expressions) | units
    if isinstance(given, CommandEntry):
        model = command_model(given, context.folder, context.variables, context.in_limit_states)
        return model, units
    return python_model(given, context.folder, context.variables, context.in_limit_states), units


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
