"""Tells a row of units, below a table's titles, from a row of values."""

import re
from collections.abc import Sequence
from unicodedata import normalize

_LONGEST_TITLE = 200
_BRACKETED = re.compile(r"\(.*\)|\[.*\]|<.*>")
_SYMBOL = (
    r"[kmgμuncd]?(?:m|n|pa|g|s|j|w|hz|nm|l|t|rad|strain|ε)|da ?n|kgf|kp|tf|tonnes?|tons?|[km]?bar"
    r"|[kp]s[if]|[kp][cl]f|kips?|lb[fs]?|in(?:ch(?:es)?)?|ft|gal|deg(?:rees?)?|°[cf]?|k|%|‰"
    r"|m?sec(?:onds?)?|min|h|hrs?|d|days?|tage|jours|d[ií]as|y(?:ea)?rs?|a|cycles"
    r"|[кмгс]?(?:па|н|м|г|гс)|т|с|сут|兆帕|千牛|毫米|天"
)
_FACTOR = rf"(?:{_SYMBOL})(?:(?:\^|\*\*)?[-−]?[1-4])?"
_UNIT = re.compile(rf"(?:in |[x×]?10\^?-?\d+ ?|1/)?{_FACTOR}(?:[ ./*·-]{{1,3}}{_FACTOR}){{0,3}}\.?")
_NO_VALUE = re.compile(r"\W*(n[./ ]?[adgmst]|nan|-+)\W*|[(\[][-+\d.,\s]+[)\]]")


def is_unit(text: str) -> bool:
    """Whether a cell is a unit: one that is known, or any word in brackets."""
    if len(text) > _LONGEST_TITLE:
        return False
    text = normalize("NFKC", text).strip()
    if text not in ("Nm", "N.m", "N m") and _NO_VALUE.fullmatch(text.casefold()):
        return False
    return bool(_BRACKETED.fullmatch(text) or _UNIT.fullmatch(text.casefold()))


def is_unit_row(cells: Sequence[str]) -> bool:
    """A ratio's unit may be a dash, or a 1 where other units leave no doubt."""
    if any(re.fullmatch(r"[-+]?\d*[.,]\d+(e[-+]?\d+)?", cell, re.IGNORECASE) for cell in cells):
        return False
    others = [cell for cell in cells if not is_unit(cell)]
    units = len(cells) - len(others)
    ratio = r"[(\[]?[-–—/]*[)\]]?|[(\[]1[)\]]" + "|1" * (units > 1)
    return units > 0 and all(re.fullmatch(ratio, cell) for cell in others)


def without_unit(title: str) -> str:
    """`Strength (MPa)`, `Strength, MPa` and `Strength in MPa` are all `Strength`."""
    if len(title) > _LONGEST_TITLE:
        return title
    if (bare := re.sub(r"\s*[(\[（].*[)\]）]$", "", title)) != title:
        return bare
    ends = re.finditer(r"\s*[,/]\s*|\s+(?:(?:in|en|em)\s+)?", title)
    return next((title[: end.start()] for end in ends if is_unit(title[end.end() :])), title)
