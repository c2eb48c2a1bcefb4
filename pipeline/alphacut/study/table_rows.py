"""The rows of one file of runs, as points, outputs and statuses."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.status import RunStatus
from alphacut.methods.core import Problem, Runs
from alphacut.study.lab_table import Row, Table, number_in
from alphacut.study.summary_words import is_summary_label
from alphacut.study.table_files import STATUS
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Choice, Constant, Variable

PENDING = -1
"""In place of a status: the row has no result yet."""
ROUNDING = 1e-3
"""Two roundings of a number to four digits differ by less than this share of it."""

_STATUSES = {status.name.lower(): int(status) for status in RunStatus} | {"pending": PENDING}
_ROWS_OF_SUMMARIES = 20


def read_rows(
    table: Table, places: Mapping[str, int], problem: Problem, outputs: Sequence[str]
) -> tuple[Runs, np.ndarray]:
    """With a column for each of `outputs`, and the line of each. `places` are by column name."""
    table = replace(table, rows=_rows_of_runs(table, places, problem))
    results = {name: places[name] for name in outputs if name in places}
    marks = places.get(STATUS) if STATUS not in (*problem.columns, *outputs) else None
    status = np.array([_status(row, marks, results) for row in table.rows], dtype=np.int8)
    points = np.tile(problem.resting_point, (len(table.rows), 1))
    for column in problem.input_columns:
        if (values := _inputs(table, places, problem.variables[column])) is not None:
            points[:, column] = values
    values = np.full((len(table.rows), len(outputs)), np.nan)
    for name, place in results.items():
        filled = np.array([number_in(row.at(place)) is not None for row in table.rows], dtype=bool)
        wanted = (status == RunStatus.OK) | ((status == RunStatus.COLLAPSED) & filled)
        own = replace(table, rows=list(compress(table.rows, wanted)))
        remedy = "; for a run without a result, write failed or collapsed"
        values[wanted, outputs.index(name)] = _numbers(own, table, place, remedy)
    return Runs(points + 0.0, values, status), np.array([row.line for row in table.rows], dtype=int)


def _rows_of_runs(table: Table, places: Mapping[str, int], problem: Problem) -> list[Row]:
    """Without remarks between the rows or below them."""
    used, width = set(places.values()), len(table.header.cells)
    labelled = {places[v.name] for v in problem.variables if v.labels and v.name in places}

    def is_remark(row: Row) -> bool:
        cells = [cell for place, cell in enumerate(row.cells) if cell and place in used]
        return not cells or (len(cells) == 1 and number_in(cells[0]) is None)

    rows = [row for row in table.rows if not is_remark(row)]
    for row in rows[-_ROWS_OF_SUMMARIES:]:
        first = next(place for place, cell in enumerate(row.cells) if cell)
        # Runs may well be named min, mean and max, but a summary comes after them all.
        if (
            first not in labelled
            and is_summary_label(row.cells[first])
            and _sums_up(row, rows, used)
        ):
            cause = f"'{row.cells[first]}' looks like a summary of the runs; delete that row"
            raise Refusal(f"line {row.line}: {cause}")
    for row in rows if table.delimiter == " " else ():
        if len(row.cells) != width - (places.get(STATUS) == len(row.cells) == width - 1):
            cause = f"{len(row.cells)} values stand under {width} titles, and spaces cannot show"
            raise Refusal(f"line {row.line}: {cause} which belongs where; use commas or tabs")
    return rows


def _sums_up(row: Row, rows: Sequence[Row], used: set[int]) -> bool:
    """Whether each of its numbers is a usual statistic of the rows above it."""
    above = [own for own in rows if own.line < row.line and not is_summary_label(own.cells[0])]
    for place in (place for place in used if number_in(row.at(place)) is not None):
        values = np.array([x for own in above if (x := number_in(own.at(place))) is not None])
        if len(values) < 2:
            return False
        usual = [f(values) for f in (np.mean, np.median, np.min, np.max, np.sum, np.std, len)]
        if not np.isclose([*usual, values.std(ddof=1)], number_in(row.at(place)) or 0, 0.005).any():
            return False
    return True


def _status(row: Row, marks: int | None, results: Mapping[str, int]) -> int:
    """A status may also stand in place of an output."""
    cells = [row.at(place) for place in results.values()]
    if marks is not None and (word := row.at(marks)):
        if (status := _STATUSES.get(word.casefold())) is None:
            hint = did_you_mean(word, (status.name.lower() for status in RunStatus))
            raise Refusal(f"line {row.line}: '{word[:60]}' is no status{hint}")
        return status
    for cell in cells:
        if status := _STATUSES.get(cell.casefold()):
            return status
    return RunStatus.OK if any(cells) else PENDING


def _numbers(rows: Table, whole: Table, place: int, remedy: str = "") -> list[float]:
    try:
        return rows.numbers(place, among=whole)
    except Refusal as fault:
        line, _, cause = fault.cause.partition(": ")
        remedy *= "empty" in cause or "plain number" in cause
        raise Refusal(f"{line}, column '{whole.header.at(place)}': {cause}{remedy}") from None


def _inputs(table: Table, places: Mapping[str, int], variable: Variable) -> Floats | None:
    if variable.labels:
        return _labels(table, places, variable)
    if variable.name not in places:
        return None
    values = np.array(_numbers(table, table, places[variable.name]))
    if isinstance(variable, Constant) and np.allclose(values, variable.value, ROUNDING / 2, 0):
        return None
    return values


def _labels(table: Table, places: Mapping[str, int], variable: Variable) -> Floats:
    """Their indices. A choice may instead be known by the columns of its properties."""
    name, labels = variable.name, variable.labels
    if name not in places:
        assert isinstance(variable, Choice)
        keys = [key for key in variable.properties if f"{name}.{key}" in places]
        given = np.array([_numbers(table, table, places[f"{name}.{key}"]) for key in keys]).T
        known = np.array([variable.properties[key] for key in keys]).T
        same = np.isclose(given[:, None], known, ROUNDING / 2, 0).all(axis=2)
        for row in np.flatnonzero(~same.any(axis=1))[:1]:
            cause = f"no label of '{name}' has these properties"
            raise Refusal(f"line {table.rows[row].line}: {cause}")
        return same.argmax(axis=1).astype(float)
    indices: dict[str, int] = {}
    for row in table.rows:
        if (cell := row.at(places[name])) not in indices:
            found = _matching(cell, variable)
            if not cell:
                raise Refusal(f"line {row.line}, column '{name}': the cell is empty")
            if len(found) != 1:
                hint = did_you_mean(cell, map(str, labels))
                raise Refusal(f"line {row.line}: '{cell[:60]}' is no label of '{name}'{hint}")
            indices[cell] = found[0]
    return np.array([indices[row.at(places[name])] for row in table.rows], dtype=float)


def _matching(cell: str, variable: Variable) -> list[int]:
    labels, number = list(enumerate(variable.labels)), number_in(cell)
    texts = cell, cell.removeprefix("'")  # The apostrophe keeps a spreadsheet from running it.
    numbers = [(k, x) for k, x in labels if not isinstance(x, str) and number is not None]
    return (
        [k for k, label in labels if str(label) in texts]
        or [k for k, label in labels if str(label).casefold() == cell.casefold()]
        or [k for k, x in numbers if x == number]
        or [k for k, x in numbers if abs(x - (number or 0)) <= ROUNDING / 2 * abs(x)]
    )
