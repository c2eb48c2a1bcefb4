"""The ledger: answers the points that it knows, and has each new one run once."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from alphacut.common.status import RunStatus
from alphacut.execution.dispatch.backlog import Request
from alphacut.execution.dispatch.dispatcher import Dispatcher
from alphacut.execution.ledger.index import Index, Rows
from alphacut.execution.ledger.points import Columns, keys_of
from alphacut.execution.ledger.rows import OutputRows
from alphacut.execution.ledger.threads import OnDemandThreads
from alphacut.execution.process.runner import BatchResult
from alphacut.methods.core.evaluator import Runs
from alphacut.store.runs import RunRows
from alphacut.uncertainty.arrays import Floats

_PENDING = -1


class KnownRuns:
    """Outputs and status by key. Inputs are not kept, since they would take most of the memory."""

    def __init__(
        self, width: int, blocks: Iterable[tuple[Floats, Floats, NDArray[np.int8]]] = ()
    ) -> None:
        self.index = Index()
        self.outputs = OutputRows(width)
        self.status = np.empty(0, dtype=np.int8)
        for inputs, outputs, status in blocks:
            start = len(self.index)
            _, new = self.index.claim(keys_of(inputs))
            self.make_room()
            self.outputs[start : len(self.index)] = outputs[new]
            self.status[start : len(self.index)] = status[new]

    def make_room(self) -> None:
        if (spare := len(self.index) - len(self.status)) > 0:
            spare = max(spare, len(self.status) // 2)
            self.outputs.grow(spare)
            self.status = np.append(self.status, np.full(spare, _PENDING, dtype=np.int8))


def run_rows(analysis: str, inputs: Floats, result: BatchResult) -> RunRows:
    messages = np.full(len(result), "", dtype=object)
    for index, text in result.messages.items():
        messages[index] = text
    asker = np.empty(len(result), dtype=object)
    asker.fill(analysis)
    return RunRows(
        inputs.copy(),
        result.outputs,
        result.status.astype(np.int8),
        result.seconds,
        messages,
        asker,
        result.attached,
    )


@dataclass
class PointCount:
    """Of one analysis."""

    asked: int = 0
    new: int = 0


class Ledger:
    def __init__(
        self, columns: Columns, outputs: tuple[str, ...], dispatcher: Dispatcher, known: KnownRuns
    ) -> None:
        self._columns, self._names, self._dispatcher, self._known = (
            columns,
            outputs,
            dispatcher,
            known,
        )
        self.threads = OnDemandThreads(lambda: dispatcher.queued)
        self.counts: dict[str, PointCount] = {}
        self._guard = threading.Lock()
        self._open: dict[int, Request] = {}
        """By first row. A request's rows follow one another."""
        self._unsaved: list[RunRows] = []

    def evaluate(self, analysis: str, points: Floats) -> Runs:
        self._dispatcher.raise_if_stopped()
        points = self._columns.rounded(points)
        runnable = np.isfinite(points).all(axis=1)
        rows, requests = self._claim(analysis, points if runnable.all() else points[runnable])
        for request in requests:
            with self.threads.waiting():
                self._dispatcher.wait(request)
        with self._guard:
            found = Runs(points, self._known.outputs[rows], self._known.status[rows])
        if runnable.all():
            return found
        outputs = np.full((len(points), len(self._names)), np.nan)
        status = np.full(len(points), RunStatus.FAILED, dtype=np.int8)
        outputs[runnable], status[runnable] = found.outputs, found.status
        return Runs(points, outputs, status)

    def _claim(self, analysis: str, points: Floats) -> tuple[Rows, list[Request]]:
        inputs = self._columns.rows(points)
        keys = keys_of(inputs)
        with self._guard:
            first = len(self._known.index)
            rows, new = self._known.index.claim(keys)
            count = self.counts.setdefault(analysis, PointCount())
            count.asked, count.new = count.asked + len(rows), count.new + len(new)
            if len(new):
                self._known.make_room()
                deliver = partial(self._deliver, first)
                self._open[first] = Request(analysis, inputs[new], self._names, deliver)
                self._dispatcher.submit(self._open[first])
            pending = rows[self._known.status[rows] == _PENDING]
            if not len(pending):
                return rows, []
            starts = np.fromiter(self._open, dtype=int)
            owners = starts[np.unique(np.searchsorted(starts, pending, side="right")) - 1]
            return rows, [self._open[start] for start in owners.tolist()]

    def _deliver(self, first: int, request: Request, start: int, result: BatchResult) -> None:
        rows = run_rows(request.analysis, request.points[start : start + len(result)], result)
        place = slice(first + start, first + start + len(rows))
        with self._guard:
            self._known.outputs[place], self._known.status[place] = rows.outputs, rows.status
            self._unsaved.append(rows)
            if not request.outstanding:
                del self._open[first]

    def save(self, append: Callable[[RunRows], None]) -> None:
        """Hands over the runs that have ended since the last call."""
        with self._guard:
            parts, self._unsaved = self._unsaved, []
        if parts:
            append(RunRows.joined(parts))


@dataclass(frozen=True)
class LedgerEvaluator:
    ledger: Ledger
    analysis: str
    observe: Callable[[Runs], None] | None = None

    def evaluate(self, points: Floats) -> Runs:
        runs = self.ledger.evaluate(self.analysis, points)
        if self.observe:
            self.observe(runs)
        return runs

    def map[T, R](self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return self.ledger.threads.map(work, items)
