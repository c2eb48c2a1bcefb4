"""What can be seen from outside of a program that has no hooks: its open files and its scripts."""

import os
import re
import shutil
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from alphacut.execution.watch.hooks import events
from alphacut.execution.watch.hooks.disk import changed_since, is_full
from alphacut.execution.watch.hooks.python import PythonHooks

_DISK_SECONDS = 0.01, 2.0
"""The shortest and the longest pause between looks at the disks. It grows with the run's age."""
_AGE_SHARE = 0.05
_DISK_LOOKS_PER_SCAN = 8
"""A scan for open files costs far more."""
_NEARLY_FULL = 2**20
_SCRIPT_BYTES, _ALL_SCRIPTS_BYTES = 1_000_000, 5_000_000
_COMMENT = re.compile(r"^[ \t]*(?:\*\*|//|[!%]|puts\s).*|(?:^|[\s;])#.*", re.MULTILINE)
_OUTPUT = re.compile(r"\b(?:rm|del|file delete)[ \t][^;&\n]*|>+[ \t]*\S+")
"""Deletions, and the targets of redirections."""
_WORD = re.compile(r"(?:[A-Za-z]:(?=[/\\]))?[\w./\\*~$+-]+")


class ProgramWatch:
    """Follows the programs of one run from a thread, since a disk may be full only for a while."""

    def __init__(self, hooks: PythonHooks, tree: str) -> None:
        self._hooks, self._folders = hooks, {tree}
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._over.set()
        self._thread.join()

    def _follow(self) -> None:
        self._hooks.ignore_this_thread()
        began, looks, (shortest, longest) = time.time(), 0, _DISK_SECONDS
        while not self._over.wait(min(max(_AGE_SHARE * (time.time() - began), shortest), longest)):
            if not (looks := looks + 1) % _DISK_LOOKS_PER_SCAN:
                for path in _open_files():
                    self._hooks.note(events.USED, path)
                    if changed_since(path, began):
                        self._folders.add(str(Path(path).parent))
            for folder in self._folders:
                with suppress(OSError):
                    if shutil.disk_usage(folder).free < _NEARLY_FULL and is_full(folder):
                        self._hooks.note(events.CUT_SHORT, folder)


def _open_files() -> Iterator[str]:
    with suppress(psutil.Error):
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                yield from (file.path for file in process.open_files())


def scripts_in(tree: str) -> Iterator[str]:
    """The text of the small files there. Python's are left out, since hooks see what they do."""
    room = _ALL_SCRIPTS_BYTES
    sizes = [(p.stat().st_size, p) for p in Path(tree).rglob("*") if p.is_file()]
    for size, path in sorted(sizes):
        if size > _SCRIPT_BYTES or (room := room - size) < 0:
            return
        if path.suffix != ".py" and b"\0" not in (data := path.read_bytes()):
            yield data.decode(errors="replace")


class Named(NamedTuple):
    """The words of scripts and command lines that look like paths."""

    inputs: set[str]
    outputs: set[str]


def named_paths(texts: Iterable[str]) -> Named:
    code = _COMMENT.sub("", "\n".join(texts))
    outputs = _paths("\n".join(_OUTPUT.findall(code)))
    return Named(_paths(code) - outputs, outputs)


def _paths(text: str) -> set[str]:
    words = (os.path.expanduser(os.path.expandvars(w)) for w in set(_WORD.findall(text)))
    return {word for word in words if re.search(r"[./\\][^\W\d]|[^\W\d][/\\]", word)}
