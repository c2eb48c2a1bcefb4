"""The variables that have a `distribution`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StrictFloat, StrictInt, StrictStr

from alphacut.common.errors import Refusal
from alphacut.methods.core.options import Fraction, Number, Word
from alphacut.study.data import DataFile, Warn, read_data
from alphacut.study.entries import Entry, Text
from alphacut.study.fields import FieldEntry, read_field
from alphacut.study.fuzzy_numbers import Parameter
from alphacut.study.given_distributions import describe_frozen, discrete, of_scipy, table
from alphacut.study.names import owner_of
from alphacut.study.parameters import check_parameters, probed, read_formula
from alphacut.study.source import within
from alphacut.uncertainty.estimation import estimate_parameters
from alphacut.uncertainty.families import FAMILIES
from alphacut.uncertainty.fuzzy import FuzzyNumber
from alphacut.uncertainty.variables import Choice, RandomVariable, Variable

Label = StrictStr | StrictInt | StrictFloat
Membership = Annotated[Number, Field(ge=0, le=1)]
_Family = Word[Literal[(*FAMILIES, "discrete", "table")]]  # type: ignore[valid-type]
_WHOLE = {"discrete": ("values", "weights"), "table": ("values", "cdf", "file")}
"""The keys of the distributions that have no parameters."""
_MOMENTS = {"mean", "characteristic", "std", "cov"}


class Described(Entry):
    unit: Text | None = None
    source: Text | None = None
    description: Text | None = None


class RandomEntry(Described):
    distribution: _Family | tuple[_Family, ...] | dict[_Family, Membership]
    mean: Parameter | None = None
    median: Parameter | None = None
    characteristic: Parameter | None = None
    location: Parameter | None = None
    std: Parameter | None = None
    cov: Parameter | None = None
    dispersion: Parameter | None = None
    half_width: Parameter | None = None
    shape: Parameter | None = None
    scale: Parameter | None = None
    dof: Parameter | None = None
    lower: Parameter | None = None
    mode: Parameter | None = None
    upper: Parameter | None = None
    shift: Parameter | None = None
    maximum_of: Parameter | None = None
    fractile: Fraction | None = None
    values: tuple[Label, ...] | Text | None = None
    weights: tuple[Number, ...] | None = None
    cdf: tuple[Number, ...] | Text | None = None
    file: Text | None = None
    data: tuple[Number, ...] | DataFile | None = None
    confidence: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    truncate: tuple[StrictFloat | None, StrictFloat | None] | None = None
    field: FieldEntry | None = None


_PARAMETERS = [
    key for key, own in RandomEntry.model_fields.items() if own.annotation == Parameter | None
]


@dataclass(frozen=True)
class Setting:
    """The rest of the study, as far as a random variable depends on it."""

    folder: Path
    lowest_alpha: float
    warn: Warn
    plain: Mapping[str, Variable]
    """The variables that are not random."""
    random: set[str]
    named_places: Mapping[str, Sequence[int]]
    """By field, the places that formulas single out."""


def scipy_variable(name: str, frozen: Any) -> RandomVariable:
    given, labels = of_scipy(frozen)
    family = describe_frozen(frozen)
    return RandomVariable(name=name, family=family, parameters={}, given=given, labels=labels)


def random_variable(name: str, given: RandomEntry, setting: Setting) -> RandomVariable:
    written = {key: value for key, value in given if key in _PARAMETERS and value is not None}
    families = _families(name, given.distribution)
    names = [str(label) for label in families.labels]
    variable = RandomVariable(
        name=name,
        unit=given.unit,
        source=given.source,
        family=names[int(families.resting)],
        families=families if len(names) > 1 else None,
        parameters={},
        fractile=given.fractile,
        truncate=_limits(given),
    )
    _refuse_idle_keys(given, variable.family)
    form = {key: value for key, value in written.items() if key != "maximum_of"}
    if variable.family in _WHOLE:
        variable = _whole(variable, given, form, setting.folder)
    elif given.data is not None:
        variable = _from_data(variable, given, form, setting)
        written = {key: value for key, value in written.items() if key not in form}
    else:
        for family in names:
            _check_form(family, form, given.fractile, chosen=len(names) > 1)
    written |= {"length": given.field.length} if given.field else {}
    variable = _with_parameters(variable, written, setting)
    values = probed(variable, setting.lowest_alpha)
    if given.field:
        with within("field"):
            length = _shortest(variable, values, setting.lowest_alpha)
            named = setting.named_places.get(name, ())
            expansion = read_field(given.field, length, named, setting.folder)
        variable = replace(variable, expansion=expansion)
    check_parameters(variable, values)
    return variable


def _shortest(variable: RandomVariable, values: Mapping[str, Any], lowest_alpha: float) -> float:
    if (number := variable.parameters.get("length")) is None:
        shortest = float(np.min(values["length"]))
    else:
        shortest = number.cut(0 if number.bounded else lowest_alpha)[0]
    if not shortest > 0:
        raise Refusal(f"length must be greater than 0, but can be {shortest:g}", "length")
    return shortest


def _families(name: str, given: Any) -> Choice:
    listed = [given] if isinstance(given, str) else given
    memberships = listed if isinstance(listed, dict) else dict.fromkeys(listed, 1.0)
    if max(memberships.values(), default=0) != 1:
        raise Refusal("at least one family must have membership 1", "distribution")
    for family in memberships.keys() & _WHOLE.keys() if len(memberships) > 1 else ():
        raise Refusal(
            f"'{family}' has no mean and std to share with other families", "distribution"
        )
    return Choice(name=name, labels=tuple(memberships), memberships=tuple(memberships.values()))


def _refuse_idle_keys(given: RandomEntry, family: str) -> None:
    for key in sorted(given.model_fields_set & {key for keys in _WHOLE.values() for key in keys}):
        if key not in _WHOLE.get(family, ()):
            takers = " or ".join(name for name, keys in _WHOLE.items() if key in keys)
            raise Refusal(f"'{key}' applies only with distribution: {takers}", key)
    if "confidence" in given.model_fields_set and given.data is None:
        raise Refusal("'confidence' applies only with data", "confidence")


def _whole(
    variable: RandomVariable, given: RandomEntry, form: Mapping[str, Any], folder: Path
) -> RandomVariable:
    unfit = ["data", *["truncate", "field"] * (variable.family == "discrete")]
    for key in (*form, *(key for key in unfit if getattr(given, key) is not None)):
        takes = " and ".join(_WHOLE[variable.family][:2])
        raise Refusal(f"the {variable.family} distribution takes {takes}, and no '{key}'", key)
    if variable.family == "table":
        return replace(variable, given=table(given.values, given.cdf, given.file, folder))
    if not isinstance(given.values, tuple):
        raise Refusal("a discrete distribution needs a list of 'values'")
    made, labels = discrete(given.values, given.weights)
    if given.maximum_of is not None and isinstance(labels[0], str):
        raise Refusal("labels of text have no maximum", "maximum_of")
    return replace(variable, given=made, labels=labels)


def _from_data(
    variable: RandomVariable, given: RandomEntry, form: Mapping[str, Any], setting: Setting
) -> RandomVariable:
    assert given.data is not None
    if variable.families:
        raise Refusal("'data' needs one family", "data")
    scatter = {"normal": ("std",), "lognormal": ("cov", "dispersion")}.get(variable.family, ())
    for key, value in form.items():
        if key not in scatter or len(form) > 1:
            hint = f"; a known scatter is '{scatter[0]}' alone" if scatter else ""
            raise Refusal(
                f"'data' gives the parameters, so '{key}' cannot stand beside it{hint}", key
            )
        if isinstance(value, str) or not value.crisp or value.core <= 0:
            raise Refusal("a scatter that is known must be one number above 0", key)
    known = {key: value.core for key, value in form.items()}
    std = (
        np.sqrt(np.log1p(known["cov"] ** 2)) if "cov" in known else next(iter(known.values()), None)
    )
    with within("data"):
        data = read_data(
            given.data, variable.family, setting.folder, setting.warn, scatter_known=bool(known)
        )
    parameters = estimate_parameters(variable.family, data, given.confidence, std)
    return replace(variable, parameters=parameters, data=data, confidence=given.confidence)


def _check_form(
    family: str, form: Mapping[str, Any], fractile: float | None, *, chosen: bool
) -> None:
    own, names = FAMILIES[family], set(form)
    if "shift" in names and not own.positive:
        takers = ", ".join(name for name, other in FAMILIES.items() if other.positive)
        raise Refusal(
            f"the {family} distribution has no lower end to shift; these have: {takers}", "shift"
        )
    names.discard("shift")
    if chosen and not (names <= _MOMENTS and ("mean", "std") in own.forms):
        cause = "a choice of families shares one mean with std or cov"
        raise Refusal(f"{cause}, which must suit {family} too", "distribution")
    if "characteristic" in names:
        if fractile is None:
            raise Refusal(
                "say which 'fractile' the characteristic value is, such as 0.05", "characteristic"
            )
        for key in sorted(names & {"mean", "median"}):
            raise Refusal(f"give either '{key}' or 'characteristic', not both", "characteristic")
        if family != "beta":
            names = names - {"characteristic"} | {"median" if "dispersion" in names else "mean"}
    if names not in map(set, own.written):
        wanted = ", or ".join(map(_listed, own.written))
        stray = [
            name for name in form if name in names and not any(name in each for each in own.written)
        ]
        found = _listed(list(form)) or "none"
        raise Refusal(f"the {family} distribution takes {wanted}; found {found}", *stray[:1])


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _with_parameters(
    variable: RandomVariable, written: Mapping[str, FuzzyNumber | str], setting: Setting
) -> RandomVariable:
    formulas = {}
    for key, text in written.items():
        if isinstance(text, str):
            with within(*["field"] * (key == "length"), key):
                formulas[key] = text, read_formula(text, setting.plain, setting.random)
    used = {owner_of(name) for _, formula in formulas.values() for name in formula.names}
    numbers = {key: value for key, value in written.items() if not isinstance(value, str)}
    return replace(
        variable,
        parameters={**variable.parameters, **numbers},
        formulas=formulas,
        parents=tuple(setting.plain[name] for name in sorted(used)),
    )


def _limits(given: RandomEntry) -> tuple[float, float] | None:
    if given.truncate is None:
        return None
    low, high = given.truncate
    low, high = -inf if low is None else low, inf if high is None else high
    if not low < high:
        raise Refusal(f"the low limit {low:g} must lie below the high one, {high:g}", "truncate")
    return low, high
