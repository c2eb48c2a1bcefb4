"""Asking after a submitted study, and ending it."""

from dataclasses import dataclass
from pathlib import Path

from alphacut.common.errors import AlphacutError
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.cluster.systems import SYSTEMS, BatchError, State
from alphacut.store.layout import require_root
from alphacut.store.lock import live_writer

CANCELLED = "it was cancelled"
_CANCEL_SECONDS = 90


@dataclass(frozen=True)
class Submission:
    alive: bool
    account: str


def cancel_study(store: Path) -> list[str]:
    """Cancels the study's jobs, waits for them to go, and gives their ids."""
    folder = ClusterFolder(store)
    known = folder.system()  # The work folder may have been deleted, and the note with it.
    systems = [known] if known else [s for s in SYSTEMS.values() if not s.missing_command()]
    cancelled: set[str] = set()
    for system in systems:
        drivers = system.clear(folder.driver_name, patience=_CANCEL_SECONDS)
        if drivers or not live_writer(store):  # Else it would only replace its workers.
            cancelled |= drivers | system.clear(folder.worker_name, patience=_CANCEL_SECONDS)
            folder.remove_keys()
        if drivers:
            folder.leave_note(ending=CANCELLED)
    if not cancelled and (writer := live_writer(store)):
        raise AlphacutError(
            f"{store}: this study was not submitted: {writer} runs it. "
            "Ctrl-C or SIGTERM there ends it, and its jobs."
        )
    if not cancelled and not folder.path.exists():
        require_root(store)
    return sorted(cancelled, key=lambda job: (len(job), job))


def last_submission(store: Path) -> Submission | None:
    """What has become of the study's driver job, if it ever had one."""
    folder = ClusterFolder(store)
    note, system = folder.note(), folder.system()
    if "ending" not in note or system is None:
        return None
    if note["ending"] is None:
        try:
            jobs = system.alive(folder.driver_name)
        except BatchError as error:
            return Submission(True, f"{system.title} does not answer: {error}")
        for job, found in jobs.items():
            if found.state is State.WAITING:
                return Submission(True, f"Driver job {job} waits in the queue ({found.reason})")
        if jobs:
            text = f"Driver job {', '.join(jobs)} is running. Log: {folder.driver_log}"
            return Submission(True, text)
    ending = folder.note().get("ending") or "its job was cancelled or killed, or could not start"
    return Submission(False, f"The last submission has ended: {ending}\nLog: {folder.driver_log}")
