"""Reading and writing record files."""

import re
import warnings
from math import isclose
from os import PathLike
from pathlib import Path
from typing import get_args

import numpy as np

from alphacut.common.errors import AlphacutError
from alphacut.common.text import read_text
from alphacut.seismic.columns import read_columns
from alphacut.seismic.fields import Channel
from alphacut.seismic.formats import READERS
from alphacut.seismic.layouts import Layout
from alphacut.seismic.record import Record, RecordError, positive
from alphacut.seismic.units import IN_G, given_unit

MAX_BYTES = 100_000_000
MAX_LINE = 20_000
MAX_SAMPLES = 50_000_000

_SUFFIXES = {".vt2": "velocity", ".vel": "velocity", ".dt2": "displacement", ".dis": "displacement"}


def read_record(
    path: str | PathLike[str],
    *,
    unit: str | None = None,
    dt: float | None = None,
    component: int | str | None = None,
    layout: Layout | None = None,
) -> Record:
    """Read an accelerogram, in g, telling its format from its content.

    The formats are PEER AT2, USGS SMC, COSMOS, CSMIP V2, GeoNet V2A, K-NET, ESM, ITACA, and plain
    text. `unit` (such as "g" or "cm/s2") and `dt` (seconds) supply what the file leaves out, and
    must agree with what it gives. `component` picks one of several, by name or by position from 1;
    the default is the first. Where plain text has several values a line, `layout` can say that one
    series runs along the "rows", or that its "columns" are components. A file that cannot be read
    for sure raises `AlphacutError`.
    """
    if layout not in (None, *get_args(Layout)):
        raise RecordError(f"layout must be 'rows' or 'columns', not {layout!r}")
    path = Path(path)
    try:
        text = read_text(path, max_bytes=MAX_BYTES)
    except AlphacutError as error:
        raise RecordError(str(error)) from None
    try:
        channels = _channels(text, component, layout)
        channel = _choose(channels, component)
        if channel.unit is None and (quantity := _SUFFIXES.get(path.suffix.lower())):
            raise RecordError(f"a {path.suffix} file holds {quantity}, not acceleration")
        name = f"{path.name}, {channel.name}" if len(channels) > 1 and channel.name else path.name
        record = _complete(channel, name, unit, dt)
    except RecordError as error:
        raise RecordError(f"{path}: {error}") from None
    if component is None and len(channels) > 1 and re.search(r"\b(up|down)\b", channel.name, re.I):
        message = f"{path}: the first component is vertical; pick another with component="
        warnings.warn(message, stacklevel=2)
    return record


def _channels(text: str, component: int | str | None, layout: Layout | None) -> list[Channel]:
    if not text.strip():
        raise RecordError("the file is empty")
    lines = text.split("\n")
    for index, line in enumerate(lines, 1):
        if len(line) > MAX_LINE:
            raise RecordError(
                f"line {index} is longer than the limit of {MAX_LINE:,} characters; "
                "save the record with one sample a line"
            )
    top = next(index for index, line in enumerate(lines) if line.strip())
    for reader in READERS:
        try:
            channels = reader(lines[top:])
        except RecordError as error:
            # The readers count lines from the first that is not empty.
            shifted = re.sub(r"(?<=^line )\d+", lambda n: str(int(n[0]) + top), str(error))
            raise RecordError(shifted) from None
        if channels:
            return channels
    channels = read_columns(lines, layout, picks_component=component is not None)
    if len(channels) > 1 and component is None:
        # Unlike a database's, these columns have no order to rely on, and one may be velocity.
        other = "" if channels[0].name else ", or layout='rows' if they are one"
        raise RecordError(f"it has several series; give component= ({_menu(channels)}){other}")
    return channels


def _choose(channels: list[Channel], component: int | str | None) -> Channel:
    if component is None:
        return channels[0]
    matches: list[Channel] = []
    if isinstance(component, str):
        words = re.escape(" ".join(component.split()))
        # In CHAN 1: 90 DEG, the words 90, 90 deg and chan 1 all name the component, but 1 does not.
        for pattern in (rf"^{words}$", rf"(?<!\w)(?<!chan ){words}(?!\w)"):
            matches = matches or [c for c in channels if re.search(pattern, c.name, re.I)]
    elif not isinstance(component, bool):
        matches = [channel for place, channel in enumerate(channels, 1) if place == component]
    if len(matches) != 1:
        cause = "fits several" if matches else "is none"
        raise RecordError(f"component={component!r} {cause} of its components ({_menu(channels)})")
    return matches[0]


def _menu(channels: list[Channel]) -> str:
    return ", ".join(
        f"{place} or {channel.name!r}" if channel.name else str(place)
        for place, channel in enumerate(channels, 1)
    )


def _complete(channel: Channel, name: str, unit: str | None, dt: float | None) -> Record:
    """The record, from what the file gives and what the caller adds."""
    unit = None if unit is None else given_unit(unit)
    dt = None if dt is None else positive(dt, "dt")
    if unit and channel.unit and IN_G[unit] != IN_G[channel.unit]:
        raise RecordError(f"the file gives its unit as {channel.unit}, not unit={unit!r}")
    if dt and channel.dt and not isclose(dt, channel.dt, rel_tol=1e-3):
        raise RecordError(f"the file gives a step of {channel.dt:g} s, not dt={dt:g}")
    unit, dt = channel.unit or unit, channel.dt or dt
    if unit is None or dt is None:
        step = "time step" if channel.times is None else "even time step"
        asks = [("unit", f"unit= (one of {', '.join(IN_G)})")] if unit is None else []
        asks += [(step, "dt= (in seconds)")] if dt is None else []
        missing, arguments = zip(*asks, strict=True)
        raise RecordError(f"it gives no {' and no '.join(missing)}: pass {' and '.join(arguments)}")
    values = np.asarray(channel.values, dtype=float)
    if channel.times is not None:
        times = np.asarray(channel.times, dtype=float)
        if (times[-1] - times[0]) / dt > MAX_SAMPLES:
            raise RecordError(f"dt={dt:g} gives more than the limit of {MAX_SAMPLES:,} samples")
        values = np.interp(np.arange(times[0], times[-1] + dt * 1e-6, dt), times, values)
    return Record(values * IN_G[unit], dt, name)


def write_record(record: Record, path: str | PathLike[str]) -> None:
    """Write a record in the PEER AT2 layout, to six digits, with its name as the second line."""
    values = [f"{value:13.5E}" for value in record.acceleration + 0.0]
    lines = [
        "GROUND MOTION IN THE PEER AT2 LAYOUT",
        " ".join(record.name.split()) or "unnamed",
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS= {len(values)}, DT= {record.dt!r} SEC",
        *(" ".join(values[start : start + 5]) for start in range(0, len(values), 5)),
    ]
    Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
