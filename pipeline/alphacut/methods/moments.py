"""For methods that work with a variable's mean and std."""

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.methods.search.designs import grid_over
from alphacut.uncertainty.space import ParameterSpace
from alphacut.uncertainty.variables import RandomVariable


def require_std(variable: RandomVariable, alpha: float, what: str) -> None:
    space = ParameterSpace([variable])
    if not np.isfinite(space.distribution(variable, grid_over(space.box(alpha), 2)).std).all():
        raise Refusal(f"{what} needs a std, but the tail of '{variable.name}' is too heavy for one")
