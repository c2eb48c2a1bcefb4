"""The learner when the model cannot be run: it answers from a table, and says what to run next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from threadpoolctl import threadpool_limits

from alphacut.common.errors import Refusal, StudyRefusal
from alphacut.common.status import RunStatus, Status
from alphacut.methods.surrogate.batches import Batch
from alphacut.methods.surrogate.coverage import ASK
from alphacut.methods.surrogate.given import GivenRuns
from alphacut.methods.surrogate.goal import POOR_FIT, Assessment
from alphacut.methods.surrogate.head_start import farthest
from alphacut.methods.surrogate.learner import COARSE, Learner, Task, least_runs, opening_size
from alphacut.methods.surrogate.model import Surrogate
from alphacut.methods.surrogate.observer import Observer
from alphacut.methods.surrogate.table_fit import TableFit
from alphacut.methods.surrogate.typed import as_typed
from alphacut.results import Doubt, Result, Results
from alphacut.uncertainty.arrays import Floats

_LEAST_ROWS = 3
_BATCH = 16
_PASSES, _ADDED = 4, 40
"""How often so many spare rows of a large table join the fit, where the answers are in doubt."""
_OFTEN_LOST = 0.25
_NAMED = 3
_TRIES, _ASTRIDE = 4, 4


@dataclass(frozen=True)
class Outlook:
    """What a batch should do for one analysis, if the model holds no surprise."""

    name: str
    now: str
    cause: str
    """Why it is unconverged now, if it is."""
    then: str
    enough: bool


@dataclass(frozen=True)
class Asked:
    points: Floats
    outlooks: Sequence[Outlook] = ()
    """None for an opening design."""


class TableLearner(Learner):
    @property
    def _table(self) -> GivenRuns:
        assert self._given is not None
        return self._given

    def run(self, observer: Observer) -> dict[str, Results]:
        if (count := self._valued) < _LEAST_ROWS:
            has = f"only {count} run{'s' * (count > 1)}" if count else "no run"
            cause = f"the table has {has} with values, and a surrogate needs more; {ASK}"
            raise StudyRefusal(cause, "model", "table")
        with threadpool_limits(1), np.errstate(all="ignore"):
            fit, found = self._learn()
            return {t.name: self._credited(t, fit, found[t.name]) for t in self._tasks}

    @property
    def _valued(self) -> int:
        return int((self._table.runs.status == RunStatus.OK).sum())

    def _learn(self) -> tuple[Surrogate, dict[str, Assessment]]:
        goals, seeds = [task.goal for task in self._tasks], self._own_seeds.branch("table")
        table = TableFit(self._problem, goals, self._table.runs, self._own_seeds)
        for attempt in range(_PASSES if len(table.spare) else 0):
            fit = table.checked().fit if attempt else table.fit
            found = {t.name: t.goal.assessed(fit, t.results, seeds) for t in self._tasks}
            if attempt and all(own.excess <= 0.5 for own in found.values()):
                break
            batch = Batch(self._problem, fit, self._own_seeds.rng("rows", attempt))
            for own in found.values():
                batch.add_doubtful(own, max(_ADDED // len(found), 1))
            if not table.add_near(batch.points):
                break
        checked = table.checked()
        fit, found, self._checks = checked.fit, {}, checked.checks
        for task in self._tasks:
            draft = task.goal.assess(fit, task.results, seeds)
            task.results = task.analysed(fit, draft, self._seeds)
            found[task.name] = task.goal.assessed(fit, task.results, seeds)
        self._surprises: dict[str, np.ndarray] = {}
        self._worst: dict[str, list[str]] = {}
        for task, rows, worst in zip(self._tasks, checked.surprises, checked.worst, strict=True):
            self._surprises[task.name] = rows
            self._worst[task.name] = [self._table.place(row) for row in worst if not len(rows)]
        return fit, found

    def _credited(self, task: Task, fit: Surrogate, found: Assessment) -> Results:
        table, notes = self._table, self._doubts(task)
        if task.goal.domain.fuzzy:
            notes.append(Doubt(Status.OK, COARSE.format(len(table))))
        if lost := int((table.runs.status >= RunStatus.FAILED).sum()):
            often = fit.unexplained.mean() > _OFTEN_LOST
            cause = f"{lost:,} of the table's runs gave no value"
            notes.append(Doubt(Status.INCOMPLETE if often else Status.OK, cause))

        worst = "".join(f", and the other rows predict {at} badly" for at in self._worst[task.name])
        poor = Doubt(Status.UNCONVERGED, f"the surrogate's error is above its target{worst}; {ASK}")

        def amend(row: Result) -> Result:
            row = found.amend(row)
            doubts = [poor if doubt == POOR_FIT else doubt for doubt in row.doubts]
            causes = [Doubt(d.status, d.reason.removesuffix(f"; {ASK}")) for d in doubts]
            remedy = Doubt(Status.UNCONVERGED, ASK)
            return replace(row, doubts=tuple(causes)).marked(remedy, when=causes != doubts)

        # Every row with a result is predicted by a fit that lacks it.
        counts = {"fitted_runs": lost, "held_out_runs": len(table) - lost, "table_runs": len(table)}
        return task.credited(replace(found, amend=amend), notes, counts, self._checks)

    def _doubts(self, task: Task) -> list[Doubt]:
        table, found = self._table, []
        if (count := int((table.runs.status < RunStatus.FAILED).sum())) < (
            least := least_runs(task.goal.domain)
        ):
            cause = f"the table has {count} results, and checking a fit takes at least {least}"
            found.append(Doubt(Status.UNCONVERGED, f"{cause}; {ASK}"))
        if len(rows := self._surprises[task.name]):
            places = " and ".join(table.place(row) for row in rows[:_NAMED])
            places += f" and {len(rows) - _NAMED:,} more" * (len(rows) > _NAMED)
            cause = f"the other rows predict {places} badly, so look for a slip there; {ASK}"
            found.append(Doubt(Status.UNCONVERGED, cause))
        return found

    def ask(self, count: int | None) -> Asked:
        table, goals = self._table, [task.goal for task in self._tasks]
        known = np.vstack([table.runs.points, table.pending])
        least = max(_LEAST_ROWS, *(goal.domain.dimensions + 2 for goal in goals))
        usual = opening_size(goals, self._limit, None) + 1 if self._valued < least else _BATCH
        count = count or self._batch or usual
        if table.alone:
            caps = max(goal.options.max_runs or inf for goal in goals)
            if (room := min(self._limit, caps) - len(known)) < 1:
                key = "budget" if self._limit <= caps else "max_runs"
                raise Refusal(f"the table has {len(known):,} rows, and {key} allows no more")
            count = int(min(count, room))
        self._spent = self._checked = len(known)
        with threadpool_limits(1), np.errstate(all="ignore"):
            if self._valued < least:
                return Asked(self._opened(known, count))
            for task in self._tasks:
                task.spent = -count  # The batch is within every cap already.
            fit, found = self._learn()
            points = self._chosen(fit, found, known, count)
            later = fit.expecting(points)
            return Asked(points, [self._outlook(t, fit, found[t.name], later) for t in self._tasks])

    def _opened(self, known: Floats, count: int) -> Floats:
        """The opening design, at this size. It keeps away from rows that there are."""
        rng, points = self._own_seeds.rng("opening", len(known)), known[:0]
        domains = sorted((task.goal.domain for task in self._tasks), key=lambda own: own.reach)
        domains = list({domain.key: domain for domain in domains}.values())
        for _ in range(_TRIES):
            each = -(-(count - len(points) - (not len(known) and not len(points))) // len(domains))
            parts = [domain.opening(max(each, 2), rng) for domain in domains]
            rest = self._problem.resting_point[None][: not len(known)]
            points = self._new(known, np.vstack([points, rest, *parts]))
            if len(points) >= count:
                break
        return points[:count] if not len(known) else farthest(self._problem, known, points, count)

    def _new(self, known: Floats, points: Floats) -> Floats:
        """As they will be typed, and without those that the table has."""
        typed = as_typed([task.goal.domain for task in self._tasks], points)
        every = np.vstack([known, typed])[:, self._problem.input_columns]
        firsts = np.sort(np.unique(every, axis=0, return_index=True)[1]) - len(known)
        return typed[firsts[firsts >= 0]]

    def _chosen(
        self, fit: Surrogate, found: dict[str, Assessment], known: Floats, count: int
    ) -> Floats:
        table, rng = self._table, self._own_seeds.rng("batch", len(known))
        batch, tasks = Batch(self._problem, fit, rng, table.pending), list(self._tasks)
        surprising = table.runs.points[np.unique(np.hstack(list(self._surprises.values())))]
        batch.add_near(surprising, min(2 * len(surprising), count // 3))
        # A lone failure at the edge of the rows may be the first sign of a region.
        batch.add_astride(min(_ASTRIDE, count // 4) * (not fit.gap), fit.missing & ~fit.strays)
        asking = [task for task in tasks if not found[task.name].excess <= 1] or tasks
        pending = any(own.pending for own in found.values())
        self._fill(batch, count, fit, found, asking, hinted=len(fit.scarce) > 0, pending=pending)
        for attempt in range(_TRIES * count):
            if len(points := self._new(known, batch.points)) >= count:
                break
            batch.add_remote(tasks[attempt % len(tasks)].goal)
        return points[:count]

    def _outlook(self, task: Task, fit: Surrogate, now: Assessment, later: Surrogate) -> Outlook:
        then = task.goal.apart().assessed(later, task.results, self._own_seeds.branch("table"))
        doubts = (own for row in self._credited(task, fit, now) for own in row.doubts)
        causes = (d.reason for d in doubts if d.status == Status.UNCONVERGED and d.reason != ASK)
        return Outlook(task.name, now.headline, next(causes, ""), then.headline, then.excess <= 1)
