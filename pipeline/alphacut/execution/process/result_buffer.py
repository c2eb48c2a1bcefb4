"""Shared memory in which a model process posts its results and the run that it is in.

It costs a microsecond a run where a message costs a hundred, and it outlives a crash.
"""

import mmap
import struct
from pathlib import Path

DONE, STARTED, LOG_OFFSET, STOP = range(4)
"""Runs finished; when the present one began (else 0) and where in the log; a request to pause."""
_HEADER = 4 * 8
_SIZE = 2**20


class SharedResultBuffer:
    """After the header comes a row of floats for each run: status, seconds, outputs."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        if create:
            path.write_bytes(bytes(_SIZE))  # On a full disk a sparse file would be a bus error.
        with path.open("r+b") as file:
            self._memory = mmap.mmap(file.fileno(), _SIZE)
        self.header = memoryview(self._memory)[:_HEADER].cast("d")

    @staticmethod
    def capacity(outputs: int) -> int:
        return (_SIZE - _HEADER) // (8 * (2 + outputs))

    def reset(self) -> None:
        self._memory[:_HEADER] = bytes(_HEADER)

    def post(self, row: struct.Struct, index: int, *values: float) -> None:
        row.pack_into(self._memory, _HEADER + index * row.size, *values)
        self.header[DONE] = index + 1.0

    def rows(self, outputs: int) -> bytes:
        return self._memory[_HEADER : _HEADER + int(self.header[DONE]) * 8 * (2 + outputs)]

    def close(self) -> None:
        self.header.release()
        self._memory.close()
