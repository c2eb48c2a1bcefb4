"""Writing files so that a kill, a full disk or a busy reader never leaves half of one."""

import errno
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from alphacut.common.errors import AlphacutError

PARTIAL = ".partial"
_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0)

_gates: dict[Path, Path] = {}
_numbers = count()


def patiently[T](action: Callable[[], T]) -> T:
    """Windows refuses to rename or delete a file while a reader or a virus scanner has it open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


@contextmanager
def fenced(gate: Path, *folders: Path) -> Iterator[None]:
    """Meanwhile, what this process writes or removes in the folders is renamed from or to `gate`.

    So whoever takes the gate away stops it for good, even in the middle of a write.
    """
    _gates.update(dict.fromkeys(folders, gate))
    try:
        yield
    finally:
        for folder in folders:
            _gates.pop(folder, None)


def _in_gate(path: Path) -> Path | None:
    """A new name in the gate that guards a path, if one does."""
    for folder, gate in _gates.copy().items():
        if path.is_relative_to(folder):
            gate.stat()  # Without it, not even a folder is made.
            return gate / f"{path.name}.{next(_numbers)}{PARTIAL}"
    return None


def write_file(path: Path, data: bytes, *, durable: bool = False) -> None:
    """Replaces the file in one step. A durable one is on the disk before it takes its name."""
    gated, beside = _in_gate(path), path.with_name(path.name + PARTIAL)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        _write_through(gated or beside, path, data, durable)
    except OSError as error:
        if error.errno != errno.EXDEV:  # A store may be a volume of its own.
            raise
        _write_through(beside, path, data, durable)


def _write_through(partial: Path, path: Path, data: bytes, durable: bool) -> None:
    try:
        with partial.open("wb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        patiently(lambda: partial.replace(path))
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def remove_folder(path: Path) -> None:
    if not path.exists():
        return
    if not path.is_symlink() and (gated := _in_gate(path)):
        try:
            path = patiently(lambda: path.rename(gated))
        except OSError as error:
            if error.errno not in (errno.EXDEV, errno.ENOSPC, errno.EDQUOT):
                raise
    patiently(lambda: shutil.rmtree(path))


@contextmanager
def writing(place: Path) -> Iterator[None]:
    """Turns a full disk and the like into a message."""
    try:
        yield
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise AlphacutError(
            f"{place}: cannot be written: {cause}. The runs stored so far are safe: "
            "once that is mended, the same command goes on from them."
        ) from None
