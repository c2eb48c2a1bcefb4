"""From a `command:` entry to its model. Nothing is run, and the program need not be installed."""

import os
import re
import shlex
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from alphacut.common.command import CommandModel, EndCondition, Reading, Template
from alphacut.common.errors import AlphacutError, Refusal
from alphacut.common.records import PROPERTIES, record_file
from alphacut.common.text import read_text
from alphacut.study.command_entries import CommandEntry, ReadingEntry
from alphacut.study.histories import history_units
from alphacut.study.model_files import absolute, find_files, in_run_folder, similar_file
from alphacut.study.names import owner_of
from alphacut.study.records import intensities_of, suites_of
from alphacut.study.source import within
from alphacut.study.templates import field_files, names_in, parse_template
from alphacut.uncertainty.variables import Variable

MAX_TEMPLATE_BYTES = 500_000_000

_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_TEMPLATE_SUFFIX = re.compile(r"(?<=[^/])(\.[^./]+)\.(template|tmpl|tpl)$", re.IGNORECASE)


def command_model(
    given: CommandEntry,
    study_folder: Path,
    variables: Mapping[str, Variable],
    in_limit_states: Collection[str],
) -> CommandModel:
    suites = suites_of(variables, in_limit_states)
    with within("model"):
        folder = absolute(study_folder, given.folder)
        if not folder.is_dir():
            raise Refusal(f"there is no folder {folder}{similar_file(folder)}", "folder")
        if not given.outputs:
            raise Refusal("all of them are histories, which leaves nothing to analyse", "outputs")
        with within("command"):
            program, *words = _words(given.command)
            if names_in([parse_template(program, variables)]):
                raise Refusal("the program must be the same in every run")
            arguments = tuple(parse_template(word, variables) for word in words)
        templates = _templates(given.templates, folder, variables)
        for name, template in field_files([*arguments, *templates.values()], variables).items():
            if templates.setdefault(name, template) is not template:
                raise Refusal(f"both a template and a field are written to {name}", "templates")
        named = names_in([*arguments, *templates.values()])
        named -= {f"{name}.{key}" for name in suites for key in PROPERTIES}
        readings = {**given.outputs, **given.histories}
        model = CommandModel(
            inputs=tuple(sorted(named | intensities_of(suites))),
            suites=suites,
            declared_outputs=tuple(given.outputs),
            histories=history_units(given, variables, in_limit_states),
            keep=given.keep,
            folder=folder,
            program=program,
            arguments=arguments,
            templates=templates,
            stdin=given.stdin,
            readings={name: _reading(name, entry) for name, entry in readings.items()},
            collapsed=EndCondition(**dict(given.collapsed)) if given.collapsed else None,
            failed=EndCondition(**dict(given.failed)) if given.failed else None,
            timeout=given.timeout,
            threads=given.threads,
            repeatable=given.repeatable,
            check_opensees=given.check_opensees,
        )
        model = replace(model, files=_files(given, model))
    for name in suites:
        file = record_file(name)
        if file in {*templates, *model.result_files} or folder / file in model.files:
            cause = f"each run's record is written to {file}, which the model has another use for"
            raise Refusal(f"{cause}; rename the variable or that file", "variables", name)
    taken = set(map(owner_of, model.inputs))
    for name in variables:
        if name not in taken and name not in in_limit_states:
            cause = f"nothing uses it; write @{name}@ in a template or in the command"
            raise Refusal(cause, "variables", name)
    return model


def _words(command: str | tuple[str, ...]) -> list[str]:
    if not isinstance(command, str):
        return list(command)
    bare = re.sub(r"@[^@\s]+@", "", _QUOTED.sub("", command.strip()))
    if operator := re.search(r"[<>|&;\n]", bare):
        raise Refusal(
            f"no shell runs the command, so {operator[0]!r} would do nothing; what it prints is "
            "kept anyway, `stdin:` names its input, and several steps go in a script"
        )
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""  # As in C:\bin\ccx.
    try:
        words = list(lexer)
    except ValueError:
        raise Refusal("a quotation mark is not closed") from None
    if not words or not words[0]:
        raise Refusal("it is empty")
    return words


def _templates(
    paths: tuple[str, ...], folder: Path, variables: Mapping[str, Variable]
) -> dict[str, Template]:
    templates: dict[str, Template] = {}
    for index, path in enumerate(paths):
        with within("templates", index):
            file, filled = absolute(folder, path), _TEMPLATE_SUFFIX.sub(r"\1", in_run_folder(path))
            if not file.exists():
                raise Refusal(f"there is no file {file}{similar_file(file)}")
            if filled in templates:
                raise Refusal(f"another template is written to {filled} too")
            try:
                text = read_text(file, max_bytes=MAX_TEMPLATE_BYTES)
            except AlphacutError as error:
                raise Refusal(str(error)) from None
            template = parse_template(text, variables, path)
            templates[filled] = replace(template, executable=text.startswith("#!"))
    return templates


def _reading(name: str, entry: ReadingEntry) -> Reading:
    keys = {key: value for key, value in entry if key not in ("unit", "description", "history")}
    if entry.history:
        keys["take"] = "all"
    if entry.key is None and entry.column is None and entry.regex is None:
        keys["key"] = name
    return Reading(**keys)


def _files(given: CommandEntry, model: CommandModel) -> tuple[Path, ...]:
    """What `files:` lists and what the command names, but for those that each run writes."""
    folder = model.folder
    for name in sorted(model.result_files & model.templates.keys()):
        raise Refusal(f"{name} is a template, so results cannot be read from it", "templates")
    named = {absolute(folder, argument.text) for argument in model.arguments}
    if given.stdin and given.stdin not in {*model.templates, *map(record_file, model.suites)}:
        named.add(file := folder / given.stdin)
        if not file.is_file():
            raise Refusal(f"there is no file {file}{similar_file(file)}", "stdin")
    # An argument may be too long for a path, which only os.path takes calmly.
    files = {*find_files(given.files, folder), *filter(os.path.isfile, named)}
    written = {*model.result_files, *model.templates, *given.templates}
    return tuple(sorted(files - {absolute(folder, name) for name in written}))
