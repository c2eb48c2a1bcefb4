"""The root document of a store, which says what the store holds.

The root `zarr.json` lists every group and array with its shape (zarr's consolidated metadata).
Replacing that one file is the only commit point: readers see nothing that it does not list.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from alphacut.common.errors import AlphacutError
from alphacut.store.files import PARTIAL, patiently

FORMAT_VERSION = 1
METADATA = "zarr.json"
CHUNK_VALUES = 2**18
"""The most in a chunk of results, unless a single row has more."""
CHUNK_KEYS: Any = {"name": "default", "configuration": {"separator": "."}}
"""Chunks lie directly in their array's folder, which spares inodes."""

Node = dict[str, Any]


def group_node(**attributes: Any) -> Node:
    return {"attributes": attributes, "zarr_format": 3, "node_type": "group"}


def encode(node: Node) -> bytes:
    return json.dumps(node, separators=(",", ":")).encode()


@dataclass
class Root:
    attrs: dict[str, Any]
    nodes: dict[str, Node] = field(default_factory=dict)

    def encoded(self) -> bytes:
        listing = {"kind": "inline", "must_understand": False, "metadata": self.nodes}
        return encode(group_node(**self.attrs) | {"consolidated_metadata": listing})

    def under(self, group: str) -> dict[str, Node]:
        return {key: node for key, node in self.nodes.items() if f"{key}/".startswith(f"{group}/")}

    def drop(self, group: str) -> None:
        for key in self.under(group):
            del self.nodes[key]


def warnings_in(attrs: Mapping[Any, Any], **renewed: Sequence[str]) -> list[str]:
    """The warnings among a root's attributes, with those of some topics replaced."""
    topics = {**attrs.get("warnings", {}), **renewed}
    return [sentence for topic in sorted(topics) for sentence in topics[topic]]


def work_folder(store: Path) -> Path:
    """For the lock, logs and scratch folders. It may be deleted between runs."""
    store = store.resolve()
    return store.with_name(store.name + ".work")


def damaged(store: Path, cause: str) -> AlphacutError:
    return AlphacutError(
        f"{store}: the store is damaged: {cause}. Nothing in it was changed: "
        "restore it from a copy, or name another store with --out."
    )


def read_root(store: Path) -> Root | None:
    """None where there is nothing yet. Raises if something other than a sound store is there."""
    try:
        if not store.exists():
            return None
        if not store.is_dir():
            raise AlphacutError(f"{store}: this is a file, not an alphacut store")
        names = {entry.name for entry in store.iterdir()} - {METADATA + PARTIAL}
        if not names:
            return None
        if METADATA not in names:
            if (store / "runs" / METADATA).exists():
                raise damaged(store, f"its {METADATA} is missing")
            raise _foreign(store)
        document = json.loads(patiently((store / METADATA).read_bytes))
    except OSError as error:
        raise AlphacutError(f"{store}: cannot be read: {error.strerror or error}") from None
    except ValueError:
        raise damaged(store, f"its {METADATA} is not JSON") from None
    return _parse_root(store, document)


def _parse_root(store: Path, document: Any) -> Root:
    attrs = document.get("attributes") if isinstance(document, dict) else None
    if not isinstance(attrs, dict) or "format_version" not in attrs:
        raise _foreign(store)
    if attrs["format_version"] != FORMAT_VERSION:
        raise AlphacutError(
            f"{store}: the store has format_version {attrs['format_version']}, and this alphacut "
            f"knows only {FORMAT_VERSION}. It was left untouched: open it with a newer alphacut."
        )
    if "fingerprint" not in attrs:
        raise _foreign(store)
    listing = document.get("consolidated_metadata")
    if not isinstance(listing, dict) or "runs/status" not in listing.get("metadata", ()):
        raise damaged(store, f"its {METADATA} does not list the runs")
    return Root(attrs, listing["metadata"])


def _foreign(store: Path) -> AlphacutError:
    return AlphacutError(f"{store}: this folder is not an alphacut store; it was left untouched")


def require_root(store: Path) -> Root:
    if (root := read_root(store)) is None:
        raise AlphacutError(f"{store}: there is no store here; `alphacut run` makes one")
    return root


def chunk_names(node: Node) -> Iterator[str]:
    """Zarr reads a lost chunk as fill values without a word, so every one of these is written."""
    if node["node_type"] != "array":
        return
    steps = node["chunk_grid"]["configuration"]["chunk_shape"]
    separator = node["chunk_key_encoding"]["configuration"]["separator"]
    counts = [-(-size // max(step, 1)) for size, step in zip(node["shape"], steps, strict=True)]
    for index in product(*map(range, counts)):
        yield separator.join(["c", *map(str, index)])
