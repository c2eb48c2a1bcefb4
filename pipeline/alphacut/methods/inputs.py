"""The variables as a dataset, so that plots and reports need nothing but the store."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from alphacut.methods.core.problem import Problem
from alphacut.methods.search.designs import grid_over
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import ParameterSpace
from alphacut.uncertainty.variables import Choice, RandomVariable, Variable

_CURVE_POINTS = 201
_TAIL = 0.001


def describe_inputs(problem: Problem) -> xr.Dataset:
    """Definitions, cuts, and the bands of each random variable's CDF and PDF. See docs/store.md."""
    variables = [problem.variables[problem.columns[name]] for name in problem.listed]
    alphas = np.array(problem.alphas)
    numbers = {f"{v.name}.{name}": n for v in variables for name, n in v.numbers.items()}
    cuts = np.array([number.cuts(alphas) for number in numbers.values()])
    random = [v for v in variables if isinstance(v, RandomVariable)]
    curves = [_bands(variable, problem.alphas) for variable in random]
    choices = [(v, i) for v in variables if isinstance(v, Choice) for i in range(len(v.labels))]
    data = [(v.name, value) for v in random for value in v.data]

    def per_variable(attribute: str, missing: Any) -> list[Any]:
        values = (getattr(variable, attribute, None) for variable in variables)
        return [missing if value is None else value for value in values]

    arrays: dict[str, Any] = {
        "kind": ("variable", _texts(per_variable("kind", ""))),
        "distribution": ("variable", _texts(per_variable("family", ""))),
        "unit": ("variable", _texts(per_variable("unit", ""))),
        "source": ("variable", _texts(per_variable("source", ""))),
        "definition": ("variable", _texts([_definition(variable) for variable in variables])),
        "resting": ("variable", [np.nan if v.kind == "choice" else v.resting for v in variables]),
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
    if data:
        arrays["data_variable"] = ("datum", _texts([name for name, _ in data]))
        arrays["data_value"] = ("datum", [value for _, value in data])
    correlation = [f"{first}, {second}: {value:g}" for first, second, value in problem.correlation]
    return xr.Dataset(arrays, coordinates, {"correlation": correlation})


def _texts(values: Sequence[str]) -> np.ndarray:
    return np.array(values, dtype=object)


def _definition(variable: Variable) -> str:
    if isinstance(variable, Choice):
        pairs = zip(variable.labels, variable.memberships, strict=True)
        return ", ".join(f"{label} ({membership:g})" for label, membership in pairs)
    if not isinstance(variable, RandomVariable):
        return str(variable.numbers.get("value", f"{variable.resting:.10g}"))
    parts = [variable.family, *(f"{name} {number}" for name, number in variable.numbers.items())]
    if variable.truncate:
        parts.append("truncated to [{:g}, {:g}]".format(*variable.truncate))
    return ", ".join(parts)


def _bands(variable: RandomVariable, alphas: Sequence[float]) -> tuple[Floats, Floats, Floats]:
    """For drawing only: the least and greatest CDF and PDF on a grid over each level's box."""
    space = ParameterSpace([variable])
    boxes = [space.box(alpha) for alpha in alphas]
    # An unbounded shape has no cut at 0, and a level that no analysis uses may be invalid.
    with np.errstate(all="ignore"):
        grids = [space.distribution(variable, grid_over(box, 21)[:, None]) for box in boxes]
        ends = np.concatenate([grid.ppf([_TAIL, 1 - _TAIL]).ravel() for grid in grids])
        ends = np.append(ends[np.isfinite(ends)], variable.resting)
        x = np.linspace(ends.min(), ends.max(), _CURVE_POINTS)
        curves = [np.atleast_2d(grid.cdf(x), grid.pdf(x)) for grid in grids]
    cdf, pdf = (
        np.array([np.stack([c[which].min(axis=0), c[which].max(axis=0)], axis=-1) for c in curves])
        for which in (0, 1)
    )
    return x, cdf, pdf
