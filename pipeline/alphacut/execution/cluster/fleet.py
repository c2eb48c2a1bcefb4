"""Keeps a profile's number of worker jobs in the queue, and says why if none can work."""

import shutil
from collections import deque
from collections.abc import Callable, Set
from contextlib import suppress
from dataclasses import dataclass, field

from alphacut.common.errors import AlphacutError
from alphacut.execution.cluster.folder import MAX_LOGS, ClusterFolder
from alphacut.execution.cluster.profile import Profile, clock
from alphacut.execution.cluster.systems import BatchError, BatchSystem, QueuedJob, State
from alphacut.execution.process.parent import last_words

FALSE_STARTS = 3
"""So many jobs in a row may end without a worker. Then the fault is hardly a node's."""
JOIN_SECONDS = 900
"""For the prologue and Python's start on a busy file system."""
LEAVE_SECONDS = 60
_REPORT_SECONDS = 15


@dataclass
class _Job:
    queued: QueuedJob = field(default_factory=lambda: QueuedJob(State.WAITING))
    joined: bool = False
    due: float | None = None
    """When it is cancelled, if it goes on running without a worker."""
    dismissed: bool = False


class Fleet:
    def __init__(
        self,
        profile: Profile,
        system: BatchSystem,
        folder: ClusterFolder,
        script: str,
        say: Callable[[str], None],
        now: float,
    ) -> None:
        self._profile, self._system, self._folder = profile, system, folder
        self._script, self._say = script, say
        self._jobs: dict[str, _Job] = {}
        self._ended: deque[str] = deque()
        self._working: Set[str] = frozenset()
        self._accepted = False
        self._false_starts = self._refusals = 0
        self._last_false_start = self._trouble = ""
        self._changed = self._staffed = self._next_look = self._next_submission = now
        self._next_report = now + _REPORT_SECONDS

    def tend(self, now: float, working: Set[str], joined: Set[str]) -> None:
        """Takes the jobs whose workers are connected, and those whose workers ever were.

        Raises `AlphacutError` where waiting is of no use.
        """
        for name in joined & self._jobs.keys():
            if not self._jobs[name].joined:
                self._jobs[name].joined, self._false_starts = True, 0
        if self._working - working:
            self._changed = self._next_look = now
            if not working:  # What failed meanwhile says little about the node that is now free.
                self._false_starts, self._next_submission = 0, now
        self._working = working
        if working:
            self._staffed, self._next_report = now, now + _REPORT_SECONDS
        if now >= self._next_look:
            # A queue serves a whole site, so it is asked less often the longer nothing happens.
            self._next_look = now + min(max((now - self._changed) / 4, 1), 60)
            try:
                self._look(now)
            except BatchError as error:
                self._troubled(error)
        if not working:
            self._judge_wait(now)
        if len(self._jobs) < self._profile.jobs and now >= self._next_submission:
            self._submit(now)

    @property
    def complete(self) -> bool:
        return len(self._jobs) >= self._profile.jobs

    def _look(self, now: float) -> None:
        listing = self._system.jobs(self._folder.worker_name)
        for name, found in listing.items():
            if found.state in (State.WAITING, State.RUNNING):
                self._jobs.setdefault(name, _Job())  # A submission may time out, and yet succeed.
        for name, job in list(self._jobs.items()):
            before, job.queued = job.queued, listing.get(name, QueuedJob(State.ENDED))
            if job.queued.state is not before.state:
                self._changed, self._next_look = now, now + 1
            if name in self._working or job.queued.state is State.WAITING:
                job.due = None
            elif not job.queued.alive or (job.queued.state is State.ENDING and job.joined):
                self._bury(name, now)
            elif job.due is None:
                job.due = now + (LEAVE_SECONDS if job.joined else JOIN_SECONDS)
            elif now > job.due and job.queued.state is State.RUNNING:
                job.dismissed = True
                self._system.cancel([name])

    def _bury(self, name: str, now: float) -> None:
        job = self._jobs.pop(name)
        if not job.joined and (job.dismissed or job.queued.state is not State.CANCELLED):
            self._false_starts += 1
            self._last_false_start = self._account_of(name, job)
            if self._false_starts >= FALSE_STARTS:
                self._next_submission = now + _pause(self._false_starts)
        if job.joined or self._working or self._false_starts < FALSE_STARTS:
            how = "has ended" if job.joined else "ended before its worker joined"
            self._say(f"Worker job {name} {how}; another takes its place.")
        shutil.rmtree(self._folder.scratch / f"alphacut-{name}", ignore_errors=True)
        self._ended.append(name)
        if len(self._ended) > MAX_LOGS:
            with suppress(OSError):
                self._folder.log_of(self._ended.popleft()).unlink()

    def _account_of(self, name: str, job: _Job) -> str:
        log = self._folder.log_of(name)
        how = f"Job {name}" + (f" ({job.queued.reason})" if job.queued.reason else "")
        if job.dismissed:
            how = f"Job {name} was cancelled after {clock(JOIN_SECONDS)} without one, and"
        if words := last_words(log, 0):
            return f"{how} wrote in {log}:\n{words}"
        if log.exists():
            return f"{how} printed nothing: check the profile's prologue."
        return f"{how} left no log: the nodes must be able to write to {log.parent}."

    def _submit(self, now: float) -> None:
        """One job a call, so that a study that is ending need not wait for a hundred."""
        try:
            name = self._system.submit(self._script)
        except BatchError as error:
            if not self._accepted:
                raise refused(self._profile, self._system, "a worker job", error) from None
            self._refusals += 1
            self._next_submission = now + _pause(self._refusals)
            self._troubled(error)
            return
        self._jobs[name] = _Job()
        self._accepted, self._refusals, self._trouble = True, 0, ""
        self._changed, self._next_look = now, min(self._next_look, now + 1)

    def _troubled(self, error: BatchError) -> None:
        if str(error) != self._trouble:
            self._trouble = str(error)
            self._say(f"{self._system.title} will be asked again; for now it says: {error}")

    def _judge_wait(self, now: float) -> None:
        place, jobs = self._profile.path, [job.queued for job in self._jobs.values()]
        if self._false_starts >= FALSE_STARTS and not any(j.state is State.RUNNING for j in jobs):
            raise AlphacutError(
                f"{place}: {self._false_starts} jobs in a row ended before their worker joined. "
                f"{self._last_false_start}"
            )
        if jobs and all(job.hopeless for job in jobs):
            raise never_starts(self._profile, "a worker job", jobs[0])
        if now > self._staffed + self._profile.max_wait:
            raise AlphacutError(
                f"{place}: no worker has started in {clock(self._profile.max_wait)}, the "
                f"profile's max_wait: {self._holdup()}. The same command goes on from here."
            )
        if now > self._next_report:
            self._next_report = now + min(max(now - self._staffed, 60), 3600)
            self._say(f"No worker for {clock(now - self._staffed)}: {self._holdup()}.")

    def _holdup(self) -> str:
        for name, job in self._jobs.items():
            if job.queued.state is State.RUNNING:
                return f"job {name} runs, but has not joined; see {self._folder.log_of(name)}"
        for name, job in self._jobs.items():
            return f"job {name} waits in the queue ({job.queued.reason or 'no reason given'})"
        return self._trouble or "no job is in the queue"


def refused(profile: Profile, system: BatchSystem, what: str, error: BatchError) -> AlphacutError:
    return AlphacutError(f"{profile.path}: {system.title} did not take {what}:\n{error}")


def never_starts(profile: Profile, what: str, job: QueuedJob) -> AlphacutError:
    return AlphacutError(
        f"{profile.path}: {what} can never start ({job.reason}): check its walltime, cores, "
        "memory and account against what its queue allows"
    )


def _pause(failures: int) -> float:
    return min(2.0 ** min(failures, 9), 300)
