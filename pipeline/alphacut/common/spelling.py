"""Tells a mistyped name from another name that only looks like it.

People follow a suggestion without a thought, and `gumbel` for `gumbel_min`, `fyk` for `fyd` or
`sin` for `sinh` then gives a wrong number that looks right. So likeness is not enough.
"""

import re
import unicodedata
from itertools import takewhile

# Without z: x and z are neighbours on the keyboard, and also two axes.
_KEYBOARD_ROWS = "qwertyuiop asdfghjkl xcvbnm"
_LONGEST_SYMBOL = 3
"""In a word of up to so many letters, each tends to have a meaning."""
_LONG_WORD = 8


def is_mistyped(typed: str, name: str) -> bool:
    """Whether `typed` is `name` but for case, accents and separators, or slips within its words."""
    typed_words, words = _words(typed), _words(name)
    if "".join(typed_words) == "".join(words):
        return bool(words) and typed.count("%") == name.count("%")
    return len(typed_words) == len(words) and all(map(_is_slip, typed_words, words))


def _words(name: str) -> list[str]:
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def _common_start(first: str, second: str) -> str:
    pairs = zip(first, second, strict=False)
    return "".join(letter for letter, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))


def _is_slip(typed: str, word: str) -> bool:
    if typed == word or not (typed + word).isalpha():
        return typed == word
    before = _common_start(typed, word)
    typed_end, end = typed[len(before) :], word[len(before) :]
    after = _common_start(typed_end[::-1], end[::-1])[::-1]
    wrong, right = typed_end.removesuffix(after), end.removesuffix(after)
    shorter = min(len(typed), len(word))
    if before and wrong + right == before[-1]:  # A letter is doubled, or should be.
        return True
    if shorter < _LONGEST_SYMBOL:
        return False
    if (len(wrong) == 2 and wrong == right[::-1]) or (wrong + right == "s" and not after):
        return True
    # At either end of a word, another letter is a prefix or a subscript, as in asin and dispy.
    is_symbol, inside = shorter == _LONGEST_SYMBOL, bool(before and after)
    match len(wrong), len(right):
        case 0, 1 if inside:
            return not is_symbol or right in "aeiou"
        case 0, 1:
            return bool(before) and right not in "xyz"
        case 1, 0:
            return inside and not is_symbol
        case 1, 1:
            neighbours = wrong + right in _KEYBOARD_ROWS or right + wrong in _KEYBOARD_ROWS
            return not is_symbol and (neighbours or (inside and shorter > _LONGEST_SYMBOL + 1))
        case (0, 2) | (2, 0) | (1, 2) | (2, 1):
            return inside and shorter >= _LONG_WORD
    return False
