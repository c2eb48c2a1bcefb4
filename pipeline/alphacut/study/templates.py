"""Text with placeholders: `@E@`, `@L / 2@`, `@E:10@`. Tcl, shells and input decks leave @ alone."""

import re
import unicodedata
from collections.abc import Collection, Mapping

from alphacut.common.command import Placeholder, Template
from alphacut.common.errors import Refusal, correction, did_you_mean
from alphacut.common.records import PROPERTIES
from alphacut.study.formula import Formula, Name
from alphacut.study.formula_parser import parse_formula
from alphacut.study.names import columns_of, is_field, names_of, owner_of, refuse_wrong_part
from alphacut.uncertainty.variables import Records, Variable

_CANDIDATE = re.compile(r"@@|@(?=([^@\s](?:[^@\n]*[^@\s])?)@)")
_NUMBER_FORMAT = re.compile(r"(0?[1-9]\d?)?(d|(\.\d\d?)?[eEfgG])|[4-9]|[1-9]\d")
_SEPARATORS = {"commas": ", ", "lines": "\n"}
_ESCAPE = "; write @@ for a plain @"


def parse_template(text: str, variables: Mapping[str, Variable], place: str = "") -> Template:
    """`place` names the file in messages."""
    pieces: list[str | Placeholder] = []
    position, names = 0, names_of(variables.values())
    for own in (own for own in variables.values() if isinstance(own, Records)):
        names |= dict.fromkeys([own.name, *(f"{own.name}.{key}" for key in PROPERTIES)], own)
    while found := _CANDIDATE.search(text, position):
        try:
            parts = _pieces(found[1], variables, names) if found[1] else []
        except Refusal as refusal:
            line = f"{place}, line {text.count('\n', 0, found.start()) + 1}: " * bool(place)
            raise Refusal(f"{line}in @{found[1][:60]}@: {refusal.cause}") from None
        pieces += [text[position : found.start()], *(parts or ["@"])]
        position = found.end() + (len(found[1]) + 1 if parts else 0)
    return Template((*pieces, text[position:]), text)


def placeholders_in(templates: Collection[Template]) -> list[Placeholder]:
    return [p for template in templates for p in template.pieces if isinstance(p, Placeholder)]


def names_in(templates: Collection[Template]) -> set[str]:
    names: set[str] = set()
    for piece in placeholders_in(templates):
        names |= piece.value.names if isinstance(piece.value, Formula) else {str(piece.value)}
    return names


def field_files(
    templates: Collection[Template], variables: Mapping[str, Variable]
) -> dict[str, Template]:
    """The files that `@cu:file@` asks for, by name."""
    return {
        f"{name}.txt": parse_template(f"@{name}:lines@\n", variables)
        for name, variable in variables.items()
        if is_field(variable) and any(f"@{name}:file@" in own.text for own in templates)
    }


def _pieces(
    written: str, variables: Mapping[str, Variable], names: Mapping[str, Variable]
) -> list[str | Placeholder]:
    """A whole field is a list, as in `@cu@`, `@cu:commas@` or `@cu:lines:.4e@`."""
    name, *forms = written.split(":")
    if name not in variables or not is_field(variables[name]):
        return [found] if (found := _placeholder(written, variables, names)) else []
    if forms == ["file"]:
        return [f"{name}.txt"]
    separator = _SEPARATORS[forms.pop(0)] if forms and forms[0] in _SEPARATORS else " "
    if len(forms) > 1 or (forms and not _NUMBER_FORMAT.fullmatch(forms[0])):
        raise Refusal("a field takes :commas, :lines or :file, and then a format such as :.6e")
    each = (Placeholder(own.name, own.name, "".join(forms)) for own in columns_of(variables[name]))
    pieces: list[str | Placeholder] = []
    for placeholder in each:
        pieces += [separator, placeholder]
    return pieces[1:]


def _placeholder(
    written: str, variables: Mapping[str, Variable], names: Mapping[str, Variable]
) -> Placeholder | None:
    """None for text that only happens to lie between two @, as in "3 bars @150, 2 @200"."""
    body, colon, form = unicodedata.normalize("NFC", written).partition(":")
    try:
        formula = parse_formula(body, names)
    except Refusal as refusal:
        if variables.keys() & re.findall(r"(?<![\w.])[^\W\d]\w*", body):
            raise Refusal(refusal.cause + _ESCAPE) from None
        return None
    foreign = variables.keys().isdisjoint(map(owner_of, formula.names))
    # A dotted name may be a host's, and a sum of one name some other tool's.
    other_tools = any("." in name for name in formula.names) or any(
        call.function in ("sum", "mean")
        or (call.function in ("min", "max") and len(call.operands) == 1)
        for call in formula.calls()
    )
    if not formula.names or (foreign and other_tools):
        return None
    for name in sorted(formula.names - names.keys()):
        if isinstance(variables.get(owner := owner_of(name)), Records):
            raise Refusal(f"a record gives @{owner}@, @{owner}.dt@ and @{owner}.steps@")
        refuse_wrong_part(name, variables)
        hint = correction(name, variables) or did_you_mean(name, variables) + _ESCAPE
        raise Refusal(f"'{name}' is no variable{hint}")
    for name in sorted(formula.names):
        labels = variables[name].labels if name in variables else ()
        is_text = labels and isinstance(labels[0], str)
        if is_text and (colon or not isinstance(formula, Name)):
            if isinstance(variables[name], Records):
                raise Refusal(f"'{name}' is the name of a file, so it takes no formula or format")
            raise Refusal(f"the labels of '{name}' are text, so they take no formula or format")
    if colon and not _NUMBER_FORMAT.fullmatch(form):
        raise Refusal(
            f"'{form}' is no format; give a width of 4 or more, as in @{body}:10@, "
            "or one such as d, 8d, .6e or 12.4f"
        )
    return Placeholder(written, formula.name if isinstance(formula, Name) else formula, form)
