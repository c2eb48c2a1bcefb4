"""The goal of a reliability analysis: small probabilities, each to a share of itself.

The box is searched on the fit's most pessimistic and most optimistic versions. Whatever the model
really does between the two, its bounds then lie within the bands of the combinations found.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import inf
from typing import Self

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import Context, Problem, Runs, Seeds
from alphacut.methods.core.cache import distinct
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.estimates import Settings, change_of_beta
from alphacut.methods.estimators.fuzzy_beta import bound_beta
from alphacut.methods.search import Envelope, SearchOptions, Values
from alphacut.methods.search.designs import place
from alphacut.methods.surrogate.approach import (
    Approach,
    approach,
    direction_of,
    margins_with,
    on_both_sides,
    unreached,
)
from alphacut.methods.surrogate.coverage import Shortfall, as_doubts
from alphacut.methods.surrogate.domain import TAILS, Domain
from alphacut.methods.surrogate.events import MOST_BETA, Event, Margin
from alphacut.methods.surrogate.goal import (
    POOR_FIT,
    Assessment,
    LimitGoal,
    SurrogateOptions,
    combination_of,
)
from alphacut.methods.surrogate.model import FITTED, HIGH, LOW, NOISE, STDS, Surrogate
from alphacut.results import LOWER, UPPER, Doubt, Result, Results
from alphacut.uncertainty.arrays import Floats

LEAST_PF = 1e-8
"""A smaller pf needs no smaller error than this one does."""
_SHARE_FOR_SAMPLING = 0.25
"""Samples of a surrogate cost little, so by default their cov is this share of `target_error`."""
_DRAFT_EFFORT = 100.0
_CLOSE, _LADDER = 0.006, np.array([-0.003, 0.003, -0.015, 0.015])
"""As shares of the widest cut."""
_SCAN, _LEAST_GAIN, _HINTS = 257, 1e-3, 3
_RELIABLE = 0.025
"""An estimate of β with a greater std rests on a few heavy samples."""
_COMPARED = 5.6
"""The β of `LEAST_PF`."""
_SPANNED = 1.5, 3.25
"""A table must span each input to one std short of β, within these limits."""
_AT_A_PEAK = 0.025
"""A table needs rows so close to either side of one, as a share of the widest cut."""
_UNPLACED = Doubt(
    Status.INCOMPLETE, "runs gave no value in a region that may be likely enough to matter"
)
_UNREACHED = "no model run reached the limit state, so the surrogate cannot be checked there"


@dataclass(frozen=True)
class _Leaning:
    fit: Surrogate
    state: str
    side: int

    def evaluate(self, points: Floats) -> Runs:
        margins = self.fit.margin(self.state, points)[self.side]
        return Runs(points, margins[:, None], np.zeros(len(points), np.int8))

    def map[T, R](self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return [work(item) for item in items]


class Case:
    """A limit state at one combination."""

    def __init__(
        self,
        fit: Surrogate,
        state: str,
        realize: Callable[[Floats], Floats],
        dimensions: int,
        tolerance: float,
        seeds: Seeds,
    ) -> None:
        self.event = Event(lambda u: fit.margin(state, realize(u)), dimensions, seeds)
        self._about = fit, state, realize
        self.points, self.doubts = realize(self.event.normals), self.event.doubts
        self.error, self.gap_matters, self.gap_excess = self.event.beta_error(), False, 0.0
        if (gap := fit.gap) is None:
            return

        def outside(normals: Floats) -> Floats:
            depth = gap.band(realize(normals), STDS)
            return np.vstack([-depth[HIGH::-1], 0 * depth[NOISE]])

        lost, scale = Event(outside, dimensions, seeds), max(self.probability, LEAST_PF)
        most, _, least = lost.probabilities if lost.sign > 0 else 1 - lost.probabilities[::-1]
        self.doubts = self.doubts * (gap.depth(self.points) <= 0)
        self.gap_matters = bool(most > tolerance * scale / 2)
        if not self.gap_matters:
            self.error = self.event.beta_error(most)
            return
        # The region is placed well enough once it is surely too large to be an error.
        self.gap_excess = (most - least) / max(tolerance * scale / 2, 2 * least)
        self.points = np.vstack([self.points, realize(lost.normals)])
        self.doubts = np.append(self.doubts, lost.doubts * min(self.gap_excess, 1) ** 2)
        if least > 0.5:
            self.error = 0.0

    def approach(self, problem: Problem) -> Approach:
        """That of a table's rows to this event."""
        (fit, state, realize), event = self._about, self.event
        weights = event.weights * (event.band[FITTED] <= 0)
        direction = direction_of(event.normals, weights, event.design_point)
        return approach(fit, problem, state, realize, direction, event.sign)

    @property
    def probability(self) -> float:
        """Of the rarer outcome."""
        return float(self.event.probabilities[FITTED])


def allowed_error(beta: Floats | float, tolerance: float, least: float = LEAST_PF) -> Floats:
    """The error of β that changes the rarer outcome by this share of itself, or of `least`."""
    return change_of_beta(beta, tolerance * np.maximum(1, least / special.ndtr(-np.abs(beta))))


class TailGoal(LimitGoal):
    def __init__(
        self, problem: Problem, options: SurrogateOptions, level_of: Callable[[Result], float]
    ) -> None:
        """`level_of` gives the α of a row of the results."""
        super().__init__(Domain(problem, TAILS), options)
        self._level_of = level_of
        self._fit: Surrogate | None = None
        self._cases: dict[str, dict[bytes, tuple[Floats, Case]]] = {}
        self._drafts: dict[str, tuple[int, list[Floats]]] = {}
        """By limit state: the number of the fit that was last searched, and what that found."""
        self._leads: dict[str, Floats] = {}
        self._fits = 0
        self._sampled = getattr(options, "method", None) not in ("form", "sorm", "fosm")
        if getattr(options, "samples", None) is None:
            self.final = {"target_cov": _SHARE_FOR_SAMPLING * self.tolerance}

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        if fresh := fit is not self._fit:
            self._fit, self._cases = fit, {state: {} for state in self.responses}
            self._fits += 1
        for state in self.responses:
            # Searching takes most of the time, so every other fit waits until it may be the last.
            age = self._fits - self._drafts[state][0] if state in self._drafts else inf
            if age > fresh:
                self._drafts[state] = self._fits, self._drafted(fit, state, seeds)
        parts = {state: self._assessed(fit, state, results, seeds) for state in self.responses}
        worst = max(parts.values(), key=lambda part: part.excess)
        return Assessment(
            worst.excess,
            np.vstack([part.points for part in parts.values()]),
            np.hstack([part.scores for part in parts.values()]),
            lambda row: parts[row.output].amend(row) if row.output in parts else row,
            worst.headline,
            [combination for part in parts.values() for combination in part.deciding],
            np.vstack([part.leads for part in parts.values() if part.leads is not None]),
            np.vstack([part.urgent for part in parts.values() if part.urgent is not None]),
            pending=any(part.pending for part in parts.values()),
            gaps_matter=any(part.gaps_matter for part in parts.values()),
            beta_errors={k: v for part in parts.values() for k, v in part.beta_errors.items()},
        )

    def unreached(self, fit: Surrogate, seeds: Seeds) -> list[str]:
        """That is settled at each bound's own design point."""
        return []

    def needs(self, row: Result, results: Results) -> tuple[float, float]:
        """Another mode of failure may begin wherever the rows end, on either side."""
        level = self._level_of(row)
        own = (r for r in results if r.quantity.startswith("beta") and r.output == row.output)
        least = min((r.lower for r in own if self._level_of(r) == level), default=inf)
        return float(level), float(np.clip(np.nan_to_num(least) - 1, *_SPANNED))

    def unanswered(self, results: Results) -> bool:
        """A fit on which failure cannot even be found may have the wrong shape."""
        betas = (row for row in results.select("beta") if row.output in self.responses)
        return any(row.status == Status.UNCONVERGED and not np.isfinite(row.upper) for row in betas)

    def apart(self) -> Self:
        twin = super().apart()
        twin._cases = {state: dict(cases) for state, cases in self._cases.items()}
        twin._drafts, twin._leads = dict(self._drafts), dict(self._leads)
        return twin

    def _drafted(self, fit: Surrogate, state: str, seeds: Seeds) -> list[Floats]:
        """Where FORM finds the least β on the pessimistic fit, and the greatest on the other."""
        problem = replace(
            self.problem, outputs=(*Margin.names,), limit_states={}, effort=_DRAFT_EFFORT
        )
        boxes, found = problem.boxes, []
        if not len(boxes[0].free):
            return list(place(boxes[0], np.empty((1, 0))))
        for side, end in ((LOW, LOWER), (HIGH, UPPER)):
            context = Context(problem, _Leaning(fit, state, side), seeds)
            crisp = CrispReliability(context, Margin(), Settings(method="form"))
            cuts = bound_beta(crisp, boxes, SearchOptions(), len(boxes))
            for box, (cut, _) in zip(boxes, cuts, strict=True):
                corner = place(box, np.full((1, len(box.free)), float(end)))[-end]
                found.append(np.array([*cut.points[end].values()]) if cut.points[end] else corner)
        return found

    def _with_cases(
        self, fit: Surrogate, state: str, combinations: Iterable[Floats], seeds: Seeds
    ) -> Envelope:
        known = self._cases[state]
        for combination in combinations:
            if (key := self._key(combination)) not in known:
                known[key] = combination, self._case(fit, state, combination, seeds)
        found = np.array([(case.event.beta, case.error) for _, case in known.values()])
        envelope = Envelope(self.problem.boxes, self.problem.space.labels, 1)
        values = Values.of(found[:, :1], errors=found[:, 1:])
        envelope.add(np.array([combination for combination, _ in known.values()]), values)
        return envelope

    def _scanned(self, fit: Surrogate, state: str, envelope: Envelope) -> list[Floats]:
        """No scatter smooths a peak along a fuzzy variable, so each bound's design point is tried
        at fine steps along each, and at their values in every run."""
        problem, columns, found = self.problem, self.domain.fuzzy, []
        axes = [problem.space.axes.index((problem.variables[k].name, "value")) for k in columns]
        for (level, box), end in product(enumerate(problem.boxes if axes else ()), (LOWER, UPPER)):
            start = envelope.combinations[level, 0, end]
            if np.isnan(start).any() or not (box.upper > box.lower)[axes].any():
                continue
            trials = np.tile(start, (1 + len(fit.runs.points) + _SCAN * len(axes), 1))
            trials[1 : 1 + len(fit.runs.points), axes] = fit.runs.points[:, columns]
            for index, axis in enumerate(axes, start=1):
                line = trials[len(trials) - index * _SCAN :][:_SCAN]
                line[:, axis] = np.linspace(box.lower[axis], box.upper[axis], _SCAN)
            trials[:, axes] = trials[:, axes].clip(box.lower[axes], box.upper[axes])
            normals = self._cases[state][self._key(start)][1].event.design_point
            margins = fit.margin(state, problem.nataf.realize(trials, normals))[(LOW, HIGH)[end]]
            scores = np.nan_to_num((-1) ** end * margins, nan=np.inf)
            if scores.min() < scores[0] - _LEAST_GAIN:
                found.append(trials[scores.argmin()])
        return found

    def _hints(self, fit: Surrogate, state: str, envelope: Envelope) -> Floats:
        """A run may stand out because of its fuzzy values. So try those where pf is greatest."""
        columns, worst = self.domain.fuzzy, envelope.combinations[0, 0, LOWER]
        if not columns or np.isnan(worst).any():
            return fit.runs.points[:0]
        values = fit.outstanding[:_HINTS, columns]
        tried = (values[:, None] == fit.runs.points[:, columns]).all(axis=2).sum(axis=1) > 1
        normals = self._cases[state][self._key(worst)][1].event.design_point
        points = np.tile(self.problem.nataf.realize(worst, normals), ((~tried).sum(), 1))
        points[:, columns] = values[~tried]
        return points

    def _brackets(self, fit: Surrogate, state: str, envelope: Envelope) -> Floats:
        """A fit rounds a sharp peak off. So one within a cut needs runs close to either side."""
        problem, found = self.problem, [fit.runs.points[:0]]
        for (level, box), column in product(enumerate(problem.boxes), self.domain.fuzzy):
            worst = envelope.combinations[level, 0, LOWER]
            axis = problem.space.axes.index((problem.variables[column].name, "value"))
            width = np.ptp([problem.boxes[0].lower[axis], problem.boxes[0].upper[axis]])
            if (
                not box.lower[axis] + _CLOSE * width
                < worst[axis]
                < box.upper[axis] - _CLOSE * width
            ):
                continue
            offsets = (np.vstack([fit.runs.points, *found])[:, column] - worst[axis]) / width
            if all(((side * offsets > 0) & (side * offsets < _CLOSE)).any() for side in (1, -1)):
                continue
            normals = self._cases[state][self._key(worst)][1].event.design_point
            trials = np.tile(worst, (len(_LADDER), 1))
            trials[:, axis] = (worst[axis] + _LADDER * width).clip(box.lower[axis], box.upper[axis])
            found.append(problem.nataf.realize(trials, normals))
        return np.vstack(found)

    def _peaks(self, fit: Surrogate, envelope: Envelope, level: int) -> Iterator[Shortfall]:
        """Where the least β lies within a cut, and a table has no rows close to either side."""
        problem, worst = self.problem, envelope.combinations[level, 0, LOWER]
        assert fit.coverage is not None
        for column in self.domain.fuzzy:
            name = problem.variables[column].name
            axis, box = problem.space.axes.index((name, "value")), problem.boxes[level]
            close = _AT_A_PEAK * (problem.boxes[0].upper[axis] - problem.boxes[0].lower[axis])
            offsets = fit.coverage.points[:, column] - worst[axis]
            near = offsets[np.abs(offsets) < close]
            inside = box.lower[axis] + close < worst[axis] < box.upper[axis] - close
            if inside and not ((near <= 0).any() and (near >= 0).any()):
                yield Shortfall(
                    f"the worst {name}, {worst[axis]:.4g}, has no row close to each side"
                )

    def _on_table(
        self, fit: Surrogate, state: str, envelope: Envelope, results: Results, found: Assessment
    ) -> Assessment:
        """Adds how far the rows fall short of each bound's own failures."""
        problem, known, keys = self.problem, self._cases[state], {}
        for level, end in np.ndindex(len(problem.boxes), 2):
            if not np.isnan(combination := envelope.combinations[level, 0, end]).any():
                keys[level, end] = self._key(combination)
        # The envelope takes all very rare events as equal, and the analysis does not.
        for row, end in product(results.select("beta", output=state), (LOWER, UPPER)):
            if (
                abs(row.ends[end]) > _COMPARED
                and (own := combination_of(problem, row, end)) is not None
            ):
                keys[problem.alphas.index(self._level_of(row)), end] = self._key(own)
        by_key = {key: known[key][1].approach(problem) for key in dict.fromkeys(keys.values())}
        ways = {cell: by_key[key] for cell, key in keys.items()}
        at_rest = margins_with(problem, fit.runs, state, problem.resting_point)
        seen = any(way.reached for way in by_key.values()) or bool(on_both_sides(at_rest))
        shortfalls = [
            [own for (k, _), way in ways.items() if k == level for own in way.shortfalls]
            + [*self._peaks(fit, envelope, level)]
            for level in range(len(problem.boxes))
        ]

        def amend(row: Result) -> Result:
            level = problem.alphas.index(self._level_of(row))
            row = found.amend(row).marked(*as_doubts(shortfalls[level]))
            row = row.marked(unreached(state), when=not seen)
            if not row.quantity.startswith("beta"):
                return row
            vouched = [ways[level, end].vouched if (level, end) in ways else inf for end in (0, 1)]
            beyond = np.nan_to_num(np.abs(row.ends).clip(max=MOST_BETA) - vouched).clip(0)
            return row.with_more_error(*beyond)

        every = list(by_key.values())
        wanted = [way.astride for way in every[:1] if not seen]
        wanted += [way.wanted[k : k + 1] for k in range(2) for way in every if way.shortfalls]
        # No doubt leads runs to the fuzzy values of a very safe bound, yet its β rests on them.
        far = [way for way in every if self.domain.fuzzy and not way.reached]
        wanted += [*(way.wanted[1:2] for way in far), *(way.astride[1:2] for way in far)]
        lacking = not seen or any(shortfalls)
        found = found.wanting(np.vstack([fit.runs.points[:0], *wanted]), badly=lacking)
        return replace(found, amend=amend)

    def _assessed(self, fit: Surrogate, state: str, results: Results, seeds: Seeds) -> Assessment:
        problem, known = self.problem, self._cases[state]
        rows = (row for row in results if row.output == state and row.quantity.startswith("beta"))
        reached = (combination_of(problem, row, end) for row in rows for end in (LOWER, UPPER))
        wanted = [*self._drafts[state][1], *self._leads.get(state, ())]
        wanted += [own for own in reached if own is not None]
        envelope = self._with_cases(fit, state, wanted, seeds)
        envelope = self._with_cases(fit, state, self._scanned(fit, state, envelope), seeds)
        combinations, cases = np.array([c for c, _ in known.values()]), [*known.values()]
        betas, errors = np.array([(case.event.beta, case.error) for _, case in cases]).T
        ends, bands = envelope.ends[:, 0], envelope.errors[:, 0]
        allowed = allowed_error(ends, self.tolerance)
        inside = np.array([box.contains(combinations) for box in problem.boxes])[..., None]
        overlaps = (errors[:, None] - np.abs(betas[:, None] - ends[:, None])) / allowed[:, None]
        excesses = np.nan_to_num(overlaps * inside).max(axis=(0, 2))
        excesses = np.maximum(excesses, [case.gap_excess for _, case in cases])

        seen = problem.read(fit.runs, [state]).margins
        unseen = not (fit.coverage or on_both_sides(seen[:, 0]))
        likely = max(case.event.probabilities.max() for _, case in cases) > LEAST_PF
        vouched = not likely and self.options.evaluation == "auto"
        doubt = Doubt(Status.OK if vouched else Status.UNCONVERGED, _UNREACHED)

        noises = np.array([case.event.sampling_error for _, case in cases])
        chance = noises[np.abs(betas - ends[..., None]).argmin(axis=-1)]
        chance = np.where(chance > _RELIABLE, np.inf, chance)
        unplaced = (inside[..., 0] & [case.gap_excess > 1 for _, case in cases]).any(axis=1)
        self._leads[state] = envelope.extremes()

        brackets = self._brackets(fit, state, envelope)

        def amend(row: Result) -> Result:
            level = problem.alphas.index(self._level_of(row))
            poor = (bands[level] > allowed[level]).any()
            row = row.marked(POOR_FIT, when=poor).marked(doubt, when=unseen)
            row = row.marked(_UNPLACED, when=unplaced[level])
            if not row.quantity.startswith("beta"):
                return row
            beyond = np.nan_to_num(np.abs(row.ends) - MOST_BETA, posinf=0).clip(0)
            own = np.nan_to_num(bands[level])
            if row.quantity != "beta_pinched" and self._sampled:
                # Two estimators have seen the same fit, and either may have missed a mode of it.
                apart = np.abs(
                    np.clip(row.ends, -_COMPARED, _COMPARED)
                    - ends[level].clip(-_COMPARED, _COMPARED)
                )
                own = own + np.nan_to_num(apart) * (
                    apart > chance[level] + np.nan_to_num(row.errors)
                )
            return row.with_more_error(
                *(beyond + (own if "variable" not in row.coords else own.max()))
            )

        wishes = np.clip(excesses, 0.05, 3) ** 2 * [
            min(1, max(case.probability / LEAST_PF, excess, 1e-3))
            for (_, case), excess in zip(cases, excesses, strict=True)
        ]
        least, most = special.ndtr(-ends[0, ::-1])
        spread = f"{most:.2g}" if least == most else f"{least:.2g} to {most:.2g}"
        found = Assessment(
            max(float(excesses.max()), 2.0 * (unseen and likely)),
            np.vstack([case.points for _, case in cases]),
            np.hstack([wish * case.doubts for wish, (_, case) in zip(wishes, cases, strict=True)]),
            amend,
            f"pf of {state} {spread}, with β to ±{bands[0].max():.2g}",
            list(distinct(combinations)),
            self._leads[state],
            np.vstack([self._hints(fit, state, envelope), brackets]),
            pending=len(brackets) > 0,
            gaps_matter=any(case.gap_matters for _, case in cases),
            beta_errors={
                (state, alpha): float(np.nan_to_num(band).max())
                for alpha, band in zip(problem.alphas, bands, strict=True)
            },
        )
        return self._on_table(fit, state, envelope, results, found) if fit.coverage else found

    def _key(self, combination: Floats) -> bytes:
        """Combinations that differ by less than a thousandth of the box are one case."""
        box = self.problem.boxes[0]
        steps = np.append(
            np.maximum(box.upper - box.lower, 1e-300) / 1e3, np.ones(len(box.members))
        )
        levels = [own.contains(combination[None])[0] for own in self.problem.boxes]
        return (np.append(np.round(combination / steps), levels) + 0.0).tobytes()

    def _case(self, fit: Surrogate, state: str, combination: Floats, seeds: Seeds) -> Case:
        problem = self.problem

        def realize(normals: Floats) -> Floats:
            return problem.nataf.realize(combination, normals.clip(-12, 12))

        return Case(fit, state, realize, problem.space.dimensions, self.tolerance, seeds)
