"""The keys of a `command:` model."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    StrictInt,
    StrictStr,
    model_validator,
)

from alphacut.common.command import Take
from alphacut.common.errors import Refusal
from alphacut.methods.core.options import Count, Names, Number, Positive, Word
from alphacut.study.entries import Entry, Text, shown
from alphacut.study.histories import WithHistories
from alphacut.study.model_files import in_run_folder


def _compiling(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise Refusal(f"not a valid regular expression: {error}") from None
    return pattern


def _mapping_like(example: str) -> BeforeValidator:
    def check(entry: Any) -> Any:
        if not isinstance(entry, Mapping):
            raise Refusal(f"expected a mapping such as {example}, not {shown(entry)}")
        return entry

    return BeforeValidator(check)


Regex = Annotated[Text, AfterValidator(_compiling)]
RunFile = Annotated[Text, AfterValidator(in_run_folder)]
_Column = StrictInt | StrictStr


class ReadingEntry(Entry):
    file: RunFile | None = None
    key: Text | None = None
    column: _Column | Annotated[tuple[_Column, ...], Field(min_length=1)] | None = None
    regex: Regex | None = None
    after: Regex | None = None
    paged: StrictBool | None = None
    take: Word[Take] | None = None
    scale: Number = 1.0
    unit: Text | None = None
    description: Text | None = None
    history: StrictBool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        ways = sum(way is not None for way in (self.key, self.column, self.regex))
        if ways > 1 or not (ways or (self.file or "").lower().endswith(".json")):
            raise Refusal("say how to read it, with one of 'key' (JSON), 'column' and 'regex'")
        columns = self.column if isinstance(self.column, tuple) else (self.column,)
        if 0 in columns:
            raise Refusal("columns count from 1, or back from -1", "column")
        if self.after is not None and self.column is None and self.regex is None:
            raise Refusal("'after' applies only with 'column' or 'regex'", "after")
        if self.paged is not None and self.column is None and self.after is None:
            raise Refusal("'paged' applies only with 'column' or 'after'", "paged")
        if self.history and self.take not in (None, "all"):
            raise Refusal("a history has all of its steps, so it needs no 'take'", "take")
        if self.scale == 0:
            raise Refusal("a scale of 0 would wipe the output out", "scale")
        return self


class FailedEntry(Entry):
    regex: Regex
    file: RunFile | None = None


class CollapsedEntry(Entry):
    regex: Regex | None = None
    file: RunFile | None = None
    exit_code: Annotated[StrictInt, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.regex is None and self.file is None and self.exit_code is None:
            raise Refusal("give a 'regex', a 'file' or an 'exit_code'")
        return self


class CommandEntry(WithHistories):
    command: Text | Annotated[tuple[Text, ...], Field(min_length=1)]
    folder: Text = "."
    templates: Names = ()
    files: Names = ()
    stdin: RunFile | None = None
    outputs: Annotated[
        dict[str, Annotated[ReadingEntry, _mapping_like("{file: out.txt, column: 2}")]],
        Field(min_length=1),
        _mapping_like("{tip: {file: out.txt, column: 2}}"),
    ]
    collapsed: Annotated[CollapsedEntry, _mapping_like("{regex: COLLAPSED}")] | None = None
    failed: Annotated[FailedEntry, _mapping_like("{regex: ERROR}")] | None = None
    timeout: Positive | None = None
    threads: Count = 1
    repeatable: StrictBool = True
    check_opensees: StrictBool = True
