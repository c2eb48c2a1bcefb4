"""Linux's inotify: one cheap call tells that nothing in some folders has been opened or changed."""

import os
import select
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

_ALL_BUT_READS = 0xFFE


class InotifyWatch:
    """Raises `OSError` where the system has none to give."""

    _libc: Any
    _descriptor: int

    def __init__(self) -> None:
        if sys.platform != "linux":
            raise OSError("inotify is Linux's")
        else:  # noqa: RET506 (Type checkers skip this branch on other systems.)
            import ctypes  # Most model processes never need it.

            self._libc = ctypes.CDLL(None)
            self._descriptor = _checked(self._libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC))
            self._events = select.poll()
            self._events.register(self._descriptor, select.POLLIN)

    def set(self, folders: Iterable[Path]) -> None:
        for folder in folders:
            path = os.fsencode(folder)
            _checked(self._libc.inotify_add_watch(self._descriptor, path, _ALL_BUT_READS))
        self.saw_events()

    def saw_events(self) -> bool:
        """Since the last call."""
        if sys.platform == "linux" and not self._events.poll(0):
            return False
        with suppress(BlockingIOError):
            while True:
                os.read(self._descriptor, 65536)
        return True


def _checked(result: int) -> int:
    if result < 0:
        raise OSError("inotify has reached a limit")
    return result
