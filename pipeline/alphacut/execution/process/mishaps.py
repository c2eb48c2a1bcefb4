"""What an exception of the model means, in the model process."""

import errno
import os
import traceback
from pathlib import Path

from alphacut.common.errors import Collapsed
from alphacut.execution.model.opensees_import import opensees_trouble
from alphacut.execution.model.spec import RunFailed
from alphacut.execution.process.protocol import (
    Doubt,
)
from alphacut.execution.watch.findings import NoRoom
from alphacut.execution.watch.hooks.disk import NO_ROOM


def require_room(error: BaseException, home: str) -> None:
    if isinstance(error, NoRoom):
        raise error
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        raise NoRoom.at(error.filename or home)


def doubt_from(error: BaseException) -> Doubt | None:
    frames, collapsed = _model_frames(error), isinstance(error, Collapsed)
    if isinstance(error, RunFailed) or (collapsed and not frames):
        return None  # It is alphacut's own word on a run that came to its end.
    if not frames:
        return Doubt()
    return Doubt(f"{type(error).__name__} {frames[-1].name}:{frames[-1].lineno}", collapsed)


def is_exhaustion(error: BaseException) -> bool:
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.EMFILE


def _model_frames(error: BaseException) -> list[traceback.FrameSummary]:
    ours = (str(Path(__file__).parents[1]), "<frozen ")
    return [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)]


def account_of(error: BaseException, home: str) -> str:
    """The cause on the first line, then where in the model it arose."""
    if isinstance(error, RunFailed):
        return str(error)
    if isinstance(error, SystemExit):
        cause = f"the model called exit({'' if error.code is None else repr(error.code)})"
    else:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")[:1000]
    if isinstance(error, FileNotFoundError):
        cause += " (if the model reads this file, list it under `files:`)"
    if isinstance(error, ImportError | RuntimeError) and "openseespy" in cause:
        cause += opensees_trouble(error)
    frames = _model_frames(error)
    shown = [frame for frame in frames if frame.filename.startswith(home)] or frames
    lines = [f"at {f.filename}:{f.lineno}: {f.line or f.name}"[-400:] for f in shown[-3:]]
    return "\n".join([cause, *lines]).replace(home + os.sep, "")
