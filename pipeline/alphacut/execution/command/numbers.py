"""Numbers as solvers print them, and what they print in place of one."""

import re

from alphacut.common.fortran import NUMBER, number, touching_numbers
from alphacut.execution.model.spec import RunFailed

# The stars are Fortran's full field, and 1.#INF and 1.#QNAN come from Windows.
NON_NUMBER = r"[+-]?(?:(?i:nan|inf(?:inity)?)(?![A-Za-z])(?:\(\w*\))?|\*{3,}|\d\.#\w+)"

_NUMERIC = re.compile(f"{NUMBER}|{NON_NUMBER}")


def parsed(text: str) -> float:
    if (value := number(text.strip())) is None:
        raise RunFailed(f"{text.strip()[:40]!r} is not a finite number")
    return value


def looks_numeric(text: str) -> bool:
    return _NUMERIC.fullmatch(text) is not None


def separated(word: str) -> list[str]:
    """Only the first of touching numbers may be whole, as a node's is: 2024-05-01 is a date."""
    parts = touching_numbers(word)
    return parts if all("." in part for part in parts[1:]) else [word]
