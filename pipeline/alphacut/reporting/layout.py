"""The HTML templates, and how a table is laid out in them."""

import re
from dataclasses import dataclass

import jinja2
from markupsafe import Markup, escape

from alphacut.reporting.notes import Notes
from alphacut.reporting.parts import Cell, Table

_SMALL_NUMBER = re.compile(r"\de-\d")
_PHONE, _TABLET, _PAGE = 44, 80, 112
"""The characters of a table that fit across each."""


@dataclass(frozen=True)
class Laid:
    table: Table
    rows: list[list[tuple[str | Cell, str]]]
    """Each cell with its mark."""
    stacks: str
    """The widest screen on which each row stands as a block, since the columns would not fit."""


def templates() -> jinja2.Environment:
    found = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.filters["unbroken"] = _unbroken
    return found


def _unbroken(text: str) -> Markup:
    """A browser would end a line in the middle of 1.2e-5."""
    return Markup(_SMALL_NUMBER.sub(r'<span class="number">\g<0></span>', escape(text)))


def laid(table: Table, notes: Notes | None = None) -> Laid:
    rows = [[(cell, notes.mark(cell) if notes else "") for cell in row] for row in table.rows]
    texts = [[own if isinstance(own, str) else own.text for own in row] for row in table.rows]
    columns = zip(table.columns, *texts, strict=True)
    # A cell may break at any space but those of α = 0, and is padded by about two characters.
    least = sum(
        2
        + max((len(word) for cell in own for word in cell.replace(" = ", "_=_").split()), default=0)
        for own in columns
    )
    limits = {"none": _PHONE, "phone": _TABLET, "tablet": _PAGE}
    return Laid(table, rows, next((name for name, fits in limits.items() if least <= fits), "all"))
