"""A study whose model is worth a ledger."""

import shutil
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from alphacut.common.attachments import FILES
from alphacut.common.errors import AlphacutError, Refusal
from alphacut.common.status import RunStatus
from alphacut.driver.analyses import (
    Analyses,
    Sample,
    distinct,
    mirror_study,
    settled_problem,
    study_attrs,
)
from alphacut.driver.learning import LearningObserver
from alphacut.driver.noticed import keep_warnings, review_stored
from alphacut.driver.progress import Progress, say, warn
from alphacut.driver.signals import patient
from alphacut.driver.stored import CHECKED, imported_now, model_changes
from alphacut.driver.stored_records import described, labels_now
from alphacut.execution.dispatch.backend import Connect
from alphacut.execution.dispatch.backlog import Request
from alphacut.execution.dispatch.dispatcher import Dispatcher
from alphacut.execution.ledger.first_runs import (
    FIRST_RUNS,
    NotRepeatable,
    Trial,
    discover,
    no_value,
    output_names,
    require_repeatable,
)
from alphacut.execution.ledger.ledger import KnownRuns, Ledger, LedgerEvaluator, run_rows
from alphacut.execution.ledger.points import Columns
from alphacut.execution.model.snapshot import ModelSnapshot, fingerprint
from alphacut.execution.process.runner import BatchResult
from alphacut.execution.process.slot import Stopped
from alphacut.execution.watch.findings import ADVICE, FAILED_ANALYSIS, Finding
from alphacut.execution.watch.outside import OutsideFiles
from alphacut.methods.core.problem import Problem
from alphacut.methods.schedule import Job
from alphacut.results import Results
from alphacut.store.layout import work_folder
from alphacut.store.runs import RunRows
from alphacut.store.writer import Writer
from alphacut.study import Definition

_TICK_SECONDS = 0.2
_SAVE_SECONDS = 1.5
_SLOW_SECONDS = 0.2


def _require_memory(definition: Definition, problem: Problem) -> None:
    """The ledger holds every output of every run, and only a first run shows their number."""
    memory = psutil.virtual_memory().total + psutil.swap_memory().total
    for job in definition.jobs(problem):
        runs, outputs = job.count_runs(problem).runs, len(problem.outputs)
        if (needed := 8 * runs * outputs) > memory:
            raise Refusal(
                f"its {runs:,} runs of {outputs:,} output values need {needed / 1e9:,.0f} GB, and "
                f"the limit is this machine's memory of {memory / 1e9:,.0f} GB; ask for fewer "
                "runs, or return fewer outputs",
                "analyses",
                job.analyses[0].name,
            )


class StoredSession:
    def __init__(
        self, definition: Definition, snapshot: ModelSnapshot, writer: Writer, connect: Connect
    ) -> None:
        self._definition, self._snapshot, self._writer = definition, snapshot, writer
        self._work = work_folder(writer.path)
        self._dispatcher = Dispatcher(snapshot, self._work, connect)
        self._progress = Progress(writer.path, self._dispatcher)
        self._ledger: Ledger | None = None
        self._retried: list[tuple[Any, RunRows]] = []
        self._saving = threading.Lock()
        self._has_runs = False
        self._warned_of: frozenset[Finding] = frozenset()
        self._established = threading.Event()

    def run(self, resuming: bool, *, retry_failed: bool, keep_runs: bool) -> None:
        is_new = self._writer.root is None
        try:
            with self._supervised():
                self._run(resuming, retry_failed=retry_failed, keep_runs=keep_runs)
        except (AlphacutError, NotRepeatable) as error:
            root = self._writer.root
            trusted = root is None or self._writer.runs.attrs.get("established")
            if root is not None and isinstance(error, NotRepeatable) and not trusted:
                self._writer.start_over(root.attrs, (), (), {})
            if is_new:
                with suppress(AlphacutError):
                    self._writer.discard()
            raise
        if len(failed := self._failed()):
            say(
                f"{len(failed):,} of the stored runs gave no value: `alphacut status` shows why, "
                "and --retry-failed runs them again."
            )
        if unconverged := len(self._by_analysis(failed)):
            say(f"In {unconverged:,} of them {FAILED_ANALYSIS}{ADVICE}")

    def _failed(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._writer.runs.read("status") >= RunStatus.FAILED)

    def _by_analysis(self, failed: NDArray[np.intp]) -> NDArray[np.intp]:
        """Those that `check_opensees` alone has failed."""
        messages = self._writer.runs.read("message", failed) if len(failed) else ()
        return failed[np.array([text.startswith(FAILED_ANALYSIS) for text in messages], dtype=bool)]

    def _run(self, resuming: bool, *, retry_failed: bool, keep_runs: bool) -> None:
        writer, definition = self._writer, self._definition
        first = None if resuming else self._begin()
        runs = writer.runs
        outputs = runs.outputs
        known = KnownRuns(len(outputs), runs.blocks())
        note = "\n(the store keeps the outputs of its first run; for new ones, name another store)"
        note = note if runs.attrs.get("established") else ""
        problem = settled_problem(definition, outputs, note, runs.inputs)
        _require_memory(definition, problem)
        if resuming:
            self._resume(keep_runs)
        suites = self._snapshot.model.suites
        columns = self._use(runs.inputs, labels_now(suites, runs.attrs))
        writer.note_runs(labels=columns.labels, **described(suites, runs.attrs))
        self._describe_runs(problem)
        # Other workers need not idle through the repeat of a slow run.
        meanwhile = first if first and first.seconds > _SLOW_SECONDS else None
        if meanwhile is None or self._dispatcher.slots < 2:
            self._establish(first)
        mirror_study(writer, definition, problem, **self._identity())
        if resuming and len(failed := self._to_retry(retry_failed)):
            self._retry(failed, outputs)
            known = KnownRuns(len(outputs), runs.blocks())
        self._ledger = Ledger(columns, outputs, self._dispatcher, known)
        self._analyse(problem, self._ledger, meanwhile)

    def _describe_runs(self, problem: Problem) -> None:
        """Notes what readers of the runs need to know of the study."""
        model, runs = self._snapshot.model, self._writer.runs
        if model.keep and list(model.keep) != runs.attrs.get("keep", []):
            say(f"`keep` holds for new runs; the {len(runs):,} stored ones stay as they are.")
        units = {name: unit for name, unit in {**problem.units, **model.histories}.items() if unit}
        self._writer.note_runs(units=units, keep=list(model.keep))

    def _identity(self) -> dict[str, Any]:
        parts = dict(self._snapshot.parts)
        return {"fingerprint": fingerprint(parts), "model": parts}

    def _use(self, inputs: tuple[str, ...], stored_labels: Any) -> Columns:
        columns = Columns(self._definition.problem.variables, inputs, stored_labels)
        self._dispatcher.spec = replace(self._dispatcher.spec, inputs=inputs, labels=columns.labels)
        return columns

    def _resume(self, keep_runs: bool) -> None:
        root = self._writer.root
        assert root is not None
        self._dispatcher.modules = imported = imported_now(self._snapshot, root)
        outside = OutsideFiles(self._snapshot.model.folder, root.attrs.get("outside_files"))
        self._dispatcher.outside = outside
        if changes := model_changes(self._snapshot, root):
            say(f"Keeping the stored runs, although: {'; '.join(changes)}.")
            accepted = {"runs": len(self._writer.runs), "changes": changes}
            history = [*root.attrs.get("accepted_changes", ()), accepted]
            self._writer.describe(**self._identity(), imported=imported, accepted_changes=history)
        review_stored(self._writer, self._snapshot, vouched=keep_runs)
        self._has_runs = True

    def _begin(self) -> Trial | None:
        """Makes the first runs, and a store that fits them. Gives the good one."""
        definition, model, writer = self._definition, self._snapshot.model, self._writer
        attrs = study_attrs(definition) | self._identity()
        columns = self._use(model.inputs, None)
        if writer.root is None:  # So that `status` has something to show during a long first run.
            writer.start_over(attrs | {"imported": {}}, (), (), {})
        shutil.rmtree(self._work / "failed", ignore_errors=True)
        planned = definition.jobs(definition.problem)
        self._dispatcher.runs_to_come = sum(j.count_runs(definition.problem).runs for j in planned)
        trials = discover(definition.problem, columns, self._dispatcher, to_repeat=model.repeatable)
        parameters = trials[0].result.parameters
        inputs = self._dispatcher.spec.taken(parameters)
        taken = [model.inputs.index(name) for name in inputs]
        trials = list(
            {tuple(t.point[taken]): replace(t, point=t.point[taken]) for t in trials}.values()
        )
        outputs = output_names(trials, model.declared_outputs)
        attrs["imported"] = self._dispatcher.modules
        writer.start_over(attrs, inputs, outputs, self._use(inputs, None).labels)
        writer.note_runs(parameters=parameters and list(parameters))
        rows = [
            run_rows(FIRST_RUNS, trial.point[None], trial.laid_out(outputs)) for trial in trials
        ]
        writer.note_runs(**{CHECKED: model.check_opensees})
        writer.note_runs(keep=list(model.keep), **described(model.suites, writer.runs.attrs))
        self._save_findings()
        writer.append_runs(RunRows.joined(rows))
        self._has_runs = True
        if not outputs:
            raise Refusal(no_value(trials, self._dispatcher.spec), "model")
        good = next((trial for trial in trials if trial.status == RunStatus.OK), None)
        if good and model.keep and all(own.kind != FILES for own in good.result.attached[0]):
            warn([f"The first run wrote no file that `keep` matches ({', '.join(model.keep)})."])
        return good

    def _establish(self, first: Trial | None) -> None:
        """Makes the repeat test if it is due. From then on the runs are never given up."""
        runs = self._writer.runs
        if self._snapshot.model.repeatable and not runs.attrs.get("repeat_tested"):
            good = np.flatnonzero(runs.read("status") == RunStatus.OK)[:1]
            if len(good):
                require_repeatable(self._dispatcher, runs.read("inputs", good)[0], first)
                self._writer.note_runs(repeat_tested=True)
        self._writer.note_runs(established=True)
        self._established.set()

    def _to_retry(self, all_failed: bool) -> NDArray[np.intp]:
        """Runs that only `check_opensees` failed are good once the study turns it off."""
        if not all_failed and self._snapshot.model.check_opensees:
            return np.empty(0, dtype=np.intp)
        failed = self._failed() if all_failed else self._by_analysis(self._failed())
        for name, suite in self._snapshot.model.suites.items() if len(failed) else ():
            runs = self._writer.runs
            present = [k for k, label in enumerate(runs.labels[name]) if label in suite.motions]
            failed = failed[np.isin(runs.read("inputs")[failed, runs.inputs.index(name)], present)]
        if len(failed):
            say(f"Retrying {len(failed):,} failed runs.")
        elif all_failed:
            say("No stored run has failed.")
        return failed

    def _retry(self, failed: NDArray[np.intp], outputs: tuple[str, ...]) -> None:
        runs = self._writer.runs
        shutil.rmtree(self._work / "failed", ignore_errors=True)

        def deliver(request: Request, start: int, result: BatchResult) -> None:
            part = slice(start, start + len(result))
            self._retried.append((failed[part], run_rows("", request.points[part], result)))

        request = Request("retry", runs.read("inputs", failed), outputs, deliver)
        self._dispatcher.submit(request)
        self._dispatcher.wait(request)
        self._save()

    def _analyse(self, problem: Problem, ledger: Ledger, first: Trial | None) -> None:
        analyses = Analyses(self._definition, problem, self._writer)
        planned = self._definition.jobs(problem)
        samples = {job.name: Sample(problem) for job in planned}
        estimates = {job.name: job.count_runs(problem) for job in planned}
        self._progress.follow(estimates, ledger.counts, analyses.finished)

        def before_publishing() -> None:
            with ledger.threads.waiting():
                while not self._established.wait(_TICK_SECONDS):
                    self._dispatcher.raise_if_stopped()
            self._save()

        def publish_provisional(results: Mapping[str, Results]) -> None:
            before_publishing()
            analyses.publish(results)

        def run(job: Job | None) -> None:
            try:
                if job is None:
                    with ledger.threads.waiting():
                        self._establish(first)
                else:
                    evaluator = LedgerEvaluator(ledger, job.name, samples[job.name].add)
                    observer = LearningObserver(job.name, self._progress, publish_provisional)
                    analyses.run(job, evaluator, before_publishing, observer)
            except Exception as error:
                self._dispatcher.stop(error)
                raise Stopped from None

        ledger.threads.map(run, [*([] if self._established.is_set() else [None]), *planned])
        self._establish(None)  # The first good run may have come only now.
        analyses.review(distinct([sample.runs() for sample in samples.values()]))

    def _save(self) -> None:
        with self._saving:
            if not self._has_runs:
                return
            self._save_findings()
            if done := [self._retried.pop() for _ in range(len(self._retried))]:
                rows = RunRows.joined([rows for _, rows in done])
                self._writer.replace_runs(np.concatenate([places for places, _ in done]), rows)
            if self._ledger is not None:
                self._ledger.save(self._writer.append_runs)

    def _save_findings(self) -> None:
        """What runs have shown of the model is stored before they are."""
        writer, dispatcher = self._writer, self._dispatcher
        assert writer.root is not None
        for key, found in (
            ("imported", dispatcher.modules),
            ("outside_files", dispatcher.outside.records),
        ):
            if found != writer.root.attrs.get(key, {}):
                writer.describe(**{key: found})
        if dispatcher.finished and not self._snapshot.model.check_opensees:
            writer.note_runs(**{CHECKED: False})
        if (findings := dispatcher.findings) != self._warned_of:
            keep_warnings(writer, self._definition, findings - self._warned_of)
            self._warned_of = findings

    @contextmanager
    def _supervised(self) -> Iterator[None]:
        """Saves runs and shows progress. However the study ends, what is done is stored."""
        over = threading.Event()
        ticker = threading.Thread(
            target=self._tick, args=(over,), name="alphacut-save", daemon=True
        )
        ticker.start()
        try:
            yield
        except Stopped:
            assert self._dispatcher.error is not None
            raise self._dispatcher.error from self._dispatcher.error.__cause__
        finally:
            with patient():
                try:
                    self._dispatcher.close()
                    over.set()
                    ticker.join()
                    self._save()
                finally:
                    over.set()
                    self._progress.close()

    def _tick(self, over: threading.Event) -> None:
        saved = time.monotonic()
        try:
            while not over.wait(_TICK_SECONDS):
                dispatcher = self._dispatcher
                if self._ledger is not None and dispatcher.error is None:
                    idle = dispatcher.queued + dispatcher.running < dispatcher.slots
                    self._ledger.threads.nudge(hungry=idle)
                if time.monotonic() > saved + _SAVE_SECONDS:
                    saved = time.monotonic()
                    self._save()
                self._progress.update()
        except Exception as error:
            self._dispatcher.stop(error)
