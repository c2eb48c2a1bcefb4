"""The samples behind a fragility curve: the same structures and records at every intensity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import product
from math import prod
from posixpath import normpath

import numpy as np

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.sampling import Sampler, Seeds, normal_points
from alphacut.methods.kinds.fragility.options import Options
from alphacut.methods.kinds.fragility.sample import Sample
from alphacut.results import Interval
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.fuzzy import Trapezoid, crisp
from alphacut.uncertainty.given import Discrete
from alphacut.uncertainty.nataf import Nataf
from alphacut.uncertainty.space import Box, ParameterSpace
from alphacut.uncertainty.variables import (
    Choice,
    Constant,
    FuzzyVariable,
    Label,
    RandomVariable,
    Variable,
)

ADDED = "curve.added_dispersion"


class Stripes:
    """Records are not searched one by one: those of a cut are a suite, which is averaged over.

    Each distinct membership gives a suite. A level admits its own suite and those of the levels
    above it, so that the cuts nest. A combination is one of the structure, with any fuzzy added
    dispersion after its numbers and the suite at its end.
    """

    def __init__(
        self, problem: Problem, options: Options, levels: Sequence[float] | None = None
    ) -> None:
        self.problem, self.intensity, self._options = problem, options.intensity, options
        self.intensities = np.array(sorted(levels or options.levels or ()), dtype=float)
        names = options.record_names(problem)
        self.pooled = [own for name, own in problem.space.named.items() if name in names]
        self.has_records = bool(self.pooled)
        self._record_columns = [problem.columns[own.name] for own in self.pooled]
        self._nataf = self._with(Constant(name=self.intensity, value=1.0))
        self.space = self._nataf.space
        memberships = (m for own in self.pooled if isinstance(own, Choice) for m in own.memberships)
        self.cuts = sorted({1.0, *memberships})
        """The least membership in each suite."""
        self.added = options.added_dispersion or crisp(0.0)
        self._axis, labels = len(self.space.numbers), list(self.space.labels)
        labels[self._axis : self._axis] = [] if self.added.crisp else [ADDED]
        self.labels = (*labels, f"{self.pooled[0].name if self.pooled else 'records'}.cut")

    def _with(self, intensity: Variable) -> Nataf:
        fixed = {own.name: Constant(name=own.name, value=0.0) for own in self.pooled}
        own = ((fixed | {self.intensity: intensity}).get(v.name, v) for v in self.problem.variables)
        return Nataf(ParameterSpace(own, self.problem.correlation))

    @cached_property
    def followers(self) -> list[str]:
        """The variables whose distributions follow the intensity."""
        return [v.name for v in self.space.random if self.intensity in (p.name for p in v.parents)]

    @cached_property
    def _following(self) -> Nataf:
        return self._with(FuzzyVariable(name=self.intensity, value=Trapezoid(1, 1, 2, 2)))

    @cached_property
    def records(self) -> np.ndarray:
        """A row for each record, with the index of its label in each pooled variable."""
        return np.array(list(product(*(range(len(own.labels)) for own in self.pooled))), dtype=int)

    @cached_property
    def names(self) -> list[Label]:
        each = list(product(*(own.labels for own in self.pooled)))
        return [own[0] if len(own) == 1 else ", ".join(map(str, own)) for own in each]

    @cached_property
    def members(self) -> Flags:
        """By level and record."""
        stripes = self._options.stripes
        if not stripes:
            return np.ones((max(len(self.intensities), 1), len(self.records)), dtype=bool)
        if len(self.pooled) != 1:
            cause = "levels with their own records need one variable that holds the records"
            raise Refusal(cause, "levels")
        return np.array([self._stripe(level, stripes[level]) for level in sorted(stripes)])

    def _stripe(self, level: float, patterns: Sequence[Label]) -> Flags:
        (variable,), found = self.pooled, np.zeros(len(self.records), dtype=bool)
        paths = getattr(variable, "paths", ())
        for pattern in patterns:
            text = normpath(str(pattern).replace("\\", "/"))
            # A label is taken at its word, even if it looks like a glob.
            ways = (
                [pattern == label or text == str(label) for label in variable.labels],
                [fnmatchcase(str(label), text) for label in variable.labels],
                [_ends_alike(path, text) for path in paths],
                [_ends_alike(path, f"{text}/*") for path in paths],
            )
            if (named := next(filter(any, ways), None)) is None:
                hint = did_you_mean(text, map(str, variable.labels))
                cause = f"at {level:g}, '{pattern}' names no record of '{variable.name}'{hint}"
                raise Refusal(cause, "levels")
            found |= named
        return found

    @cached_property
    def _weights(self) -> Floats:
        """By suite, level and record. They sum to 1 at each level."""
        suites = np.array(
            [
                [prod(own) for own in product(*(_weights_of(v, cut) for v in self.pooled))]
                for cut in self.cuts
            ],
            dtype=float,
        )
        weights = suites[:, None] * self.members
        for level in np.flatnonzero((weights.sum(axis=2) == 0).any(axis=0)):
            cause = f"none of the records at {self.intensities[level]:g} has the membership 1"
            raise Refusal(cause, "levels")
        return np.asarray(weights / weights.sum(axis=2, keepdims=True))

    def suite(self, index: int) -> np.ndarray:
        """Its rows of `records`."""
        return np.flatnonzero(self._weights[index].any(axis=0))

    @cached_property
    def boxes(self) -> list[Box]:
        boxes = []
        for alpha in self.problem.alphas:
            suites = tuple(index for index, cut in enumerate(self.cuts) if cut >= alpha)
            box = self.space.box(alpha)
            ends = [box.lower, box.upper]
            if not self.added.crisp:
                ends = list(np.column_stack([ends, self.added.cut(alpha)]))
            boxes.append(Box(ends[0], ends[1], [*box.members, suites]))
        return boxes

    @cached_property
    def boxes_of_runs(self) -> list[Box]:
        """With the added dispersion held, since it changes no run."""
        return [
            Box(self.without_added(box.lower), self.without_added(box.upper), box.members)
            for box in self.boxes
        ]

    @property
    def widest_suite(self) -> np.ndarray:
        return self.suite(self.boxes[0].members[-1][0])

    @property
    def core(self) -> Floats:
        return self.taken_from({})

    def taken_from(self, point: Mapping[str, float]) -> Floats:
        """The combination that a result names, with the core's values where it names none."""
        core = dict(zip(self.space.labels, self.space.core, strict=True)) | {ADDED: self.added.core}
        suite = self.cuts.index(point.get(self.labels[-1], 1.0))
        return np.array(
            [*(point.get(label, core[label]) for label in self.labels[:-1]), suite], float
        )

    def added_at(self, combination: Floats) -> float:
        return self.added.core if self.added.crisp else float(combination[self._axis])

    def without_added(self, combinations: Floats) -> Floats:
        """With the core's added dispersion."""
        held = combinations.copy()
        if not self.added.crisp:
            held[..., self._axis] = self.added.core
        return held

    def with_suites_named(self, cut: Interval, *, added: bool) -> Interval:
        """A point names its suite by the least membership in it, which a reader can look up."""
        first, second = (dict(point) for point in cut.points)
        chosen = any(isinstance(own, Choice) for own in self.pooled)
        for point in (first, second):
            if (suite := point.pop(self.labels[-1], None)) is not None and chosen:
                point[self.labels[-1]] = self.cuts[int(suite)]
            if not added:
                point.pop(ADDED, None)
        return replace(cut, points=(first, second))

    def sample(self, suite: int, samples: int, *, scatters: bool = False) -> Sample:
        """As many structures for each record, or one if nothing else is random."""
        records = self.suite(suite)
        weights, scatters = self._weights[suite][:, records], scatters or bool(self.space.random)
        each = (weights > 0).sum() // len(weights)
        repeats = int(-(-samples // each)) if scatters else 1
        return Sample(records, weights, repeats, scatters, self.has_records)

    def runs(self, samples: int) -> int:
        """The most that one combination takes at the levels."""
        return max(self.sample(suite, samples).runs for suite in self.boxes[0].members[-1])

    def size(self, samples: int) -> int:
        """That of the largest sample."""
        return max(self.sample(suite, samples).size for suite in self.boxes[0].members[-1])

    def normals(self, sampler: Sampler, samples: int, seeds: Seeds, more: int = 0) -> Floats:
        """Enough for any suite, with so many `more` columns for the caller."""
        most = max(self.sample(suite, samples).size for suite in range(len(self.cuts)))
        return normal_points(sampler, most, self.space.dimensions + more, seeds)

    def points(self, combination: Floats, normals: Floats, sample: Sample) -> Floats:
        """By level, sample and variable."""
        return self.realize(
            combination, normals[: sample.size], sample.each, self.intensities[:, None]
        )

    def realize(
        self, combinations: Floats, normals: Floats, records: np.ndarray, intensities: Floats
    ) -> Floats:
        """Points of these structures, under these records. All leading axes broadcast."""
        own = combinations[..., :-1]
        own = own if self.added.crisp else np.delete(own, self._axis, axis=-1)
        if self.followers:
            shape = np.broadcast_shapes(own.shape[:-1], intensities.shape)
            axis = self._following.space.labels.index(f"{self.intensity}.value")
            own = np.insert(np.broadcast_to(own, (*shape, own.shape[-1])), axis, 0, axis=-1)
            own[..., axis] = intensities
        nataf = self._following if self.followers else self._nataf
        drawn = nataf.realize(own, normals[..., : self.space.dimensions])
        drawn[..., self._record_columns] = self.records[records]
        return self.scaled(drawn, intensities)

    def scaled(self, points: Floats, intensities: Floats) -> Floats:
        shape = np.broadcast_shapes(points.shape[:-1], intensities.shape)
        points = np.broadcast_to(points, (*shape, points.shape[-1])).copy()
        points[..., self.problem.columns[self.intensity]] = intensities
        return points


def _ends_alike(path: str, pattern: str) -> bool:
    """One may start at the study's folder and the other at the root, so only ends can agree."""
    parts, wanted = ([own for own in text.split("/") if own != ".."] for text in (path, pattern))
    if len(wanted) > len(parts) and not (pattern.startswith(("/", "..")) or ":" in pattern):
        return False
    pairs = zip(parts[::-1], wanted[::-1], strict=False)
    return all(part == own or fnmatchcase(part, own) for part, own in pairs)


def _weights_of(variable: Variable, cut: float) -> Sequence[float]:
    if isinstance(variable, Choice):
        return [float(membership >= cut) for membership in variable.memberships]
    assert isinstance(variable, RandomVariable) and isinstance(variable.given, Discrete)
    return list(variable.given.weights)
