"""The one place that knows every type of model that has files."""

from alphacut.common.command import CommandModel
from alphacut.common.errors import Refusal
from alphacut.common.model import PythonModel, SolverModel
from alphacut.execution.command.identity import identify
from alphacut.execution.model.python_identity import python_snapshot
from alphacut.execution.model.snapshot import ModelSnapshot, listed_files


def snapshot_of(model: SolverModel) -> ModelSnapshot:
    """Reads the model's files, and imports none of them."""
    try:
        if isinstance(model, PythonModel):
            return python_snapshot(model)
        if isinstance(model, CommandModel):
            (parts, files), (caller, own, scripts) = listed_files(model), identify(model)
            return ModelSnapshot(model, caller, parts | own, files | scripts)
    except OSError as error:
        raise Refusal(f"{error.filename} cannot be read: {error.strerror}", "model") from None
    raise TypeError(f"no way to run a {type(model).__name__}")
