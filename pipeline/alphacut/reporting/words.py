"""Numbers, intervals and lists as a reader sees them."""

import re
from collections.abc import Iterable, Sequence
from math import floor, inf, isfinite, isnan, log10

from alphacut.results import Result

NO_VALUE = "no value"
_MOST_DIGITS = 11
_METHODS = {name: name.upper() for name in ("mcs", "tda", "fosm", "form", "sorm")} | {
    "importance": "importance sampling",
    "line": "line sampling",
    "subset": "subset simulation",
}


def number(value: float, digits: int = 4) -> str:
    """To that many significant digits, but never with a whole digit rounded away."""
    if isnan(value):
        return NO_VALUE
    if not isfinite(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    if not -3 <= int(power) < 7:
        return f"{mantissa}e{int(power)}"
    return f"{value:.{max(0, digits - 1 - int(power))}f}"


def digits_apart(first: float, second: float, least: int = 4) -> int:
    """The significant digits that show the first two of the difference."""
    gap, size = abs(first - second), max(abs(first), abs(second))
    if not 0 < gap < inf:
        return least
    return min(_MOST_DIGITS, max(least, floor(log10(size)) - floor(log10(gap)) + 2))


def interval(cut: Result, digits: int = 4) -> str:
    if cut.width == 0 or cut.lower == cut.upper or (isnan(cut.lower) and isnan(cut.upper)):
        return number(cut.lower, digits)
    digits = digits_apart(cut.lower, cut.upper, digits)
    return f"[{number(cut.lower, digits)}, {number(cut.upper, digits)}]"


def span(cut: Result, digits: int = 4) -> str:
    """An interval with its unit, for a sentence. What is not `ok` says so."""
    text = interval(cut, digits)
    text = text.strip("[]").replace(", ", " to ")
    text = "unknown" if text == NO_VALUE else f"{text} {cut.unit}".strip()
    return text if cut.ok else f"{text} ({cut.status})"


def level(alpha: float) -> str:
    return f"α = {alpha:g}"


def listing(names: Iterable[str], last: str = "and", most: int = 8) -> str:
    names = list(names)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def methods(names: Iterable[str]) -> str:
    """Each name may list several, as where two methods gave the two bounds."""
    distinct = dict.fromkeys(method for name in names for method in name.split(", "))
    return listing(" ".join(_METHODS.get(w, w) for w in method.split()) for method in distinct)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentences_of(text: str) -> list[str]:
    """A point before a space ends a sentence, since that of a number has a digit after it."""
    return re.split(r"(?<=\.) ", text)


def cuts_in_words(cuts: Sequence[Result], digits: int = 4) -> str:
    """The widest cut and the narrowest."""
    first, last = span(cuts[0], digits), span(cuts[-1], digits)
    if len(cuts) > 1 and first == last:
        return f"{first} at every α-level"
    widest = f"{first} at {level(cuts[0].alpha)}"
    return widest if len(cuts) == 1 else f"{widest}, and {last} at {level(cuts[-1].alpha)}"
