"""The variables that have `records`."""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase
from glob import has_magic
from math import nan
from os.path import relpath
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, StrictInt, StrictStr, model_validator

from alphacut.common.errors import AlphacutError, Refusal, did_you_mean
from alphacut.common.records import Motion, Suite
from alphacut.methods.core.options import Names, Number, Positive, Word
from alphacut.seismic import Record, read_record, response_spectrum
from alphacut.seismic.layouts import Layout
from alphacut.seismic.units import IN_G, given_unit
from alphacut.study.data import Warn
from alphacut.study.entries import Entry, Text
from alphacut.study.given_distributions import MAX_VALUES, discrete
from alphacut.study.model_files import find_files
from alphacut.study.names import is_field, refuse_wrong_part
from alphacut.study.parameters import probed
from alphacut.study.random_variables import Described, Setting
from alphacut.study.source import within
from alphacut.uncertainty.variables import RandomVariable, Records, Variable

MAX_SAMPLES = 25_000_000
"""Of all records of a variable. Each model process holds them."""
MAX_PERIOD = 100.0


class _Spectral(Entry):
    sa: Annotated[Number, Field(gt=0, le=MAX_PERIOD)]


class RecordsEntry(Described):
    records: Annotated[Names, Field(min_length=1)]
    scale_to: _Spectral | Word[Literal["pga"]] | None = None
    intensity: Text | None = None
    weights: tuple[Number, ...] | dict[Text, Number] | None = None
    dt: Positive | None = None
    component: StrictInt | StrictStr | None = None
    layout: Word[Layout] | None = None

    @model_validator(mode="before")
    @classmethod
    def _check_measure(cls, entry: Any) -> Any:
        measure = entry.get("scale_to")
        if not (measure is None or isinstance(measure, Mapping) or str(measure).lower() == "pga"):
            raise Refusal("expected pga, or Sa at a period in seconds, as in {sa: 0.8}", "scale_to")
        return entry

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if self.scale_to is not None and self.intensity is None:
            cause = "name the variable that this measure is to equal, as in intensity: sa"
            raise Refusal(cause, "scale_to")
        if self.intensity is not None and self.scale_to is None:
            cause = "say what it measures, with scale_to: pga or scale_to: {sa: PERIOD}"
            raise Refusal(cause, "intensity")
        return self


def records_variable(
    name: str, given: RecordsEntry, setting: Setting, others: Mapping[str, Variable]
) -> Records:
    with within("intensity"):
        in_g = _unit_of_intensity(given.intensity, others, setting) if given.intensity else 1.0
    files = _listed(given.records, setting.folder)
    for file in _missed_by_case(given.records, files)[:1]:
        missed = _shown(file, setting.folder)
        setting.warn(f"The records of {name} leave out {missed}, whose letter case differs.")
    paths = [_shown(file, setting.folder) for file in files]
    names = _labels(paths)
    weights = dict(zip(names, _weights(given, names, list(files.values())), strict=True))
    distribution, _ = discrete(sorted(names), [weights[label] for label in sorted(names)])
    used = sorted(own for own in zip(names, paths, files, strict=True) if weights[own[0]])

    period = given.scale_to.sa if isinstance(given.scale_to, _Spectral) else 0.0
    measure = "" if given.scale_to is None else f"Sa({period:.12g} s)" if period else "PGA"
    records, motions, samples = {}, {}, 0
    for label, path, file in used:
        with within("records", files[file]):
            records[path] = record = _read(file, path, given, setting.warn)
        if (samples := samples + record.acceleration.size) > MAX_SAMPLES:
            raise Refusal(f"together they pass the limit of {MAX_SAMPLES:,} samples", "records")
        motions[label] = Motion(
            name=record.name,
            samples=record.acceleration.astype("<f8").tobytes(),
            dt=record.dt,
            unscaled=float(response_spectrum(record, period)) / in_g if measure else nan,
        )
    _check_distinct(name, records, setting.warn, scaled=bool(measure))
    return Records(
        name=name,
        source=given.source,
        given=distribution,
        labels=tuple(motions),
        weights=tuple(distribution.weights.tolist()),
        paths=tuple(records),
        intensity=given.intensity,
        measure=measure,
        period=period,
        unscaled=tuple(motion.unscaled for motion in motions.values()) if measure else (),
        suite=Suite(motions=motions, intensity=given.intensity, measure=measure, in_g=in_g),
    )


def suites_of(variables: Mapping[str, Variable], in_formulas: Collection[str]) -> dict[str, Suite]:
    """For a model. Only it can use records."""
    suites = {name: own.suite for name, own in variables.items() if isinstance(own, Records)}
    for name in (name for name in suites if name in in_formulas):
        with within("variables", name):
            refuse_wrong_part(name, variables)
    return suites


def intensities_of(suites: Mapping[str, Suite]) -> set[str]:
    return {suite.intensity for suite in suites.values() if suite.intensity}


def _unit_of_intensity(name: str, others: Mapping[str, Variable], setting: Setting) -> float:
    """In g. Refuses a variable that cannot be an intensity."""
    if (variable := others.get(name)) is None:
        hint = did_you_mean(name, others) or f"; add it, as in {name}: 0.5"
        raise Refusal(f"'{name}' is no variable{hint}")
    if is_field(variable) or any(isinstance(label, str) for label in variable.labels):
        raise Refusal(f"'{name}' is not one number, so it cannot be an intensity")
    least = _least(variable, setting.lowest_alpha)
    # A continuous distribution never gives its lower end.
    continuous = isinstance(variable, RandomVariable) and not variable.labels
    if least < 0 or (least == 0 and not continuous):
        verb = "is" if variable.kind == "constant" else "can reach"
        remedy = "; make it lognormal, or add truncate: [0, null]" * continuous
        raise Refusal(f"an intensity must be above 0, but '{name}' {verb} {least:g}{remedy}")
    try:
        return IN_G[given_unit(variable.unit or "g")]
    except AlphacutError:
        cause = f"'{name}' has the unit {variable.unit}, but an intensity is an acceleration"
        raise Refusal(f"{cause}, in one of {', '.join(IN_G)}") from None


def _least(variable: Variable, lowest_alpha: float) -> float:
    if variable.labels:
        return min(map(float, variable.labels))
    if isinstance(variable, RandomVariable):
        return float(np.min(variable.distribution(**probed(variable, lowest_alpha)).support[0]))
    number = variable.numbers.get("value")
    if number is None or not (number.bounded or lowest_alpha):
        return variable.resting  # An analysis refuses a cut without ends in its own words.
    return number.cut(0 if number.bounded else lowest_alpha)[0]


def _listed(patterns: Sequence[str], folder: Path) -> dict[Path, int]:
    """The files in the study's order, each with the position of its pattern."""
    files: dict[Path, int] = {}
    for index, pattern in enumerate(patterns):
        try:
            found = find_files([pattern], folder)
        except Refusal as refusal:
            raise Refusal(refusal.cause, "records", index) from None
        # Paths themselves sort in another order on Windows.
        for file in sorted(found, key=Path.as_posix):
            if files.setdefault(file, index) != index:
                cause = f"{_shown(file, folder)} is listed twice; to count it more, give 'weights'"
                raise Refusal(cause, "records", index)
    if len(files) > MAX_VALUES:
        raise Refusal(f"there are {len(files):,}, and the limit is {MAX_VALUES:,}", "records")
    return files


def _missed_by_case(patterns: Sequence[str], files: Mapping[Path, int]) -> list[Path]:
    """On Windows *.AT2 matches a.at2 too, so the same study would have another suite there."""
    places = {(file.parent, PureWindowsPath(patterns[index]).name) for file, index in files.items()}
    return sorted(
        other
        for folder, pattern in places
        if has_magic(pattern)
        for other in folder.iterdir()
        if fnmatchcase(other.name.casefold(), pattern.casefold())
        and not fnmatchcase(other.name, pattern)
        and other not in files
    )


def _shown(file: Path, folder: Path) -> str:
    return Path(relpath(file, folder) if file.anchor == folder.anchor else file).as_posix()


def _labels(paths: Sequence[str]) -> list[str]:
    """For each file the first of its stem, its name and its path that no other file has."""
    forms = [(PurePosixPath(path).stem, PurePosixPath(path).name, path) for path in paths]
    counts = Counter(form for own in forms for form in set(own))
    return [next((form for form in own if counts[form] == 1), own[-1]) for own in forms]


def _weights(given: RecordsEntry, labels: Sequence[str], patterns: Sequence[int]) -> list[float]:
    """`patterns` has the position of the pattern that found each record."""
    if given.weights is None:
        return [1.0] * len(labels)
    if isinstance(given.weights, dict):
        for key in (key for key in given.weights if key not in labels):
            raise Refusal(f"'{key}' is no record{did_you_mean(key, labels)}", "weights", key)
        for label in (label for label in labels if label not in given.weights):
            raise Refusal(f"the record '{label}' has no weight", "weights")
        return [given.weights[label] for label in labels]
    by_name = f"give them by name, as in {{{labels[0]}: 2, ...}}"
    if len(given.weights) != len(labels):
        cause = f"there are {len(given.weights)} weights for {len(labels)} records"
        raise Refusal(f"{cause}; give one for each, or {by_name}", "weights")
    # A file manager shows gm2 before gm10, and a shell may show it after.
    keys = [(index, _as_people_sort(label)) for index, label in zip(patterns, labels, strict=True)]
    if keys != sorted(keys):
        raise Refusal(f"the order of these files is open to doubt, so {by_name}", "weights")
    return list(given.weights)


def _as_people_sort(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())


def _read(file: Path, path: str, given: RecordsEntry, warn: Warn) -> Record:
    def in_study(message: object) -> str:
        text = str(message).replace(str(file), path)
        text = re.sub(r"\b(unit|dt|component|layout)=(?=[\s,]|$)", r"`\1:`", text)
        return re.sub(r"\b(unit|dt|component|layout)=", r"\1: ", text)

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            record = read_record(
                file, unit=given.unit, dt=given.dt, component=given.component, layout=given.layout
            )
    except AlphacutError as error:
        raise Refusal(in_study(error)) from None
    for warning in caught:
        warn(f"In {in_study(warning.message)}.")
    if record.pga == 0:
        raise Refusal(f"{path}: all of its accelerations are 0")
    return record


def _check_distinct(name: str, records: Mapping[str, Record], warn: Warn, *, scaled: bool) -> None:
    """A copy would count its record twice, and make the suite look larger than it is."""
    alike: dict[tuple[float, ...], list[str]] = {}
    for path, record in records.items():
        own = record.acceleration
        earlier = alike.setdefault((record.dt, own.size, int(np.abs(own).argmax())), [])
        for other in earlier:
            theirs = records[other].acceleration
            if np.array_equal(own, theirs):
                raise Refusal(f"{other} and {path} hold the same motion; leave one out", "records")
            if scaled and np.allclose(own / record.pga, theirs / records[other].pga, atol=1e-4):
                warn(f"In {name}, {other} and {path} are the same motion once they are scaled.")
                break
        earlier.append(path)
