"""From what a model returns to named floats."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from math import isfinite, nan
from typing import Any

from alphacut.execution.model.spec import RunFailed

MAX_OUTPUTS = 250_000
"""Values of one run. Each is stored and analysed under a name of its own."""


class TooManyOutputs(RunFailed):
    """In a first run it stops the study, since other points would fare no better."""


def require_few(count: int) -> None:
    if count > MAX_OUTPUTS:
        raise TooManyOutputs(
            f"the model gives {count:,} output values or more, and the limit is {MAX_OUTPUTS:,}; "
            "return only those that matter, such as the peak of a history"
        )


def named(result: Any, sole_name: str) -> Mapping[Any, Any]:
    if result is None:
        raise RunFailed("the model returned None, not its outputs")
    return result if hasattr(result, "keys") else {sole_name: result}


def flattened(result: Mapping[Any, Any], wanted: Sequence[str] | None = None) -> dict[str, float]:
    """Arrays become `name[0]`, `name[1]` and so on. Outputs that are not wanted are not read."""
    stems = None if wanted is None else {*wanted, *(name.partition("[")[0] for name in wanted)}
    flat: dict[str, float] = {}
    for name in result.keys():  # noqa: SIM118 (A pandas Series iterates over its values.)
        if not isinstance(name, str) or not name:
            raise RunFailed(f"the name of an output must be text, not {name!r}")
        if stems is None or name in stems:
            value = result[name]
            require_few(len(flat) + _size(value))
            value = value.tolist() if hasattr(value, "tolist") else value
            if isinstance(value, list | tuple):
                flat |= {f"{name}[{i}]": _number(name, item) for i, item in enumerate(value)}
            else:
                flat[name] = _number(name, value)
    return flat


class Layout:
    """Reads whole arrays, since naming each element takes longer than many a model does."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        stems = [(stem, [*own]) for stem, own in groupby(names, lambda n: n.partition("[")[0])]
        self._sizes = [(stem, None if own == [stem] else len(own)) for stem, own in stems]
        self._plain = len(dict(stems)) == len(stems) and all(
            own in ([stem], [f"{stem}[{i}]" for i in range(len(own))]) for stem, own in stems
        )

    def read(self, result: Mapping[Any, Any]) -> list[float] | None:
        """None if anything is unusual, which `flattened` and `complete` then judge."""
        if not (self._plain and all(type(k) is str and k and "[" not in k for k in result)):
            return None
        found: list[float] = []
        for stem, size in self._sizes:
            value: Any = result.get(stem)
            if size is None and isinstance(value, float):
                found.append(value)
            elif getattr(value, "shape", None) == (size,) and _is_plain_array(value):
                found += value.tolist()
            elif type(value) is list and len(value) == size and {*map(type, value)} == {float}:
                found += value
            else:
                return None
        return found if isfinite(sum(found)) else None


def _is_plain_array(value: Any) -> bool:
    """By name, since a model process need not have numpy. A masked array is not plain."""
    return type(value).__name__ == "ndarray" and value.dtype.char in "df"


def _size(value: Any) -> int:
    if isinstance(value, list | tuple):
        return len(value)
    return size if isinstance(size := getattr(value, "size", 1), int) else 1


def _number(name: str, value: Any) -> float:
    if value is None:
        return nan
    try:
        if not isinstance(value, str | bytes):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise RunFailed(f"'{name}' must be a number or a 1-D array of numbers, not {value!r:.60}")


def require_finite(flat: Mapping[str, float]) -> None:
    if not flat:
        raise RunFailed("the model returned no outputs")
    for name, value in flat.items():
        if not isfinite(value):
            raise RunFailed(f"the model returned {'NaN' if value != value else value} for '{name}'")


def complete(flat: Mapping[str, float], names: Sequence[str]) -> list[float]:
    """The outputs of a good run, which must be those of the first one."""
    if odd := flat.keys() ^ set(names):
        stem = min(odd).partition("[")[0]
        now, first = (sum(n.startswith(f"{stem}[") for n in group) for group in (flat, names))
        if now and now != first:
            before = f"had {first}" if first else "was one number"
            raise RunFailed(f"'{stem}' has {now} elements, but in the first run it {before}")
        raise RunFailed(f"the model did not return '{min(odd)}', as its first run did")
    require_finite(flat)
    return [flat[name] for name in names]


def reached(flat: Mapping[str, float], names: Sequence[str]) -> list[float]:
    """The outputs of a collapsed run, which may give any of them or none."""
    return [value if isfinite(value := flat.get(name, nan)) else nan for name in names]
