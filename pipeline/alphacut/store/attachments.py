"""The groups /histories and /files, which hold pieces of any length for each run.

In each, the pieces lie end to end in `data`, and the other arrays say where. Nothing that was
committed is ever replaced: a run that is made again adds its pieces, and the last ones count.
"""

import operator
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from alphacut.common.attachments import FILES, HISTORIES, Attachment, Attachments
from alphacut.common.errors import AlphacutError, did_you_mean
from alphacut.common.status import RunStatus
from alphacut.store.arrays import appended, array_node, open_array
from alphacut.store.checksums import mismatch
from alphacut.store.files import write_file
from alphacut.store.layout import METADATA, Node, Root, chunk_names, damaged, encode, group_node

GROUPS: dict[str, np.dtype[Any]] = {HISTORIES: np.dtype("<f8"), FILES: np.dtype("u1")}
# The last chunk is rewritten at every commit; smaller ones would cost inodes.
_CHUNK_BYTES = 2**22
_CHUNK_ENTRIES = 2**15
_NUMBERS = ("run", "start", "size", "columns", "crc")


def append_attachments(
    store: Path, root: Root, by_run: Mapping[int, Attachments]
) -> dict[str, Node]:
    """Writes the data, and gives the nodes that the caller then commits."""
    grown: dict[str, Node] = {}
    for group, dtype in GROUPS.items():
        entries = [(run, a) for run, own in by_run.items() for a in own if a.kind == group]
        if entries:
            nodes = root.under(group) or _created(store, group)
            first = nodes[f"{group}/data"]["shape"][0]
            for name, values in _arrays(entries, dtype, first).items():
                key = f"{group}/{name}"
                nodes[key] = appended(store, key, nodes[key], values)
            grown |= nodes
    return grown


def _created(store: Path, group: str) -> dict[str, Node]:
    dtype, entries = GROUPS[group], ({"entry": 0}, [_CHUNK_ENTRIES])
    write_file(store / group / METADATA, encode(group_node()))
    fill = np.nan if group == HISTORIES else 0
    return {
        group: group_node(),
        f"{group}/data": array_node({"item": 0}, [_CHUNK_BYTES // dtype.itemsize], dtype, fill),
        f"{group}/name": array_node(*entries, str, ""),
        **{f"{group}/{name}": array_node(*entries, np.int64, -1) for name in _NUMBERS},
    }


def _arrays(entries: list[tuple[int, Attachment]], dtype: Any, first: int) -> dict[str, Any]:
    runs, pieces = zip(*entries, strict=True)
    sizes = np.array([len(piece.data) // dtype.itemsize for piece in pieces])
    return {
        "data": np.frombuffer(b"".join(piece.data for piece in pieces), dtype),
        "name": np.array([piece.name for piece in pieces], dtype=object),
        "run": np.array(runs),
        "start": first + sizes.cumsum() - sizes,
        "size": sizes,
        "columns": np.array([piece.columns for piece in pieces]),
        "crc": np.array([_checksum(run, piece.name, piece.data) for run, piece in entries]),
    }


def _checksum(run: int, name: str, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(f"{run} {name}".encode()))


def verify_attachments(store: Path, root: Root) -> None:
    """Raises if a file is missing or the last pieces are. Each piece is checked when it is read."""
    for group in (group for group in GROUPS if group in root.nodes):
        nodes = root.under(group)
        for file in (f"{key}/{name}" for key, node in nodes.items() for name in chunk_names(node)):
            if not (store / file).is_file():
                raise damaged(store, f"{file} is missing")
        del nodes[group]
        arrays = {key.partition("/")[2]: open_array(store, key, nodes[key]) for key in nodes}
        _piece(store, group, arrays, nodes[f"{group}/run"]["shape"][0] - 1)


def _piece(store: Path, group: str, arrays: Any, entry: int) -> Any:
    try:
        run, start, size, columns, crc = (int(arrays[name][entry]) for name in _NUMBERS)
        name = np.asarray(arrays["name"][entry : entry + 1])[0]
        data = np.asarray(arrays["data"][start : start + size], dtype=GROUPS[group])
    except Exception as error:  # Each codec has errors of its own.
        raise damaged(store, f"{group} cannot be read ({error})") from None
    if columns < 0 or crc != _checksum(run, name, data.tobytes()):
        raise damaged(store, mismatch(group))
    return data.reshape(-1, columns) if columns else data


def history(tree: xr.DataTree, name: str, run: int) -> xr.DataArray:
    """A run's history, by `step`, and by `column` too if it is a table. Runs count from 0."""
    having = runs_with_history(tree, name)
    if (run := _checked_run(tree, run)) not in having:
        status = RunStatus(_statuses(tree)[run]).name.lower()
        raise AlphacutError(f"run {run} ({status}) left no history '{name}'")
    values = _read(tree, HISTORIES, _entries(tree, HISTORIES, run)[name])
    unit = tree["runs"].attrs.get("units", {}).get(name)
    dims = ("step", "column")[: values.ndim]
    return xr.DataArray(values, dims=dims, name=name, attrs={"units": unit} if unit else {})


def kept_files(tree: xr.DataTree, run: int) -> dict[str, bytes]:
    """The files that `keep` kept of a run, by their paths from its folder. Runs count from 0."""
    entries = _entries(tree, FILES, _checked_run(tree, run))
    return {name: _read(tree, FILES, entry).tobytes() for name, entry in entries.items()}


def runs_with_history(tree: xr.DataTree, name: str) -> list[int]:
    if HISTORIES not in tree.children:
        raise AlphacutError("the store has no histories; declare an output as {history: true}")
    entries = tree[HISTORIES].to_dataset()
    names = entries["name"].values
    if name not in names:
        raise AlphacutError(f"there is no history '{name}'{did_you_mean(name, names.tolist())}")
    runs = np.unique(entries["run"].values[names == name])
    return runs[_statuses(tree)[runs] < RunStatus.FAILED].tolist()


def _checked_run(tree: xr.DataTree, run: int) -> int:
    count = tree["runs"].sizes["run"]
    if not 0 <= operator.index(run) < count:
        raise AlphacutError(f"there is no run {run}; the store has {count:,}, from run 0 on")
    return operator.index(run)


def _entries(tree: xr.DataTree, group: str, run: int) -> dict[str, int]:
    """A retry that was killed halfway leaves pieces beside a run that still counts as failed."""
    if group not in tree.children or _statuses(tree)[run] >= RunStatus.FAILED:
        return {}
    entries = tree[group].to_dataset()
    own = np.flatnonzero(entries["run"].values == run)
    return dict(zip(entries["name"].values[own].tolist(), own.tolist(), strict=True))


def _statuses(tree: xr.DataTree) -> np.ndarray:
    return tree["runs"].to_dataset()["status"].values


def _read(tree: xr.DataTree, group: str, entry: int) -> Any:
    return _piece(Path(tree.encoding.get("source", "the store")), group, tree[group], entry)
