"""One run of an external program, in the model process."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from alphacut.common.command import STREAMS, CommandModel
from alphacut.common.errors import AlphacutError, Collapsed
from alphacut.common.follow import following
from alphacut.execution.command.drives import mapped_drives, working_folder
from alphacut.execution.command.end_conditions import refuse_tcl_error, shown_by
from alphacut.execution.command.filling import filled, write_templates
from alphacut.execution.command.reading import read_history, read_output
from alphacut.execution.model import family
from alphacut.execution.model.exits import describe_exit, killed_from_outside
from alphacut.execution.model.modules import file_digest
from alphacut.execution.model.spec import Loaded, ModelSpec, RunFailed

_STRAGGLER_SECONDS = 3.0


@dataclass(frozen=True)
class CommandCaller:
    model: CommandModel
    installed: Path | None
    """Where the driver found the program. None for a script that each run has a copy of."""
    digest: str

    def load(self, spec: ModelSpec) -> Loaded:
        if self.installed is None:
            program = Path.cwd() / self.model.program.replace("\\", "/")
            return Loaded(partial(self._run, program, None), "")
        here = self.installed if self.installed.exists() else shutil.which(self.model.program)
        if here is None or file_digest(Path(here)) != self.digest:
            found = "cannot find" if here is None else "has another version of"
            raise AlphacutError(f"a worker {found} the program {self.installed}")
        return Loaded(partial(self._run, Path(here), _stamp(Path(here))), "")

    def _run(self, program: Path, stamp: object, /, **inputs: Any) -> dict[str, Any]:
        model, folder = self.model, Path.cwd()
        if stamp is not None and _stamp(program) != stamp:
            raise RunFailed(f"{program} was replaced while the study ran")
        self._lay_out(folder, inputs)
        code = self._execute([str(program), *(filled(a, inputs) for a in model.arguments)], folder)
        if killed_from_outside(code):
            os.kill(os.getpid(), signal.SIGTERM)  # So that the run is repeated, not blamed.
        if code < 0:
            raise RunFailed(f"{model.program} {describe_exit(code)}", crashed=True)
        refuse_tcl_error(folder)
        if shown_by(model.collapsed, folder, code):
            raise Collapsed(**self._reached(folder))
        if evidence := shown_by(model.failed, folder, code):
            raise RunFailed(f"{model.program} reported a failure: {evidence}")
        if code:
            raise RunFailed(f"{model.program} {describe_exit(code)}")
        return {name: self._output(name, folder) for name in model.readings}

    def _lay_out(self, folder: Path, inputs: dict[str, Any]) -> None:
        for name in self.model.result_files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name in (*self.model.result_files, *self.model.templates):
            (folder / name).unlink(missing_ok=True)
        write_templates(self.model.templates, inputs, folder)

    def _execute(self, command: list[str], folder: Path) -> int:
        """The program stays in this process's group, which a timeout ends as a whole."""
        before, here = set(psutil.pids()), working_folder(folder, command[0], mapped_drives)
        with ExitStack() as stack:
            out, err = (stack.enter_context((folder / name).open("ab")) for name in STREAMS)
            source = stack.enter_context(Path(self.model.stdin or os.devnull).open("rb"))
            stack.enter_context(_echoing([folder / name for name in STREAMS]))
            try:
                # Scripts trust PWD, which would still name the folder of the user's shell.
                env = os.environ | {"PWD": str(here)}
                code = subprocess.call(
                    command, stdin=source, stdout=out, stderr=err, env=env, cwd=here
                )
            except OSError as error:
                cause = f"{self.model.program} cannot be started: {error.strerror}"
                hint = "; it must be executable, and a script's #! line must name its interpreter"
                raise RunFailed(cause + hint) from None
            if (left := _end_stragglers(before)) and not code:
                raise RunFailed(
                    f"{self.model.program} returned while {left} was still running, so its "
                    "results may be unfinished; make it wait"
                )
        return code

    def _reached(self, folder: Path) -> dict[str, Any]:
        outputs = {}
        for name in self.model.readings:
            with suppress(RunFailed):
                outputs[name] = self._output(name, folder)
        return outputs

    def _output(self, name: str, folder: Path) -> Any:
        read = read_history if name in self.model.histories else read_output
        return read(name, self.model.readings[name], folder)


def _stamp(program: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return program.stat().st_size, program.stat().st_mtime_ns
    return None


def _end_stragglers(before: set[int]) -> str | None:
    """What a run left in the background would write into the next one's folder. Names one."""
    deadline = time.monotonic() + _STRAGGLER_SECONDS
    while (left := _still_running(set(psutil.pids()) - before)) and time.monotonic() < deadline:
        time.sleep(0.02)
    family.end(set(left))
    return next(iter(left.values()), None)


def _still_running(pids: set[int]) -> dict[psutil.Process, str]:
    members: dict[psutil.Process, str] = {}
    name = os.environ[family.FAMILY]
    if sys.platform != "win32":
        for pid in pids:
            with suppress(OSError, psutil.Error):
                process = psutil.Process(pid)
                ours = os.getpgid(pid) == os.getpgrp() or family.bearing(pid, name, daemons=False)
                if ours and process.status() != psutil.STATUS_ZOMBIE:
                    members[process] = process.name()
    return members


@contextmanager
def _echoing(files: list[Path]) -> Iterator[None]:
    """Copies prints to the log as they come, for `check` and for the last words of a timeout."""
    with ExitStack() as stack:
        streams = [stack.enter_context(file.open("rb")) for file in files]

        def copy_news() -> None:
            for stream in streams:
                shutil.copyfileobj(stream, sys.stderr.buffer)

        with following(copy_news):
            yield
