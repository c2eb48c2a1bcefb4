"""Which program a command model means, and what its results depend on."""

import hashlib
import os
import shutil
import sys
from dataclasses import asdict
from pathlib import Path

from alphacut.common.command import CommandModel, EndCondition, Reading
from alphacut.common.errors import Refusal
from alphacut.execution.command.caller import CommandCaller
from alphacut.execution.model.modules import file_digest


def identify(model: CommandModel) -> tuple[CommandCaller, dict[str, str], dict[Path, str]]:
    """The caller, the parts of the fingerprint, and files to copy besides the listed ones."""
    parts = {f"template {name}": _digest(t.text) for name, t in model.templates.items()}
    parts["command"] = _digest([[argument.text for argument in model.arguments], model.stdin])
    rules: dict[str, Reading | EndCondition | None] = {
        "collapsed": model.collapsed,
        "failed": model.failed,
    }
    rules |= {f"output {name}": reading for name, reading in model.readings.items()}
    for name, rule in rules.items():
        if rule is not None:
            given = {key: value for key, value in asdict(rule).items() if value is not None}
            parts[f"the rule for {name}"] = _digest(sorted(given.items()))
    local = Path(os.path.normpath(model.folder / model.program.replace("\\", "/")))
    if any(local == model.folder / name for name in model.templates):
        return CommandCaller(model, None, ""), parts, {}
    program = _find(model.program, local)
    digest = parts[f"program {Path(model.program).name}"] = file_digest(program)
    # A script may work beside itself, so it is copied. A binary needs its libraries beside it.
    if program == local and not Path(model.program).is_absolute() and _is_script(program):
        return CommandCaller(model, None, digest), parts, {program: digest}
    return CommandCaller(model, program, digest), parts, {}


def _find(name: str, local: Path) -> Path:
    bare = not set(name) & set("/\\")
    folders = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    if found := shutil.which(local) or (bare and shutil.which(name, path=folders)):
        return Path(found).absolute()
    if local.is_file():
        cause = f"{local} is not executable; make it so, or put its interpreter before it"
    elif bare:
        cause = f"the program '{name}' is not on the PATH; install it, or give its full path"
    else:
        cause = f"there is no program {local}"
    raise Refusal(cause, "model", "command")


def _is_script(program: Path) -> bool:
    with program.open("rb") as file:
        return file.read(2) == b"#!" or program.suffix.lower() in (".bat", ".cmd")


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode(errors="backslashreplace")).hexdigest()
