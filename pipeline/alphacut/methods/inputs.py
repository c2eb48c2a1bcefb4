"""The variables as a dataset, so that plots and reports need nothing but the store."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from alphacut.methods.core.problem import Problem
from alphacut.methods.search.designs import grid_over
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.distributions import Distribution
from alphacut.uncertainty.given import Discrete
from alphacut.uncertainty.space import ParameterSpace, pair_name
from alphacut.uncertainty.variables import Choice, RandomVariable, Variable

_CURVE_POINTS = 201
_TAIL, _MOST_CURVES, _MANY_LEVELS = 0.001, 2000, 21


def describe_inputs(problem: Problem) -> xr.Dataset:
    """Definitions, cuts, and the bands of each random variable's CDF and PDF. See docs/store.md."""
    variables = [problem.space.named[name] for name in problem.listed]
    alphas = np.array(problem.alphas)
    numbers = {f"{v.name}.{name}": n for v in variables for name, n in v.numbers.items()}
    fuzzy_pairs = (pair for pair in problem.correlation if not pair[2].crisp)
    numbers |= {f"{pair_name(first, second)}.correlation": n for first, second, n in fuzzy_pairs}
    cuts = np.array([number.cuts(alphas) for number in numbers.values()])
    random = [v for v in variables if isinstance(v, RandomVariable) and not v.labels]
    curves = [_bands(variable, problem.alphas) for variable in random]
    choices = [(v, i) for v in variables if isinstance(v, Choice) for i in range(len(v.labels))]
    outcomes = [
        (v.name, str(label), weight)
        for v in variables
        if isinstance(v, RandomVariable) and isinstance(v.given, Discrete)
        for label, weight in zip(v.labels, v.given.weights, strict=True)
    ]
    fields = {v.name: v.expansion for v in random if v.expansion}
    data = [(v.name, value) for v in random for value in v.data]

    def per_variable(attribute: str, missing: Any) -> list[Any]:
        values = (getattr(variable, attribute, None) for variable in variables)
        return [missing if value is None else value for value in values]

    arrays: dict[str, Any] = {
        "kind": ("variable", _texts(per_variable("kind", ""))),
        "distribution": ("variable", _texts([_family(variable) for variable in variables])),
        "unit": ("variable", _texts(per_variable("unit", ""))),
        "source": ("variable", _texts(per_variable("source", ""))),
        "definition": ("variable", _texts([_definition(variable) for variable in variables])),
        "resting": ("variable", [_resting(variable) for variable in variables]),
        "confidence": ("variable", per_variable("confidence", np.nan)),
    }
    coordinates = {"variable": _texts(problem.listed), "alpha": alphas}
    coordinates["bound"] = _texts(["lower", "upper"])
    if numbers:
        arrays["cut"] = (("parameter", "alpha", "bound"), cuts.transpose(0, 2, 1))
        coordinates["parameter"] = _texts(list(numbers))
    if random:
        x, cdf, pdf = map(np.array, zip(*curves, strict=True))
        band = ("random_variable", "alpha", "at", "bound")
        arrays |= {"x": (("random_variable", "at"), x), "cdf": (band, cdf), "pdf": (band, pdf)}
        coordinates["random_variable"] = _texts([variable.name for variable in random])
    if choices:
        arrays["choice_variable"] = ("choice", _texts([v.name for v, _ in choices]))
        arrays["choice_label"] = ("choice", _texts([str(v.labels[i]) for v, i in choices]))
        arrays["choice_membership"] = ("choice", [v.memberships[i] for v, i in choices])
    if outcomes:
        owners, labels, weights = zip(*outcomes, strict=True)
        arrays["outcome_variable"] = ("outcome", _texts(owners))
        arrays["outcome_label"] = ("outcome", _texts(labels))
        arrays["outcome_probability"] = ("outcome", list(weights))
    if fields:
        padded = [
            np.pad(e.places, ((0, 0), (0, 3 - e.places.shape[1])), constant_values=np.nan)
            for e in fields.values()
        ]
        arrays["place_variable"] = (
            "place",
            _texts([n for n, e in fields.items() for _ in e.places]),
        )
        arrays["place_position"] = (("place", "axis"), np.vstack(padded))
        arrays["field_terms"] = ("field", [own.terms for own in fields.values()])
        arrays["field_left_out"] = ("field", [own.left_out for own in fields.values()])
        coordinates |= {"field": _texts(list(fields)), "axis": _texts(["x", "y", "z"])}
    if data:
        arrays["data_variable"] = ("datum", _texts([name for name, _ in data]))
        arrays["data_value"] = ("datum", [value for _, value in data])
    correlation = [f"{first}, {second}: {value}" for first, second, value in problem.correlation]
    return xr.Dataset(arrays, coordinates, {"correlation": correlation})


def _texts(values: Sequence[str]) -> np.ndarray:
    return np.array(values, dtype=object)


def _resting(variable: Variable) -> float:
    if not variable.labels:
        return variable.resting
    label = variable.labels[int(variable.resting)]
    return np.nan if isinstance(label, str) or variable.kind == "choice" else float(label)


def _family(variable: Variable) -> str:
    if not isinstance(variable, RandomVariable):
        return ""
    return " or ".join(map(str, variable.families.labels)) if variable.families else variable.family


def _listed(labels: Sequence[Any], shares: Iterable[float]) -> str:
    return ", ".join(f"{label} ({share:.6g})" for label, share in zip(labels, shares, strict=True))


def _definition(variable: Variable) -> str:
    if isinstance(variable, Choice):
        properties = (
            f"; {name} = {', '.join(f'{value:.10g}' for value in values)}"
            for name, values in variable.properties.items()
        )
        return _listed(variable.labels, variable.memberships) + "".join(properties)
    if not isinstance(variable, RandomVariable):
        return str(variable.numbers.get("value", f"{variable.resting:.10g}"))
    if isinstance(variable.given, Discrete):
        return f"discrete: {_listed(variable.labels, variable.given.weights)}"
    families, texts = (
        variable.families,
        {name: text for name, (text, _) in variable.formulas.items()},
    )
    parts = [_listed(families.labels, families.memberships) if families else variable.family]
    parts += [f"{name} {value}" for name, value in {**variable.numbers, **texts}.items()]
    if variable.given:
        parts.append(
            f"with a mean of {variable.given.mean:.4g} and a std of {variable.given.std:.4g}"
        )
    if variable.fractile:
        parts.append(f"characteristic at the fractile {variable.fractile:g}")
    if variable.truncate:
        parts.append("truncated to [{:g}, {:g}]".format(*variable.truncate))
    if own := variable.expansion:
        parts.append(
            f"a field at {len(own.places):,} places with {own.correlation} correlation, in "
            f"{own.terms} terms that leave out {100 * own.left_out:.2g}% of its variance"
        )
    return ", ".join(parts)


def _bands(variable: RandomVariable, alphas: Sequence[float]) -> tuple[Floats, Floats, Floats]:
    """For drawing only: the least and greatest CDF and PDF on a grid over each level's box."""
    space = ParameterSpace([variable])
    boxes = [space.box(alpha) for alpha in alphas]
    curves = _MOST_CURVES * min(_MANY_LEVELS / len(alphas), 1)
    steps = int(np.clip(curves ** (1 / max(len(space.numbers), 1)), 2, 21))

    def grids() -> Iterator[Distribution]:
        """One level at a time, since a thousand of them would fill the memory."""
        return (space.distribution(variable, grid_over(box, steps)[:, None]) for box in boxes)

    def band(curves: Floats) -> Floats:
        curves = np.atleast_2d(curves)
        return np.stack([curves.min(axis=0), curves.max(axis=0)], axis=-1)

    # An unbounded shape has no cut at 0, and a level that no analysis uses may be invalid.
    with np.errstate(all="ignore"):
        ends = np.concatenate([grid.ppf([_TAIL, 1 - _TAIL]).ravel() for grid in grids()])
        ends = np.append(ends[np.isfinite(ends)], variable.resting)
        x = np.linspace(ends.min(), ends.max(), _CURVE_POINTS)
        cdf, pdf = np.array([(band(grid.cdf(x)), band(grid.pdf(x))) for grid in grids()]).swapaxes(
            0, 1
        )
    return x, cdf, pdf
