"""A figure as an image for the page."""

import base64
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib.style

from alphacut.plot.layout import Sheet
from alphacut.reporting.parts import Figure

_WIDTH = 3.9
"""In inches. A phone gives the image 358 px, where lettering of 9 points has 11.5 px."""
_STYLE = {
    # Legends are `small`, which is five sixths of this.
    "font.size": 10.8,
    "axes.labelsize": 9,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    # The layout measures the first, and the browser's substitutes are narrower.
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica", "sans-serif"],
    "svg.fonttype": "none",
    "svg.hashsalt": "alphacut",
}
_MOST_BYTES = 50_000
_DOTS_AN_INCH = 160
_OUTLINE = re.compile(rb' d="[^"]*"')
_EXCESS = re.compile(rb"(?<=\.\d)\d+|\s+(?=[LMCz])|(?<=[LMC]) ")
"""Spaces, and digits below a tenth of a point."""


@dataclass(frozen=True)
class Picture:
    caption: str
    address: str
    wide: bool


def drawn(figure: Figure) -> Picture:
    """An image of its own, so that neither its names nor its styles can reach the page."""
    with sheet_of(figure) as sheet:
        image = _svg(sheet)
        if len(image) > _MOST_BYTES:
            # Thousands of points weigh less as pixels. The lettering stays text.
            for ax in sheet.axes:
                for artist in (*ax.collections, *ax.lines, *ax.patches):
                    artist.set_rasterized(True)
            image = min(image, _svg(sheet), key=len)
    address = "data:image/svg+xml;base64," + base64.b64encode(image).decode()
    return Picture(figure.caption, address, figure.bars > 0)


@contextmanager
def sheet_of(figure: Figure) -> Iterator[Sheet]:
    """The figure as the page shows it. The report's style holds for as long as it is open."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser sets the text, and has the letters that matplotlib's own font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        sheet = Sheet((_WIDTH, _WIDTH))
        figure.draw(ax=sheet.add_subplot())
        yield sheet


def _svg(sheet: Sheet) -> bytes:
    image = io.BytesIO()
    nameless = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    sheet.savefig(image, format="svg", metadata=nameless, dpi=_DOTS_AN_INCH)
    return _OUTLINE.sub(lambda outline: _EXCESS.sub(b"", outline[0]), image.getvalue())
