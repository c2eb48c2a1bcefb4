"""A Dask scheduler in this process, and its workers in batch jobs."""

import atexit
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from distributed import Client, Scheduler

from alphacut.common.errors import AlphacutError
from alphacut.common.stopwatch import Stopwatch
from alphacut.execution.cluster.addresses import described, interfaces
from alphacut.execution.cluster.fleet import Fleet
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.cluster.profile import Profile, clock
from alphacut.execution.cluster.scheduler import Roll, start_scheduler
from alphacut.execution.cluster.scripts import worker_script
from alphacut.execution.cluster.systems import BatchError, BatchSystem
from alphacut.execution.cluster.worker import OVERRUN, SCRATCH
from alphacut.execution.dispatch.backend import Backend, Connect
from alphacut.execution.dispatch.versions import wanted_versions
from alphacut.execution.model.spec import ModelSpec
from alphacut.store.layout import require_root
from alphacut.store.lock import holds_lock, live_writer, require_lock

_CLEAR_SECONDS = 15
_RETRY_SECONDS = 3
_SLOWEST_TURN_SECONDS = 300
"""Of the keeper, if the queue's commands time out. A longer one was a suspension."""

Say = Callable[[str], None]


def batch_jobs(profile: Profile, store: Path, say: Say) -> Connect:
    folder = ClusterFolder(store)

    @contextmanager
    def connect(spec: ModelSpec) -> Iterator[Backend]:
        slots = profile.runs_in_a_job(spec.threads)
        with ExitStack() as stack:
            folder.leave_note(system=profile.system)
            for log in folder.path.glob(folder.log_of("*").name):
                log.unlink(missing_ok=True)
            cluster = stack.enter_context(start_scheduler(profile))
            client = Client(cluster, set_as_default=False)
            stack.callback(client.close)
            stack.callback(folder.remove_keys)
            ticket = folder.save_ticket(_ticket(profile, store, folder, cluster) | {"slots": slots})
            script = worker_script(profile, folder, ticket)
            folder.save_script("worker.sh", script)
            system = folder.batch_system(profile.system, patience=0)  # The fleet tries again.
            say(
                f"Asking {system.title} for {profile.jobs} × {profile.worker.cores} cores. "
                f"The jobs' script and logs are in {folder.path}"
            )
            stopwatch = Stopwatch(_SLOWEST_TURN_SECONDS)
            fleet = Fleet(profile, system, folder, script, say, stopwatch.read())
            keeper = _Keeper(fleet, stopwatch, cluster.scheduler, profile, store)
            patient = folder.batch_system(profile.system, patience=_RETRY_SECONDS)
            dismiss = partial(_dismiss, keeper, patient, store, say)
            # A second Ctrl-C ends the program without waiting for this thread.
            atexit.register(dismiss)
            stack.callback(atexit.unregister, dismiss)
            keeper.start()
            stack.callback(dismiss)
            yield Backend(client, Path(f"${SCRATCH}"), keeper.watch)

    return connect


def _ticket(profile: Profile, store: Path, folder: ClusterFolder, cluster: Any) -> dict[str, Any]:
    return {
        "addresses": [listener.contact_address for listener in cluster.scheduler.listeners],
        "interfaces": described(interfaces()),
        "key": cluster.security.tls_worker_key,
        "certificate": cluster.security.tls_worker_cert,
        "walltime": profile.worker.walltime,
        "scratch": profile.scratch,
        "folder": str(profile.path.parent),
        "shared_scratch": str(folder.scratch),
        "versions": wanted_versions(require_root(store).attrs["model"], "distributed"),
    }


class _Keeper(threading.Thread):
    """Tends the fleet in a thread of its own, since a busy queue takes long to answer."""

    def __init__(
        self,
        fleet: Fleet,
        stopwatch: Stopwatch,
        scheduler: Scheduler,
        profile: Profile,
        store: Path,
    ) -> None:
        super().__init__(name="alphacut-jobs", daemon=True)
        self._fleet, self._stopwatch, self._scheduler = fleet, stopwatch, scheduler
        self._profile, self._store = profile, store
        self._roll = Roll(scheduler)
        self._error: Exception | None = None
        self.over = threading.Event()

    def run(self) -> None:
        try:
            while not self.over.wait(0.5 if self._fleet.complete else 0.05):
                require_lock(self._store)  # The jobs of this name belong to whoever holds it.
                self._fleet.tend(self._stopwatch.read(), self._roll.working, self._roll.joined)
                self._roll.suspended = self._fleet.suspended
        except Exception as error:
            self._error = error

    def watch(self) -> None:
        require_lock(self._store)
        if self._error is not None:
            raise self._error
        if seconds := self._scheduler.get_metadata([OVERRUN], 0):
            raise AlphacutError(
                f"{self._profile.path}: a run does not fit into the walltime of "
                f"{clock(self._profile.worker.walltime)}: it was still going after "
                f"{clock(seconds)}, when its job had to end. It is not counted as failed, and the "
                "finished runs are stored. Give a walltime that holds two runs, or give the model "
                "a shorter `timeout` if it may hang."
            )


def _dismiss(keeper: _Keeper, system: BatchSystem, store: Path, say: Say) -> None:
    keeper.over.set()
    keeper.join()
    try:
        if holds_lock(store) or not live_writer(store):
            system.clear(ClusterFolder(store).worker_name, patience=_CLEAR_SECONDS)
    except BatchError as error:
        say(f"The worker jobs could not be cancelled, and will end by themselves: {error}")
