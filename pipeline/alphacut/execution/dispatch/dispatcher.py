"""Sends points to Dask in batches, from one thread that starts with the first of them."""

import asyncio
import queue
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from alphacut.common.errors import AlphacutError
from alphacut.execution.dispatch.backend import Backend, Connect
from alphacut.execution.dispatch.backlog import Backlog, Part, Request
from alphacut.execution.dispatch.remote import Homecoming, NeedsModel, Parcel, receive
from alphacut.execution.dispatch.worker import Batch, Placement, end_session
from alphacut.execution.model.snapshot import ModelSnapshot, edited
from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.process.runner import BatchResult
from alphacut.execution.process.slot import Stopped
from alphacut.execution.watch.findings import Finding, NoRoom
from alphacut.execution.watch.outside import OutsideFiles

_BATCH_SECONDS = 1.2
_LEAST_BATCH_SECONDS = 0.02
"""A task costs Dask some milliseconds, so less work than this is not split."""
_MAX_LOSSES = 10


class Dispatcher:
    def __init__(self, snapshot: ModelSnapshot, work: Path, connect: Connect) -> None:
        self.spec, self._snapshot, self._connect = snapshot.spec(work, {}), snapshot, connect
        self.running = self.finished = self.failed = self.slots = 0
        """Counts of runs, and of the threads that workers have."""
        self.run_seconds: float | None = None
        self.modules: dict[str, str] = {}
        """What model processes have loaded from outside the snapshot."""
        self.findings: frozenset[Finding] = frozenset()
        self.outside = OutsideFiles(snapshot.model.folder)
        self.runs_to_come = 0
        """Model processes for this many load at once, rather than after the first run."""
        self.error: BaseException | None = None
        self._guard = threading.Lock()
        self._events: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._backlog = Backlog()
        self._requests: set[Request] = set()
        self._flying: dict[Any, list[Part]] = {}
        self._loading: list[Any] = []
        self._parcel: Parcel | None = None
        self._sending: dict[str, Any] = {}
        self._thread: threading.Thread | None = None
        self._numbers = count()
        self._largest = 1

    @property
    def queued(self) -> int:
        return self._backlog.points

    @property
    def started(self) -> bool:
        return self._thread is not None

    def submit(self, request: Request) -> None:
        with self._guard:
            if self.error is not None:
                request.done.set()
                return
            self._requests.add(request)
            self._backlog.add(request)
            if self._thread is None:
                self._thread = threading.Thread(
                    target=self._serve, name="alphacut-dispatch", daemon=True
                )
                self._thread.start()
        self._events.put(None)

    def wait(self, request: Request) -> None:
        # Windows delivers Ctrl-C only between waits.
        pause = 0.5 if threading.current_thread() is threading.main_thread() else None
        while not request.done.wait(pause):
            pass
        self.raise_if_stopped()

    def raise_if_stopped(self) -> None:
        if self.error is not None:
            raise Stopped

    def stop(self, error: BaseException) -> None:
        """Wakes all who wait. The first error is the one that counts."""
        with self._guard:
            self.error = self.error or error
            for request in self._requests:
                request.done.set()
        self._events.put(None)

    def close(self) -> None:
        """Returns when what was in flight is delivered, and the workers are given back."""
        self.stop(Stopped())
        while self._thread is not None and self._thread.is_alive():
            self._thread.join(0.5)

    def _serve(self) -> None:
        # Dask would keep its last thousand messages for debugging, each with a batch of points.
        unlogged = {"distributed.admin.low-level-log-length": 0}
        try:
            import dask.config
            import distributed  # noqa: F401 (It must have set its defaults before one is changed.)

            shutil.rmtree(self.spec.work / "logs", ignore_errors=True)
            self._snapshot.write(self.spec)
            with dask.config.set(unlogged), self._connect(self.spec) as backend:
                try:
                    self._loop(backend)
                except BaseException as error:
                    self.stop(error)
                self._land(backend.client)
        except BaseException as error:
            self.stop(error)

    def _loop(self, backend: Backend) -> None:
        looked = 0.0
        while self.error is None:
            if time.monotonic() > looked + 1:
                looked = time.monotonic()
                backend.watch()
                self._count_slots(backend.client)
            while self._has_room(backend.client) and (
                parts := self._backlog.take(self._batch_size())
            ):
                self._launch(backend, parts)
            if self.runs_to_come and self.slots:
                self._warm_up(backend)
            with suppress(queue.Empty):
                if event := self._events.get(timeout=0.5):
                    self._collect(*event)

    def _warm_up(self, backend: Backend) -> None:
        others, self.runs_to_come = min(self.runs_to_come, self.slots) - 1, 0
        idle = Batch(self._spec_on(backend), np.empty((0, 0)), None, Placement())
        for _ in range(0 if self.spec.fresh else others):
            self._loading.append(backend.client.submit(Batch.run, idle, key=self._key("load")))

    def _spec_on(self, backend: Backend) -> ModelSpec:
        return replace(self.spec, scratch=backend.scratch or self.spec.scratch)

    def _key(self, name: str) -> str:
        return f"{name}-{self.spec.token}{next(self._numbers):08x}"

    def _has_room(self, client: Any) -> bool:
        """Each thread has a second batch waiting, so that it never idles for a round trip."""
        return client.status == "running" and len(self._flying) < max(2 * self.slots, 2)

    def _count_slots(self, client: Any) -> None:
        if client.status in ("closing", "closed"):
            raise AlphacutError(
                "the connection to the Dask scheduler was lost. The runs so far are stored: "
                "the same command goes on from them."
            )
        if client.status == "running":
            answer = _on_loop(client, client.nthreads)
            answer.add_done_callback(self._set_slots)
            if not self.slots:
                with suppress(Exception):
                    self.slots = sum(answer.result(1).values())

    def _set_slots(self, answer: Any) -> None:
        with suppress(BaseException):
            self.slots = sum(answer.result().values())

    def _batch_size(self) -> int:
        if self.run_seconds is None:
            return 1
        share = ceil(self.queued / max(2 * self.slots, 2))
        size = max(share, _LEAST_BATCH_SECONDS / self.run_seconds)
        return max(1, int(min(size, _BATCH_SECONDS / self.run_seconds, 16 * self._largest)))

    def _launch(self, backend: Backend, parts: list[Part]) -> None:
        request = parts[0].request
        worker = request.placement.worker
        pinned = {"workers": [worker], "allow_other_workers": True} if worker else {}
        future = backend.client.submit(
            Batch.run,
            Batch(
                self._spec_on(backend),
                np.concatenate([part.request.points[part.start : part.stop] for part in parts]),
                request.names,
                request.placement,
            ),
            key=self._key(request.analysis),
            **pinned,
        )
        self._flying[future] = parts
        self.running += sum(map(len, parts))
        answer = _on_loop(backend.client, future.result)
        answer.add_done_callback(lambda answer: self._events.put((future, answer)))

    def _collect(self, future: Any, answer: Any) -> None:
        parts = self._flying.pop(future)
        self.running -= sum(map(len, parts))
        try:
            result = answer.result()
        except BaseException as error:
            self._lost(parts, error)
            return
        finally:
            future.release()
        if isinstance(result, NeedsModel):
            self._send_model(future, parts, result.worker)
            return
        if isinstance(result, Homecoming):
            result = result.unpack(self.spec.work)
        if result is None or isinstance(result, Stopped):
            self._backlog.put_back(parts)
            return
        if isinstance(result, Exception):
            raise result
        loaded = self._snapshot.beyond_parts(result.modules)
        for path, digest in loaded.items():
            if self.modules.get(path, digest) != digest:
                raise edited(path)
        self.modules = self.modules | loaded
        if news := result.findings - self.findings:
            self.outside.add(news)
            self.findings |= news
        self.outside.require_unchanged()
        self._measure(result)
        if not parts[0].request.placement.repeats:
            self.finished += len(result)
            self.failed += len(result.messages)
        position, rest = 0, []
        for part in parts:
            if ran := max(0, min(len(part), len(result) - position)):
                part.request.outstanding -= ran
                part.request.deliver(part.request, part.start, result.part(position, ran))
            if not part.request.outstanding:
                with self._guard:
                    self._requests.discard(part.request)
                part.request.done.set()
            if ran < len(part):
                rest.append(replace(part, start=part.start + ran))
            position += len(part)
        self._backlog.put_back(rest)

    def _send_model(self, future: Any, parts: list[Part], worker: str) -> None:
        """The batch stays in flight until its worker has the model, and is then sent anew."""
        parcel = self._parcel = self._parcel or Parcel.of(self.spec, self._snapshot.parts)

        async def send() -> AlphacutError | None:
            try:
                return (await future.client.run(receive, parcel, workers=[worker]))[worker]
            except (KeyError, ValueError) as error:
                raise OSError("the worker has left") from error

        if worker not in self._sending or self._sending[worker].done():
            self._sending[worker] = _on_loop(future.client, send)
        self._flying[future] = parts
        self.running += sum(map(len, parts))
        self._sending[worker].add_done_callback(lambda answer: self._events.put((future, answer)))

    def _measure(self, result: BatchResult) -> None:
        if len(result):
            seconds = float(result.seconds.mean()) + 1e-5
            self.run_seconds = 0.7 * (self.run_seconds or seconds) + 0.3 * seconds
            self._largest = max(self._largest, len(result))

    def _lost(self, parts: list[Part], error: BaseException) -> None:
        """A lost worker says nothing about the model, so its points run again."""
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        if self.error is not None:
            return
        if not isinstance(error, KilledWorker | CancelledError | asyncio.CancelledError | OSError):
            raise AlphacutError(
                f"a worker cannot run alphacut's tasks ({type(error).__name__}: {error}); "
                "it needs the same version of alphacut as this process"
            ) from error
        if max(part.losses for part in parts) >= _MAX_LOSSES:
            raise AlphacutError(
                "workers were lost again and again during the same run, which may need more "
                "memory or time than they have. It is not counted as failed; the others are stored."
            )
        single = sum(map(len, parts)) == 1
        self._backlog.put_back(
            [replace(part, losses=max(part.losses + single, 1)) for part in parts]
        )

    def _land(self, client: Any) -> None:
        """Ends the model processes, and takes what their batches had finished."""
        with suppress(Exception):
            ending = _on_loop(
                client, lambda: client.run(end_session, self.spec.token, on_error="ignore")
            )
            end = time.monotonic() + (3 if ending.result(10) else 0)
            # A disk that was full a moment ago may have cut any of them short.
            while self._flying and not isinstance(self.error, NoRoom):
                if event := self._events.get(timeout=max(0, end - time.monotonic())):
                    with suppress(AlphacutError):
                        self._collect(*event)
        for future in (*self._flying, *self._loading):
            future.release()


def _on_loop(client: Any, call: Callable[[], Any]) -> Any:
    """In the client's event loop its calls are awaited, so no thread blocks on a dead worker."""

    async def awaited() -> Any:
        return await call()

    return asyncio.run_coroutine_threadsafe(awaited(), client.loop.asyncio_loop)
