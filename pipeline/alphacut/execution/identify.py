"""The one place that knows every type of model that has files."""

from dataclasses import replace

from alphacut.common.command import CommandModel
from alphacut.common.errors import Refusal
from alphacut.common.model import PythonModel, SolverModel
from alphacut.execution.command.identity import identify
from alphacut.execution.model.python_identity import python_snapshot
from alphacut.execution.model.records import RecordCaller
from alphacut.execution.model.snapshot import ModelSnapshot, listed_files


def snapshot_of(model: SolverModel) -> ModelSnapshot:
    """Reads the model's files, and imports none of them."""
    snapshot = _of_its_type(model)
    histories = {f"history {name}": "declared" for name in model.histories}
    snapshot = replace(snapshot, parts={**snapshot.parts, **histories})
    if not model.suites:
        return snapshot
    # The store holds each record's own digest, so that others may come and go.
    scaling = {
        f"the scaling of {name}": f"{own.measure} = {own.intensity} x {own.in_g:.12g} g"
        if own.intensity
        else "none"
        for name, own in model.suites.items()
    }
    caller = RecordCaller(snapshot.caller, model.suites)
    return replace(snapshot, caller=caller, parts={**snapshot.parts, **scaling})


def _of_its_type(model: SolverModel) -> ModelSnapshot:
    try:
        if isinstance(model, PythonModel):
            return python_snapshot(model)
        if isinstance(model, CommandModel):
            (parts, files), (caller, own, scripts) = listed_files(model), identify(model)
            return ModelSnapshot(model, caller, parts | own, files | scripts)
    except OSError as error:
        raise Refusal(f"{error.filename} cannot be read: {error.strerror}", "model") from None
    raise TypeError(f"no way to run a {type(model).__name__}")
