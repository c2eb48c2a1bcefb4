"""From a `python:` entry to its model. The function's file is read, and not imported."""

import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool, WithJsonSchema

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.model import PythonModel
from alphacut.methods.core.options import Count, Names, Positive
from alphacut.study.entries import Entry, Text, shown
from alphacut.study.histories import WithHistories, history_units
from alphacut.study.model_files import absolute, find_files, similar_file
from alphacut.study.names import columns_of
from alphacut.study.records import intensities_of, suites_of
from alphacut.study.signature import Signature, find_module, signature_in, signature_of
from alphacut.study.source import within
from alphacut.uncertainty.variables import Variable


class OutputEntry(Entry):
    unit: Text | None = None
    description: Text | None = None


class _OutputOrHistory(OutputEntry):
    history: StrictBool = False


def _named(outputs: Any) -> Any:
    is_list = isinstance(outputs, list) and all(isinstance(name, str) for name in outputs)
    return dict.fromkeys(outputs) if is_list else outputs


Outputs = Annotated[dict[str, OutputEntry | None], BeforeValidator(_named)]


class PythonEntry(WithHistories):
    python: Annotated[Text | Callable[..., Any], WithJsonSchema({"type": "string"})]
    outputs: Annotated[dict[str, _OutputOrHistory | None], BeforeValidator(_named)] = Field(
        default_factory=dict
    )
    options: dict[str, Any] = Field(default_factory=dict)
    files: Names = ()
    timeout: Positive | None = None
    threads: Count = 1
    fresh: StrictBool = False
    repeatable: StrictBool = True
    vectorized: StrictBool = False
    check_opensees: StrictBool = True


def python_model(
    given: PythonEntry,
    folder: Path,
    variables: Mapping[str, Variable],
    in_limit_states: Collection[str],
) -> PythonModel:
    suites = suites_of(variables, in_limit_states)
    with within("model"):
        for name in suites if given.vectorized else ():
            cause = f"a vectorized model cannot take the records of '{name}', which come one a run"
            raise Refusal(cause, "vectorized")
        for name in given.histories if given.vectorized else ():
            raise Refusal("a vectorized model stores no runs, and so no history", "outputs", name)
        histories = history_units(given, variables, in_limit_states)
        for key in ("timeout", "fresh", "keep"):
            if given.vectorized and getattr(given, key):
                raise Refusal(f"a vectorized model takes no '{key}'", key)
        for name in sorted(given.options.keys() & set(variables)):
            raise Refusal(f"'{name}' is both an option and a variable", "options", name)
        with within("python"):
            place, signature = _locate(given.python, folder)
        files = find_files(given.files, folder)
    scaling = intensities_of(suites)
    inputs, optional = _inputs(
        place["function"], signature, given.options, variables, {*in_limit_states, *scaling}
    )

    def columns(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(own.name for name in names for own in columns_of(variables[name]))

    return PythonModel(
        inputs=columns(sorted({*inputs, *scaling})),
        optional_inputs=frozenset(columns(optional)) - scaling,
        suites=suites,
        declared_outputs=tuple(given.outputs),
        folder=place["file"].parent if "file" in place else folder,
        files=files,
        histories=histories,
        keep=given.keep,
        **place,
        **{
            key: getattr(given, key)
            for key in (
                "options",
                "timeout",
                "threads",
                "fresh",
                "repeatable",
                "vectorized",
                "check_opensees",
            )
        },
    )


def _locate(
    target: str | Callable[..., Any], folder: Path
) -> tuple[dict[str, Any], Signature | None]:
    if callable(target):
        name = getattr(getattr(target, "func", target), "__name__", "")
        name = name if name.isidentifier() else "output"
        return {"function": name, "callable": target}, signature_of(target)
    location, _, function = (part.strip() for part in target.rpartition(":"))
    is_module = all(part.isidentifier() for part in location.split("."))
    if not function.isidentifier() or not (is_module or location.endswith(".py")):
        raise Refusal(f"expected file.py:function or package.module:function, not {shown(target)}")
    if not location.endswith(".py"):
        source = find_module(location, folder)
        signature = signature_in(source, function) if source else None
        return {"function": function, "module": location}, signature
    file = absolute(folder, location)
    if not file.is_file():
        raise Refusal(f"there is no file {file}{similar_file(file)}")
    return {"function": function, "file": file}, signature_in(file, function)


def _inputs(
    function: str,
    signature: Signature | None,
    options: Collection[str],
    variables: Mapping[str, Variable],
    in_limit_states: Collection[str],
) -> tuple[Sequence[str], Sequence[str]]:
    """The variables to pass, and those among them that the function may turn out to lack."""
    if signature is None:
        names = list(variables)
        return names, [name for name in names if name in in_limit_states]
    # Python itself reads the micro sign as a Greek mu, and so on.
    spelled = {name: unicodedata.normalize("NFKC", name) for name in (*variables, *options)}
    spare = [keyword for keyword in signature.keywords if keyword not in spelled.values()]
    taken = [n for n in spelled if signature.takes_any or spelled[n] in signature.keywords]
    for name in spelled:
        if name not in taken and (name in options or name not in in_limit_states):
            hint = did_you_mean(name, spare or signature.keywords)
            keys = ("model", "options", name) if name in options else ("variables", name)
            raise Refusal(f"the model's function {function} has no argument '{name}'{hint}", *keys)
    for name in signature.required:
        if name not in signature.keywords:
            cause = f"{function} takes '{name}' by position only, but gets keyword arguments"
            raise Refusal(cause, "model", "python")
        if name in spare:
            cause = f"{function} needs the argument '{name}', which is no variable or option"
            raise Refusal(cause, "model", "python")
    return [name for name in taken if name not in options], []
