"""How a text file parts its cells and writes its decimals, and which of its lines are rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from statistics import mode

import numpy as np

from alphacut.common.fortran import number
from alphacut.common.units import is_unit
from alphacut.seismic.fields import line_values

Rows = dict[int, list[float]]
"""The numbers of each row, by the index of its line."""

# A spreadsheet's #N/A or #DIV/0! is a lost sample, not a comment.
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?]|##+\s*$)|%|//|!)")
_REST_OF_NUMBER = re.compile(r"[+-]?(?:nan|inf)|[ed][+-]?\d*|x?10\^\S*|\*{3,}|#\S+", re.I)
_SAMPLED_LINES = 200
_HIGHEST_EDGE = 2
"""Times the peak of the others, for a first or last sample that has a remark."""


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None  # None is any white space
    decimal: str
    numeric: tuple[int, ...] = ()
    """The places of the numbers, where other cells hold remarks."""

    def cells(self, line: str) -> list[str]:
        if self.delimiter and '"' in line:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.rstrip(" \t,;").split(self.delimiter)
        cells = [cell.strip(" \t\"'") for cell in cells]
        filled = [index for index, cell in enumerate(cells) if cell]
        return cells[filled[0] : filled[-1] + 1] if filled else []

    def row(self, line: str) -> list[float] | None:
        """The numbers of a line that holds nothing else."""
        numbers = self._numbers(self.cells(line))
        values = [value for value in numbers if value is not None]
        if values and len(values) == len(numbers):
            return values
        if (self.delimiter, self.decimal) == (None, ".") and "," not in line:
            touching = line_values(line)
            # A card's number may end the line, but 2024-05-01 is a date.
            points = line.count(".")
            return touching if touching and points >= max(len(touching) - 1, 2) else None
        return None

    def remarked_row(self, line: str) -> list[float] | None:
        """The numbers of a line that also holds remarks."""
        cells = self.cells(line)
        if COMMENT.match(line) or len(cells) <= self.numeric[-1] or self._is_entry(cells):
            return None
        numbers = self._numbers(cells)
        values = [value for place in self.numeric if (value := numbers[place]) is not None]
        if beside := "".join(cells[self.numeric[-1] + 1 :][:1]):
            # A unit would change the sample's meaning, and a number may be a part of it.
            is_number = self.delimiter is None and beside[0] in "+-.0123456789"
            if is_number or _REST_OF_NUMBER.fullmatch(beside) or (beside[1:] and is_unit(beside)):
                return None
        return values if len(values) == len(self.numeric) else None

    def _is_entry(self, cells: list[str]) -> bool:
        """A line of a header, such as `Latitude 35.2`. Many of them are as alike as rows."""
        label = " ".join(cells[: self.numeric[0]])
        is_lone = len(self.numeric) == 1 and self.delimiter is None
        return label.endswith((":", "=")) or (is_lone and label[:1].isalpha())

    def places_of_numbers(self, line: str) -> tuple[int, ...]:
        numbers = self._numbers(self.cells(line))
        return tuple(place for place, value in enumerate(numbers) if value is not None)

    def _numbers(self, cells: list[str]) -> list[float | None]:
        if self.decimal == ".":
            return list(map(number, cells))
        return [None if "." in cell else number(cell.replace(",", ".")) for cell in cells]


# The first wins a tie, so that 0,0063 is one number and not two.
_DIALECTS = [Dialect(delimiter, mark) for delimiter in (None, ";", ",", "|") for mark in ".,"]


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"')


def find_rows(lines: list[str]) -> tuple[Dialect, Rows]:
    filled = [line for line in lines if not is_blank(line) and not COMMENT.match(line)]
    sample = filled[:: len(filled) // _SAMPLED_LINES + 1]
    dialect = _plain_dialect(sample)
    rows = {index: row for index, line in enumerate(lines) if (row := dialect.row(line))}
    if 2 * len(rows) < len(filled) and (remarked := _remarked_dialect(sample, dialect)):
        found = ((i, remarked.row(x) or remarked.remarked_row(x)) for i, x in enumerate(lines))
        return remarked, {index: row for index, row in found if row}
    if len(rows) < 2:
        return dialect, rows
    above = max(min(rows) - 1, 0)
    if dialect.delimiter is None and len(pair := line_values(lines[above]) or []) == 2:
        rows = {above: pair} | rows  # A count and a step may have a comma between them.
    width = mode(map(len, rows.values()))
    remarked = replace(dialect, numeric=tuple(range(width)))
    if width == 1:  # Only the line above can show what would part a remark from its sample.
        marks = (mark for mark in ";\t,|" if mark in lines[above] and mark != dialect.decimal)
        remarked = replace(remarked, delimiter=next(marks, None))
    if more := _occasional_remarks(lines, rows, remarked):
        return remarked, dict(sorted((rows | more).items()))
    return dialect, rows


def _plain_dialect(sample: list[str]) -> Dialect:
    dialect = max(_DIALECTS, key=lambda dialect: sum(bool(dialect.row(line)) for line in sample))
    rows = [row for line in sample if (row := dialect.row(line))]
    one_column = dialect == Dialect(None, ",") and {len(row) for row in rows} == {1}
    if one_column and len(rows) > 5 and (np.diff(np.ravel(rows)) > 0).all():
        # No motion only rises: these are whole times beside whole values, as in 10,25.
        return Dialect(",", ".")
    return dialect


def _remarked_dialect(sample: list[str], plain: Dialect) -> Dialect | None:
    """One under which most lines have their numbers in the same places, with words beside them."""
    found = []
    for dialect in _DIALECTS:
        counts = Counter(filter(None, map(dialect.places_of_numbers, sample)))
        for places, _ in counts.most_common(1):
            remarked = replace(dialect, numeric=places)
            rows = [line for line in sample if remarked.remarked_row(line)]
            digits = sum(len(dialect.cells(line)[place]) for line in rows for place in places)
            found.append((digits, len(rows), remarked))
    if not found:
        return None
    _, count, dialect = max(found, key=lambda entry: entry[0])
    plain_count = sum(bool(plain.row(line)) for line in sample)
    return dialect if 2 * count > len(sample) and count > plain_count else None


def _occasional_remarks(lines: list[str], rows: Rows, dialect: Dialect) -> Rows:
    """Rows with a remark, among those with none. A title such as "1940 El Centro" is no row."""
    if dialect.delimiter is None and len(dialect.numeric) == 1:
        return {}
    first, last = min(rows), max(rows)
    leading = [row[0] for row in rows.values()]
    is_timed = len(dialect.numeric) > 1 and bool((np.diff(leading) > 0).all())
    step, peak = (leading[-1] - leading[0]) / (last - first), max(map(abs, leading))

    def belongs(index: int, value: float) -> bool:
        if first < index < last:
            return True
        if not is_timed:
            return dialect.delimiter is not None and abs(value) <= _HIGHEST_EDGE * peak
        end = first if index < first else last
        return abs(value - rows[end][0] - step * (index - end)) < step / 2

    others = ((i, dialect.remarked_row(line)) for i, line in enumerate(lines) if i not in rows)
    return {index: row for index, row in others if row and belongs(index, row[0])}
