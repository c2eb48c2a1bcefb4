"""Figures, drawn from a store alone. Each function takes `ax=` and returns the axes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from alphacut.plot.bands import band
    from alphacut.plot.bars import tornado
    from alphacut.plot.drivers import sensitivity_factors, worth_testing
    from alphacut.plot.earthquakes import hazard, ida, profile
    from alphacut.plot.histories import history
    from alphacut.plot.inputs import variable
    from alphacut.plot.memberships import membership
    from alphacut.plot.traces import convergence, response
    from alphacut.plot.validations import validation

__all__ = [
    "band",
    "convergence",
    "hazard",
    "history",
    "ida",
    "membership",
    "profile",
    "response",
    "sensitivity_factors",
    "tornado",
    "validation",
    "variable",
    "worth_testing",
]

# The summary reads results through this package, and should not wait for matplotlib.
_MODULES = {
    "band": "bands",
    "convergence": "traces",
    "hazard": "earthquakes",
    "history": "histories",
    "ida": "earthquakes",
    "membership": "memberships",
    "profile": "earthquakes",
    "response": "traces",
    "sensitivity_factors": "drivers",
    "tornado": "bars",
    "validation": "validations",
    "variable": "inputs",
    "worth_testing": "drivers",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
