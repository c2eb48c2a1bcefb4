"""A model process as its parent sees it."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import psutil

from alphacut.execution.model import family
from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.process.protocol import MARK, Command, Gone, Load, Reply, Silent

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_DEFAULTS = {
    # There is a model process for each core already.
    **dict.fromkeys(_THREADS, "1"),
    # A model that loops over a set must give the same digits in every process.
    "PYTHONHASHSEED": "0",
}
# Waits for its input to close, as it does however the parent dies, then ends the model's family and
# its own group. A thread in the model process could not do so, since solvers hold the GIL.
_GUARD = "trap '' TERM INT HUP; read line; \"$@\"; kill -s KILL 0"
_TAIL_BYTES, _TAIL_LINES = 2000, 25


class ModelProcess:
    def __init__(self, spec: ModelSpec, folder: Path, log: Path, *, tidy: bool = True) -> None:
        self.name = uuid4().hex
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._guard: subprocess.Popen[bytes] | None = None
        apart: dict[str, Any]
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        else:
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, "sh", sys.executable, "-Pm", family.__name__, self.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
            apart = {"process_group": self._guard.pid}
        own = {"MPLBACKEND": "Agg", "PYTHONIOENCODING": "utf-8:replace", MARK: str(os.getpid())}
        own[family.FAMILY] = self.name
        if spec.threads > 1:
            own |= dict.fromkeys(_THREADS, str(spec.threads))
        with log.open("ab") as sink:
            self._process = subprocess.Popen(
                [sys.executable, "-u", "-P", "-m", "alphacut.execution.process.child"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=sink,
                env=_DEFAULTS | dict(os.environ) | own,
                **apart,
            )
        threading.Thread(target=self._listen, name="alphacut-listener", daemon=True).start()
        self.send(Load(spec, folder, log, tidy))

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as stream, suppress(Exception):
            while True:
                self._replies.put(pickle.load(stream))
        self._replies.put(Gone())

    def send(self, command: Command) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # `receive` will tell that it has died.
            pickle.dump(command, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> Reply:
        try:
            return self._replies.get(timeout=seconds)
        except queue.Empty:
            if self._process.poll() is not None:
                self.kill()  # Something that the model forked may hold the pipe open.
            return Silent()

    def is_stopped(self) -> bool:
        with suppress(psutil.Error):
            return psutil.Process(self._process.pid).status() == psutil.STATUS_STOPPED
        return False

    def memory(self) -> int:
        try:
            process = psutil.Process(self._process.pid)
            parts = [process, *process.children()] if sys.platform == "win32" else [process]
            return sum(part.memory_info().rss for part in parts)
        except psutil.Error:
            return 0

    def kill(self) -> None:
        """Ends the process and all that it started."""
        started = family.members(self.name, daemons=False)
        if self._process.returncode is None:  # A process that renames itself hides its environment.
            with suppress(psutil.Error):
                started.update(psutil.Process(self._process.pid).children(recursive=True))
        if sys.platform != "win32" and self._guard is not None and self._guard.returncode is None:
            with suppress(OSError):
                os.killpg(self._guard.pid, signal.SIGKILL)
        self._process.kill()
        family.end(started)

    def close(self, patience: float = 0) -> int:
        """Gives its exit code: negative for a signal."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self.kill()
        for process in filter(None, (self._process, self._guard)):
            process.wait()
            with suppress(OSError):
                assert process.stdin is not None
                process.stdin.close()
        return self._process.returncode


def last_words(log: Path, start: int, end: int | None = None) -> str:
    try:
        with log.open("rb") as file:
            end = file.seek(0, os.SEEK_END) if end is None else end
            begin = file.seek(max(start, end - _TAIL_BYTES))
            text = file.read(max(end - begin, 0)).decode(errors="replace")
    except OSError:
        return ""
    # Control characters would act on the terminal that shows the message.
    lines = ("".join(c if c.isprintable() else " " for c in line) for line in text.splitlines())
    kept = [line.rstrip() for line in lines if line.strip() not in ("", "Process 0 Terminating")]
    return "\n".join(kept[-_TAIL_LINES:])
