"""One writer at a time, on any file system.

File locks are local to a node on GPFS, missing on some Lustre mounts, and held for minutes by a
dead host, so none is used. A writer has a claim instead: a folder with a note that it renews every
second. It holds the store if it finds no other claim after it has made its own.

A claim that has gone silent is removed. That is safe even if its writer only slept, because all
that a writer changes passes through its claim (see `files.fenced`).
"""

import json
import os
import random
import shutil
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from uuid import uuid4

import psutil

from alphacut.common.errors import AlphacutError
from alphacut.store.files import PARTIAL, fenced, patiently, write_file, writing
from alphacut.store.layout import work_folder

JOB = "ALPHACUT_JOB"
"""The variable that holds the id of one of alphacut's batch jobs, inside it."""
SILENCE_SECONDS = 30.0
"""After so long without a word, a writer on another host is taken for dead."""
_BEAT_SECONDS = 1.0
_WATCH_SECONDS = 3.0
"""Even an old note is watched for so long, since its host's clock may be wrong."""
_POLL_SECONDS = 0.1
_CLAIMS, _NOTE = "writers", "writer.json"

_held: dict[Path, "Holder"] = {}
"""What this process says of itself in each work folder that it holds."""


class LockLost(AlphacutError):
    """The store is no longer this process's, nor is anything else that belongs to the study."""


@dataclass(frozen=True, kw_only=True)
class Holder:
    """The note in a claim."""

    claim: str
    host: str
    machine: str
    """Processes that share it can see each other."""
    pid: int
    started: float
    job: str | None
    written: float = 0.0
    progress: str | None = None

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}"


@contextmanager
def locked(store: Path) -> Iterator[None]:
    work = work_folder(store)
    with writing(work):
        holder = _take(store)
    claim, over = Path(holder.claim), threading.Event()
    beat = threading.Thread(target=_beat, args=(work, over), name="alphacut-lock", daemon=True)
    _held[work] = holder
    try:
        with fenced(claim, store, store.resolve(), work):
            beat.start()
            try:
                yield
            except (Exception, KeyboardInterrupt):
                require_lock(store)  # Whatever went wrong then follows from the loss.
                raise
            finally:
                over.set()
                beat.join()
    finally:
        _held.pop(work, None)
        with suppress(OSError):
            _remove(claim)


def holds_lock(store: Path) -> bool:
    holder = _held.get(work_folder(store))
    return holder is not None and Path(holder.claim).exists()


def require_lock(store: Path) -> None:
    if not holds_lock(store):
        raise LockLost(
            f"{store}: this process has lost the store's lock, and writes no more. Another took "
            f"over while it was suspended or cut off, or {work_folder(store).name} was deleted."
        ) from None


def note_progress(store: Path, progress: str) -> None:
    """For `status`, which reads it in the next note."""
    if holder := _held.get(work := work_folder(store)):
        _held[work] = replace(holder, progress=progress)


def live_writer(store: Path) -> Holder | None:
    """The process that is writing the store now, if one is."""
    for claim in _claims(store):
        if holder := _living(claim, wait=False):
            return holder
    return None


def evict(store: Path, holder: Holder) -> None:
    """Takes the lock from a writer that is known to have no right to it any more."""
    with writing(work_folder(store)):
        _remove(work_folder(store) / _CLAIMS / Path(holder.claim).name)


def _take(store: Path) -> Holder:
    folder = work_folder(store) / _CLAIMS
    while True:
        for other in _claims(store):
            if rival := _living(other, wait=True):
                raise AlphacutError(
                    f"{store}: the store is locked: {rival} is already running a study in it. "
                    "Wait for it or stop it, or name another store with --out."
                )
            _remove(other)
        claim = folder / uuid4().hex[:16]
        holder = Holder(
            claim=str(claim),
            host=socket.gethostname(),
            machine=_machine(),
            pid=os.getpid(),
            started=psutil.Process().create_time(),
            job=os.environ.get(JOB),
        )
        try:
            _write(holder)
            if list(filter(_is_claim, folder.iterdir())) == [claim]:
                for remains in folder.glob(f"*{PARTIAL}"):
                    shutil.rmtree(remains, ignore_errors=True)
                return holder
        except BaseException:
            _remove(claim)
            raise
        _remove(claim)  # Two came at once. Chance decides who tries again first.
        time.sleep(random.SystemRandom().uniform(0, 5 * _POLL_SECONDS))


def _beat(work: Path, over: threading.Event) -> None:
    while not over.wait(_BEAT_SECONDS):
        with suppress(OSError):
            _write(_held[work])


def _write(holder: Holder) -> None:
    note = asdict(replace(holder, written=time.time()))
    write_file(Path(holder.claim, _NOTE), json.dumps(note).encode())


def _read(claim: Path) -> Holder | None:
    try:
        note = json.loads(patiently((claim / _NOTE).read_bytes))
        return Holder(**{name: note[name] for name in Holder.__dataclass_fields__})
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _claims(store: Path) -> list[Path]:
    return list(filter(_is_claim, (work_folder(store) / _CLAIMS).glob("*")))


def _is_claim(path: Path) -> bool:
    return path.suffix != PARTIAL and path.is_dir()


def _remove(claim: Path) -> None:
    """The renaming is the one step that ends the claim."""
    remains = claim.with_suffix(PARTIAL)
    with suppress(FileNotFoundError):
        patiently(lambda: claim.rename(remains))
    shutil.rmtree(remains, ignore_errors=True)


def _living(claim: Path, *, wait: bool) -> Holder | None:
    """The claim's holder, if it lives. Without `wait`, a recent note is proof enough."""
    first = _read(claim)
    if first is not None and (lives := _seen_to_live(claim, first)) is not None:
        return first if lives else None
    age = time.time() - first.written if first else SILENCE_SECONDS
    if not wait and abs(age) < SILENCE_SECONDS:
        return first
    patience = max(SILENCE_SECONDS - max(age, 0) if wait else 0, _WATCH_SECONDS)
    end = time.monotonic() + patience
    while claim.exists() and time.monotonic() < end:
        time.sleep(_POLL_SECONDS)
        if (latest := _read(claim)) and latest != first:
            return latest
    return None


def _seen_to_live(claim: Path, holder: Holder) -> bool | None:
    """None where only its notes can tell."""
    with suppress(OSError):
        if not claim.samefile(holder.claim):
            return False  # The folder is a copy, and the writer is at work in the original.
    if holder.machine != _machine():
        return None
    try:
        process = psutil.Process(holder.pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        same = process.create_time() == holder.started and Path(holder.claim).exists()
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return None
    return same or None


def _machine() -> str:
    """Containers may share a host's name, and users may be hidden from each other."""
    marks = [socket.gethostname(), str(getattr(os, "getuid", str)())]
    with suppress(OSError):
        marks.append(Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii").strip())
        marks.append(str(Path("/proc/self/ns/pid").readlink()))
    return " ".join(marks)
