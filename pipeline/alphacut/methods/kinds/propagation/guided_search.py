"""`search: auto` on a costly model that is sampled directly. It is our own.

One combination costs hundreds of runs, and one step of a climb costs a combination for each axis.
So the search runs on a surrogate of the runs so far, and the model runs only at the fewest
combinations that reach all the bounds found. Every reported number comes from the model.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from alphacut.common.status import Status
from alphacut.methods.core import Budget, Effort, OutOfRuns, Responses, normal_points
from alphacut.methods.core.cache import distinct
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.core.sampling import uniform_points
from alphacut.methods.kinds.propagation.explore import Curves, explore, rings_of
from alphacut.methods.kinds.propagation.regression import Fit, fit_responses
from alphacut.methods.kinds.propagation.rings import BLURRED, Rings, among
from alphacut.methods.kinds.propagation.samples import MANY_OUTPUTS, Source, model_source
from alphacut.methods.kinds.propagation.statistics import (
    CURVES,
    MEAN,
    STD,
    Statistics,
    curve_columns,
)
from alphacut.methods.search import SearchOptions
from alphacut.methods.search.designs import leading_levels, spread
from alphacut.methods.search.inner import as_scores
from alphacut.results import CAPPED, Doubt
from alphacut.uncertainty.arrays import Flags, Floats

_ROUGH = Doubt(
    Status.UNCONVERGED,
    "the response is too rough for search: auto, so the true bounds may lie further out",
)
_COARSE = "the search followed a surrogate of {:,} runs, so it can miss a narrow peak"
_EFFORT: Effort = 1e4
# Where the regression fails, few axes are searched on the model, at no more than the papers' cost.
_MAX_AXES_FOR_DIRECT_SEARCH, _MAX_DIRECT_COMBINATIONS = 4, 400
_FITTED_SCATTERED, _FITTED_AT_BOUNDS = 200, 100
_MOST_CHECKED = 48
"""With many outputs, the fit is held against the model at so many combinations."""
_GOOD_FIT = 0.15
"""The greatest miss of a combination's quantiles, in stds of the response there."""


def scattered_runs(samples: int, variables: int) -> int:
    return max(samples, 10 * variables)


class _Declined(Exception):
    """The fit misses the model."""


class GuidedSearch:
    def __init__(
        self, model: Source, outputs: Sequence[str], normals: Floats, at: int | Sequence[float]
    ) -> None:
        self._model, self._outputs, self._normals, self._at = model, outputs, normals, at
        self._context, self._problem = model.context, model.context.problem
        self._ran, self._places = self._problem.space.core[None], list[Floats]()
        self._many, self._rings = len(outputs) > MANY_OUTPUTS, list[Rings]()
        self._may_decline = False
        model.respond(self._ran)

    def explore(self) -> Curves:
        with suppress(OutOfRuns):
            return self._search()
        curves = self._curves()
        curves.envelope.mark(CAPPED)
        return curves

    def unless_rough(self) -> Curves | None:
        """For a model that can afford a search of its own, where the fit does not serve."""
        self._may_decline = True
        with suppress(_Declined):
            return self._search()
        return None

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
        if self._may_decline and (rough | blurred).any():
            raise _Declined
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
                curves.envelope.mark(BLURRED, np.outer(blurred, pdf).ravel(), level)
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
        for _ in self._model.batches(self._ran):
            pass  # These are paid for before the rest of the budget goes.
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

    def _fit(self) -> tuple[Fit, Source]:
        scattered, first = self._scattered, slice(_FITTED_SCATTERED)
        stride = -(-len(self._ran) * len(self._normals) // _FITTED_AT_BOUNDS) | 1
        points, values, start = [scattered.points[first]], [scattered.values[first]], 0
        for part, ran in self._model.batches(self._ran):
            points.append(np.concatenate(ran.points)[-start % stride :: stride].copy())
            values.append(np.concatenate(ran.values)[-start % stride :: stride].copy())
            start += len(part) * len(self._normals)
        predict = fit_responses(self._problem.variables, np.vstack(points), np.vstack(values))

        # With its residuals at the core, the fit scatters as much as the model does.
        core = self._model.respond(self._ran[:1])
        residuals = np.asfortranarray(np.nan_to_num(core.values[0] - predict(core.points[0])))

        def respond(combinations: Floats) -> Responses:
            points = self._problem.nataf.realize(combinations[:, None], self._normals)
            values = predict(points) + residuals
            return Responses(points, values, np.zeros_like(values, dtype=bool))

        return predict, Source(
            self._context.standing_in(self._context.evaluator, _EFFORT), len(self._normals), respond
        )

    def _misfit(self, predict: Fit, guide: Source) -> tuple[Flags, Flags]:
        """By output: whether the guide may miss the bounds, and whether a pdf's peaks.

        It need not know each run, only the distribution at each combination. So noise is harmless.
        """
        scattered, checked = self._scattered.values.T, self._ran
        if self._many:
            checked = checked[:: -(-len(checked) // _MOST_CHECKED)]
        # A narrow distribution that the box moves far needs less, but for its pdf.
        floor = 0.1 * Statistics(scattered).std + 1e-9 * _root_mean_square(scattered)
        rough, blurred = np.zeros((2, len(scattered)), dtype=bool)
        usual = np.full(len(scattered), np.nan)
        for part, responses in self._model.batches(checked):
            ran = responses.values.swapaxes(1, 2)
            guessed = np.where(np.isnan(ran), np.nan, guide.respond(part).values.swapaxes(1, 2))
            found, expected = Statistics(ran), Statistics(guessed)
            shifts = [expected.quantile(share) - found.quantile(share) for share in (0.1, 0.5, 0.9)]
            misses = np.abs(shifts).mean(axis=0)
            allowed = _GOOD_FIT * np.fmax(found.std, floor) + 2 * found.std / np.sqrt(found.samples)
            rough |= (misses > allowed).any(axis=0)
            blurred |= ((misses > 0.5 * found.std) & (found.std > 0)).any(axis=0)
            here = np.fmax(1.5 * _root_mean_square(guessed - ran), allowed)
            usual = np.fmax(usual, np.fmax.reduce(here))
        # What misleads the guide elsewhere, more than at these combinations, may be a hidden peak.
        elsewhere = _root_mean_square(predict(self._scattered.points).T - scattered)
        return rough | (elsewhere > usual), blurred

    def _follow(self, _: Fit, guide: Source) -> None:
        if self._many:
            with threadpool_limits(1):
                self._rings.append(rings_of(guide, len(self._outputs), FRUGAL))
            wanted = distinct(np.vstack([self._ran, self._rings[-1].combinations]))
        else:
            expected = explore(guide, SearchOptions(), self._at, len(self._outputs))
            self._places, wanted = [expected.places], _fewest_reaching(expected, self._ran)
        new = self._context.budget.affordable(len(wanted) - len(self._ran), len(self._normals))
        ran = wanted[: len(self._ran) + new]
        if not self._many:  # Many outputs would not fit in memory, so they run as they are read.
            self._model.respond(ran)
        self._ran = ran
        if len(ran) < len(wanted):
            raise OutOfRuns

    def _curves(self) -> Curves:
        if self._rings:
            return Curves.on_rings(self._model, among(self._rings, self._ran), self._at)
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
    goals = as_scores(bounds) + _tolerances(bounds, expected.source.samples)
    levels, leading = np.arange(len(bounds)), np.array(leading_levels(envelope.boxes))
    groups = [(levels, slice(CURVES)), *((leading, own) for own in curve_columns(expected.columns))]
    inside = np.column_stack([box.contains(candidates) for box in envelope.boxes])
    tables = (
        Statistics.of(own).table(expected.places) for _, own in expected.source.batches(candidates)
    )
    scores, chosen = as_scores(np.concatenate([*tables])), list(range(len(ran)))
    for own, columns in groups:
        close = scores[:, None, :, columns] <= goals[own][:, :, columns]
        targets = (close & inside[:, own, None, None, None]).reshape(len(candidates), -1)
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
