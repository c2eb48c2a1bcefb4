"""What all batch systems have in common, such as a controller that is sometimes too busy."""

import os
import re
import shutil
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Any, ClassVar, Protocol

from alphacut.common.errors import AlphacutError
from alphacut.execution.cluster.profile import Resources

_COMMAND_SECONDS = 120
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 10.0
_NO_ANSWER = (
    r"timed? ?out|unable to (contact|send)|(cannot|can't|could not) (connect|unpack)|no route"
    r"|connection (refused|reset|failure)|communications? (\w+ )?(error|failure)|commlib"
    r"|temporarily|try again|not responding|zero bytes|standby mode|is down|end of file"
)
_QUEUE_FULL = (
    r"(max|grp)submit|would exceed .*limit|maximum number of jobs|jobs are allowed"
    r"|job threshold reached"
)


class BatchError(AlphacutError):
    """The batch system refused a command, or did not answer."""


class NoAnswer(BatchError):
    """The command may have been carried out all the same."""


class QueueFull(BatchError):
    """The user has as many jobs in the queue as it allows."""


class State(Enum):
    WAITING = auto()
    RUNNING = auto()
    SUSPENDED = auto()
    ENDING = auto()
    CANCELLED = auto()
    ENDED = auto()


@dataclass(frozen=True)
class QueuedJob:
    state: State
    reason: str = ""
    """In the batch system's words: why it waits, or why it ended."""
    hopeless: bool = False
    """No amount of waiting will start it, or another like it."""
    stuck: bool = False
    """It failed to start, and is held until somebody releases it."""
    out_of_time: bool = False

    @property
    def alive(self) -> bool:
        return self.state not in (State.CANCELLED, State.ENDED)

    @property
    def has_processes(self) -> bool:
        return self.alive and self.state is not State.WAITING


class Notebook(Protocol):
    """Keeps what later commands on the same study must know."""

    def note(self) -> dict[str, Any]: ...

    def leave_note(self, **entries: Any) -> None: ...


class BatchSystem(ABC):
    title: ClassVar[str]
    job_variable: ClassVar[str]
    """Holds a job's id inside it."""
    commands: ClassVar[tuple[str, ...]]
    reserved: ClassVar[dict[str, str | None]]
    """Patterns of directives that a profile may not give, and the key to use instead."""
    states: ClassVar[Mapping[State, str]]
    """Its words for them. Any other word means that a job is running."""
    sets_threads: ClassVar[bool] = False
    """Whether it sets OMP_NUM_THREADS to all of a job's cores."""

    def __init__(self, notebook: Notebook, patience: float) -> None:
        """A command that gets no answer is repeated for `patience` seconds."""
        self._notebook, self._patience = notebook, patience

    @classmethod
    @abstractmethod
    def header(cls, name: str, resources: Resources, log: Path) -> str:
        """The directives of a script. In the name of `log`, {} stands for the job's id."""

    @abstractmethod
    def submit(self, script: str) -> str:
        """Tries once, and gives the job's id."""

    @abstractmethod
    def _jobs(self, name: str) -> dict[str, QueuedJob]: ...

    @abstractmethod
    def _cancel(self, ids: Sequence[str]) -> None: ...

    @classmethod
    def missing_command(cls) -> str | None:
        return next((command for command in cls.commands if not shutil.which(command)), None)

    @classmethod
    def is_here(cls) -> bool:
        return not cls.missing_command()

    def jobs(self, name: str) -> dict[str, QueuedJob]:
        """This user's jobs of that name, by id. Those that have ended may be missing."""
        return self._patiently(lambda: self._jobs(name), BatchError)

    def alive(self, name: str) -> dict[str, QueuedJob]:
        return {job: found for job, found in self.jobs(name).items() if found.alive}

    def cancel(self, ids: Collection[str]) -> None:
        self._patiently(lambda: self._cancel(sorted(ids)), NoAnswer)

    def hand_in(self, name: str, script: str) -> str:
        """Submits one job of that name, even if the answer to an attempt is lost."""
        before, attempts = self.jobs(name).keys(), 0

        def attempt() -> str:
            nonlocal attempts
            attempts += 1
            if attempts > 1 and (taken := self.jobs(name).keys() - before):
                return min(taken)
            return self.submit(script)

        return self._patiently(attempt, NoAnswer)

    def clear(self, name: str, *, patience: float) -> set[str]:
        """Cancels all jobs of that name, and waits a while for them to go. Gives their ids.

        It looks again and again, since a job may be requeued or submit another as it is cancelled.
        """
        cancelled: set[str] = set()
        end, pause = time.monotonic() + patience, 0.1
        while left := self.alive(name):
            waiting = {job for job, found in left.items() if found.state is State.WAITING}
            if new := waiting | (left.keys() - cancelled):
                try:
                    self.cancel(new)
                except BatchError:  # It is no fault if they have ended by themselves.
                    if new & self.alive(name).keys():
                        raise
                cancelled |= new
            if time.monotonic() > end:
                break
            time.sleep(pause := min(1.5 * pause, 2))
        return cancelled

    def _patiently[T](self, action: Callable[[], T], passing: type[BatchError]) -> T:
        """The patience begins with the first failure, which may itself take long."""
        end, pause = None, _FIRST_PAUSE
        while True:
            try:
                return action()
            except passing:
                end = end or time.monotonic() + self._patience
                if time.monotonic() >= end or self.missing_command():
                    raise
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _state(self, word: str) -> State:
        known = (state for state, words in self.states.items() if word in words.split())
        return next(known, State.RUNNING)

    def _environment(self) -> dict[str, str]:
        return dict(os.environ)

    def _submitted(self, words: Sequence[str], script: str, reply: str) -> re.Match[str]:
        """Sites add lines of their own to the answer, in which `reply` finds the job."""
        answer = self._call(words, script)
        if not (found := re.search(reply, answer, re.MULTILINE)):
            raise BatchError(f"{words[0]} named no job: {answer.strip()}")
        return found

    def _call(self, words: Sequence[str], script: str = "") -> str:
        try:
            done = subprocess.run(
                words,
                input=script,
                capture_output=True,
                encoding="utf-8",
                errors="surrogateescape",
                env=self._environment(),
                timeout=_COMMAND_SECONDS,
                start_new_session=True,  # Ctrl-C must not cut a submission or a cancelling short.
            )
        except subprocess.TimeoutExpired:
            raise NoAnswer(f"{words[0]} gave no answer in {_COMMAND_SECONDS} s") from None
        except OSError as error:
            raise BatchError(f"{words[0]} cannot be run: {error.strerror}") from None
        if not done.returncode:
            return done.stdout
        said = done.stderr.strip() or f"{words[0]} failed ({done.returncode})"
        if re.search(_QUEUE_FULL, said, re.IGNORECASE):
            raise QueueFull(said)
        if done.returncode < 0 or re.search(_NO_ANSWER, said, re.IGNORECASE):
            raise NoAnswer(said)
        raise BatchError(said)
