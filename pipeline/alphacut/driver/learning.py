"""Shows how learning goes, and stores provisional results while the model runs."""

import time
from collections.abc import Callable, Mapping
from math import inf

from alphacut.driver.progress import Progress
from alphacut.execution.dispatch.dispatcher import Dispatcher
from alphacut.methods.surrogate import Observer
from alphacut.results import Results

_LEAST_WAIT_SECONDS, _WAIT_OVER_WORK = 1.0, 3.0
"""Provisional results are worked out only in time that is spent waiting for runs anyway."""


class LearningObserver(Observer):
    def __init__(
        self,
        job: str,
        progress: Progress,
        dispatcher: Dispatcher,
        publish: Callable[[Mapping[str, Results]], None],
    ) -> None:
        self._job, self._progress, self._dispatcher = job, progress, dispatcher
        self._publish = publish
        self._waited = self._worked = 0.0

    def expect(self, runs: int) -> None:
        self._progress.expect(self._job, runs)

    def warn(self, sentence: str, runs: int) -> None:
        self._progress.headline = ""
        self._progress.announce(sentence, runs)

    def narrowed(self, headline: str, provisional: Callable[[], Mapping[str, Results]]) -> None:
        self._progress.headline, dispatcher = headline, self._dispatcher
        if not (waiting := dispatcher.queued + dispatcher.running):
            return
        self._waited += (dispatcher.run_seconds or inf) * -(-waiting // max(dispatcher.slots, 1))
        if self._waited >= max(_LEAST_WAIT_SECONDS, _WAIT_OVER_WORK * self._worked):
            began = time.monotonic()
            self._publish(provisional())
            self._waited, self._worked = 0.0, time.monotonic() - began
