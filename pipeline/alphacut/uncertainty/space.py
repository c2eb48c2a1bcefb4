"""The space of all fuzzy parameters, and its α-boxes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.distributions import Distribution
from alphacut.uncertainty.variables import Choice, RandomVariable, Variable


@dataclass(frozen=True)
class Box:
    """The combinations of one level: a range on each axis, then the members of each choice."""

    lower: Floats
    upper: Floats
    members: Sequence[tuple[int, ...]] = ()

    @property
    def free(self) -> np.ndarray:
        """The axes that have a length."""
        return np.flatnonzero(self.upper > self.lower)

    @property
    def label_sets(self) -> int:
        """In how many ways its choices can be made."""
        return prod(map(len, self.members))

    def contains(self, combinations: Floats) -> Flags:
        axes = len(self.lower)
        values = combinations[:, :axes]
        inside = ((self.lower <= values) & (values <= self.upper)).all(axis=1)
        for column, members in enumerate(self.members, start=axes):
            inside &= np.isin(combinations[:, column], members)
        return inside


class ParameterSpace:
    """What is fuzzy about some variables.

    A combination is one point of this space: a value for each fuzzy parameter, then an index for
    each choice. Numbers of zero width are left out, so they act exactly as crisp ones.
    """

    def __init__(self, variables: Iterable[Variable]) -> None:
        self.variables = tuple(variables)
        self.random = tuple(v for v in self.variables if isinstance(v, RandomVariable))
        self.choices = tuple(v for v in self.variables if isinstance(v, Choice))
        fuzzy = {
            (variable.name, parameter): number
            for variable in self.variables
            for parameter, number in sorted(variable.numbers.items())
            if not number.crisp
        }
        self.numbers = tuple(fuzzy.values())
        self.axes = (*fuzzy, *((choice.name, "choice") for choice in self.choices))
        """The variable and the parameter of each column of a combination."""
        self.labels = tuple(f"{variable}.{parameter}" for variable, parameter in self.axes)
        self._columns: dict[str, dict[str, int]] = {v.name: {} for v in self.variables}
        for column, (variable, parameter) in enumerate(self.axes):
            self._columns[variable][parameter] = column

    @property
    def core(self) -> Floats:
        members = [choice.cut(1)[0] for choice in self.choices]
        return np.array([number.core for number in self.numbers] + members, dtype=float)

    def box(self, alpha: float) -> Box:
        cuts = np.array([number.cut(alpha) for number in self.numbers]).reshape(-1, 2)
        return Box(cuts[:, 0], cuts[:, 1], [choice.cut(alpha) for choice in self.choices])

    def distribution(self, variable: RandomVariable, combinations: Floats) -> Distribution:
        """Its distribution at each combination. The last axis of `combinations` is this space."""
        columns = self._columns[variable.name]
        return variable.distribution(**{p: combinations[..., c] for p, c in columns.items()})

    def realize(self, combinations: Floats, normals: Floats) -> Floats:
        """Points, with a column for each of `variables`.

        `normals` has a standard normal column for each of `random`. The leading axes of the two
        arguments broadcast: (k, 1, axes) and (n, random) give n points for each of k combinations.
        """
        shape = np.broadcast_shapes(combinations.shape[:-1], normals.shape[:-1])
        points = np.empty((*shape, len(self.variables)))
        random_columns = iter(range(len(self.random)))
        for index, variable in enumerate(self.variables):
            if isinstance(variable, RandomVariable):
                distribution = self.distribution(variable, combinations)
                points[..., index] = distribution.from_normal(normals[..., next(random_columns)])
            elif columns := self._columns[variable.name]:
                (column,) = columns.values()
                points[..., index] = combinations[..., column]
            else:
                points[..., index] = variable.resting
        return points
