"""The program of a worker job: one Dask worker, with a thread and a model process for each core."""

import asyncio
import json
import os
import re
import shutil
import signal
import socket
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import dask.config
from distributed import Security, Status, Worker
from distributed.comm import get_address_host
from distributed.utils import get_ip

from alphacut.common.errors import AlphacutError
from alphacut.execution.cluster.lifetime import Lifetime
from alphacut.execution.cluster.profile import usable_seconds
from alphacut.execution.cluster.scripts import BEGAN, JOB
from alphacut.execution.dispatch.worker import end_all_sessions

SCRATCH = "ALPHACUT_SCRATCH"
"""The variable that holds this job's scratch folder."""
_CUT_OFF, OVERRUN = "alphacut-cut-off", "alphacut-overrun"
"""Notes at the scheduler: the age of a run that a walltime cut off, and of one that none holds."""
NO_WEB_PAGES: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
_JOIN_SECONDS = 60
_POLL_SECONDS = 0.1
_NEWS_SECONDS = 2.0
_HAND_OVER_SECONDS = 2.0


def versions_of(packages: Iterable[str]) -> dict[str, str]:
    found = {"Python": f"{sys.version_info.major}.{sys.version_info.minor}"}
    for name in packages:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def main(ticket_file: str) -> None:
    try:
        ticket = json.loads(Path(ticket_file).read_bytes())
    except OSError as error:
        cause = "the study has ended, or this node does not see its folder"
        raise AlphacutError(f"{ticket_file}: {error.strerror}: {cause}") from None
    _require_versions(ticket["versions"])
    scratch = _make_scratch(ticket)
    os.environ[SCRATCH] = str(scratch)
    try:
        with dask.config.set(NO_WEB_PAGES | {"distributed.worker.profile.enabled": False}):
            asyncio.run(_serve(ticket, scratch))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _require_versions(wanted: dict[str, str]) -> None:
    """The store records the driver's versions, so a run by others would be filed under them."""
    found = versions_of(wanted)
    for name, version in wanted.items():
        if found.get(name) != version:
            has = f"{name} {found[name]}" if name in found else f"no {name}"
            raise AlphacutError(
                f"{sys.executable} has {has}, and the study is run with {version}: "
                "check the profile's `python` and `prologue`"
            )


def _make_scratch(ticket: dict[str, Any]) -> Path:
    place = Path(ticket["shared_scratch"])
    if given := ticket["scratch"]:
        for name in re.findall(r"\$\{?(\w+)", given):
            if not os.environ.get(name):
                raise AlphacutError(f"scratch: ${name} is not set on {socket.gethostname()}")
        place = ticket["folder"] / Path(os.path.expandvars(given)).expanduser()
    folder = place / f"alphacut-{os.environ[JOB]}"
    try:
        shutil.rmtree(folder, ignore_errors=True)  # The job may have been started anew.
        folder.mkdir(mode=0o700, parents=True)
    except OSError as error:
        raise AlphacutError(f"scratch: {folder} cannot be made: {error.strerror}") from None
    return folder


async def _serve(ticket: dict[str, Any], scratch: Path) -> None:
    end = float(os.environ[BEGAN]) + usable_seconds(ticket["walltime"])
    if time.time() >= end:
        raise AlphacutError("the prologue and Python's start took the whole walltime")
    worker = await _join(ticket, scratch)
    cancelled = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, cancelled.set)
    retired = await _work(worker, Lifetime(time.time(), end), cancelled)
    _pause(worker)
    logs = await asyncio.to_thread(end_all_sessions)
    patience = time.time() + _HAND_OVER_SECONDS
    while worker.status == Status.paused and _holds_work(worker) and time.time() < patience:
        await asyncio.sleep(_POLL_SECONDS)
    await worker.close(timeout=_HAND_OVER_SECONDS, executor_wait=False)
    if retired:
        print("Retired before the walltime.")
        for log in logs:  # Else each job would leave a file for each core. The store has the rest.
            log.unlink(missing_ok=True)


async def _join(ticket: dict[str, Any], scratch: Path) -> Worker:
    address, key, certificate = ticket["scheduler"], ticket["key"], ticket["certificate"]
    keys = {f"tls_{role}_key": key for role in ("worker", "client")}
    keys |= {f"tls_{role}_cert": certificate for role in ("worker", "client")}
    try:
        worker = await Worker(
            address,
            name=os.environ[JOB],
            nthreads=ticket["cores"],
            host=get_ip(get_address_host(address)),
            security=Security(require_encryption=True, tls_ca_file=certificate, **keys),
            dashboard_address="127.0.0.1:0",
            memory_limit=0,
            local_directory=str(scratch),
            death_timeout=_JOIN_SECONDS,
        )
    except (OSError, RuntimeError) as error:
        raise AlphacutError(
            f"{socket.gethostname()} cannot reach the study at {address} ({error}). If the study "
            "is running, name a network interface that the nodes can reach, with `interface:`."
        ) from None
    worker.http_server.stop()
    return worker


async def _work(worker: Worker, life: Lifetime, cancelled: asyncio.Event) -> bool:
    """Returns when it is time to leave: true if that is for the walltime."""
    informed, old_news = time.time(), await _last_cut_off(worker)
    while worker.status in (Status.running, Status.paused) and not cancelled.is_set():
        life.observe(now := time.time(), {task.key for task in worker.state.executing})
        if not life.has_time(now):
            _pause(worker)
            if now >= life.end and life.oldest:
                await _report_cut_off(worker, life)
            if now >= life.end or not _holds_work(worker):
                return True
        elif now > informed + _NEWS_SECONDS:
            informed = now
            if (news := await _last_cut_off(worker)) and news != old_news:
                life.expect(news["seconds"])
        await asyncio.sleep(_POLL_SECONDS)
    return False


async def _report_cut_off(worker: Worker, life: Lifetime) -> None:
    """Workers with too little time left for this run then make way for new jobs.

    Those that join later pay no heed, so one long run does not cut all later jobs short.
    """
    if life.overrun:
        await _ask(worker.scheduler.set_metadata(keys=[OVERRUN], value=life.oldest))
    news = {"job": worker.name, "seconds": life.longest}
    await _ask(worker.scheduler.set_metadata(keys=[_CUT_OFF], value=news))
    await asyncio.sleep(1.5 * _NEWS_SECONDS)  # They must have heard before the run is handed back.


async def _last_cut_off(worker: Worker) -> dict[str, Any] | None:
    return await _ask(worker.scheduler.get_metadata(keys=[_CUT_OFF], default=None))


async def _ask(question: Any) -> Any:
    with suppress(OSError, RuntimeError):  # The worker closes by itself if the scheduler is gone.
        return await asyncio.wait_for(question, _NEWS_SECONDS)
    return None


def _pause(worker: Worker) -> None:
    if worker.status == Status.running:
        worker.status = Status.paused


def _holds_work(worker: Worker) -> bool:
    """Runs in hand, or results that the driver has yet to fetch."""
    return bool(worker.state.executing or worker.data)


if __name__ == "__main__":
    try:
        main(sys.argv[1])
    except AlphacutError as error:
        sys.exit(f"error: {error}")
