"""One driver job of a submitted study: it works until its walltime, then hands in the next.

The job keeps time by its own clock. So a signal from outside never looks like the walltime, and a
job that is cancelled or killed has no successor.
"""

import os
import signal
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from alphacut.common.errors import AlphacutError
from alphacut.driver.profiles import load_profile, on_cluster
from alphacut.driver.progress import say
from alphacut.driver.session import run_definition
from alphacut.driver.submission import DriverJobSpec, study_snapshot, submit_driver_job
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.cluster.profile import clock, usable_seconds
from alphacut.execution.cluster.scripts import BEGAN, JOB
from alphacut.execution.cluster.submitted import CANCELLED
from alphacut.execution.cluster.systems import BatchError, State
from alphacut.execution.model.snapshot import fingerprint
from alphacut.store import run_counts, unfinished
from alphacut.store.layout import read_root
from alphacut.store.reading import open_runs
from alphacut.study import load_definition


@dataclass(frozen=True)
class StoreProgress:
    runs: int = 0
    with_value: int = 0
    analyses: int = 0

    @classmethod
    def of(cls, store: Path) -> "StoreProgress":
        if read_root(store) is None:
            return cls()
        counts = run_counts(tree := open_runs(store))
        done = len(tree.attrs["analysis_names"]) - len(unfinished(tree))
        return cls(sum(counts.values()), counts["ok"] + counts["collapsed"], done)

    def beyond(self, other: "StoreProgress") -> bool:
        return (
            self.runs > other.runs
            or self.with_value > other.with_value
            or self.analyses > other.analyses
        )


class DriverJob:
    def __init__(self, spec: DriverJobSpec) -> None:
        self._spec, self._store = spec, Path(spec.store)
        self._folder, self._job = ClusterFolder(self._store), os.environ[JOB]
        self._working = self._due = self._terminated = False

    def serve(self) -> bool:
        """True if the study is done, false if the next job has it. Else it raises."""
        say(f"\n{time.strftime('%Y-%m-%d %H:%M:%S')}: job {self._job} takes up the study.")
        try:
            before = StoreProgress.of(self._store)
            if done := self._work():
                self._folder.leave_note(ending="the study is done")
            else:
                self._hand_over(before)
        except (Exception, KeyboardInterrupt) as error:
            ending = (
                CANCELLED if isinstance(error, KeyboardInterrupt) else str(error) or repr(error)
            )
            with suppress(AlphacutError):
                self._folder.leave_note(ending=ending)
            raise
        return done

    def _work(self) -> bool:
        spec = self._spec
        end = float(os.environ[BEGAN]) + usable_seconds(spec.walltime)
        alarm = threading.Timer(end - time.time(), self._ring)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, self._terminate)
        try:
            try:
                self._working = True
                alarm.start()
                definition = load_definition(spec.study)
                snapshot = study_snapshot(definition) if spec.keep_runs_for else None
                run_definition(
                    definition,
                    self._store,
                    on_cluster(spec.profile, self._store),
                    retry_failed=spec.retry_failed,
                    keep_runs=bool(snapshot and fingerprint(snapshot.parts) == spec.keep_runs_for),
                )
            finally:
                self._working = False
                alarm.cancel()
        except KeyboardInterrupt:
            return False
        return True

    def _ring(self) -> None:
        self._due = True
        self._interrupt()

    def _terminate(self, *_: Any) -> None:
        self._terminated = True
        self._interrupt()

    def _interrupt(self) -> None:
        """As Ctrl-C does, and only once, since a second would cut the saving short."""
        if self._working:
            self._working = False
            os.kill(os.getpid(), signal.SIGINT)

    def _hand_over(self, before: StoreProgress) -> None:
        if not self._may_go_on():
            raise KeyboardInterrupt
        if not (after := StoreProgress.of(self._store)).beyond(before):
            raise AlphacutError(
                f"job {self._job} made no progress in its walltime of "
                f"{clock(self._spec.walltime)}, so the study was not submitted again. The "
                "driver's walltime must hold the workers' wait in the queue and two runs."
            )
        profile = load_profile(self._spec.profile)
        spec = replace(
            self._spec,
            walltime=profile.driver.walltime,
            # Retries come first, so a new run shows that they are over.
            retry_failed=self._spec.retry_failed and after.runs <= before.runs,
            keep_runs_for=None,
        )
        try:
            job = submit_driver_job(spec, profile)
        finally:
            if not self._may_go_on():  # Cancelled at the last moment.
                self._cancel_successor()
                raise KeyboardInterrupt
        say(f"The walltime is up, with {after.runs:,} runs stored. Job {job} goes on.")

    def _may_go_on(self) -> bool:
        """The queue knows of a cancelling before the signal comes, and of a shortened walltime."""
        found = None
        with suppress(BatchError):
            if system := self._folder.system():
                found = system.jobs(self._folder.driver_name).get(self._job)
        if found is not None and found.state is not State.RUNNING:
            return found.out_of_time
        return self._due and not self._terminated

    def _cancel_successor(self) -> None:
        system = self._folder.system()
        if system and (others := system.alive(self._folder.driver_name).keys() - {self._job}):
            system.cancel(others)
