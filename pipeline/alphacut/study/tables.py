"""Whole tables that describe a variable: a field's places, and the properties of a choice."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.units import without_unit
from alphacut.study.entries import Entry, Text
from alphacut.study.lab_table import in_file, number_in, read_whole_table
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Label

_AXES = ("x", "y", "z")


class TableFile(Entry):
    file: Text


def read_places(given: TableFile, folder: Path) -> Floats:
    """The columns x, y and z, if the header has any of them; else all."""
    table = read_whole_table(folder / given.file, given.file)
    with in_file(given.file):
        titles = [without_unit(title).casefold() for title in table.header.cells]
        columns = [titles.index(axis) for axis in _AXES if axis in titles]
        filled = [k for k in range(len(titles)) if any(row.at(k) for row in table.rows)]
        if not columns and (len(filled) > len(_AXES) or (len(filled) > 1 and any(titles))):
            raise Refusal("header: name the columns of the coordinates x, y and z")
        return np.column_stack([table.numbers(column) for column in columns or filled])


def read_properties(
    given: TableFile | Mapping[Label, Mapping[str, float]], labels: Sequence[Label], folder: Path
) -> dict[str, tuple[float, ...]]:
    """By name, a value for each label. A catalogue may hold further labels."""
    rows = _rows_in(given, labels, folder) if isinstance(given, TableFile) else given
    for label in labels:
        if label not in rows:
            raise Refusal(f"'{label}' has no properties{did_you_mean(label, map(str, rows))}")
    names = dict.fromkeys(name for label in labels for name in rows[label])
    for name in names:
        if not name.isidentifier():
            raise Refusal(f"'{name}' cannot name a property: use letters, digits and _")
        for label in (label for label in labels if name not in rows[label]):
            raise Refusal(f"'{label}' lacks the property '{name}', which others have")
    return {name: tuple(rows[label][name] for label in labels) for name in names}


def _rows_in(
    given: TableFile, labels: Sequence[Label], folder: Path
) -> dict[Label, dict[str, float]]:
    """The first column has the labels. Columns of text, such as remarks, are left out."""
    table = read_whole_table(folder / given.file, given.file)
    with in_file(given.file):
        lines: dict[Label, int] = {}
        for row in table.rows:
            number = None if isinstance(labels[0], str) else number_in(row.at(0))
            label = row.at(0) if number is None else number
            if label in lines and label in labels:
                raise Refusal(f"line {row.line}: '{row.at(0)}' is on line {lines[label]} too")
            lines[label] = row.line
        wanted = {line: label for label, line in lines.items() if label in labels}
        table = table.without({row.line for row in table.rows} - wanted.keys())
        rows: dict[Label, dict[str, float]] = {label: {} for label in lines}
        for column, title in list(enumerate(table.header.cells))[1:]:
            name = "_".join(without_unit(title).split())
            if name.isidentifier() and any(
                number_in(row.at(column)) is not None for row in table.rows
            ):
                table.column(title)
                for row, value in zip(table.rows, table.numbers(column), strict=True):
                    rows[wanted[row.line]][name] = value
    return rows
