"""Records as columns of text, the way people and spreadsheets save them."""

import csv
import re
from dataclasses import dataclass
from statistics import mode
from unicodedata import normalize

import numpy as np

from alphacut.common.fortran import NUMBER, number
from alphacut.seismic.fields import Channel, excerpt, require_whole_ending
from alphacut.seismic.record import Floats, RecordError
from alphacut.seismic.units import (
    other_quantity,
    require_acceleration,
    require_acceleration_header,
    stated_unit,
)

_PLAIN = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None})
# A spreadsheet's #N/A or #DIV/0! is a lost sample, not a comment.
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?]|##+\s*$)|%|//|!)")
_LOST_SAMPLE = re.compile(r"[\s,;\"]*(?:[+-]?(?:nan|inf)\b|n/?a\b|#n/a|#\S+[!?]|[+-]?\.?\d)", re.I)
_STEP = "dt|Δt|time[ _]?(?:step|increment)|sampling[ _]interval"
_RATE = "sampl(?:e|ing)[ _](?:rate|frequency)"
_COUNT = "npts|number of (?:points|samples)"
# Times are often printed to few digits, but a missing row shifts some by half a step or more.
TIME_ROUNDING = 0.3


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None  # None is any white space
    decimal: str

    def cells(self, line: str) -> list[str]:
        if self.delimiter and '"' in line:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.rstrip(" \t,;").split(self.delimiter)
        cells = [cell.strip(" \t\"'") for cell in cells]
        filled = [index for index, cell in enumerate(cells) if cell]
        return cells[filled[0] : filled[-1] + 1] if filled else []

    def row(self, line: str) -> list[float] | None:
        if self.decimal == "," and "." in line:
            return None
        cells = [number(cell.replace(self.decimal, ".")) for cell in self.cells(line)]
        values = [value for value in cells if value is not None]
        return values if values and len(values) == len(cells) else None


# The first wins a tie, so that 0,0063 is one number and not two.
_DIALECTS = [Dialect(delimiter, mark) for delimiter in (None, ";", ",", "|") for mark in ".,"]


def read_columns(lines: list[str]) -> list[Channel]:
    """One column of accelerations, or times beside one or more."""
    lines = [line.translate(_PLAIN) for line in lines]
    dialect = _dialect(lines)
    places, table = _table(lines, dialect)
    header = [re.sub(r"^[\s#%/!]+", "", line) for line in lines[: places[0]] if not _is_blank(line)]
    header = [normalize("NFKC", line) for line in header]
    titles, notes = _titles(header, dialect, table.shape[1])
    _require_count(header, len(table))

    dt = _stated_step(header)
    columns = list(range(table.shape[1]))
    if len(columns) == 1:
        _require_plain_column(lines, places, table[:, 0])
    else:
        clock = _time_column(table, places)
        require_acceleration(titles[clock])
        dt = _time_step(table[:, clock], titles[clock], places, dt)
        columns = [c for c in columns if c != clock and not _counts_rows(table[:, c])]
    wanted = [column for column in columns if not other_quantity(titles[column])]
    if not wanted:
        require_acceleration(titles[columns[0]] if columns else "")
        raise RecordError("it has times but no column of accelerations")
    if not any(re.search("acc", titles[column], re.I) for column in wanted):
        require_acceleration_header(notes)
    return [Channel(table[:, c], dt, _unit(titles[c], notes), titles[c]) for c in wanted]


def _unit(title: str, notes: list[str]) -> str | None:
    # Brackets that hold no known unit may hold an unknown one, which a note must not overrule.
    if (unit := stated_unit(title)) or re.search(r"[(\[]", title):
        return unit
    return stated_unit("", *notes)


def _is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"')


def _dialect(lines: list[str]) -> Dialect:
    filled = [line for line in lines if not _is_blank(line)]
    sample = filled[:: len(filled) // 200 + 1]
    dialect = max(_DIALECTS, key=lambda dialect: sum(bool(dialect.row(line)) for line in sample))
    rows = [row for line in sample if (row := dialect.row(line))]
    one_column = dialect == Dialect(None, ",") and {len(row) for row in rows} == {1}
    if one_column and len(rows) > 5 and (np.diff(np.ravel(rows)) > 0).all():
        # No motion only rises: these are whole times beside whole values, as in 10,25.
        return Dialect(",", ".")
    return dialect


def _table(lines: list[str], dialect: Dialect) -> tuple[list[int], Floats]:
    """The rows of numbers, and the index of each one's line."""
    rows = {index: row for index, line in enumerate(lines) if (row := dialect.row(line))}
    if len(rows) < 2:
        middle = len(lines) // 2
        raise RecordError(
            "it is in no known record format, and has no columns of numbers only (line "
            f"{middle + 1} is {excerpt(lines[middle])}): is it another kind of file, or cut off?"
        )
    places = list(rows)
    first, last = places[0], places[-1]
    width = mode(map(len, rows.values()))
    if last == len(lines) - 1:
        require_whole_ending(lines[first:])
    for index, line in enumerate(lines):
        if index in rows or _is_blank(line) or _COMMENT.match(line) or index < first - 1:
            continue
        if first < index < last or _is_damaged_row(line, dialect, width):
            ending = "; mend it, or put # before it if it is no sample"
            if index == len(lines) - 1:
                ending = ": the file is cut off"
            raise RecordError(f"line {index + 1}: {excerpt(line)} is not a row of numbers{ending}")
    for index, row in rows.items():
        if len(row) != width:
            ending = "; put # before it if it is no sample"
            if index == last:
                ending = ": the file is cut off" if width == 2 else "; expected one or two columns"
            raise RecordError(
                f"line {index + 1}: {excerpt(lines[index])} has {len(row)} value(s) where other "
                f"rows have {width}{ending}"
            )
    if dialect.decimal == "," and _may_be_thousands([lines[index] for index in places]):
        raise RecordError(
            "its commas may mark decimals or thousands; save it with decimal points and no grouping"
        )
    return places, np.array(list(rows.values()))


def _is_damaged_row(line: str, dialect: Dialect, width: int) -> bool:
    """Whether a line next to the table is a spoilt part of it, rather than a title or a footer."""
    if re.search(rf"[=:]|\b(?:{_STEP}|{_RATE}|{_COUNT})\b", line, re.I):
        return False
    cells = dialect.cells(line)
    if len(cells) == width > 1 and any(dialect.row(cell) for cell in cells):
        return True
    if width == 1 and re.fullmatch(r"\s*\S+\s+[+-]?\d*[.,]\d+(e[+-]?\d+)?\s*", line, re.I):
        return True
    letters = len(re.findall(r"[^\W\d_]", line))
    return bool(_LOST_SAMPLE.match(line)) and (letters < 4 or "#" in line)


def _may_be_thousands(lines: list[str]) -> bool:
    found = re.findall(r"\d*,\d*", "\n".join(lines))
    return bool(found) and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) for text in found)


def _titles(header: list[str], dialect: Dialect, width: int) -> tuple[list[str], list[str]]:
    """Each column's title, with its cell of a row of units if there is one, and the other lines."""
    titles, notes = [""] * width, [line for line in header if re.search(r"\w", line)]
    while notes and (cells := _title_cells(notes[-1], dialect, width)):
        notes.pop()
        titles = [f"{cell} {title}".strip() for cell, title in zip(cells, titles, strict=True)]
        if not all(re.fullmatch(r"\(.*\)|", cell) for cell in cells):
            break
    return titles, notes


def _title_cells(line: str, dialect: Dialect, width: int) -> list[str] | None:
    if re.search(r"[=:]|\d[.,]\d", line) or (width == 1 and len(line.split()) > 4):
        return None
    words = re.findall(r"[^\s(\[]+(?:\s*[(\[].*?[)\]])?|[(\[].*?[)\]]", line)
    splits = [re.split(r"\s*\t\s*|\s{2,}", line.strip()), words]
    if dialect.delimiter or width == 1:
        splits.insert(0, Dialect(dialect.delimiter or "\t", ".").cells(line))
    if re.fullmatch(r"(\s*[(\[][^()\[\]]*[)\]])+\s*", line):
        splits.insert(0, re.findall(r"[(\[].*?[)\]]", line))
    cells = next((cells for cells in splits if len(cells) == width), None)
    if cells is None:
        return None
    bare = [cell.strip("()[] \"'") for cell in cells]
    if all(re.fullmatch(r"m?s|sec\w*|m?g|gal|[cm]?m|in|-|\w+/s\S*", cell, re.I) for cell in bare):
        return [f"({cell})" for cell in bare]
    return [cell.strip("\"'") for cell in cells]


def _stated(header: list[str], label: str) -> tuple[float | None, str]:
    """The number after a label in the header, and the rest of that entry, where its unit is."""
    pattern = rf"(?<![a-z])(?:{label})( *[(\[]\w+[)\]])?[ \t]*[=:,;\t ][ \t]*({NUMBER})( *[a-z]*)"
    for line in header:
        if found := re.search(pattern, re.sub(r"(?<=\d),(?=\d)", ".", line), re.I):
            return number(found[2]), f"{found[1] or ''} {found[3]}".lower()
    return None, ""


def _stated_step(header: list[str]) -> float | None:
    step, unit = _stated(header, _STEP)
    if step:
        return step * _seconds(unit)
    rate, unit = _stated(header, _RATE)
    return 1 / rate if rate and re.search(r"\b(hz|sps)\b", unit) else None


def _seconds(unit: str) -> float:
    return 0.001 if re.search(r"(?<![a-z])(ms|msec|millisec\w*)\b", unit, re.I) else 1.0


def _require_count(header: list[str], rows: int) -> None:
    count, _ = _stated(header, _COUNT)
    if count and rows < count:
        raise RecordError(f"it is cut off: it ends after {rows:,} of {count:,.0f} samples")


def _require_plain_column(lines: list[str], places: list[int], values: Floats) -> None:
    """With no times to check it by, refuse a column that may have lost or gained a sample."""
    blanks = np.cumsum([_is_blank(line) for line in lines])[places]
    gaps = np.diff(blanks)
    if gaps.min() < gaps.max():
        raise RecordError(
            f"line {places[gaps.argmax()] + 2} is empty, and may be a missing sample; "
            "fill it in or delete it"
        )
    first, peak = values[0], np.abs(values[1:]).max()
    if first == len(values) - 1 > peak or (first == int(first) > 10 and first > 2 * peak > 0):
        raise RecordError(
            f"line {places[0] + 1}: {first:g} looks like a count or a title, not a sample; "
            "put # before it"
        )
    if len(values) > 20 and (np.diff(values) > 0).all():
        raise RecordError("its one column only rises, as times do: the accelerations are missing")


def _counts_rows(column: Floats) -> bool:
    return len(column) > 2 and bool((np.diff(column) == 1).all())


def _time_column(table: Floats, places: list[int]) -> int:
    rising = np.flatnonzero((np.diff(table, axis=0) > 0).mean(axis=0) > 0.9).tolist()
    if not rising:
        raise RecordError(
            f"line {places[0] + 1}: it has {table.shape[1]} columns, but none of rising times; "
            "give one column of accelerations, or times and accelerations"
        )
    return min(rising, key=lambda column: _counts_rows(table[:, column]))


def _time_step(times: Floats, title: str, places: list[int], stated: float | None) -> float | None:
    step = (times[-1] - times[0]) / (len(times) - 1)
    if np.abs(times - np.linspace(times[0], times[-1], len(times))).max() > TIME_ROUNDING * step:
        usual = np.median(np.diff(times))
        row = int(np.abs(np.diff(times) - usual).argmax()) + 1
        raise RecordError(
            f"line {places[row] + 1}: the time goes from {times[row - 1]:g} to {times[row]:g}, "
            f"where its usual step is {usual:g}; a record needs even steps"
        )
    step *= _seconds(title)
    # No record is sampled once a second: these are row numbers, or times in an unnamed unit.
    if step >= 1:
        return stated
    if stated and abs(stated / step - 1) > 0.01:
        raise RecordError(f"its header gives a step of {stated:g} s, but its times {step:g} s")
    return float(f"{step:.10g}")
