"""The goal of an analysis whose inputs are all fuzzy: the least and the greatest response.

Each bound lies between a real run in its box and the furthest that the fit allows there. Running
the latter closes the gap (the upper confidence bound of Srinivas et al. 2010).
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from alphacut.methods.core import Context, Problem, Seeds
from alphacut.methods.search import Archive, Inner, SearchOptions, Values, bound
from alphacut.methods.search.inner import as_scores
from alphacut.methods.surrogate.coverage import as_doubts
from alphacut.methods.surrogate.domain import BULK, Domain
from alphacut.methods.surrogate.goal import POOR_FIT, Assessment, Goal, SurrogateOptions
from alphacut.methods.surrogate.model import FITTED, HIGH, LOW, NOISE, STDS, Surrogate
from alphacut.results import Doubt, Result, Results
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

_EFFORT = 1e5
_SHARE_OF_WIDTH = 0.1
"""`target_error` is a share of so much of the widest range."""
_BEYOND = 0.2
"""A bound may lie this share of the widest range beyond all that a table's rows gave."""


@dataclass(frozen=True)
class Ranges:
    """The arrays go by level, response and end."""

    reached: Floats
    """By real runs, or by the fit where a box holds none."""
    errors: Floats
    excesses: Floats
    points: Floats
    scores: Floats
    urgent: Floats
    doubts: Mapping[tuple[int, int], Sequence[Doubt]]
    """By level and response: where a table's rows are far from a bound."""


def ranges(
    fit: Surrogate,
    problem: Problem,
    responses: Sequence[str],
    boxes: Sequence[Box],
    tolerance: float,
    seeds: Seeds,
) -> Ranges:
    space, censored = problem.space, [problem.censors(response) for response in responses]

    def bands(combinations: Floats) -> Floats:
        points = space.realize(combinations, np.empty(0))
        found = fit.bands(responses, points)
        if fit.collapse:
            found[:, np.outer(fit.collapse.depth(points) > 0, censored)] = np.nan
        if fit.gap:
            found[:, fit.gap.depth(points) > 0] = np.nan
        return found

    def solve(combinations: Floats) -> Values:
        return Values.of(np.moveaxis(bands(combinations)[[LOW, HIGH]], 0, -1))

    context = Context(problem, fit, seeds).standing_in(fit, _EFFORT)
    archive = Archive(Inner(solve, space.labels, len(responses), gain=1e-4), context)
    outer = bound(archive.inner, boxes, SearchOptions(), context, archive=archive)
    scores = as_scores(outer.ends)
    widths = np.nan_to_num(outer.ends[0, :, 1] - outer.ends[0, :, 0])
    allowed = np.maximum(widths, 1e-6 * np.nan_to_num(np.abs(outer.ends[0])).max(axis=1)) + 1e-300
    allowed = tolerance * _SHARE_OF_WIDTH * allowed[:, None]

    columns = [problem.columns[name] for name, _ in space.axes]
    runs, set_by_run = (
        fit.runs.points[~fit.missing][:, columns],
        np.isin(columns, problem.input_columns),
    )
    reached, errors, wishes = (
        outer.ends.copy(),
        np.zeros(scores.shape),
        np.zeros(len(archive.scores)),
    )
    doubts: dict[tuple[int, int], list[Doubt]] = defaultdict(list)
    for cell in zip(*np.nonzero(np.isfinite(scores)), strict=True):
        (level, response, end), best = cell, outer.combinations[cell]
        witnesses = _within(boxes[level], np.where(set_by_run, runs, best), boxes[0])
        band = bands(np.vstack([best, witnesses]))[..., response]
        attained = (-1) ** end * band[FITTED]
        if not np.isnan(attained[1:]).all():
            row = 1 + int(np.nanargmin(attained[1:]))
            gap = max(attained[row] - scores[cell], 0)
        else:
            row, gap = 0, max(band[HIGH, 0] - band[LOW, 0], 2 * allowed[response, 0])
        if fit.coverage:
            point = space.realize(best[None], np.empty(0))
            seen = (-1) ** end * problem.read(fit.runs, [responses[response]]).values[:, 0]
            beyond = np.nanmin([*seen, np.inf]) - attained[0] > _BEYOND * widths[response]
            if beyond or not fit.coverage.holds(point)[0]:
                doubts[level, response] += as_doubts(fit.coverage.of_point(point[0]))
                gap = max(gap, 2 * allowed[response, 0])
            else:
                # A fit rounds a peak off, so only a bound at a vertex can do without a run there.
                vertex = bands(_nearest_vertex(boxes[level], best))[FITTED, 0, response]
                flat = abs(vertex - band[FITTED, 0]) <= allowed[response, 0]
                if flat and (width := band[HIGH, 0] - band[LOW, 0]) < gap:
                    row, gap = 0, width
        reached[cell], errors[cell] = band[FITTED, row], gap + STDS * band[NOISE, row]
        overlaps = (scores[cell] + gap - archive.scores[:, response, end]) / allowed[response, 0]
        own = boxes[level].contains(archive.combinations) * overlaps.clip(0, 10) ** 2
        wishes += own / (own.sum() or 1) * own.max()
    excesses = errors / allowed
    order = np.argsort(-excesses, axis=None, kind="stable")[: (excesses > 0.5).sum()]
    urgent = outer.combinations.reshape(-1, len(columns))[order]
    points, urgent = (space.realize(c, np.empty(0)) for c in (archive.combinations, urgent))
    return Ranges(reached, errors, excesses, points, wishes, urgent, doubts)


def _nearest_vertex(box: Box, combination: Floats) -> Floats:
    vertex, axes = combination.copy(), len(box.lower)
    vertex[:axes] = np.where(2 * vertex[:axes] < box.lower + box.upper, box.lower, box.upper)
    return vertex[None]


def _within(box: Box, combinations: Floats, widest: Box) -> Floats:
    """Those that lie in the box but for the rounding of a stored run."""
    moved, axes = combinations.copy(), len(box.lower)
    moved[:, :axes] = moved[:, :axes].clip(box.lower, box.upper)
    slack = 1e-9 * np.maximum(np.abs(widest.lower), np.abs(widest.upper))
    return moved[
        (np.abs(moved - combinations)[:, :axes] <= slack).all(axis=1) & box.contains(moved)
    ]


type Judge = Callable[[Result, Floats, Floats], Floats]
"""The errors of a result's bounds, from the ends of its level's range and their errors."""


class RangeGoal(Goal):
    def __init__(self, problem: Problem, options: SurrogateOptions, judge: Judge) -> None:
        super().__init__(Domain(problem, BULK), options)
        self._judge = judge

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        problem = self.problem
        found = ranges(fit, problem, self.responses, problem.boxes, self.tolerance, seeds)

        def amend(row: Result) -> Result:
            if row.output not in self.responses:
                return row
            cell = problem.alphas.index(row.alpha), self.responses.index(row.output)
            errors = self._judge(row, found.reached[cell], found.errors[cell])
            return (
                row.with_more_error(*errors)
                .marked(*found.doubts.get(cell, ()))
                .marked(POOR_FIT, when=found.excesses[cell].max() > 1)
            )

        worst = int(found.excesses.max(axis=(0, 2)).argmax())
        (low, high), error = found.reached[0, worst], found.errors[0, worst].max()
        headline = f"{self.responses[worst]} {low:.4g} to {high:.4g}, ±{error:.2g}"
        excess = float(found.excesses.max())
        return Assessment(excess, found.points, found.scores, amend, headline, urgent=found.urgent)
