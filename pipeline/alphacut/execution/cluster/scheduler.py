"""The driver's Dask scheduler, made for workers that may fall silent at any time."""

import logging
import socket
from collections.abc import Set
from typing import Any

import dask.config
from distributed import Scheduler, SchedulerPlugin, Security, SpecCluster
from tornado.ioloop import PeriodicCallback

from alphacut.common.errors import AlphacutError
from alphacut.common.stopwatch import Stopwatch
from alphacut.execution.cluster.addresses import described, interfaces, listening_hosts
from alphacut.execution.cluster.profile import Profile
from alphacut.execution.cluster.worker import job_of
from alphacut.execution.dispatch.backend import LEAN

QUIET_SECONDS = 15
"""A worker that has been silent for so long no longer counts as working."""
DROP_SECONDS = 40
"""Then its runs go to others. This outlasts a time slice of Slurm's gang scheduling."""
_CALL_SECONDS = 1.0

_SETTINGS = LEAN | {
    "distributed.scheduler.worker-saturation": 1.0,
    # A silent worker never confirms a theft, so it would look idle and be given every task.
    "distributed.scheduler.work-stealing": False,
    # Dask's own limit would count the time in which the driver was suspended.
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.no-workers-timeout": None,
}


class _Scheduler(Scheduler):
    def is_rootish(self, ts: Any) -> bool:
        """Such tasks wait here until a thread is free, so a worker holds only what it runs."""
        return not ts.worker_restrictions


def start_scheduler(profile: Profile) -> Any:
    """It answers only those who hold the key that is made for it."""
    known = interfaces()
    try:
        if not (hosts := listening_hosts(profile.interface, known)):
            raise ValueError(f"no interface {profile.interface!r} is up")
        security = _new_key()
        options = {"host": hosts, "port": [0] * len(hosts), "protocol": ["tls"] * len(hosts)}
        quiet = {"security": security, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
        with dask.config.set(_SETTINGS):
            cluster = SpecCluster(
                scheduler={"cls": _Scheduler, "options": options | quiet},
                security=security,
                silence_logs=logging.CRITICAL,
            )
    except (OSError, ValueError, RuntimeError) as error:
        raise AlphacutError(
            f"{profile.path}: cannot listen for workers on {socket.gethostname()}: {error}. "
            f"Name one that the nodes can reach, with `interface:`; {described(known)}."
        ) from None
    cluster.scheduler.loop.add_callback(cluster.scheduler.http_server.stop)
    return cluster


def _new_key() -> Security:
    try:
        return Security.temporary()
    except ImportError:
        raise AlphacutError(
            "a study on a cluster needs the package cryptography: `pip install cryptography`"
        ) from None


class Roll(SchedulerPlugin):
    """Which jobs' workers are heard from, and which ever were. It drops those that stay silent."""

    def __init__(self, scheduler: Scheduler) -> None:
        self.working: frozenset[str] = frozenset()
        self.joined: frozenset[str] = frozenset()
        self.suspended: Set[str] = frozenset()
        """Their workers keep their runs as long as no other could take them."""
        self._scheduler = scheduler
        self._stopwatch = Stopwatch(gap=5 * _CALL_SECONDS)
        self._heard: dict[str, tuple[float, float]] = {}
        """Each worker's last heartbeat, by the scheduler's clock and by the stopwatch."""
        scheduler.add_plugin(self)
        calls = PeriodicCallback(self._call, 1000 * _CALL_SECONDS)
        scheduler.periodic_callbacks["alphacut-roll"] = calls
        scheduler.loop.add_callback(calls.start)

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self.joined |= {self._job(worker)}
        self._silences()

    def remove_worker(self, scheduler: Scheduler, worker: str, **_: Any) -> None:
        self._silences()

    async def _call(self) -> None:
        for worker, silence in self._silences().items():
            if silence < DROP_SECONDS or worker not in self._scheduler.workers:
                continue
            if self.working or self._job(worker) not in self.suspended:
                await self._scheduler.remove_worker(worker, stimulus_id="silent", expected=True)

    def _silences(self) -> dict[str, float]:
        now, before = self._stopwatch.read(), self._heard
        self._heard = {}
        for worker, state in self._scheduler.workers.items():
            unheard = worker in before and before[worker][0] == state.last_seen
            self._heard[worker] = before[worker] if unheard else (state.last_seen, now)
        silences = {worker: now - then for worker, (_, then) in self._heard.items()}
        self.working = frozenset(self._job(w) for w in silences if silences[w] < QUIET_SECONDS)
        return silences

    def _job(self, worker: str) -> str:
        return job_of(str(self._scheduler.workers[worker].name))
