"""The space of all fuzzy parameters, and its α-boxes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import prod

import numpy as np

from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.distributions import Distribution
from alphacut.uncertainty.fuzzy import FuzzyNumber
from alphacut.uncertainty.variables import Choice, Place, RandomVariable, Variable, whole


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


type Correlation = Sequence[tuple[str, str, FuzzyNumber]]


class ParameterSpace:
    """What is fuzzy about some variables.

    A combination is one point of this space: a value for each fuzzy number, then an index for each
    choice. Numbers of zero width are left out, so they act exactly as crisp ones. The parents of
    the random variables have their axes, even if they are not among the variables.
    """

    def __init__(self, variables: Iterable[Variable], correlation: Correlation = ()) -> None:
        self.variables = tuple(variables)
        self.spans: dict[str, slice] = {}
        """The columns of each variable in a point. A field has one for each place."""
        own: dict[str, Variable] = {}
        for column, variable in enumerate(map(whole, self.variables)):
            own[variable.name] = variable
            first = self.spans.get(variable.name, slice(column, None)).start
            self.spans[variable.name] = slice(first, column + 1)
        self._fields = {v.of.name for v in self.variables if isinstance(v, Place)}
        self.random = tuple(v for v in own.values() if isinstance(v, RandomVariable))
        sizes = [v.dimensions if v.name in self._fields else 1 for v in self.random]
        self.owners = np.arange(len(sizes)).repeat(sizes)
        """The member of `random` that each standard normal variable goes into."""
        self.normals = {
            v.name: slice(end - size, end)
            for v, size, end in zip(self.random, sizes, accumulate(sizes), strict=True)
        }
        self.named = own | {p.name: p for v in self.random for p in v.parents if p.name not in own}
        """Each variable as the study has it."""
        self.choices = tuple(v for v in self.named.values() if isinstance(v, Choice))
        fuzzy = {
            (variable.name, parameter): number
            for variable in self.named.values()
            for parameter, number in sorted(variable.numbers.items())
            if not number.crisp and (parameter != "length" or variable.name in self._fields)
        }
        self.correlation = [pair for pair in correlation if {*pair[:2]} <= self.normals.keys()]
        fuzzy |= {
            (pair_name(a, b), "correlation"): n for a, b, n in self.correlation if not n.crisp
        }
        self.numbers = tuple(fuzzy.values())
        chosen = {(choice.name, "choice"): choice for choice in self.choices}
        chosen |= {(v.name, "distribution"): v.families for v in self.random if v.families}
        self.chosen = tuple(chosen.values())
        """The choices, and then the families that are choices."""
        self.axes = (*fuzzy, *chosen)
        """The variable and the parameter of each column of a combination."""
        self.labels = tuple(f"{variable}.{parameter}" for variable, parameter in self.axes)
        self._columns: dict[str, dict[str, int]] = defaultdict(dict)
        for column, (name, parameter) in enumerate(self.axes):
            self._columns[name][parameter] = column

    @property
    def dimensions(self) -> int:
        """Of standard normal space."""
        return len(self.owners)

    @property
    def core(self) -> Floats:
        members = [choice.cut(1)[0] for choice in self.chosen]
        return np.array([number.core for number in self.numbers] + members, dtype=float)

    def taken_from(self, point: Mapping[str, float]) -> Floats:
        """The combination with these values by label, and with the core's for all others."""
        return np.array([point.get(k, v) for k, v in zip(self.labels, self.core, strict=True)])

    def box(self, alpha: float) -> Box:
        cuts = np.array([number.cut(alpha) for number in self.numbers]).reshape(-1, 2)
        return Box(cuts[:, 0], cuts[:, 1], [choice.cut(alpha) for choice in self.chosen])

    def shaping_axes(self, variables: Iterable[RandomVariable]) -> list[int]:
        """Those along which the shape of one of these, or a correlation between them, changes."""
        own = {variable.name: variable for variable in variables}
        names = {n.name for v in own.values() if not v.one_shape for n in (v, *v.parents)}
        names |= {pair_name(a, b) for a, b, _ in self.correlation if a in own and b in own}
        return [axis for axis, (name, _) in enumerate(self.axes) if name in names]

    def coefficients(self, combinations: Floats) -> Floats:
        """Of each pair in `correlation`, on the last axis."""
        found = np.empty((*combinations.shape[:-1], len(self.correlation)))
        for index, (first, second, number) in enumerate(self.correlation):
            axis = self._columns[pair_name(first, second)].get("correlation")
            found[..., index] = number.core if axis is None else combinations[..., axis]
        return found

    def _value(self, name: str, combinations: Floats) -> Floats:
        """Of a variable that is not random."""
        for column in self._columns[name].values():
            return combinations[..., column]
        return np.asarray(self.named[name].resting)

    def parameters(self, variable: RandomVariable, combinations: Floats) -> dict[str, Floats]:
        parents = {
            parent.name: self._value(parent.name, combinations) for parent in variable.parents
        }
        own = {name: combinations[..., k] for name, k in self._columns[variable.name].items()}
        return variable.evaluated(parents, **own)

    def distribution(self, variable: RandomVariable, combinations: Floats) -> Distribution:
        """Its distribution at each combination. The last axis of `combinations` is this space."""
        return variable.distribution(**self.parameters(variable, combinations))

    def scores(self, variable: RandomVariable, combinations: Floats, normals: Floats) -> Floats:
        """The standard normal value of each of its columns, on the last axis."""
        own = normals[..., self.normals[variable.name]]
        if variable.name not in self._fields:
            return own
        assert variable.expansion is not None
        return variable.expansion(self.parameters(variable, combinations)["length"], own)

    def realize(self, combinations: Floats, normals: Floats) -> Floats:
        """Points, with a column for each of `variables`.

        `normals` has `dimensions` standard normal columns. The leading axes of the two arguments
        broadcast: (k, 1, axes) and (n, dimensions) give n points for each of k combinations.
        """
        shape = np.broadcast_shapes(combinations.shape[:-1], normals.shape[:-1])
        points = np.empty((*shape, len(self.variables)))
        for name, span in self.spans.items():
            if isinstance(variable := self.named[name], RandomVariable):
                distribution = self.distribution(variable, combinations[..., None, :])
                points[..., span] = distribution.from_normal(
                    self.scores(variable, combinations, normals)
                )
            else:
                points[..., span.start] = self._value(name, combinations)
        return points

    def follow(self, points: Floats, parent: str) -> None:
        """Puts the variables whose parameters use `parent` at rest for the points' own values."""
        for variable in (v for v in self.random if any(p.name == parent for p in v.parents)):
            parents = {p.name: points[..., self.spans[p.name]] for p in variable.parents}
            distribution = variable.distribution(**variable.evaluated(parents))
            points[..., self.spans[variable.name]] = variable.centre(distribution)


def pair_name(first: str, second: str) -> str:
    return f"{first}~{second}"
