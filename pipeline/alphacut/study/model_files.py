"""The files that a model names."""

import os
import posixpath
from collections.abc import Iterator, Sequence
from contextlib import suppress
from glob import glob, has_magic
from pathlib import Path, PureWindowsPath

from alphacut.common.errors import Refusal, correction

MAX_FILES = 100_000
"""The most files that a model may list, and the most folders that are searched for them."""
MAX_BYTES = 50_000_000_000
"""Every worker gets a copy of them all."""
_BYPRODUCTS = (".zarr", ".zarr.work", "__pycache__", ".git", ".DS_Store")
_WORK_MARKS = ("writers", "lock")
"""What the store's lock leaves in a work folder, and what that of alphacut 0.1.0 did."""
_REPORT_MARK = b'<meta name="generator" content="alphacut">'


def find_files(patterns: Sequence[str], folder: Path) -> tuple[Path, ...]:
    """What `files:` lists: files, the contents of folders, and the matches of globs."""
    sizes: dict[Path, int] = {}
    for index, pattern in enumerate(patterns):
        literal, found = absolute(folder, pattern), False
        try:
            for file in _Search().files(folder, pattern):
                sizes[file], found = file.stat().st_size, True
                _require(len(sizes) <= MAX_FILES, f"more than {MAX_FILES:,} files")
            _require(sum(sizes.values()) <= MAX_BYTES, f"more than {MAX_BYTES / 1e9:g} GB")
        except OSError as error:
            cause = f"{error.filename} cannot be read: {error.strerror}"
            raise Refusal(cause, "files", index) from None
        except Refusal as refusal:
            raise Refusal(f"'{pattern}' {refusal.cause}", "files", index) from None
        if not found:
            cause = f"no file matches '{pattern}' in {folder}{similar_file(literal)}"
            raise Refusal(cause, "files", index)
    return tuple(sorted(sizes))


def _require(within_limit: bool, excess: str) -> None:
    if not within_limit:
        raise Refusal(f"leads to {excess}, which is the limit; list only what the model reads")


def is_byproduct(path: Path) -> bool:
    """What alphacut, Python and version control write would change the model at every run."""
    if path.name.endswith(_BYPRODUCTS):
        return True
    with suppress(OSError):
        if path.is_dir():  # A store may have any name, and has its work folder beside it.
            work = path.parent / (path.name.removesuffix(".work") + ".work")
            return any((work / mark).exists() for mark in _WORK_MARKS)
        if path.suffix.lower() in (".html", ".htm"):
            with path.open("rb") as file:
                return _REPORT_MARK in file.read(500) or path.with_suffix(".zarr").is_dir()
    return False


class _Search:
    """Follows one pattern. Wildcards and the contents of folders leave byproducts out."""

    def __init__(self) -> None:
        self._folders = 0

    def files(self, folder: Path, pattern: str) -> Iterator[Path]:
        literal, plain = absolute(folder, pattern), pattern.replace("\\", "/")
        # A lone ** does not match the folder itself, and so leaves out its hidden files.
        parts = ("*",) if plain.rstrip("/") == "**" else Path(plain).parts
        for match in [literal] if literal.exists() else self._matches(folder, parts):
            if match.is_dir():
                for place in self._below(match, hidden=True):
                    yield from (p for p in place.iterdir() if p.is_file() and not is_byproduct(p))
            elif match.is_file() and not plain.endswith("/"):
                yield match

    def _matches(self, place: Path, parts: tuple[str, ...]) -> Iterator[Path]:
        if parts in ((), ("**",)):
            yield place
            return
        if parts[0] == "**":
            steps = list(self._below(place, hidden=False)) if place.is_dir() else []
        elif has_magic(parts[0]):
            steps = [place / name for name in glob(parts[0], root_dir=place)]  # noqa: PTH207
            if not parts[0].endswith(_BYPRODUCTS):  # As in *.zarr, which asks for them.
                steps = [step for step in steps if not is_byproduct(step)]
        else:
            steps = [absolute(place, parts[0])]
        for step in steps:
            yield from self._matches(step, parts[1:])

    def _below(self, top: Path, *, hidden: bool) -> Iterator[Path]:
        """A folder and all under it. A link back to a folder on the way is followed only once."""
        waiting = [(top, frozenset([top.resolve()]), False)]
        while waiting:
            place, way, looped = waiting.pop()
            self._folders += 1
            _require(self._folders <= MAX_FILES, f"more than {MAX_FILES:,} folders")
            yield place
            for child in _subfolders(place):
                if (hidden or not child.name.startswith(".")) and not is_byproduct(child):
                    real = child.resolve()
                    loops = child.is_symlink() and any(p.is_relative_to(real) for p in way)
                    if not (loops and looped):
                        waiting.append((child, way | {real}, looped or loops))


def _subfolders(folder: Path) -> list[Path]:
    """None where the folder may not be entered, as with any glob."""
    with suppress(OSError):
        return [child for child in folder.iterdir() if child.is_dir()]
    return []


def absolute(folder: Path, relative: str) -> Path:
    """Links are kept, so that a linked file is copied to where the model looks for it."""
    return Path(os.path.normpath(folder / relative.replace("\\", "/")))


def in_run_folder(path: str) -> str:
    plain = posixpath.normpath(path.replace("\\", "/"))
    if PureWindowsPath(plain).anchor or plain.split("/")[0] in (".", ".."):
        raise Refusal(
            f"'{path}' must lie inside the model's folder, of which each run has its own copy; "
            "that is the study's folder, unless `folder:` names another"
        )
    return plain


def similar_file(path: Path) -> str:
    names = [sibling.name for sibling in path.parent.iterdir()] if path.parent.is_dir() else []
    return correction(path.name, names)
