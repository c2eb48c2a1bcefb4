"""Sorts the paths that runs use: unlisted ones in the private folder, and those outside it."""

import glob
import os
import re
import sys
from collections.abc import Collection, Iterator
from itertools import islice

from alphacut.execution.model.modules import installed
from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.watch.findings import Finding, Kind
from alphacut.execution.watch.hooks import events

MAX_WATCHED = 2000
"""Of each kind of finding. A model may use a new file in every run."""
_SYSTEM = (
    *("/proc", "/sys", "/dev", "/etc", "/bin", "/lib", "/lib64", "/var/cache", "/var/lib"),
    *("/usr/bin", "/usr/lib", "/usr/lib64", "/usr/share", "/System", "/Library", "C:\\Windows"),
    *(sys.prefix, sys.base_prefix),
)
_NOT_FOUND = re.compile(
    r"(?:not|n't|unable to|failed to) (?:open|read|find)|no such file|no module named"
    r"|not found|not exist|error opening",
    re.IGNORECASE,
)
_WORD = re.compile(r"""(?<=["'])[^"']+(?=["'])|[\w./\\-]*\w""")
_MAX_COMPLAINTS = 100


class FileWatch:
    def __init__(self, spec: ModelSpec, tree: str) -> None:
        self._origin, self._tree, self._copy = str(spec.origin), tree, str(spec.copy / "tree")
        self.home = os.path.normpath(os.path.join(tree, spec.home))
        ours = [os.path.dirname(tree), str(spec.work), str(spec.work).removesuffix(".work")]
        system = [folder for folder in _SYSTEM if not _within(self._origin, folder)]
        self._unwatched = tuple(folder + os.sep for folder in (*ours, *system))
        self._hidden = {name for name in spec.origin.parts if name.startswith(".")}

    def is_private(self, path: str) -> bool:
        return _within(path, self._tree)

    def is_outside(self, path: str) -> bool:
        """Whether it is the user's own, and no setting, cache or part of an installation."""
        if (path + os.sep).startswith(self._unwatched) or installed(path) or "-packages" in path:
            return False
        *folders, name = path.split(os.sep)
        if name.startswith(".") and os.path.dirname(path) == os.path.expanduser("~"):
            return False
        return all(not folder.startswith(".") or folder in self._hidden for folder in folders)

    def original(self, path: str) -> str:
        """Where a path of the private folder would lead, had the model run in its real one."""
        try:
            return os.path.normpath(os.path.join(self._origin, os.path.relpath(path, self.home)))
        except ValueError:  # It is on another drive.
            return path

    def is_unlisted(self, path: str) -> bool:
        return not os.path.exists(path) and os.path.exists(self.original(path))

    def unlisted(self, seen: Collection[tuple[str, str]]) -> Iterator[str]:
        """The real files that a run missed. What it makes itself is no input."""
        for kind, path in seen:
            if kind == events.LISTED:
                yield from self._unlisted_matches(path)
            elif (
                kind in (events.READ, events.SOUGHT, events.MISSING)
                and self.is_unlisted(path)
                and (events.WRITTEN, path) not in seen
            ):
                yield self.original(path)

    def _unlisted_matches(self, pattern: str) -> Iterator[str]:
        if not _within(pattern, glob.escape(os.path.dirname(os.path.dirname(self._tree)))):
            return
        relative = os.path.relpath(pattern, glob.escape(self.home))
        here = {os.path.normpath(os.path.join(self.home, m)) for m in _matches(relative, self.home)}
        if all(os.path.exists(path.replace(self._tree, self._copy, 1)) for path in here):
            for match in _matches(relative, self._origin):
                path = os.path.normpath(os.path.join(self.home, match))
                if self.is_unlisted(path) and not match.endswith(".py"):
                    yield self.original(path)

    def complained_of(self, printed: str) -> Iterator[str]:
        """The unlisted files that a solver says it could not open."""
        for found in islice(_NOT_FOUND.finditer(printed), _MAX_COMPLAINTS):
            start = printed.rfind("\n", 0, found.start()) + 1
            line = printed[max(start, found.start() - 1000) : found.end() + 1000].partition("\n")[0]
            if "FileStream" not in line:  # That is a recorder, which writes.
                for word in _WORD.findall(line):
                    name = word + ".py" * ("No module named" in line)
                    path = os.path.normpath(os.path.join(self.home, name))
                    if self.is_unlisted(path) and os.path.isfile(self.original(path)):
                        yield path

    def outside(self, seen: Collection[tuple[str, str]]) -> Iterator[Finding]:
        for kind, path in seen:
            if not path or self.is_private(path) or not self.is_outside(path):
                continue
            if kind == events.WRITTEN and not os.path.isdir(path):
                yield Finding(Kind.WRITTEN, path)
            elif kind == events.LISTED:
                yield Finding(Kind.LISTED, path)
            elif kind in (events.READ, events.SOUGHT) and (
                (kind == events.READ and os.path.isfile(path)) or self._is_beside_helper(path, seen)
            ):
                yield Finding(Kind.READ, path)

    def _is_beside_helper(self, path: str, seen: Collection[tuple[str, str]]) -> bool:
        """Elsewhere, a file that is not there is more often a lock or a flag than data."""
        if os.path.exists(path):
            return False
        files = [getattr(m, "__dict__", {}).get("__file__") for m in list(sys.modules.values())]
        files += [file for kind, file in seen if kind == events.READ and file.endswith(".py")]
        folders = {os.path.dirname(file) for file in files if isinstance(file, str)}
        return any(_within(path, folder) and self.is_outside(folder) for folder in folders)


def _within(path: str, folder: str) -> bool:
    return (path + os.sep).startswith(folder + os.sep)


def _matches(pattern: str, folder: str) -> Iterator[str]:
    return islice(glob.iglob(pattern, root_dir=folder, recursive=True), MAX_WATCHED)
