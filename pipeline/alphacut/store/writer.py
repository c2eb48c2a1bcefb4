"""The one writer of a store."""

import json
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec
from zarr.storage import MemoryStore

from alphacut.common.errors import AlphacutError
from alphacut.store.attachments import GROUPS
from alphacut.store.checksums import CHECKSUM, group_checksum, result_faults
from alphacut.store.files import PARTIAL, patiently, remove_folder, write_file, writing
from alphacut.store.layout import (
    CHUNK_KEYS,
    CHUNK_VALUES,
    FORMAT_VERSION,
    METADATA,
    Root,
    encode,
    group_node,
    read_root,
    work_folder,
)
from alphacut.store.lock import locked
from alphacut.store.runs import Labels, RunRows, RunTable


@contextmanager
def open_writer(store: Path) -> Iterator["Writer"]:
    """Takes the lock. Nothing is written to the store until the writer is told to."""
    read_root(store)  # Refuses a foreign folder before anything is made beside it.
    with locked(store):
        writer = Writer(store)
        try:
            yield writer
        finally:
            writer.close()


class Writer:
    """Every method leaves a sound store, wherever it is cut short. Any thread may call them."""

    def __init__(self, store: Path) -> None:
        self.path = store
        self._root = read_root(store)
        self._committed = self._on_disk()
        self._guard = threading.RLock()

    @property
    def root(self) -> Root | None:
        return self._root

    @property
    def runs(self) -> RunTable:
        assert self._root is not None
        return RunTable(self.path, self._root)

    def close(self) -> None:
        """Threads that outlive the lock must write nothing."""
        with self._guard:
            self._root = None

    def discard(self) -> None:
        """Removes a store that holds no run."""
        with self._guard, writing(self.path):
            if self._root is not None and not len(self.runs):
                self._root = None
                remove_folder(self.path.resolve())

    def start_over(
        self,
        attrs: Mapping[str, Any],
        inputs: Sequence[str],
        outputs: Sequence[str],
        labels: Labels,
    ) -> None:
        """Makes the store, or empties it."""
        with self._guard, writing(self.path):
            attrs = {"format_version": FORMAT_VERSION, **attrs}
            attrs["revision"] = self._root.attrs.get("revision", 0) + 1 if self._root else 0
            self._root = self._bare(attrs)
            self._commit()
            for group in ("analyses", "inputs", "runs", *GROUPS):
                remove_folder(self.path / group)
            self.runs.create(inputs, outputs, labels)
            self._commit()

    def _bare(self, attrs: dict[str, Any]) -> Root:
        """A root whose arrays are all empty, and so need no file. A new store appears whole."""
        draft, root = work_folder(self.path) / "new", Root(attrs)
        remove_folder(draft)
        RunTable(draft, root).create((), (), {})
        if not self.path.exists():
            write_file(draft / METADATA, root.encoded(), durable=True)
            patiently(lambda: draft.rename(self.path.resolve()))
            self._committed = root.encoded()
        remove_folder(draft)
        return root

    def sweep(self) -> None:
        """Removes what a killed writer or a broken copy left half done. Verify the runs first."""
        with self._changing() as root:
            if len(self.runs):
                self.runs.seal()
            for group in result_faults(self.path, root):
                self.withdraw(group)
            for partial in self.path.rglob(f"*{PARTIAL}"):
                if partial.is_file():
                    partial.unlink()

    def describe(self, **attrs: Any) -> None:
        with self._changing() as root:
            root.attrs |= attrs

    def warn(self, topic: str, sentences: Sequence[str]) -> None:
        """Replaces the warnings on a topic, which `plan`, the summary and the report show."""
        with self._changing() as root:
            topics = root.attrs.pop("warnings", {}) | {topic: list(sentences)}
            if topics := {topic: kept for topic, kept in topics.items() if kept}:
                root.attrs["warnings"] = topics

    def note_runs(self, **attrs: Any) -> None:
        with self._changing():
            self.runs.note(**attrs)

    def append_runs(self, rows: RunRows) -> None:
        with self._changing():
            self.runs.append(rows)

    def replace_runs(self, positions: NDArray[np.int64], rows: RunRows) -> None:
        with self._changing():
            self.runs.attach(positions, rows)
            self.runs.unseal(positions)
            self._commit()
            self.runs.replace(positions, rows)

    def publish(self, group: str, dataset: xr.Dataset, *, outdates: str | None = None) -> None:
        """Writes a derived group. While its files change, the root does not list it.

        If they do change, the group that `outdates` names is withdrawn first.
        """
        files = _as_files(dataset)
        nodes = {
            f"{group}/{name}".removesuffix(f"/{METADATA}"): json.loads(data)
            for name, data in files.items()
            if name.rpartition("/")[2] == METADATA
        }
        nodes[group]["attributes"][CHECKSUM] = group_checksum(
            nodes, lambda path: files[path.removeprefix(f"{group}/")]
        )
        files[METADATA] = encode(nodes[group])
        with self._changing() as root:
            if root.under(group) == nodes and self._holds(group, files):
                return
            for stale in filter(None, (outdates, group)):
                self.withdraw(stale)
            for name, data in files.items():
                write_file(self.path / group / name, data)
            if (parent := group.rpartition("/")[0]) and parent not in root.nodes:
                write_file(self.path / parent / METADATA, encode(group_node()))
                root.nodes[parent] = group_node()
            root.nodes |= nodes

    def withdraw(self, group: str) -> None:
        with self._changing() as root:
            if root.under(group):
                root.drop(group)
                # Tells a reader that what it has just read may have been replaced meanwhile.
                root.attrs["revision"] = root.attrs.get("revision", 0) + 1
                self._commit()
            remove_folder(self.path / group)

    def _holds(self, group: str, files: Mapping[str, bytes]) -> bool:
        try:
            return all((self.path / group / name).read_bytes() == files[name] for name in files)
        except OSError:
            return False

    @contextmanager
    def _changing(self) -> Iterator[Root]:
        with self._guard, writing(self.path):
            if self._root is None:
                raise AlphacutError(f"{self.path}: the store is no longer open for writing")
            if self._on_disk() not in (self._committed, self._root.encoded()):
                raise AlphacutError(
                    f"{self.path}: something else has changed, moved or deleted the store "
                    "while this study was writing it"
                )
            yield self._root
            self._commit()

    def _commit(self) -> None:
        assert self._root is not None
        if (document := self._root.encoded()) != self._committed:
            write_file(self.path / METADATA, document, durable=True)
            self._committed = document

    def _on_disk(self) -> bytes | None:
        try:
            return patiently((self.path / METADATA).read_bytes)
        except FileNotFoundError:
            return None


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A large array is cut along its first dimension, so that no step holds a copy of it all."""
    first, *others = [max(size, 1) for size in shape] or [0]
    return (min(first, max(1, CHUNK_VALUES // prod(others))), *others) if shape else ()


def _as_files(dataset: xr.Dataset) -> dict[str, bytes]:
    # Strings of fixed width have no place in the zarr specification.
    texts = {
        name: v.astype(object) for name, v in dataset.variables.items() if v.dtype.kind in "US"
    }
    dataset = dataset.assign(texts).drop_encoding()
    common = {"chunk_key_encoding": CHUNK_KEYS, "compressors": ZstdCodec(level=1, checksum=True)}
    encoding = {
        name: common | {"chunks": _chunks(variable.shape)}
        for name, variable in dataset.variables.items()
    }
    buffers: dict[str, Any] = {}
    dataset.to_zarr(
        MemoryStore(buffers),
        zarr_format=3,
        consolidated=False,
        write_empty_chunks=True,
        encoding=encoding,
    )
    return {name: buffer.to_bytes() for name, buffer in buffers.items()}
