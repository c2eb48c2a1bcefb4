"""Opening a store, also while a study is writing it."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.storage import LocalStore

from alphacut.common.errors import AlphacutError
from alphacut.common.status import RunStatus
from alphacut.store.checksums import result_faults
from alphacut.store.layout import CHUNK_VALUES, Root, damaged, require_root
from alphacut.store.runs import RunTable

_ATTEMPTS = 5


@dataclass(frozen=True)
class FailedRun:
    run: int
    """Its row in /runs, as `alphacut check --run` takes it."""
    status: str
    analysis: str
    seconds: float
    inputs: dict[str, Any]
    """Choices are given by their labels."""
    message: str
    """The cause on the first line, then the last words of the solver."""


def open_store(store: str | os.PathLike[str]) -> xr.DataTree:
    """The store of a study. Results are read at once, and runs when they are used."""
    return _open(Path(store).expanduser(), ("analyses", "inputs"))


def open_runs(store: Path) -> xr.DataTree:
    """For counting runs and analyses: the results are neither read nor checked."""
    return _open(store, ())


def _open(path: Path, groups: tuple[str, ...]) -> xr.DataTree:
    for _ in range(_ATTEMPTS):
        root = require_root(path)
        try:
            tree = _read(path, root, groups)
        except AlphacutError:
            if require_root(path) == root:
                raise
        else:
            if not _revised(path, root):
                return tree
    raise AlphacutError(f"{path}: a study is rewriting these results; try again in a moment")


def _revised(path: Path, root: Root) -> bool:
    return require_root(path).attrs.get("revision") != root.attrs.get("revision")


def _read(path: Path, root: Root, groups: tuple[str, ...]) -> xr.DataTree:
    RunTable(path, root).verify()
    if groups and (faults := result_faults(path, root)):
        raise _damaged_results(path, next(iter(faults.values())))
    try:
        # Zarr reads a plain path as a URL, which ends at a # or ?.
        files: Any = LocalStore(path.resolve(), read_only=True)
        tree = xr.open_datatree(files, engine="zarr")
        tree.encoding["source"] = str(path.resolve())
        for group in groups:
            if group in tree.children:
                _load(tree[group])
    except Exception as error:  # Each codec has errors of its own.
        raise _damaged_results(path, str(error)) from None
    return tree


def _load(group: Any) -> None:
    """A million results have few distinct texts, so each of those is held once."""
    for variable in (own for node in group.subtree for own in node.variables.values()):
        if variable.dtype.kind in "OT" and variable.ndim > 1 and variable.size > CHUNK_VALUES // 4:
            texts, rows = np.empty(variable.shape, dtype=object), variable.encoding["chunks"][0]
            for part in (np.s_[start : start + rows] for start in range(0, len(texts), rows)):
                own = variable[part].values
                texts[part].flat = [*map(sys.intern, own.ravel().tolist())]
            variable.values = texts
    group.load()


def _damaged_results(path: Path, cause: str) -> AlphacutError:
    return AlphacutError(
        f"{path}: the store is damaged ({cause}). If its runs are sound, `alphacut run` "
        "works the results out again."
    )


def unfinished(tree: xr.DataTree) -> list[str]:
    """The study's analyses that have no results yet, or only provisional ones."""
    done = set(_analyses(tree)) - set(provisional(tree))
    return [name for name in tree.attrs["analysis_names"] if name not in done]


def provisional(tree: xr.DataTree) -> list[str]:
    """The analyses whose results come from a model that is still being learnt."""
    early = {name for name, node in _analyses(tree).items() if node.attrs.get("provisional")}
    return [name for name in tree.attrs["analysis_names"] if name in early]


def _analyses(tree: xr.DataTree) -> Mapping[str, xr.DataTree]:
    return tree["analyses"].children if "analyses" in tree.children else {}


def run_counts(tree: xr.DataTree) -> dict[str, int]:
    """The stored runs by status: ok, collapsed, failed, crashed, timeout."""
    codes = _values(tree, "status")
    return {status.name.lower(): int((codes == status).sum()) for status in RunStatus}


def failed_runs(tree: xr.DataTree, limit: int | None = None) -> list[FailedRun]:
    """The first runs that gave no value."""
    rows = np.flatnonzero(_values(tree, "status") >= RunStatus.FAILED)[:limit]
    if not len(rows):
        return []
    names, labels = _values(tree, "input"), tree["runs"].attrs["labels"]
    columns = ("status", "analysis", "seconds", "inputs", "message")
    return [
        FailedRun(
            run=int(row),
            status=RunStatus(status).name.lower(),
            analysis=str(analysis),
            seconds=float(seconds),
            inputs={
                str(name): labels[name][int(value)] if name in labels else float(value)
                for name, value in zip(names, point, strict=True)
            },
            message=str(message),
        )
        for row, status, analysis, seconds, point, message in zip(
            rows, *(_values(tree, name, rows) for name in columns), strict=True
        )
    ]


def _values(tree: xr.DataTree, name: str, rows: Any = slice(None)) -> Any:
    try:
        return tree["runs"].to_dataset()[name][rows].values
    except Exception as error:
        store = Path(tree.encoding.get("source", "the store"))
        raise damaged(store, f"runs/{name} cannot be read ({error})") from None
