"""The lines of a solver's output: their cells, and which of them are rows of a table."""

import csv
import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from alphacut.common.text import PAGE_NUMBER
from alphacut.common.units import is_unit_row
from alphacut.execution.command.numbers import looks_numeric, separated

FORM_FEED = "\f"

_RULE = re.compile(r"[-=_+|:,;\s]+")
_STARTS_AS_NUMBER = re.compile(r"[+-]?\.?\d")
NEW_PAGE = re.compile(r"1 *(?:$|\* |[A-Z]{2})")
_BANNER_STARS = 25


class Line(NamedTuple):
    text: str
    cells: list[str]

    @property
    def is_ornament(self) -> bool:
        """A comment or a rule, which may stand among the rows."""
        return self.text.lstrip(" ").startswith("#") or bool(_RULE.fullmatch(self.text))

    @property
    def is_mostly_numbers(self) -> bool:
        numeric = list(map(looks_numeric, self.cells))
        return numeric[0] and 2 * sum(numeric) >= len(numeric)

    def is_ended_by(self, line: str) -> bool:
        """Beside indented rows, a 1 in column 1 that no number follows starts a page."""
        is_indented = self.text[0] == " " and len(self.cells) > 1
        return is_indented and NEW_PAGE.match(line) is not None

    def is_row(self, widths_of_header: Container[int], *, has_controls: bool) -> bool:
        """Under a header, rows may start with a label."""
        cells = self.cells
        if has_controls and self.text[0] in "01":
            cells = _cells(self.text[1:])
        wordy = any(cell and not looks_numeric(cell) for cell in cells)
        if wordy and (PAGE_NUMBER.search(self.text) or is_unit_row(cells)):
            return False
        labelled = len(cells) in widths_of_header and any(map(looks_numeric, cells))
        return labelled or bool(_STARTS_AS_NUMBER.match(cells[0])) or _is_void(cells)


def is_page_mark(line: str) -> bool:
    return line == FORM_FEED or PAGE_NUMBER.search(line) is not None


def has_carriage_controls(text: str) -> bool:
    """Whether column 1 steers a line printer, as in Nastran: 1 starts a page, 0 skips a line."""
    return re.search(r"^1\D.*\bPAGE +\d+ *$", text, re.MULTILINE) is not None


def lines_of(text: str) -> Iterator[Line]:
    """Those that are not empty. A form feed is a line of its own."""
    for found in re.finditer(r"\f|[^\n\f]+", text):
        if found[0] == FORM_FEED or found[0].strip():
            yield Line(found[0].rstrip(" "), _cells(found[0]))


def _cells(line: str) -> list[str]:
    body = line.strip(" ").lstrip("# ")
    if delimiter := next((mark for mark in ";\t," if mark in body.strip()), None):
        cells = [cell.strip() for cell in next(csv.reader([body], delimiter=delimiter))]
        # Blanks between numbers part them too, so that "1,5 2,5" shows its decimal commas.
        if not any(" " in cell and all(map(looks_numeric, cell.split())) for cell in cells):
            return cells
    return [part for word in body.split() for part in separated(word)] or [""]


def _is_void(cells: list[str]) -> bool:
    """A row that starts with NaN or a field of stars that stands for a number."""
    stars = cells[0].startswith("*")
    is_banner = stars and (len(cells[0]) >= _BANNER_STARS or not all(map(looks_numeric, cells)))
    return looks_numeric(cells[0]) and not is_banner
