"""All that a model consists of: what identifies it, and the copy that workers run."""

import hashlib
import json
import os
import pickle
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

from alphacut.common.command import CommandModel
from alphacut.common.errors import AlphacutError
from alphacut.common.model import SolverModel
from alphacut.execution.model.modules import file_digest
from alphacut.execution.model.spec import Caller, ModelSpec
from alphacut.store.files import writing


@dataclass(frozen=True)
class ModelSnapshot:
    model: SolverModel
    caller: Caller
    parts: Mapping[str, str]
    """A digest or version for each thing that can change results, under a name that users know.
    No absolute path enters, so that a moved folder resumes."""
    files: Mapping[Path, str]
    """To be copied, with their digests."""
    modules: Mapping[Path, str] = field(default_factory=dict)
    """Digests of the modules among the parts, which may be imported from where they are."""

    def beyond_parts(self, loaded: Mapping[str, str]) -> dict[str, str]:
        """Of the modules that model processes loaded, those which the parts do not cover."""
        found = {}
        for name, digest in loaded.items():
            expected = self.modules.get(path := (self.model.folder.resolve() / name).resolve())
            if expected is None:
                found[name] = digest
            elif expected != digest:
                raise edited(path)
        return found

    def spec(self, work: Path, labels: Mapping[str, Sequence[Any]]) -> ModelSpec:
        token = uuid4().hex[:16]
        model = self.model
        return ModelSpec(
            token=token,
            copy=work / "model" / token,
            home=model.folder.relative_to(self._anchor).as_posix(),
            origin=model.folder.resolve(),
            work=work,
            scratch=work / "scratch",
            inputs=model.inputs,
            optional_inputs=getattr(model, "optional_inputs", frozenset()),
            labels=labels,
            timeout=model.timeout,
            threads=model.threads,
            fresh=getattr(model, "fresh", False),
            check_opensees=model.check_opensees,
            result_files=getattr(model, "result_files", frozenset()),
            is_program=isinstance(model, CommandModel),
            histories=tuple(model.histories),
            keep=model.keep,
        )

    @property
    def _anchor(self) -> Path:
        """The lowest folder above the model's that holds all of its files."""
        return Path(os.path.commonpath([self.model.folder.parent, *self._reachable]))

    @property
    def _reachable(self) -> list[Path]:
        """A file on another drive can only be read by its full path."""
        return [file for file in self.files if file.anchor == self.model.folder.anchor]

    def write(self, spec: ModelSpec) -> None:
        """Workers run this copy, so an edit during a study cannot mix two models."""
        tree, anchor = spec.copy / "tree", self._anchor
        with writing(spec.work):
            (tree / spec.home).mkdir(parents=True)
            for file in self._reachable:
                copy = tree / file.relative_to(anchor)
                copy.parent.mkdir(parents=True, exist_ok=True)
                if (
                    not file.is_file()
                    or file_digest(Path(shutil.copy(file, copy))) != self.files[file]
                ):
                    raise edited(file)
            (spec.copy / "caller.pickle").write_bytes(pickle.dumps(self.caller))


def edited(file: Path | str) -> AlphacutError:
    return AlphacutError(f"the model changed while the study ran: {file} was edited")


def fingerprint(parts: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def listed_files(model: SolverModel) -> tuple[dict[str, str], dict[Path, str]]:
    """The parts and the digests of what `files:` lists."""
    digests = {file: file_digest(file) for file in model.files}
    return {f"file {shown_path(file, model.folder)}": digests[file] for file in digests}, digests


def shown_path(file: Path, folder: Path) -> str:
    """A file far from the model was named by its full path, and does not move with it."""
    if file.anchor == folder.anchor and len(Path(os.path.commonpath([file, folder])).parts) > 1:
        return Path(os.path.relpath(file, folder)).as_posix()
    return file.as_posix()
