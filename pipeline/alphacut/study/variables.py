"""The study's `variables`."""

from collections.abc import Mapping
from itertools import product
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StrictFloat, StrictInt, StrictStr

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.methods.core.options import Number, Word
from alphacut.study.data import DataFile, Warn, estimate_parameters, read_data
from alphacut.study.entries import Entry, Text, comma_hint, pick_key, shown, validated
from alphacut.study.fuzzy_numbers import Fuzzy, read_number
from alphacut.study.source import within
from alphacut.uncertainty.distributions import POSITIVE_FAMILIES, Truncated
from alphacut.uncertainty.variables import Choice, Constant, FuzzyVariable, RandomVariable, Variable

_Family = Literal["normal", "lognormal", "gumbel", "weibull", "gamma", "exponential", "uniform"]
_Label = StrictStr | StrictInt | StrictFloat
_USUAL_PARAMETERS = (("mean", "std"), ("mean", "cov"))
_PARAMETERS = {
    "exponential": (("mean",),),
    "uniform": (("lower", "upper"), ("mean", "std"), ("mean", "half_width"), ("mean", "cov")),
}
_LEAST_MASS = 1e-12


class _Described(Entry):
    unit: Text | None = None
    source: Text | None = None


class ConstantEntry(_Described):
    value: Number


class FuzzyEntry(_Described):
    fuzzy: Fuzzy


class _Median(Entry):
    median: Text


class ChoiceEntry(_Described):
    choices: Annotated[dict[_Label, Annotated[Number, Field(ge=0, le=1)]], Field(min_length=1)]
    nominal: _Median | _Label | None = None


class RandomEntry(_Described):
    distribution: Word[_Family]
    mean: Fuzzy | None = None
    std: Fuzzy | None = None
    cov: Fuzzy | None = None
    half_width: Fuzzy | None = None
    lower: Fuzzy | None = None
    upper: Fuzzy | None = None
    data: tuple[Number, ...] | DataFile | None = None
    confidence: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    truncate: tuple[StrictFloat | None, StrictFloat | None] | None = None


VARIABLE_ENTRIES: dict[str, type[_Described]] = {
    "distribution": RandomEntry,
    "fuzzy": FuzzyEntry,
    "choices": ChoiceEntry,
    "value": ConstantEntry,
}


def read_variable(name: Any, entry: Any, folder: Path, lowest_alpha: float, warn: Warn) -> Variable:
    if not isinstance(name, str) or not name.isidentifier():
        raise Refusal(
            f"{shown(name)} cannot name a variable: use letters, digits and _, "
            "and start with a letter"
        )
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
        variable = _random(given, described, folder, warn)
        _check_parameters(variable, lowest_alpha)
        return variable
    if isinstance(given, ChoiceEntry):
        return _choice(given, described)
    if isinstance(given, FuzzyEntry):
        return FuzzyVariable(value=given.fuzzy, **described)
    assert isinstance(given, ConstantEntry)
    return Constant(value=given.value, **described)


def _choice(given: ChoiceEntry, described: dict[str, Any]) -> Choice:
    labels, memberships = tuple(given.choices), tuple(given.choices.values())
    if max(memberships) != 1:
        raise Refusal("at least one choice must have membership 1", "choices")
    if len({isinstance(label, str) for label in labels}) > 1:
        raise Refusal("labels must be all text or all numbers; put quotes round numbers", "choices")
    if isinstance(given.nominal, _Median):
        median_of = given.nominal.median
        return Choice(labels=labels, memberships=memberships, median_of=median_of, **described)
    if given.nominal is not None and given.nominal not in labels:
        hint = did_you_mean(given.nominal, map(str, labels))
        raise Refusal(f"{shown(given.nominal)} is not among the choices{hint}", "nominal")
    return Choice(labels=labels, memberships=memberships, nominal=given.nominal, **described)


def _random(
    given: RandomEntry, described: dict[str, Any], folder: Path, warn: Warn
) -> RandomVariable:
    family = given.distribution
    names = ("mean", "std", "cov", "half_width", "lower", "upper")
    parameters = {name: getattr(given, name) for name in names if getattr(given, name) is not None}
    described |= {"family": family, "truncate": _limits(given)}
    if given.data is not None:
        for name in parameters:
            raise Refusal(f"'data' gives the parameters, so '{name}' cannot stand beside it", name)
        with within("data"):
            data = read_data(given.data, family, folder, warn)
        parameters = estimate_parameters(family, data, given.confidence)
        return RandomVariable(
            parameters=parameters, data=data, confidence=given.confidence, **described
        )
    if "confidence" in given.model_fields_set:
        raise Refusal("'confidence' applies only with data", "confidence")
    forms = _PARAMETERS.get(family, _USUAL_PARAMETERS)
    if set(parameters) not in map(set, forms):
        wanted = ", or ".join(" and ".join(form) for form in forms)
        stray = [name for name in parameters if not any(name in form for form in forms)]
        found = " and ".join(parameters) or "none"
        raise Refusal(f"the {family} distribution takes {wanted}; found {found}", *stray[:1])
    return RandomVariable(parameters=parameters, **described)


def _limits(given: RandomEntry) -> tuple[float, float] | None:
    if given.truncate is None:
        return None
    low, high = given.truncate
    low, high = -inf if low is None else low, inf if high is None else high
    if not low < high:
        raise Refusal(f"the low limit {low:g} must lie below the high one, {high:g}", "truncate")
    return low, high


def _check_parameters(variable: RandomVariable, lowest_alpha: float) -> None:
    """Every combination that an analysis can reach must be a distribution."""
    cuts = {}
    for name, number in variable.parameters.items():
        if not number.bounded and lowest_alpha == 0:
            raise Refusal(
                "this shape is unbounded, so its cut at alpha = 0 has no ends; give a lowest level "
                "above 0, as in alpha: [0.01, 0.5, 1]",
                name,
            )
        cuts[name] = low, _ = number.cut(0 if number.bounded else lowest_alpha)
        positive_mean = name == "mean" and variable.family in POSITIVE_FAMILIES
        if low <= 0 and (positive_mean or name in ("std", "cov", "half_width")):
            subject = f"the mean of a {variable.family} variable" if positive_mean else name
            verb = "is" if number.crisp else "can reach"
            raise Refusal(f"{subject} must be greater than 0, but {verb} {low:g}", name)
    if "cov" in cuts and cuts["mean"][0] <= 0 <= cuts["mean"][1]:
        raise Refusal("the mean can be 0, where a cov gives a std of 0; give std instead", "cov")
    if "lower" in cuts and cuts["lower"][1] >= cuts["upper"][0]:
        raise Refusal(
            f"lower must stay below upper, but can reach {cuts['lower'][1]:g} where upper can be "
            f"{cuts['upper'][0]:g}",
            "lower",
        )
    vertices = dict(zip(cuts, np.array(list(product(*cuts.values()))).T, strict=True))
    distribution = variable.distribution(**vertices)
    if isinstance(distribution, Truncated) and not (distribution.mass > _LEAST_MASS).all():
        raise Refusal("the distribution has next to no probability between the limits", "truncate")
