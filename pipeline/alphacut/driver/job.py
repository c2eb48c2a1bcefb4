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
from alphacut.common.stopwatch import Stopwatch
from alphacut.driver.profiles import load_profile, on_cluster
from alphacut.driver.progress import say
from alphacut.driver.session import run_definition
from alphacut.driver.submission import (
    HAND_OVER_SECONDS,
    DriverJobSpec,
    study_snapshot,
    submit_successor,
)
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.cluster.profile import clock, usable_seconds
from alphacut.execution.cluster.scripts import BEGAN
from alphacut.execution.cluster.submitted import CANCELLED, DONE
from alphacut.execution.cluster.systems import BatchError, BatchSystem, State
from alphacut.execution.model.snapshot import fingerprint
from alphacut.store import run_counts, unfinished
from alphacut.store.layout import read_root
from alphacut.store.lock import JOB, LockLost, evict, live_writer
from alphacut.store.reading import open_runs
from alphacut.study import load_definition

_POLL_SECONDS = 1.0
_WAIT_SECONDS = 300
"""For a process that is about to give up the store or its place in the queue."""
_SLOWEST_TURN_SECONDS = 10
"""Of the thread that keeps time. A longer one was a suspension."""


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
        self._began = float(os.environ[BEGAN])
        self._working = self._due = self._terminated = False
        self._stopwatch = Stopwatch(_SLOWEST_TURN_SECONDS)

    def serve(self) -> bool:
        """True if the study is done, false if another job has it. Else it raises."""
        say(f"\n{time.strftime('%Y-%m-%d %H:%M:%S')}: job {self._job} takes up the study.")
        try:
            if self._spec.relay:
                self._relay()
                return False
            if rival := self._wait_for_store():
                say(f"Job {rival} has the study already.")
                return False
            self._folder.leave_note(ending=None)  # A job that is requeued has noted its end.
            before = StoreProgress.of(self._store)
            if done := self._work():
                self._folder.leave_note(ending=DONE)
            else:
                self._hand_over(before)
        except LockLost:
            raise  # The note is another job's by now.
        except (Exception, KeyboardInterrupt) as error:
            ending = (
                CANCELLED if isinstance(error, KeyboardInterrupt) else str(error) or repr(error)
            )
            with suppress(AlphacutError):
                self._folder.leave_note(ending=ending)
            raise
        return done

    def _wait_for_store(self) -> str | None:
        """Gives the id of a driver job with a better right to it, as after a doubled submission."""
        end = time.monotonic() + _WAIT_SECONDS
        while (writer := live_writer(self._store)) and time.monotonic() < end:
            with suppress(BatchError):
                if writer.job is not None:
                    found = self._system().jobs(self._folder.driver_name).get(writer.job)
                    if writer.job == self._job or found is None or not found.has_processes:
                        evict(self._store, writer)  # It lives on, on a node that was given up.
                    elif found.state is not State.ENDING:
                        return writer.job
            time.sleep(_POLL_SECONDS)
        return None

    def _relay(self) -> None:
        end, system = time.monotonic() + _WAIT_SECONDS, self._system(HAND_OVER_SECONDS)
        while self._others(system) and time.monotonic() < end:
            time.sleep(_POLL_SECONDS)
        spec = replace(self._spec, relay=False)
        say(f"Job {submit_successor([spec], load_profile(spec.profile))} goes on.")

    def _work(self) -> bool:
        spec = self._spec
        end = self._began + usable_seconds(spec.walltime)
        over = threading.Event()
        alarm = threading.Thread(target=self._keep_time, args=(end, over), daemon=True)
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
                over.set()
        except KeyboardInterrupt:
            return False
        return True

    def _keep_time(self, end: float, over: threading.Event) -> None:
        """It goes by the wall, since Grid Engine counts a suspension towards the walltime."""
        while not over.wait(min(_POLL_SECONDS, end - time.time())):
            self._stopwatch.read()
            if time.time() >= end:
                self._due = True
                self._interrupt()
                return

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
        after = StoreProgress.of(self._store)
        hindered = self._stopwatch.asleep > self._spec.walltime / 10
        if not after.beyond(before) and not hindered:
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
            # The driver's queue may take only one job, and this one is still in it.
            job = submit_successor([spec, replace(spec, relay=True)], profile)
        finally:
            if not self._may_go_on():  # Cancelled at the last moment.
                self._cancel_successor()
                raise KeyboardInterrupt
        say(f"The walltime is up, with {after.runs:,} runs stored. Job {job} goes on.")

    def _may_go_on(self) -> bool:
        """The queue knows of a cancelling before the signal comes, and of a shortened walltime."""
        found = None
        with suppress(BatchError):
            found = self._system().jobs(self._folder.driver_name).get(self._job)
        if found is not None and found.state not in (State.RUNNING, State.SUSPENDED):
            return found.out_of_time
        expired = time.time() - self._stopwatch.asleep >= self._began + self._spec.walltime
        return self._due and (expired or not self._terminated)

    def _cancel_successor(self) -> None:
        if others := self._others(system := self._system()):
            system.cancel(others)

    def _others(self, system: BatchSystem) -> set[str]:
        return system.alive(self._folder.driver_name).keys() - {self._job}

    def _system(self, patience: float = _POLL_SECONDS) -> BatchSystem:
        return self._folder.system(patience) or self._folder.batch_system(
            load_profile(self._spec.profile).system, patience
        )
