"""Text with placeholders: `@E@`, `@L / 2@`, `@E:10@`. Tcl, shells and input decks leave @ alone."""

import re
import unicodedata
from collections.abc import Collection, Mapping

from alphacut.common.command import Placeholder, Template
from alphacut.common.errors import Refusal, correction, did_you_mean
from alphacut.study.formula import Formula, Name
from alphacut.study.formula_parser import parse_formula
from alphacut.uncertainty.variables import Choice, Variable

_CANDIDATE = re.compile(r"@@|@(?=([^@\s](?:[^@\n]*[^@\s])?)@)")
_NUMBER_FORMAT = re.compile(r"(0?[1-9]\d?)?(d|(\.\d\d?)?[eEfgG])|[4-9]|[1-9]\d")
_ESCAPE = "; write @@ for a plain @"


def parse_template(text: str, variables: Mapping[str, Variable], place: str = "") -> Template:
    """`place` names the file in messages."""
    pieces: list[str | Placeholder] = []
    position = 0
    while found := _CANDIDATE.search(text, position):
        try:
            placeholder = _placeholder(found[1], variables) if found[1] else None
        except Refusal as refusal:
            line = f"{place}, line {text.count('\n', 0, found.start()) + 1}: " * bool(place)
            raise Refusal(f"{line}in @{found[1][:60]}@: {refusal.cause}") from None
        pieces += [text[position : found.start()], placeholder or "@"]
        position = found.end() + (len(found[1]) + 1 if placeholder else 0)
    return Template((*pieces, text[position:]), text)


def placeholders_in(templates: Collection[Template]) -> list[Placeholder]:
    return [p for template in templates for p in template.pieces if isinstance(p, Placeholder)]


def names_in(templates: Collection[Template]) -> set[str]:
    names: set[str] = set()
    for piece in placeholders_in(templates):
        names |= piece.value.names if isinstance(piece.value, Formula) else {str(piece.value)}
    return names


def _placeholder(written: str, variables: Mapping[str, Variable]) -> Placeholder | None:
    """None for text that only happens to lie between two @, as in "3 bars @150, 2 @200"."""
    body, colon, form = unicodedata.normalize("NFC", written).partition(":")
    try:
        formula = parse_formula(body, variables)
    except Refusal as refusal:
        if variables.keys() & re.findall(r"(?<![\w.])[^\W\d]\w*", body):
            raise Refusal(refusal.cause + _ESCAPE) from None
        return None
    if not formula.names:
        return None
    for name in sorted(formula.names - variables.keys()):
        hint = correction(name, variables) or did_you_mean(name, variables) + _ESCAPE
        raise Refusal(f"'{name}' is no variable{hint}")
    for name in sorted(formula.names):
        variable = variables[name]
        is_text = isinstance(variable, Choice) and isinstance(variable.labels[0], str)
        if is_text and (colon or not isinstance(formula, Name)):
            raise Refusal(f"the labels of '{name}' are text, so they take no formula or format")
    if colon and not _NUMBER_FORMAT.fullmatch(form):
        raise Refusal(
            f"'{form}' is no format; give a width of 4 or more, as in @{body}:10@, "
            "or one such as d, 8d, .6e or 12.4f"
        )
    return Placeholder(written, formula.name if isinstance(formula, Name) else formula, form)
