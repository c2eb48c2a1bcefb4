"""The files that runs read outside their private folders. They belong to the model too.

The driver takes their digests, which the store keeps, so that a later edit is noticed.
"""

import glob
import hashlib
import os
import tempfile
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from alphacut.execution.model.modules import file_digest
from alphacut.execution.model.snapshot import edited, shown_path
from alphacut.execution.watch.files import MAX_WATCHED
from alphacut.execution.watch.findings import Finding, Kind
from alphacut.execution.watch.hooks.disk import changed_since

Records = Mapping[str, Mapping[str, Any]]
"""By path from the model's folder: `path` as it then was, `digest`, and whether it is a `pattern`.
The digest of a file that is not there is None."""


class OutsideFiles:
    def __init__(self, folder: Path, stored: Records | None = None) -> None:
        self._folder, self._began = folder.resolve(), time.time()
        self._written: set[str] = set()
        self._stamps: dict[str, object] = {}
        self.records: Records = {
            name: self._renewed(name, record) for name, record in (stored or {}).items()
        }
        """As the files are now. It is replaced and never changed, so any thread may read it."""

    def _renewed(self, name: str, record: Mapping[str, Any]) -> Mapping[str, Any]:
        """The file may have moved with the model's folder, or stayed where it was."""
        places = [os.path.normpath(self._folder / name), record["path"]]
        for place in places:
            if (digest := _digest(place, record["pattern"])) is not None:
                return {**record, "path": place, "digest": digest}
        # Without its folder this is another machine, where nothing says that the file has changed.
        is_gone = any(Path(place).parent.is_dir() for place in places)
        return {**record, "digest": None} if is_gone else record

    def add(self, findings: Collection[Finding]) -> None:
        written = {path for kind, path in findings if kind is Kind.WRITTEN}
        self._written |= written
        records = {n: r for n, r in self.records.items() if not _covers(r, written)}
        for kind, path in findings:
            if kind not in (Kind.READ, Kind.LISTED) or len(records) >= MAX_WATCHED:
                continue
            name, pattern = shown_path(Path(path), self._folder), kind is Kind.LISTED
            record: dict[str, Any] = {"path": path, "pattern": pattern}
            # What has changed since the start is the model's own work, if hooks did not see that.
            files = _matches(path) if pattern else [path]
            is_own = (
                _covers(record, self._written)
                or any(changed_since(file, self._began, lag=0) for file in files)
                or Path(path) == Path(tempfile.gettempdir(), "*")
            )
            if name not in records and not is_own:
                records[name] = record | {"digest": _digest(path, pattern)}
        self.records = records

    def require_unchanged(self) -> None:
        """Runs read these files from their real place, so an edit would mix two models."""
        for name, record in self.records.items():
            if not record["pattern"] and (stamp := _stamp(record["path"])) != self._stamps.get(
                name
            ):
                if _digest(record["path"], False) != record["digest"]:
                    raise edited(record["path"])
                self._stamps[name] = stamp


def _covers(record: Mapping[str, Any], paths: Collection[str]) -> bool:
    if record["pattern"]:
        return any(fnmatch(path, record["path"]) for path in paths)
    return record["path"] in paths


def _stamp(path: str) -> object:
    with suppress(OSError):
        found = Path(path).stat()
        return found.st_mtime_ns, found.st_ctime_ns, found.st_size
    return None


def _matches(pattern: str) -> list[str]:
    """Folders, stores, caches and reports come and go without changing a model."""
    return [
        path
        for path in glob.iglob(pattern, recursive=True)
        if Path(path).is_file() and ".zarr" not in path and not path.endswith((".pyc", ".html"))
    ]


def _digest(path: str, pattern: bool) -> str | None:
    if pattern:
        names = sorted(Path(match).name for match in _matches(path))
        return hashlib.sha256(ascii(names).encode()).hexdigest() if names else None
    with suppress(OSError):
        return file_digest(Path(path)) if Path(path).is_file() else None
    return None
