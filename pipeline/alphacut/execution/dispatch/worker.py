"""What runs on a Dask worker. Each of its threads gets a model process of its own."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from alphacut.common.errors import AlphacutError
from alphacut.common.status import RunStatus
from alphacut.execution.dispatch.remote import Homecoming, NeedsModel, abandon, outpost_of
from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.process.protocol import Names
from alphacut.execution.process.result_buffer import STOP
from alphacut.execution.process.runner import SLICE_SECONDS, BatchResult, Runner
from alphacut.execution.process.slot import Stopped
from alphacut.execution.watch.findings import NoRoom
from alphacut.uncertainty.arrays import Floats

_guard = threading.Condition()
_idle: dict[str, list[Runner]] = {}
_busy: dict[str, set[Runner]] = {}
_ended: set[str] = set()


@dataclass(frozen=True)
class Placement:
    """Wishes about where points run, for the test that a model gives the same answer twice."""

    together: bool = False
    """All in one task."""
    reserve: bool = False
    """After a good run, keep the process for a task that names it."""
    worker: str | None = None
    process: str | None = None

    @property
    def repeats(self) -> bool:
        return self.together or self.process is not None


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """A task, in one object that Dask does not search for keys."""

    spec: ModelSpec
    points: Floats
    names: Names
    placement: Placement

    def run(self) -> BatchResult | Exception | NeedsModel | Homecoming:
        """Errors are returned, since Dask would log a raised one."""
        if outpost := outpost_of(self.spec.token):
            return outpost.homecoming(self._run(outpost.localized(self.spec)), self.spec.work)
        with suppress(OSError):
            if self.spec.token in _ended or (self.spec.copy / "caller.pickle").exists():
                return self._run(self.spec)
        return NeedsModel(_address() or "")

    def _run(self, spec: ModelSpec) -> BatchResult | Exception:
        try:
            with _borrowed(spec, self.placement.process) as runner:
                runner.inputs = self.spec.inputs
                seconds = float("inf") if self.placement.together else SLICE_SECONDS
                result = runner.run(self.points, self.names, seconds)
                good = len(result) > 0 and result.status[0] == RunStatus.OK
                runner.reserved = result.process if self.placement.reserve and good else None
        except (AlphacutError, Stopped) as error:
            return error
        except OSError as error:
            place = error.filename or spec.scratch_here
            return AlphacutError(f"{place}: a worker cannot go on: {error.strerror or error}")
        result.worker = _address()
        return result


async def end_session(token: str) -> None:
    """Makes running batches return what they have, and ends the model processes."""
    await asyncio.to_thread(_end_session, token)


def end_all_sessions() -> list[Path]:
    """For a worker that is leaving. Gives the logs of its model processes."""
    with _guard:
        tokens = list(_idle)
        logs = [r.slot.log for runners in (*_idle.values(), *_busy.values()) for r in runners]
    for token in tokens:
        _end_session(token)
    return logs


def _end_session(token: str) -> None:
    with _guard:
        _ended.add(token)
        for runner in _busy.get(token, ()):
            runner.slot.stopping = True
            runner.slot.buffer.header[STOP] = 1.0
        _guard.wait_for(lambda: not _busy.get(token), timeout=3.0)
        idle = _idle.pop(token, [])
    for runner in idle:
        runner.slot.close()
    abandon(token)


def _address() -> str | None:
    from distributed import get_worker

    with suppress(ValueError):
        return str(get_worker().address)
    return None


@contextmanager
def _borrowed(spec: ModelSpec, process: str | None) -> Iterator[Runner]:
    with _guard:
        if spec.token in _ended:
            raise Stopped
        idle = _idle.setdefault(spec.token, [])
        fit = [r for r in idle if r.reserved == process] or [r for r in idle if not r.reserved]
        runner = idle.pop(idle.index(fit[-1])) if fit else Runner(spec)
        _evict(spec)
        _busy.setdefault(spec.token, set()).add(runner)
    sound = False
    try:
        yield runner
        sound = True
    except NoRoom:
        sound = True  # Its folder is cleared only when the session ends.
        raise
    finally:
        with _guard:
            if sound and spec.token not in _ended:
                _idle.setdefault(spec.token, []).append(runner)
            else:
                runner.slot.close()
            _busy[spec.token].discard(runner)
            _guard.notify_all()


def _evict(spec: ModelSpec) -> None:
    """Workers outlive a driver that was killed. Its successor clears its processes away.

    A late task of the dead driver finds no snapshot, and so never comes here.
    """
    for token in _idle.keys() - _ended - {spec.token}:
        if any(r.slot.spec.work == spec.work for r in (*_idle[token], *_busy.get(token, ()))):
            _ended.add(token)
            for runner in _busy.get(token, ()):
                runner.slot.stopping = True
            for runner in _idle.pop(token):
                runner.slot.close()
