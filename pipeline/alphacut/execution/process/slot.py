"""A place for one model process at a time: its folder, its log, and starting it."""

import os
import shutil
import socket
from pathlib import Path
from uuid import uuid4

from alphacut.common.errors import AlphacutError
from alphacut.common.stopwatch import Stopwatch
from alphacut.execution.model.exits import describe_exit, killed_from_outside
from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.process.parent import ModelProcess, last_words
from alphacut.execution.process.protocol import Fatal, Modules, Noticed, Ready, Reply, Silent
from alphacut.execution.process.result_buffer import SharedResultBuffer
from alphacut.execution.process.run_timer import GAP_SECONDS
from alphacut.execution.watch.findings import Finding, NoRoom

POLL_SECONDS = 0.05
ATTEMPTS = 4
"""How often a process may be killed from outside at one place before the model is blamed."""
_MAX_LOG_BYTES = 20_000_000
_LOAD_SECONDS = 120.0


class Stopped(Exception):
    """The study is ending, so the work in hand is given up."""


class ProcessSlot:
    def __init__(self, spec: ModelSpec, *, tidy: bool = True) -> None:
        self.spec, self.tidy = spec, tidy
        name = f"{socket.gethostname()}-{uuid4().hex[:8]}"
        self.folder = spec.scratch_here.resolve() / name
        self.folder.mkdir(parents=True)
        self.log = spec.work / "logs" / f"{name}.log"
        self.log.parent.mkdir(exist_ok=True)
        self.log.touch()
        self.buffer = SharedResultBuffer(self.folder / "buffer", create=True)
        self.process: ModelProcess | None = None
        self.parameters: tuple[str, ...] | None = None
        self.modules: dict[str, str] = {}
        self.findings: frozenset[Finding] = frozenset()
        self._no_room: NoRoom | None = None
        self.load_seconds = 0.0
        self.stopping = False

    @property
    def home(self) -> Path:
        return self.folder / "tree" / self.spec.home

    def ensure_started(self) -> ModelProcess:
        """The process, with the model loaded."""
        if self._no_room is not None:
            raise self._no_room
        if self.log.exists() and self.log.stat().st_size > _MAX_LOG_BYTES:
            os.truncate(self.log, 0)
        for attempt in range(1, ATTEMPTS + 1):
            if self.process is not None:
                break
            stopwatch = Stopwatch(GAP_SECONDS)
            started, offset = stopwatch.read(), self.log_size()
            self.process = ModelProcess(self.spec, self.folder, self.log, tidy=self.tidy)
            limit = started + max(self.spec.timeout or float("inf"), _LOAD_SECONDS)
            while isinstance(reply := self.receive(offset), Silent):
                if stopwatch.read() > limit:
                    raise self.fatal(f"the model did not load in {limit - started:.0f} s", offset)
            if isinstance(reply, Ready):
                self.parameters, self.load_seconds = reply.parameters, stopwatch.read() - started
            elif not killed_from_outside(code := self.stop(1.0)) or attempt == ATTEMPTS:
                cause = f"the model cannot be loaded: its process {describe_exit(code)}"
                raise self.fatal(cause, offset)
        assert self.process is not None
        return self.process

    def receive(self, offset: int) -> Reply:
        """The next reply. What the model has printed since `offset` goes with a fatal one."""
        assert self.process is not None
        while isinstance(reply := self.process.receive(POLL_SECONDS), Modules | Noticed):
            if isinstance(reply, Modules):
                self.modules |= reply.digests
            else:
                self.findings = self.findings.union(reply.findings)
        if isinstance(reply, Fatal) and reply.no_room:
            raise self.out_of_room(NoRoom(reply.cause))
        if isinstance(reply, Fatal):
            raise self.fatal(reply.cause, offset)
        if self.stopping and isinstance(reply, Silent):
            raise Stopped
        return reply

    def fatal(self, cause: str, offset: int) -> AlphacutError:
        self.stop()
        words = last_words(self.log, offset)
        return ModelFault("\n".join([cause, words, where_printed(self.log)] if words else [cause]))

    def out_of_room(self, error: NoRoom) -> NoRoom:
        """The folder stays as it is until the study ends. Clearing it would make room, and so hide
        from the runs of other workers that their writes were cut short too."""
        self.stop()
        self._no_room = error
        return error

    def log_size(self) -> int:
        return self.log.stat().st_size if self.log.exists() else 0

    def stop(self, patience: float = 0) -> int:
        process, self.process = self.process, None
        return 0 if process is None else process.close(patience)

    def close(self) -> None:
        self.stop()
        self.buffer.close()
        if self.tidy:
            shutil.rmtree(self.folder, ignore_errors=True)
            if not self.log_size():
                self.log.unlink(missing_ok=True)


def where_printed(log: Path) -> str:
    return f"All that the model printed is in {log}"


class ModelFault(AlphacutError):
    """A fault of the model as a whole, which the driver shows at the study's `model` entry."""
