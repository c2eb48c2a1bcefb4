"""Where the Dask client comes from."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from alphacut.common.errors import AlphacutError
from alphacut.execution.model.spec import ModelSpec
from alphacut.store.files import writing

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Backend:
    client: "Client"
    scratch: Path | None = None
    """Where workers make their private folders, if not in the store's work folder."""
    watch: Callable[[], None] = lambda: None
    """Called every second. It may raise `AlphacutError` to end a wait that would be endless."""


Connect = Callable[[ModelSpec], AbstractContextManager[Backend]]
"""Entered only when a run is needed, and not in the main thread."""

LEAN: dict[str, object] = {
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.large-graph-warning-threshold": "1GB",
}


def default_workers(threads: int) -> int:
    """As many as this machine has cores for, if each run uses `threads` of them."""
    from dask.system import CPU_COUNT

    return max(CPU_COUNT // threads, 1)


def local(workers: int | None = None) -> Connect:
    """A cluster of threads in this process, each of which tends one model process.

    Models never run in a worker, so worker processes would add only start-up time and memory, an
    open scheduler port, and the need for a `__main__` guard in the user's script.
    """
    if workers is not None and (type(workers) is not int or workers < 1):
        raise AlphacutError(f"the number of workers must be 1 or more, not {workers!r}")

    @contextmanager
    def connect(spec: ModelSpec) -> Iterator[Backend]:
        import dask.config
        from distributed import Client, LocalCluster
        from distributed.comm.inproc import global_manager

        # Else Dask looks for a route to the internet, only to name its in-process addresses.
        global_manager._ip = global_manager._ip or "127.0.0.1"
        with dask.config.set(LEAN), _starting(spec.work):
            cluster = LocalCluster(
                processes=False,
                n_workers=1,
                threads_per_worker=workers or default_workers(spec.threads),
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",  # Else it listens on all interfaces.
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                local_directory=os.fspath(spec.work / "dask"),
                silence_logs=logging.CRITICAL,
            )
        with cluster:
            client = Client(cluster, set_as_default=False)
            try:
                yield Backend(client)
            finally:
                client.close()

    return connect


@contextmanager
def _starting(work: Path) -> Iterator[None]:
    """Dask wraps a full disk in an error of its own."""
    with writing(work):
        try:
            yield
        except RuntimeError as error:
            causes = (error.__cause__, getattr(error.__cause__, "__cause__", None))
            raise next((cause for cause in causes if isinstance(cause, OSError)), error) from None


def scheduler(address: str) -> Connect:
    @contextmanager
    def connect(_: ModelSpec) -> Iterator[Backend]:
        from distributed import Client

        try:
            client = Client(address, set_as_default=False, timeout=10)
        except Exception as error:
            raise AlphacutError(f"{address}: no Dask scheduler answers there ({error})") from None
        try:
            yield Backend(client)
        finally:
            client.close()

    return connect


def given(client: "Client") -> Connect:
    """The user's own client, which is left open."""
    from distributed import Client

    if not isinstance(client, Client) or client.asynchronous:
        raise AlphacutError(f"client must be a blocking dask.distributed.Client, not {client!r}")
    return lambda _: nullcontext(Backend(client))
