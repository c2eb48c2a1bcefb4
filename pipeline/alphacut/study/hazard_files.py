"""Hazard curves, as plain tables and as OpenQuake and the USGS export them."""

import json
import re
from collections.abc import Iterator, Sequence
from math import log1p
from pathlib import Path
from typing import Any

from alphacut.common.errors import AlphacutError, Refusal
from alphacut.common.text import read_text
from alphacut.common.units import without_unit
from alphacut.seismic.units import IN_G, canonical
from alphacut.study.lab_table import MAX_BYTES, Row, Table, in_file, number_in, read_whole_table
from alphacut.uncertainty.hazard import HazardCurve

_RETURN_PERIOD = re.compile(r"return[ _]?period|^(t_?r|rp)$")
_RATE = re.compile(r"annual.*(rate|freq)|(rate|freq).*(annual|year)|^(rate|lambda|λ|m?afe|maf)\b")
_ANNUAL_PROBABILITY = re.compile(r"annual.*prob|^(apoe|aep)$")
_MEASURE = re.compile(
    r"\bSA\( ?(?P<plain>[\d.]+) ?s?\)|\bSA(?P<coded>\d+P\d+)\b|(?P<long>[\d.]+) second spectral"
    r"|saPeriod=\"(?P<xml>[\d.]+)|\b(?P<pga>PGA|peak ground acceleration)\b",
    re.IGNORECASE,
)
_OTHER_MEASURE = re.compile(r"\b(PGV|PGD|MMI|peak ground velocity)\b", re.IGNORECASE)
_YEARS = re.compile(r"investigation_?time\W{1,3}([\d.]+(?:e[-+]?\d+)?)", re.IGNORECASE)
_GROUND_MOTION = re.compile(r"^\W*ground motion\b.*\d.*\d", re.IGNORECASE | re.MULTILINE)


def read_hazard_curves(folder: Path, file: str, site: int | None) -> tuple[HazardCurve, ...]:
    """One for each period that the file has."""
    path = folder / file
    try:
        text = "" if path.suffix.lower() == ".xlsx" else read_text(path, max_bytes=MAX_BYTES)
    except AlphacutError as error:
        raise Refusal(str(error), "file") from None
    table = None
    if not text.lstrip().startswith(("{", "<")) and not _GROUND_MOTION.search(text):
        try:
            table = read_whole_table(path, file)
        except Refusal as refusal:
            raise Refusal(refusal.cause, "file") from None
    try:
        with in_file(file):
            if table:
                return (_of_table(table, text, site),)
            if text.lstrip().startswith("<"):
                return (_of_nrml(text, site),)
            _pick([0], site)
            return _distinct(list(_of_json(text) if text.lstrip()[0] == "{" else _of_rows(text)))
    except Refusal as refusal:
        raise Refusal(refusal.cause, *(refusal.path or ["file"])) from None


def _period_in(text: str) -> float | None:
    if (found := _MEASURE.search(text)) is None:
        return None
    written = next(own for own in found.groups() if own)
    return 0.0 if found["pga"] else number_in(written.upper().replace("P", "."))


def _pick[T](sites: Sequence[T], site: int | None) -> T:
    if (site is None and len(sites) > 1) or (site or 1) > len(sites):
        count = f"{len(sites)} sites" if len(sites) != 1 else "one site"
        raise Refusal(f"it has {count}; choose with 'site', counting from 1", "site")
    return sites[(site or 1) - 1]


def _of_table(table: Table, text: str, site: int | None) -> HazardCurve:
    titles = table.header.cells
    levels = {k: number_in(title.lower().removeprefix("poe-")) for k, title in enumerate(titles)}
    levels = {column: level for column, level in levels.items() if level is not None}
    if len(levels) < 2:
        _pick([0], site)
        return _of_columns(table)
    # A row for each site, under a header of intensities.
    row, heading = _pick(table.rows, site), "\n".join(text.splitlines()[: table.header.line])
    values = [_number(row, column) for column in levels]
    if titles[-1].lower().startswith("poe-"):
        values = _from_probabilities(values, _years(heading), f"line {row.line}")
    in_g = None if _OTHER_MEASURE.search(heading) else 1.0
    places = [f"line {row.line}, column {column + 1}" for column in levels]
    return _curve([own or 0 for own in levels.values()], values, places, _measure(heading), in_g)


def _measure(heading: str) -> float | None:
    """OpenQuake's heading may name files too, so only its `imt` counts."""
    named = re.search(r"imt\W{1,3}([^'\"]+)", heading)
    return _period_in(named[1] if named else heading)


def _number(row: Row, column: int) -> float:
    if (value := number_in(row.at(column))) is None:
        raise Refusal(f"line {row.line}: '{row.at(column)[:60]}' is not a plain number")
    return value


def _years(heading: str) -> float:
    if (found := _YEARS.search(heading)) is None or not (years := number_in(found[1])):
        raise Refusal(
            "line 1: probabilities need the investigation time that OpenQuake writes there"
        )
    return years


def _from_probabilities(values: Sequence[float], years: float, place: str) -> list[float]:
    """Of a Poisson process. A probability of 1 says nothing of its rate."""
    for value in (value for value in values if not 0 <= value <= 1):
        raise Refusal(f"{place}: a probability lies between 0 and 1, and cannot be {value:g}")
    return [-log1p(-value) / years if value < 1 - 1e-6 else float("inf") for value in values]


def _of_columns(table: Table) -> HazardCurve:
    titles = [title.casefold().replace("_", " ") for title in table.header.cells]
    kinds = _RATE, _RETURN_PERIOD, _ANNUAL_PROBABILITY
    found = [(own, [k for k, title in enumerate(titles) if own.search(title)]) for own in kinds]
    kind, columns = next((pair for pair in found if pair[1]), (None, [1]))
    known = {column for _, own in found for column in own}
    if (
        (kind is None and any(titles))
        or len(columns) > 1
        or len(titles) - len(known) < 1 + (not kind)
    ):
        raise Refusal(
            "header: expected a column of intensities, and one named annual_rate or return_period"
        )
    first = next(k for k in range(len(titles)) if k not in known)
    intensities, values = table.numbers(first), table.numbers(columns[0])
    places = [f"line {row.line}" for row in table.rows]
    if kind is _RETURN_PERIOD:
        for place, _ in (pair for pair in zip(places, values, strict=True) if pair[1] <= 0):
            raise Refusal(f"{place}: a return period must be above 0")
        values = [1 / value for value in values]
    elif kind is _ANNUAL_PROBABILITY:
        values = _from_probabilities(values, 1, "header")
    title = table.header.cells[first]
    unit = canonical(title.removeprefix(without_unit(title))).strip(" ,/()[]").removeprefix("in ")
    return _curve(intensities, values, places, _period_in(title.replace("_", " ")), IN_G.get(unit))


def _of_nrml(text: str, site: int | None) -> HazardCurve:
    """OpenQuake's XML."""
    heading, levels = re.search(r"<hazardCurves[^>]*>", text), re.search(r"<IMLs>([^<]*)", text)
    if not (heading and levels and (sites := re.findall(r"<poEs>([^<]*)", text))):
        raise Refusal("line 1: this XML has no hazard curves as OpenQuake writes them")
    rows = [
        Row(1 + text.count("\n", 0, text.find(own)), own.split())
        for own in (levels[1], _pick(sites, site))
    ]
    intensities, values = ([_number(row, k) for k in range(len(rows[0].cells))] for row in rows)
    place = f"line {rows[1].line}"
    rates = _from_probabilities(values, _years(heading[0]), place)
    period = _period_in(" ".join(re.findall(r'(?:IMT|saPeriod)="[^"]*"', heading[0])))
    return _curve(intensities, rates, [place] * len(rates), period, None if period is None else 1.0)


def _of_json(text: str) -> Iterator[HazardCurve]:
    """As the USGS's Unified Hazard Tool and its Earthquake Hazard Toolbox answer."""
    try:
        response: Any = json.loads(text)["response"]
        for entry in (
            response
            if isinstance(response, list)
            else response.get("hazardCurves") or response["hazards"]
        ):
            about = entry.get("metadata", entry)
            measure = about["imt"]["value"] if isinstance(about["imt"], dict) else about["imt"]
            total = next(own for own in entry["data"] if own.get("component", "Total") == "Total")
            if (period := _period_in(measure)) is None:
                continue
            values = total.get("values") or {
                "xs": about.get("xvalues") or about["xvals"],
                "ys": total.get("yvalues") or total["yvals"],
            }
            pairs = [(float(x), float(y)) for x, y in zip(values["xs"], values["ys"], strict=True)]
            places = [f"{measure} at {x:g} g" for x, _ in pairs]
            yield _curve([x for x, _ in pairs], [y for _, y in pairs], places, period, 1.0)
    except json.JSONDecodeError as error:
        raise Refusal(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except (AttributeError, KeyError, StopIteration, TypeError, ValueError, RecursionError):
        raise Refusal("line 1: this JSON has no hazard curves as the USGS writes them") from None


def _of_rows(text: str) -> Iterator[HazardCurve]:
    """The USGS's export of a plot: under a title, a row of ground motions and then one of rates."""
    heading, levels = "", None
    for line, written in enumerate(text.splitlines(), start=1):
        row = Row(line, [cell.strip('" ') for cell in re.split("[,;\t]", written.rstrip(",;\t "))])
        if _GROUND_MOTION.match(written):
            levels = [_number(row, column) for column in range(1, len(row.cells))]
        elif levels and len(row.cells) > 2 and number_in(row.at(1)) is not None:
            rates = [_number(row, column + 1) for column in range(len(levels))]
            about = f"{row.at(0)} {heading}"
            if not _OTHER_MEASURE.search(about) or _period_in(row.at(0)) is not None:
                yield _curve(levels, rates, [f"line {line}"] * len(rates), _period_in(about), 1.0)
        elif any(row.cells):
            heading, levels = (written if levels else f"{heading} {written}"), None


def _distinct(curves: Sequence[HazardCurve]) -> tuple[HazardCurve, ...]:
    periods = [curve.period for curve in curves]
    if not curves:
        raise Refusal("line 1: there is no curve of PGA or of a spectral acceleration")
    if len(set(periods)) < len(periods) or (None in periods and len(periods) > 1):
        raise Refusal("line 1: it has several curves of one period; keep only the total one")
    return tuple(curves)


def _curve(
    intensities: Sequence[float],
    rates: Sequence[float],
    places: Sequence[str],
    period: float | None,
    in_g: float | None,
) -> HazardCurve:
    """Rates of 0 at the top, and endless ones at the foot, are only what the digits cannot show."""
    points = sorted(zip(intensities, rates, places, strict=True), key=lambda point: point[0])
    for index, (intensity, rate, place) in enumerate(points):
        if intensity < 0 or rate < 0:
            raise Refusal(f"{place}: an intensity and its rate cannot be negative")
        if index and intensity == points[index - 1][0]:
            raise Refusal(f"{place}: the intensity {intensity:g} is listed twice")
        if index and rate > points[index - 1][1]:
            cause = f"the rate must fall as the intensity rises, but rises at {intensity:g}"
            raise Refusal(f"{place}: {cause}; return periods need the header return_period")
    kept = [(x, y) for x, y, _ in points if x > 0 and 0 < y < float("inf")]
    if len(kept) < 2 or kept[0][1] == kept[-1][1]:
        raise Refusal(f"{[*places, 'line 1'][0]}: a hazard curve needs two different rates above 0")
    return HazardCurve(tuple(x for x, _ in kept), tuple(y for _, y in kept), period, in_g)
