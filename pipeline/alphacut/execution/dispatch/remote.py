"""Workers that do not see the store's folder.

Such a worker asks for the model's snapshot, and keeps a work folder of its own. What its models
print, and the folders of their failed runs, go back with each batch's result.
"""

import asyncio
import hashlib
import io
import os
import re
import shutil
import socket
import tarfile
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from alphacut.common.errors import AlphacutError
from alphacut.execution.dispatch.versions import require_versions, wanted_versions
from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.process.runner import KEPT_IN, BatchResult
from alphacut.execution.process.scratch import free_place
from alphacut.store.files import writing

MAX_KEPT_BYTES = 50_000_000
"""Of a failed run's files. Those beyond it stay behind, since a result must fit into memory."""

_guard = threading.Lock()
_outposts: dict[str, "Outpost"] = {}


class NeedsModel(NamedTuple):
    """A worker's answer to a batch that it cannot run yet."""

    worker: str


@dataclass(frozen=True, repr=False)
class Parcel:
    spec: ModelSpec
    archive: bytes
    versions: dict[str, str]
    place: str
    """Names the study, so that its next driver meets what a killed one has left."""

    @classmethod
    def of(cls, spec: ModelSpec, parts: Iterable[str]) -> "Parcel":
        place = hashlib.sha256(os.fsencode(f"{socket.gethostname()} {spec.work}")).hexdigest()
        with writing(spec.work):
            return cls(spec, _packed(spec.copy), wanted_versions(parts), place[:16])


class _LogPart(NamedTuple):
    name: str
    start: int
    data: bytes
    afresh: bool
    """The log had grown too long, and has begun again."""


@dataclass(frozen=True, repr=False)
class Homecoming:
    """What a batch gave, with the files that belong to it."""

    result: BatchResult | Exception
    logs: list[_LogPart]
    folders: dict[int, bytes]
    """An archive for each failed run that left files."""

    def unpack(self, work: Path) -> BatchResult | Exception:
        """In the driver."""
        with writing(work):
            for name, start, data, afresh in self.logs:
                (work / "logs").mkdir(exist_ok=True)
                (log := work / "logs" / name).touch()
                with log.open("wb" if afresh else "r+b") as file:
                    file.seek(start)  # Results need not arrive in order.
                    file.write(data)
            for run, archive in self.folders.items():
                assert isinstance(self.result, BatchResult)
                if place := free_place(work / "failed"):
                    _unpack(archive, place)
                    self.result.messages[run] += f"\n{KEPT_IN} {place.relative_to(work.parent)}"
        return self.result


@dataclass
class Outpost:
    """A worker's own work folder."""

    work: Path
    _sent: dict[Path, int] = field(default_factory=dict)

    def localized(self, spec: ModelSpec) -> ModelSpec:
        copy = self.work / "model" / spec.token
        return replace(spec, work=self.work, copy=copy, scratch=self.work / "scratch")

    def homecoming(self, result: BatchResult | Exception, work: Path) -> Homecoming:
        """`work` is the driver's folder, in which all paths that the result names then lie."""
        folders = {}
        if isinstance(result, BatchResult):
            result.log = result.log and work / "logs" / result.log.name
            for run, message in result.messages.items():
                if found := re.search(rf"\n{KEPT_IN} (.*)\Z", message):
                    result.messages[run] = message[: found.start()]
                    with suppress(OSError):
                        folders[run] = _packed(self.work.parent / found[1], MAX_KEPT_BYTES)
        elif isinstance(result, AlphacutError):
            result = type(result)(str(result).replace(f"{self.work}/logs", f"{work}/logs"))
        with _guard:
            logs = [part for log in self.work.glob("logs/*") if (part := self._news(log))]
        return Homecoming(result, logs, folders)

    def _news(self, log: Path) -> _LogPart | None:
        with suppress(OSError), log.open("rb") as file:
            afresh = file.seek(0, os.SEEK_END) < self._sent.get(log, 0)
            start = file.seek(0 if afresh else self._sent.get(log, 0))
            data = file.read()
            self._sent[log] = start + len(data)
            return _LogPart(log.name, start, data, afresh) if data or afresh else None
        return None


def outpost_of(token: str) -> Outpost | None:
    return _outposts.get(token)


async def receive(parcel: Parcel, dask_worker: Any) -> AlphacutError | None:
    """On the worker. An error is returned, since Dask would log a raised one."""
    try:
        await asyncio.to_thread(_settle, parcel, Path(dask_worker.local_directory))
    except (AlphacutError, OSError) as error:
        return AlphacutError(f"the worker on {socket.gethostname()} cannot take the model: {error}")
    return None


def _settle(parcel: Parcel, disk: Path) -> None:
    require_versions(parcel.versions, "install the same on the workers")
    outpost = Outpost(disk.resolve() / f"alphacut-{parcel.place}" / parcel.spec.work.name)
    with _guard:
        if parcel.spec.token not in _outposts:
            for token in [token for token, old in _outposts.items() if old.work == outpost.work]:
                del _outposts[token]
            shutil.rmtree(outpost.work, ignore_errors=True)
            _unpack(parcel.archive, outpost.localized(parcel.spec).copy)
            _outposts[parcel.spec.token] = outpost


def abandon(token: str) -> None:
    with _guard:
        if outpost := _outposts.pop(token, None):
            shutil.rmtree(outpost.work.parent, ignore_errors=True)


def _packed(folder: Path, room: float = float("inf")) -> bytes:
    def fitting(member: tarfile.TarInfo) -> tarfile.TarInfo | None:
        nonlocal room
        if member.size > room:
            return None
        room -= member.size
        return member

    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        archive.add(folder, ".", filter=fitting)
    return buffer.getvalue()


def _unpack(data: bytes, folder: Path) -> None:
    """A link that leads out of the folder is left out."""

    def harmless(member: tarfile.TarInfo, path: str) -> tarfile.TarInfo | None:
        with suppress(tarfile.FilterError):
            return tarfile.data_filter(member, path)
        return None

    folder.mkdir(parents=True, exist_ok=True)
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        archive.extractall(folder, filter=harmless)
