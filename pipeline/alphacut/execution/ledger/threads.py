"""Independent branches of blocking code, in no more threads than it takes to keep workers fed."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any

_MAX_THREADS = 1000
_MAX_QUEUED = 200_000
"""With this many points waiting for a worker, one more branch would only cost memory."""


class _Fork:
    """One call of `map`."""

    def __init__(self, work: Callable[[Any], Any], items: list[Any]) -> None:
        self.work, self.items, self.context = work, items, copy_context()
        self.results: list[Any] = [None] * len(items)
        self.errors: dict[int, BaseException] = {}
        self.taken = 0
        self.helpers: list[threading.Thread] = []

    @property
    def spent(self) -> bool:
        return self.taken == len(self.items) or bool(self.errors)

    def take(self) -> int:
        self.taken += 1
        return self.taken - 1

    def do(self, index: int, caught: type[BaseException]) -> None:
        try:
            self.results[index] = self.context.copy().run(self.work, self.items[index])
        except caught as error:
            self.errors[index] = error


class OnDemandThreads:
    """The caller of `map` works through the items itself. Whenever every thread waits for runs, one
    more starts on the oldest item that nobody has taken. So a replay is a plain loop.
    """

    def __init__(self, queued: Callable[[], int]) -> None:
        self._queued = queued
        self._guard = threading.Lock()
        self._forks: list[_Fork] = []
        self._threads = 0
        self._running = 1

    def map[T, R](self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        fork = _Fork(work, list(items))
        with self._guard:
            self._forks.append(fork)
        try:
            while (index := self._next(fork)) is not None:
                fork.do(index, Exception)
        finally:
            with self._guard:
                self._forks.remove(fork)
        for helper in fork.helpers:
            with self.waiting():
                while helper.is_alive():
                    helper.join(0.5)  # Windows delivers Ctrl-C only between waits.
        if fork.errors:
            raise fork.errors[min(fork.errors)]
        return fork.results

    def _next(self, fork: _Fork) -> int | None:
        with self._guard:
            return None if fork.spent else fork.take()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        self._pause()
        try:
            yield
        finally:
            with self._guard:
                self._running += 1

    def nudge(self, *, hungry: bool) -> None:
        """To be called now and then. Idle workers must not wait for one branch's long sums."""
        with self._guard:
            if hungry or not self._running:
                self._start_one()

    def _pause(self, *, for_good: bool = False) -> None:
        with self._guard:
            self._running -= 1
            self._threads -= for_good
            if not self._running:
                self._start_one()

    def _start_one(self) -> None:
        # The outermost branches, the analyses, all start at once: a small one ends early.
        candidates = self._forks if self._queued() < _MAX_QUEUED else self._forks[:1]
        fork = next((fork for fork in candidates if not fork.spent), None)
        if fork is None or self._threads >= _MAX_THREADS:
            return
        helper = threading.Thread(
            target=self._help, args=(fork, fork.taken), name="alphacut-branch", daemon=True
        )
        try:
            helper.start()
        except RuntimeError:  # Login nodes limit threads. The caller will get to the item.
            return
        fork.take()
        fork.helpers.append(helper)
        self._threads += 1
        self._running += 1

    def _help(self, fork: _Fork, index: int) -> None:
        fork.do(index, BaseException)
        self._pause(for_good=True)
