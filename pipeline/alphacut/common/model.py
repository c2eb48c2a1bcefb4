"""What a study says about its model: built by `study`, run by `execution`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from alphacut.common.records import Suite


@dataclass(frozen=True, kw_only=True)
class FormulaModel:
    """Named formulas, or none at all. `compute` maps arrays of variables to arrays of outputs."""

    outputs: tuple[str, ...]
    compute: Callable[[Mapping[str, Any]], Mapping[str, Any]]


@dataclass(frozen=True, kw_only=True)
class SolverModel:
    """What all models that run the user's code have in common."""

    inputs: tuple[str, ...]
    """The variables that the model takes, sorted by name. Limit states may use others."""
    declared_outputs: tuple[str, ...] = ()
    """The model must give these, and may give more."""
    histories: Mapping[str, str | None] = field(default_factory=dict)
    """Outputs of any length, with their units. They are stored, and are no results."""
    keep: tuple[str, ...] = ()
    """Patterns of the files that are stored with each run, from its folder."""
    folder: Path
    """The scratch folder stands in for this one: the model file's, else the study's."""
    files: tuple[Path, ...] = ()
    """Absolute paths of single files, sorted. Some may lie outside `folder`."""
    suites: Mapping[str, Suite] = field(default_factory=dict)
    """The records of each such variable. It and its intensity are among the inputs."""
    timeout: float | None = None
    threads: int = 1
    """The cores that one run uses."""
    repeatable: bool = True
    check_opensees: bool = True
    """Whether a run whose last OpenSees analysis failed has failed itself."""


@dataclass(frozen=True, kw_only=True)
class PythonModel(SolverModel):
    """A function in a file, in an importable module, or handed over as an object."""

    function: str
    file: Path | None = None
    module: str | None = None
    callable: Callable[..., Any] | None = None
    optional_inputs: frozenset[str] = frozenset()
    """Inputs to leave out if the function turns out to lack them: limit states use them, and the
    signature could not be read without importing the model."""
    options: Mapping[str, Any] = field(default_factory=dict)
    fresh: bool = False
    vectorized: bool = False


Model = FormulaModel | SolverModel


def on_arrays(model: Model) -> bool:
    """Formulas and vectorized functions cost less than a look-up, so their runs are not stored."""
    return isinstance(model, FormulaModel) or (isinstance(model, PythonModel) and model.vectorized)
