"""Numbers as Fortran prints them, in solvers' results and in records alike."""

import re
from math import isfinite

# From 1e100 and 1e-100 on, Fortran drops the E to make room.
NUMBER = (
    r"[+-]?(?:(?:\d+\.\d*|\.\d+)[+-]\d{3}(?![\d.])|(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdDqQ][+-]?\d+)?)"
)

_NUMBER = re.compile(NUMBER)
_EXPONENT_MARK = re.compile(r"[dDqQ]|(?<=[\d.])(?=[+-])")


def number(text: str) -> float | None:
    """The finite number that the whole text spells, if it does."""
    if not _NUMBER.fullmatch(text):
        return None
    try:
        value = float(text)
    except ValueError:
        value = float(_EXPONENT_MARK.sub("e", text))
    return value if isfinite(value) else None


def touching_numbers(word: str) -> list[str]:
    """The numbers in a word, or else the word. In fixed fields, only a sign may part two."""
    parts = _NUMBER.findall(word)
    touching = parts and "".join(parts) == word and all(part[0] in "+-" for part in parts[1:])
    return parts if touching else [word]
