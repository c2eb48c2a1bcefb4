"""Shared memory in which a model process posts its results and the run that it is in.

It costs a microsecond a run where a message costs a hundred, and it outlives a crash.
"""

import mmap
import struct
from pathlib import Path

DONE, STARTED, LOG_OFFSET, STOP = range(4)
"""Runs finished; when the present one began (else 0) and where in the log; a request to pause."""
ASLEEP, LOOKED = range(4, 6)
"""For how long the present run was suspended, as the worker knew when it last looked."""
_HEADER = 6 * 8
_LEAST_SIZE = 2**20


class SharedResultBuffer:
    """After the header comes a row of floats for each run: status, seconds, outputs."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self._path = path
        if create:
            # On a full disk a sparse file would be a bus error.
            path.write_bytes(bytes(_LEAST_SIZE))
        self._head, self._memory = self._mapped(_HEADER), self._mapped(_LEAST_SIZE)
        self.header = memoryview(self._head).cast("d")

    def _mapped(self, size: int) -> mmap.mmap:
        with self._path.open("r+b") as file:
            if (lacking := size - file.seek(0, 2)) > 0:
                file.write(bytes(lacking))
                file.flush()
            return mmap.mmap(file.fileno(), size)

    def make_room(self, outputs: int) -> int:
        """Grows until a row fits, and gives the number of rows that do. Both sides call it."""
        row = 8 * (2 + outputs)
        if _HEADER + row > len(self._memory):
            narrow, self._memory = self._memory, self._mapped(_HEADER + row)
            narrow.close()
        return (len(self._memory) - _HEADER) // row

    def reset(self) -> None:
        self._head[:] = bytes(_HEADER)

    def post(self, row: struct.Struct, index: int, *values: float) -> None:
        row.pack_into(self._memory, _HEADER + index * row.size, *values)
        self.header[DONE] = index + 1.0

    def rows(self, outputs: int) -> bytes:
        return self._memory[_HEADER : _HEADER + int(self.header[DONE]) * 8 * (2 + outputs)]

    def close(self) -> None:
        self.header.release()
        self._head.close()
        self._memory.close()
