"""Arrays that grow in place. Their shapes stand in the root, which the caller commits."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import zarr
from zarr.codecs import ZstdCodec
from zarr.storage import LocalStore, MemoryStore

from alphacut.store.files import write_file
from alphacut.store.layout import CHUNK_KEYS, METADATA, Node, encode


class _DurableStore(LocalStore):
    async def set(self, key: str, value: Any) -> None:
        write_file(self.root / key, value.to_bytes(), durable=True)


def array_node(
    sizes: Mapping[str, int], chunks: Sequence[int], dtype: Any, fill: Any, **attributes: Any
) -> Node:
    array = zarr.create_array(
        MemoryStore(),
        shape=tuple(sizes.values()),
        chunks=tuple(chunks),
        dtype=dtype,
        fill_value=fill,
        compressors=ZstdCodec(level=1, checksum=True),
        chunk_key_encoding=CHUNK_KEYS,
        dimension_names=list(sizes),
        attributes=attributes,
    )
    return dict(array.metadata.to_dict())


def open_array(store: Path, key: str, node: Node) -> Any:
    array = zarr.Array.from_dict(zarr.storage.StorePath(_DurableStore(store), key), node)
    return array.with_config({"write_empty_chunks": True})


def appended(store: Path, key: str, node: Node, values: Any) -> Node:
    """Writes rows after the last, and gives the node that includes them."""
    start, *others = node["shape"]
    node = node | {"shape": [start + len(values), *others]}
    if values.size:
        open_array(store, key, node)[start:] = values
    write_file(store / key / METADATA, encode(node))
    return node
