"""Units in a table: in its titles or in a row below them, and whether two are the same."""

import re
from collections.abc import Sequence
from math import isclose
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

_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "K": 1e3, "da": 10, "c": 0.01, "m": 1e-3, "μ": 1e-6}
_METRIC = {"m": (1, 1, 0), "N": (1, 0, 1), "Pa": (1, -2, 1), "Nm": (1, 1, 1), "Nmm": (1e-3, 1, 1)}
_SIZES: dict[str, tuple[float, int, int]] = {
    **_METRIC,
    **{p + u: (f * x, m, n) for p, f in _PREFIXES.items() for u, (x, m, n) in _METRIC.items()},
    **{"in": (0.0254, 1, 0), "ft": (0.3048, 1, 0), "lbf": (4.44822, 0, 1), "kip": (4448.22, 0, 1)},
    **{"psi": (6894.76, -2, 1), "ksi": (6894760, -2, 1), "bar": (1e5, -2, 1)},
}
"""By symbol: its size in metres and newtons, and the powers of these two."""
_SIZES_IN_ANY_CASE = {
    **{symbol.casefold(): size for symbol, size in _SIZES.items()},
    **{"mpa": _SIZES["MPa"], "mn": _SIZES["MN"]},
}
_SPELLINGS = {"°": "deg", "degree": "deg", "degrees": "deg", "sec": "s", "1": "-", "percent": "%"}
_OTHER_SYMBOLS = {"deg", "rad", "mrad", "%", "‰", "-", "s", "ms", "h", "g", "kg", "t", "hz", "khz"}
"""None of these is another of them, or a length, a force or a stress."""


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


def split_unit(title: str) -> tuple[str, str]:
    """A name and its unit, if it has one. The index in `drift[2] (mm)` stays with the name."""
    index = re.match(r"[^(\[]*\[\d+\]", title)
    stem = index[0] if index and (index.end() < len(title) or not title.endswith(" [1]")) else ""
    name = stem + without_unit("x" + title[len(stem) :])[1:] if stem else without_unit(title)
    unit = re.sub(r"^\s*(?:[,/]|(?:in|en|em)\s)?", "", title[len(name) :]).strip()
    return name, unit[1:-1].strip() if unit[:1] in "([（" else unit


def same_unit(first: str, second: str) -> bool | None:
    """None if one is not known well enough to tell. `N/mm²` is the same as `MPa`."""
    texts = [normalize("NFKC", unit).replace("–", "-").strip() for unit in (first, second)]
    plain = [_SPELLINGS.get(text.casefold(), text.casefold()) for text in texts]
    if plain[0] == plain[1]:
        return True
    one, other = sizes = [_size(text) for text in texts]
    if one and other:
        return one[1:] == other[1:] and isclose(one[0], other[0], rel_tol=1e-4)
    known = (size or word in _OTHER_SYMBOLS for size, word in zip(sizes, plain, strict=True))
    return False if all(known) else None


def _size(unit: str) -> tuple[float, int, int] | None:
    """In any letter case, where that can mean only one thing in a structure."""
    size, metres, newtons = 1.0, 0, 0
    for place, part in enumerate(unit.replace("**", "^").split("/")):
        for factor in re.split(r"[ .*·]+", part.strip("() ")):
            found = re.fullmatch(r"([^\W\d]+)\^?([-−]?\d)?", factor)
            own = found and (_SIZES.get(found[1]) or _SIZES_IN_ANY_CASE.get(found[1].casefold()))
            if not (found and own):
                return None
            power = int((found[2] or "1").replace("−", "-")) * (-1 if place else 1)
            size *= own[0] ** power
            metres, newtons = metres + own[1] * power, newtons + own[2] * power
    return size, metres, newtons
