"""A figure as an image for the page."""

import base64
import io
import warnings
from dataclasses import dataclass

import matplotlib.figure
import matplotlib.style

from alphacut.report.parts import Figure

_STYLE = {"font.size": 9.5, "svg.fonttype": "none", "svg.hashsalt": "alphacut"}


@dataclass(frozen=True)
class Picture:
    caption: str
    address: str
    wide: bool


def drawn(figure: Figure) -> Picture:
    """An image of its own, so that neither its names nor its styles can reach the page."""
    size = (5, 1.4 + 0.21 * figure.bars) if figure.bars else (3.9, 3.2)
    image = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser sets the text, and has the letters that matplotlib's own font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        sheet = matplotlib.figure.Figure(size, layout="constrained")
        figure.draw(ax=sheet.add_subplot())
        nameless = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        sheet.savefig(image, format="svg", metadata=nameless, bbox_inches="tight", pad_inches=0.04)
    address = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    return Picture(figure.caption, address, figure.bars > 0)
