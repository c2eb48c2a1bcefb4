"""A folder for each run that was asked for, with the model's templates filled in."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from alphacut.common.command import CommandModel
from alphacut.common.errors import AlphacutError
from alphacut.execution.command.filling import write_templates
from alphacut.execution.ledger.points import Columns
from alphacut.execution.model.records import written_records
from alphacut.execution.model.spec import RunFailed
from alphacut.methods.core import Problem
from alphacut.uncertainty.arrays import Floats


def planned_folders(parent: Path, stem: str, count: int) -> list[Path]:
    """Named after their batch, so that all batches can share a parent."""
    folders = [parent / f"{stem}_{row:0{len(str(count))}}" for row in range(1, count + 1)]
    for folder in (folder for folder in folders if folder.exists()):
        raise AlphacutError(
            f"{folder}: the folder exists, and may hold results; name another place"
        )
    return folders


def write_folders(
    model: CommandModel, problem: Problem, points: Floats, folders: Sequence[Path]
) -> None:
    """All of them, or none."""
    columns, made = Columns(problem.variables, model.inputs), []
    try:
        for folder, row in zip(folders, columns.rows(points).tolist(), strict=True):
            inputs = dict(zip(model.inputs, row, strict=True))
            inputs |= {name: labels[int(inputs[name])] for name, labels in columns.labels.items()}
            folder.mkdir(parents=True)
            made.append(folder)
            _lay_out(model, inputs, folder)
    except (OSError, RunFailed) as fault:
        for own in made:
            shutil.rmtree(own, ignore_errors=True)
        raise AlphacutError(f"{folder}: cannot be written: {fault}") from None


def _lay_out(model: CommandModel, inputs: dict[str, Any], folder: Path) -> None:
    for file in model.files:
        if not file.is_relative_to(model.folder):
            raise RunFailed(f"{file} lies outside the model's folder, so a copy has no place in it")
        copy = folder / file.relative_to(model.folder)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, copy)
    inputs |= written_records(model.suites, inputs, folder)
    write_templates(model.templates, inputs, folder)
