"""The samples behind a fragility curve: the same structures and records at every intensity."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from alphacut.methods.core.problem import Problem
from alphacut.methods.core.sampling import Sampler, Seeds, normal_points
from alphacut.results import Interval
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.nataf import Nataf
from alphacut.uncertainty.space import Box, ParameterSpace
from alphacut.uncertainty.variables import Constant


class Stripes:
    """Records are not searched one by one: those of a cut are a suite of equally likely ones.

    Each distinct membership gives a suite. A level admits its own suite and those of the levels
    above it, so that the cuts nest. The suite is the last column of a combination.
    """

    def __init__(
        self, problem: Problem, intensity: str, intensities: Sequence[float], records: Sequence[str]
    ) -> None:
        self.problem, self.intensities = problem, np.array(sorted(intensities), dtype=float)
        self.intensity = intensity

        def at(level: float) -> Nataf:
            fixed = dict.fromkeys(records, 0.0) | {intensity: level}
            own = (
                Constant(name=v.name, value=fixed[v.name]) if v.name in fixed else v
                for v in problem.variables
            )
            return Nataf(ParameterSpace(own, problem.correlation))

        followed = any(p.name == intensity for v in problem.space.random for p in v.parents)
        self._natafs = [at(level) for level in self.intensities[: None if followed else 1]]
        self.space = self._natafs[0].space
        pooled = [choice for choice in problem.space.choices if choice.name in records]
        self._record_columns = [problem.columns[choice.name] for choice in pooled]
        self.cuts = sorted({1.0, *(m for choice in pooled for m in choice.memberships)})
        """The least membership in each suite."""
        self._suites = [
            np.array(list(product(*(choice.cut(cut) for choice in pooled))), dtype=float)
            for cut in self.cuts
        ]
        self.labels = (*self.space.labels, f"{pooled[0].name if pooled else 'records'}.cut")
        self.has_records = bool(pooled)

    @cached_property
    def boxes(self) -> list[Box]:
        boxes = []
        for alpha in self.problem.alphas:
            suites = tuple(index for index, cut in enumerate(self.cuts) if cut >= alpha)
            box = self.space.box(alpha)
            boxes.append(replace(box, members=[*box.members, suites]))
        return boxes

    def runs(self, samples: int) -> int:
        """The most that one combination takes."""
        sizes = (self.size(suite, samples) for suite in self.boxes[0].members[-1])
        return len(self.intensities) * max(sizes)

    def with_suites_named(self, cut: Interval) -> Interval:
        """A point names its suite by the least membership in it, which a reader can look up."""
        first, second = (dict(point) for point in cut.points)
        for point in (first, second):
            if (suite := point.pop(self.labels[-1], None)) is not None and self.has_records:
                point[self.labels[-1]] = self.cuts[int(suite)]
        return replace(cut, points=(first, second))

    def size(self, suite: int, samples: int) -> int:
        """The samples at one intensity: as many for each record, or one if nothing is random."""
        records = len(self._suites[suite])
        return records * (-(-samples // records) if self.space.random else 1)

    def normals(self, sampler: Sampler, samples: int, seeds: Seeds) -> Floats:
        """Enough for any suite."""
        most = max(self.size(suite, samples) for suite in range(len(self.cuts)))
        return normal_points(sampler, most, self.space.dimensions, seeds)

    def points(self, combination: Floats, normals: Floats, samples: int) -> Floats:
        """By intensity, sample and variable."""
        suite = int(combination[-1])
        size, records = self.size(suite, samples), self._suites[suite]
        drawn = np.array([own.realize(combination[:-1], normals[:size]) for own in self._natafs])
        # A stretch of a low-discrepancy sequence is evenly spread; every k-th point of it is not.
        drawn[..., self._record_columns] = records.repeat(size // len(records), axis=0)
        points = np.tile(drawn, (len(self.intensities) // len(drawn), 1, 1))
        points[..., self.problem.columns[self.intensity]] = self.intensities[:, None]
        return points
