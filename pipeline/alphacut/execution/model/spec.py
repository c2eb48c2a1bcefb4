"""What the driver, a worker and a model process tell each other. Standard library only."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os.path import expandvars
from pathlib import Path
from typing import Any, Protocol


@dataclass(frozen=True)
class Loaded:
    function: Callable[..., Any]
    """Takes the inputs as keywords in the scratch folder. Returns outputs by name, or one value."""
    name: str
    """The name of the output, if it returns one value."""
    parameters: tuple[str, ...] | None = None
    """The keywords that it takes; None for any."""


class Caller(Protocol):
    """How to call one type of model. It is pickled, and loaded in the model process."""

    def load(self, spec: "ModelSpec") -> Loaded:
        """Raises `AlphacutError` if the model cannot be called as the study asks."""


class RunFailed(Exception):
    """A caller's own account of a bad run: no traceback is added, and the process is kept."""

    def __init__(self, message: str, *, crashed: bool = False) -> None:
        super().__init__(message)
        self.crashed = crashed


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """A model, ready to run. It travels with every task, so bulky things stay in `copy`."""

    token: str
    """Tells this session's model processes from those of others on the same workers."""
    copy: Path
    """Holds `caller.pickle` and `tree/`, a copy of the model's files as they were at the start."""
    home: str
    """The model's folder, relative to `tree/`."""
    origin: Path
    """The model's real folder."""
    work: Path
    scratch: Path
    """Each model process gets a folder in here. It may begin with a variable of the worker's."""
    inputs: tuple[str, ...]
    optional_inputs: frozenset[str] = frozenset()
    labels: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    timeout: float | None = None
    threads: int = 1
    fresh: bool = False
    check_opensees: bool = True
    is_program: bool = False
    result_files: frozenset[str] = frozenset()
    """What a program is known to write, from the model's folder."""
    histories: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()

    @property
    def attaches(self) -> bool:
        return bool(self.histories or self.keep)

    @property
    def scratch_here(self) -> Path:
        return self.scratch if self.scratch.is_absolute() else Path(expandvars(self.scratch))

    def arguments(self, point: Sequence[float]) -> dict[str, Any]:
        """A point as the model gets it, with labels in place of their numbers."""
        values = zip(self.inputs, point, strict=True)
        return {n: self.labels[n][int(value)] if n in self.labels else value for n, value in values}

    def taken(self, parameters: Sequence[str] | None) -> tuple[str, ...]:
        return taken_inputs(self.inputs, self.optional_inputs, parameters)


def taken_inputs(
    inputs: Sequence[str], optional: frozenset[str], parameters: Sequence[str] | None
) -> tuple[str, ...]:
    return tuple(
        n for n in inputs if n not in optional or parameters is None or keyword_of(n) in parameters
    )


def keyword_of(name: str) -> str:
    """The places of a field, `cu[0]` and so on, reach a function as one array."""
    return name.partition("[")[0]
