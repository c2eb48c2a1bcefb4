"""How long a run has taken, without the time in which its job was suspended.

A suspended process is told nothing, and a model process may be busy for hours. So its worker, which
looks at it many times a second, takes a gap between two looks for a suspension.
"""

import time
from collections.abc import Callable

from alphacut.common.stopwatch import Stopwatch
from alphacut.execution.process.result_buffer import ASLEEP, LOOKED, STARTED

GAP_SECONDS = 1.0
_STOPPED_SECONDS = 60.0
"""Batch systems stop a job's processes one by one. A model that stays stopped alone has hung."""
_ANSWER_SECONDS = 5.0


class RunTimer:
    """The worker's side."""

    def __init__(self, header: "memoryview[float]", is_stopped: Callable[[], bool]) -> None:
        self._header, self._is_stopped = header, is_stopped
        self._stopwatch = Stopwatch(GAP_SECONDS)
        self._looked, self._started, self._stopped_for = time.monotonic(), 0.0, 0.0

    def look(self) -> tuple[float, float]:
        """When the run in hand began, or 0 if there is none, and the seconds that it has had."""
        header, started = self._header, self._header[STARTED]
        if started != self._started:
            self._started, self._stopped_for, header[ASLEEP] = started, 0.0, 0.0
        stopped = self._stopped_for < _STOPPED_SECONDS and self._is_stopped()
        asleep = self._stopwatch.asleep
        now = self._stopwatch.read(stopped=stopped) + self._stopwatch.asleep
        header[ASLEEP] += min(self._stopwatch.asleep - asleep, now - started)
        if stopped and now - self._looked <= GAP_SECONDS:
            self._stopped_for += now - self._looked
        header[LOOKED] = self._looked = now
        return started, now - started - header[ASLEEP] if started else 0.0


def seconds_asleep(header: "memoryview[float]") -> float:
    """The model process's side, for a run that has just ended. It waits for the worker's look."""
    asked = time.monotonic()
    while header[LOOKED] < asked and time.monotonic() < asked + _ANSWER_SECONDS:
        time.sleep(0.01)
    return header[ASLEEP]
