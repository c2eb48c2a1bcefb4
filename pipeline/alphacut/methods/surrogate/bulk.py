"""The goal of an analysis of whole distributions: a small error wherever the inputs are likely."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from alphacut.common.status import RunStatus
from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.sampling import Seeds, normal_points
from alphacut.methods.results import to_dataset
from alphacut.methods.search.archive import COLLAPSE, NO_VALUE
from alphacut.methods.search.designs import random_combinations
from alphacut.methods.surrogate.domain import InputDomain
from alphacut.methods.surrogate.goal import POOR_FIT, Acquisition, Entry, entries
from alphacut.methods.surrogate.model import Surrogate
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.nataf import Nataf

_COMBINATIONS, _SAMPLES, _RUNS_TO_CHECK = 24, 128, 48


@dataclass(frozen=True)
class Misfit:
    """What held-out runs show of one response, in its own unit but for `relative`."""

    rms: float
    """The upper 95% limit of the root mean square error."""
    relative: float
    """The same, of the error over the response's std at each run's own combination."""
    largest: float
    fitted: Floats
    """The surrogate's values, by combination and sample."""


type Judge = Callable[[Entry, Misfit], tuple[Floats, float]]
"""The errors of a result's two bounds, and the share that `target_error` limits."""


@dataclass(frozen=True)
class BulkGoal:
    problem: Problem
    responses: Sequence[str]
    run: Callable[[Evaluator], xr.Dataset]
    judge: Judge

    @property
    def reach(self) -> InputDomain:
        return InputDomain(self.problem, left_out=1e-3)

    def analyse(self, evaluator: Evaluator, *, draft: bool) -> xr.Dataset:
        # The first batches serve the whole box, so they need no draft.
        return to_dataset(self.problem, []) if draft else self.run(evaluator)

    def focus(self, results: xr.Dataset, target: float) -> "_BulkFocus":
        return _BulkFocus(self, results, target)


class _BulkFocus:
    runs_to_check = _RUNS_TO_CHECK

    def __init__(self, goal: BulkGoal, results: xr.Dataset, target: float) -> None:
        self._goal, self._results, self._target = goal, results, target
        self._problem = problem = goal.problem
        self._responses = [name for name in goal.responses if problem.needs_model(name)]
        self._entries = [entry for entry in entries(results) if entry.output in self._responses]
        found = (
            e.combination(side, problem.space.labels) for e in self._entries for side in (0, 1)
        )
        self._at_bounds = np.array(list(dict.fromkeys(tuple(c) for c in found if c is not None)))

    def _population(self, seeds: Seeds) -> Floats:
        """By combination and sample: where the bounds lie, and elsewhere in the widest box."""
        space, rng = self._problem.space, seeds.rng("combinations")
        samples = _SAMPLES if space.random else 1
        others = _COMBINATIONS * _SAMPLES // samples // (3 if space.random else 8)
        combinations = random_combinations(space.box(self._problem.alphas[0]), others, rng)
        if len(self._at_bounds):
            repeats = max(1, 2 * others // len(self._at_bounds)) if space.random else 1
            at_bounds = rng.permutation(self._at_bounds)[: 2 * others].repeat(repeats, axis=0)
            combinations = np.vstack([at_bounds, combinations])
        normals = normal_points("sobol", len(combinations) * samples, len(space.random), seeds)
        normals = normals.reshape(len(combinations), samples, len(space.random))
        return Nataf(space, self._problem.correlation).realize(combinations[:, None], normals)

    def doubts(self, surrogate: Surrogate, seeds: Seeds) -> Acquisition:
        population = self._population(seeds)
        points = population.reshape(-1, population.shape[-1])
        forecast = surrogate.forecast(self._responses, points)
        scale = scatter(forecast.values)
        if (samples := population.shape[1]) > 1:
            own = scatter(forecast.values.reshape(len(population), samples, -1).swapaxes(0, 1))
            scale = np.maximum(own, 0.01 * scale).repeat(samples, axis=0)
        squares = np.nan_to_num(forecast.reducible / scale) ** 2
        return Acquisition(
            points, squares.max(axis=1) ** 2, float(np.sqrt(squares.mean(axis=0).max()))
        )

    def check(self, surrogate: Surrogate, model: Evaluator, runs: int, seeds: Seeds) -> bool:
        population = self._population(seeds)
        points = population.reshape(-1, population.shape[-1])
        fitted = self._problem.respond(surrogate, self._responses, points).values
        drawn, extremes = _held_out(fitted, min(runs, 4 * _RUNS_TO_CHECK), seeds.rng("held out"))
        rows = np.concatenate([drawn, extremes])
        held_out = model.evaluate(points[rows])
        values = self._problem.read(held_out, self._responses).values
        misses = np.abs(values - fitted[rows])
        by_combination = np.swapaxes(fitted.reshape(*population.shape[:2], -1), 0, 1)
        relative = misses / scatter(by_combination)[rows // population.shape[1]]
        misfits = {
            name: Misfit(
                _upper_rms(misses[: len(drawn), k]),
                _upper_rms(relative[: len(drawn), k]),
                float(np.nan_to_num(misses[:, k]).max()),
                by_combination[..., k].T,
            )
            for k, name in enumerate(self._responses)
        }

        poor = False
        for entry in self._entries:
            errors, share = self._goal.judge(entry, misfits[str(entry.output)])
            for side, error in enumerate(errors):
                entry.add_error(side, error)
            if not share <= self._target:
                entry.mark(*POOR_FIT)
                poor = True
            if np.isnan(values[:, self._responses.index(str(entry.output))]).any():
                entry.mark(*NO_VALUE)
            if (held_out.status == RunStatus.COLLAPSED).any():
                entry.mark(*COLLAPSE)
        return poor


def _held_out(fitted: Floats, runs: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Rows drawn at random, and those where each response is least and greatest."""
    ends = np.ma.masked_invalid(fitted)
    extremes = np.union1d(ends.argmin(axis=0), ends.argmax(axis=0))[: runs // 4]
    others = np.setdiff1d(np.arange(len(fitted)), extremes)
    return rng.permutation(others)[: runs - len(extremes)], extremes


def scatter(values: Floats) -> Floats:
    """The std along the first axis, held above rounding error so that it can divide."""
    known = np.ma.masked_invalid(values)
    return np.ma.filled(np.maximum(known.std(axis=0), 1e-9 * abs(known).max(axis=0) + 1e-100), 1.0)


def _upper_rms(misses: Floats) -> float:
    squares = misses[~np.isnan(misses)] ** 2
    if len(squares) < 2:
        return np.nan
    error = special.stdtrit(len(squares) - 1, 0.975) * squares.std(ddof=1) / np.sqrt(len(squares))
    return float(np.sqrt(squares.mean() + error))
