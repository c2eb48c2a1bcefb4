"""The study's `variables`."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.methods.core.options import Number
from alphacut.study.data import Warn
from alphacut.study.entries import Entry, Text, comma_hint, pick_key, shown, validated
from alphacut.study.fuzzy_numbers import Fuzzy, read_number
from alphacut.study.given_distributions import is_frozen
from alphacut.study.random_variables import (
    Described,
    Label,
    Membership,
    RandomEntry,
    Setting,
    random_variable,
    scipy_variable,
)
from alphacut.study.records import RecordsEntry, records_variable
from alphacut.study.source import within
from alphacut.study.tables import TableFile, read_properties
from alphacut.uncertainty.variables import Choice, Constant, FuzzyVariable, Variable

_ELEMENT = re.compile(r"([^\W\d]\w*)\s*\[\s*([0-9]{1,9})\s*\]")


class ConstantEntry(Described):
    value: Number


class FuzzyEntry(Described):
    fuzzy: Fuzzy


class _Median(Entry):
    median: Text


class ChoiceEntry(Described):
    choices: Annotated[dict[Label, Membership], Field(min_length=1)]
    nominal: _Median | Label | None = None
    properties: dict[Label, dict[str, Number]] | TableFile | None = None


VARIABLE_ENTRIES: dict[str, type[Described]] = {
    "distribution": RandomEntry,
    "records": RecordsEntry,
    "fuzzy": FuzzyEntry,
    "choices": ChoiceEntry,
    "value": ConstantEntry,
}


def read_variables(
    entries: Mapping[Any, Any], folder: Path, lowest_alpha: float, warn: Warn, formulas: str
) -> dict[str, Variable]:
    """`formulas` is the text of the study's formulas."""
    plain: dict[str, Variable] = {}
    named: dict[str, list[int]] = defaultdict(list)
    for name, index in dict.fromkeys((n, int(k)) for n, k in _ELEMENT.findall(formulas)):
        named[name].append(index)
    records = {n for n, e in entries.items() if isinstance(e, Mapping) and "records" in e}
    random = records | {
        n
        for n, e in entries.items()
        if is_frozen(e) or (isinstance(e, Mapping) and "distribution" in e)
    }
    setting, found = (
        Setting(folder, lowest_alpha, warn, plain, random, named),
        dict[str, Variable](),
    )
    # Parameters and intensities may be variables that stand further down.
    for name in sorted(entries, key=lambda name: (name in records, name in random)):
        with within("variables", name):
            found[name] = _read_variable(name, entries[name], setting, found)
        if name not in random:
            plain[name] = found[name]
    return {name: found[name] for name in entries}


def _read_variable(
    name: Any, entry: Any, setting: Setting, earlier: Mapping[str, Variable]
) -> Variable:
    if not isinstance(name, str) or not name.isidentifier():
        raise Refusal(
            f"{shown(name)} cannot name a variable: use letters, digits and _, "
            "and start with a letter"
        )
    if is_frozen(entry):
        return scipy_variable(name, entry)
    if isinstance(entry, list) or (
        isinstance(entry, Mapping) and entry.keys() & {"times", "gaussian", "cauchy"}
    ):
        raise Refusal(f"write a fuzzy variable as {name}: {{fuzzy: ...}}")
    if isinstance(entry, str):
        raise Refusal(
            f"expected a number or a mapping, not {shown(entry)}"
            + (comma_hint(entry) or "; fixed text for the model goes under model.options")
        )
    if not isinstance(entry, Mapping):
        return Constant(name=name, value=read_number(entry))
    given = validated(VARIABLE_ENTRIES[pick_key(entry, VARIABLE_ENTRIES, "a variable")], entry)
    described: dict[str, Any] = {"name": name, "unit": given.unit, "source": given.source}
    if isinstance(given, RandomEntry):
        return random_variable(name, given, setting)
    if isinstance(given, RecordsEntry):
        return records_variable(name, given, setting, earlier)
    if isinstance(given, ChoiceEntry):
        return _choice(given, described, setting.folder)
    if isinstance(given, FuzzyEntry):
        return FuzzyVariable(value=given.fuzzy, **described)
    assert isinstance(given, ConstantEntry)
    return Constant(value=given.value, **described)


def _choice(given: ChoiceEntry, described: dict[str, Any], folder: Path) -> Choice:
    labels, memberships = tuple(given.choices), tuple(given.choices.values())
    if max(memberships) != 1:
        raise Refusal("at least one choice must have membership 1", "choices")
    if len({isinstance(label, str) for label in labels}) > 1:
        raise Refusal("labels must be all text or all numbers; put quotes round numbers", "choices")
    if given.properties is not None:
        with within("properties"):
            described["properties"] = read_properties(given.properties, labels, folder)
    if isinstance(given.nominal, _Median):
        median_of = given.nominal.median
        return Choice(labels=labels, memberships=memberships, median_of=median_of, **described)
    if given.nominal is not None and given.nominal not in labels:
        hint = did_you_mean(given.nominal, map(str, labels))
        raise Refusal(f"{shown(given.nominal)} is not among the choices{hint}", "nominal")
    return Choice(labels=labels, memberships=memberships, nominal=given.nominal, **described)
