"""Where the inputs can lie at the lowest α-level, and the first runs, which are spread over it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy import special

from alphacut.methods.core.problem import Problem
from alphacut.methods.core.sampling import Seeds, uniform_points
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.nataf import Nataf
from alphacut.uncertainty.space import ParameterSpace


@dataclass(frozen=True)
class InputDomain:
    problem: Problem
    left_out: float
    """The probability that lies beyond the first runs."""
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Variables that the analysis sets itself, between two values above 0."""

    @property
    def _space(self) -> ParameterSpace:
        return ParameterSpace(v for v in self.problem.variables if v.name not in self.ranges)

    @property
    def dimensions(self) -> int:
        moving = (v for v in self._space.variables if v.kind not in ("constant", "choice"))
        return len(self.ranges) + sum(1 for _ in moving)

    @property
    def label_sets(self) -> int:
        return self.problem.boxes[0].label_sets

    def points(self, count: int, seeds: Seeds) -> Floats:
        """`count` points for each set of the choices' labels."""
        space = self._space
        box, random = space.box(self.problem.alphas[0]), len(space.random)
        unit = uniform_points("sobol", count, random + 1 + len(self.ranges) + len(box.lower), seeds)
        directions, radii, ranged, fuzzy = np.split(
            unit, np.cumsum([random, 1, len(self.ranges)]), 1
        )

        normals = special.ndtri(directions)
        if random:  # Evenly over the ball that holds all but `left_out`.
            radius = np.sqrt(special.chdtri(random, self.left_out))
            if random == 1:
                normals = radius * (2 * directions - 1)
            else:
                normals *= radius * radii ** (1 / random) / np.linalg.norm(normals, axis=1)[:, None]
        for column, variable in enumerate(space.random):
            if variable.bounded:  # The ball crowds its ends.
                normals[:, column] = special.ndtri(_towards_ends(directions[:, column]))
        # Bounds mostly lie on the walls of the box, so the runs crowd there.
        values = box.lower + (box.upper - box.lower) * _towards_ends(fuzzy)
        combinations = [np.hstack([values, np.tile(m, (count, 1))]) for m in product(*box.members)]

        points = np.empty((len(combinations), count, len(self.problem.variables)))
        columns = [self.problem.columns[variable.name] for variable in space.variables]
        nataf = Nataf(space, self.problem.correlation)
        points[..., columns] = nataf.realize(np.array(combinations), normals)
        for share, (name, (low, high)) in zip(ranged.T, self.ranges.items(), strict=True):
            points[..., self.problem.columns[name]] = low * (high / low) ** share
        return points.reshape(-1, points.shape[-1])


def _towards_ends(shares: Floats) -> Floats:
    return np.clip(np.sin(np.pi / 2 * shares) ** 2, 1e-9, 1 - 1e-9)
