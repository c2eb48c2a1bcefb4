"""Time without that in which the process was suspended."""

import time
from collections.abc import Callable


class Stopwatch:
    """A suspended process is told nothing. It shows as a gap between two readings."""

    def __init__(self, gap: float, clock: Callable[[], float] = time.monotonic) -> None:
        """It must be read more often than every `gap` seconds."""
        self._gap, self._clock, self._last = gap, clock, clock()
        self.asleep = 0.0

    def read(self, *, stopped: bool = False) -> float:
        """The clock, less the gaps. With `stopped`, the time since the last reading is one."""
        before, self._last = self._last, self._clock()
        if stopped or self._last - before > self._gap:
            self.asleep += self._last - before
        return self._last - self.asleep
