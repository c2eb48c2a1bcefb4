"""Where the inputs can lie at the lowest α-level, and runs that are spread over it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from alphacut.methods.core import Problem
from alphacut.methods.search.designs import covering_design, grid_over
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.fuzzy import Trapezoid
from alphacut.uncertainty.space import ParameterSpace
from alphacut.uncertainty.variables import (
    Choice,
    Constant,
    FuzzyVariable,
    Label,
    RandomVariable,
    Variable,
    whole,
)

TAILS, BULK = 5.5, 3.5
"""How many stds out the runs reach, for small probabilities and for whole distributions."""

_LEAST_RUNS, _RUNS_AN_INPUT, _SPARE_OF_MANY, _RUNS_A_LABEL = 10, 3, 40, 2
_ALONG_A_FUZZY_VARIABLE = 32
"""No scatter smooths a peak along a fuzzy variable, so it takes this many even steps."""
_MOST_VERTICES, _SPREAD_OF_TERMS = 32, 0.27
_NEAREST, _LEAST_SCALE = 0.7, 0.55
_LEAST_SHARE_OF_MEAN = 0.15
"""A normal area or stiffness stays this far from 0, where a model makes no sense."""


@dataclass(frozen=True)
class Domain:
    problem: Problem
    reach: float
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Variables that the analysis sets itself, between two values."""

    @property
    def key(self) -> str:
        """Domains with the same key differ only in their reach."""
        return repr((self.problem.space.named, self.problem.alphas[0], self.ranges))

    def spanning(self, values: Mapping[str, Sequence[Label]]) -> "Domain":
        """Also over these values of constants, and over just these labels of choices."""
        named, ranges = self.problem.space.named, dict(self.ranges)
        for name in (name for name in values if isinstance(named[name], Constant)):
            own = [*map(float, values[name]), *ranges.get(name, ())]
            ranges |= {name: (min(own), max(own))} if min(own) < max(own) else {}
        chosen = {name: own for name, own in values.items() if isinstance(named[name], Choice)}
        return Domain(self.problem.freeing(chosen), self.reach, ranges)

    @cached_property
    def _inputs(self) -> list[Variable]:
        """Those of the model that move."""
        inputs = {
            (v := whole(self.problem.variables[k])).name: v for k in self.problem.input_columns
        }
        return [v for v in inputs.values() if v.name in self.ranges or np.ptp(self._ends(v)) > 0]

    @property
    def dimensions(self) -> int:
        """Each further label of a choice counts as one, and so does each term of a field."""
        return self._size + sum(len(self.members(v)) - 2 for v in self._inputs if v.labels)

    @property
    def _size(self) -> int:
        return sum(v.dimensions if isinstance(v, RandomVariable) else 1 for v in self._inputs)

    def members(self, variable: Variable) -> Sequence[int]:
        if isinstance(variable, Choice):
            return variable.cut(self.problem.alphas[0])
        return range(len(variable.labels))

    @property
    def opening_size(self) -> int:
        size, labels = self._size, self.dimensions - self._size
        usual = min(_LEAST_RUNS + _RUNS_AN_INPUT * size, size + _SPARE_OF_MANY)
        spread = max(usual + _RUNS_A_LABEL * labels, _ALONG_A_FUZZY_VARIABLE * bool(self.fuzzy))
        return spread + len(self._vertices)

    @cached_property
    def fuzzy(self) -> list[int]:
        """The columns of the fuzzy variables that the model takes."""
        own = (v for v in self._inputs if v.kind == "fuzzy" and v.name not in self.ranges)
        return [self.problem.columns[variable.name] for variable in own]

    @cached_property
    def _vertices(self) -> Floats:
        """Of the fuzzy variables. A mode may govern in one corner alone, where bounds often lie."""
        count = len(self.fuzzy)
        return covering_design(count, _MOST_VERTICES) if count > 2 else np.empty((0, count))

    def opening(self, count: int, rng: np.random.Generator) -> Floats:
        """A Latin hypercube from wall to wall, whose closest runs keep apart; and vertices."""
        vertices = self._vertices[: count // 2]
        corners = rng.random((len(vertices), len(self.problem.variables)))
        corners[:, self.fuzzy] = vertices
        steps = np.tile(
            np.linspace(0, 1, count - len(corners))[:, None], len(self.problem.variables)
        )
        columns = [self.problem.space.spans[variable.name].start for variable in self._inputs]
        designs = (rng.permuted(steps, axis=0) for _ in range(20))
        spread = max(designs, key=lambda unit: _closest(unit[:, columns]))
        return self._placed(np.vstack([spread, corners]), rng)

    def outskirts(self, count: int, rng: np.random.Generator, *, walls: bool) -> Floats:
        """Random points. With `walls`, most have their fuzzy variables at an end of the cut."""
        unit = rng.random((count, len(self.problem.variables)))
        fuzzy = [walls and variable.kind == "fuzzy" for variable in self.problem.variables]
        return self._placed(np.where(fuzzy, (4 * unit - 1.5).clip(0, 1), unit), rng)

    def _placed(self, unit: Floats, rng: np.random.Generator) -> Floats:
        problem, points = self.problem, np.empty(unit.shape)
        space = problem.space
        normals = self._normals(unit[:, [space.spans[v.name].start for v in space.random]], rng)
        for name, span in space.spans.items():
            variable, column, shares = space.named[name], span.start, unit[:, span.start]
            if name in self.ranges:
                low, high = self.ranges[name]
                spread = low * (high / low) ** shares if low > 0 else low + (high - low) * shares
                points[:, column] = spread
            elif variable.labels:
                members = np.array(self.members(variable))
                points[:, column] = members[(shares * len(members) * (1 - 1e-9)).astype(int)]
            elif isinstance(variable, RandomVariable) and (
                variable.expansion or not variable.bounded
            ):
                scores = space.scores(variable, space.core, normals).clip(-self.reach, self.reach)
                values = self.at_extreme_parameters(variable, scores.ravel())
                points[:, span] = values.reshape(scores.shape)
            else:
                low, high = self._ends(variable)
                points[:, column] = np.clip((1 - shares) * low + shares * high, low, high)
        return points

    def _normals(self, unit: Floats, rng: np.random.Generator) -> Floats:
        """A mode that does not govern yet shows only far out, so the runs avoid the middle.

        They fill a cube and not a ball, which in many dimensions would reach far in no direction.
        """
        problem, normals = self.problem, self.reach * (2 * unit - 1)
        names = {variable.name for variable in self._inputs}
        moving = [variable.name in names for variable in problem.space.random]
        if sum(moving) > 1:
            radii = np.linalg.norm(normals[:, moving], axis=1, keepdims=True) + 1e-9
            scales = rng.uniform(_LEAST_SCALE, 1, radii.shape)
            normals *= np.maximum(scales, (self.reach > BULK) * _NEAREST * self.reach / radii)
        normals, leading = (
            normals[:, problem.space.owners],
            np.diff(problem.space.owners, prepend=-1) > 0,
        )
        if not leading.all():
            # All of a field's terms at once would carry each place far beyond the reach.
            normals[:, ~leading] = rng.normal(
                0, self.reach * _SPREAD_OF_TERMS, (len(unit), (~leading).sum())
            )
        return problem.nataf.correlate(problem.space.core, normals).clip(-self.reach, self.reach)

    def at_extreme_parameters(self, variable: RandomVariable, normals: Floats) -> Floats:
        swept = {name: Trapezoid(a, a, b, b) for name, (a, b) in self.ranges.items()}
        parents = (
            FuzzyVariable(name=p.name, value=swept[p.name])
            for p in variable.parents
            if p.name in swept
        )
        space = ParameterSpace([variable, *parents])
        vertices = grid_over(space.box(self.problem.alphas[0]), 2)
        values = space.realize(vertices[:, None], normals[:, None])[..., 0]
        usual = variable.distribution()
        extremes = np.where(normals > 0, values.max(axis=0), values.min(axis=0))
        middles = usual.from_normal(normals)
        values = middles + (np.abs(normals) / 2).clip(max=1) * (extremes - middles)
        if abs(usual.mean) >= 3 * usual.std and np.isinf(np.array(usual.support)).all():
            shares = values / usual.mean
            excess = (2 * _LEAST_SHARE_OF_MEAN - shares).clip(0) / _LEAST_SHARE_OF_MEAN
            values = usual.mean * np.maximum(shares, _LEAST_SHARE_OF_MEAN * (1 + np.exp(-excess)))
            values = np.where(excess > 0, values, usual.mean * shares)
        return values

    def ends(self, variable: Variable) -> tuple[float, float]:
        """Of an input that is a number."""
        return self.ranges.get(variable.name) or self._ends(variable)

    def _ends(self, variable: Variable) -> tuple[float, float]:
        alpha = self.problem.alphas[0]
        if variable.labels:
            return 1, len(self.members(variable))
        if isinstance(variable, RandomVariable):
            low, high = self.at_extreme_parameters(variable, self.reach * np.array([-1.0, 1]))
            return low, high
        number = variable.numbers.get("value")
        return number.cut(alpha) if number else (variable.resting, variable.resting)


def _closest(unit: Floats) -> float:
    squares = (unit**2).sum(axis=1)
    distances = squares[:, None] + squares - 2 * unit @ unit.T
    return round(float(distances[np.triu_indices(len(unit), 1)].min(initial=np.inf)), 9)
