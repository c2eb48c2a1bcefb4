"""How much room a text takes, and how to break it into lines that fit."""

import re
from functools import lru_cache

from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags

LINE = 1.25
"""The height of a line, in units of its font size."""

_SLACK = 1.08
"""Hinting, or a browser's own font, may set a text that much wider."""
_FOREIGN = 1.15
"""The width of a letter that the font lacks, such as a Chinese one."""
_PIECE = re.compile(r"[^ _/]*[ _/]+|[^ _/]+")
_BOUND = re.compile(r"(?<=\b\w) = ")


def literal(text: str) -> str:
    """Matplotlib would read what stands between two dollar signs as a formula."""
    return text.replace("$", r"\$")


@lru_cache(maxsize=4096)
def _advance(file: str, letter: str) -> float:
    face = get_font(file)
    if not face.get_char_index(ord(letter)):
        return _FOREIGN
    face.set_size(100, 72)
    return face.load_char(ord(letter), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


def width(text: str, font: FontProperties) -> float:
    """Of its longest line, in points."""
    file = findfont(font)
    longest = max(sum(_advance(file, letter) for letter in line) for line in text.split("\n"))
    return _SLACK * font.get_size_in_points() * longest


def height(text: str, font: FontProperties) -> float:
    return LINE * font.get_size_in_points() * (text.count("\n") + 1) if text else 0


def wrapped(text: str, font: FontProperties, room: float, most: int = 4) -> str:
    """In lines no wider than `room` points. What exceeds `most` lines loses its middle, since
    the unit and what tells similar names apart tend to stand at the end."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if width(text, font) <= room:
        return text
    lines = [""]
    # A line does not end within "α = 0".
    for piece in _PIECE.findall(_BOUND.sub("\0=\0", text)):
        piece = piece.replace("\0", " ")
        for part in [piece] if width(piece.rstrip(), font) <= room else piece:
            if lines[-1] and width((lines[-1] + part).rstrip(), font) > room:
                lines.append("")
            lines[-1] += part
    if len(lines) > most:
        lines[most - 1 :] = [_shortened("".join(lines[most - 1 :]), font, room)]
    return "\n".join(line.rstrip() for line in lines)


def _shortened(text: str, font: FontProperties, room: float) -> str:
    for kept in range(min(len(text), 200), 1, -1):
        short = f"{text[: kept // 3]}…{text[kept // 3 - kept :]}"
        if width(short, font) <= room:
            return short
    return "…"
