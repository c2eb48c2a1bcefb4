"""Variables that are known from a few test results."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, StrictInt

from alphacut.common.errors import Refusal
from alphacut.study.entries import Entry, Text
from alphacut.study.lab_table import Table, in_file, number_in, read_table
from alphacut.study.summary_rows import find_suspects
from alphacut.uncertainty.families import FAMILIES

Warn = Callable[[str], None]

_Lines = Annotated[tuple[StrictInt, ...], BeforeValidator(lambda x: [x] if type(x) is int else x)]
_MOST_DOUBTS = 3


class DataFile(Entry):
    file: Text
    column: Text | None = None
    skip_lines: _Lines = ()
    keep_lines: _Lines = ()


def read_data(
    given: Sequence[float] | DataFile,
    family: str,
    folder: Path,
    warn: Warn,
    *,
    scatter_known: bool = False,
) -> tuple[float, ...]:
    if family not in ("normal", "lognormal", "gumbel", "weibull"):
        cause = "data can describe a normal, lognormal, gumbel or weibull variable"
        raise Refusal(f"{cause}, not a {family} one")
    if isinstance(given, DataFile):
        table = read_table(folder / given.file, given.file, given.column)
        with in_file(given.file):
            tests = _tests_in(table, given, warn)
        values, places = list(tests.values()), [f"{given.file}, line {line}" for line in tests]
    else:
        values, places = list(given), [f"value {index + 1}" for index in range(len(given))]
    if not values:
        raise Refusal("there are no values")
    if len(values) < 3 and not scatter_known:
        raise Refusal(f"at least three values are needed, but there are {len(values)}")
    for value, place in zip(values, places, strict=True):
        if FAMILIES[family].positive and value <= 0:
            raise Refusal(f"{place}: a {family} variable is positive, and cannot be {value:g}")
    if min(values) == max(values) and not scatter_known:
        raise Refusal(f"all values are equal ({values[0]:g}), so they say nothing of the scatter")
    return tuple(values)


def _tests_in(table: Table, given: DataFile, warn: Warn) -> dict[int, float]:
    """The value of each test, by its line."""
    lines = {row.line for row in table.rows}
    for key in ("skip_lines", "keep_lines"):
        for line in sorted(set(getattr(given, key)) - lines):
            raise Refusal(f"line {line}: the table has no row there", key)
    for line in sorted(set(given.skip_lines) & set(given.keep_lines)):
        raise Refusal(f"line {line}: it cannot be both skipped and kept", "keep_lines")
    column = 0 if given.column is None else table.column(given.column)
    skipped, kept = set(given.skip_lines), set(given.keep_lines)
    suspects = find_suspects(table, column, summaries=skipped, tests=kept)
    table = table.without(skipped).down_to_end_of(column)
    unreadable = [row.line for row in table.rows if number_in(row.at(column)) is None]
    summaries = [suspect for suspect in suspects if suspect.is_summary]
    if summaries:
        lines_to_skip = skipped | {summary.line for summary in summaries}
        raise Refusal(
            f"line {summaries[0].line}: {summaries[0].evidence} looks like a summary, not a test; "
            f"add skip_lines: {sorted(lines_to_skip)} beside 'file', or keep_lines if it is a test"
        )
    try:
        values = table.numbers(column)
    except Refusal as fault:
        remedy = "; mend it, or list the line under skip_lines" * bool(unreadable)
        raise Refusal(fault.cause + remedy) from None
    for suspect in suspects[:_MOST_DOUBTS]:
        warn(
            f"In {given.file}, line {suspect.line}, {suspect.evidence} counts as a test, but may "
            "be a summary. List the line under skip_lines if it is one, else under keep_lines."
        )
    return {row.line: value for row, value in zip(table.rows, values, strict=True)}
