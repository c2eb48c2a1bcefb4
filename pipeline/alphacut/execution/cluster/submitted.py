"""Asking after a submitted study, and ending it."""

from dataclasses import dataclass
from pathlib import Path

from alphacut.common.errors import AlphacutError
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.cluster.systems import SYSTEMS, BatchError, QueuedJob, State
from alphacut.store.layout import require_root
from alphacut.store.lock import Holder, evict, live_writer

CANCELLED, DONE = "it was cancelled", "the study is done"
_CANCEL_SECONDS = 90
_STATUS_SECONDS = 3
"""The patience of `status` with a controller that does not answer."""


@dataclass(frozen=True)
class Submission:
    account: str
    state: str | None = None
    """The study's, in a word, while it has a driver job."""
    writer: Holder | None = None


def cancel_study(store: Path) -> list[str]:
    """Cancels the study's jobs, waits for them to go, and gives their ids."""
    folder = ClusterFolder(store)
    if not folder.path.exists() and not store.exists():
        require_root(store)
    known = folder.system()  # The work folder may have been deleted, and the note with it.
    here = (folder.batch_system(name) for name, system in SYSTEMS.items() if system.is_here())
    cancelled: set[str] = set()
    for system in [known] if known else here:
        drivers = system.clear(folder.driver_name, patience=_CANCEL_SECONDS)
        if (writer := live_writer(store)) and writer.job:  # It lives on, on a lost node.
            evict(store, writer)
            drivers, writer = drivers | {writer.job}, None
        if writer is None:  # Else it would only replace its workers.
            cancelled |= system.clear(folder.worker_name, patience=_CANCEL_SECONDS)
            folder.remove_keys()
        if drivers:
            cancelled |= drivers
            folder.leave_note(ending=CANCELLED)
    if not cancelled and (writer := live_writer(store)):
        raise AlphacutError(
            f"{store}: this study was not submitted: {writer} runs it. "
            "Ctrl-C or SIGTERM there ends it, and its jobs."
        )
    if not cancelled and not folder.path.exists():
        require_root(store)
    return sorted(cancelled, key=lambda job: (len(job), job))


def last_submission(store: Path, writer: Holder | None) -> Submission | None:
    """What has become of the study's driver job, if it ever had one.

    The queue has the last word: a job that has noted its end may have been requeued, and one that
    seems to write may be on a lost node.
    """
    folder = ClusterFolder(store)
    note, system = folder.note(), folder.system(_STATUS_SECONDS)
    if "ending" not in note or system is None:
        return None
    if note["ending"] is None or (note["ending"] != DONE and not system.missing_command()):
        try:
            jobs = system.alive(folder.driver_name)
        except BatchError as error:
            return Submission(f"{system.title} does not answer: {error}", "submitted", writer)
        if writer and writer.job and not (writer.job in jobs and jobs[writer.job].has_processes):
            writer = None
        if jobs:
            lines = [_account(job, found, writer) for job, found in jobs.items()]
            account = "\n".join([*lines, f"Log: {folder.driver_log}"])
            if all(found.state is State.SUSPENDED for found in jobs.values()):
                return Submission(account, "suspended")
            return Submission(account, "submitted", writer)
    ending = folder.note().get("ending") or "its job was cancelled or killed, or could not start"
    account = f"The last submission has ended: {ending}\nLog: {folder.driver_log}"
    return Submission(account, None, writer)


def _account(job: str, found: QueuedJob, writer: Holder | None) -> str:
    if found.stuck:
        return f"Driver job {job} is held ({found.reason}): release it, or cancel and submit again."
    if found.state is State.WAITING:
        return f"Driver job {job} waits in the queue ({found.reason or 'no reason given'})."
    if found.state is State.SUSPENDED:
        return f"Driver job {job} is suspended, and goes on when the batch system resumes it."
    if found.state is State.ENDING:
        return f"Driver job {job} is ending, or being requeued."
    if writer is None:
        return f"Driver job {job} is running, but silent: it starts or ends, or its node is lost."
    return f"Driver job {job} is running."
