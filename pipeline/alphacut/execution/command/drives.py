"""Windows' network folders, in which cmd.exe will not work.

Resolving a path turns a mapped drive into its `\\\\server\\share` form. Given such a folder, a
batch file starts in C:\\Windows instead.
"""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePath

from alphacut.common.errors import AlphacutError


def working_folder(
    folder: PurePath, program: str, drives: Callable[[], Mapping[PurePath, PurePath]]
) -> PurePath:
    """The folder by way of a drive letter, if it is on a share that one of `drives` stands for."""
    if not folder.drive.startswith("\\\\"):
        return folder
    for letter, share in drives().items():
        if folder.is_relative_to(share):
            return letter / folder.relative_to(share)
    if program.lower().endswith((".bat", ".cmd")):
        raise AlphacutError(
            f"a batch file cannot work in {folder}: map {folder.drive} to a drive letter, or put "
            "the store on a local disk with --out"
        )
    return folder


@cache
def mapped_drives() -> dict[PurePath, PurePath]:
    found: dict[PurePath, PurePath] = {}
    if sys.platform == "win32":
        for letter in map(Path, os.listdrives()):
            with suppress(OSError):
                found[letter] = letter.resolve()
    return found
