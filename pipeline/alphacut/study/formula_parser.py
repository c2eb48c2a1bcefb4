"""Reads formulas. They are never handed to Python, so names such as `lambda` and `E` work."""

import math
import re
import unicodedata
from collections.abc import Container, Mapping
from itertools import count, takewhile
from typing import NamedTuple

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.study.formula import (
    FUNCTIONS,
    OF_AN_ANGLE,
    Call,
    Chain,
    Derived,
    Formula,
    Name,
    Number,
    Reduction,
    negated,
)

MAX_DEPTH = 64
MAX_LENGTH = 200_000

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d][\w\u0300-\u036f]*(?:\s*\[\s*[0-9]{1,9}\s*\]|\.[^\W\d]\w*)?)"
    r"|(?P<symbol>\*\*|[<>=!]=|\S)"
)
_SPELLINGS = {"^": "**", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
_WRITTEN_AS = {
    "ln": "; log is natural",
    "pow": "; write a ^ b",
    **{f"arc{name}": f"; write a{name}" for name in OF_AN_ANGLE},
    **{f"{name}d": f"; write {name}(radians(...))" for name in OF_AN_ANGLE},
    **dict.fromkeys(("rad", "deg2rad"), "; write radians"),
    **dict.fromkeys(("deg", "rad2deg"), "; write degrees"),
}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LEVELS = (_COMPARISONS, ("+", "-"), ("*", "/"))


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse_formula(
    text: str, declared: Container[str] = (), derived: Mapping[str, Formula] | None = None
) -> Formula:
    """`declared` holds the study's names, which win over the built-in `pi`, with the elements of
    its arrays as far as they are known."""
    if len(text) > MAX_LENGTH:
        raise Refusal(f"the formula is longer than the limit of {MAX_LENGTH:,} characters")
    return _Parser(unicodedata.normalize("NFC", text), declared, derived or {}).parse()


def is_comparison(formula: Formula) -> bool:
    return isinstance(formula, Chain) and formula.operators[0] in _COMPARISONS


class _Parser:
    def __init__(self, text: str, declared: Container[str], derived: Mapping[str, Formula]) -> None:
        self._text, self._declared, self._derived = text, declared, derived
        self._tokens = [
            _Token(str(match.lastgroup), _SPELLINGS.get(match[0], match[0]), match.start())
            for match in _TOKEN.finditer(text)
        ] + [_Token("end", "", len(text))]
        self._position = 0

    def parse(self) -> Formula:
        formula = self._chain(0, depth=0)
        if self._next.kind != "end":
            raise self._unexpected("an operator")
        return formula

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _take(self, *texts: str) -> str | None:
        if (text := self._next.text) not in texts:
            return None
        self._position += 1
        return text

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("an operator or ')'")

    def _unexpected(self, expected: str) -> Refusal:
        token = self._next
        found = "the end of the formula" if token.kind == "end" else f"'{token.text}'"
        before = self._text[max(0, token.start - 30) : token.start].strip()
        place = f"after '{before}'" if before else "at the start"
        hint = "; decimals take a point" if token.text == "," and before[-1:].isdigit() else ""
        return Refusal(f"expected {expected} {place}, found {found}{hint}")

    def _chain(self, level: int, depth: int) -> Formula:
        operands, operators = [], []
        while True:
            last = level + 1 == len(_LEVELS)
            operands.append(self._signed(depth) if last else self._chain(level + 1, depth))
            if not (operator := self._take(*_LEVELS[level])):
                break
            operators.append(operator)
        if level == 0 and len(operators) > 1:
            raise Refusal("comparisons cannot be chained; write (a < b) * (b < c)")
        return Chain(tuple(operands), tuple(operators)) if operators else operands[0]

    def _signed(self, depth: int) -> Formula:
        """As in Python, -a ** b is -(a ** b), and a ** b ** c is a ** (b ** c)."""
        if depth > MAX_DEPTH:
            raise Refusal(f"the formula is nested deeper than the limit of {MAX_DEPTH} levels")
        if sign := self._take("+", "-"):
            operand = self._signed(depth + 1)
            return operand if sign == "+" else negated(operand)
        base = self._atom(depth + 1)
        return Chain((base, self._signed(depth + 1)), ("**",)) if self._take("**") else base

    def _atom(self, depth: int) -> Formula:
        if self._take("("):
            inner = self._chain(0, depth)
            self._close()
            return inner
        token = self._next
        if token.kind not in ("number", "name"):
            raise self._unexpected("a number, a name or '('")
        self._position += 1
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise Refusal(f"the number {token.text[:30]} is too large")
            return Number((), float(token.text))
        if self._take("("):
            return self._call(token.text, depth)
        if token.text in self._derived:
            return Derived((self._derived[token.text],), token.text)
        if token.text == "pi" and "pi" not in self._declared:
            return Number((), math.pi)
        name, _, index = "".join(token.text.split()).partition("[")
        return Name((), f"{name}[{int(index[:-1])}]" if index else name)

    def _call(self, function: str, depth: int) -> Formula:
        if function in self._declared and function not in FUNCTIONS:
            raise Refusal(f"'{function}' is no function; to multiply, write {function} * (...)")
        if function not in FUNCTIONS:
            hint = _WRITTEN_AS.get(function.lower()) or did_you_mean(function, FUNCTIONS)
            raise Refusal(f"unknown function '{function}'{hint}")
        arguments = [self._chain(0, depth)]
        while self._take(","):
            arguments.append(self._chain(0, depth))
        self._close()
        if (size := FUNCTIONS[function][1]) is None:
            elements = [own for argument in arguments for own in self._elements(argument)]
            # A name that is not declared may be an array that the model has yet to show.
            if len(elements) == 1 and all(n in self._declared for n in arguments[0].names):
                raise Refusal(f"{function} takes two or more arguments, or an array; not 1 number")
            if len(elements) > len(arguments) == 1 and isinstance(arguments[0], Name):
                return Reduction(tuple(elements), function, arguments[0].name)
            return Call(tuple(elements), function)
        if len(arguments) != size:
            wanted = "one argument" if size == 1 else "three arguments"
            raise Refusal(f"{function} takes {wanted}, not {len(arguments)}")
        return Call(tuple(arguments), function)

    def _elements(self, formula: Formula) -> list[Formula]:
        """The formula for each element of the arrays that it names whole."""
        sizes = {
            name: sum(
                1 for _ in takewhile(self._declared.__contains__, (f"{name}[{k}]" for k in count()))
            )
            for name in sorted(formula.names)
        }
        sizes = {name: size for name, size in sizes.items() if size}
        if len(set(sizes.values())) > 1:
            listed = " and ".join(f"{name} has {size}" for name, size in sizes.items())
            raise Refusal(f"arrays in one argument need as many elements, but {listed}")
        each = range(max(sizes.values(), default=0))
        return [formula.renamed({n: f"{n}[{k}]" for n in sizes}) for k in each] or [formula]
