"""Keeps a profile's number of worker jobs in the queue, and says why if none can work."""

import shutil
from collections import deque
from collections.abc import Callable, Set
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

from alphacut.common.errors import AlphacutError
from alphacut.execution.cluster.folder import MAX_LOGS, ClusterFolder
from alphacut.execution.cluster.profile import Profile, clock
from alphacut.execution.cluster.systems import (
    BatchError,
    BatchSystem,
    NoAnswer,
    QueuedJob,
    QueueFull,
    State,
)
from alphacut.execution.process.parent import last_words

FALSE_STARTS = 3
"""So many jobs in a row may end without a worker. Then the fault is hardly a node's."""
JOIN_SECONDS = 900
"""For the prologue and Python's start on a busy file system."""
LEAVE_SECONDS = 45
"""For a job whose worker has left or fallen silent, to end or to join again."""
STAND_IN_SECONDS = 25
"""A suspended job that has been missed for so long gets a stand-in."""
_REPORT_SECONDS = 15
_LITTER_SECONDS = 120
"""An ended job's folder stays so long, since a worker on a lost node may not be dropped yet."""


@dataclass
class _Job:
    queued: QueuedJob = field(default_factory=lambda: QueuedJob(State.WAITING))
    joined: bool = False
    since: float | None = None
    """When it was first seen in its present state without a worker."""
    dismissed: str = ""
    """Why it was cancelled."""

    @property
    def due(self) -> float:
        """When its state will have lasted too long."""
        if self.since is None or self.dismissed:
            return inf
        if self.queued.state is State.RUNNING:
            return self.since + (LEAVE_SECONDS if self.joined else JOIN_SECONDS)
        return self.since + STAND_IN_SECONDS if self.queued.state is State.SUSPENDED else inf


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
        self._litter: deque[tuple[float, Path]] = deque()
        self._working: Set[str] = frozenset()
        self._joined: Set[str] = frozenset()
        self._disowned: set[str] | None = None
        """Jobs that were cancelled as not wanted. None until the queue has first answered."""
        self._now = now
        self._accepted = False
        self._false_starts = self._refusals = 0
        self._last_false_start = self._trouble = ""
        self._changed = self._staffed = self._next_look = self._next_submission = now
        self._next_report = now + _REPORT_SECONDS

    def tend(self, now: float, working: Set[str], joined: Set[str]) -> None:
        """Takes the jobs whose workers are heard from, and those whose workers ever were.

        Raises `AlphacutError` where waiting is of no use.
        """
        newcomers, self._joined, self._now = joined - self._joined, frozenset(joined), now
        for name in (newcomers | working) & self._jobs.keys():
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
            coming = (job.due for job in self._jobs.values() if job.due >= now)
            self._next_look = min([self._next_look, *coming])
        while self._litter and now > self._litter[0][0]:
            shutil.rmtree(self._litter.popleft()[1], ignore_errors=True)
        if not working:
            self._judge_wait(now)
        if self._disowned is not None and not self.complete and now >= self._next_submission:
            self._submit(now)

    @property
    def complete(self) -> bool:
        wanted = self._profile.jobs
        return len(self._jobs) - len(self._set_aside()) >= wanted or len(self._jobs) >= 2 * wanted

    @property
    def suspended(self) -> frozenset[str]:
        return frozenset(n for n, job in self._jobs.items() if job.queued.state is State.SUSPENDED)

    def _set_aside(self) -> list[str]:
        """Suspended jobs hold no core, and are kept only until others do their work."""
        return [name for name in self.suspended if self._jobs[name].due <= self._now]

    def _look(self, now: float) -> None:
        listing = self._system.jobs(self._folder.worker_name)
        if self._disowned is None:  # They are an earlier driver's, and hold no valid key.
            self._disown([name for name, found in listing.items() if found.alive])
        for name, found in listing.items():
            # A submission may time out and yet succeed, and a job that had ended may be requeued.
            if found.alive and found.state is not State.ENDING and name not in self._jobs:
                if name not in (self._disowned or ()):
                    self._jobs[name], self._accepted = _Job(), True
                elif found.state is State.WAITING and self._accepted:
                    self._disown([name])
        for name, job in list(self._jobs.items()):
            self._follow(name, job, listing.get(name, QueuedJob(State.ENDED)), now)
        self._disown(self._surplus())

    def _follow(self, name: str, job: _Job, queued: QueuedJob, now: float) -> None:
        before, job.queued = job.queued, queued
        if queued.state is not before.state:
            self._changed, self._next_look, job.since = now, now + 1, None
        if name in self._working:
            job.since = None
        elif not queued.alive or (queued.state is State.ENDING and (job.joined or job.dismissed)):
            self._bury(name, now)
        elif queued.stuck:
            self._dismiss(name, f"was held after a failed start ({queued.reason})")
        elif queued.state is State.WAITING:
            job.joined = False  # If it has been requeued, it starts anew.
        elif job.since is None:
            job.since = now
        elif now >= job.due and queued.state is State.RUNNING:
            self._dismiss(name, f"was cancelled after {clock(JOIN_SECONDS)} without one")

    def _dismiss(self, name: str, why: str) -> None:
        self._system.cancel([name])
        self._jobs[name].dismissed, self._next_look = why, self._now + 1

    def _surplus(self) -> list[str]:
        """The jobs beyond the profile's number: those that wait, then the idle, then the latest."""
        aside, wanted = self._set_aside(), self._profile.jobs
        counted = [name for name in self._jobs if name not in aside]
        counted.sort(
            key=lambda n: (n not in self._working, self._jobs[n].queued.state is State.WAITING)
        )
        return counted[wanted:] + (aside if len(self._working) >= wanted else [])

    def _disown(self, names: list[str]) -> None:
        if names:
            self._system.cancel(names)
        self._disowned = (self._disowned or set()) | set(names)
        for name in self._jobs.keys() & names:
            del self._jobs[name]
            self._retire_log(name)

    def _bury(self, name: str, now: float) -> None:
        job = self._jobs.pop(name)
        if not job.joined and (job.dismissed or job.queued.state is not State.CANCELLED):
            self._false_starts += 1
            self._last_false_start = self._account_of(name, job)
            if self._false_starts >= FALSE_STARTS:
                self._next_submission = now + _pause(self._false_starts)
        if job.joined:
            self._say(f"Worker job {name} has ended; another takes its place.")
        elif self._working or not self._in_vain():
            cause = last_words(self._folder.log_of(name), 0).rpartition("\n")[2]
            self._say(
                f"Worker job {name} ended before its worker joined; another takes its place."
                + (f" Its last words: {cause}" if cause else "")
            )
        for scratch in self._folder.scratch.glob(f"alphacut-{name}-*"):
            self._litter.append((now + _LITTER_SECONDS, scratch))
        self._retire_log(name)

    def _in_vain(self) -> bool:
        """Once a job has worked, a single outage may explain a whole fleet's false starts."""
        return self._false_starts >= FALSE_STARTS + self._profile.jobs * bool(self._joined)

    def _retire_log(self, name: str) -> None:
        self._ended.append(name)
        if len(self._ended) > MAX_LOGS:
            with suppress(OSError):
                self._folder.log_of(self._ended.popleft()).unlink()

    def _account_of(self, name: str, job: _Job) -> str:
        log = self._folder.log_of(name)
        how = f"Job {name}" + (f" ({job.queued.reason})" if job.queued.reason else "")
        if job.dismissed:
            how = f"Job {name} {job.dismissed}, and"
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
            if not self._accepted and not isinstance(error, NoAnswer | QueueFull):
                raise refused(self._profile, self._system, "a worker job", error) from None
            self._refusals += 1
            self._next_submission = now + _pause(self._refusals)
            self._next_look = min(self._next_look, self._next_submission)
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
        if self._in_vain() and not any(j.state is State.RUNNING for j in jobs):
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
        for name in self.suspended:
            return f"job {name} is suspended"
        for name, job in self._jobs.items():
            return f"job {name} waits in the queue ({job.queued.reason or 'no reason given'})"
        return self._trouble or "no job is in the queue"


def refused(profile: Profile, system: BatchSystem, what: str, error: BatchError) -> BatchError:
    return type(error)(f"{profile.path}: {system.title} did not take {what}:\n{error}")


def never_starts(profile: Profile, what: str, job: QueuedJob) -> AlphacutError:
    return AlphacutError(
        f"{profile.path}: {what} can never start ({job.reason}): check its walltime, cores, "
        "memory and account against what its queue allows"
    )


def _pause(failures: int) -> float:
    return min(2.0 ** min(failures, 9), 300)
