"""Records as columns of text, the way people, spreadsheets and small programs save them."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import mode
from unicodedata import normalize

import numpy as np

from alphacut.seismic.dialects import COMMENT, Dialect, Rows, find_rows, is_blank
from alphacut.seismic.fields import Channel, excerpt, require_whole_ending
from alphacut.seismic.headers import (
    COUNT,
    RATE,
    STEP,
    column_titles,
    column_unit,
    seconds,
    stated_count,
    stated_step,
)
from alphacut.seismic.layouts import Layout, count_and_step, layout_of
from alphacut.seismic.record import Floats, RecordError
from alphacut.seismic.units import other_quantity, require_acceleration, require_acceleration_header

_PLAIN = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None})
_LOST_SAMPLE = re.compile(r"[\s,;\"]*(?:[+-]?(?:nan|inf)\b|n/?a\b|#n/a|#\S+[!?]|[+-]?\.?\d)", re.I)
_COMPONENT = re.compile(
    r"\b(?:comp(?:onent\w?)?|chan(?:nel)?|direction|orientation|n-?s|e-?w|u-?d|north|east|vertical"
    r"|longitudinal|transverse|velocity|displacement)\b",
    re.I,
)
# Times are often printed to few digits, but a missing row shifts some by half a step or more.
TIME_ROUNDING = 0.3
_FEW_LINES = 8
"""Over fewer, a column of samples may rise by chance."""
_MOST_COMPONENTS = 6
_CUT_OFF = ": the file is cut off"


@dataclass(frozen=True)
class _Table:
    cells: Floats
    """NaN where the last row is short."""
    places: list[int]
    """The index of each row's line."""

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    @property
    def missing(self) -> int:
        return int(np.isnan(self.cells[-1]).sum())

    @property
    def whole(self) -> Floats:
        return self.cells[:-1] if self.missing else self.cells


def read_columns(
    lines: list[str], layout: Layout | None, *, picks_component: bool
) -> list[Channel]:
    """Accelerations with or without times: in columns, along the lines, or block below block."""
    lines = [line.translate(_PLAIN) for line in lines]
    dialect, rows = find_rows(lines)
    if len(rows) < 2:
        middle = len(lines) // 2
        raise RecordError(
            "it is in no known record format, and has no columns of numbers (line "
            f"{middle + 1} is {excerpt(lines[middle])}): is it another kind of file, or cut off?"
        )
    blocks = _blocks(lines, rows, by_gaps=layout != "rows")
    if len(blocks) == 1:
        return _channels(lines, 0, dialect, rows, layout, picks_component)
    channels: list[Channel] = []
    for start, end in pairwise([0, *(max(block) + 1 for block in blocks)]):
        heading = _header(lines[start : min(index for index in rows if index >= start)])
        if start and other_quantity(" ".join(heading)) and "acc" not in " ".join(heading).lower():
            continue
        own = {index: row for index, row in rows.items() if start <= index < end}
        above = lines[: end if end <= max(rows) else None]
        for channel in _channels(above, start, dialect, own, layout, picks_component=False):
            name = next(filter(_COMPONENT.search, reversed(heading)), "".join(heading[-1:]))
            channels.append(replace(channel, name=" ".join(name.split()) or channel.name))
    # The top of the file may speak for all blocks.
    return [
        replace(c, dt=c.dt or channels[0].dt, unit=c.unit or channels[0].unit) for c in channels
    ]


def _blocks(lines: list[str], rows: Rows, *, by_gaps: bool) -> list[list[int]]:
    """The lines of each component, where one stands below another.

    Mere gaps part components only if the parts are few and of one length.
    """
    places = list(rows)
    if all(rows[before][0] < rows[after][0] for before, after in pairwise(places)):
        return [places]  # The time goes on.
    first = rows[places[0]]
    is_count_and_step = len(first) == 2 and min(first) < 1 < max(first) == int(max(first))
    headed, gaps, counted = [0], [0], True
    for position, (before, place) in enumerate(pairwise(places), 1):
        between = _header(lines[before + 1 : place])
        has_count = bool(stated_count(between)) or (is_count_and_step and rows[place] == first)
        if has_count or stated_step(between) or any(map(_COMPONENT.search, between)):
            headed.append(position)
            counted &= bool(stated_count(between))
        if place > before + 1:
            gaps.append(position)
    for starts in (headed, gaps if by_gaps and len(gaps) <= _MOST_COMPONENTS else [0]):
        blocks = [places[start:end] for start, end in pairwise([*starts, len(places)])]
        alike = len(set(map(len, blocks))) == 1 and len(blocks[0]) >= _FEW_LINES
        if len(blocks) > 1 and (alike or (starts is headed and counted)):
            return blocks
    return [places]


def _header(lines: list[str]) -> list[str]:
    filled = (line for line in lines if not is_blank(line))
    return [normalize("NFKC", re.sub(r"^[\s#%/!]+", "", line)) for line in filled]


def _channels(
    lines: list[str],
    start: int,
    dialect: Dialect,
    rows: Rows,
    layout: Layout | None,
    picks_component: bool,
) -> list[Channel]:
    """Those of the table in the lines from `start` on."""
    bare_count, dt, samples = count_and_step(rows, lines)
    header = _header([lines[index] for index in range(start, min(samples)) if index not in rows])
    count, dt = bare_count or stated_count(header), dt or stated_step(header)
    _require_only_rows(lines, max(rows.keys() - samples, default=start - 1) + 1, dialect, samples)
    table = _unpaired(_table(lines, dialect, samples))
    titles, notes = column_titles(header, dialect, table.width)
    clock, columns = _times_and_values(table.whole)
    if table.width == 1:
        _require_plain_column(lines, table.places, table.cells[:, 0])

    named = len({titles[column] for column in columns}) > 1
    if len(columns) < 2 or (not layout and clock is not None and (named or picks_component)):
        layout = "columns"
    elif not layout:
        layout = layout_of(table.whole[:, columns], table.missing, count, named, picks_component)
    if table.missing and layout == "columns":
        raise _unequal_row(lines, table.places[-1], table.width, table.missing, _CUT_OFF)
    if clock is not None:
        require_acceleration(titles[clock])
        per_line = len(columns) if layout == "rows" else 1
        step = _time_step(table.cells[:, clock], titles[clock], table.places, dt and dt * per_line)
        dt = step if per_line == 1 else step and float(f"{step / per_line:.10g}")

    if layout == "rows":
        series, notes = [("", _along_lines(table.cells[:, columns], count))], header
    else:
        series = [(titles[column], table.cells[:, column]) for column in columns]
    if count and series and (found := len(series[0][1])) < count:
        raise RecordError(f"it is cut off: it ends after {found:,} of {count:,.0f} samples")
    return _accelerations(series, dt, notes)


def _along_lines(cells: Floats, count: float | None) -> Floats:
    """Without the zeros that fill up the last line."""
    values = cells[~np.isnan(cells)]
    return values[: int(count)] if count and not values[int(count) :].any() else values


def _accelerations(
    series: list[tuple[str, Floats]], dt: float | None, notes: list[str]
) -> list[Channel]:
    """Those of the titled series that hold no other quantity."""
    wanted = [(title, values) for title, values in series if not other_quantity(title)]
    if not wanted:
        require_acceleration(series[0][0] if series else "")
        raise RecordError("it has times but no column of accelerations")
    if not any(re.search("acc", title, re.I) for title, _ in wanted):
        require_acceleration_header(notes)
    return [Channel(values, dt, column_unit(title, notes), title) for title, values in wanted]


def _require_only_rows(lines: list[str], start: int, dialect: Dialect, rows: Rows) -> None:
    """Refuse text among the samples, and damaged rows next to them."""
    first, last = min(rows), max(rows)
    width = mode(map(len, rows.values()))
    if last == len(lines) - 1:
        require_whole_ending(lines[first:])
    for index in range(max(first - 1, start), len(lines)):
        line = lines[index]
        if index in rows or is_blank(line) or COMMENT.match(line):
            continue
        if first < index < last or _is_damaged_row(line, dialect, width):
            ending = "; mend it, or put # before it if it is no sample"
            if index == len(lines) - 1:
                ending = _CUT_OFF
            elif _COMPONENT.search(line):
                ending = "; if another series starts here, give each a file of its own"
            raise RecordError(f"line {index + 1}: {excerpt(line)} is not a row of numbers{ending}")


def _table(lines: list[str], dialect: Dialect, rows: Rows) -> _Table:
    places = list(rows)
    width = mode(len(rows[place]) for place in places[:-1] or places)
    for index, row in rows.items():
        if len(row) > width or (len(row) < width and index != places[-1]):
            ending = "; put # before it if it is no sample"
            raise _unequal_row(lines, index, width, width - len(row), ending)
    if dialect.decimal == "," and _may_be_thousands([lines[index] for index in places]):
        raise RecordError(
            "its commas may mark decimals or thousands; save it with decimal points and no grouping"
        )
    *whole, last = rows.values()
    return _Table(np.array([*whole, last + [np.nan] * (width - len(last))]), places)


def _unequal_row(lines: list[str], index: int, width: int, missing: int, end: str) -> RecordError:
    return RecordError(
        f"line {index + 1}: {excerpt(lines[index])} has {width - missing} value(s) where other "
        f"rows have {width}{end}"
    )


def _is_damaged_row(line: str, dialect: Dialect, width: int) -> bool:
    """Whether a line next to the table is a spoilt part of it, rather than a title or a footer."""
    if re.search(rf"[=:]|\b(?:{STEP}|{RATE}|{COUNT})\b", line, re.I):
        return False
    cells = dialect.cells(line)
    if len(cells) == width > 1 and any(dialect.row(cell) for cell in cells):
        return True
    if dialect.delimiter and set(dialect.numeric) & set(dialect.places_of_numbers(line)):
        return len(cells) > width
    if width == 1 and re.fullmatch(r"\s*\S+\s+[+-]?\d*[.,]\d+(e[+-]?\d+)?\s*", line, re.I):
        return True
    letters = len(re.findall(r"[^\W\d_]", line))
    return bool(_LOST_SAMPLE.match(line)) and (letters < 4 or "#" in line)


def _may_be_thousands(lines: list[str]) -> bool:
    found = re.findall(r"\d*,\d*", "\n".join(lines))
    return bool(found) and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) for text in found)


def _require_plain_column(lines: list[str], places: list[int], values: Floats) -> None:
    """With no times to check it by, refuse a column that may have lost or gained a sample."""
    blanks = np.cumsum([is_blank(line) for line in lines])[places]
    gaps = np.diff(blanks)
    if gaps.min() < gaps.max():
        raise RecordError(
            f"line {places[gaps.argmax()] + 2} is empty, and may be a missing sample; "
            "fill it in or delete it"
        )
    first, peak = values[0], np.abs(values[1:]).max()
    if first == len(values) - 1 > peak or (first == int(first) > 10 and first > 2 * peak > 0):
        raise RecordError(
            f"line {places[0] + 1}: {first:g} looks like a count or a title, not a sample; "
            "put # before it"
        )
    if len(values) > 20 and (np.diff(values) > 0).all():
        raise RecordError("its one column only rises, as times do: the accelerations are missing")


def _counts_rows(column: Floats) -> bool:
    return len(column) > 2 and bool((np.diff(column) == 1).all())


def _unpaired(table: _Table) -> _Table:
    """Where a line has several pairs of a time and a value, each pair as a row."""
    if table.width < 4 or table.width % 2 or table.missing % 2:
        return table
    pairs = table.cells.reshape(-1, 2)[: (table.cells.size - table.missing) // 2]
    places = np.repeat(table.places, table.width // 2)[: len(pairs)].tolist()
    return _Table(pairs, places) if (np.diff(pairs[:, 0]) > 0).all() else table


def _times_and_values(table: Floats) -> tuple[int | None, list[int]]:
    """The column of times, if there is one, and the others but for row numbers."""
    lines, width = table.shape
    if width == 1 or lines == 1:
        return None, list(range(width))
    steps = np.diff(table, axis=0)
    rising = np.flatnonzero((steps > 0).mean(axis=0) > 0.9).tolist()
    if width > 2 and lines < _FEW_LINES:
        rising = [c for c in rising if np.ptp(steps[:, c]) < steps[:, c].mean() * TIME_ROUNDING]
    clock = min(rising, key=lambda column: _counts_rows(table[:, column]), default=None)
    return clock, [c for c in range(width) if c != clock and not _counts_rows(table[:, c])]


def _time_step(times: Floats, title: str, places: list[int], stated: float | None) -> float | None:
    step = (times[-1] - times[0]) / (len(times) - 1)
    if np.abs(times - np.linspace(times[0], times[-1], len(times))).max() > TIME_ROUNDING * step:
        usual = np.median(np.diff(times))
        row = int(np.abs(np.diff(times) - usual).argmax()) + 1
        raise RecordError(
            f"line {places[row] + 1}: the time goes from {times[row - 1]:g} to {times[row]:g}, "
            f"where its usual step is {usual:g}; a record needs even steps"
        )
    step *= seconds(title)
    # No record is sampled once a second: these are row numbers, or times in an unnamed unit.
    if step >= 1:
        return stated
    if stated and abs(stated / step - 1) > 0.01:
        raise RecordError(f"its header gives a step of {stated:g} s, but its times {step:g} s")
    return float(f"{step:.10g}")
