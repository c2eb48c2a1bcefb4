"""The driver's scheduler, with a real worker that is stopped by a signal."""

import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import Client

from alphacut.execution.cluster import scheduler
from alphacut.execution.cluster.addresses import listening_hosts
from tests.driver.studies import wait_for

WORKER = """
import asyncio, sys
from distributed import Security, Worker

async def serve(address, name, key, certificate):
    keys = {"tls_worker_key": key, "tls_worker_cert": certificate, "tls_ca_file": certificate}
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "."}
    worker = await Worker(address, name=name, nthreads=1, security=Security(**keys), **places)
    await worker.finished()

asyncio.run(serve(*sys.argv[1:]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX signals and the interface lo")
def test_a_silent_worker_holds_up_one_task_until_another_can_take_it(tmp_path, monkeypatch):
    monkeypatch.setattr(scheduler, "_CALL_SECONDS", 0.2)
    monkeypatch.setattr(scheduler, "DROP_SECONDS", 10**6)
    workers = []
    profile = SimpleNamespace(interface="lo", path=Path("site.yaml"))
    with (
        scheduler.start_scheduler(profile) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        roll, keys = scheduler.Roll(cluster.scheduler), cluster.security

        def start(job):
            words = [cluster.scheduler_address, f"{job}-a", keys.tls_worker_key, keys.tls_ca_file]
            command = [sys.executable, "-c", WORKER, *words]
            workers.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            wait_for(lambda: job in roll.joined)

        try:
            start("1")
            wait_for(lambda: cluster.scheduler.running)
            workers[0].send_signal(signal.SIGSTOP)
            tasks = client.map(abs, range(6))
            start("2")
            wait_for(lambda: sum(task.done() for task in tasks) == 5)
            roll.suspended = {"1"}
            monkeypatch.setattr(scheduler, "QUIET_SECONDS", 2)
            wait_for(lambda: roll.working == {"2"})
            assert not all(task.done() for task in tasks)
            silent = cluster.scheduler.aliases["1-a"]
            beat, then = roll._heard[silent]
            while silent in cluster.scheduler.workers:  # As if it had been silent for very long.
                roll._heard[silent] = beat, then - scheduler.DROP_SECONDS
                time.sleep(0.1)
            assert client.gather(tasks) == list(range(6))
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.parametrize(
    ("interface", "known", "hosts"),
    [
        (
            None,
            {"lo": "127.0.0.1", "e0": "10.0.0.1", "ib0": "10.1.0.1"},
            ["10.0.0.1", "10.1.0.1"],
        ),
        (None, {"lo": "127.0.0.1"}, ["127.0.0.1"]),
        ("ib0", {"eth0": "10.0.0.1", "ib0": "10.1.0.1"}, ["10.1.0.1"]),
        ("ib1", {"ib0": "10.1.0.1"}, []),
    ],
)
def test_where_the_driver_listens(interface, known, hosts):
    assert listening_hosts(interface, known) == hosts
