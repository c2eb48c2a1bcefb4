"""Progress on standard error: a bar on a terminal, else a plain line now and then."""

import sys
import time
from collections import deque
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import rich.progress
from rich.console import Console

from alphacut.common.errors import as_warnings
from alphacut.execution.dispatch.dispatcher import Dispatcher
from alphacut.execution.ledger.ledger import PointCount
from alphacut.methods.core import RunCount
from alphacut.store.lock import note_progress

_PATIENCE_SECONDS = 20


def say(message: str) -> None:
    with suppress(OSError, ValueError):  # A closed terminal must not stop the saving.
        print(message, file=sys.stderr, flush=True)


def warn(sentences: Iterable[str]) -> None:
    for warning in as_warnings(sentences):
        say(warning)


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}".replace(".0 ", " ")
    if seconds >= 1:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    return f"{seconds * 1000:.0f} ms" if seconds >= 0.01 else f"{seconds * 1000:.2g} ms"


class Progress:
    def __init__(self, store: Path, dispatcher: Dispatcher) -> None:
        self._store, self._dispatcher = store, dispatcher
        self.headline = ""
        """The answer that is least certain so far."""
        self._estimates: dict[str, RunCount] = {}
        self._counts: Mapping[str, PointCount] = {}
        self._finished: Container[str] = ()
        self._began = self._noted = self._staffed = time.monotonic()
        self._next_line = self._began + 5
        self._history: deque[tuple[float, int]] = deque(maxlen=200)
        self._bar: rich.progress.Progress | None = None
        self._warned = False

    def follow(
        self,
        estimates: Mapping[str, RunCount],
        counts: Mapping[str, PointCount],
        done: Container[str],
    ) -> None:
        self._estimates, self._counts, self._finished = dict(estimates), counts, done

    def expect(self, job: str, runs: int) -> None:
        self._estimates[job] = RunCount(0, exact=False, likely=runs)

    def announce(self, sentence: str, runs: int) -> None:
        """Says what a costly step will take."""
        pace = self._seconds_a_run()
        taking = f" and {duration(max(runs * pace, 1))}" if pace else ""
        say(
            f"{sentence}. That takes about {runs:,} runs{taking}, and for a small probability on a "
            "rough response up to 30 times that; a budget limits it."
        )

    def update(self) -> None:
        dispatcher, now = self._dispatcher, time.monotonic()
        if not dispatcher.started or dispatcher.error is not None:
            return
        done, (left, exact) = dispatcher.finished, self._runs_left()
        if self._estimates and (not self._history or self._history[-1][1] != done):
            self._history.append((now, done))
        text = self._describe(done, left, exact)
        if now > self._noted + 1:
            self._noted = now
            note_progress(self._store, text)
        if dispatcher.slots:
            self._staffed, self._warned = now, False
        elif now > self._staffed + _PATIENCE_SECONDS and not self._warned:
            self._warned = True
            say("Waiting for a worker: the Dask scheduler has none. Ctrl-C loses nothing.")
        if sys.stderr is not None and sys.stderr.isatty():
            with suppress(OSError):
                self._draw(text, done, done + left)
        elif now > self._next_line:
            self._next_line = now + min(max(5, (now - self._began) / 4), 600)
            say(text)

    def _runs_left(self) -> tuple[int, bool]:
        """Points not yet asked for are taken to be new as often as those so far were."""
        left, exact = (
            float(self._dispatcher.queued + self._dispatcher.running),
            bool(self._estimates),
        )
        for name, estimate in self._estimates.items():
            if name not in self._finished:
                count = self._counts.get(name, PointCount())
                share = count.new / count.asked if count.asked else 1
                left += max(estimate.expected - count.asked, 0) * share
                exact &= estimate.exact
        return round(left), exact

    def _describe(self, done: int, left: int, exact: bool) -> str:
        dispatcher = self._dispatcher
        if not self._estimates:
            return f"Runs: {done:,} done, {left:,} under way"
        parts = [f"{done:,} of {'' if exact else 'about '}{done + left:,} runs"]
        parts += [f"{dispatcher.failed:,} failed"] * bool(dispatcher.failed)
        if (pace := self._seconds_a_run()) and left:
            parts.append(f"about {duration(max(left * pace, 1))} left")
        return "; ".join(filter(None, [", ".join(parts), self.headline]))

    def _seconds_a_run(self) -> float | None:
        dispatcher = self._dispatcher
        if len(self._history) > 1:
            (then, before), (now, done) = self._history[0], self._history[-1]
            if done - before > 4 * dispatcher.slots:
                return (now - then) / (done - before)
        return dispatcher.run_seconds and dispatcher.run_seconds / max(dispatcher.slots, 1)

    def _draw(self, text: str, done: int, total: int) -> None:
        if self._bar is None:
            self._bar = rich.progress.Progress(
                rich.progress.BarColumn(bar_width=24),
                rich.progress.TimeElapsedColumn(),
                "{task.description}",
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
            )
            self._bar.add_task("")
            self._bar.start()
        task = self._bar.task_ids[0]
        self._bar.update(task, description=text, completed=done, total=total + 1, refresh=True)

    def close(self) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.stop()
        dispatcher = self._dispatcher
        if self._estimates and not dispatcher.started:
            say("No new runs were needed.")
        elif self._estimates and dispatcher.finished:
            failed = f" ({dispatcher.failed:,} failed)" if dispatcher.failed else ""
            took = duration(time.monotonic() - self._began)
            say(f"{dispatcher.finished:,} runs{failed} in {took}.")
