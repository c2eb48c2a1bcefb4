"""Hooks in OpenSeesPy, whose C++ says nothing to Python when it cannot solve, read or write."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from functools import wraps
from importlib.machinery import ExtensionFileLoader
from types import BuiltinFunctionType, ModuleType
from typing import Any

from . import events
from .disk import NO_ROOM

_SERIES_FILES = ("-filePath", "-fileTime", "-file")
_RECORDER_FILES = ("-file", "-fileCSV", "-xml", "-binary")


class _FailureCode(int):
    """What a failed `analyze` returns: an ordinary number that knows whether it was looked at."""

    seen = False

    def __reduce__(self) -> tuple[Any, ...]:
        return int, (int(self),)


def _looking(name: str) -> Callable[..., Any]:
    def method(code: _FailureCode, *other: Any) -> Any:
        code.seen = True
        return getattr(int, name)(code, *other)

    return method


for _use in ("eq", "ne", "lt", "le", "gt", "ge", "bool", "hash", "abs", "add", "radd", "or", "ror"):
    setattr(_FailureCode, f"__{_use}__", _looking(f"__{_use}__"))


class OpenSeesHooks:
    def __init__(self, note: Callable[[str, str], None]) -> None:
        self._note = note
        self._failure: _FailureCode | None = None
        self.report_success = False
        """Only the first success after a failure is worth an event, or the first of a program."""
        self._recorded = ""
        self._errno_place: Callable[[], Any] | None = None

    def install(self) -> None:
        """However and whenever OpenSeesPy is imported, its compiled module passes this loader."""
        load = ExtensionFileLoader.exec_module

        def exec_module(loader: ExtensionFileLoader, module: ModuleType) -> None:
            load(loader, module)
            self._wrap(module)

        ExtensionFileLoader.exec_module = exec_module  # type: ignore[method-assign, assignment]

    def last_was_ignored(self) -> bool:
        """To be asked once the script has had its chance to look at the last failure."""
        failure, self._failure = self._failure, None
        return failure is not None and not failure.seen

    def _wrap(self, module: ModuleType) -> None:
        wrappers = {
            "analyze": self._analyze,
            "wipe": self._writing,
            "remove": self._writing,
            "recorder": self._recorder,
            "timeSeries": self._time_series,
        }
        if all(isinstance(vars(module).get(name), BuiltinFunctionType) for name in wrappers):
            for name, wrapper in wrappers.items():
                command = getattr(module, name)
                setattr(module, name, wraps(command)(wrapper(command)))

    def _analyze(self, command: Callable[..., Any]) -> Callable[..., Any]:
        def analyze(*arguments: Any) -> Any:
            if self._failure is not None and self.last_was_ignored():
                self._note(events.IGNORED, "")
            code = self._checked(command, arguments) if self._recorded else command(*arguments)
            if code and isinstance(code, int):
                self._note(events.FAILED, "")
                self.report_success = True
                code = self._failure = _FailureCode(code)
            elif self.report_success:
                self._note(events.CONVERGED, "")
                self.report_success = False
            return code

        return analyze

    def _writing(self, command: Callable[..., Any]) -> Callable[..., Any]:
        def writing(*arguments: Any) -> Any:
            return self._checked(command, arguments) if self._recorded else command(*arguments)

        return writing

    def _checked(self, command: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """A recorder drops a failed write without a word, but C's errno still tells of it."""
        if self._errno_place is None:
            return command(*arguments)
        errno = self._errno_place()
        errno[0] = 0
        result = command(*arguments)
        if errno[0] in NO_ROOM:
            self._note(events.CUT_SHORT, self._recorded)
        return result

    def _recorder(self, command: Callable[..., Any]) -> Callable[..., Any]:
        def recorder(*arguments: Any) -> Any:
            for path in _files(arguments, _RECORDER_FILES):
                self._errno_place = self._errno_place or _errno_function()
                self._recorded = path
                self._note(events.WRITTEN, path)
            return command(*arguments)

        return recorder

    def _time_series(self, command: Callable[..., Any]) -> Callable[..., Any]:
        def time_series(*arguments: Any) -> Any:
            if len(arguments) > 3:  # Its type, its tag, a flag and a file.
                for path in _files(arguments, _SERIES_FILES):
                    self._note(events.READ if os.path.lexists(path) else events.MISSING, path)
            return command(*arguments)

        return time_series


def _files(arguments: tuple[Any, ...], flags: tuple[str, ...]) -> list[str]:
    return [
        os.path.abspath(value)
        for place, value in enumerate(arguments[1:])
        if isinstance(value, str) and isinstance(flag := arguments[place], str) and flag in flags
    ]


def _errno_function() -> Callable[[], Any] | None:
    """C's function for the address of this thread's errno."""
    try:
        import ctypes

        library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        name = {"win32": "_errno", "darwin": "__error"}.get(sys.platform, "__errno_location")
        function = library[name]
    except (ImportError, OSError, AttributeError):
        return None
    function.restype = ctypes.POINTER(ctypes.c_int)
    return function
