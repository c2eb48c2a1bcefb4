"""The next batch of a study, written for a solver that alphacut cannot start."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from alphacut.common.command import CommandModel
from alphacut.common.errors import AlphacutError
from alphacut.common.table_model import TableModel
from alphacut.driver.folders import planned_folders, write_folders
from alphacut.driver.plan import with_some_outputs
from alphacut.methods.core import Problem
from alphacut.methods.surrogate.table_learner import Outlook
from alphacut.reporting.exports import inert
from alphacut.study import Definition
from alphacut.study.run_table import RunTable
from alphacut.study.table_files import STATUS
from alphacut.uncertainty.arrays import Floats

_FOLDER = "folder"


@dataclass(frozen=True)
class Request:
    runs: int
    outputs: Sequence[str]
    outlooks: Sequence[Outlook]
    notes: Sequence[str]


def ask_for_runs(
    definition: Definition, out: Path, count: int | None, folders: Path | None
) -> Request:
    model, table, source = definition.model, definition.table, definition.source
    if table is None:
        cause = f"`ask` needs a table for the runs to come back to; add `table: {out.name}`"
        raise source.error(cause, "model")
    deck = model.deck if isinstance(model, TableModel) else model
    if folders is not None and not (isinstance(deck, CommandModel) and deck.templates):
        raise source.error("--folders needs `templates` to fill", "model")
    if out.exists() or out.is_symlink():
        raise AlphacutError(f"{out}: the file exists, and may hold results; name a new one")
    if not out.parent.is_dir():
        raise AlphacutError(f"{out}: there is no folder {out.parent}")
    with source.locating():
        problem = _with_outputs(definition, table)
        job = next((job for job in definition.jobs(problem) if job.learns), None)
        if job is None:
            raise source.error("no analysis learns the model, so none can use a table", "analyses")
        asked = job.ask(problem, definition.seed, count)
    if not len(asked.points):
        raise AlphacutError("the table has every run that these variables allow")
    inputs = [name for name in _listed(problem) if problem.columns[name] in problem.input_columns]
    wanted = definition.outputs_of_table(problem)
    outputs = [*wanted, *{STATUS} - {*problem.outputs, *inputs}]
    header, rows = [*inputs, *outputs], _cells(problem, inputs, asked.points)
    rows = [[*row, *[None] * len(outputs)] for row in rows]
    if folders is not None and isinstance(deck, CommandModel):
        places = planned_folders(folders, out.stem, len(rows))
        write_folders(deck, problem, asked.points, places)
        header = [_FOLDER + "_name" * (_FOLDER in map(str.casefold, header)), *header]
        rows = [[place.name, *row] for place, row in zip(places, rows, strict=True)]
    _write(out, [header, *rows])
    return Request(len(rows), wanted, asked.outlooks, [*_notes(definition, table, out)])


def _with_outputs(definition: Definition, table: RunTable) -> Problem:
    """A solver has shown no outputs yet, so those are taken that the study names."""
    problem = definition.problem
    if problem.outputs_known:
        return problem
    if not (problem.outputs or problem.limit_states or problem.derived):
        raise definition.source.error("`ask` needs the model's `outputs` to be named", "model")
    named = with_some_outputs(problem).outputs
    parts = (table.files[0].elements(name) if table.files else [] for name in named)
    outputs = [own for name, found in zip(named, parts, strict=True) for own in found or [name]]
    arrays = {name.partition("[")[0] for name in outputs if "[" in name}
    return definition.with_outputs([n for n in dict.fromkeys(outputs) if n not in arrays])


def _listed(problem: Problem) -> list[str]:
    """The columns of a point, in the study's order."""
    spans = (problem.space.spans[name] for name in problem.listed)
    return [variable.name for span in spans for variable in problem.variables[span]]


def _cells(problem: Problem, inputs: Sequence[str], points: Floats) -> list[list[Any]]:
    columns = []
    for column in (problem.columns[name] for name in inputs):
        labels, values = problem.variables[column].labels, points[:, column].tolist()
        columns.append([labels[int(value)] for value in values] if labels else values)
    return [list(row) for row in zip(*columns, strict=True)]


def _write(out: Path, rows: Sequence[Sequence[Any]]) -> None:
    if out.suffix.lower() == ".xlsx":
        from openpyxl import Workbook

        book, content = Workbook(write_only=True), io.BytesIO()
        sheet = book.create_sheet("runs")
        for row in rows:
            sheet.append([inert(cell) for cell in row])
        book.save(content)
        data = content.getvalue()
    else:
        text = io.StringIO()
        cells = ((f"{x:.15g}" if isinstance(x, float) else inert(x) for x in row) for row in rows)
        csv.writer(text, lineterminator="\n").writerows(cells)
        # Without the mark, Excel takes a Greek letter for two Latin ones.
        data = text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")
    try:
        with out.open("xb") as file:
            file.write(data)
    except OSError as error:
        raise AlphacutError(f"{out}: cannot be written: {error.strerror}") from None


def _notes(definition: Definition, table: RunTable, out: Path) -> Iterator[str]:
    if out.resolve() not in {path.resolve() for path in table.patterns.matches().values()}:
        yield f"The study's `table` does not name {out}: add it there, or its runs will not count."
    for path in table.patterns.absent().values():
        yield f"The study's `table` names {path}, which is not there."
    model, problem = definition.model, definition.problem
    if isinstance(model, TableModel) and not (table.files or model.deck):
        formulas = *problem.limit_states.values(), *problem.derived.values()
        used = {
            name for formula in (*formulas, *problem.written.values()) for name in formula.names
        }
        used |= {parent.name for variable in problem.space.random for parent in variable.parents}
        if doubtful := [name for name in model.inputs if name in used]:
            yield (
                f"Formulas use {', '.join(doubtful)}. Delete the column of any that the solver "
                "does not take, since fewer inputs need fewer runs."
            )
