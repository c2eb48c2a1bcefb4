"""The formats of the strong-motion databases. Each reader returns None for a file of another."""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from alphacut.common.fortran import NUMBER, number
from alphacut.seismic.fields import Channel, header_number, line_values, read_block, read_samples
from alphacut.seismic.record import RecordError
from alphacut.seismic.units import require_acceleration, require_acceleration_header, stated_unit

# No header is longer, and looking further would only cost time.
HEADER_LINES = 120
CUT_IN_HEADER = "it is cut off in a header"


_PEER_SIZES = (
    re.compile(rf"NPTS[\s=:]*(\d+)[\s,;]*DT[\s=:]*((?>{NUMBER}))(?!,\d| *ms)", re.I),
    re.compile(rf"^\s*(\d+)[\s,]+({NUMBER})[\s,]+NPTS[\s,]*DT", re.I),
)


def peer(lines: list[str]) -> list[Channel] | None:
    """PEER AT2: free text, then `NPTS= 2000, DT= .02` or `2000 .02 NPTS, DT`."""
    sizes = {
        index: found
        for index, line in enumerate(lines[:HEADER_LINES])
        for pattern in _PEER_SIZES
        if (found := pattern.search(line))
    }
    if not sizes:
        return None
    start = 1 + (3 if 3 in sizes else min(sizes))
    count, dt = sizes[start - 1].groups()
    if _has_time_column(lines[start : start + 20]) or _has_line_for_each(lines[start:], int(count)):
        return None
    header = lines[:start]
    if start == 4 and re.match(r"\s*acceleration time \w+ in units", header[2], re.I):
        header = header[2:3]  # the line for this purpose, which a title cannot contradict
    require_acceleration_header(header)
    unit = stated_unit(*header)
    return [Channel(read_samples(lines, start, int(count)), number(dt), unit)]


def _has_time_column(lines: list[str]) -> bool:
    rows = [row for line in lines if (row := line_values(re.sub("[,;]", " ", line)))]
    pairs = len(rows) > 4 and all(len(row) == 2 for row in rows)
    return pairs and all(before[0] < after[0] for before, after in pairwise(rows))


def _has_line_for_each(lines: list[str], samples: int) -> bool:
    """Then several values a line are components."""
    if len(lines) < samples:
        return False
    rows = [row for line in lines if (row := line_values(re.sub("[,;]", " ", line)))]
    return len(rows) == samples and all(len(row) > 1 for row in rows)


def smc(lines: list[str]) -> list[Channel] | None:
    """USGS SMC: 11 lines of text, 48 integers, 50 reals, comments, and samples in cm/s²."""
    kinds = "UNKNOWN|(?:UN)?CORRECTED ACC|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER"
    if not re.match(rf" *\d +(?:{kinds})", lines[0], re.I):
        return None
    require_acceleration(lines[0])
    integers, index = read_block(lines, 11, 48, width=10, of="integers of the header")
    reals, index = read_block(lines, index, 50, width=15, of="reals of the header")
    start = index + max(int(integers[15]), 0)
    while start < len(lines) and line_values(lines[start]) is None:
        start += 1
    unit: str | None = "cm/s2"
    if "UNKNOWN" in lines[0].upper():
        # Converters leave the type open, and copy the source's header into the comments.
        text = lines[1:11] + lines[index:start]
        require_acceleration_header(text)
        unit = unit if "acc" in " ".join(text).lower() else None
    is_even = 0 < reals[1] < 1e30
    # Film traces often end in a stray line, with times far from the last.
    values = read_samples(lines, start, integers[16], stray_lines=0 if is_even else 1)
    component = re.search(r"component *= *(\S+)", lines[5], re.I)
    name = component[1] if component else ""
    if is_even:
        return [Channel(values, 1 / reals[1], unit, name)]
    # Without a sampling rate, a digitised film trace is pairs of time and acceleration.
    times = values[::2]
    if len(values) % 2 == 0 and len(times) > 1 and (np.diff(times) >= 0).all():
        return [Channel(values[1::2], None, unit, name, times)]
    return [Channel(values, None, unit, name)]


def geonet(lines: list[str]) -> list[Channel] | None:
    """GeoNet V2A, for each component: 16 lines of text, 40 integers, 60 reals, three series."""
    if not re.match(r"\s*(un)?corrected accelerogram", lines[0], re.I) or not any(
        re.match(r"\s*(site|number of points)\b", line, re.I) for line in lines[1:2] + lines[9:10]
    ):
        return None
    if lines[0].strip().lower().startswith("un"):
        raise RecordError("it is an uncorrected GeoNet V1A file; use the V2A file of the record")
    channels, index = [], 0
    while any(line.strip() for line in lines[index:]):
        text = "\n".join(lines[index : index + 16])
        integers, index = read_block(lines, index + 16, 40, width=8, of="integers of a header")
        reals, index = read_block(lines, index, 60, width=8, of="reals of a header")
        values, index = read_block(lines, index, integers[33], width=8)
        for count, quantity in zip(integers[34:36], ("velocities", "displacements"), strict=True):
            _, index = read_block(lines, index, count, width=8, of=quantity)
        component = re.search(r"^\s*component +(\S+)", text, re.I | re.M)
        dt = reals[25] or header_number(text, "data at", "time step")
        channels.append(Channel(values, dt, "mm/s2", component[1] if component else ""))
        while index < len(lines) and not lines[index].strip():
            index += 1
    return channels


_COSMOS_BLOCK = re.compile(r"\s*(\d+) +(\D.*)format *= *\(\d*[a-z](\d+)", re.I)


def cosmos(lines: list[str]) -> list[Channel] | None:
    """COSMOS, for each series: text, then integers, reals and samples, each under a heading."""
    if not re.search(r"\(format v[\d.]+ with +\d+ text lines\)", lines[0], re.I):
        return None
    channels, name, quantity, in_header, index = [], "", "", False, 0
    reals: list[float] = []
    while index < len(lines):
        line = lines[index]
        index += 1
        if not (block := _COSMOS_BLOCK.match(line)):
            if not in_header and line_values(line):
                raise RecordError(f"line {index}: more numbers follow than their heading gives")
            in_header |= bool(re.search(r"\(format v", line, re.I))
            if found := re.match(r"sta chan *(\d+) *: *(\S+(?: +deg)?)", line, re.I):
                name = " ".join(f"CHAN {found[1]}: {found[2]}".upper().split())
            continue
        heading = block[2].lower()
        of = "values of a header" if "header" in heading else "samples"
        values, index = read_block(lines, index, int(block[1]), width=int(block[3]), of=of)
        if "real-header" in heading:
            reals = values
        elif "header" not in heading:
            quantity, in_header = heading, False
            if "counts" in heading:
                raise RecordError("it is a COSMOS V0 file of raw counts; use the record's V2 file")
            if heading.startswith("acc"):
                unit = stated_unit(re.sub(r"\( *\d+\)", "", heading))
                channels.append(Channel(values, _cosmos_step(reals, heading, values), unit, name))
    if not channels:
        require_acceleration(lines[0])
        require_acceleration(quantity)
    if in_header or not channels:
        raise RecordError(CUT_IN_HEADER)
    return channels


def _cosmos_step(reals: list[float], heading: str, values: list[float]) -> float:
    """Real 62 is the series' step in ms, and real 34 the recorder's in s. Either may be unset."""
    steps = [step for step in (*(ms / 1000 for ms in reals[61:62]), *reals[33:34]) if step > 0]
    if not steps:
        raise RecordError("its header gives no even time step; use the record's V2 file")
    length = re.search(r"approx *(\d+)", heading)
    return min(steps, key=lambda step: abs(step * len(values) - int(length[1])) if length else 0)


_CSMIP_BLOCK = re.compile(
    rf"\s*(\d+) +points of (accel|veloc|displ)\w* data equally spaced at +({NUMBER})(.*)", re.I
)


def csmip(lines: list[str]) -> list[Channel] | None:
    """CSMIP V2, for each channel: a header, then three series that each announce themselves."""
    first = lines[0].strip().lower()
    if first.startswith("uncorrected accelerogram data"):
        raise RecordError("it is an uncorrected CSMIP V1 file; use the V2 file of the record")
    if first.startswith("response and fourier"):
        raise RecordError("it is a CSMIP V3 file of spectra; use the V2 file of the record")
    if not any(_CSMIP_BLOCK.match(line) for line in lines[:HEADER_LINES]):
        if first.startswith("corrected accelerogram") and "chan" in first:
            raise RecordError(CUT_IN_HEADER)
        return None
    channels, name, in_header, quantity, index = [], "", False, "", 0
    while index < len(lines):
        line = lines[index]
        index += 1
        if block := _CSMIP_BLOCK.match(line):
            layout = re.search(r"\(\d+[fe](\d+)\.\d+\)", block[4], re.I)
            quantity = block[2].lower()
            of = {"accel": "samples", "veloc": "velocities", "displ": "displacements"}[quantity]
            width = int(layout[1]) if layout else 10
            values, index = read_block(lines, index, int(block[1]), width=width, of=of)
            if quantity == "accel":
                # The format prescribes cm/s², and its oldest files do not repeat that.
                unit = stated_unit(block[4]) or "cm/s2"
                channels.append(Channel(values, number(block[3]), unit, name))
            name, in_header = "", False
        elif line.strip(" \x1a") and not line.startswith("/&"):
            if not in_header and line_values(line) and quantity:
                raise RecordError(f"line {index}: more numbers follow than their heading gives")
            in_header = True
            if not name and (found := re.search(r"chan +(\d+) *: *(\S+(?: +deg)?)", line, re.I)):
                name = " ".join(f"CHAN {found[1]}: {found[2]}".upper().split())
    if in_header:
        raise RecordError(CUT_IN_HEADER)
    if not channels:
        require_acceleration(quantity)
    return channels


def knet(lines: list[str]) -> list[Channel] | None:
    """K-NET and KiK-net: 17 lines of labelled values, then counts that keep the sensor's offset."""
    if not re.match(r"\s*origin time", lines[0], re.I) or not any(
        line.lower().startswith(("station code", "scale factor")) for line in lines[:17]
    ):
        return None
    text = "\n".join(lines[:17])
    rate = header_number(text, r"sampling freq\(hz\)", "sampling frequency")
    duration = header_number(text, r"duration time\(s\)", "duration")
    scale = re.search(r"scale factor.*?\((.*?)\)", text, re.I)
    factor = header_number(text, "scale factor", "scale factor")
    factor /= header_number(text, r"scale factor.*\) */", "scale factor")
    unit = stated_unit(f"unit: {scale[1]}") if scale else None
    counts, end = read_block(lines, 17, round(duration * rate))
    # The duration is in whole seconds, and the counts may run on past it.
    every = sum(len(line.split()) for line in lines[17:])
    if every > len(counts):
        counts, end = read_block(lines, 17, every)
    if end == len(lines) and len(lines[17].rstrip()) % 9 == 8 and len(lines[-1]) % 9 not in (0, 8):
        raise RecordError("it is cut off in its last number")
    direction = re.search(r"^dir\. +(\S+)", text, re.I | re.M)
    values = (np.array(counts) - np.mean(counts)) * factor
    return [Channel(values, 1 / rate, unit, direction[1] if direction else "")]


def esm(lines: list[str]) -> list[Channel] | None:
    """ESM and ITACA: `KEY: value` lines, then one sample a line."""
    header = _header(lines)
    text = "\n".join(header)
    entries = dict(re.findall(r"^ *([A-Z_]+) *:[ \t]*(.*)", text, re.M))
    if "NDATA" not in entries and "EVENT_NAME" not in entries:
        return None
    if len(header) == len(lines):
        raise RecordError(CUT_IN_HEADER)
    require_acceleration(entries.get("DATA_TYPE", ""))
    unit = stated_unit(f"unit: {entries.get('UNITS', '')}")
    values = read_samples(lines, len(header), header_number(text, "^ *NDATA", "NDATA"))
    dt = number(entries.get("SAMPLING_INTERVAL_S", "").strip())
    return [Channel(values, dt, unit, entries.get("STREAM", "").strip())]


def itaca(lines: list[str]) -> list[Channel] | None:
    """The older ITACA layout: labelled lines, one that names the series, then five a line."""
    header = _header(lines)
    text = "\n".join(header)
    if not re.search(r"^ *time increment \(s\) *:", text, re.I | re.M):
        return None
    require_acceleration_header(header)
    unit = stated_unit(*(line for line in header if ":" not in line))
    dt = header_number(text, r"time increment \(s\)", "time increment")
    values = read_samples(lines, len(header), header_number(text, "number of data", "count"))
    orientation = re.search(r"^ *orientation *: *(\S+)", text, re.I | re.M)
    return [Channel(values, dt, unit, orientation[1] if orientation else "")]


def _header(lines: list[str]) -> list[str]:
    """The lines before the first that holds only numbers."""
    top = lines[:HEADER_LINES]
    return top[: next((index for index, line in enumerate(top) if line_values(line)), len(top))]


# PEER comes last: the comments of other formats may quote its header.
READERS: tuple[Callable[[list[str]], list[Channel] | None], ...] = (
    smc,
    cosmos,
    geonet,
    csmip,
    knet,
    esm,
    itaca,
    peer,
)
