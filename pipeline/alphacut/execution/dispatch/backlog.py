"""Points that wait for a worker."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import ceil

from alphacut.execution.dispatch.worker import Placement
from alphacut.execution.process.protocol import Names
from alphacut.execution.process.runner import BatchResult
from alphacut.uncertainty.arrays import Floats

_MAX_BATCH_VALUES = 150_000


@dataclass(eq=False)
class Request:
    analysis: str
    points: Floats
    names: Names
    deliver: Callable[["Request", int, BatchResult], None]
    """Gets each part that has run, with the position of its first point."""
    placement: Placement = field(default_factory=Placement)
    outstanding: int = field(init=False)
    done: threading.Event = field(default_factory=threading.Event)

    def __post_init__(self) -> None:
        self.outstanding = len(self.points)


@dataclass(frozen=True)
class Part:
    request: Request
    start: int
    stop: int
    losses: int = 0

    def __len__(self) -> int:
        return self.stop - self.start


class Backlog:
    """Analyses take turns, so that an iterative one is not stuck behind a large sample."""

    def __init__(self) -> None:
        self.points = 0
        self._queues: dict[str, deque[Part]] = {}
        self._guard = threading.Lock()

    def add(self, request: Request) -> None:
        with self._guard:
            part = Part(request, 0, len(request.points))
            self._queues.setdefault(request.analysis, deque()).append(part)
            self.points += len(part)

    def put_back(self, parts: Sequence[Part]) -> None:
        with self._guard:
            for part in reversed(parts):
                self._queues.setdefault(part.request.analysis, deque()).appendleft(part)
                self.points += len(part)

    def take(self, size: int) -> list[Part]:
        """Up to `size` points of one analysis."""
        with self._guard:
            if not self._queues:
                return []
            analysis = next(iter(self._queues))
            waiting = self._queues.pop(analysis)
            room, parts = _room(waiting[0], size), []
            while waiting and room:
                part = waiting.popleft()
                if len(part) > room:
                    waiting.appendleft(replace(part, start=part.start + room))
                    part = replace(part, stop=part.start + room)
                parts.append(part)
                room -= len(part)
            if waiting:
                self._queues[analysis] = waiting
            self.points -= sum(map(len, parts))
            return parts


def _room(first: Part, size: int) -> int:
    request = first.request
    if request.placement.together:
        return len(first)
    if first.losses:  # Halving finds the run, if any, that takes its worker down.
        return ceil(len(first) / 2)
    return min(
        size, ceil(_MAX_BATCH_VALUES / (request.points.shape[1] + len(request.names or ()) + 2))
    )
