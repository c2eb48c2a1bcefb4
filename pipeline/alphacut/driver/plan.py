"""What a study would cost, found by replaying it against the stored runs without the model."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from alphacut.common.model import SolverModel
from alphacut.common.status import RunStatus
from alphacut.driver.analyses import settled_problem
from alphacut.driver.stored import usable_runs
from alphacut.execution.identify import snapshot_of
from alphacut.execution.ledger.index import Index
from alphacut.execution.ledger.ledger import KnownRuns
from alphacut.execution.ledger.points import Columns, Keys, keys_of
from alphacut.methods.core.evaluator import Runs
from alphacut.methods.core.problem import COLLAPSED, Problem
from alphacut.methods.schedule import Job
from alphacut.store.layout import Root, read_root, warnings_in
from alphacut.study import Definition
from alphacut.uncertainty.arrays import Floats

MAX_REPLAYED = 5_000_000
"""Points of one analysis. A larger one is counted as it asks, repeats included."""
_TIMED_RUNS = 100_000


@dataclass(frozen=True)
class Need:
    """Distinct runs of one job."""

    runs: int
    stored: int | None
    """None if they were not looked up."""
    exact: bool
    likely: int = 0
    """What such a job usually takes, if `runs` is only a lower limit."""
    uncapped: int = 0
    """What it would take, if `max_runs` or the budget allows less."""
    kinds: str = ""


@dataclass(frozen=True)
class Plan:
    needs: dict[str, Need]
    new: int = 0
    """Runs to make. Those that analyses share count once."""
    exact: bool = True
    likely: int = 0
    """New runs, if `new` is only a lower limit."""
    stored: int = 0
    failed: int = 0
    run_seconds: float | None = None
    warnings: Sequence[str] = ()
    """The study's, and those that came with the stored runs."""


def plan_study(definition: Definition, store: Path, *, keep_runs: bool = False) -> Plan:
    root = read_root(store)
    with threadpool_limits(1):  # As in a run, whose last digits the replay must meet.
        plan = _count_runs(definition, store, root, keep_runs)
    kept = root.attrs if root and plan.stored else {}
    return replace(plan, warnings=warnings_in(kept, study=definition.warnings))


def _count_runs(definition: Definition, store: Path, root: Root | None, keep_runs: bool) -> Plan:
    model, problem = definition.model, definition.problem
    with definition.source.locating():
        if not definition.stores_runs or not isinstance(model, SolverModel):
            if definition.table is None:
                usable_runs(definition, None, store, root, keep_runs)
            return Plan({job.name: _counted(job, problem) for job in definition.jobs(problem)})
        runs = usable_runs(definition, snapshot_of(model), store, root, keep_runs)
        if runs is None:
            problem = with_some_outputs(problem)
            return _replay(definition, problem, Columns(problem.variables, model.inputs), None)
        problem = settled_problem(definition, runs.outputs, inputs=runs.inputs)
        known = KnownRuns(len(problem.outputs), runs.blocks())
        plan = _replay(
            definition, problem, Columns(problem.variables, runs.inputs, runs.labels), known
        )
    status, latest = runs.read("status"), slice(max(len(runs) - _TIMED_RUNS, 0), len(runs))
    return replace(
        plan,
        stored=len(runs),
        failed=int((status >= RunStatus.FAILED).sum()),
        run_seconds=float(runs.read("seconds", latest).mean()),
    )


def with_some_outputs(problem: Problem) -> Problem:
    """Before the model has ever run, its outputs are guessed from the names that the study uses."""
    used = {
        name
        for formula in (
            *problem.limit_states.values(),
            *problem.derived.values(),
            *problem.written.values(),
        )
        for name in formula.names
    }
    used |= {choice.median_of for choice in problem.space.choices if choice.median_of}
    used -= {*problem.given, *problem.limit_states, *problem.derived, *problem.outputs, COLLAPSED}
    return replace(problem, outputs=(*problem.outputs, *sorted(used)) or ("output",))


def _replay(
    definition: Definition, problem: Problem, columns: Columns, known: KnownRuns | None
) -> Plan:
    new = Index()
    if known is None:
        new.claim(keys_of(columns.rows(columns.rounded(problem.resting_point[None]))))
    known = known or KnownRuns(len(problem.outputs))
    needs, least, uncounted = {}, 0, 0
    for job in definition.jobs(problem):
        needs[job.name] = need = _need(definition, job, problem, _Replay(columns, known, new))
        if need.stored is None:
            uncounted += max(need.runs - len(known.index), 0)
        elif not need.exact:
            least = max(least, need.runs - len(known.index))
    exact = all(need.exact for need in needs.values())
    least = max(len(new) + uncounted, least)
    return Plan(needs, least, exact, least + sum(max(n.likely - n.runs, 0) for n in needs.values()))


def _counted(job: Job, problem: Problem) -> Need:
    count, uncapped = job.count_runs(problem), job.uncapped.count_runs(problem).expected
    kinds = ", ".join(dict.fromkeys(analysis.kind for analysis in job.analyses))
    kinds += " on a learnt model" * job.learns
    uncapped *= uncapped > count.expected
    return Need(count.runs, None, count.exact, count.expected, uncapped, kinds)


def _need(definition: Definition, job: Job, problem: Problem, replay: "_Replay") -> Need:
    need = _counted(job, problem)
    if need.runs > MAX_REPLAYED + len(replay.known.index):
        return need
    replay.pretend, ended = need.exact, False
    with suppress(_Unknown):
        job.run(problem, replay, definition.seed)
        ended = True
    if not len(replay.asked) and not problem.outputs_known:  # It names an output not yet known.
        return need
    runs = len(replay.asked) if ended else max(len(replay.asked), need.runs)
    likely = runs if ended else max(runs, need.likely)
    return replace(need, runs=runs, stored=replay.stored, exact=ended, likely=likely)


class _Unknown(Exception):
    """What this branch would ask next depends on a run that has not been made."""


class _Replay:
    """An evaluator that runs nothing. If it may pretend, it makes up the answers that it lacks."""

    def __init__(self, columns: Columns, known: KnownRuns, new: Index) -> None:
        self._columns, self.known, self._new = columns, known, new
        self.pretend = False
        self.asked = Index()
        self.stored = 0

    def evaluate(self, points: Floats) -> Runs:
        points = self._columns.rounded(points)
        inputs = self._columns.rows(points)
        keys = keys_of(inputs)
        rows = self.known.index.find(keys)
        found = rows >= 0
        self.stored += int(found[self.asked.claim(keys)[1]].sum())
        self._new.claim(keys[:, ~found])
        if not found.all() and not self.pretend:
            raise _Unknown
        outputs = _made_up(keys, self.known.outputs.shape[1])
        status = np.zeros(len(points), dtype=np.int8)
        outputs[found], status[found] = (
            self.known.outputs[rows[found]],
            self.known.status[rows[found]],
        )
        return Runs(points, outputs, status)

    def map[T, R](self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        results, stopped = [], False
        for item in items:
            try:
                results.append(work(item))
            except _Unknown:
                stopped = True
        if stopped:
            raise _Unknown
        return results


def _made_up(keys: Keys, outputs: int) -> Floats:
    return np.repeat(1 + keys[0, :, None] / 2.0**64, outputs, axis=1)
