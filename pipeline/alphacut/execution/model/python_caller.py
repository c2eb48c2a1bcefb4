"""Loading a Python model, in the model process."""

import importlib
import importlib.util
import inspect
import pickle
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from alphacut.common.errors import AlphacutError, did_you_mean
from alphacut.execution.model.spec import Loaded, ModelSpec, keyword_of


@dataclass(frozen=True, kw_only=True)
class PythonCaller:
    function: str
    file: str | None = None
    """Relative to the scratch folder."""
    module: str | None = None
    pickled: bytes | None = None
    options: bytes = field(default=pickle.dumps({}))
    search_path: tuple[str, ...] = ()

    def load(self, spec: ModelSpec) -> Loaded:
        sys.path[:0] = [str(Path.cwd()), *self.search_path]
        function = self._find()
        options = pickle.loads(self.options)
        parameters = self._check(function, spec, options)
        if any(
            _spelled(n) != n and _spelled(n) in _keywords(function)
            for n in [*map(keyword_of, spec.inputs), *options]
        ):
            function = partial(_respelled, function)
        if sizes := Counter(keyword_of(n) for n in spec.taken(parameters) if keyword_of(n) != n):
            places = {name: [f"{name}[{k}]" for k in range(size)] for name, size in sizes.items()}
            function = partial(_with_fields, function, places)
        if any(not isinstance(value, str | int | float | None) for value in options.values()):
            function = partial(self._with_new_options, function)
        elif options:
            function = partial(function, **options)
        return Loaded(function, self.function, parameters)

    def _with_new_options(self, function: Callable[..., Any], /, **inputs: Any) -> Any:
        """A run that changes a list among its options must not change it for the next."""
        return function(**inputs, **pickle.loads(self.options))

    def _find(self) -> Any:
        if self.pickled is not None:
            return pickle.loads(self.pickled)
        sys.argv = [self.file or self.module or ""]
        if self.file is None:
            found: Any = importlib.import_module(str(self.module))
        else:
            found = _import_file(Path(self.file).absolute())
        for name in self.function.split("."):
            if not hasattr(found, name):
                known = [key for key, value in vars(found).items() if callable(value)]
                raise AlphacutError(f"{sys.argv[0]} has no '{name}'{did_you_mean(name, known)}")
            found = getattr(found, name)
        if not callable(found):
            raise AlphacutError(f"'{self.function}' in {sys.argv[0]} is not a function")
        return found

    def _check(
        self, function: Any, spec: ModelSpec, options: Mapping[str, Any]
    ) -> tuple[str, ...] | None:
        try:
            found = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            return None
        as_written = {_spelled(name): name for name in [*map(keyword_of, spec.inputs), *options]}
        keywords = tuple(as_written.get(name, name) for name in _keywords(function))
        parameters = None if any(p.kind == p.VAR_KEYWORD for p in found) else keywords
        given = [*map(keyword_of, spec.taken(parameters)), *options]
        for name in given:
            if parameters is not None and name not in parameters:
                hint = did_you_mean(name, [p for p in parameters if p not in given])
                raise AlphacutError(f"{self.function}() has no argument '{name}'{hint}")
        for p in found:
            needed = p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
            if needed and p.kind == p.POSITIONAL_ONLY:
                raise AlphacutError(f"{self.function}() must take '{p.name}' as a keyword")
            if needed and p.name not in as_written:
                raise AlphacutError(
                    f"{self.function}() needs '{p.name}', which is neither a variable nor an option"
                )
        return parameters


def _with_fields(
    function: Callable[..., Any], places: Mapping[str, list[str]], /, **inputs: Any
) -> Any:
    """For a vectorized model, a field has a row for each point."""
    import numpy as np

    fields = {name: np.array([inputs.pop(key) for key in keys]).T for name, keys in places.items()}
    return function(**inputs, **fields)


def _keywords(function: Any) -> list[str]:
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [p.name for p in found if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def _spelled(name: str) -> str:
    """Python reads the micro sign in source as a Greek mu, and so on, but not in keywords."""
    return unicodedata.normalize("NFKC", name)


def _respelled(function: Callable[..., Any], /, **arguments: Any) -> Any:
    return function(**{_spelled(name): value for name, value in arguments.items()})


def _import_file(path: Path) -> Any:
    name = path.stem if path.stem not in sys.modules else f"_model_{path.stem}"
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module
