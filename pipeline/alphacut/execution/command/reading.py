"""Finding a run's outputs in what it wrote. Whatever is in doubt fails the run."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from alphacut.common.command import STREAMS, Reading
from alphacut.common.errors import AlphacutError, did_you_mean
from alphacut.common.fortran import NUMBER
from alphacut.common.text import read_text
from alphacut.execution.command.numbers import NON_NUMBER, parsed, separated
from alphacut.execution.command.tables import table_cells, text_after
from alphacut.execution.model.spec import RunFailed

MAX_RESULT_BYTES = 2_000_000_000

_Rows = list[list[str]]
_REDUCTIONS: dict[str, Callable[[list[float]], float]] = {
    "min": min,
    "max": max,
    "absmax": lambda values: max(map(abs, values)),
}


def read_output(name: str, reading: Reading, folder: Path) -> float | list[float]:
    try:
        return _read(reading, folder)
    except RunFailed as fault:
        place = reading.file or "what the program printed"
        raise RunFailed(f"'{name}' cannot be read from {place}: {fault}") from None


def read_history(name: str, reading: Reading, folder: Path) -> list[float] | list[list[float]]:
    """Several columns, or several groups of a regular expression, give a row for each step."""
    values = read_output(name, reading, folder)
    assert isinstance(values, list)
    if isinstance(reading.column, tuple):
        width = len(reading.column)
    elif (width := re.compile(reading.regex or "").groups) < 2:
        return values
    return [values[start : start + width] for start in range(0, len(values), width)]


def text_of(folder: Path, *names: str) -> str:
    texts = []
    for file in (folder / name for name in names):
        if not file.is_file():
            raise RunFailed("the program wrote no such file")
        if (size := file.stat().st_size) > MAX_RESULT_BYTES:
            raise RunFailed(
                f"{file.name} has {size / 1e9:.1f} GB, and the limit for a file that is read is "
                f"{MAX_RESULT_BYTES / 1e9:g} GB; have the program write less"
            )
        try:
            texts.append(read_text(file))
        except AlphacutError:  # Logs hold stray bytes, as of a Fortran string that was never set.
            texts.append("\n".join(file.read_bytes().decode(errors="replace").splitlines()))
    return "\n".join(texts)


def _read(reading: Reading, folder: Path) -> float | list[float]:
    printed = STREAMS if reading.regex is not None else STREAMS[:1]
    text, take = text_of(folder, *([reading.file] if reading.file else printed)), reading.take
    if reading.key is not None:
        value = _at_key(reading.key, text)
        rows = [[json.dumps(item)] for item in (value if isinstance(value, list) else [value])]
        take = take or ("all" if isinstance(value, list) else None)
    elif reading.regex is not None:
        rows = _matches(reading.regex, text if reading.after is None else text_after(text, reading))
    else:
        rows = table_cells(text, reading)
    values = _taken(rows, take, reading.scale)
    return (
        values
        if len(values) > 1 or take == "all" or isinstance(reading.column, tuple)
        else values[0]
    )


def _taken(rows: _Rows, take: str | None, scale: float) -> list[float]:
    if not rows:
        raise RunFailed("it holds no numbers")
    if take is None and len(rows) > 1:
        raise RunFailed(
            f"there are {len(rows):,} values; say which with `take:` "
            "first, last, min, max, absmax or all"
        )
    rows = {"first": rows[:1], "last": rows[-1:]}.get(take or "", rows)
    table = [[parsed(cell) * scale for cell in row] for row in rows]
    if take in _REDUCTIONS:
        return [_REDUCTIONS[take](list(column)) for column in zip(*table, strict=True)]
    return [value for row in table for value in row]


def _at_key(path: str, text: str) -> Any:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise RunFailed(f"it is not valid JSON: {error}") from None
    whole = isinstance(value, dict) and path in value
    for key in [path] if whole else re.findall(r"[^.\[\]]+", path):
        if isinstance(value, dict) and key in value:
            value = value[key]
        elif isinstance(value, list) and re.fullmatch(r"-?\d+", key):
            if not -len(value) <= int(key) < len(value):
                raise RunFailed(f"there is no item {key} in a list of {len(value)}")
            value = value[int(key)]
        else:
            known = value if isinstance(value, dict) else ()
            raise RunFailed(f"there is no key '{key}'{did_you_mean(key, known)}")
    return value


def _matches(pattern: str, text: str) -> _Rows:
    matches = list(re.finditer(pattern, text, re.MULTILINE))
    if not (groups := re.compile(pattern).groups):
        # The label "u" stands neither in "result" nor in "u2 = 5", which would give 2.
        matches = [m for m in matches if not any(_within_word(text, i) for i in m.span())]
    if not matches:
        raise RunFailed(f"nothing matches '{pattern}'")
    if not groups:
        return [[_next_word(text, found.end())] for found in matches]
    _refuse_skipped_lines(pattern, text, matches[-1].end())
    return [[_whole_group(found, group + 1) for group in range(groups)] for found in matches]


def _within_word(text: str, index: int) -> bool:
    return re.fullmatch(r"\w\w", text[max(index - 1, 0) : index + 1]) is not None


def _next_word(text: str, start: int) -> str:
    """The number that follows a label, without its unit, or else whatever stands there."""
    found = re.compile(r"[ \t:=]*(\S*)").match(text, start)
    assert found is not None
    word = separated(found[1])[0]
    number = re.match(NUMBER, word)
    return number[0] if number and not _goes_on(number[0], word[number.end() :]) else word


def _goes_on(number: str, rest: str) -> bool:
    """Whether a number was cut short: before a digit, an exponent or a decimal comma."""
    comma = "|,\\d" * ("." not in number)
    return bool(re.match(rf"\d|\.[\d#]|[eEdDqQ]([+\-\d]|$)|[+-]\d+(?![\d.]){comma}", rest))


def _whole_group(found: re.Match[str], group: int) -> str:
    """A group such as ([\\d.]+) would read -1.5E-03 as 1.5."""
    cell, (start, end), text = found[group] or "", found.span(group), found.string
    before, rest = text[max(start - 2, 0) : start], text[end : end + 8]
    cut_front = cell[:1] not in " +-" and re.search(r"([\d+-]|(?<!\.)\.)$", before)
    cut_exponent = re.fullmatch(r"[\d.][eEdD]", before) and "." not in cell
    if rest.startswith(",") and found.end() > end:
        rest = ""  # The pattern itself says that this comma separates.
    if cut_front or cut_exponent or (cell[-1:].strip() and _goes_on(cell, rest)):
        around = text[max(start - 12, 0) : end + 12].strip()
        raise RunFailed(f"the group matches only {cell!r} of a number in {around!r}; use (\\S+)")
    return cell


def _refuse_skipped_lines(pattern: str, text: str, start: int) -> None:
    """A group for digits passes over a last step that printed NaN, and finds the one before."""
    label = re.split(r"(?<!\\)\((?!\?)", pattern)[0]
    try:
        void = re.compile(rf"{label}[ \t]*({NON_NUMBER})", re.MULTILINE).search(text, start)
    except re.error:
        return
    if void and re.search(r"(?<!\\)[^\W\d]", label):
        raise RunFailed(f"{void[1]!r} is not a finite number")
