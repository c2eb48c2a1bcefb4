"""Columns of a table in a solver's output."""

import csv
import re
from collections.abc import Iterator, Sequence

from alphacut.common.errors import did_you_mean
from alphacut.execution.command.numbers import looks_numeric, separated
from alphacut.execution.model.spec import RunFailed

_Row = tuple[str, list[str]]
"""A line and its cells."""


def table_cells(text: str, columns: Sequence[int | str], *, embedded: bool) -> list[list[str]]:
    """The chosen cells of each row. Only an `embedded` table may be followed by other text."""
    lines = _split(text)
    names = [column for column in columns if isinstance(column, str)]
    header = _header(lines, names) if names else []
    rows: list[list[str]] = []
    for line, cells in lines:
        if line.startswith("#") or re.fullmatch(r"[-=_+|:,;\s]+", line):
            continue
        # Under a header, rows may start with a label.
        labelled = len(cells) == len(header) and any(map(looks_numeric, cells))
        if not (labelled or re.match(r"[+-]?\.?\d", cells[0]) or _is_void(cells)):
            if not rows:
                continue
            if embedded:
                break
            raise RunFailed(f"the table is broken by {line[:60]!r}; `after:` picks one of several")
        width = len(header or (rows[0] if rows else cells))
        if len(cells) < width or any(cells[width:]):
            raise RunFailed(f"the row {line[:60]!r} has {len(cells)} cells, not {width}")
        rows.append(cells[:width])
    places = [_place(column, header, len(rows[0])) for column in columns] if rows else []
    return [[row[place] for place in places] for row in rows]


def _is_void(cells: list[str]) -> bool:
    """A row that starts with NaN or a field of stars that stands for a number."""
    return looks_numeric(cells[0]) and not _is_banner(cells)


def _is_banner(cells: list[str]) -> bool:
    stars = cells[0].startswith("*")
    return stars and (len(cells[0]) >= 25 or not all(map(looks_numeric, cells)))


def _split(text: str) -> Iterator[_Row]:
    for line in filter(None, (line.strip(" ") for line in text.splitlines() if line.strip())):
        body = line.lstrip("# ")
        if delimiter := next((mark for mark in ";\t," if mark in body.strip()), None):
            cells = [cell.strip() for cell in next(csv.reader([body], delimiter=delimiter))]
            # Blanks between numbers part them too, so that "1,5 2,5" shows its decimal commas.
            if not any(" " in cell and all(map(looks_numeric, cell.split())) for cell in cells):
                yield line, cells
                continue
        yield line, [part for word in body.split() for part in separated(word)] or [""]


def _header(lines: Iterator[_Row], names: Sequence[str]) -> list[str]:
    seen: list[str] = []
    for _, cells in lines:
        if set(map(str.casefold, names)) <= set(map(str.casefold, cells)):
            return cells
        seen += [cell for cell in cells if len(seen) < 100 and not looks_numeric(cell)]
    missing = next((name for name in names if name not in seen), names[0])
    raise RunFailed(f"no header names the column '{missing}'{did_you_mean(missing, seen)}")


def _place(column: int | str, header: list[str], width: int) -> int:
    if isinstance(column, str):
        exact = [place for place, name in enumerate(header) if name == column]
        places = exact or [
            i for i, name in enumerate(header) if name.casefold() == column.casefold()
        ]
        if len(places) > 1:
            raise RunFailed(f"more than one column is named '{column}'")
        return places[0]
    if abs(column) > width:
        raise RunFailed(f"there is no column {column}, as the table has {width}")
    return column - (column > 0)
