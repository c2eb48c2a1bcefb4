"""The goal of an analysis of whole distributions: a small error wherever the inputs are likely."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from alphacut.methods.core import Problem, Runs, Seeds, normal_points
from alphacut.methods.core.cache import distinct
from alphacut.methods.search.designs import random_combinations
from alphacut.methods.surrogate.domain import InputDomain
from alphacut.methods.surrogate.goal import POOR_FIT, AccuracyGoal, Acquisition, SurrogateOptions
from alphacut.methods.surrogate.model import Surrogate
from alphacut.results import Result, Results
from alphacut.uncertainty.arrays import Floats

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


type Judge = Callable[[Result, Misfit], tuple[Floats, float]]
"""The errors of a result's two bounds, and the share that `target_error` limits."""


def bulk_goal(problem: Problem, options: SurrogateOptions, judge: Judge) -> AccuracyGoal:
    """The first batches serve the whole box, so they need no draft."""
    criterion = partial(_BulkCriterion, problem, options, judge)
    return AccuracyGoal(options, InputDomain(problem, left_out=1e-3), criterion)


class _BulkCriterion:
    runs_to_check = _RUNS_TO_CHECK

    def __init__(
        self, problem: Problem, options: SurrogateOptions, judge: Judge, results: Results
    ) -> None:
        self._problem, self._target, self._judge, self._results = (
            problem,
            options.target_error,
            judge,
            results,
        )
        self._responses = [name for name in options.responses(problem) if problem.needs_model(name)]
        fitted = (row for row in results if row.output in self._responses)
        self._at_bounds = distinct(
            np.array([[*p.values()] for row in fitted for p in row.points if p])
        )

    def _population(self, seeds: Seeds) -> Floats:
        """By combination and sample: where the bounds lie, and elsewhere in the widest box."""
        space, rng = self._problem.space, seeds.rng("combinations")
        samples = _SAMPLES if space.random else 1
        others = _COMBINATIONS * _SAMPLES // samples // (3 if space.random else 8)
        combinations = random_combinations(self._problem.boxes[0], others, rng)
        if len(self._at_bounds):
            repeats = max(1, 2 * others // len(self._at_bounds)) if space.random else 1
            at_bounds = rng.permutation(self._at_bounds)[: 2 * others].repeat(repeats, axis=0)
            combinations = np.vstack([at_bounds, combinations])
        normals = normal_points("sobol", len(combinations) * samples, len(space.random), seeds)
        normals = normals.reshape(len(combinations), samples, len(space.random))
        return self._problem.nataf.realize(combinations[:, None], normals)

    def acquisition(self, surrogate: Surrogate, seeds: Seeds) -> Acquisition:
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

    def check(
        self, surrogate: Surrogate, model: Callable[[Floats], Runs], runs: int, seeds: Seeds
    ) -> tuple[Results, bool]:
        population = self._population(seeds)
        points = population.reshape(-1, population.shape[-1])
        fitted = self._problem.respond(surrogate, self._responses, points).values
        drawn, extremes = _held_out(fitted, min(runs, 4 * _RUNS_TO_CHECK), seeds.rng("held out"))
        rows = np.concatenate([drawn, extremes])
        held_out = self._problem.read(model(points[rows]), self._responses)
        misses = np.abs(held_out.values - fitted[rows])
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

        def amended(row: Result) -> Result:
            if row.output not in misfits:
                return row
            errors, share = self._judge(row, misfits[row.output])
            column = self._responses.index(row.output)
            row = row.marked(*(doubt for doubt, on in held_out.doubts(0).items() if on[column]))
            return row.with_more_error(*errors).marked(POOR_FIT, when=not share <= self._target)

        results = self._results.amended(amended)
        return results, any(POOR_FIT in row.doubts for row in results)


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
