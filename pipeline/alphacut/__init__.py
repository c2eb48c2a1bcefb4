"""Fuzzy sensitivity and reliability analysis of finite-element models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from alphacut.common.errors import AlphacutError, Collapsed, StudyError

if TYPE_CHECKING:
    from alphacut import plot, seismic
    from alphacut.driver import run
    from alphacut.driver.planned import plan
    from alphacut.reporting.api import report, summary, table
    from alphacut.store import history, kept_files
    from alphacut.store import open_store as open
    from alphacut.study import Study

__all__ = [
    "AlphacutError",
    "Collapsed",
    "Study",
    "StudyError",
    "history",
    "kept_files",
    "open",
    "plan",
    "plot",
    "report",
    "run",
    "seismic",
    "summary",
    "table",
]

# Every model process imports this package, so anything heavy loads on first use.
_LAZY = {
    "Study": ("alphacut.study", "Study"),
    "run": ("alphacut.driver", "run"),
    "open": ("alphacut.store", "open_store"),
    "plan": ("alphacut.driver.planned", "plan"),
    **{name: ("alphacut.reporting.api", name) for name in ("report", "summary", "table")},
    "history": ("alphacut.store", "history"),
    "kept_files": ("alphacut.store", "kept_files"),
}


def __getattr__(name: str) -> Any:
    if name in ("plot", "seismic"):
        return import_module(f"alphacut.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("alphacut")
    if name in _LAZY:
        module, attribute = _LAZY[name]
        return getattr(import_module(module), attribute)
    raise AttributeError(f"module 'alphacut' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
