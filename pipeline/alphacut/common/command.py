"""A model that is an external program: built by `study`, run by `execution`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from alphacut.common.model import SolverModel

STREAMS = ("stdout", "stderr")
"""The files in a run's folder that take what the program prints."""

Take = Literal["first", "last", "min", "max", "absmax", "all"]


@dataclass(frozen=True)
class Placeholder:
    written: str
    """As the template has it, between its two @."""
    value: str | Callable[[Mapping[str, Any]], Any]
    """A variable's name, or a formula."""
    format: str = ""


@dataclass(frozen=True)
class Template:
    pieces: tuple[str | Placeholder, ...]
    text: str
    executable: bool = False


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Where an output stands. One of `key`, `column` and `regex` is set."""

    file: str | None = None
    """From the run's folder. None for what the program printed."""
    key: str | None = None
    """A dotted path into JSON."""
    column: int | str | tuple[int | str, ...] | None = None
    regex: str | None = None
    after: str | None = None
    paged: bool | None = None
    """Whether tables under the same title are pages of one. None leaves that to the text."""
    take: Take | None = None
    scale: float = 1.0


@dataclass(frozen=True, kw_only=True)
class EndCondition:
    """How a run shows that it ended in a certain way. All that is set must hold."""

    regex: str | None = None
    file: str | None = None
    exit_code: int | None = None


@dataclass(frozen=True, kw_only=True)
class CommandModel(SolverModel):
    program: str
    arguments: tuple[Template, ...]
    templates: Mapping[str, Template]
    """By the path of the filled file, from the run's folder."""
    stdin: str | None
    readings: Mapping[str, Reading]
    collapsed: EndCondition | None
    failed: EndCondition | None

    @property
    def result_files(self) -> frozenset[str]:
        """What must not be there before a run, lest it pass for that run's."""
        sources = [*self.readings.values(), self.collapsed, self.failed]
        return frozenset(STREAMS).union(s.file for s in sources if s and s.file)
