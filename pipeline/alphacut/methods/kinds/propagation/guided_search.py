"""`search: auto` on a costly model that is sampled directly. It is our own.

One combination costs hundreds of runs, and one step of a climb costs a combination for each axis.
So the search runs on a surrogate of the runs so far, and the model runs only at the fewest
combinations that reach all the bounds found. Every reported number comes from the model.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from alphacut.common.status import Status
from alphacut.methods.core import Budget, Effort, OutOfRuns, Responses, normal_points
from alphacut.methods.core.cache import distinct
from alphacut.methods.core.sampling import uniform_points
from alphacut.methods.kinds.propagation.explore import Curves, explore
from alphacut.methods.kinds.propagation.samples import Source, model_source
from alphacut.methods.kinds.propagation.statistics import (
    CURVES,
    MEAN,
    STD,
    Statistics,
    curve_columns,
)
from alphacut.methods.search import SearchOptions
from alphacut.methods.search.designs import spread
from alphacut.methods.search.inner import as_scores
from alphacut.methods.surrogate.modes import fit_smooth
from alphacut.methods.surrogate.scales import input_scales
from alphacut.results import CAPPED, Doubt
from alphacut.uncertainty.arrays import Flags, Floats

_ROUGH = Doubt(
    Status.UNCONVERGED,
    "the response is too rough for search: auto, so the true bounds may lie further out",
)
_BLURRED = Doubt(Status.UNCONVERGED, "the pdf is too narrow for the search to find all its peaks")
_COARSE = "the search followed a surrogate of {:,} runs, so it can miss a narrow peak"
_EFFORT: Effort = 1e4
# Where the regression fails, few axes are searched on the model, at no more than the papers' cost.
_MAX_AXES_FOR_DIRECT_SEARCH, _MAX_DIRECT_COMBINATIONS = 4, 400
_FITTED_SCATTERED, _FITTED_AT_BOUNDS = 200, 100
_GOOD_FIT = 0.15
"""The greatest miss of a combination's quantiles, in stds of the response there."""

type _Fit = Callable[[Floats], Floats]
"""The responses take the place of the variables on the last axis."""


def scattered_runs(samples: int, variables: int) -> int:
    return max(samples, 10 * variables)


class GuidedSearch:
    def __init__(
        self, model: Source, outputs: Sequence[str], normals: Floats, at: int | Sequence[float]
    ) -> None:
        self._model, self._outputs, self._normals, self._at = model, outputs, normals, at
        self._context, self._problem = model.context, model.context.problem
        self._ran, self._places = self._problem.space.core[None], list[Floats]()
        model.respond(self._ran)

    def explore(self) -> Curves:
        with suppress(OutOfRuns):
            return self._search()
        curves = self._curves()
        curves.envelope.mark(CAPPED)
        return curves

    def _search(self) -> Curves:
        # Each of these runs has a combination of its own, so a few hundred cover the whole box.
        count, widest = (
            scattered_runs(len(self._normals), len(self._problem.variables)),
            self._problem.boxes[0],
        )
        seeds, axes = self._context.seeds.branch("scatter"), len(widest.free) + len(widest.members)
        normals = normal_points("random", count, self._normals.shape[1], seeds.branch("normals"))
        combinations = spread(widest, uniform_points("sobol", count, axes, seeds))
        self._scattered = self._context.respond(
            self._outputs, self._problem.nataf.realize(combinations, normals)
        )

        self._follow(*(fit := self._fit()))
        rough, blurred = self._misfit(*fit)
        # The box's corners lie outside the first runs. A fit that includes them may do better.
        if rough.any() and (rough & ~self._misfit(*(fit := self._fit()))[0]).any():
            self._follow(*fit)
            rough, blurred = self._misfit(*fit)
        if rough.any() and len(widest.free) <= _MAX_AXES_FOR_DIRECT_SEARCH:
            curves = self._search_directly()
        else:
            curves = self._curves()
            pdf = np.arange(curves.columns) >= curve_columns(curves.columns)[1].start
            for level in (
                i
                for i, box in enumerate(self._problem.boxes)
                if len(box.free) or box.label_sets > 1
            ):
                curves.envelope.mark(_ROUGH, rough.repeat(curves.columns), level)
                curves.envelope.mark(_BLURRED, np.outer(blurred, pdf).ravel(), level)
                curves.envelope.mark(
                    Doubt(Status.OK, _COARSE.format(min(count, _FITTED_SCATTERED))), True, level
                )
        for level, box in enumerate(self._problem.boxes):
            for doubt, flags in self._scattered.doubts().items():
                curves.envelope.mark(
                    doubt,
                    flags[box.contains(combinations)].any(axis=0).repeat(curves.columns),
                    level,
                )
        return curves

    def _search_directly(self) -> Curves:
        room, most = self._context.budget.room, _MAX_DIRECT_COMBINATIONS * len(self._normals)
        if room < len(self._normals):
            raise OutOfRuns
        source = model_source(
            replace(self._context, budget=Budget(min(room, most))), self._outputs, self._normals
        )
        curves = explore(source, SearchOptions(), self._at, len(self._outputs))
        if room > most and CAPPED in curves.envelope.doubts:
            curves.envelope.doubts[_ROUGH] = curves.envelope.doubts.pop(CAPPED)
        curves.source = self._model
        curves.add(self._ran)
        return curves

    def _fit(self) -> tuple[_Fit, Source]:
        ran, scattered = self._model.respond(self._ran), self._scattered
        stride = -(-len(self._ran) * len(self._normals) // _FITTED_AT_BOUNDS) | 1
        first, variables = slice(_FITTED_SCATTERED), self._problem.variables
        points = np.vstack([scattered.points[first], np.concatenate(ran.points)[::stride]])
        values = np.vstack([scattered.values[first], np.concatenate(ran.values)[::stride]])
        scales = input_scales(variables, range(len(variables)), points)
        with threadpool_limits(1), np.errstate(all="ignore"):
            fits = [
                fit_smooth(scales, points[known], column[known]) if known.any() else None
                for column, known in zip(values.T, ~np.isnan(values.T), strict=True)
            ]

        def predict(points: Floats) -> Floats:
            flat = points.reshape(-1, points.shape[-1])
            means = [fit.mean(flat) if fit else np.zeros(len(flat)) for fit in fits]
            return np.stack(means, axis=-1).reshape(*points.shape[:-1], -1)

        # With its residuals at the core, the fit scatters as much as the model does.
        residuals = np.nan_to_num(ran.values[0] - predict(ran.points[0]))

        def respond(combinations: Floats) -> Responses:
            points = self._problem.nataf.realize(combinations[:, None], self._normals)
            values = predict(points) + residuals
            return Responses(points, values, np.zeros(values.shape, dtype=bool))

        return predict, Source(
            self._context.standing_in(self._context.evaluator, _EFFORT), len(self._normals), respond
        )

    def _misfit(self, predict: _Fit, guide: Source) -> tuple[Flags, Flags]:
        """By output: whether the guide may miss the bounds, and whether a pdf's peaks.

        It need not know each run, only the distribution at each combination. So noise is harmless.
        """
        ran, scattered = (
            self._model.respond(self._ran).values.swapaxes(1, 2),
            self._scattered.values.T,
        )
        guessed = np.where(np.isnan(ran), np.nan, guide.respond(self._ran).values.swapaxes(1, 2))
        found, expected = Statistics(ran), Statistics(guessed)
        shifts = [expected.quantile(share) - found.quantile(share) for share in (0.1, 0.5, 0.9)]
        misses = np.abs(shifts).mean(axis=0)
        # A narrow distribution that the box moves far needs less, but for its pdf.
        floor = 0.1 * Statistics(scattered).std + 1e-9 * _root_mean_square(scattered)
        allowed = _GOOD_FIT * np.fmax(found.std, floor) + 2 * found.std / np.sqrt(found.samples)
        # What misleads the guide elsewhere, more than at these combinations, may be a hidden peak.
        elsewhere = _root_mean_square(predict(self._scattered.points).T - scattered)
        here = np.fmax(1.5 * _root_mean_square(guessed - ran), allowed)
        rough = (misses > allowed).any(axis=0) | (elsewhere > np.fmax.reduce(here))
        return rough, ((misses > 0.5 * found.std) & (found.std > 0)).any(axis=0)

    def _follow(self, _: _Fit, guide: Source) -> None:
        expected = explore(guide, SearchOptions(), self._at, len(self._outputs))
        self._places, wanted = [expected.places], _fewest_reaching(expected, self._ran)
        new = self._context.budget.affordable(len(wanted) - len(self._ran), len(self._normals))
        self._model.respond(ran := wanted[: len(self._ran) + new])
        self._ran = ran
        if len(ran) < len(wanted):
            raise OutOfRuns

    def _curves(self) -> Curves:
        # The runs were chosen for the guide's places, which serve unless they miss some samples.
        curves, found = (
            Curves.over(self._model, self._ran, self._at),
            Statistics.of(self._model.respond(self._ran)),
        )
        for places in self._places:
            cover = (places[:, 0] < np.fmin.reduce(found.least)) & (
                np.fmax.reduce(found.greatest) < places[:, -1]
            )
            serve = cover & (np.ptp(places, axis=1) < 1.25 * np.ptp(curves.places, axis=1))
            curves.places[serve] = places[serve]
        curves.add(self._ran)
        return curves


def _root_mean_square(values: Floats) -> Floats:
    return np.sqrt(np.nansum(values**2, axis=-1) / np.maximum((~np.isnan(values)).sum(axis=-1), 1))


def _fewest_reaching(expected: Curves, ran: Floats) -> Floats:
    """`ran`, then combinations picked greedily to come close to every bound, the moments' first."""
    envelope, candidates = (
        expected.envelope,
        distinct(np.vstack([ran, expected.envelope.extremes()])),
    )
    bounds = envelope.ends.reshape(len(envelope.boxes), -1, expected.columns, 2)
    goals, blocks = as_scores(bounds) + _tolerances(bounds, expected.source.samples), []
    for part, responses in expected.source.batches(candidates):
        scores = as_scores(Statistics.of(responses).table(expected.places))
        inside = np.column_stack([box.contains(part) for box in envelope.boxes])
        blocks.append((scores[:, None] <= goals) & inside[..., None, None, None])
    close, chosen = np.concatenate(blocks), list(range(len(ran)))
    for columns in (slice(CURVES), *curve_columns(expected.columns)):
        targets = close[:, :, :, columns].reshape(len(candidates), -1)
        targets = targets[:, targets.any(axis=0) & ~targets[chosen].any(axis=0)]
        while targets.size:
            chosen.append(int(targets.sum(axis=1).argmax()))
            targets = targets[:, ~targets[chosen[-1]]]
    return candidates[chosen]


def _tolerances(bounds: Floats, samples: int) -> Floats:
    """How far short of a bound a combination may fall: well within the sampling error."""
    sizes, (cdf, pdf) = np.abs(np.nan_to_num(bounds)), curve_columns(bounds.shape[2])
    tolerances, shares = np.empty_like(sizes), sizes[:, :, cdf]
    tolerances[:, :, :CURVES] = 0.01 * sizes[:, :, [STD], 1:] + 1e-9 * sizes[:, :, [MEAN], 1:]
    tolerances[:, :, cdf] = 0.5 * np.sqrt(shares * (1 - shares) / samples) + 1.001 / samples
    tolerances[:, :, pdf] = 0.05 * sizes[:, :, pdf].max(axis=(2, 3), keepdims=True)
    return tolerances
