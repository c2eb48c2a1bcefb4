"""The outputs of all known runs. Those of large arrays wait in a file, and not in memory."""

import tempfile
import weakref
from typing import IO

import numpy as np

from alphacut.common.errors import AlphacutError
from alphacut.uncertainty.arrays import Floats

_MOST_IN_MEMORY = 8_000_000
_LEAST_WIDTH = 64
"""Narrower rows stay in memory, where they take little room and are found faster."""


class OutputRows:
    """As an array that grows. Only one thread may use it at a time."""

    def __init__(self, width: int) -> None:
        self.shape = 0, width
        self._held = np.empty(self.shape)
        self._file: IO[bytes] | None = None

    def grow(self, rows: int) -> None:
        """The new rows hold nothing until they are set."""
        self.shape = count, width = self.shape[0] + rows, self.shape[1]
        if self._file is None and (count * width <= _MOST_IN_MEMORY or width < _LEAST_WIDTH):
            self._held = np.vstack([self._held, np.empty((rows, width))])
        elif self._file is None:
            self._file = tempfile.TemporaryFile(prefix="alphacut-", buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            held, self._held = self._held, np.empty((0, width))
            self[0 : len(held)] = held

    def __setitem__(self, rows: slice, values: Floats) -> None:
        if self._file is None:
            self._held[rows] = values
            return
        data = memoryview(np.ascontiguousarray(values, dtype=float).ravel().view(np.uint8).data)
        try:
            self._file.seek(rows.start * self.shape[1] * self._held.itemsize)
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise AlphacutError(
                f"the runs' outputs cannot be kept in {tempfile.gettempdir()} ({error.strerror}); "
                "set TMPDIR to a folder with room for a copy of them"
            ) from None

    def __getitem__(self, rows: np.ndarray) -> Floats:
        if self._file is None:
            return self._held[rows]
        found = np.empty((len(rows), self.shape[1]))
        starts = np.flatnonzero(np.diff(rows, prepend=-2) != 1).tolist()
        for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
            self._file.seek(int(rows[start]) * self.shape[1] * found.itemsize)
            space = found[start:stop].ravel().view(np.uint8).data
            while space:
                if not (count := self._file.readinto(space)):  # type: ignore[attr-defined]
                    raise EOFError("a run was read before its outputs were kept")
                space = space[count:]
        return found
