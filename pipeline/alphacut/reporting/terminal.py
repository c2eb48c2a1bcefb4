"""Lays text out for a stream. Nothing is cut off, and no text is taken for markup."""

import os
import shutil
import textwrap
import unicodedata
from collections.abc import Callable, Sequence
from typing import TextIO

from rich.cells import cell_len

from alphacut.reporting.parts import Cell, Table

_GUTTER = "  "
_PIPED_WIDTH, _WIDEST = 80, 100
_SPELLED = {"α": "alpha", "β": "beta", "σ": "sigma", "∞": "inf", "±": "+/-", "≥": ">=", "≤": "<="}
_GLUE = "\0"
"""Stands for a space at which no line may end. `_printable` lets none through."""


class Terminal:
    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._encoding = getattr(file, "encoding", None) or "utf-8"
        screen = file.isatty()
        self._width = min(shutil.get_terminal_size().columns, _WIDEST) if screen else _PIPED_WIDTH
        plain = os.environ.get("NO_COLOR") or os.environ.get("TERM", "dumb") == "dumb"
        self._bold = "\x1b[1m{}\x1b[0m" if screen and not plain else "{}"
        self._started = self._gap = False

    def gap(self) -> None:
        """One empty line, if anything follows."""
        self._gap = self._started

    def heading(self, text: str) -> None:
        lines = self.paragraph(text, bold=True)
        self._line("=" * min(self._width, max(map(cell_len, lines))))

    def paragraph(self, text: str, *, label: str = "", bold: bool = False) -> list[str]:
        indent = f"{label:<3} " if label else ""
        wrapped = textwrap.wrap(
            self._printable(text).replace(" = ", f"{_GLUE}={_GLUE}"),
            max(self._width, 20),
            initial_indent=indent,
            subsequent_indent=" " * len(indent),
            break_long_words=False,
            break_on_hyphens=False,
        )
        lines = [line.replace(_GLUE, " ") for line in wrapped]
        for line in lines:
            self._line(self._bold.format(line) if bold else line)
        return lines

    def table(self, table: Table, mark: Callable[[str | Cell], str]) -> None:
        """Columns that do not fit follow below, under the rows' names again."""
        self.paragraph(table.title)
        rows = [
            [f"{c if isinstance(c, str) else c.text} {mark(c)}".strip() for c in row]
            for row in (table.columns, *table.rows)
        ]
        columns = [_padded(list(map(self._printable, c))) for c in zip(*rows, strict=True)]
        names = columns[: table.labels]
        blocks = [list(names)]
        for column in columns[table.labels :]:
            needed = sum(cell_len(_GUTTER + c[0]) for c in (*blocks[-1], column))
            if needed > self._width and len(blocks[-1]) > len(names):
                blocks.append(list(names))
            blocks[-1].append(column)
        for index, block in enumerate(blocks):
            self._gap = index > 0
            for cells in zip(*block, strict=True):
                self._line(_GUTTER + _GUTTER.join(cells))

    def _line(self, text: str) -> None:
        print(("\n" if self._gap else "") + text.rstrip(), file=self._file)
        self._started, self._gap = True, False

    def _printable(self, text: str) -> str:
        return "".join(map(self._character, text))

    def _character(self, character: str) -> str:
        if unicodedata.category(character) == "Cc":
            return " " if character.isspace() else ascii(character)[1:-1]
        plainer = unicodedata.normalize("NFKC", character)
        for spelling in (character, _SPELLED.get(character, plainer)):
            try:
                spelling.encode(self._encoding)
            except UnicodeEncodeError:
                continue
            return spelling
        return ascii(character)[1:-1]


def _padded(cells: Sequence[str]) -> list[str]:
    width = max(map(cell_len, cells))
    return [cell + " " * (width - cell_len(cell)) for cell in cells]
