"""The arguments of `Study` as the plain data, and the text, that a study file would have."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

import numpy as np

from alphacut.common.errors import StudyError
from alphacut.study.given_distributions import describe_frozen, is_frozen
from alphacut.study.yaml_file import MAX_DEPTH, TOO_DEEP, write_yaml

MAX_ENTRIES = 2_000_000
MAX_DIGITS = 1000

_TOO_LONG = 10**MAX_DIGITS
_LONGEST_SHOWN = 10_000
"""Items of a list. The text only counts those of a longer one, since writing YAML is slow."""


def plain_data(given: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    model, options = given.get("model"), {}
    if isinstance(model, Mapping) and "options" in model:  # These reach the model as they are.
        options = {"options": model["options"]}
        given = {**given, "model": {**model, "options": None}}
    data = _Converter().plain(given, 0)
    if options:
        data["model"] |= options
    return data, write_yaml(_described(data, 0))


class _Converter:
    def __init__(self) -> None:
        self._entries = 0

    def plain(self, value: Any, depth: int) -> Any:
        """Tuples, arrays, numpy numbers and paths as the lists, numbers and text of a file."""
        if depth > MAX_DEPTH:
            raise StudyError(TOO_DEEP)
        self._entries += _length(value)
        if self._entries > MAX_ENTRIES:
            raise StudyError(f"the study passes the limit of {MAX_ENTRIES:,} entries")
        if isinstance(value, int) and abs(value) >= _TOO_LONG:
            raise StudyError(f"a whole number passes the limit of {MAX_DIGITS:,} digits")
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {self.plain(k, depth + 1): self.plain(v, depth + 1) for k, v in value.items()}
        if isinstance(value, list | tuple):
            return [self.plain(item, depth + 1) for item in value]
        return fspath(value) if isinstance(value, PathLike) else value


def _length(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.size
    return len(value) if isinstance(value, Mapping | list | tuple) else 0


def _described(value: Any, depth: int) -> Any:
    """What YAML cannot hold is named in angle brackets."""
    if depth > MAX_DEPTH or (not isinstance(value, Mapping) and _length(value) > _LONGEST_SHOWN):
        return f"<{_length(value):,} values>"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_described(k, depth + 1): _described(v, depth + 1) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_described(item, depth + 1) for item in value]
    if isinstance(value, PathLike):
        return fspath(value)
    if type(value) in (str, int, float, bool, type(None)):
        return value
    if is_frozen(value):
        return f"<{describe_frozen(value)}>"
    return f"<{getattr(value, '__qualname__', type(value).__name__)}>"
