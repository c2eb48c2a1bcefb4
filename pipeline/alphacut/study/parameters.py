"""A distribution's parameters: their formulas, and whether every combination is a distribution."""

from collections.abc import Mapping

import numpy as np

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.methods.search.designs import core_of, covering_design, place
from alphacut.study.formula import Formula
from alphacut.study.formula_parser import parse_formula
from alphacut.study.names import names_of, owner_of, refuse_wrong_part
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.compound import Maximum, Truncated
from alphacut.uncertainty.families import ABOVE_ZERO, CENTRES, FAMILIES
from alphacut.uncertainty.space import ParameterSpace
from alphacut.uncertainty.variables import RandomVariable, Variable

_LEAST_MASS = 1e-12
_PROBES = 512


def read_formula(text: str, plain: Mapping[str, Variable], random: set[str]) -> Formula:
    """`plain` are the variables that are not random."""
    names = names_of(plain.values())
    formula = parse_formula(text, {*names, *random})
    for name in sorted(formula.names):
        if owner_of(name) in random:
            raise Refusal(
                f"'{owner_of(name)}' is random, and a parameter can use only constants, fuzzy "
                "variables and choices; combine random variables in the model or a limit state"
            )
        if name not in names:
            refuse_wrong_part(name, plain)
            raise Refusal(f"'{name}' is no variable{did_you_mean(name, names)}")
        if name in plain and plain[name].labels and isinstance(plain[name].labels[0], str):
            raise Refusal(f"the labels of '{name}' are text; give it properties, and use one")
    return formula


def probed(variable: RandomVariable, lowest_alpha: float) -> dict[str, Floats]:
    """Its parameters on the vertices of the widest box, and inside it if formulas give some."""
    space = ParameterSpace([variable])
    for (owner, name), number in zip(space.axes, space.numbers, strict=False):
        if not number.bounded and lowest_alpha == 0:
            what = "this shape" if owner == variable.name else f"'{owner}'"
            raise Refusal(
                f"{what} is unbounded, so its cut at alpha = 0 has no ends; give a lowest level "
                "above 0, as in alpha: [0.01, 0.5, 1]",
                *[name] * (owner == variable.name),
            )
    box = space.box(0)
    for axis, number in enumerate(space.numbers):
        box.lower[axis], box.upper[axis] = number.cut(0 if number.bounded else lowest_alpha)
    inside = np.random.default_rng(0).random((_PROBES * bool(variable.formulas), len(box.free)))
    probes = place(box, np.vstack([covering_design(len(box.free), _PROBES), inside]))
    probes = np.vstack([probes, core_of(box)])
    found = space.parameters(variable, probes)
    return {name: np.broadcast_to(values, len(probes)) for name, values in found.items()}


def check_parameters(variable: RandomVariable, values: Mapping[str, Floats]) -> None:
    """`values` are those of `probed`."""
    for name in (name for name in variable.formulas if not np.isfinite(values[name]).all()):
        raise Refusal("the formula has no finite value for some combination", name)
    for family in map(str, variable.families.labels if variable.families else [variable.family]):
        if family in FAMILIES:
            _check_signs(family, values)
    _check_order(values)
    with np.errstate(all="ignore"):
        made = variable.distribution(**values)
        middle = made.from_normal(np.zeros(()))
    cut = made.parent if isinstance(made, Maximum) else made
    if isinstance(cut, Truncated) and (cut.mass <= _LEAST_MASS).any():
        raise Refusal("the distribution has next to no probability between the limits", "truncate")
    if not np.isfinite(middle).all():
        if "characteristic" in values:
            cause = (
                f"no mean gives this value a fractile of {variable.fractile:g} at such a scatter"
            )
            raise Refusal(cause, "characteristic")
        raise Refusal("some combination of these parameters is too extreme to work with")


def _check_signs(family: str, values: Mapping[str, Floats]) -> None:
    own, shifted = FAMILIES[family], "shift" in values
    for name, value in values.items():
        central = name in CENTRES and own.positive
        low = (value - values.get("shift", 0) * central).min()
        if low <= 0 and (central or name in (*ABOVE_ZERO, *own.above_zero)):
            subject = f"the {name} of a {family} variable" if central else name
            if central and shifted:
                raise Refusal(f"{subject} must stay above its shift", name)
            verb = "can reach" if np.ptp(value) else "is"
            raise Refusal(f"{subject} must be greater than 0, but {verb} {low:g}", name)
    centre = values.get("mean", values.get("characteristic"))
    if "cov" in values and centre is not None and centre.min() <= 0 <= centre.max():
        raise Refusal("the mean can be 0, where a cov gives a std of 0; give std instead", "cov")


def _check_order(values: Mapping[str, Floats]) -> None:
    if "lower" not in values:
        return
    pairs = (
        ("lower", "upper"),
        ("lower", "mode"),
        ("mode", "upper"),
        ("lower", "mean"),
        ("mean", "upper"),
    )
    for low, high in (pair for pair in pairs if values.keys() >= set(pair)):
        worst = (values[high] - values[low]).argmin()
        below, above = values[low][worst], values[high][worst]
        if below > above or (below == above and "mode" not in (low, high)):
            cause = f"{low} must stay below {high}, but can reach {below:g}"
            raise Refusal(f"{cause} where {high} can be {above:g}", low)
    if "mean" in values:
        mean, key = values["mean"], "std" if "std" in values else "cov"
        most = np.sqrt((mean - values["lower"]) * (values["upper"] - mean))
        most = most / np.abs(mean) if key == "cov" else most
        if (values[key] >= most).any():
            worst = (values[key] / most).argmax()
            cause = f"with a mean of {mean[worst]:g} between these limits, {key} must stay below"
            raise Refusal(f"{cause} {most[worst]:.4g}, but can be {values[key][worst]:g}", key)
