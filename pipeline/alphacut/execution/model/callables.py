"""Models handed over as objects, as from a notebook: how they travel, and what identifies them."""

import dis
import functools
import hashlib
import io
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from alphacut.execution.model.modules import installed

_CACHED = type(functools.cache(len))
# Python's bookkeeping, some of which moves with a line number or a process.
_CLASS_NOISE = {
    "__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__",
    "__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl",
}  # fmt: skip


def _own_module(function: Any) -> ModuleType | None:
    """The user's module that defines it. An installed one is the same on every worker."""
    name = getattr(getattr(function, "func", function), "__module__", None)
    module = sys.modules.get(name or "")
    file = getattr(module, "__file__", None)
    return module if file and name != "__main__" and not installed(file) else None


def _with_cache(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED) and value.__module__ == "__main__":
            return _with_cache, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def pickled(value: Any) -> bytes:
    _Pickler(buffer := io.BytesIO()).dump(value)
    return buffer.getvalue()


def shipped(function: Any) -> tuple[bytes, set[str]]:
    """The function as it is in memory, and the modules whose code travels inside that pickle."""
    module = _own_module(function)
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    if module is not None and module.__name__ not in by_value:
        cloudpickle.register_pickle_by_value(module)
        try:
            with suppress(Exception):  # It holds an open file, say, and will be imported instead.
                return pickled(function), by_value | {module.__name__}
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    return pickled(function), by_value


class Identity:
    """Digests that follow code and values, but not file names, line numbers or hash order.

    A pickle would not do: its bytes change with all three, and with which objects are shared.
    """

    def __init__(self, by_value: set[str]) -> None:
        self._by_value = by_value
        self.globals: dict[str, str] = {}
        """Of each global name that the code uses, so that a change can be named."""
        self.modules: set[str] = set()
        self._inside: list[int] = []

    def digest(self, value: Any) -> str:
        if id(value) in self._inside:
            return f"cycle {len(self._inside) - self._inside.index(id(value))}"
        self._inside.append(id(value))
        try:
            return hashlib.sha256(repr(self._describe(value)).encode()).hexdigest()
        finally:
            self._inside.pop()

    def _describe(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, complex, str, bytes, bytearray):
            return value
        if kind in (list, tuple):
            return kind.__name__, [self.digest(item) for item in value]
        if kind is dict:
            return "dict", [(self.digest(key), self.digest(item)) for key, item in value.items()]
        if isinstance(value, set | frozenset):
            return "set", sorted(map(self.digest, value))
        if kind is np.ndarray and value.dtype.kind in "biufcmMSU":
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return "module", value.__name__
        if kind is CodeType:
            return self._code(value)
        if isinstance(value, FunctionType | type | _CACHED):
            return self._definition(value)
        return self._object(value)

    def _code(self, code: CodeType) -> Any:
        steps = list(dis.get_instructions(code))
        self.modules.update(step.argval for step in steps if step.opname == "IMPORT_NAME")
        shape = code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_freevars
        return (
            code.co_code,
            code.co_exceptiontable,
            code.co_names,
            shape,
            self.digest(code.co_consts),
        )

    def _definition(self, value: Any) -> Any:
        module, name = value.__module__, value.__qualname__
        found: Any = sys.modules.get(module)
        for part in name.split("."):
            found = getattr(found, part, None)
        builtin = isinstance(value, type) and module == "builtins"
        if builtin or (found is value and module not in self._by_value):
            self.modules.add(module)
            return module, name
        if isinstance(value, _CACHED):
            return self._describe(value.__wrapped__)
        if isinstance(value, type):
            members = {key: item for key, item in vars(value).items() if key not in _CLASS_NOISE}
            return name, self.digest(value.__bases__), self.digest(dict(sorted(members.items())))
        cells = []
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # Not yet filled.
                cells.append(cell.cell_contents)
        used = sorted(set(_global_names(value.__code__)) & value.__globals__.keys())
        for key in used:
            label = key if module in self._by_value else f"{module}.{key}"
            if label not in self.globals and not key.startswith("__"):
                self.globals[label] = ""
                inside, self._inside = self._inside, []
                self.globals[label] = self.digest(value.__globals__[key])
                self._inside = inside
        parts = value.__code__, value.__defaults__, value.__kwdefaults__, cells, vars(value)
        return [self.digest(part) for part in parts]

    def _object(self, value: Any) -> Any:
        if value is np.random.mtrand._rand:  # Each of scipy's distributions holds it, unseeded.
            return "numpy's global generator"
        table = cloudpickle.Pickler.dispatch_table
        reduce = table.get(type(value))
        recipe = reduce(value) if reduce else value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
        if isinstance(recipe, str):  # It goes by name, as a solver's built-in functions do.
            self.modules.add(module := getattr(value, "__module__", None) or "builtins")
            return module, recipe
        return [self.digest(list(part) if isinstance(part, Iterator) else part) for part in recipe]


def _global_names(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL"):
            yield step.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)
