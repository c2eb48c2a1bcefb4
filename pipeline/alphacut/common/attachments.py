"""What a run leaves beside its outputs. It is stored, and never analysed."""

from typing import NamedTuple

HISTORIES, FILES = "histories", "files"
"""The two kinds, which are also the names of their groups in a store."""


class Attachment(NamedTuple):
    kind: str
    name: str
    """An output's, or a file's path from the run's folder."""
    data: bytes
    """Of a history, little-endian doubles, step by step."""
    columns: int = 0
    """The numbers in each step of a history, if it is a table."""


type Attachments = tuple[Attachment, ...]
