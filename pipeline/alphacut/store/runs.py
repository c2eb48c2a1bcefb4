"""The group /runs, which grows by rows."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alphacut.common.attachments import Attachments
from alphacut.common.status import RunStatus
from alphacut.store.arrays import appended, array_node, open_array
from alphacut.store.attachments import append_attachments, verify_attachments
from alphacut.store.checksums import mismatch
from alphacut.store.files import patiently, write_file
from alphacut.store.layout import (
    METADATA,
    Node,
    Root,
    chunk_names,
    damaged,
    encode,
    group_node,
)
from alphacut.uncertainty.arrays import Floats

Labels = Mapping[str, Sequence[Any]]
RECORDS = "records"
"""The group's attribute: for each such variable its `intensity`, `measure` and `digests`."""

# The last chunk is rewritten at every commit; smaller ones would cost inodes.
_CHUNK_VALUES = 2**18
_CHUNK_ROWS = 2**15
_CHECKSUMS = "run_checksums"
"""The root's attribute: a number of `rows`, and for each array the CRC of each chunk of those."""
_COLUMNS = ("inputs", "outputs", "status", "seconds", "message", "analysis")
_RETRIED = ("outputs", "seconds", "message", "status")
"""What a retry replaces. The status goes last, so a kill on the way leaves the run failed."""


@dataclass(frozen=True)
class RunRows:
    inputs: Floats
    """A choice is the position of its label in the store's own list, which only ever grows."""
    outputs: Floats
    status: NDArray[np.int8]
    seconds: Floats
    message: NDArray[np.object_]
    analysis: NDArray[np.object_]
    attached: Mapping[int, Attachments] = field(default_factory=dict)
    """Histories and files, by row."""

    def __len__(self) -> int:
        return len(self.status)

    @staticmethod
    def joined(parts: "Sequence[RunRows]") -> "RunRows":
        columns = {n: np.concatenate([getattr(part, n) for part in parts]) for n in _COLUMNS}
        placed = zip(accumulate(map(len, parts), initial=0), parts, strict=False)
        attached = {
            first + row: own for first, part in placed for row, own in part.attached.items()
        }
        return RunRows(**columns, attached=attached)


class RunTable:
    """Changes `root.nodes` once the data is written. The caller then commits the root."""

    def __init__(self, store: Path, root: Root) -> None:
        self._store, self._root = store, root

    def __len__(self) -> int:
        return int(self._root.nodes["runs/status"]["shape"][0])

    @property
    def attrs(self) -> dict[str, Any]:
        return self._root.nodes["runs"]["attributes"]

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(self.read("input"))

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.read("output"))

    @property
    def labels(self) -> Labels:
        return self.attrs["labels"]

    def with_labels(self, labels: Labels) -> "RunTable":
        """For reading: the same runs, with their labels spelled anew."""
        group = group_node(**self.attrs | {"labels": labels})
        return RunTable(self._store, Root(self._root.attrs, self._root.nodes | {"runs": group}))

    def create(self, inputs: Sequence[str], outputs: Sequence[str], labels: Labels) -> None:
        self._root.drop("runs")
        self._put("runs", group_node(labels=dict(labels)))
        names = {"input": inputs, "output": outputs, "choice": list(labels)}
        for name, values in names.items():
            node = _array_node({name: len(values)}, str, "")
            if values:
                self._array(name, node)[:] = np.array(values, dtype=object)
            self._put(f"runs/{name}", node)
        flags = {
            "flag_values": [status.value for status in RunStatus],
            "flag_meanings": " ".join(status.name.lower() for status in RunStatus),
        }
        for name, node in {
            "inputs": _array_node({"run": 0, "input": len(inputs)}, float, np.nan),
            "outputs": _array_node({"run": 0, "output": len(outputs)}, float, np.nan),
            "label": _array_node({"run": 0, "choice": len(labels)}, str, ""),
            "seconds": _array_node({"run": 0}, float, np.nan, units="s"),
            "message": _array_node({"run": 0}, str, ""),
            "analysis": _array_node({"run": 0}, str, ""),
            "status": _array_node({"run": 0}, np.int8, -1, **flags),
        }.items():
            self._put(f"runs/{name}", node)
        self._root.attrs.pop(_CHECKSUMS, None)
        self.seal()

    def note(self, **attrs: Any) -> None:
        if self.attrs | attrs != self.attrs:
            self._put("runs", group_node(**self.attrs | attrs))

    def append(self, rows: RunRows) -> None:
        columns = {name: getattr(rows, name) for name in _COLUMNS}
        grown = self._attached(range(len(self), len(self) + len(rows)), rows)
        for name, values in (columns | {"label": self._label_texts(rows.inputs)}).items():
            key = f"runs/{name}"
            grown[key] = appended(self._store, key, self._root.nodes[key], values)
        self._root.nodes.update(grown)
        self.seal()

    def _attached(self, positions: Sequence[int], rows: RunRows) -> dict[str, Node]:
        by_run = {positions[row]: own for row, own in rows.attached.items()}
        return append_attachments(self._store, self._root, by_run)

    def attach(self, positions: NDArray[np.int64], rows: RunRows) -> None:
        """Adds the histories and files that go with `replace`, and are committed before it."""
        self._root.nodes |= self._attached(positions.tolist(), rows)

    def unseal(self, positions: NDArray[np.int64]) -> None:
        """Drops the checksums that `replace` will outdate, which must be committed before it."""
        for name in _RETRIED:
            for chunk in np.unique(positions // self._chunk_rows(name)):
                self._root.attrs[_CHECKSUMS]["chunks"][name][chunk] = None

    def replace(self, positions: NDArray[np.int64], rows: RunRows) -> None:
        """For failed runs."""
        for name in _RETRIED:
            self._array(name).oindex[positions] = getattr(rows, name)
        self.seal()

    def seal(self) -> None:
        """Gives the root a checksum for each chunk that has none, or has grown."""
        rows, sealed = self._sealed()
        chunks = {}
        for name, files in self._files().items():
            whole = dict(enumerate(sealed.get(name, [])[: rows // self._chunk_rows(name)]))
            chunks[name] = [
                whole.get(chunk) or self._checksum(name, chunk, file, len(self))
                for chunk, file in enumerate(files)
            ]
        self._root.attrs[_CHECKSUMS] = {"rows": len(self), "chunks": chunks}

    def read(self, name: str, rows: Any = slice(None)) -> Any:
        try:
            array = self._array(name)
            return array[rows] if isinstance(rows, slice) else array.oindex[rows]
        except Exception as error:  # Each codec has errors of its own.
            raise damaged(self._store, f"runs/{name} cannot be read ({error})") from None

    def blocks(self) -> Iterator[tuple[Floats, Floats, NDArray[np.int8]]]:
        """The inputs, outputs and status of all runs, a part at a time."""
        size = min(4 * _CHUNK_ROWS, 16 * self._chunk_rows("outputs"))
        for start in range(0, len(self), size):
            rows = slice(start, start + size)
            inputs, outputs, status = (self.read(n, rows) for n in ("inputs", "outputs", "status"))
            sound = np.isfinite(inputs).all() and np.isfinite(outputs[status == RunStatus.OK]).all()
            if not sound or not np.isin(status, list(RunStatus)).all():
                raise damaged(self._store, "some runs have lost their values")
            outputs[status >= RunStatus.FAILED] = np.nan
            yield inputs, outputs, status

    def verify(self) -> None:
        """Raises unless the files hold the runs that the root lists."""
        rows, sealed = self._sealed()
        for name, files in self._files().items():
            for file in files:
                if not (self._store / file).is_file():
                    raise damaged(self._store, f"{file} is missing")
            for chunk, (file, crc) in enumerate(zip(files, sealed.get(name, []), strict=False)):
                if crc is not None and crc != self._checksum(name, chunk, file, rows):
                    raise damaged(self._store, mismatch(file))
        verify_attachments(self._store, self._root)
        if rows < len(self):  # Without checksums, an older chunk still shows by its empty rows.
            for _ in self.blocks():
                pass

    def _sealed(self) -> tuple[int, dict[str, list[int | None]]]:
        checksums = self._root.attrs.get(_CHECKSUMS, {})
        return checksums.get("rows", 0), checksums.get("chunks", {})

    def _files(self) -> dict[str, list[str]]:
        return {
            key.removeprefix("runs/"): [f"{key}/{name}" for name in chunk_names(node)]
            for key, node in self._root.under("runs").items()
            if key != "runs"
        }

    def _chunk_rows(self, name: str) -> int:
        return self._root.nodes[f"runs/{name}"]["chunk_grid"]["configuration"]["chunk_shape"][0]

    def _checksum(self, name: str, chunk: int, file: str, rows: int) -> int:
        """A full chunk is known by its file, which is quick. The last may have grown since the root
        was written, so it is known by the values of its first `rows`.
        """
        step = self._chunk_rows(name)
        grows = self._root.nodes[f"runs/{name}"]["dimension_names"][0] == "run"
        if grows and rows < (chunk + 1) * step:
            values = self.read(name, slice(chunk * step, rows)).ravel()
            if values.dtype.kind in "fi":
                return zlib.crc32(values.astype("<f8").tobytes())
            return zlib.crc32("\0".join(values.tolist()).encode())
        try:
            return zlib.crc32(patiently((self._store / file).read_bytes))
        except OSError as error:
            raise damaged(self._store, f"{file} cannot be read ({error.strerror})") from None

    def _label_texts(self, inputs: Floats) -> NDArray[np.object_]:
        texts = np.empty((len(inputs), len(self.labels)), dtype=object)
        if self.labels:
            names = self.inputs
            for column, name in enumerate(self.read("choice")):
                known = np.array([str(label) for label in self.labels[name]], dtype=object)
                texts[:, column] = known[inputs[:, names.index(name)].astype(int)]
        return texts

    def _array(self, name: str, node: Node | None = None) -> Any:
        key = f"runs/{name}"
        return open_array(self._store, key, node or self._root.nodes[key])

    def _put(self, key: str, node: Node) -> None:
        write_file(self._store / key / METADATA, encode(node))
        self._root.nodes[key] = node


def _array_node(sizes: Mapping[str, int], dtype: Any, fill: Any, **attributes: Any) -> Node:
    chunks = [max(size, 1) for size in sizes.values()]
    if "run" in sizes:
        width = chunks[-1]
        chunks[0] = max(1, min(_CHUNK_ROWS, _CHUNK_VALUES >> (width - 1).bit_length()))
    return array_node(sizes, chunks, dtype, fill, **attributes)
