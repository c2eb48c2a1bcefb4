"""A model function's arguments, read without importing it: importing may start an analysis."""

import ast
import importlib.util
import inspect
import sys
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.machinery import PathFinder
from pathlib import Path
from tokenize import TokenError
from typing import Any

from alphacut.common.errors import Refusal, did_you_mean

_READ_ANY_NAME = {"locals", "vars", "eval", "exec", "currentframe", "_getframe", "evaluate"}


@dataclass(frozen=True)
class Signature:
    keywords: tuple[str, ...]
    required: tuple[str, ...]
    takes_any: bool
    ignored: frozenset[str] = frozenset()
    """Arguments that the function's body is seen never to mention."""


def signature_of(function: Callable[..., Any]) -> Signature | None:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    required = [p.name for p in named if p.default is p.empty]
    required += [p.name for p in parameters if p.kind is p.POSITIONAL_ONLY and p.default is p.empty]
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    node = _definition_of(function)
    ignored = _ignored(node) if node else frozenset()
    return Signature(tuple(p.name for p in named), tuple(required), takes_any, ignored)


def _definition_of(function: Callable[..., Any]) -> ast.FunctionDef | None:
    """None unless it is a plain `def` whose source is at hand."""
    if not inspect.isfunction(function) or hasattr(function, "__wrapped__"):
        return None
    try:
        node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, SyntaxError, TokenError, IndexError):
        return None
    return node if isinstance(node, ast.FunctionDef) and node.name == function.__name__ else None


def _ignored(function: ast.FunctionDef) -> frozenset[str]:
    parts = [part for statement in function.body for part in ast.walk(statement)]
    mentioned = {part.id for part in parts if isinstance(part, ast.Name)}
    mentioned |= {p.attr for p in parts if isinstance(p, ast.Attribute)} & _READ_ANY_NAME
    if mentioned & _READ_ANY_NAME:
        return frozenset()
    return frozenset(a.arg for a in (*function.args.args, *function.args.kwonlyargs)) - mentioned


def signature_in(file: Path, function: str) -> Signature | None:
    """None unless a plain `def` makes the function; only running the file could tell then."""
    try:
        module = ast.parse(file.read_bytes(), str(file))
    except SyntaxError as error:
        raise Refusal(f"{file}:{error.lineno}: {error.msg}") from None
    except (OSError, ValueError) as error:
        raise Refusal(f"{file} cannot be read: {error}") from None
    bindings = dict(_bindings(module))  # The last binding of a name wins, as when the file runs.
    node = bindings.get(function)
    if node is None and not bindings.keys() & {"*", "__getattr__"}:
        functions = [name for name, bound in bindings.items() if isinstance(bound, ast.FunctionDef)]
        raise Refusal(
            f"{file.name} has no function '{function}'{did_you_mean(function, functions)}"
        )
    if not isinstance(node, ast.FunctionDef) or node.decorator_list or node not in module.body:
        return None
    given = node.args
    positional = [*given.posonlyargs, *given.args]
    required = positional[: len(positional) - len(given.defaults)]
    required += [
        a for a, default in zip(given.kwonlyargs, given.kw_defaults, strict=True) if not default
    ]
    keywords = tuple(argument.arg for argument in (*given.args, *given.kwonlyargs))
    takes_any = given.kwarg is not None
    return Signature(keywords, tuple(a.arg for a in required), takes_any, _ignored(node))


def _bindings(parent: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """The names that a module sets, in order."""
    for node in ast.iter_child_nodes(parent):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.alias):
            yield node.asname or node.name, node
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id, node
        else:
            yield from _bindings(node)


def find_module(name: str, folder: Path) -> Path | None:
    """The source file of a module beside the study or on the path; None if it is compiled."""
    top, *inner = name.split(".")
    spec = PathFinder.find_spec(top, [str(folder), *sys.path]) or importlib.util.find_spec(top)
    for part in inner:
        places = list(spec.submodule_search_locations or ()) if spec else []
        spec = PathFinder.find_spec(part, places)
    if spec is None:
        raise Refusal(f"there is no module '{name}' beside the study or installed")
    return Path(spec.origin) if spec.origin and spec.origin.endswith(".py") else None
