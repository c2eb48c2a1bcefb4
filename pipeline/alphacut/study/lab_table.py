"""Tables in CSV files and workbooks, as laboratories, solvers and spreadsheets save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import dropwhile, takewhile
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from alphacut.common.errors import AlphacutError, Refusal, did_you_mean
from alphacut.common.text import PAGE_NUMBER, read_text
from alphacut.common.units import is_unit, is_unit_row, split_unit, without_unit
from alphacut.study.workbooks import is_workbook, read_sheets, split_sheet

MAX_BYTES, MAX_BYTES_OF_RUNS = 10_000_000, 200_000_000
MAX_LINES = 1_000_000

_DELIMITERS = ";\t,|"
_LINES_ABOVE_HEADER = 200
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """Its faults are `Refusal`s that start with their place, to which `in_file` adds the file."""

    header: Row
    rows: Sequence[Row]
    """Without empty rows, a row of units, or the headings of further pages."""
    delimiter: str
    subtitles: Sequence[Row] = ()
    """The rows between the header and the values, such as one of units."""

    def columns(self, names: Collection[str]) -> dict[str, int]:
        """The places of those that it has. No two share one, so `f` and `F` may both be there."""
        found: dict[str, int] = {}
        owners: dict[int, str] = {}
        for spelt in (str, _bare, _folded, lambda title: _folded(_bare(title))):
            titles: dict[str, list[int]] = {}
            for place, title in enumerate(self.header.cells):
                if place not in owners:
                    titles.setdefault(spelt(title), []).append(place)
            for name in (name for name in names if name not in found):
                places = titles.get(name if spelt in (str, _bare) else _folded(name), [])
                if len(places) > 1:
                    cause = f"more than one column is named '{name}'"
                    raise Refusal(f"line {self.header.line}: {cause}")
                for place in places:
                    if (other := owners.setdefault(place, name)) != name:
                        cause = f"'{self.header.at(place)}' may be '{other}' or '{name}'"
                        raise Refusal(
                            f"line {self.header.line}: {cause}; spell it as the study does"
                        )
                    found[name] = place
        return {name: found[name] for name in names if name in found}

    def unit(self, column: int, name: str) -> str:
        """As the header or the row below it has it, for the column of this name."""
        title = self.header.at(column)
        below = (row.at(column) for row in self.subtitles if is_unit_row(row.cells))
        unit = "" if _folded(title) == _folded(name) else split_unit(title)[1]
        return unit or next(below, "").strip("()[]<> ")

    def column(self, name: str) -> int:
        """Its place. The name matches in any letter case, and with or without a unit."""
        places = _places(self.header.cells, name, False) or _places(self.header.cells, name, True)
        if len(places) > 1:
            raise Refusal(f"line {self.header.line}: more than one column is named '{name}'")
        if not places:
            raise _no_column(name, self.header.cells)
        return places[0]

    def without(self, lines: Container[int]) -> "Table":
        return replace(self, rows=[row for row in self.rows if row.line not in lines])

    def down_to_end_of(self, column: int) -> "Table":
        """A column may end before its neighbours do, and words may stand below the table."""
        rows = list(self.rows)
        while rows and not rows[-1].at(column):
            is_cut_off = column >= len(rows[-1].cells) and re.search(r"\d", rows[-1].cells[0])
            if is_cut_off and len(rows[-1].cells[0].split()) == 1:
                break
            rows.pop()
        return replace(self, rows=rows)

    def numbers(self, column: int, among: "Table | None" = None) -> list[float]:
        """`among` is the table that these rows are taken from."""
        values = []
        for row in self.rows:
            if any(row.cells[len(self.header.cells) :]):
                hint = "; decimal commas need semicolons between the columns"
                cause = f"the row has more cells than the header{hint * (self.delimiter == ',')}"
                raise Refusal(f"line {row.line}: {cause}")
            if not (cell := row.at(column)):
                raise Refusal(f"line {row.line}: the cell is empty")
            if (value := number_in(cell)) is None:
                raise Refusal(f"line {row.line}: '{cell[:60]}' is not a plain number")
            values.append(value)
        self._check_separators(column, (among or self).rows)
        return values

    def _check_separators(self, column: int, every: Sequence[Row]) -> None:
        """Refuses a comma or a point that may separate thousands as well as decimals."""
        cells = [(row.line, row.at(column)) for row in self.rows]
        first = {mark: next(((n, c) for n, c in cells if mark in c), None) for mark in ".,"}
        if first["."] and first[","]:
            line, cell = max(first["."], first[","])
            raise Refusal(f"line {line}: '{cell}': the column has both decimal points and commas")
        has_semicolons = self.delimiter == ";" and any(len(row.cells) > 1 for row in self.rows)

        def marked(mark: str) -> Iterator[str]:
            return (c for row in every for c in row.cells if mark in c and _is_number(c))

        for mark in ",.":
            if (found := first[mark]) and all(map(_MAYBE_THOUSANDS.fullmatch, marked(mark))):
                # A point is a decimal point unless the file shows that it is from a comma country.
                if mark == "." and not (has_semicolons or any(marked(","))):
                    continue
                raise Refusal(
                    f"line {found[0]}: '{found[1]}' may have a decimal or a thousands separator; "
                    "save the numbers without thousands separators, or with other than three "
                    "decimals"
                )


def number_in(cell: str) -> float | None:
    """With a decimal point or comma. `Table.numbers` also rules out thousands separators."""
    value = float(cell.replace(",", ".")) if _is_number(cell) else None
    return value if value is not None and isfinite(value) else None


@contextmanager
def in_file(shown_as: str) -> Iterator[None]:
    try:
        yield
    except Refusal as fault:
        raise Refusal(f"{shown_as}, {fault.cause}", *fault.path) from None


def read_table(path: Path, shown_as: str, column: str | None) -> Table:
    """The table whose header has this column, or else a file's only column."""
    find = _only_column if column is None else partial(_table_with, column=column)
    return _read(path, shown_as, find, MAX_BYTES)


def read_whole_table(path: Path, shown_as: str) -> Table:
    """All columns, under the first row that is as wide as the last. One of numbers is no header."""
    return _read(path, shown_as, _whole_table, MAX_BYTES)


def read_named_table(path: Path, shown_as: str, names: Collection[str]) -> Table:
    """The table whose header has the most of these names."""
    return _read(path, shown_as, partial(_table_of, names=names), MAX_BYTES_OF_RUNS)


def _read(path: Path, shown_as: str, find: Callable[[str], Table], max_bytes: int) -> Table:
    """Of a workbook's sheets, only one may hold such a table."""
    found, faults = {}, []
    texts = _texts_of(path, shown_as, max_bytes)
    with in_file(shown_as):
        for sheet, text in sorted(texts.items(), key=lambda pair: -len(pair[1])):
            try:
                found[sheet] = find(text)
            except Refusal as fault:
                faults.append(fault)
        if not found:
            raise faults[0]
        filled = [sheet for sheet in texts if sheet in found and _has_numbers(found[sheet])]
        if len(filled) > 1:
            raise Refusal(
                f"sheets '{filled[0]}' and '{filled[1]}': both hold such a table; "
                f"name the one to read, as in '{shown_as}#{filled[0]}'"
            )
    return found[next(iter(filled or found))]


def _has_numbers(table: Table) -> bool:
    return any(_is_number(cell) for row in table.rows for cell in row.cells)


def _texts_of(path: Path, shown_as: str, max_bytes: int) -> dict[str, str]:
    name, sheet = split_sheet(path.name)
    path = path.parent / name
    try:
        if is_workbook(path):
            texts = read_sheets(path, sheet, max_bytes) or {"": ""}
        else:
            texts = {"": read_text(path, max_bytes=max_bytes)}
    except AlphacutError as error:
        raise Refusal(str(error), "file") from None
    if any(text.count("\n") > MAX_LINES for text in texts.values()):
        raise Refusal(f"{shown_as} has more than the limit of {MAX_LINES:,} lines", "file")
    return texts


def _whole_table(text: str) -> Table:
    tables = {mark: _split(text, mark) for mark in _DELIMITERS}
    if not tables[";"]:
        raise Refusal("line 1: the file is empty")
    tables = _without_footer(tables)
    # Where another separator is in use, a comma is a decimal one.
    delimiter = next((m for m in ";\t|," if len(tables[m][-1].cells) > 1), ";")
    rows = tables[delimiter]
    width = sum(map(bool, rows[-1].cells))
    position = next(k for k, row in enumerate(rows) if sum(map(bool, row.cells)) >= width)
    if all(_is_number(cell) for cell in rows[position].cells if cell):
        if delimiter == "," and len(rows[position].cells) == 2 and "." not in text and not position:
            raise Refusal("line 1: these may be pairs or decimal commas; add a header, as x,y")
        above = rows[position - 1] if position and len(rows[position - 1].cells) == 1 else None
        if above and delimiter == ",":
            return Table(above, _split(text, ";")[position:], ";")
        return Table(Row(0, [""] * len(rows[position].cells)), rows[position:], delimiter)
    body = [row for row in rows[position + 1 :] if not is_unit_row(row.cells)]
    body = list(dropwhile(_is_subtitle, body))
    if not body:
        raise Refusal(f"line {rows[position].line}: there is nothing below the header")
    return Table(rows[position], body, delimiter)


def _without_footer(tables: dict[str, list[Row]]) -> dict[str, list[Row]]:
    """Words may stand below a table of several columns. The tables are one text, by separator."""
    lasts = []
    for rows in tables.values():
        last = next((row for row in reversed(rows) if any(map(_is_number, row.cells))), None)
        if last and (width := sum(map(bool, last.cells))) > 1:
            lasts.append((last.line, width, rows))
    if not lasts:
        return tables
    line, width, rows = max(lasts, key=lambda own: own[:2])
    below = [row for row in rows if row.line > line]
    if any(sum(map(bool, row.cells)) >= width for row in below) or not all(map(_is_prose, below)):
        return tables
    return {mark: [row for row in own if row.line <= line] or own for mark, own in tables.items()}


def _is_prose(row: Row) -> bool:
    return not re.match(r"[-+.,]?\d", "".join(row.cells))


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _split(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            cells = [cell.strip().replace("−", "-") for cell in cells]
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as fault:
        raise Refusal(f"line {line}: {fault}; is a quotation mark left open?") from None
    return rows


@lru_cache(maxsize=1024)
def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def _bare(title: str) -> str:
    return split_unit(title)[0]


def _places(cells: list[str], name: str, strip_unit: bool) -> list[int]:
    titles = map(without_unit, cells) if strip_unit else cells
    return [place for place, title in enumerate(titles) if _folded(title) == _folded(name)]


def _no_column(name: str, titles: list[str]) -> Refusal:
    return Refusal(f"header: no column is named '{name}'{did_you_mean(name, filter(None, titles))}")


def _table_with(text: str, column: str) -> Table:
    tables = {mark: _split(text, mark) for mark in _DELIMITERS if mark in text or mark == ";"}
    word = max(_folded(column).split(), key=len, default="")
    candidates = [
        (delimiter, position, row.cells)
        for delimiter, rows in tables.items()
        for position, row in enumerate(rows)
        if word in _folded(" ".join(row.cells))
    ]
    # A title may repeat the column's name, but the header is the row with the most cells.
    for strip_unit in (False, True):
        if found := [entry for entry in candidates if _places(entry[2], column, strip_unit)]:
            delimiter, position, _ = max(found, key=lambda f: (sum(map(bool, f[2])), -f[1]))
            return _below(tables[delimiter], position, delimiter, column)
    tops = (row.cells for rows in tables.values() for row in rows[:20])
    wordy = [[cell for cell in cells if cell and not _is_number(cell)] for cells in tops]
    raise _no_column(column, max(wordy, key=len, default=[]))


def _table_of(text: str, names: Collection[str]) -> Table:
    top = "\n".join(text.split("\n", _LINES_ABOVE_HEADER)[:_LINES_ABOVE_HEADER])
    wanted = set(map(_folded, names))

    def merit(row: Row) -> tuple[int, int]:
        """A list of settings above the table has names too, but numbers beside them."""
        cells = _uncommented(row).cells
        named = sum(not wanted.isdisjoint([_folded(cell), _folded(_bare(cell))]) for cell in cells)
        return named, -sum(map(_is_number, cells))

    tops = [(mark, row) for mark in _DELIMITERS for row in _split_top(top, mark)]
    if not tops:
        raise Refusal("line 1: the file is empty")
    delimiter, header = max(tops, key=lambda pair: merit(pair[1]))
    # Words of a title must not pass for a header, so spaces part columns only as a last resort.
    spaced = max(_split_at_spaces(top), key=merit)
    if merit(header)[0] < 2 <= merit(spaced)[0] and not re.search("[;,|]", "".join(spaced.cells)):
        delimiter, header = " ", spaced
    if not merit(header)[0]:
        titles = max((row.cells for _, row in tops[:80]), key=lambda c: sum(map(str.isalpha, c)))
        raise Refusal(
            f"header: no column is named as a variable or an output of the study, such as "
            f"'{next(iter(names))}'; the file has '{', '.join(titles)[:80]}'"
        )
    rows = _split_at_spaces(text) if delimiter == " " else _split(text, delimiter)
    rows = [row for row in rows if row.line > header.line]
    subtitles = list(takewhile(_is_subtitle, rows))
    # Files that were joined end to end repeat their headers.
    heading = [row.cells for row in (header, *subtitles)]
    rows = [row for row in rows if row.cells not in heading]
    return Table(_uncommented(header), rows, delimiter, subtitles)


def _is_subtitle(row: Row) -> bool:
    return is_unit_row(row.cells) or set("".join(row.cells)) <= set("-–—=:[]")


def _split_top(top: str, delimiter: str) -> list[Row]:
    """A quotation mark that another separator leaves open says only that it is the wrong one."""
    with suppress(Refusal):
        return _split(top, delimiter)
    return []


def _split_at_spaces(text: str) -> list[Row]:
    """A unit in brackets stays with the title before it."""
    rows = []
    for line, words in enumerate(text.replace("−", "-").split("\n"), start=1):
        if cells := re.findall(r"[(\[]\S*|\S+(?: [(\[][^)\]]*[)\]])?", words.lstrip("#% ")):
            rows.append(Row(line, cells))
    return rows or [Row(1, [""])]


def _uncommented(header: Row) -> Row:
    """NumPy and MATLAB write a header as a comment."""
    return Row(header.line, [header.cells[0].lstrip("#% "), *header.cells[1:]])


def _below(rows: list[Row], position: int, delimiter: str, column: str) -> Table:
    """The table under the header at this position."""
    table, start = Table(rows[position], [], delimiter), position + 1
    place = table.column(column)
    while start < len(rows) and _goes_with_header(rows[start], place):
        start += 1
    heading = set(map(_as_heading, rows[:start]))
    body = [
        row for row in rows[start:] if _is_number(row.at(place)) or not _is_page_top(row, heading)
    ]
    # Below a repeated header, the same specimens again are another table rather than a next page.
    repeats = (row for row in rows[start:] if row.cells == table.header.cells)
    if place > 0 and (repeat := next(repeats, None)):
        above = {row.cells[0] for row in body if row.line < repeat.line} - {""}
        if len(above) > 1 and above & {row.cells[0] for row in body if row.line > repeat.line}:
            body = rows[start:]
    subtitles = [row.cells for row in rows[position + 1 : start]]
    return replace(table, rows=[row for row in body if row.cells not in subtitles])


def _goes_with_header(row: Row, column: int) -> bool:
    """A row of units, or one that numbers the columns."""
    filled = [cell.strip("()") for cell in row.cells if cell]
    if len(filled) > 2 and filled == [str(count) for count in range(1, len(filled) + 1)]:
        return True
    if is_unit_row(row.cells) or set("".join(filled)) <= set("-–—[]"):
        return True
    return is_unit(row.at(column)) and not any(map(_is_number, filled))


def _as_heading(row: Row) -> str:
    return " ".join(PAGE_NUMBER.sub("", " ".join(row.cells)).split())


def _is_page_top(row: Row, heading: set[str]) -> bool:
    return not (text := _as_heading(row)) or text in heading


def _only_column(text: str) -> Table:
    rows = _split(text, ";")
    start = next((i for i, row in enumerate(rows) if _is_number(row.cells[0])), None)
    titles = [row for row in rows[:start] if not is_unit(row.cells[0])] or rows[:start]
    header = titles[-1] if titles else Row(0, [""])
    several = any("," in without_unit(cell) for cell in header.cells) or any(
        any(row.cells[1:]) for row in rows[start:]
    )
    # Without a header, "1,24" may be two columns as well as one number.
    if start is None or several or (not titles and "," in text):
        raise Refusal("header: cannot tell which column holds the values; name it with 'column'")
    for line, cells in rows[:start]:
        if re.fullmatch(r"[-+.,<>]?[0-9]\S*( ?[A-Za-z/²]+)?|n/?a|nan|-+", cells[0], re.IGNORECASE):
            raise Refusal(f"line {line}: '{cells[0]}' is not a number")
    return Table(header, rows[start:], ";")
