"""Studies: read from a file or made in Python, and checked before anything runs."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from alphacut.study.build import build_definition
from alphacut.study.definition import Definition
from alphacut.study.python_data import plain_data
from alphacut.study.source import Source
from alphacut.study.yaml_file import read_yaml

__all__ = ["Definition", "Study", "definition_of", "load_definition"]


class Study:
    """A model, its variables and the analyses to run. Raises `StudyError` if they do not fit.

    The arguments are the keys of a study file. `model` may also be a function, as may its `python`
    key. Paths are relative to the current folder.
    """

    def __init__(
        self,
        *,
        variables: Mapping[str, Any],
        analyses: Mapping[str, Any],
        model: Callable[..., Any] | Mapping[str, Any] | None = None,
        limit_states: Mapping[str, str] | None = None,
        correlation: Sequence[Sequence[Any]] | None = None,
        alpha: int | Sequence[float] | None = None,
        name: str | None = None,
        seed: int = 0,
        store: str | PathLike[str] | None = None,
        budget: int | None = None,
        batch: int | None = None,
        derived: Mapping[str, str] | None = None,
        description: str | None = None,
        report: Mapping[str, str] | None = None,
    ) -> None:
        keys = {
            "name": name,
            "description": description,
            "report": report,
            "seed": seed,
            "store": store,
            "budget": budget,
            "batch": batch,
            "model": model,
            "variables": variables,
            "correlation": correlation,
            "derived": derived,
            "limit_states": limit_states,
            "alpha": alpha,
            "analyses": analyses,
        }
        given = {key: value for key, value in keys.items() if value is not None}
        data, text = plain_data(given)
        source = Source(text, Path.cwd())
        self._read(data, source, "study")

    def _read(self, data: Any, source: Source, default_name: str) -> None:
        self._built_from = data, source, default_name
        self._definition = build_definition(*self._built_from)

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Study":
        study = cls.__new__(cls)
        study._read(*read_yaml(Path(path)), Path(path).stem)
        return study

    @property
    def name(self) -> str:
        return self._definition.name

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {', '.join(self._definition.analyses)}>"


def load_definition(path: str | PathLike[str], *, awaiting: bool = False) -> Definition:
    data, source = read_yaml(Path(path))
    return build_definition(data, source, Path(path).stem, awaiting=awaiting)


def definition_of(study: Study) -> Definition:
    """A table is read again if its files have changed, as they do while a notebook stays open."""
    if (table := study._definition.table) and table.stamp != table.patterns.stamp:
        study._read(*study._built_from)
    return study._definition
