"""Whether a write has happened, and whether it could have been cut short."""

from __future__ import annotations

import errno
import os
import re
import time
from contextlib import suppress

NO_ROOM = frozenset({errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)})
"""A full disk, a limit on the size of a file, and a spent quota."""
_DEVICES = re.compile("/(?:proc|sys|dev(?!/shm))/")
_PROBE = os.urandom(2**16)  # Some file systems compress.
_CLOCK_LAG, _CLOCK_LEAD = 0.01, 60.0
"""A file's time comes from a coarser clock, or from a server's."""


def changed_since(path: str, moment: float, lag: float = _CLOCK_LAG) -> bool:
    with suppress(OSError, ValueError):
        return moment - lag <= os.stat(path).st_mtime < time.time() + _CLOCK_LEAD
    return False


def is_full(folder: str | os.PathLike[str]) -> bool:
    """Tries a write, since the free space that a disk reports knows nothing of quotas."""
    import tempfile  # Most models never write.

    if _DEVICES.match(f"{os.fspath(folder)}/"):
        return False
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(_PROBE)
    except OSError as error:
        return error.errno in NO_ROOM and error.errno != errno.EFBIG
    return False
