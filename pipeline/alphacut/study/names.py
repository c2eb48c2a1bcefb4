"""The names by which formulas, templates and models know the variables."""

from collections.abc import Iterable, Mapping

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.uncertainty.variables import Choice, RandomVariable, Records, Variable


def columns_of(variable: Variable) -> list[Variable]:
    """In a point: its places, if it is a field."""
    places = variable.places() if isinstance(variable, RandomVariable) else []
    return [*places] or [variable]


def is_field(variable: Variable) -> bool:
    return isinstance(variable, RandomVariable) and variable.expansion is not None


def names_of(variables: Iterable[Variable]) -> dict[str, Variable]:
    """`E`, `cu[0]` and `section.W`, each with its variable. Whole fields and records have none."""
    names: dict[str, Variable] = {}
    for variable in (own for own in variables if not isinstance(own, Records)):
        names |= {column.name: variable for column in columns_of(variable)}
        if isinstance(variable, Choice):
            names |= {f"{variable.name}.{key}": variable for key in variable.properties}
    return names


def owner_of(name: str) -> str:
    return name.partition("[")[0].partition(".")[0]


def refuse_wrong_part(name: str, variables: Mapping[str, Variable]) -> None:
    """For a name that has no value: says why, if it starts with a variable's."""
    if (variable := variables.get(owner := owner_of(name))) is None:
        return
    if isinstance(variable, Records):
        raise Refusal(
            f"'{owner}' is a ground motion, which no formula can use; only a `python` or "
            "`command` model takes one"
        )
    if "." in name:
        known = variable.properties if isinstance(variable, Choice) else {}
        key = name.partition(".")[2]
        raise Refusal(
            f"'{owner}' has no property '{key}'{did_you_mean(key, known) if known else ''}"
        )
    if not is_field(variable):
        raise Refusal(f"'{owner}' is one number, so there is no {name}")
    if name == owner:
        raise Refusal(
            f"'{name}' is a field; write one place, as {name}[0], or min, max, sum or mean"
        )
    last = len(columns_of(variable)) - 1
    raise Refusal(f"there is no {name}: the field's places run from {owner}[0] to {owner}[{last}]")
