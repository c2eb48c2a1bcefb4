"""What the results of a Python model depend on."""

import os
import sys
from pathlib import Path

from alphacut.common.errors import Refusal
from alphacut.common.model import PythonModel
from alphacut.execution.model.callables import Identity, pickled, shipped
from alphacut.execution.model.imports import Imports, search_path
from alphacut.execution.model.modules import file_digest, installed
from alphacut.execution.model.python_caller import PythonCaller
from alphacut.execution.model.snapshot import ModelSnapshot, listed_files


def python_snapshot(model: PythonModel) -> ModelSnapshot:
    parts, files = listed_files(model)
    # A model in a file must not depend on where the command happens to be run.
    folders = search_path() if model.file is None else _python_path()
    imports = Imports([str(model.folder), *folders])
    code, by_value = None, {"__main__"}
    try:
        if model.callable is not None:
            code, by_value = shipped(model.callable)
        options, identity = pickled(dict(model.options)), Identity(by_value)
        parts["function"] = identity.digest((model.function, model.callable))
        parts |= {f"option {name}": identity.digest(value) for name, value in model.options.items()}
    except Exception as error:
        cause = (
            f"it cannot be sent to a worker ({error}); put it in a file, as python: file.py:name"
        )
        raise Refusal(cause, "model") from None
    parts |= {f"global name {name}": digest for name, digest in identity.globals.items()}
    if model.file is not None:
        files[model.file] = parts[f"source {model.file.name}"] = file_digest(model.file)
        imports.read(model.file)
    if model.module is not None:
        imports.follow(model.module, anywhere=True)
    for name in sorted(identity.modules - {"__main__"}):
        imports.follow(name)
    modules = {}
    for name, file in imports.modules.items():
        modules[file.resolve()] = digest = file_digest(file)
        parts[f"module {name} ({file.name})"] = digest
        if file.is_relative_to(model.folder) and not installed(file):
            files[file] = digest
    parts |= {f"version of {name}": version for name, version in imports.versions().items()}
    caller = PythonCaller(
        function=model.function,
        file=model.file.name if model.file else None,
        module=model.module,
        pickled=code,
        options=options,
        search_path=tuple(f for f in folders if Path(f) != model.folder.resolve()),
    )
    return ModelSnapshot(model, caller, parts, files, modules)


def _python_path() -> list[str]:
    """The user's folders that every Python here searches: PYTHONPATH and editable installs."""
    first = None if sys.flags.safe_path else str(Path(sys.path[0]).resolve())
    named = {
        str(Path(p).resolve()) for p in os.environ.get("PYTHONPATH", "").split(os.pathsep) if p
    }
    return [folder for folder in search_path() if folder != first or folder in named]
