"""One learner for a study: its analyses say where their answers are in doubt, and one batch runs.

This is active learning after Echard et al. (2011). Every run is predicted before it is fitted, and
so checks the fit. Which runs are asked for depends on nothing but the seed and earlier answers, so
a study resumes by replaying.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf
from threading import Event
from typing import Any, cast

import numpy as np
from threadpoolctl import threadpool_limits

from alphacut.common.status import RunStatus, Status
from alphacut.methods.core import Context, Effort, Evaluator, Problem, RunCount, Runs, Seeds
from alphacut.methods.core.cache import distinct
from alphacut.methods.core.options import Options
from alphacut.methods.surrogate.batches import Batch
from alphacut.methods.surrogate.checks import Checks
from alphacut.methods.surrogate.coverage import Coverage
from alphacut.methods.surrogate.domain import Domain
from alphacut.methods.surrogate.given import GivenRuns
from alphacut.methods.surrogate.goal import Assessment, Goal, SurrogateOptions
from alphacut.methods.surrogate.head_start import farthest, require_same_model, rows_to_repeat
from alphacut.methods.surrogate.model import Surrogate
from alphacut.methods.surrogate.observer import Observer
from alphacut.methods.surrogate.table_fit import TableFit
from alphacut.results import Doubt, Result, Results
from alphacut.uncertainty.arrays import Floats

PROVISIONAL = Doubt(Status.UNCONVERGED, "provisional: the study is still learning the model")
_UNCHECKED = Doubt(Status.UNCONVERGED, "too few runs were left to check the surrogate")
_SURPRISED = Doubt(Status.UNCONVERGED, "the last runs fell far from what the surrogate predicted")
COARSE = "{:,} runs can miss a narrow peak along a fuzzy variable"

_EFFORT: Effort = 1e3
"""A prediction costs far more than a formula, and far less than a run."""
_BATCH, _BATCH_SHARE, _REMOTE_SHARE = 8, 1 / 6, 1 / 4
_SETTLED, _REMOTE_SHARE_WHEN_SETTLED = 0.3, 5 / 8
"""With an error under that share of its target, a fit can only miss what it has not seen."""
_FAR_OFF, _LEAST_STRAYS = 10, 2
_MOST_FOLLOWED = 4
"""Batches that follow up a mode although no answer seems to need it."""
_CHECKS, _LEAST_CHECKS = 16, 4
"""Runs to be predicted before a fit is trusted: as a rule, and under a tight budget."""
_MOST_RUNS = 1000
"""Fitting more would take longer than most models do."""
_PATIENCE, _PATIENCE_AN_INPUT = 400, 3
_NEARLY = 1.5
"""So close to its target, learning on is likely to cost far less than the direct route."""
_MAX_OPENING_SHARE = 0.6
_LEAST_SPARE = 10
_SPANNED_SHARE = 0.55
"""An opening takes each input at least this share of its reach."""


@dataclass
class Task:
    """One analysis, while it is learnt for."""

    name: str
    goal: Goal
    problem: Problem
    run: Callable[[Context, Options], Results]
    count_runs: Callable[[Options], RunCount]
    """On the direct route."""
    spent: int = 0
    """The runs that were made on its behalf."""
    results: Results = field(default_factory=Results)

    @property
    def room(self) -> float:
        return (self.goal.options.max_runs or inf) - self.spent

    def analysed(self, fit: Surrogate, found: Assessment, seeds: Seeds) -> Results:
        options = self.goal.options
        final = {k: v for k, v in self.goal.final.items() if k not in options.model_fields_set}
        stand_in = fit if found.gaps_matter else fit.without_gaps()
        context = Context(self.problem, stand_in, seeds).standing_in(stand_in, _EFFORT)
        return self.run(
            context, options.model_copy(update=final | {"max_runs": None}).also_at(found.leads)
        )

    def credited(
        self, found: Assessment, notes: Sequence[Doubt], attrs: dict[str, Any], checks: Checks
    ) -> Results:
        """Its results, with the fit's error and doubts."""

        def credited(row: Result) -> Result:
            if not self.goal.concerns(row):
                return row
            methods = ", ".join(f"{method} on surrogate" for method in row.method.split(", "))
            return replace(found.amend(row.marked(*notes)), method=methods)

        arrays = self.results.arrays | checks.arrays(self.goal.responses)
        return Results(self.results.amended(credited).rows, self.results.attrs | attrs, arrays)


def least_runs(domain: Domain, given: GivenRuns | None = None) -> int:
    """The smallest budget with which learning can start."""
    least = domain.dimensions + _LEAST_SPARE + 2
    return min(least, max(least - len(given or ()), 0) + 2 * _LEAST_CHECKS)


def likely_runs(
    goals: Sequence[Goal], limit: float, batch: int | None, given: GivenRuns | None = None
) -> RunCount:
    opening, size = opening_size(goals, limit, batch) + 1, batch or _BATCH
    least, likely = (opening + -(-n // size) * size for n in (_CHECKS, opening))
    if given and (rows := len(given)):
        least = len(rows_to_repeat(given)) + max(opening - rows, 1) + size
        likely = max(likely - rows, least + opening // 2)
    return RunCount(least, exact=False, likely=likely).within(limit)


def opening_size(goals: Sequence[Goal], limit: float, batch: int | None) -> int:
    return sum(size for _, size in _openings(goals, limit, batch))


def _openings(goals: Sequence[Goal], limit: float, batch: int | None) -> list[tuple[Domain, int]]:
    """Each distinct domain, with its number of first runs."""
    by_reach = sorted((goal.domain for goal in goals), key=lambda domain: domain.reach)
    domains = list({domain.key: domain for domain in by_reach}.values())
    sizes = np.array([domain.opening_size for domain in domains]) / np.sqrt(len(domains))
    total = -(-sizes.sum() // batch) * batch if batch and batch > _BATCH else sizes.sum()
    limit = min([limit, *(goal.options.max_runs or inf for goal in goals)])
    most = max(_MAX_OPENING_SHARE * limit, max(d.dimensions for d in domains) + 2)
    sizes *= min(total, most) / sizes.sum()
    return [(d, max(int(size + 1e-9), 2)) for d, size in zip(domains, sizes, strict=True)]


def _as_provisional(results: Results) -> Results:
    marked = results.amended(lambda row: row.marked(PROVISIONAL))
    return replace(marked, attrs=results.attrs | {"provisional": True})


class Learner:
    def __init__(
        self,
        problem: Problem,
        tasks: Sequence[Task],
        evaluator: Evaluator,
        seeds: Seeds,
        *,
        limit: float = inf,
        batch: int | None = None,
        given: GivenRuns | None = None,
    ) -> None:
        """`limit` is the most runs for all the tasks together. Those `given` do not count."""
        self._given, self._credit = given, 0
        """How many checks the given runs stand for."""
        self._problem, self._tasks, self._evaluator = problem, tasks, evaluator
        self._seeds, self._own_seeds = seeds, seeds.branch("surrogate")
        self._limit, self._batch, self._observer = limit, batch, Observer()
        self._responses = [response for task in tasks for response in task.goal.responses]
        self._spent = self._checked = self._targeted = self._followed = self._waited = 0
        self._aimed = np.arange(0)
        """The runs that were made where an answer was in doubt."""
        self._surprised: set[str] = set()
        self._checks = Checks(problem, self._responses)
        self._history: dict[str, list[tuple[int, float]]] = {task.name: [] for task in tasks}

    def run(self, observer: Observer) -> dict[str, Results]:
        self._observer = observer
        # Threads of BLAS slow such small matrices down, and their count would change last digits.
        with threadpool_limits(1), np.errstate(all="ignore"):
            fit, found = self._learn()
            learnt = {
                task.name: self._credited(task, fit, found[task.name]) for task in self._tasks
            }
        so_far = {name: _as_provisional(results) for name, results in learnt.items()}
        for task in self._tasks:
            if self._needs_more(task, found[task.name]) or task.goal.unanswered(task.results):
                step = partial(self._directly, task, found[task.name], learnt[task.name])
                learnt[task.name] = self._observed(step, "", so_far.copy)
        return learnt

    def _learn(self) -> tuple[Surrogate, dict[str, Assessment]]:
        if self._given and (self._given.runs.status == RunStatus.OK).any():
            fit = self._start_from(self._given)
        else:
            fit = Surrogate(self._problem, self._responses, self._open(), self._own_seeds)
        while True:
            seeds = self._own_seeds.branch(self._spent)
            found = {t.name: t.goal.assess(fit, t.results, seeds) for t in self._tasks}
            for task in self._tasks:
                self._history[task.name].append((self._spent, found[task.name].excess))
            if not len(points := self._next(fit, found)):
                # The analyses may put their bounds at combinations that no draft has shown.
                for task in self._tasks:
                    task.results = task.analysed(fit, found[task.name], self._seeds)
                    found[task.name] = task.goal.assess(fit, task.results, seeds)
                if not len(points := self._next(fit, found)):
                    return fit, found
            fit = self._refit(fit, self._run_batch(points, fit, found, seeds))

    def _run_batch(
        self, points: Floats, fit: Surrogate, found: dict[str, Assessment], seeds: Seeds
    ) -> Runs:
        def provisional() -> dict[str, Results]:
            return {t.name: self._provisional(t, fit, seeds, found[t.name]) for t in self._tasks}

        headline = max(found.values(), key=lambda own: own.excess).headline
        return self._observed(partial(self._evaluator.evaluate, points), headline, provisional)

    def _observed[T](
        self, step: Callable[[], T], headline: str, provisional: Callable[[], dict[str, Results]]
    ) -> T:
        """The observer gets its turn while the step waits for runs."""
        done = Event()

        def work() -> T:
            try:
                return step()
            finally:
                done.set()

        tell = partial(self._observer.narrowed, headline, provisional, done)
        parts: list[Callable[[], Any]] = [work, tell]
        return cast(T, self._evaluator.map(lambda part: part(), parts)[0])

    def _open(self) -> Runs:
        points = self._opening()
        self._spend_on_all(len(points))
        return self._evaluator.evaluate(points)

    def _opening(self) -> Floats:
        """The resting point comes first. It has run already, as the study's first."""
        goals, rng = [task.goal for task in self._tasks], self._own_seeds.rng("opening")
        parts = [d.opening(size, rng) for d, size in _openings(goals, self._limit, self._batch)]
        points = np.vstack([self._problem.resting_point, *parts])
        inputs = points[:, self._problem.input_columns]
        return points[np.sort(np.unique(inputs, axis=0, return_index=True)[1])]

    def _spend_on_all(self, runs: int) -> None:
        self._spent = runs
        for task in self._tasks:
            task.spent += runs + 1  # The resting point ran twice.

    def _start_from(self, given: GivenRuns) -> Surrogate:
        """The given runs stand for the opening, as far as they are spread as widely as it is."""
        problem, goals = self._problem, [task.goal for task in self._tasks]
        room = min(self._limit - 1, *(task.room - 2 for task in self._tasks))
        repeated = rows_to_repeat(given)[: int(min(max(room / 3, 1), len(given)))]
        require_same_model(problem, given, repeated, self._evaluator)
        table = TableFit(problem, goals, given.runs, self._own_seeds)
        coverage, opening = Coverage(problem, given.runs.points), self._opening()
        spanned = not any(
            coverage.of_domain(own, own.problem.alphas[0], own.reach * _SPANNED_SHARE)
            for own in (goal.domain for goal in goals)
        )
        count = max(len(opening) - len(given), len(opening) * (0.15 if spanned else 0.6))
        count = min(count, _MAX_OPENING_SHARE * (room - len(repeated)))
        # Rows that failed by chance say nothing of this model's own runs.
        kept = table.fit.runs[~table.fit.missing | (table.fit.gap is not None)]
        known = kept.points
        points = np.vstack([opening[:1], farthest(problem, known, opening[1:], int(count))])
        self._spend_on_all(len(repeated) + len(points))
        self._credit = _CHECKS // 2 * (len(given) >= len(opening))
        every = Runs.joined([kept, self._evaluator.evaluate(points)])
        checks = np.arange(len(known), len(every.status))
        return Surrogate(problem, self._responses, every, self._own_seeds, table.fit, checks)

    def _needs_more(self, task: Task, found: Assessment) -> bool:
        return not found.excess <= 1 or task.name in self._surprised

    def _gives_up(self, task: Task, found: Assessment) -> bool:
        """Whether learning has failed, and the direct route is open and affordable."""
        patience = _PATIENCE + _PATIENCE_AN_INPUT * task.goal.domain.dimensions
        history = self._history[task.name]
        earlier = min((excess for runs, excess in history if runs < self._spent / 2), default=inf)
        lately = min(excess for _, excess in history[-3:])
        stalled = self._spent > patience / 2 and lately > max(3, earlier / 1.5)
        weary = self._spent >= patience and lately > _NEARLY
        return (stalled or weary) and self._direct_options(task, found) is not None

    def _next(self, fit: Surrogate, found: dict[str, Assessment]) -> Floats:
        """The points of the next batch; none when learning is over."""
        # A mode that few runs have shown may be larger than the fit can know.
        hinted = len(fit.scarce) > 0 and self._followed < _MOST_FOLLOWED
        pending = any(own.pending for own in found.values()) and self._waited < 2 * _MOST_FOLLOWED
        unchecked = self._checked + self._credit < _CHECKS or hinted or pending
        asking = [
            task
            for task in self._tasks
            if task.room >= 1
            and (unchecked or self._needs_more(task, found[task.name]))
            and not self._gives_up(task, found[task.name])
        ]
        most = max([_MOST_RUNS, *(task.goal.options.max_runs or 0 for task in asking)])
        size = self._batch or max(_BATCH, int(self._spent * _BATCH_SHARE))
        size = int(min(size, min(self._limit, most) - self._spent))
        if not asking or size < 1 or (not fit.valued.any() and self._checked >= _CHECKS):
            return fit.runs.points[:0]
        batch = Batch(self._problem, fit, self._own_seeds.rng("batch", self._spent))
        self._waited += pending
        self._fill(batch, size, fit, found, asking, hinted=hinted, pending=pending)
        self._observer.expect(self._spent + len(batch.points) * (1 + unchecked))
        return batch.points

    def _fill(
        self,
        batch: Batch,
        size: int,
        fit: Surrogate,
        found: dict[str, Assessment],
        asking: list[Task],
        *,
        hinted: bool,
        pending: bool,
    ) -> None:
        """Remote runs are due at a steady rate, however small the batches are."""
        settled = not (hinted or pending) and all(
            found[task.name].excess < _SETTLED for task in asking
        )
        share = (
            _REMOTE_SHARE_WHEN_SETTLED
            if settled
            else max(_REMOTE_SHARE / 2, min(_REMOTE_SHARE, 2 / size))
        )
        doubtful = size - int((self._checked + size) * share) + int(self._checked * share)
        asking.sort(key=lambda task: found[task.name].excess)
        worst = asking[-1]
        spare, assessed = int(min(doubtful * 2 // 3, worst.room)), found[worst.name]
        if assessed.excess > 1 and assessed.gaps_matter:
            batch.add_astride(spare)
        if hinted or assessed.excess > _FAR_OFF:
            self._followed += hinted
            batch.add_near(fit.scarce, min(doubtful // 2, spare - len(batch.points)))
        worst.spent += len(batch.points)
        for index, task in enumerate(asking):
            before = len(batch.points)
            own = (doubtful - before) // (len(asking) - index)
            batch.add_doubtful(found[task.name], int(min(own, task.room)))
            task.spent += len(batch.points) - before
        self._targeted = len(batch.points)
        for index in range(size - len(batch.points)):
            if (task := asking[(self._spent + index) % len(asking)]).room >= 1:
                before = len(batch.points)
                batch.add_remote(task.goal)
                task.spent += len(batch.points) - before

    def _refit(self, fit: Surrogate, runs: Runs) -> Surrogate:
        self._surprised = {task.name for task in self._tasks if task.goal.surprised(fit, runs)}
        self._checks.add(fit, runs)
        points = runs.points
        checks = len(fit.runs.points) + np.arange(self._targeted)
        self._aimed = np.append(self._aimed, checks)
        self._spent, self._checked = self._spent + len(points), self._checked + len(points)
        every = Runs.joined([fit.runs, runs])
        return Surrogate(self._problem, self._responses, every, self._own_seeds, fit, checks)

    def _provisional(self, task: Task, fit: Surrogate, seeds: Seeds, found: Assessment) -> Results:
        results = task.analysed(fit, found, self._seeds)
        found = task.goal.apart().assess(fit, results, seeds)
        return _as_provisional(self._credited(replace(task, results=results), fit, found))

    def _credited(self, task: Task, fit: Surrogate, found: Assessment) -> Results:
        notes = []
        if self._checked < _LEAST_CHECKS and self._spent >= min(
            self._limit, self._spent + task.room
        ):
            notes.append(_UNCHECKED)
        if task.name in self._surprised:
            notes.append(_SURPRISED)
        if task.goal.domain.fuzzy:
            notes.append(Doubt(Status.OK, COARSE.format(len(fit.runs.points))))
        if lost := int(fit.missing.sum()):
            aimed = fit.unexplained[self._aimed]
            often = aimed.sum() >= _LEAST_STRAYS and aimed.mean() > task.goal.tolerance / 2
            cause = f"{lost:,} of the runs for learning gave no value"
            notes.append(Doubt(Status.INCOMPLETE if often else Status.OK, cause))
        counts = {
            "fitted_runs": len(fit.runs.points) - self._checked,
            "held_out_runs": self._checked,
        }
        counts |= {"table_runs": len(self._given)} if self._given else {}
        return task.credited(found, notes, counts, self._checks)

    def _direct_options(self, task: Task, found: Assessment) -> SurrogateOptions | None:
        """Those with which the analysis goes on directly, if it may and can afford to."""
        options, room = task.goal.options, min(task.room, self._limit - self._spent)
        if options.evaluation != "auto":
            return None
        direct = options.model_copy(update={"max_runs": None})
        # A fit that is far off says little of where the bounds lie, and along a fuzzy variable,
        # which no scatter smooths, they follow its every flaw.
        close = found.excess * task.goal.tolerance < 1 and not task.goal.domain.fuzzy
        if len(found.deciding) and close:
            direct = direct.only_at(distinct(np.array(found.deciding)))
        direct = direct.also_at(found.leads)
        if task.count_runs(direct).expected > room:
            return None
        return direct.model_copy(update={"max_runs": int(room) if room < inf else None})

    def _directly(self, task: Task, found: Assessment, learnt: Results) -> Results:
        if (options := self._direct_options(task, found)) is None:
            return learnt
        where = "on the model" if options.deciding is None else "at the deciding combinations"
        runs = task.count_runs(options).expected
        self._observer.expect(self._spent + runs)
        self._observer.warn(
            f"{task.name}: {self._spent:,} runs did not learn the model well enough "
            f"({found.headline}), so it goes on directly {where}",
            runs,
        )
        context = Context(task.problem, self._evaluator, self._seeds, options.budget)
        results = task.run(context, options)
        self._spent += context.budget.spent
        better = sum(row.ok for row in results) >= sum(row.ok for row in learnt)
        return results if better or options.max_runs is None else learnt
