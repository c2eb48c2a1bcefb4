"""The exceptions that users meet."""

from collections.abc import Iterable
from typing import Any

from alphacut.common.spelling import is_mistyped

_MOST_LISTED = 30


class AlphacutError(Exception):
    """A bad study, file, model or usage. The message names the place and the cause."""


class StudyError(AlphacutError, ValueError):
    """A study that cannot be run as it is written."""


class Refusal(ValueError):
    """A fault in a study, found by code that does not know the file.

    `path` leads to the faulty entry, as in ("variables", "E", "std"). The study turns it into a
    `StudyError` with the file and the line.
    """

    def __init__(self, cause: str, *path: str | int) -> None:
        super().__init__(cause)
        self.cause = cause
        self.path = path


class StudyRefusal(Refusal):
    """Its path starts at the study's root, wherever it is raised."""


class Collapsed(Exception):
    """Raised by a model whose structure collapsed, with the outputs that it had reached."""

    def __init__(self, /, **outputs: Any) -> None:
        super().__init__("the structure collapsed")
        self.outputs = outputs

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (), {"outputs": self.outputs}


def as_warnings(sentences: Iterable[str]) -> list[str]:
    return [f"Warning: {sentence}" for sentence in sentences]


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the one that was mistyped, else the choice."""
    names = list(dict.fromkeys(known))
    if hint := correction(word, names):
        return hint
    if not names:
        return ""
    listed = ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
    return f"; expected one of {listed}"


def correction(word: object, known: Iterable[str]) -> str:
    """Like `did_you_mean`, but empty unless the word is a known one mistyped."""
    meant = [name for name in known if is_mistyped(str(word), name)]
    return f"; did you mean {' or '.join(map(repr, meant[:3]))}?" if meant else ""
