"""What a run's prints and files say of how it ended."""

import os
import re
from pathlib import Path

from alphacut.common.command import STREAMS, EndCondition
from alphacut.execution.command.reading import text_of
from alphacut.execution.model.spec import RunFailed

_TCL_ERROR = re.compile(r'^    \(file "(.*)" line (\d+)\)$', re.MULTILINE)
_NOT_FOUND = re.compile(
    r"^.*(?:(?:not|n't|unable to|failed to) (?:open|read|find)|no such file|no module named).*",
    re.IGNORECASE | re.MULTILINE,
)


def shown_by(condition: EndCondition | None, folder: Path, exit_code: int) -> str | None:
    """The evidence, if the run shows the condition."""
    if condition is None or condition.exit_code not in (None, exit_code):
        return None
    if condition.file is not None and not (folder / condition.file).is_file():
        return None
    if condition.regex is None:
        return condition.file or f"exit code {exit_code}"
    text = text_of(folder, *([condition.file] if condition.file else STREAMS))
    if found := re.search(condition.regex, text, re.MULTILINE):
        start = text.rfind("\n", 0, found.end() - 1) + 1
        return repr(text[start : start + 200].partition("\n")[0].strip())
    return None


def refuse_mishaps(folder: Path, origin: Path) -> None:
    """Faults after which a solver may exit with 0 and leave results that look complete."""
    printed = text_of(folder, *STREAMS)
    for line in _NOT_FOUND.findall(printed)[:100]:
        for word in re.findall(r"""(?<=["'])[^"']+(?=["'])|[\w./\\-]*\w""", line):
            name = word + ".py" * ("No module named" in line)
            if os.path.isfile(origin / name) and not os.path.exists(folder / name):  # noqa: PTH110, PTH113
                raise RunFailed(f"the program could not read {name}; list it under `files:`")
    if error := _TCL_ERROR.search(printed):
        raise RunFailed(f"the script stopped at a Tcl error in {error[1]}, line {error[2]}")
