"""A Dask scheduler in this process, and its workers in batch jobs."""

import atexit
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import dask.config
from distributed import Client, Scheduler, SchedulerPlugin, Security
from distributed.utils import get_ip_interface

from alphacut.common.errors import AlphacutError
from alphacut.execution.cluster.fleet import Fleet
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.cluster.profile import Profile, clock
from alphacut.execution.cluster.scripts import worker_script
from alphacut.execution.cluster.systems import SYSTEMS, BatchError, BatchSystem
from alphacut.execution.cluster.worker import NO_WEB_PAGES, OVERRUN, SCRATCH, versions_of
from alphacut.execution.dispatch.backend import Backend, Connect
from alphacut.store.layout import require_root

_CLEAR_SECONDS = 15

Say = Callable[[str], None]


def batch_jobs(profile: Profile, store: Path, say: Say) -> Connect:
    system, folder = SYSTEMS[profile.system], ClusterFolder(store)

    @contextmanager
    def connect(_: Path) -> Iterator[Backend]:
        with ExitStack() as stack:
            folder.leave_note(system=profile.system)
            try:
                system.clear(folder.worker_name, patience=0)
            except BatchError as error:
                raise AlphacutError(f"{system.title} does not answer: {error}") from None
            for log in folder.path.glob(folder.log_of("*").name):
                log.unlink(missing_ok=True)
            cluster = stack.enter_context(_scheduler(profile, system))
            client = Client(cluster, set_as_default=False)
            stack.callback(client.close)
            stack.callback(folder.remove_keys)
            ticket = folder.save_ticket(_ticket(profile, store, folder, cluster))
            script = worker_script(profile, folder, ticket)
            folder.save_script("worker.sh", script)
            say(
                f"Asking {system.title} for {profile.jobs} × {profile.worker.cores} cores. "
                f"The jobs' script and logs are in {folder.path}"
            )
            fleet = Fleet(profile, system, folder, script, say, time.monotonic())
            keeper = _Keeper(fleet, cluster.scheduler, profile)
            dismiss = partial(_dismiss, keeper, system, folder, say)
            # A second Ctrl-C ends the program without waiting for this thread.
            atexit.register(dismiss)
            stack.callback(atexit.unregister, dismiss)
            keeper.start()
            stack.callback(dismiss)
            yield Backend(client, Path(f"${SCRATCH}"), keeper.watch)

    return connect


def _scheduler(profile: Profile, system: BatchSystem) -> Any:
    """It listens at one address, and only to those who hold the key made for it."""

    class Cluster(system.cluster_class()):  # type: ignore[misc]
        def _get_worker_security(self, security: Security) -> None:
            """Workers get the key in their ticket, so it is written nowhere else."""

    try:
        if profile.interface is None:
            host = socket.gethostbyname(socket.gethostname())
        else:
            host = get_ip_interface(profile.interface)
        with dask.config.set(NO_WEB_PAGES):
            cluster = Cluster(
                cores=profile.worker.cores,
                processes=1,
                memory="1 GB",  # It insists on a figure, which no script of ours takes from here.
                security=Security.temporary(),
                scheduler_options={"host": host, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
    except (OSError, ValueError, RuntimeError) as error:
        raise AlphacutError(
            f"{profile.path}: cannot listen for workers on {socket.gethostname()}: {error}. "
            "Name a network interface that the nodes can reach, with `interface:`."
        ) from None
    cluster.loop.add_callback(cluster.scheduler.http_server.stop)
    return cluster


def _ticket(profile: Profile, store: Path, folder: ClusterFolder, cluster: Any) -> dict[str, Any]:
    parts = require_root(store).attrs["model"]
    named = [name.removeprefix("version of ") for name in parts if name.startswith("version of ")]
    return {
        "scheduler": cluster.scheduler_address,
        "key": cluster.security.tls_worker_key,
        "certificate": cluster.security.tls_worker_cert,
        "cores": profile.worker.cores,
        "walltime": profile.worker.walltime,
        "scratch": profile.scratch,
        "folder": str(profile.path.parent),
        "shared_scratch": str(folder.scratch),
        "versions": versions_of(["alphacut", "distributed", *named]),
    }


class _Roll(SchedulerPlugin):
    """Which workers are connected, and which ever were. Each is named after its job."""

    def __init__(self) -> None:
        self.working: dict[str, str] = {}
        self.joined: frozenset[str] = frozenset()

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        name = str(scheduler.workers[worker].name)
        self.joined |= {name}
        self.working = self.working | {worker: name}

    def remove_worker(self, scheduler: Scheduler, worker: str, **_: Any) -> None:
        self.working = {other: name for other, name in self.working.items() if other != worker}


class _Keeper(threading.Thread):
    """Tends the fleet in a thread of its own, since a busy queue takes long to answer."""

    def __init__(self, fleet: Fleet, scheduler: Scheduler, profile: Profile) -> None:
        super().__init__(name="alphacut-jobs", daemon=True)
        self._fleet, self._scheduler, self._profile = fleet, scheduler, profile
        self._roll = _Roll()
        self._error: Exception | None = None
        self.over = threading.Event()
        scheduler.add_plugin(self._roll)

    def run(self) -> None:
        try:
            while not self.over.wait(0.5 if self._fleet.complete else 0.05):
                working = frozenset(self._roll.working.values())
                self._fleet.tend(time.monotonic(), working, self._roll.joined)
        except Exception as error:
            self._error = error

    def watch(self) -> None:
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


def _dismiss(keeper: _Keeper, system: BatchSystem, folder: ClusterFolder, say: Say) -> None:
    keeper.over.set()
    keeper.join()
    with suppress(BatchError):  # The signal that ends a batch job ends its commands too.
        system.clear(folder.worker_name, patience=_CLEAR_SECONDS)
        return
    try:
        system.clear(folder.worker_name, patience=_CLEAR_SECONDS)
    except BatchError as error:
        say(f"The worker jobs could not be cancelled, and will end by themselves: {error}")
