"""What a model process tells the driver about its model, beyond the results of single runs."""

from enum import Enum, auto
from typing import NamedTuple

from alphacut.common.errors import AlphacutError

FAILED_ANALYSIS = "the last OpenSees analysis failed"
"""Stored messages begin so, which tells the runs that `check_opensees: false` lets pass."""
ADVICE = (
    ", so the outputs are those of a half-finished analysis. Have the script look at what "
    "`analyze` returns, and mend the step or declare a collapse (`raise alphacut.Collapsed`, or "
    "`collapsed:` for a program). If the outputs are meant as they are, as in a pushover to "
    "failure, set `check_opensees: false` under `model`."
)


class Kind(Enum):
    UNLISTED = auto()
    """A run looked for this file in its private folder, to which `files` does not bring it."""
    READ = auto()
    """A run depends on this file outside its private folder, or on its absence."""
    LISTED = auto()
    """The same, for the names that match a pattern."""
    WRITTEN = auto()
    """The model itself changes this file outside its private folder."""
    IGNORED_FAILURE = auto()
    """A good run went on past a failed analysis."""


class Finding(NamedTuple):
    kind: Kind
    path: str = ""


class NoRoom(AlphacutError):
    """The study stops, since other runs would fare no better. The run in hand is not stored."""

    @classmethod
    def at(cls, place: object) -> "NoRoom":
        return cls(
            f"{place}: there is no room for what the model writes: the disk is full, or a quota or "
            "a limit on file size is reached. Runs that this could have cut short were not stored. "
            "The others are safe: once that is mended, the same command goes on from them."
        )
