"""Runs the model, in the model process."""

import os
import pickle
import struct
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import isfinite, nan
from pathlib import Path
from typing import Any, BinaryIO

from alphacut.common.errors import AlphacutError, Collapsed
from alphacut.common.status import RunStatus
from alphacut.execution.model import outputs as values
from alphacut.execution.model.modules import ModuleWatch
from alphacut.execution.model.spec import RunFailed
from alphacut.execution.process.attaching import histories_in, kept_files
from alphacut.execution.process.mishaps import account_of, doubt_from, is_exhaustion, require_room
from alphacut.execution.process.protocol import (
    Arrays,
    Attached,
    Doubt,
    Failure,
    Fatal,
    Load,
    Modules,
    Noticed,
    Outputs,
    Paused,
    Reply,
    RunPoints,
)
from alphacut.execution.process.result_buffer import LOG_OFFSET, STARTED, STOP, SharedResultBuffer
from alphacut.execution.process.run_timer import seconds_asleep
from alphacut.execution.process.scratch import Scratch
from alphacut.execution.watch.findings import ADVICE, FAILED_ANALYSIS
from alphacut.execution.watch.review import Review, RunWatch

_QUICK_BATCH = 1000


class ModelHost:
    """Holds the loaded model, and runs it."""

    def __init__(self, command: Load, replies: BinaryIO) -> None:
        spec, folder, log, tidy = command
        self.spec, self.replies, self.tidy = spec, replies, tidy
        self.buffer = SharedResultBuffer(folder / "buffer")
        self.scratch = Scratch(folder / "tree", spec.copy / "tree")
        self.scratch.restore()
        self.home = str(folder / "tree" / spec.home)
        os.chdir(self.home)
        self.modules = ModuleWatch(spec.origin, Path(self.home), folder / "tree")
        self.watch = RunWatch(spec, folder, log)
        caller = pickle.loads((spec.copy / "caller.pickle").read_bytes())
        self.model, review = self._watched(partial(caller.load, spec))
        self.watch.warn(review, ok=False)
        self.scratch.adopt(folder / "imported")
        self.used, self.attaches = False, spec.attaches
        self._laid_out: values.Layout | None = None

    def send(self, reply: Reply) -> None:
        if found := self.modules.news():
            pickle.dump(Modules(found), self.replies)
        if findings := self.watch.news():
            pickle.dump(Noticed(findings), self.replies)
        pickle.dump(reply, self.replies)
        self.replies.flush()

    def _watched[T](self, call: Callable[[], T]) -> tuple[T, Review]:
        started, offset = time.monotonic(), os.lseek(2, 0, os.SEEK_END)
        self.watch.hooks.active = True
        try:
            result = call()
        finally:
            self.watch.hooks.active = False
            seconds = time.monotonic() - started
            review = self.watch.review(seconds, offset, wrote=self.scratch.touched())
        return result, review

    def run_points(self, command: RunPoints) -> None:
        """Runs points until time is up, or until one ends in a way that may have left a mess."""
        points, count, inputs, names, harmless, seconds = command
        self.buffer.make_room(len(names or ()))
        lacking = set(inputs).difference(self.spec.taken(self.model.parameters))
        labelled = [(name, self.spec.labels[name]) for name in inputs if name in self.spec.labels]
        inputs = list(map(sys.intern, inputs))  # Python then matches keywords by identity.
        rows = struct.iter_unpack(f"{len(inputs)}d", points) if inputs else [()] * count
        row = struct.Struct(f"{2 + len(names or ())}d")
        header, clock, function = self.buffer.header, time.monotonic, self.model.function
        end, limit = clock() + seconds, self.spec.timeout or float("inf")
        doubt = None
        if count >= _QUICK_BATCH:
            self.scratch.hurry()
        ok, home, touched = int(RunStatus.OK), self.home, self.scratch.touched
        hooks, events = self.watch.hooks, self.watch.events
        offset = os.lseek(2, 0, os.SEEK_END)
        for index, numbers in enumerate(rows):
            arguments: dict[str, Any] = dict(zip(inputs, numbers))  # noqa: B905
            for name, labels in labelled:
                arguments[name] = labels[int(arguments[name])]
            for name in lacking:
                del arguments[name]
            os.chdir(home)
            header[LOG_OFFSET] = log_start = offset
            header[STARTED] = started = clock()
            hooks.active, error, review = True, None, None
            try:
                result = function(**arguments)
            except BaseException as raised:
                error = raised
            hooks.active, ended = False, clock()
            wrote, offset = touched(), os.lseek(2, 0, os.SEEK_END)
            if wrote or events or offset != log_start:
                try:
                    review = self.watch.review(ended - started, log_start, wrote=wrote)
                except OSError as raised:  # The run may have used up the open files.
                    error = raised
            if error is None:
                try:
                    if review and (cause := review.missing_input or review.failed_analysis):
                        raise RunFailed(cause)
                    status, found = ok, self._read(result, names, index)
                except BaseException as raised:
                    error = raised
            if error is not None:
                if self.used and is_exhaustion(error):
                    doubt = Doubt()  # Earlier runs used the resource up, so this one runs again.
                    break
                status, found, doubt = self._ended(error, review or Review(), names, index)
            if review and status <= RunStatus.COLLAPSED:
                self.watch.warn(review, ok=status == ok)
            if ended - started > limit:
                ended -= seconds_asleep(header)
            if ended - started > limit:
                status, found = RunStatus.TIMEOUT, [nan] * len(found)
                self._report(index, f"the run passed its timeout of {limit:g} s")
            self.buffer.post(row, index, status, ended - started, *found)
            header[STARTED] = 0.0
            self.used = True
            if self.tidy and wrote and not self._restored():
                doubt = Doubt()
            if doubt in harmless:
                doubt = None
            if doubt is not None or ended > end or header[STOP]:
                break
        self.send(Paused(doubt))

    def _restored(self) -> bool:
        try:
            os.chdir(self.scratch.root)
            self.scratch.restore()
        except OSError:  # On Windows, the solver may still have a recorder open.
            return False
        return True

    def _read(self, result: Any, names: Sequence[str] | None, index: int) -> list[float]:
        if type(result) is not dict:
            result = values.named(result, self.model.name)
        if self.attaches:
            result = self._detached(result, index, collapsed=False)
        if names is not None and type(result) is dict:
            found = []  # The usual case, kept short for models that take microseconds.
            for name in names:
                if not (isinstance(value := result.get(name), float) and isfinite(value)):
                    break
                found.append(value)
            else:
                return found
            if (whole := self._layout(names).read(result)) is not None:
                return whole
        flat = values.flattened(result, names)
        if names is not None:
            return values.complete(flat, names)
        values.require_finite(flat)
        self.send(Outputs(index, flat))
        return []

    def _layout(self, names: Sequence[str]) -> values.Layout:
        if self._laid_out is None or (
            self._laid_out.names is not names and self._laid_out.names != names
        ):
            self._laid_out = values.Layout(names)
        self._laid_out.names = names  # The rest of this batch then needs no comparing.
        return self._laid_out

    def _detached(
        self, result: Mapping[Any, Any], index: int, *, collapsed: bool
    ) -> dict[Any, Any]:
        """Sends the run's histories and files, and gives its other outputs."""
        names = self.spec.histories
        histories = histories_in(result, names, collapsed=collapsed)
        files = kept_files(self.spec.keep, Path(self.home), self.scratch)
        self.send(Attached(index, (*histories, *files)))
        others = {name: result[name] for name in result.keys() if name not in names}  # noqa: SIM118
        if names and not others and not collapsed:
            raise RunFailed("the model returned only histories, which leaves nothing to analyse")
        return others

    def _ended(
        self, error: BaseException, review: Review, names: Sequence[str] | None, index: int
    ) -> tuple[RunStatus, list[float], Doubt | None]:
        """The status and outputs of a run that raised, and what doubt that casts on the process."""
        require_room(error, self.home)
        status, doubt = RunStatus.FAILED, doubt_from(error)
        if isinstance(error, Collapsed):
            try:
                if review.missing_input:
                    raise RunFailed(review.missing_input)
                reached = error.outputs
                if self.attaches:
                    reached = self._detached(reached, index, collapsed=True)
                flat = values.flattened(reached, names)
            except RunFailed as fault:
                error = fault
            else:
                if names is None:
                    self.send(Outputs(index, flat))
                return RunStatus.COLLAPSED, values.reached(flat, names or ()), doubt
        if isinstance(error, values.TooManyOutputs) and names is None:
            raise AlphacutError(str(error))
        if isinstance(error, SystemExit) or (isinstance(error, RunFailed) and error.crashed):
            status = RunStatus.CRASHED
        cause, hint = self.account(error), self.watch.hint(review)
        if review.missing_input and isinstance(error, RunFailed):
            cause = hint  # All else that went wrong follows from it.
        self._report(index, cause if "`files:`" in cause else f"{cause}\n{hint}".rstrip())
        return status, [nan] * len(names or ()), doubt

    def _report(self, index: int, cause: str) -> None:
        shelf = self.spec.work / "failed"
        kept = self.scratch.keep(shelf, Path(self.home)) if self.tidy else None
        start, end = int(self.buffer.header[LOG_OFFSET]), os.lseek(2, 0, os.SEEK_END)
        self.send(Failure(index, cause, start, end, kept))

    def account(self, error: BaseException) -> str:
        return account_of(error, self.home)

    def run_arrays(self, columns: Mapping[str, Any]) -> None:
        os.chdir(self.home)
        try:
            taken = {name: columns[name] for name in self.spec.taken(self.model.parameters)}
            result, review = self._watched(partial(self.model.function, **taken))
            # Its points cannot be told apart, so only a failure that it overlooks is a fault.
            if review.missing_input or review.ignored_failure:
                raise RunFailed(review.missing_input or FAILED_ANALYSIS + ADVICE)
            self.watch.warn(review, ok=True)
            result = values.named(result, self.model.name)
            import numpy as np

            found = {name: np.asarray(result[name], dtype=float) for name in result.keys()}  # noqa: SIM118
            values.require_few(sum(a.shape[1] if a.ndim > 1 else 1 for a in found.values()))
        except BaseException as error:
            require_room(error, self.home)
            self.send(Fatal(f"the vectorized model failed: {self.account(error)}"))
            return
        if self.tidy and self.scratch.touched():
            os.chdir(self.scratch.root)
            self.scratch.restore()
        self.send(Arrays(found))
