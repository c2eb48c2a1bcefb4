"""Hooks in Python itself, for the files that a model uses and the programs that it starts."""

from __future__ import annotations

import atexit
import genericpath
import glob
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from pathlib import Path
from typing import Any

from . import events, tcl
from .disk import NO_ROOM, is_full
from .openseespy import OpenSeesHooks

_WRITING = os.O_WRONLY | os.O_RDWR
_IMPORTING = ("importlib", "_frozen_importlib", "zipimport", "pkgutil", "tokenize", "linecache")
"""Modules that read source and list folders on Python's own behalf."""
_SEARCHING = ("glob", "pathlib", "shutil")
"""Modules whose listings serve a pattern, which has its own event, or a deletion."""
_PROBE_SECONDS = 0.01
"""A model that deletes many files in a row has the disk probed only this often."""


class PythonHooks:
    """`note` takes the kind of an event and its path."""

    def __init__(self, events_file: str, note: Callable[[str, str], None]) -> None:
        self.active = False
        """Hooks cannot be taken out again, so they rest while alphacut itself works."""
        self.on_launch: Callable[[list[str]], None] = lambda words: None
        self.opensees = OpenSeesHooks(self.note)
        self._file, self._sink = events_file, note
        self._thread = threading.local()
        self._probed = 0.0
        self._written_scripts: set[str] = set()

    def note(self, kind: str, path: str = "") -> None:
        if self.active:
            self._probed = 0.0
            if kind == events.WRITTEN and path.lower().endswith(".tcl"):
                self._written_scripts.add(path)
            self._sink(kind, path)

    def ignore_this_thread(self) -> None:
        self._thread.busy = True

    def install(self, *, files: bool = True) -> None:
        handlers: dict[str, Callable[..., None]] = {
            "subprocess.Popen": lambda _, words, *rest: self._launching(words),
            "os.posix_spawn": lambda _, words, *rest: self._launching(words),
            "os.spawn": lambda _, __, words, *rest: self._launching(words),
            "os.system": self._launching,
            "os.fork": partial(self.note, events.LAUNCHED),
        }
        if files:
            handlers.update(self._file_handlers())
            self._wrap_tests()
            self.opensees.install()

        def audit(event: str, arguments: tuple[Any, ...]) -> None:
            if event in handlers and self.active:
                self._quietly(handlers[event], *arguments)

        sys.addaudithook(audit)
        if sys.platform != "win32":
            os.register_at_fork(after_in_child=self.become_program)
            # Python ignores this signal, so C code would not notice `ulimit -f`.
            signal.signal(signal.SIGXFSZ, lambda *_: self._quietly(self._at, events.CUT_SHORT, "."))

    def become_program(self) -> None:
        """From now on events go to the file, since the model process cannot see this one's."""
        noted = set()

        def append(kind: str, path: str) -> None:
            if not path or (kind, path) not in noted:
                noted.add((kind, path))
                busy, self._thread.busy = getattr(self._thread, "busy", False), True
                events.append(self._file, kind, path)
                self._thread.busy = busy

        self._sink, self.on_launch = append, lambda words: None
        self.opensees.report_success = True

    def _quietly(self, handler: Callable[..., None], *arguments: Any) -> None:
        """What a hook does is no event itself, and no error of its own may reach the model."""
        if not getattr(self._thread, "busy", False):
            self._thread.busy = True
            try:
                with suppress(Exception):
                    handler(*arguments)
            finally:
                self._thread.busy = False

    def _file_handlers(self) -> dict[str, Callable[..., None]]:
        return {
            "open": self._opening,
            "os.mkdir": lambda path, *rest: self._at(events.WRITTEN, path),
            "os.rename": lambda _, path, *rest: self._at(events.WRITTEN, path),
            "os.listdir": self._listing,
            "os.scandir": self._listing,
            "glob.glob/2": lambda pattern, _, root, *rest: self._globbing(root, pattern),
            "pathlib.Path.glob": self._globbing,
            "pathlib.Path.rglob": lambda root, pattern: self._globbing(root, f"**/{pattern}"),
            "os.remove": self._deleting,
            "os.truncate": self._deleting,
            "shutil.rmtree": self._deleting,
        }

    def _at(self, kind: str, path: Any) -> None:
        if not isinstance(path, int) and "__pycache__" not in (text := os.fsdecode(path)):
            self.note(kind, os.path.abspath(text))

    def _opening(self, path: Any, _: Any, flags: int) -> None:
        if flags & _WRITING:
            self._at(events.WRITTEN, path)
        elif not (str(path).endswith((".py", ".zip")) and _caller()[0].startswith(_IMPORTING)):
            self._at(events.READ, path)

    def _listing(self, path: Any) -> None:
        module, function = _caller()
        if function == "iterdir" or not module.startswith(_IMPORTING + _SEARCHING):
            self._globbing(path, "*")

    def _globbing(self, root: Any, pattern: Any) -> None:
        folder = os.path.abspath(os.fsdecode(root or "."))
        path = os.path.normpath(os.path.join(glob.escape(folder), os.fsdecode(pattern)))
        self.note(events.LISTED, path)

    def _deleting(self, path: Any, *_: Any) -> None:
        """Afterwards there would be room again."""
        if time.monotonic() > self._probed + _PROBE_SECONDS:
            if is_full(os.path.dirname(place := os.path.abspath(os.fsdecode(path)))):
                self.note(events.CUT_SHORT, place)
            self._probed = time.monotonic()

    def _launching(self, command: Any) -> None:
        parts = command if isinstance(command, (list, tuple)) else [command]
        words = [os.fsdecode(part) for part in parts]
        # A Python program might read a script as data. If it starts OpenSees, its own hook acts.
        if not os.path.basename(words[0]).startswith("python"):
            try:
                written, self._written_scripts = self._written_scripts, set()
                tcl.prepare(os.path.join(os.path.dirname(self._file), "tree"), words, written)
            except OSError as error:
                if error.errno in NO_ROOM:
                    self.note(events.CUT_SHORT, self._file)
        self.on_launch(words)

    def _wrap_tests(self) -> None:
        """Asking whether a file is there raises no audit event."""
        for name in ("exists", "isfile", "isdir"):
            test = self._noting(getattr(os.path, name))
            setattr(os.path, name, test)
            setattr(genericpath, name, test)  # Pickles name it by this module.
        for name in ("exists", "is_file", "is_dir"):
            setattr(Path, name, self._noting(getattr(Path, name)))

    def _noting(self, test: Callable[..., bool]) -> Callable[..., bool]:
        @wraps(test)
        def noting(*arguments: Any, **keywords: Any) -> bool:
            found = test(*arguments, **keywords)
            if not found and self.active and arguments:
                self._quietly(self._at, events.SOUGHT, arguments[0])
            return found

        return noting


def _caller() -> tuple[str, str]:
    """The module and the function that caused the event in hand."""
    frame: Any = sys._getframe()
    while frame.f_globals is globals():
        frame = frame.f_back
    return frame.f_globals.get("__name__", ""), frame.f_code.co_name


def watch_program() -> None:
    """For a Python program that a model has started."""
    hooks = PythonHooks(os.environ[events.EVENTS_FILE], lambda kind, path: None)
    hooks.become_program()
    hooks.install()
    hooks.active = True

    @atexit.register
    def conclude() -> None:
        if hooks.opensees.last_was_ignored():
            hooks.note(events.IGNORED)
        library = os.path.dirname(os.__file__), os.path.dirname(__file__)
        for module in list(sys.modules.values()):
            file = getattr(module, "__dict__", {}).get("__file__")
            if isinstance(file, str) and not file.startswith(library) and "-packages" not in file:
                hooks.note(events.READ, os.path.abspath(file))
