"""What the lines above a record's columns say: their titles, the unit, the step and the count."""

import re

from alphacut.common.fortran import NUMBER, number
from alphacut.seismic.dialects import Dialect
from alphacut.seismic.units import stated_unit

STEP = (
    "dt|Δt|delta[ _]?t|time[ _]?(?:step|increment|interval)|sampl(?:e|ing)[ _](?:interval|period)"
)
RATE = "sampl(?:e|ing)[ _](?:rate|frequency|freq)"
COUNT = r"npts|(?:number|no\.?) of (?:data points|points|samples|data|values)"


def column_titles(header: list[str], dialect: Dialect, width: int) -> tuple[list[str], list[str]]:
    """Each column's title, with its cell of a row of units if there is one, and the other lines."""
    titles, notes = [""] * width, [line for line in header if re.search(r"\w", line)]
    while notes and (cells := _title_cells(notes[-1], dialect, width)):
        notes.pop()
        titles = [f"{cell} {title}".strip() for cell, title in zip(cells, titles, strict=True)]
        if not all(re.fullmatch(r"\(.*\)|", cell) for cell in cells):
            break
    return titles, notes


def _title_cells(line: str, dialect: Dialect, width: int) -> list[str] | None:
    if re.search(r"[=:]|\d[.,]\d", line) or (width == 1 and len(line.split()) > 4):
        return None
    words = re.findall(r"[^\s(\[]+(?:\s*[(\[].*?[)\]])?|[(\[].*?[)\]]", line)
    splits = [re.split(r"\s*\t\s*|\s{2,}", line.strip()), words]
    if dialect.delimiter or width == 1:
        splits.insert(0, Dialect(dialect.delimiter or "\t", ".").cells(line))
    if re.fullmatch(r"(\s*[(\[][^()\[\]]*[)\]])+\s*", line):
        splits.insert(0, re.findall(r"[(\[].*?[)\]]", line))
    cells = next((cells for cells in splits if len(cells) == width), None)
    if dialect.numeric:
        wider = (cells for cells in splits if len(cells) > max(dialect.numeric[-1], width))
        cells = next(([cells[place] for place in dialect.numeric] for cells in wider), cells)
    if cells is None:
        return None
    bare = [cell.strip("()[] \"'") for cell in cells]
    if all(re.fullmatch(r"m?s|sec\w*|m?g|gal|[cm]?m|in|-|\w+/s\S*", cell, re.I) for cell in bare):
        return [f"({cell})" for cell in bare]
    return [cell.strip("\"'") for cell in cells]


def _stated(header: list[str], label: str) -> tuple[float | None, str]:
    """The number after a label in the header, and the rest of that entry, where its unit is."""
    pattern = rf"(?<![a-z])(?:{label})( *[(\[]\w+[)\]])?[ \t]*[=:,;\t ][ \t]*({NUMBER})( *[a-z]*)"
    for line in header:
        if found := re.search(pattern, re.sub(r"(?<=\d),(?=\d)", ".", line), re.I):
            return number(found[2]), f"{found[1] or ''} {found[3]}".lower()
    return None, ""


def stated_step(header: list[str]) -> float | None:
    step, unit = _stated(header, STEP)
    if step:
        return step * seconds(unit)
    rate, unit = _stated(header, RATE)
    return 1 / rate if rate and re.search(r"\b(hz|sps)\b", unit) else None


def stated_count(header: list[str]) -> float | None:
    return _stated(header, COUNT)[0]


def seconds(unit: str) -> float:
    return 0.001 if re.search(r"(?<![a-z])(ms|msec|millisec\w*)\b", unit, re.I) else 1.0


def column_unit(title: str, notes: list[str]) -> str | None:
    # Brackets that hold no known unit may hold an unknown one, which a note must not overrule.
    if (unit := stated_unit(title)) or re.search(r"[(\[]", title):
        return unit
    return stated_unit("", *notes)
