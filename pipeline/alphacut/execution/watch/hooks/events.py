"""What hooks note. Programs append their events to a file, one on each line; so does hooks.tcl."""

from __future__ import annotations

import os
from contextlib import suppress

from .disk import NO_ROOM

EVENTS_FILE = "ALPHACUT_EVENTS"
"""The environment variable that names the file. The run's files are in `tree`, beside it."""

# These come with an absolute path.
READ = "read"
WRITTEN = "written"
USED = "used"
"""Read or written; nobody knows which."""
SOUGHT = "sought"
"""Asked for, and not there."""
LISTED = "listed"
"""Its path is a glob pattern."""
MISSING = "missing"
"""OpenSees needs it, and will go on without it."""
CUT_SHORT = "cut-short"

# These come with none.
FAILED = "failed"
CONVERGED = "converged"
IGNORED = "ignored"
"""An analysis failed, and the script took no notice."""
LAUNCHED = "launched"


def append(file: str, kind: str, path: str = "") -> None:
    """Where the disk has no room for an event, the file is deleted to say so."""
    if "\n" in path:
        return
    try:
        with open(file, "ab") as stream:
            stream.write(f"{kind} {path}\n".encode(errors="surrogateescape"))
    except OSError as error:
        if error.errno in NO_ROOM:
            with suppress(OSError):
                os.remove(file)


def take(file: str) -> list[tuple[str, str]]:
    """Empties the file."""
    try:
        with open(file, "r+b") as stream:
            if data := stream.read():
                stream.truncate(0)
    except FileNotFoundError:
        return [(CUT_SHORT, file)]
    lines = (line.decode(errors="surrogateescape").partition(" ") for line in data.splitlines())
    return [(kind, path and os.path.normpath(path)) for kind, _, path in lines]
