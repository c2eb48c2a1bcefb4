"""Warnings about stored runs, from what model processes noticed. They stay with the store."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from alphacut.common.command import CommandModel
from alphacut.driver.progress import warn
from alphacut.driver.stored import CHECKED
from alphacut.execution.model.snapshot import ModelSnapshot
from alphacut.execution.watch.findings import Finding, Kind
from alphacut.store.layout import work_folder
from alphacut.store.writer import Writer
from alphacut.study import Definition
from alphacut.study.model_files import is_byproduct

_NAMED, _KEPT = 5, 20
"""Files in one warning, and warnings on one topic."""
_IGNORED = (
    "In some runs an OpenSees analysis failed, and the script went on to another without mending "
    "it, so their outputs may be those of a half-finished analysis. Have the script look at what "
    "`analyze` returns. If that is meant, set `check_opensees: false` under `model`."
)
_BARE_ANALYZE = re.compile(rb"^[ \t]*(?:\w+\.)*analyze[ \t(]", re.MULTILINE)
_FILES, _OPENSEES, _UNCHECKED = "unlisted files", "opensees", "unchecked runs"


def sentences(definition: Definition, findings: Collection[Finding]) -> dict[str, list[str]]:
    """By topic."""
    topics: dict[str, list[str]] = {_FILES: [], _OPENSEES: []}
    if names := sorted(_unlisted(definition, findings)):
        more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
        it = "it" if len(names) == 1 else "them"
        topics[_FILES].append(
            f"The model looked for {', '.join(names[:_NAMED])}{more}, and ran without {it}: a run "
            f"sees only the files that are listed. If it needs {it}, the results are wrong: list "
            f"{it} under `files:` in `model`, and name another store or delete this one."
        )
    if Finding(Kind.IGNORED_FAILURE) in findings:
        topics[_OPENSEES].append(_IGNORED)
    return topics


def _unlisted(definition: Definition, findings: Collection[Finding]) -> Iterator[str]:
    """As `files` would name them."""
    model, source = definition.model, definition.source
    base = (model.folder if isinstance(model, CommandModel) else source.folder).resolve()
    no_inputs = {definition.store.parent, source.path and source.path.resolve()}
    for path in (Path(path) for kind, path in findings if kind is Kind.UNLISTED):
        inner = [part for part in (path, *path.parents) if not base.is_relative_to(part)]
        is_input = path not in no_inputs and path.name != "matplotlibrc"
        if is_input and not any(map(is_byproduct, inner)):
            yield Path(os.path.relpath(path, base)).as_posix()


def keep_warnings(writer: Writer, definition: Definition, findings: Collection[Finding]) -> None:
    """Adds to the store's warnings, since its earlier runs stay too. New ones are shown at once."""
    assert writer.root is not None
    for topic, found in sentences(definition, findings).items():
        known = writer.root.attrs.get("warnings", {}).get(topic, [])
        if new := [sentence for sentence in found if sentence not in known]:
            warn(new)
            writer.warn(topic, [*known, *new][:_KEPT])


def replace_warnings(writer: Writer, definition: Definition, findings: Collection[Finding]) -> None:
    """For a store that keeps no runs."""
    for topic, found in sentences(definition, findings).items():
        warn(found)
        writer.warn(topic, found)


def review_stored(writer: Writer, snapshot: ModelSnapshot, *, vouched: bool) -> None:
    """Early releases kept a run as good although its analysis had failed."""
    assert writer.root is not None
    checking, was_checked = snapshot.model.check_opensees, writer.runs.attrs.get(CHECKED)
    if vouched or not checking:
        writer.warn(_UNCHECKED, [])
    elif was_checked is None and (sign := _sign_of_failures(snapshot, work_folder(writer.path))):
        sentence = (
            f"{len(writer.runs):,} runs were stored by a release that did not check whether "
            f"OpenSees' analyses fail, and {sign}. Any that failed count as good, so the results "
            "may be unsafe. Name another store to have every run checked, or add --keep-runs "
            "(keep_runs=True) if you know that they are sound."
        )
        writer.warn(_UNCHECKED, [sentence])
    if checking:
        writer.note_runs(**{CHECKED: True})
    else:
        writer.warn(_OPENSEES, [])
    stored = writer.root.attrs.get("warnings", {})
    warn(s for topic in (_UNCHECKED, _OPENSEES, _FILES) for s in stored.get(topic, ()))


def _sign_of_failures(snapshot: ModelSnapshot, work: Path) -> str | None:
    with suppress(OSError):
        for log in (work / "logs").glob("*.log"):
            with log.open("rb") as lines:
                if any(b"analyze failed" in line for line in lines):
                    return "their log shows that some did"
    if any(_BARE_ANALYZE.search(text) for text in _scripts(snapshot)):
        return "the model does not look at what `analyze` returns"
    return None


def _scripts(snapshot: ModelSnapshot) -> Iterator[bytes]:
    if isinstance(model := snapshot.model, CommandModel):
        yield from (template.text.encode(errors="replace") for template in model.templates.values())
    for file in {*snapshot.files, *snapshot.modules}:
        if file.suffix.lower() in (".py", ".tcl"):
            yield file.read_bytes()
