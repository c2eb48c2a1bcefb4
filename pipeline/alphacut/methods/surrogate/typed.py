"""Inputs that are short enough to be typed into a solver."""

from collections.abc import Sequence

import numpy as np

from alphacut.methods.surrogate.domain import Domain
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import FuzzyVariable, RandomVariable, whole

DIGITS = 4
_STEPS = 100
"""A variable that moves too little for so many steps gets further digits."""


def as_typed(domains: Sequence[Domain], points: Floats) -> Floats:
    """Rounding takes no value out of its distribution's range, or out of an α-cut."""
    problem, typed = domains[0].problem, points.copy()
    for column in problem.input_columns:
        variable, values = whole(problem.variables[column]), points[:, column]
        if variable.labels:
            continue
        ends = np.array([d.ends(whole(d.problem.variables[column])) for d in domains])
        low, high = ends.min(), ends.max()
        if low == high:
            continue
        sizes = np.floor(np.log10(np.maximum(np.abs(values), 1e-300)))
        powers = np.minimum(sizes + 1 - DIGITS, np.floor(np.log10((high - low) / _STEPS)))
        if low <= 0 <= high:
            powers = np.maximum(powers, np.floor(np.log10(high - low)) - DIGITS - 1)
        steps = values / 10.0**powers
        middle = variable.value.core if isinstance(variable, FuzzyVariable) else (low + high) / 2
        inward = np.where(values < middle, np.ceil(steps - 1e-6), np.floor(steps + 1e-6))
        tailed = (
            isinstance(variable, RandomVariable)
            and np.isinf(np.array(variable.distribution().support)).all()
        )
        pairs = zip((np.round(steps) if tailed else inward).tolist(), powers.tolist(), strict=True)
        typed[:, column] = [float(f"{count:.0f}e{power:.0f}") + 0.0 for count, power in pairs]
    return typed
