"""Tells the user's own modules from installed ones, and notices those that a model loads."""

import os
import site
import sys
import sysconfig
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any


@cache
def _installed_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths["stdlib"], paths["purelib"], paths["platlib"], *site.getsitepackages()]
    if sys.platform == "win32":  # There the list above holds the environment's root as well.
        folders.append(str(Path(sys.base_prefix, "DLLs")))
    folders += [site.getusersitepackages(), str(Path(__file__).parents[2])]
    return tuple({form + os.sep for f in folders for form in (f, os.path.realpath(f))})


def installed(path: str | Path) -> bool:
    """Whether a file or folder belongs to Python, to an installed package or to alphacut."""
    return f"{path}{os.sep}".startswith(_installed_folders())


def file_digest(path: Path) -> str:
    """Python source counts as the same with either kind of line ending, as it does to Python."""
    import hashlib

    if path.suffix == ".py":
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class ModuleWatch:
    """For imports that reading the model's source did not reveal, and so were not copied.

    They are loaded from their real place, and reported so that they join the fingerprint.
    """

    def __init__(self, origin: Path, home: Path, tree: Path) -> None:
        self._origin, self._home, self._tree = origin, home, tree
        self._seen = set(sys.modules)
        self._count = len(sys.modules)
        self._beside = [origin]
        """Folders that were reached from the model's, and so move with it."""
        sys.meta_path.append(self)

    def find_spec(self, name: str, path: Sequence[str] | None, _: Any = None) -> ModuleSpec | None:
        for entry in sys.path if path is None else path:
            place = Path(os.path.normpath(Path(entry).absolute()))
            if place.anchor == self._home.anchor and not installed(place):
                real = (self._origin / os.path.relpath(place, self._home)).resolve()
                if spec := PathFinder.find_spec(name, [str(real)]):
                    self._beside.append(real)
                    return spec
        return None

    def news(self) -> dict[str, str]:
        """Digests of the files loaded since the last call, by path from the model's folder."""
        if len(sys.modules) == self._count:
            return {}
        self._count, found = len(sys.modules), {}
        for name in sys.modules.keys() - self._seen:
            self._seen.add(name)
            file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
            if not isinstance(file, str) or installed(file):
                continue
            path = Path(file).resolve()
            if path.is_file() and not path.is_relative_to(self._tree) and not installed(path):
                near = any(path.is_relative_to(folder) for folder in self._beside)
                key = Path(os.path.relpath(path, self._origin)) if near else path
                found[key.as_posix()] = file_digest(path)
        return found
