"""Ties a group of results to the root that lists it.

A copy that stopped halfway has sound files of two ages, which zarr reads without a word. So the
group's entry in the root holds a checksum of all its chunks.
"""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from alphacut.store.files import patiently
from alphacut.store.layout import METADATA, Node, Root, chunk_names

CHECKSUM = "checksum"
"""The group's attribute. Stores of alphacut 0.1.0 have none."""


def group_checksum(nodes: dict[str, Node], read: Callable[[str], bytes]) -> str:
    """`read` gives a file by its path in the store."""
    digest = hashlib.sha256()
    for key in sorted(nodes):
        for name in chunk_names(nodes[key]):
            digest.update(read(f"{key}/{name}"))
    return digest.hexdigest()[:16]


def result_faults(store: Path, root: Root) -> dict[str, str]:
    """The inputs and analyses whose files are not those that the root lists, with the cause."""
    groups = [
        key
        for key, node in root.nodes.items()
        if node["node_type"] == "group" and (key == "inputs" or key.startswith("analyses/"))
    ]
    return {group: fault for group in groups if (fault := _fault(store, root, group))}


def _fault(store: Path, root: Root, group: str) -> str | None:
    def read(name: str) -> bytes:
        return patiently((store / name).read_bytes)

    nodes = root.under(group)
    try:
        checksum = group_checksum(nodes, read)
        # Without a checksum, the shapes and attributes are all that can tell two ages apart.
        alike = all(_alike(node, read(f"{key}/{METADATA}")) for key, node in nodes.items())
    except OSError as error:
        missing = isinstance(error, FileNotFoundError)
        cause = "is missing" if missing else f"cannot be read: {error.strerror}"
        return f"{Path(error.filename or store / group).relative_to(store).as_posix()} {cause}"
    if alike and nodes[group]["attributes"].get(CHECKSUM, checksum) == checksum:
        return None
    return mismatch(group)


def _alike(node: Node, file: bytes) -> bool:
    try:
        found = json.loads(file)
        return all(found.get(key) == node.get(key) for key in ("shape", "attributes"))
    except (ValueError, AttributeError):
        return False


def mismatch(place: str) -> str:
    return f"{place} does not match the rest of the store, as in a copy that stopped halfway"
