"""Finds and ends all that a model process started, in whatever process group it is by now.

Launchers such as mpirun and timeout put a solver in a group of its own, and once they are dead
nothing leads down to it. So a model process also has a name in its environment, which is inherited.
As a program, this module ends the family of a model process whose worker has died.
"""

import os
import sys
from contextlib import suppress

import psutil

FAMILY = "ALPHACUT_FAMILY"
_ROUNDS = 3
"""A process may start another while it is being ended."""


def members(name: str, *, daemons: bool) -> set[psutil.Process]:
    """The processes that bear the name, and their descendants.

    A daemon has left its session, as a licence server does, and other workers may rely on it.
    """
    named = {process for pid in psutil.pids() if (process := bearing(pid, name, daemons=daemons))}
    found: set[psutil.Process] = set()
    for process in named:
        if process not in found:
            with suppress(psutil.Error):
                found.update(process.children(recursive=True))
    return found | named


def bearing(pid: int, name: str, *, daemons: bool) -> psutil.Process | None:
    with suppress(OSError, psutil.Error):
        if daemons or sys.platform == "win32" or os.getsid(pid) == os.getsid(0):
            process = psutil.Process(pid)
            return process if process.environ().get(FAMILY) == name else None
    return None


def end(processes: set[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


if __name__ == "__main__":
    for _ in range(_ROUNDS):
        end(members(sys.argv[1], daemons=True))
