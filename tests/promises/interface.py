"""Describes the public interface of the installed alphacut, using nothing but that interface."""

import inspect
import io
import json
import re
import sys
from contextlib import redirect_stdout
from importlib import import_module, metadata
from unittest import mock

MODULES = ("alphacut", "alphacut.plot", "alphacut.seismic")


def command(*arguments):
    """The command line in this process: its exit code, and what it printed."""
    (script,) = metadata.entry_points(group="console_scripts", name="alphacut")
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    code = 0
    with mock.patch.object(sys, "argv", ["alphacut", *map(str, arguments)]):
        try:
            with redirect_stdout(printed):
                script.load()()
        except SystemExit as ended:
            code = ended.code
    return code, printed.buffer.getvalue().decode()


def python_names():
    """Each exported name and public member, with its parameters if it has any."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _parameters(value)
            if inspect.isclass(value):
                for member in {*dir(value), *getattr(value, "__dataclass_fields__", ())}:
                    if not member.startswith("_") and not hasattr(Exception, member):
                        found[f"{path}.{member}"] = _parameters(getattr(value, member, None))
    return dict(sorted(found.items()))


def _parameters(value):
    """As in a signature: `dt`, `damping=0.05`, `*` before those that go by keyword alone."""
    if not inspect.isroutine(value.__init__ if inspect.isclass(value) else value):
        return None
    try:
        given = inspect.signature(value)
    except ValueError:  # An exception that takes what `Exception` takes.
        return None
    bare = [p.replace(annotation=p.empty) for p in given.parameters.values()]
    text = str(given.replace(parameters=bare, return_annotation=given.empty))
    return re.split(r", (?![^()]*\))", text[1:-1]) if bare else []


def commands():
    """Each command with the number of its arguments, and its flags."""
    listing = command("--help")[1]
    found = {}
    for name in ["", *re.findall(r"^  (\w+)  ", listing.partition("Commands:")[2], re.M)]:
        head, _, options = command(*name.split(), "--help")[1].partition("\nOptions:")
        arguments = re.findall(r"^  (\S+)", head.partition("\nArguments:")[2], re.M)
        flags = re.findall(r"(?:^  |(?<=-\w, ))(--?[\w-]+)( [^\s-])?", options, re.M)
        found[f"alphacut {name}".strip()] = [
            *(f"argument {place + 1}" for place in range(len(arguments))),
            *(flag + " VALUE" * bool(value) for flag, value in flags),
        ]
    return found


def study_keys():
    """Each key that a study file may have, with the words that it takes."""
    found = {}
    _collect(json.loads(command("schema")[1]), "", found)
    return {path: sorted(words) for path, words in sorted(found.items()) if path}


def _collect(node, path, found):
    if not isinstance(node, dict):
        return
    words = [*node.get("enum", ()), node.get("const")]
    found.setdefault(path, set()).update(word for word in words if isinstance(word, str))
    for key, inner in node.get("properties", {}).items():
        _collect(inner, f"{path}.{key}".lstrip("."), found)
    for inner in (node.get("additionalProperties"), node.get("items")):
        if isinstance(inner, dict) and inner.keys() & {"properties", "anyOf", "oneOf", "enum"}:
            _collect(inner, path if inner is node.get("items") else f"{path}.*", found)
    for inner in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
        _collect(inner, path, found)
    if "then" in node:
        kinds = {}
        _collect(node["if"], "", kinds)
        for kind in kinds["kind"]:
            _collect(node["then"], path.replace("*", kind), found)
