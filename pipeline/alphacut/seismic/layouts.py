"""Tells samples that run along the lines from components that stand side by side."""

import re
from itertools import islice
from typing import Literal

import numpy as np

from alphacut.seismic.dialects import Rows
from alphacut.seismic.record import Floats, RecordError

Layout = Literal["rows", "columns"]

_CLEARLY_ROUGHER = 2.0
"""A ratio of mean squared steps. Real records have 5 to 100, and white noise 1."""
_LEAST_LINES = 3


def count_and_step(rows: Rows, lines: list[str]) -> tuple[int | None, float | None, Rows]:
    """What bare numbers above the samples give, as in "1560 0.02", and the samples' own rows."""
    for taken in (2, 1):
        places = list(islice(rows, taken))
        given = [value for place in places for value in rows[place]]
        if len(given) > 2 or len(rows) < taken + 2:
            continue
        count, step = max(given), min(given) if len(given) == 2 else None
        if count != int(count) or count < 2 or (step is not None and not 0 < step < 1):
            continue
        samples = dict(islice(rows.items(), taken, None))
        first = next(iter(samples.values()))
        total = sum(map(len, samples.values()))
        fits = count == len(samples) or 0 <= total - count < len(first)
        stands_out = len(rows[places[-1]]) != len(first) and step is not None
        if len(first) == 1 and not stands_out:
            # In a single column, it may as well be a sample.
            peak = max(abs(value) for (value, *_) in samples.values())
            is_whole = [not re.search("[.,]", lines[index]) for index in rows]
            fits &= count > peak or sum(is_whole) == 1
        if fits or (stands_out and count > len(samples)):
            return int(count), step, samples
    return None, None, rows


def layout_of(
    table: Floats, missing: int, count: float | None, named: bool, picks_component: bool
) -> Layout:
    """For the whole lines of a table of values. A further line lacks `missing` of them, if any."""
    lines = len(table) + bool(missing)
    smoother = _smoother_way(table)
    if count == lines:
        return "columns"
    if count and 0 <= lines * table.shape[1] - missing - count < table.shape[1]:
        return "rows"
    if smoother == "rows" and not (picks_component and named):
        if not picks_component or missing:
            return "rows"
    elif named or smoother == "columns" or (picks_component and not missing):
        return "columns"
    elif missing:
        return "rows"
    raise RecordError(
        f"it has {table.shape[1]} values a line, and none are rising times; pass layout='rows' if "
        "one series runs along the lines, or layout='columns' and component= if each column is one"
    )


def _smoother_way(table: Floats) -> Layout | None:
    """A motion changes little from one sample to the next, also at the end of a line."""
    if len(table) < _LEAST_LINES:
        return None
    down = np.mean(np.diff(table, axis=0) ** 2)
    along = np.mean(np.diff(table, axis=1) ** 2)
    along = max(along, np.mean((table[1:, 0] - table[:-1, -1]) ** 2))
    if down > _CLEARLY_ROUGHER * along:
        return "rows"
    return "columns" if along > _CLEARLY_ROUGHER * down else None
