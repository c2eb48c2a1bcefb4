"""What a worker and its model process say to each other, as pickles on a pair of pipes.

Each request has one closing reply: `Ready`, `Paused` or `Arrays`, or else `Fatal`.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from alphacut.common.attachments import Attachments
from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.watch.findings import Finding

MARK = "ALPHACUT_MODEL_PROCESS"
"""Set in the environment of a model process, to the process number of its worker."""

Names = tuple[str, ...] | None
"""The outputs that are wanted, or None while nobody knows what they will be."""


class Doubt(NamedTuple):
    """Why a process may no longer be as it was: a run was cut short, and skipped its clean-up."""

    place: str | None = None
    """Where the model raised. Without a place, only a new process will do."""
    collapsed: bool = False


class Load(NamedTuple):
    spec: ModelSpec
    folder: Path
    log: Path
    tidy: bool


class RunPoints(NamedTuple):
    """The results come back through the shared buffer."""

    points: bytes
    size: int
    inputs: Sequence[str]
    names: Names
    harmless: frozenset[Doubt]
    seconds: float


class RunArrays(NamedTuple):
    """One call of a vectorized model."""

    columns: Mapping[str, Any]


class Ready(NamedTuple):
    parameters: tuple[str, ...] | None


class Modules(NamedTuple):
    """The model has loaded these from outside its snapshot."""

    digests: dict[str, str]


class Noticed(NamedTuple):
    findings: list[Finding]


class Outputs(NamedTuple):
    """A run's outputs by name, if the request named none."""

    run: int
    values: dict[str, float]


class Attached(NamedTuple):
    """Comes before the result of each run that gives a value, if the model leaves any such."""

    run: int
    attachments: Attachments


class Failure(NamedTuple):
    run: int
    cause: str
    log_start: int
    log_end: int
    kept: Path | None


class Paused(NamedTuple):
    doubt: Doubt | None


class Arrays(NamedTuple):
    values: dict[str, Any]


class Fatal(NamedTuple):
    """The model as a whole cannot go on."""

    cause: str
    no_room: bool = False


class Silent:
    """Stands for no reply so far."""


class Gone:
    """Stands for the end of the replies."""


Command = Load | RunPoints | RunArrays
Reply = (
    Ready
    | Modules
    | Noticed
    | Outputs
    | Attached
    | Failure
    | Paused
    | Arrays
    | Fatal
    | Silent
    | Gone
)
