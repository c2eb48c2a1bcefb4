"""The program of a worker job: one Dask worker, with a thread for each model process."""

import asyncio
import json
import os
import re
import shutil
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import dask.config
from distributed import Security, Status, Worker
from distributed.comm import get_address_host
from distributed.utils import get_ip

from alphacut.common.errors import AlphacutError
from alphacut.common.stopwatch import Stopwatch
from alphacut.execution.cluster.addresses import first_to_answer
from alphacut.execution.cluster.lifetime import Lifetime
from alphacut.execution.cluster.profile import usable_seconds
from alphacut.execution.cluster.scripts import BEGAN
from alphacut.execution.dispatch.backend import LEAN
from alphacut.execution.dispatch.versions import require_versions
from alphacut.execution.dispatch.worker import end_all_sessions
from alphacut.store.lock import JOB

SCRATCH = "ALPHACUT_SCRATCH"
"""The variable that holds this job's scratch folder."""
_CUT_OFF, OVERRUN = "alphacut-cut-off", "alphacut-overrun"
"""Notes at the scheduler: the age of a run that a walltime cut off, and of one that none holds."""
_JOINED = "ALPHACUT_JOB_JOINED"
"""The variable that holds when this job first joined, if it has before."""
_JOIN_SECONDS = 60
_CLOSE_SECONDS = 10
_SLOWEST_TURN_SECONDS = 10
"""Of the worker's loop. A longer one was a suspension."""
_POLL_SECONDS = 0.1
_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGINT)
_NEWS_SECONDS = 2.0
_HAND_OVER_SECONDS = 2.0


def job_of(worker_name: str) -> str:
    return worker_name.rpartition("-")[0]


def main(ticket_file: str) -> None:
    try:
        ticket = json.loads(Path(ticket_file).read_bytes())
    except OSError as error:
        cause = "the study has ended, or this node does not see its folder"
        raise AlphacutError(f"{ticket_file}: {error.strerror}: {cause}") from None
    require_versions(ticket["versions"], "check the profile's `python` and `prologue`")
    # A job that is requeued keeps its id, and its first start may live on, on a lost node.
    name = f"{os.environ[JOB]}-{uuid4().hex[:8]}"
    scratch = _make_scratch(ticket, name)
    os.environ[SCRATCH] = str(scratch)
    try:
        with dask.config.set(LEAN):
            dropped = asyncio.run(_serve(ticket, name, scratch))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    if dropped:  # Its place on the cluster is worth keeping, and nothing else that it holds.
        print("The study had lost touch with this job, which joins it anew.", flush=True)
        os.execv(sys.executable, sys.orig_argv)


def _make_scratch(ticket: dict[str, Any], worker_name: str) -> Path:
    place = Path(ticket["shared_scratch"])
    if given := ticket["scratch"]:
        for name in re.findall(r"\$\{?(\w+)", given):
            if not os.environ.get(name):
                raise AlphacutError(f"scratch: ${name} is not set on {socket.gethostname()}")
        place = ticket["folder"] / Path(os.path.expandvars(given)).expanduser()
    folder = place / f"alphacut-{worker_name}"
    try:
        folder.mkdir(mode=0o700, parents=True)
    except OSError as error:
        raise AlphacutError(f"scratch: {folder} cannot be made: {error.strerror}") from None
    return folder


async def _serve(ticket: dict[str, Any], name: str, scratch: Path) -> bool:
    """True if the study goes on, and has dropped this worker."""
    end = float(os.environ[BEGAN]) + usable_seconds(ticket["walltime"])
    if time.time() >= end:
        raise AlphacutError("the prologue and Python's start took the whole walltime")
    worker = await _join(ticket, name, scratch)
    cancelled = asyncio.Event()
    for number in _ENDING_SIGNALS:
        asyncio.get_running_loop().add_signal_handler(number, cancelled.set)
    # Slurm, PBS and LSF do not count a suspension towards the walltime.
    stopwatch = Stopwatch(_SLOWEST_TURN_SECONDS, time.time)
    start = float(os.environ.get(_JOINED, stopwatch.read()))
    retired = await _work(worker, Lifetime(start, end), stopwatch, cancelled)
    stopwatch.read()
    os.environ[BEGAN] = str(float(os.environ[BEGAN]) + stopwatch.asleep)
    os.environ[_JOINED] = str(start + stopwatch.asleep)
    await _leave(worker, retired)
    for number in _ENDING_SIGNALS:
        asyncio.get_running_loop().remove_signal_handler(number)
    return not retired and not cancelled.is_set() and await _find_study(ticket) is not None


def _security(ticket: dict[str, Any]) -> Security:
    keys = {f"tls_{role}_key": ticket["key"] for role in ("worker", "client")}
    keys |= {f"tls_{role}_cert": ticket["certificate"] for role in ("worker", "client")}
    return Security(require_encryption=True, tls_ca_file=ticket["certificate"], **keys)


async def _find_study(ticket: dict[str, Any]) -> str | None:
    context = _security(ticket).get_connection_args("worker")["ssl_context"]
    return await first_to_answer(ticket["addresses"], context, ticket["walltime"])


async def _join(ticket: dict[str, Any], name: str, scratch: Path) -> Worker:
    if (address := await _find_study(ticket)) is None:
        hosts = " or ".join(map(get_address_host, ticket["addresses"]))
        raise AlphacutError(
            f"{socket.gethostname()} cannot reach the study at {hosts}. If it is running, "
            f"`interface:` must name one that the nodes can reach: {ticket['interfaces']}."
        )
    try:
        worker = await Worker(
            address,
            name=name,
            nthreads=ticket["slots"],
            host=get_ip(get_address_host(address)),
            security=_security(ticket),
            dashboard_address="127.0.0.1:0",
            memory_limit=0,
            local_directory=str(scratch),
            death_timeout=_JOIN_SECONDS,
        )
    except (OSError, RuntimeError) as error:
        cause = error.__cause__ or error
        raise AlphacutError(f"{socket.gethostname()} could not join {address}: {cause}") from None
    worker.http_server.stop()
    return worker


async def _work(
    worker: Worker, life: Lifetime, stopwatch: Stopwatch, cancelled: asyncio.Event
) -> bool:
    """Returns when it is time to leave: true if that is for the walltime."""
    informed, old_news = stopwatch.read(), await _last_cut_off(worker)
    while worker.status in (Status.running, Status.paused) and not cancelled.is_set():
        life.observe(now := stopwatch.read(), {task.key for task in worker.state.executing})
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


async def _leave(worker: Worker, retired: bool) -> None:
    _pause(worker)
    logs = await asyncio.to_thread(end_all_sessions)
    patience = time.time() + _HAND_OVER_SECONDS
    while worker.status == Status.paused and _holds_work(worker) and time.time() < patience:
        await asyncio.sleep(_POLL_SECONDS)
    with suppress(TimeoutError):
        closing = worker.close(timeout=_HAND_OVER_SECONDS, executor_wait=False)
        await asyncio.wait_for(closing, _CLOSE_SECONDS)
    if retired:
        print("Retired before the walltime.")
        for log in logs:  # Else each job would leave a file for each core. The store has the rest.
            log.unlink(missing_ok=True)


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
