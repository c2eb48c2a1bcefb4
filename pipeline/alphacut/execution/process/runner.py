"""Runs batches in a model process, and charges each mishap to the run that caused it."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from alphacut.common.attachments import Attachments
from alphacut.common.status import RunStatus
from alphacut.execution.model.exits import describe_exit, killed_from_outside
from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.process.parent import last_words
from alphacut.execution.process.protocol import (
    Attached,
    Doubt,
    Failure,
    Gone,
    Names,
    Outputs,
    Paused,
    RunPoints,
)
from alphacut.execution.process.result_buffer import (
    DONE,
    LOG_OFFSET,
    STARTED,
    STOP,
)
from alphacut.execution.process.run_timer import RunTimer
from alphacut.execution.process.scratch import Scratch
from alphacut.execution.process.slot import ATTEMPTS, ProcessSlot, Stopped
from alphacut.execution.watch.findings import Finding, NoRoom
from alphacut.execution.watch.hooks.disk import is_full
from alphacut.uncertainty.arrays import Floats

SLICE_SECONDS = 1.5
"""A batch comes back after this long, done or not, so that a kill loses little."""
KEPT_IN = "its files are kept in"
_LEAK_BYTES = 200_000_000
_RENEWALS_BEFORE_TRUST = 8
_QUICK_SECONDS = 2.0
"""After a collapse, a good run that is no longer than this is always worth repeating."""


@dataclass
class BatchResult:
    """Of the first points of a batch. The others are to be sent again."""

    table: Floats
    """A row for each run: status, seconds, outputs."""
    messages: dict[int, str] = field(default_factory=dict)
    found: dict[int, dict[str, float]] = field(default_factory=dict)
    """Outputs by name, if the batch named none."""
    attached: dict[int, Attachments] = field(default_factory=dict)
    """The histories and files of runs that gave a value."""
    modules: dict[str, str] = field(default_factory=dict)
    findings: frozenset[Finding] = frozenset()
    parameters: tuple[str, ...] | None = None
    process: str = ""
    """Names the process that made the first run."""
    renewed: bool = False
    """Whether another process made a later one."""
    worker: str | None = None
    log: Path | None = None
    """Where the model's prints went, if there are any."""

    def __len__(self) -> int:
        return len(self.table)

    @property
    def status(self) -> Floats:
        return self.table[:, 0]

    @property
    def seconds(self) -> Floats:
        return self.table[:, 1]

    @property
    def outputs(self) -> Floats:
        return self.table[:, 2:]

    def part(self, start: int, count: int) -> "BatchResult":
        inside = range(start, start + count)
        return replace(
            self,
            table=self.table[start : start + count],
            messages={i - start: text for i, text in self.messages.items() if i in inside},
            found={i - start: flat for i, flat in self.found.items() if i in inside},
            attached={i - start: own for i, own in self.attached.items() if i in inside},
        )

    def add(self, status: RunStatus, seconds: float, message: str) -> None:
        row = np.full(self.table.shape[1], np.nan)
        row[:2] = status, seconds
        self.messages[len(self)] = message
        self.table = np.vstack([self.table, row])

    def extend(self, more: "BatchResult") -> None:
        self.messages |= {len(self) + index: text for index, text in more.messages.items()}
        self.found |= {len(self) + index: flat for index, flat in more.found.items()}
        self.attached |= {len(self) + index: own for index, own in more.attached.items()}
        if len(more):
            self.process = self.process or more.process
            self.renewed |= more.process != self.process
            self.table = np.vstack([self.table, more.table])


@dataclass(frozen=True)
class _Witness:
    """A good run, whose repeat shows whether a process still gives the same answers."""

    inputs: dict[str, float]
    names: Names
    result: BatchResult

    def agrees(self, again: BatchResult) -> bool:
        return (
            again.status.tolist() == [RunStatus.OK]
            and again.found == self.result.found
            and np.array_equal(again.outputs, self.result.outputs)
        )


def _with_whole_runs(result: BatchResult) -> BatchResult:
    """A run whose histories were still on their way when the study stopped must be made again."""
    valued = np.flatnonzero(result.status < RunStatus.FAILED).tolist()
    whole = next((run for run in valued if run not in result.attached), len(result))
    attached = {run: result.attached[run] for run in valued if run < whole}
    return replace(result, table=result.table[:whole], attached=attached)


class Runner:
    def __init__(self, spec: ModelSpec, *, tidy: bool = True) -> None:
        self.slot, self._spec = ProcessSlot(spec, tidy=tidy), spec
        self.inputs = spec.inputs
        """The columns of the points."""
        self.reserved: str | None = None
        """The name under which it waits for a certain task."""
        self._lean: int | None = None
        """The memory of a process after its first runs."""
        self._kills = 0
        self._renewals = 0
        self._is_harmless: dict[Doubt, bool] = {}
        self._witness: _Witness | None = None

    def run(self, points: Floats, names: Names, seconds: float = SLICE_SECONDS) -> BatchResult:
        """Loads the model, and runs one or more of any points, unless the study is ending."""
        result = BatchResult(np.empty((0, 2 + len(names or ()))))
        end = time.monotonic() + seconds
        try:
            self.slot.ensure_started()
            while len(result) < len(points) and not self.slot.stopping:
                room = self.slot.buffer.make_room(len(names or ()))
                part = points[len(result) :][: 1 if self._spec.fresh else room]
                more, doubt = self._stretch(part, names, end - time.monotonic())
                result.extend(more)
                if len(good := np.flatnonzero(more.status == RunStatus.OK)):
                    inputs = dict(zip(self.inputs, part[good[-1]].tolist(), strict=True))
                    self._witness = _Witness(inputs, names, more.part(int(good[-1]), 1))
                if self._spec.fresh or (doubt is not None and not self._may_go_on(doubt)):
                    self.slot.stop()
                if len(result) and time.monotonic() > end:
                    break
        except Stopped:
            self.slot.stop()
        result.modules, result.parameters = dict(self.slot.modules), self.slot.parameters
        result.findings = self.slot.findings
        result.log = self.slot.log if self.slot.log_size() else None
        return result

    def _may_go_on(self, doubt: Doubt) -> bool:
        """Whether the process may go on after an exception, which may have skipped a clean-up.

        A new process is the sure remedy. Where that would take longer, a good run is repeated
        instead, and an exception that leaves its answer unchanged is trusted from then on.
        """
        self._renewals += 1
        witness = self._witness
        if doubt.place is None or doubt in self._is_harmless or witness is None:
            return False
        seconds, load_seconds = witness.result.seconds[0], self.slot.load_seconds
        if doubt.collapsed:  # It is an answer, so many more will follow.
            worth_it = seconds <= max(_QUICK_SECONDS, self._renewals * load_seconds)
        else:
            worth_it = self._renewals > _RENEWALS_BEFORE_TRUST and seconds <= load_seconds
        if not worth_it:
            return False
        point = np.array([[witness.inputs[name] for name in self.inputs]])
        self._is_harmless[doubt] = witness.agrees(self._stretch(point, witness.names, 0)[0])
        return self._is_harmless[doubt]

    def _stretch(
        self, points: Floats, names: Names, seconds: float
    ) -> tuple[BatchResult, Doubt | None]:
        """What one process does without a break, and any doubt about its state afterwards."""
        slot, header = self.slot, self.slot.buffer.header
        process, width = slot.ensure_started(), len(names or ())
        slot.buffer.reset()
        offset = slot.log_size()
        harmless = frozenset(doubt for doubt, found in self._is_harmless.items() if found)
        process.send(
            RunPoints(points.tobytes(), len(points), self.inputs, names, harmless, seconds)
        )
        result = BatchResult(np.empty(0), process=process.name)
        doubt, code, overdue, bloated = None, None, None, False
        timer = RunTimer(header, process.is_stopped)
        try:
            while not isinstance(reply := slot.receive(offset), Paused | Gone):
                if isinstance(reply, Failure):
                    result.messages[reply.run] = self._message(
                        reply.cause, reply.kept, reply.log_start, reply.log_end
                    )
                elif isinstance(reply, Outputs):
                    result.found[reply.run] = reply.values
                elif isinstance(reply, Attached):
                    result.attached[reply.run] = reply.attachments
                elif overdue is None and (overdue := self._overdue(timer)):
                    process.kill()
                if header[DONE] and (bloated := bloated or self._bloated(process.memory())):
                    header[STOP] = 1.0
            if isinstance(reply, Gone):
                code = slot.stop(1.0)
            elif overdue is not None or bloated or self._bloated(process.memory()):
                slot.stop()
            else:
                doubt = reply.doubt
        except Stopped:
            slot.stop()
        result.table = np.frombuffer(slot.buffer.rows(width)).reshape(-1, 2 + width)
        if self._spec.attaches:
            result = _with_whole_runs(result)
        result.messages = {i: text for i, text in result.messages.items() if i < len(result)}
        if len(result):
            self._kills = 0
        if code is not None and len(result) < len(points) and not slot.stopping:
            self._charge(result, code, overdue)
        return result, doubt

    def _overdue(self, timer: RunTimer) -> float | None:
        """When the run in hand began, if it has passed its timeout."""
        if self._spec.timeout is None:
            return None
        started, seconds = timer.look()
        return started if seconds > self._spec.timeout else None

    def _bloated(self, memory: int) -> bool:
        if not memory:
            return False
        self._lean = min(self._lean or memory, memory)
        return memory > self._lean + max(self._lean // 2, _LEAK_BYTES)

    def _charge(self, result: BatchResult, code: int, overdue: float | None) -> None:
        """Blames the run that was in hand when the process died, if the fault was its own."""
        slot, header = self.slot, self.slot.buffer.header
        if is_full(slot.folder):
            raise slot.out_of_room(NoRoom.at(slot.folder))
        started = header[STARTED]
        if overdue is not None and overdue == started:
            status, cause = (
                RunStatus.TIMEOUT,
                f"the run passed its timeout of {self._spec.timeout:g} s",
            )
        else:
            self._kills += 1
            if (not started or killed_from_outside(code)) and self._kills < ATTEMPTS:
                return
            status, cause = RunStatus.CRASHED, f"the model's process {describe_exit(code)}"
            if killed_from_outside(code):
                cause += f" in {ATTEMPTS} attempts; it may have run out of memory"
        self._kills = 0
        scratch = Scratch(slot.folder / "tree", self._spec.copy / "tree")
        kept = scratch.keep(self._spec.work / "failed", slot.home) if slot.tidy else None
        message = self._message(cause, kept, int(header[LOG_OFFSET]))
        result.add(status, time.monotonic() - started if started else 0.0, message)

    def _message(self, cause: str, kept: Path | None, start: int, end: int | None = None) -> str:
        where = f"{KEPT_IN} {kept.relative_to(self._spec.work.parent)}" if kept else ""
        text = "\n".join(filter(None, [cause, last_words(self.slot.log, start, end), where]))
        return text.encode(errors="replace").decode()
