"""Numbers as solvers print them."""

import re
from math import isfinite

from alphacut.execution.model.spec import RunFailed

# From 1e100 and 1e-100 on, Fortran drops the E to make room.
NUMBER = r"[+-]?(?:(?:\d+\.\d*|\.\d+)[+-]\d{3}(?![\d.])|(?:\d+\.?\d*|\.\d+)(?:[eEdDqQ][+-]?\d+)?)"
# The stars are Fortran's full field, and 1.#INF and 1.#QNAN come from Windows.
NON_NUMBER = r"[+-]?(?:(?i:nan|inf(?:inity)?)(?![A-Za-z])(?:\(\w*\))?|\*{3,}|\d\.#\w+)"


def parsed(text: str) -> float:
    text = text.strip()
    if re.fullmatch(NUMBER, text):
        value = float(re.sub(r"[dDqQ]|(?<=[\d.])(?=[+-])", "e", text))
        if isfinite(value):
            return value
    raise RunFailed(f"{text[:40]!r} is not a finite number")


def looks_numeric(text: str) -> bool:
    return re.fullmatch(f"{NUMBER}|{NON_NUMBER}", text) is not None


def separated(word: str) -> list[str]:
    """Numbers in fixed fields touch where the next one is negative."""
    parts = re.findall(NUMBER, word)
    touching = "".join(parts) == word and all(p[0] in "+-" for p in parts[1:])
    return parts if parts and touching and all("." in part for part in parts) else [word]
