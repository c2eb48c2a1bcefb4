"""Which of the user's modules a model imports, found by reading source and importing nothing."""

import ast
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from alphacut.execution.model.modules import installed

# An update of these seldom changes a digit, and would make every store stale.
_GENERAL = {"alphacut", "numpy", "scipy", "pandas", "matplotlib", "pytest", "typing_extensions"}


def search_path() -> list[str]:
    """The folders on this process's path that hold the user's own modules."""
    folders = [Path(entry).resolve() for entry in sys.path]
    return [str(folder) for folder in folders if folder.is_dir() and not installed(folder)]


class Imports:
    def __init__(self, folders: Sequence[str]) -> None:
        self._folders = list(folders)
        self.modules: dict[str, Path] = {}
        self._packages: set[str] = set()
        PathFinder.invalidate_caches()

    def read(self, file: Path, package: str = "") -> None:
        for name in _imported_names(file, package):
            self.follow(name)

    def follow(self, name: str, *, anywhere: bool = False) -> None:
        """Notes a module, the packages above it and what they import. Installed ones are noted by
        version only, unless `anywhere` says that the module is the model itself."""
        top = name.partition(".")[0]
        if top == "alphacut" or top in sys.builtin_module_names:
            return
        folders: list[str] | None = self._folders + (sys.path if anywhere else [])
        parts = name.split(".")
        for depth in range(1, len(parts) + 1):
            # By its last name: a namespace package would look for its parent in sys.modules.
            spec = PathFinder.find_spec(parts[depth - 1], folders) if folders else None
            if depth == 1 and (anywhere or spec is None or not spec.has_location):
                self._packages.add(top)
            if spec is None:
                return
            self._note(".".join(parts[:depth]), spec)
            folders = list(spec.submodule_search_locations or ())

    def _note(self, name: str, spec: ModuleSpec) -> None:
        if name not in self.modules and spec.has_location and spec.origin:
            self.modules[name] = Path(spec.origin)
            if spec.origin.endswith(".py"):
                is_package = spec.submodule_search_locations is not None
                self.read(Path(spec.origin), name if is_package else name.rpartition(".")[0])

    def versions(self) -> dict[str, str]:
        """Of the installed packages that the model imports itself: its solver, above all."""
        found = {}
        tops = self._packages | {name.partition(".")[0] for name in self.modules}
        for top in sorted(tops - _GENERAL - sys.stdlib_module_names):
            try:
                found[top] = metadata.version(top)
            except metadata.PackageNotFoundError:
                if top in self._packages and PathFinder.find_spec(top) is not None:
                    found |= {name: metadata.version(name) for name in _providers().get(top, ())}
        return found


@cache
def _providers() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


def _imported_names(file: Path, package: str) -> Iterator[str]:
    tree = None
    # A file that does not parse will be reported when the model is loaded.
    with suppress(SyntaxError, ValueError, RecursionError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tree = ast.parse(file.read_bytes())
    for node in ast.walk(tree) if tree else ():
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.split(".")[: package.count(".") + 2 - node.level] if node.level else []
            if base := ".".join(filter(None, [*above, node.module])):
                yield from (f"{base}.{alias.name}" for alias in node.names)
