"""Formulas set as mathematics, in plain HTML, which unlike MathML breaks its lines on a phone."""

import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from markupsafe import Markup, escape

_SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "*": "·"}
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθκλμνξρστφχψω"
}

type _Set = tuple[Markup, int]
"""With how tightly it binds."""


def typeset(tree: Any, values: Mapping[str, Any] | None = None) -> Markup:
    """With `values`, those stand in place of the names that have one."""

    def leaf(name: str) -> _Set:
        value = (values or {}).get(name)
        if isinstance(value, int | float):
            return _number(value)
        return (
            escape(name) if name == "π" else Markup("<var>{}</var>").format(_GREEK.get(name, name))
        ), _ATOM

    return _set(tree, leaf)[0]


def plain_number(value: float) -> str:
    """Six digits are enough to repeat a step on a calculator."""
    mantissa, _, power = f"{value:.6g}".partition("e")
    return f"{mantissa}e{int(power)}" if power else mantissa


def _number(value: float) -> _Set:
    mantissa, _, power = plain_number(value).replace("-", "−").partition("e")
    if not power:
        return escape(mantissa), _ATOM if value >= 0 else _SUM
    factor = "" if mantissa == "1" else f"{mantissa}×"
    text = Markup('<span class="number">{}10<sup>{}</sup></span>').format(factor, power)
    return text, _PRODUCT if value >= 0 else _SUM


def _set(tree: Any, leaf: Callable[[str], _Set]) -> _Set:
    if isinstance(tree, str):
        return leaf(tree)
    if not isinstance(tree, list):
        return _number(tree)
    head, parts = tree[0], [_set(own, leaf) for own in tree[1:]]
    if head == "sqrt":
        return Markup('√<span class="root">{}</span>').format(parts[0][0]), _POWER
    if head == "abs":
        return Markup("|{}|").format(parts[0][0]), _ATOM
    if isinstance(head, str):
        name = {"log": "ln", "normal_cdf": "Φ"}.get(head, head)
        return Markup("{}({})").format(name, Markup(", ").join(text for text, _ in parts)), _ATOM
    if head == ["**"]:
        return Markup("{}<sup>{}</sup>").format(_at_least(parts[0], _ATOM), parts[1][0]), _POWER
    if head == ["*"] and tree[1] == -1:
        return Markup("−") + _at_least(parts[1], _PRODUCT), _SUM
    if head[0] in ("*", "/"):
        return _product(["*", *head], parts)
    rank = _SUM if head[0] in ("+", "-") else _COMPARISON
    text = _at_least(parts[0], _SUM)
    for operator, part in zip(head, parts[1:], strict=True):
        text += Markup(" {} {}").format(_SIGNS.get(operator, operator), _at_least(part, rank + 1))
    return text, rank


def _product(operators: list[str], parts: list[_Set]) -> _Set:
    def side(sign: str) -> Markup:
        own = [part for operator, part in zip(operators, parts, strict=True) if operator == sign]
        if len(own) == 1 and "/" in operators:
            return own[0][0]
        return Markup(" · ").join(_at_least(part, _PRODUCT) for part in own)

    if "/" not in operators:
        return side("*"), _PRODUCT
    fraction = Markup('<span class="fraction"><span>{}</span><span>{}</span></span>')
    return fraction.format(side("*"), side("/")), _PRODUCT


def _at_least(part: _Set, rank: int) -> Markup:
    return part[0] if part[1] >= rank else Markup("({})").format(part[0])
