"""Makes the run's own copies of OpenSees Tcl scripts load hooks.tcl.

OpenSees prints a failed analysis but not a good one, so its prints cannot tell whether a failure
was mended. And it has no start-up file, whatever launches it.
"""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterable

_CODE, _HOOKS = "ALPHACUT_TCL", "ALPHACUT_TCL_HOOKS"
# It has no braces, quotes or dollars, which whatever edits the script further might act on. It
# shares its line, so line numbers hold, and it does nothing when the script is run by hand.
_CALL = f"eval [lindex [array get ::env {_CODE}] 1]; ".encode()
_BEFORE_COMMAND = re.compile(
    rb"(?:^(?:\xef\xbb\xbf)?|;)[ \t]*"
    rb"(?=model[ \t]+basic|analysis[ \t]+(?:static|transient|variabletransient|\$))",
    re.IGNORECASE | re.MULTILINE,
)


def environment() -> dict[str, str]:
    hooks = os.path.join(os.path.dirname(__file__), "hooks.tcl")
    return {_CODE: f"catch {{source $::env({_HOOKS})}}", _HOOKS: hooks}


def prepare(tree: str, command: list[str], written: Iterable[str]) -> None:
    """The scripts in the run's folder, and those that the model has just written elsewhere."""
    named = {os.path.basename(word) for part in command for word in part.split()}
    for folder, _, names in os.walk(tree):
        for name in names:
            if name.lower().endswith(".tcl"):
                _prepare(os.path.join(folder, name))
            elif name in named and not name.endswith(".py"):
                _prepare(os.path.join(folder, name), only_with=b" -ndm ")
    for path in filter(os.path.isfile, written):
        _prepare(path)


def _prepare(path: str, only_with: bytes = b"") -> None:
    found = os.lstat(path)
    if not stat.S_ISREG(found.st_mode) or found.st_nlink > 1:
        return  # A link may lead to the user's own file.
    with open(path, "rb") as file:
        text = file.read()
    if _CALL in text or only_with not in text or b"\0" in text:
        return
    if (prepared := _BEFORE_COMMAND.sub(rb"\g<0>" + _CALL, text)) != text:
        os.chmod(path, found.st_mode | stat.S_IWUSR)
        with open(path, "wb") as file:
            file.write(prepared)
