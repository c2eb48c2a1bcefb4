"""What a run's prints and files say of how it ended."""

import re
from pathlib import Path

from alphacut.common.command import STREAMS, EndCondition
from alphacut.execution.command.reading import text_of
from alphacut.execution.model.spec import RunFailed

_TCL_ERROR = re.compile(r'^    \(file "(.*)" line (\d+)\)$', re.MULTILINE)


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


def refuse_tcl_error(folder: Path) -> None:
    """OpenSees then exits with 0, and may leave results that look complete."""
    if error := _TCL_ERROR.search(text_of(folder, *STREAMS)):
        raise RunFailed(f"the script stopped at a Tcl error in {error[1]}, line {error[2]}")
