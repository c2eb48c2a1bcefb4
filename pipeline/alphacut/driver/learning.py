"""Shows how learning goes, and stores provisional results while the model runs."""

import time
from collections.abc import Callable, Mapping
from threading import Event

from alphacut.driver.progress import Progress
from alphacut.methods.surrogate import Observer
from alphacut.results import Results

_LEAST_WAIT_SECONDS, _WAIT_OVER_WORK = 1.0, 3.0
"""Provisional results are worked out only in time that is spent waiting for runs anyway."""


class LearningObserver(Observer):
    def __init__(
        self,
        job: str,
        progress: Progress,
        publish: Callable[[Mapping[str, Results]], None],
    ) -> None:
        self._job, self._progress, self._publish = job, progress, publish
        self._waited = self._worked = 0.0

    def expect(self, runs: int) -> None:
        self._progress.expect(self._job, runs)

    def warn(self, sentence: str, runs: int) -> None:
        self._progress.announce(sentence, runs)

    def narrowed(
        self, headline: str, provisional: Callable[[], Mapping[str, Results]], done: Event
    ) -> None:
        self._progress.headline, began = headline, time.monotonic()
        if done.wait(max(_LEAST_WAIT_SECONDS, _WAIT_OVER_WORK * self._worked) - self._waited):
            self._waited += time.monotonic() - began
            return
        began = time.monotonic()
        self._publish(provisional())
        self._waited, self._worked = 0.0, time.monotonic() - began
