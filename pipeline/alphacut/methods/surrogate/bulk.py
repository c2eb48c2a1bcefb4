"""The goal of an analysis of whole distributions: a small error wherever the inputs are likely."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import isnan

import numpy as np

from alphacut.methods.core import Problem, Seeds, normal_points
from alphacut.methods.core.cache import Cache, distinct
from alphacut.methods.search.designs import core_of, spread
from alphacut.methods.surrogate.domain import BULK, Domain
from alphacut.methods.surrogate.goal import (
    POOR_FIT,
    Assessment,
    Goal,
    SurrogateOptions,
    combination_of,
)
from alphacut.methods.surrogate.model import FITTED, HIGH, LOW, NOISE, STDS, Surrogate
from alphacut.results import LOWER, UPPER, Result, Results
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

_POINTS, _SAMPLES = 8192, 256
_COMBINATIONS, _ALONG_FUZZY_VARIABLES, _MOST_WATCHED = 32, 256, 64
_SPANNED_BY_RANGE = 2.6


@dataclass(frozen=True)
class Misfit:
    """What the fit's doubt does to one response at one combination. The arrays go by sample."""

    fitted: Floats
    errors: Floats
    """Half the width of the band."""
    noise: float
    """The std of the runs about the fit."""
    undecided: float
    """The share of samples that may or may not collapse, or give a value."""
    outside: float = 0.0
    """The share of samples that lie beyond a table's rows."""

    @cached_property
    def std(self) -> float:
        """It is held above rounding error, so that it can divide."""
        return float(max(self.fitted.std(), 1e-9 * np.abs(self.fitted).max(), 1e-100))

    @cached_property
    def usual_error(self) -> float:
        return float(np.median(self.errors))

    @cached_property
    def rms(self) -> float:
        return float(np.sqrt((self.errors**2).mean()))

    @property
    def share(self) -> float:
        """The error over the std, which `target_error` limits."""
        return self.rms / self.std + (self.noise / self.std) ** 2 + self.undecided


type Judge = Callable[[Result, int, Misfit], float]
"""The error of one bound of a result, from the misfit at the combination that reaches it."""


def probing_combinations(labels: Sequence[str], box: Box, rng: np.random.Generator) -> Floats:
    """Finely spread along fuzzy variables, and mostly on the walls of the other axes."""
    if not len(box.free) and box.label_sets <= _COMBINATIONS:
        return core_of(box)
    inputs = np.array([labels[axis].endswith(".value") for axis in box.free], bool)
    count = _ALONG_FUZZY_VARIABLES if inputs.any() else _COMBINATIONS
    steps = np.tile(np.linspace(0, 1, count)[:, None], len(box.free) + len(box.members))
    unit = rng.permuted(steps, axis=0)
    overlap = np.where(inputs, 0.05 * (inputs.sum() - 1), 1)
    unit[:, : len(inputs)] = unit[:, : len(inputs)] * (1 + 2 * overlap) - overlap
    return spread(box, unit.clip(0, [*[1] * len(inputs), *[1 - 1e-9] * len(box.members)]))


class BulkGoal(Goal):
    def __init__(self, problem: Problem, options: SurrogateOptions, judge: Judge) -> None:
        super().__init__(Domain(problem, BULK), options)
        self._judge = judge

    def needs(self, row: Result, results: Results) -> tuple[float, float] | None:
        """The least and the greatest sample lie further out than what decides a mean."""
        usual = super().needs(row, results)
        return (usual[0], _SPANNED_BY_RANGE) if usual and row.quantity == "range" else usual

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        problem, size = self.problem, self.problem.space.dimensions
        normals = normal_points("sobol", _POINTS, size, seeds.branch("bulk"))
        probes = probing_combinations(problem.space.labels, problem.boxes[0], seeds.rng("probes"))
        each = min(_POINTS // len(probes), 8 * _SAMPLES)
        normals = normals[: each * len(probes)].reshape(len(probes), each, size)
        points = problem.nataf.realize(probes[:, None], normals)
        found = [(points, *self._misfits(fit, points))]

        columns = {name: column for column, name in enumerate(self.responses)}
        rows = [row for row in results if row.output in columns]
        rows.sort(key=lambda row: "at" in row.coords)
        reached = [combination_of(problem, row, end) for row in rows for end in (LOWER, UPPER)]
        bounding = distinct(np.array([c for c in reached if c is not None] or probes[:0]))
        common = normal_points("sobol", _SAMPLES, size, seeds.branch("bulk"))
        if len(bounding):
            points = problem.nataf.realize(bounding[:_MOST_WATCHED, None], common)
            found.append((points, *self._misfits(fit, points)))

        def at(combinations: Floats) -> Iterator[list[Misfit]]:
            for part in np.array_split(combinations, 1 + len(combinations) // _MOST_WATCHED):
                yield from self._misfits(fit, problem.nataf.realize(part[:, None], common))[0]

        misfits = Cache(at)
        shares = [np.array([[own.share for own in row] for row in part]) for _, part, _ in found]
        excesses = np.vstack(shares) / self.tolerance
        watched = np.vstack([probes, bounding[:_MOST_WATCHED]])

        # An array has a hundred thousand rows, which share a few levels and combinations.
        @cache
        def poor_at(alpha: float) -> Flags:
            misfits(bounding)
            inside = problem.boxes[problem.alphas.index(alpha)].contains(watched)
            return np.asarray((excesses[inside] > 1).any(axis=0))

        by_point: dict[tuple[tuple[str, float], ...], list[Misfit] | None] = {}

        def misfits_of(row: Result, end: int) -> list[Misfit] | None:
            if isnan(row.ends[end]):
                return None
            if (key := tuple(row.points[end].items())) not in by_point:
                combination = combination_of(problem, row, end)
                by_point[key] = None if combination is None else misfits(combination[None])[0]
            return by_point[key]

        def amend(row: Result) -> Result:
            if (column := columns.get(row.output)) is None:
                return row
            poor, errors = poor_at(row.alpha)[column], [0.0, 0.0]
            for end in (LOWER, UPPER):
                if own := misfits_of(row, end):
                    misfit = own[column]
                    errors[end] = self._judge(row, end, misfit)
                    errors[end] += misfit.outside * (row.quantity == "cdf")
            return row.with_more_error(*errors).marked(POOR_FIT, when=poor)

        scores = [
            doubts * (own.max(axis=1, keepdims=True) / self.tolerance).clip(0.01, 3) ** 4
            for (_, _, doubts), own in zip(found, shares, strict=True)
        ]
        worst = int(excesses.max(axis=0).argmax())
        means = [own[worst].fitted.mean() for _, part, _ in found for own in part]
        return Assessment(
            float(excesses.max()),
            np.vstack([points.reshape(-1, points.shape[-1]) for points, _, _ in found]),
            np.hstack([own.ravel() for own in scores]),
            amend,
            f"mean of {self.responses[worst]} {min(means):.3g} to {max(means):.3g}, "
            f"to {min(excesses.max() * self.tolerance, 9.99):.0%} of its std",
            list(bounding[:_MOST_WATCHED]),
        )

    def _misfits(self, fit: Surrogate, points: Floats) -> tuple[list[list[Misfit]], Floats]:
        """By combination and response; and each sample's share of its combination's doubt."""
        shape, flat = points.shape[:2], points.reshape(-1, points.shape[-1])
        bands = fit.bands(self.responses, flat).reshape(4, *shape, -1)
        outside = (
            ~fit.coverage.holds(flat).reshape(shape) if fit.coverage else np.zeros(shape, bool)
        )
        valued, undecided = np.ones(shape, dtype=bool), np.zeros(shape, dtype=bool)
        censored = any(map(self.problem.censors, self.responses))
        for region in filter(None, (fit.collapse, fit.gap)):
            inside = region.band(flat, STDS).reshape(4, *shape) > 0
            valued &= ~inside[FITTED] | (region is fit.collapse and not censored)
            undecided |= inside[HIGH] != inside[LOW]
        errors = np.maximum(bands[HIGH] - bands[FITTED], bands[FITTED] - bands[LOW])
        found: list[list[Misfit]] = []
        doubts = undecided / self.tolerance
        for index in range(len(points)):
            found.append([])
            for column in range(len(self.responses)):
                own = valued[index] & np.isfinite(bands[:, index, :, column]).all(axis=0)
                fitted, noise = bands[[FITTED, NOISE], index, :, column][:, own]
                if own.sum() < 2:
                    found[-1].append(Misfit(np.ones(1), np.zeros(1), 0, undecided[index].mean()))
                    continue
                noise = float(np.sqrt((noise**2).mean()))
                misfit = Misfit(fitted, errors[index, own, column], noise, undecided[index].mean())
                found[-1].append(replace(misfit, outside=float(outside[index].mean())))
                doubts[index, own] += (misfit.errors / misfit.std / self.tolerance) ** 2
        return found, doubts / np.maximum(doubts.sum(axis=1, keepdims=True), 1e-300)
