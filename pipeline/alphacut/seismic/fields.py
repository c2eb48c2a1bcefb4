"""Blocks of numbers as Fortran writes them, and the channel that every format is read into."""

import re
from dataclasses import dataclass
from itertools import pairwise

from numpy.typing import ArrayLike

from alphacut.common.fortran import NUMBER, number, touching_numbers
from alphacut.seismic.record import RecordError


@dataclass(frozen=True)
class Channel:
    """One component as its file gives it. What the file leaves out is None."""

    values: ArrayLike
    dt: float | None
    unit: str | None
    name: str = ""
    times: ArrayLike | None = None  # of unevenly spaced values


def line_values(line: str, width: int | None = None) -> list[float] | None:
    """The numbers of a line, also where they touch, or None if it holds anything else."""
    line = line.rstrip()
    if values := _all_numbers(line.split()):
        return values
    words = line.replace(", ", " ").rstrip(",").split()
    if values := _all_numbers([part for word in words for part in touching_numbers(word)]):
        return values
    # Numbers that fill their fields have nothing between them but the spacing of their points.
    points = [place for place, character in enumerate(line) if character == "."]
    gaps = {after - before for before, after in pairwise(points)}
    width = width or (gaps.pop() if len(gaps) == 1 else None)
    if width and width > 4 and len(line) % width in (0, width - 1):
        ends = range(len(line), 0, -width)[::-1]
        return _all_numbers([line[max(end - width, 0) : end].strip() for end in ends])
    return None


def _all_numbers(fields: list[str]) -> list[float] | None:
    values = [value for value in map(number, fields) if value is not None]
    return values if values and len(values) == len(fields) else None


def read_block(
    lines: list[str], start: int, count: float, *, width: int | None = None, of: str = "samples"
) -> tuple[list[float], int]:
    """`count` numbers from line `start` on, and the index of the line after them."""
    if count < 0 or count != int(count):
        raise RecordError(f"its header gives no valid number of {of}")
    values: list[float] = []
    index = start
    while len(values) < count and index < len(lines):
        line = lines[index]
        index += 1
        if row := line_values(line, width):
            values += row
        elif line.strip() and index < len(lines):
            raise RecordError(
                f"line {index}: {excerpt(line)} stands where numbers should, after {len(values):,} "
                f"of {int(count):,} {of}: the file is damaged or cut off"
            )
    if len(values) < count:
        raise RecordError(f"it is cut off: it ends after {len(values):,} of {int(count):,} {of}")
    if index == len(lines):
        require_whole_ending(lines[start:])
    # As in Fortran, whatever fills up the last line is not data.
    return values[: int(count)], index


def read_samples(
    lines: list[str], start: int, count: float, *, stray_lines: int = 0
) -> list[float]:
    """The block that ends a file: only zero padding or words may follow it."""
    values, end = read_block(lines, start, count)
    end += stray_lines
    for index, line in enumerate(lines[end:], end + 1):
        row = line_values(line)
        if row is None and line.strip():
            break
        if row and any(row):
            raise RecordError(
                f"line {index}: more samples follow than the {len(values):,} that the header gives"
            )
    return values


def require_whole_ending(lines: list[str]) -> None:
    """Refuse a last number that lost its end: -.1822E-03 cut to -.1822 is a pulse of 0.18 g."""
    if not lines or not lines[-1][-1:].strip():
        return
    tails = [re.search(r"[.,]\d*(?:[eEdD][+-]?\d*)?(?=\s*$)|$", line) for line in lines[-200:]]
    *others, last = [len(tail[0]) for tail in tails if tail and tail.string.strip()]
    if len(others) > 2 and len(set(others)) == 1 and last < others[0]:
        raise RecordError(f"it is cut off in its last number, {excerpt(lines[-1].split()[-1])}")


def header_number(text: str, pattern: str, what: str) -> float:
    """The number that follows `pattern` in a header."""
    found = re.search(rf"(?:{pattern})[ \t:=]*({NUMBER})", text, re.I | re.M)
    value = number(found[1]) if found else None
    if value is None or value <= 0:
        raise RecordError(f"its header gives no valid {what}: the file is damaged or cut off")
    return value


def excerpt(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 80 else f"{text[:77]}...")
