"""`search: auto` for a model whose runs count: a regression says where to look.

One combination costs hundreds of runs, and one step of a descent costs a combination for each axis.
So the search runs on a polynomial fitted to the runs so far, and the model runs only at the fewest
combinations that reach all the bounds found. Every reported number comes from the model.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core.sampling import Seeds, normal_points, uniform_points
from alphacut.methods.kinds.propagation.envelope import Envelope, as_scores, choose_places
from alphacut.methods.kinds.propagation.explore import Explorer, searched
from alphacut.methods.kinds.propagation.polynomial import Polynomial
from alphacut.methods.kinds.propagation.samples import Sampler, Samples, joined, split
from alphacut.methods.kinds.propagation.statistics import (
    CURVES,
    MEAN,
    STD,
    Statistics,
    curve_columns,
)
from alphacut.methods.search import SearchOptions
from alphacut.methods.search.archive import CAPPED
from alphacut.methods.search.designs import spread
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.space import Box

ROUGH = (
    Status.UNCONVERGED,
    "the response is too rough for search: auto, so the true bounds may lie further out",
)
# Where the regression fails, few axes are searched on the model, at no more than the papers' cost.
_MAX_AXES_FOR_DIRECT_SEARCH, _MAX_DIRECT_COMBINATIONS = 4, 400
_MAX_TRAINING_RUNS = 8000
_POINTS_IN_CACHE = 2000
_GOOD_FIT = 0.15
"""The greatest miss of a combination's quantiles, in stds of the response there."""


def scattered_runs(samples: int, variables: int) -> int:
    return max(samples, 10 * variables)


@dataclass(frozen=True)
class _Guide:
    sampler: Sampler
    polynomial: Polynomial
    residuals: Floats
    """By output and sample, at the core. With them, the guide scatters as much as the model."""

    def batches(self, combinations: Floats) -> Iterator[Samples]:
        for part in split(
            combinations, len(self.sampler.normals) * len(self.sampler.problem.variables)
        ):
            points = self.sampler.points(part)
            flat = points.reshape(-1, points.shape[-1])
            blocks = np.split(flat, range(_POINTS_IN_CACHE, len(flat), _POINTS_IN_CACHE))
            values = np.hstack([self.polynomial(block) for block in blocks])
            values = values.reshape(-1, *points.shape[:2]).transpose(1, 0, 2)
            yield Samples(part, values + self.residuals, np.zeros(values.shape, dtype=bool))


class GuidedSearch:
    def __init__(
        self, sampler: Sampler, boxes: Sequence[Box], seeds: Seeds, at: int | Sequence[float]
    ) -> None:
        self._sampler, self._boxes, self._seeds, self._at = sampler, boxes, seeds, at
        self._ran = joined(sampler.batches(sampler.problem.space.core[None]))
        self._places: Floats | None = None

    def explore(self) -> Envelope:
        sampler, widest = self._sampler, self._boxes[0]
        count = scattered_runs(len(sampler.normals), len(sampler.problem.variables))
        if sampler.runs_left is not None and sampler.runs_left < count + len(sampler.normals):
            envelope = self._envelope()
            envelope.marks.add(CAPPED, searched(self._boxes))
            return envelope
        # Each of these runs has a combination of its own, so a few hundred cover the whole box.
        seeds, axes = self._seeds.branch("scatter"), len(widest.free) + len(widest.members)
        normals = normal_points("random", count, sampler.normals.shape[1], seeds.branch("normals"))
        combinations = spread(widest, uniform_points("sobol", count, axes, seeds))
        self._scattered = sampler.run(combinations, normals[:, None])
        self._scattered_points = sampler.points(combinations, normals[:, None])

        envelope = self._search(len(widest.free) <= _MAX_AXES_FOR_DIRECT_SEARCH)
        envelope.marks.note(self._scattered)
        return envelope

    def _search(self, few_axes: bool) -> Envelope:
        guide = self._fit()
        self._follow(guide)
        rough, blurred = self._misfit(guide)
        if rough.any() and not self._sampler.capped:
            # The box's corners lie outside the first runs. A fit that includes them may do better.
            guide = self._fit()
            if (rough & ~self._misfit(guide)[0]).any():
                self._follow(guide)
                rough, blurred = self._misfit(guide)
        if rough.any() and few_axes and not self._sampler.capped:
            return self._search_directly()
        envelope, wide = self._envelope(), searched(self._boxes)
        envelope.marks.add(CAPPED, wide & self._sampler.capped)
        envelope.marks.add(ROUGH, wide & rough)
        envelope.blurred = wide & blurred
        return envelope

    def _search_directly(self) -> Envelope:
        room = self._sampler.room
        limit, mark = _MAX_DIRECT_COMBINATIONS, ROUGH
        if room is not None and room < limit:
            limit, mark = room, CAPPED
        if limit == 0:
            envelope = self._envelope()
            envelope.marks.add(CAPPED, searched(self._boxes))
            return envelope
        explorer = Explorer(self._sampler, self._boxes, cheap=False, limit=limit, at_limit=mark)
        envelope = explorer.explore(SearchOptions(), self._seeds, self._at)
        envelope.add([self._ran])
        return envelope

    def _fit(self) -> _Guide:
        stride = -(-self._ran.values[:, 0].size // _MAX_TRAINING_RUNS)
        points = [
            self._scattered_points[:, 0],
            np.concatenate(self._sampler.points(self._ran.combinations))[::stride],
        ]
        values = [
            self._scattered.values[..., 0],
            np.concatenate(self._ran.values, axis=1).T[::stride],
        ]
        variables = self._sampler.problem.variables
        polynomial = Polynomial(variables, np.vstack(points), np.vstack(values))
        at_core = polynomial(self._sampler.points(self._ran.combinations[:1])[0])
        return _Guide(self._sampler, polynomial, np.nan_to_num(self._ran.values[0] - at_core))

    def _misfit(self, guide: _Guide) -> tuple[Flags, Flags]:
        """By output: whether the guide may miss the bounds, and whether a pdf's peaks.

        It need not know each run, only the distribution at each combination. So noise is harmless.
        """
        ran, scattered = self._ran.values, self._scattered.values[..., 0].T
        guessed = np.where(
            np.isnan(ran), np.nan, joined(guide.batches(self._ran.combinations)).values
        )
        found, expected = Statistics(ran), Statistics(guessed)
        shifts = [expected.quantile(share) - found.quantile(share) for share in (0.1, 0.5, 0.9)]
        misses = np.abs(shifts).mean(axis=0)
        # A narrow distribution that the box moves far needs less, but for its pdf.
        floor = 0.1 * Statistics(scattered).std + 1e-9 * _root_mean_square(scattered)
        allowed = _GOOD_FIT * np.fmax(found.std, floor) + 2 * found.std / np.sqrt(found.samples)
        # What misleads the guide elsewhere, more than at these combinations, may be a hidden peak.
        elsewhere = _root_mean_square(guide.polynomial(self._scattered_points[:, 0]) - scattered)
        here = np.fmax(1.5 * _root_mean_square(guessed - ran), allowed)
        rough = (misses > allowed).any(axis=0) | (elsewhere > np.fmax.reduce(here))
        return rough, ((misses > 0.5 * found.std) & (found.std > 0)).any(axis=0)

    def _follow(self, guide: _Guide) -> None:
        explorer = Explorer(guide, self._boxes, cheap=True, precise=False)
        expected = explorer.explore(SearchOptions(), self._seeds, self._at)
        self._places = expected.places
        wanted = _fewest_reaching(expected, guide, self._ran.combinations)
        self._ran = joined(self._sampler.batches(self._sampler.affordable(wanted)))

    def _envelope(self) -> Envelope:
        # The runs were chosen for the guide's places, which serve unless they miss some samples.
        places, found = choose_places([self._ran], self._at), Statistics(self._ran.values)
        if self._places is not None:
            low, high = np.fmin.reduce(found.least), np.fmax.reduce(found.greatest)
            cover = (self._places[:, 0] < low) & (high < self._places[:, -1])
            close = np.ptp(self._places, axis=1) < 1.25 * np.ptp(places, axis=1)
            places[cover & close] = self._places[cover & close]
        envelope = Envelope(self._boxes, places)
        envelope.add([self._ran])
        return envelope


def _root_mean_square(values: Floats) -> Floats:
    known = np.maximum((~np.isnan(values)).sum(axis=-1), 1)
    return np.sqrt(np.nansum(values**2, axis=-1) / known)


def _fewest_reaching(expected: Envelope, guide: _Guide, ran: Floats) -> Floats:
    """`ran`, then champions picked greedily to come close to every bound, the moments' first."""
    levels = range(len(expected.boxes))
    candidates = np.vstack(
        [ran, np.unique(np.vstack(list(map(expected.distinct_champions, levels))), axis=0)]
    )
    goals = expected.scores + _tolerances(expected, len(guide.sampler.normals))
    blocks = []
    for samples in guide.batches(candidates):
        scores = as_scores(Statistics(samples.values).table(expected.places))
        inside = np.column_stack([box.contains(samples.combinations) for box in expected.boxes])
        blocks.append((scores[:, None] <= goals) & inside[..., None, None, None])
    reaches, chosen = np.concatenate(blocks), list(range(len(ran)))
    for columns in (slice(CURVES), *curve_columns(goals.shape[2])):
        targets = reaches[:, :, :, columns].reshape(len(candidates), -1)
        targets = targets[:, targets.any(axis=0) & ~targets[chosen].any(axis=0)]
        while targets.size:
            chosen.append(int(targets.sum(axis=1).argmax()))
            targets = targets[:, ~targets[chosen[-1]]]
    return candidates[chosen]


def _tolerances(expected: Envelope, samples: int) -> Floats:
    """How far short of a bound a combination may fall: well within the sampling error."""
    sizes = np.abs(np.where(np.isfinite(expected.scores), expected.scores, 0))
    cdf, pdf = curve_columns(sizes.shape[2])
    std = sizes[:, :, [STD], 1:]
    tolerances = np.empty_like(sizes)
    tolerances[:, :, :CURVES] = 0.01 * std + 1e-9 * sizes[:, :, [MEAN], 1:]
    shares = sizes[:, :, cdf]
    tolerances[:, :, cdf] = 0.5 * np.sqrt(shares * (1 - shares) / samples) + 1.001 / samples
    tolerances[:, :, pdf] = 0.05 * sizes[:, :, pdf].max(axis=(2, 3), keepdims=True)
    return tolerances
