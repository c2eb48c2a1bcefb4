"""A model's private folder, which every run finds as it was at the start."""

import os
import shutil
import stat
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from alphacut.execution.process.inotify import InotifyWatch

MAX_KEPT = 20
"""Folders of failed runs. Clusters have quotas on the number of files."""


class Scratch:
    def __init__(self, root: Path, pristine: Path) -> None:
        self.root = root
        self._sources: dict[Path, Path | None] = {root: None}
        """What each file is a copy of; None for a folder."""
        for path in sorted(pristine.rglob("*")):
            self._sources[root / path.relative_to(pristine)] = None if path.is_dir() else path
        self._watched: list[tuple[str, int]] = []
        self._watch: InotifyWatch | None = None
        self._hurried = False
        root.mkdir(parents=True, exist_ok=True)
        self._times_tell = _notes_changes(root)

    def restore(self) -> None:
        for path in list(self._changed()):
            _remove(path)
        for path, source in self._sources.items():
            if source is None:
                path.mkdir(parents=True, exist_ok=True)
            elif not path.exists():
                shutil.copy(source, path)
                _backdate(path)
        for path, source in self._sources.items():
            if source is None:
                _backdate(path)
        self._watched = [(str(path), _long_ago(path)) for path in self._sources]
        self._arm_watch()

    def hurry(self) -> None:
        """For runs of microseconds, where a look at each file counts. A user has few watches."""
        if not self._hurried:
            self._hurried = True
            with suppress(OSError):
                self._watch = InotifyWatch()
            self._arm_watch()

    def _arm_watch(self) -> None:
        """It is trusted only once it has been seen to work on this file system."""
        if watch := self._watch:
            self._watch = None
            with suppress(OSError):
                watch.set(path for path, source in self._sources.items() if source is None)
                _backdate(self.root)
                self._watch = watch if watch.saw_events() else None

    def touched(self) -> bool:
        """Called after every run, so it is kept to one system call for each file and folder."""
        if self._watch and not self._watch.saw_events():
            return False
        try:
            for name, then in self._watched:
                if os.stat(name).st_mtime != then:  # noqa: PTH116
                    return True
        except OSError:
            return True
        return not self._times_tell

    def adopt(self, spare: Path) -> None:
        """What the model wrote while it was imported becomes part of the starting state."""
        for top in [path for path in self._changed() if path.name != "__pycache__"]:
            for path in [top, *sorted(top.rglob("*"))]:
                self._sources[path] = None
                if not path.is_dir():
                    self._sources[path] = copy = spare / path.relative_to(self.root)
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy(path, copy)
                    _backdate(path)
        self._sources = {path: source for path, source in self._sources.items() if path.exists()}
        self.restore()

    def keep(self, shelf: Path, home: Path) -> Path | None:
        """Copies what a failed run wrote to a free place on the shelf, if there is one."""
        with suppress(OSError):
            if not (changed := list(self._changed())):
                return None
            if place := free_place(shelf):
                for path in changed:
                    base = home if path.is_relative_to(home) else self.root
                    _copy(path, place / path.relative_to(base))
                return place
        return None

    def _changed(self) -> Iterator[Path]:
        for folder in [path for path, source in self._sources.items() if source is None]:
            for path in folder.iterdir() if folder.is_dir() and not folder.is_symlink() else ():
                if not self.is_intact(path):
                    yield path

    def is_intact(self, path: Path) -> bool:
        if path not in self._sources or path.is_symlink():
            return False
        if (source := self._sources[path]) is None:
            return path.is_dir()
        found = path.stat()
        return found.st_mtime == _long_ago(path) and found.st_size == source.stat().st_size


def free_place(shelf: Path) -> Path | None:
    """A new folder for the files of a failed run, unless there are enough of them."""
    shelf.mkdir(exist_ok=True)
    for number in range(1, MAX_KEPT + 1):
        with suppress(FileExistsError):
            (place := shelf / str(number)).mkdir()
            return place
    return None


def _long_ago(path: Path) -> int:
    """A time in the 1990s, so that a write shows even within one tick of the file system's clock.

    Each path has its own, so that one file copied over another with its time shows too.
    """
    return 631_152_000 + 2 * (zlib.crc32(os.fsencode(path)) % 150_000_000)


def _backdate(path: Path) -> None:
    os.utime(path, (_long_ago(path), _long_ago(path)))


def _notes_changes(folder: Path) -> bool:
    """Whether a folder's time changes with its entries. On FAT, for one, it does not."""
    _backdate(folder)
    (probe := folder / ".probe").touch()
    probe.unlink()
    return folder.stat().st_mtime != _long_ago(folder)


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir() and not source.is_symlink():
        shutil.copytree(source, target, symlinks=True)
    else:
        shutil.copy(source, target, follow_symlinks=False)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
        return
    try:
        path.unlink()
    except PermissionError:  # Windows will not delete a read-only file.
        path.chmod(stat.S_IWRITE)
        path.unlink()
