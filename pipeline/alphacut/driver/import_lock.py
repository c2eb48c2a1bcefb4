"""Lets one thread at a time import while a study runs.

Analyses, the dispatcher and Dask have threads of their own, and load heavy packages on first use.
Python locks each module singly, so two threads that enter one package by different modules can wait
for each other, and Python then hands one of them a module that is only half run. Libraries import
lazily too, so no list of modules to load beforehand would be complete.
"""

import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_PATIENCE_SECONDS = 120.0
"""An import that takes longer is probably waiting for another thread, which then goes ahead."""

# Import statements, `import_module` and pickle all load through this function. Python's public
# hooks will not do: `__import__` misses some, and a finder is called with module locks held.
_machinery: Any = importlib._bootstrap


class _ImportLock:
    def __init__(self) -> None:
        self._turn = threading.RLock()
        self._guard = threading.Lock()
        self._studies = 0
        self._load: Any = None

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Afterwards, imports are as they were. Studies may overlap."""
        with self._guard:
            if not self._studies:
                self._load, _machinery._find_and_load = _machinery._find_and_load, self._in_turn
            self._studies += 1
        try:
            yield
        finally:
            with self._guard:
                self._studies -= 1
                if not self._studies:
                    _machinery._find_and_load = self._load

    def _in_turn(self, *arguments: Any, **keywords: Any) -> Any:
        while not (turn := self._turn).acquire(timeout=_PATIENCE_SECONDS):
            with self._guard:
                if self._turn is turn:
                    self._turn = threading.RLock()
        try:
            return self._load(*arguments, **keywords)
        finally:
            turn.release()


one_import_at_a_time = _ImportLock().in_force
