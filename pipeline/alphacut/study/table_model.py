"""From a `table:` entry to its model."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated

from pydantic import Field

from alphacut.common.command import CommandModel
from alphacut.common.errors import Refusal
from alphacut.common.table_model import TableModel
from alphacut.methods.core.options import Names
from alphacut.study.command_entries import CommandEntry, ReadingEntry
from alphacut.study.command_model import command_model
from alphacut.study.entries import Entry, Text
from alphacut.study.names import columns_of, owner_of
from alphacut.study.python_model import Outputs
from alphacut.study.records import intensities_of, suites_of
from alphacut.study.run_table import RunTable
from alphacut.uncertainty.variables import Constant, Variable


class TableEntry(Entry):
    table: Names
    outputs: Annotated[Outputs, Field(min_length=1)]
    folder: Text = "."
    templates: Names = ()
    files: Names = ()


def table_model(
    given: TableEntry,
    table: RunTable,
    folder: Path,
    variables: Mapping[str, Variable],
    used_elsewhere: Collection[str],
) -> TableModel:
    deck = _deck(given, folder, variables, used_elsewhere)
    scaling = intensities_of(suites_of(variables, used_elsewhere))
    columns = {own.name: name for name, v in variables.items() for own in columns_of(v)}
    filled = {name.partition(".")[0] for name in deck.inputs} if deck else set()
    if not table.files:
        # A variable of a limit state may go into the solver too, and only its user knows.
        return TableModel(
            inputs=tuple(sorted(filled or columns)), outputs=tuple(given.outputs), deck=deck
        )
    first = table.files[0]
    outputs = tuple(own for name in given.outputs for own in first.elements(name) or [name])
    had = {name.partition(".")[0] for file in table.files for name in table.places(file, outputs)}
    inputs = {name for name in columns if name in had}
    inputs |= {name for name in filled if not isinstance(variables[owner_of(name)], Constant)}
    inputs |= scaling
    fields = {columns[name] for name in inputs}
    for name, owner in columns.items():
        idle = owner not in used_elsewhere and name not in filled
        if name not in inputs and (idle or (owner in fields and not deck)):
            opening = "no formula uses it, and in " * idle
            cause = opening + table.lacking(first, name, outputs)
            raise Refusal(cause, "variables", owner)
    return TableModel(inputs=tuple(sorted(inputs)), outputs=outputs, deck=deck)


def _deck(
    given: TableEntry, folder: Path, variables: Mapping[str, Variable], used: Collection[str]
) -> CommandModel | None:
    """A run's folder is made as that of any program is. This one is never started or read."""
    if not given.templates:
        for key in sorted({"folder", "files"} & given.model_fields_set):
            raise Refusal(f"'{key}' applies only with 'templates'", "model", key)
        return None
    own = {key: getattr(given, key) for key in ("folder", "templates", "files")}
    outputs = dict.fromkeys(given.outputs, ReadingEntry(column=1))
    entry = CommandEntry.model_construct(command=("elsewhere",), outputs=outputs, **own)
    return command_model(entry, folder, variables, used)
