"""Tells the next page of a table from the table of the next load step.

Both repeat the title. But a load step lists the same nodes or elements again, or names another
step, while a page goes on with new ones after a page break.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise

from alphacut.common.fortran import NUMBER, number
from alphacut.execution.command.lines import Line, is_page_mark
from alphacut.execution.model.spec import RunFailed

_CONTINUED = re.compile(
    r"\W*\b(?:continued|cont'?d|cont\.|fortsetzung|suite)(?!\w)\W*"
    r"|\(\d+ ?(?:/|of) ?\d+\) *$|^ *- *\d+ *- *$",
    re.IGNORECASE,
)
_STEP = re.compile(
    r"(?<!cpu )(?<!elapsed )(?<!wall )(?<!clock )\b(subcase|(?:sub)?step|increment|time|mode"
    r"|freq(?:uency)?|cycle|stage|case|combination|lastfall|set|group)"
    rf"(?: +no\.?)?[ :=#]*((?>{NUMBER}))(?!:)",
    re.IGNORECASE,
)
_RANGE = re.compile(r"\d *(?:-|\.\.|to|thru|through|bis) *\d", re.IGNORECASE)
_LONE_NUMBER = re.compile(r"\D*\d+\D*")
_SPACED_TITLE = re.compile(r"(?:\b[A-Z] ){4}")


class _Sequel(Enum):
    """What the later of two tables is to the earlier."""

    NEXT_PAGE = auto()
    IN_DOUBT = auto()
    PROBABLY_ANOTHER = auto()
    ANOTHER = auto()


@dataclass
class Page:
    """Rows that no text interrupts, and the text above them."""

    above: list[str] = field(default_factory=list)
    rows: list[Line] = field(default_factory=list)
    title: int | None = None
    """Which line of `above` matched `after`."""


class PagedTable:
    """Grows by a page at either end. `paged` is the study's word on what is in doubt."""

    def __init__(self, page: Page, paged: bool | None) -> None:
        self.pages, self._paged = [page], paged
        self._keys: dict[int, set[str]] = {}

    def append(self, page: Page, *, matters: bool) -> bool:
        """Whether it is the next page. A doubt fails the run only if it `matters`."""
        if joins := self._joins(self.pages[-1], page, [page], matters):
            self.pages.append(page)
        return joins

    def prepend(self, pages: list[Page]) -> bool:
        if joins := self._joins(pages[-1], self.pages[0], pages, matters=True):
            self.pages[:0] = pages
        return joins

    def _joins(self, earlier: Page, later: Page, new: list[Page], matters: bool) -> bool:
        if self._paged is False or not (earlier.rows and later.rows):
            return False
        column = min(_key_columns(earlier)[:1] + _key_columns(later)[:1], default=0)
        if column not in self._keys:
            self._keys[column] = set(_keys(self.pages, column))
        before, after = _keys([earlier], column), _keys([later], column)
        repeated = self._keys[column].intersection(_keys(new, column))
        if len(set(before)) > 1 and before[-1:] == after[:1] and before[0] != after[0]:
            repeated.discard(after[0])  # The rows of one element may lie on two pages.
        if repeated or not (before and after):
            return False
        sequel = _sequel(earlier, later, before, after)
        if sequel is _Sequel.IN_DOUBT and self._paged is None and matters:
            raise RunFailed(
                f"the rows from {later.rows[0].text.strip()[:60]!r} on may be a further page of "
                "the table above them, or another table; add `paged: true` to read them as one, "
                "or `paged: false` to keep them apart"
            )
        if sequel is _Sequel.ANOTHER or not (sequel is _Sequel.NEXT_PAGE or self._paged):
            return False
        for known, keys in self._keys.items():
            keys.update(_keys(new, known))
        return True


def _key_columns(page: Page) -> list[int]:
    """Those that tell the rows apart. The first is usually a node's number."""
    columns = zip(*(row.cells for row in page.rows), strict=False)
    return [place for place, cells in enumerate(columns) if len(set(cells)) > 1]


def _keys(pages: Iterable[Page], column: int) -> list[str]:
    return [row.cells[column] for page in pages for row in page.rows if column < len(row.cells)]


def _sequel(earlier: Page, later: Page, before: list[str], after: list[str]) -> _Sequel:
    """For tables whose keys, `before` and `after`, do not repeat."""
    steps, later_steps = _steps(earlier), _steps(later)
    shared = steps.keys() & later_steps.keys()
    words = {_without_numbers(line) for line in map(_plain, earlier.above)}
    news, heading = (_new_lines(earlier, x) for x in (later.above, later.above[later.title :]))
    new_words = {line for line in news if _without_numbers(line) not in words}
    if any(steps[x] != later_steps[x] for x in shared) or any(map(_SPACED_TITLE.search, new_words)):
        return _Sequel.ANOTHER

    values = [number(key) for key in (*before, *after)]
    rising = all(a is not None and b is not None and a <= b for a, b in pairwise(values))
    are_names = all(key.isdigit() or number(key) is None for key in (*before, *after))
    counts_on = are_names and rising and int(after[0]) == int(before[-1]) + 1
    broken = _has_page_break(later)
    if later.title is None and new_words:
        return _Sequel.IN_DOUBT if broken and counts_on else _Sequel.ANOTHER
    if new_words.intersection(heading) or (len(before) == len(after) == 1 and not shared):
        return _Sequel.PROBABLY_ANOTHER
    has_keys = len(earlier.rows[0].cells) > 1
    if broken:
        # A clock in the page's header may move, but a lone number may count steps.
        recounted = heading or any(map(_LONE_NUMBER.fullmatch, set(news) - new_words))
        goes_on = (rising or (are_names and not new_words)) if has_keys else shared
        return _Sequel.NEXT_PAGE if goes_on and not recounted else _Sequel.IN_DOUBT
    if not has_keys or len(before) == 1:
        return _Sequel.PROBABLY_ANOTHER
    if shared and are_names and not heading:
        return _Sequel.IN_DOUBT if news else _Sequel.NEXT_PAGE
    in_doubt = rising and all(map(_RANGE.search, news)) and (are_names or later.title is None)
    return _Sequel.IN_DOUBT if in_doubt else _Sequel.PROBABLY_ANOTHER


def _has_page_break(page: Page) -> bool:
    return any(
        is_page_mark(line) or _CONTINUED.search(line) or page.rows[0].is_ended_by(line)
        for line in page.above
    )


def _steps(page: Page) -> dict[str, str]:
    """The load step as the text names it, such as {"subcase": "2"}."""
    return {name.lower(): value for line in page.above for name, value in _STEP.findall(line)}


def _new_lines(earlier: Page, lines: list[str]) -> list[str]:
    """Those that did not stand above the earlier page, leaving out the page's own header."""
    known = {"", "0", *map(_plain, earlier.above), *(_plain(row.text) for row in earlier.rows)}
    lines = [x for x in lines if not is_page_mark(x) and not earlier.rows[0].is_ended_by(x)]
    return [line for line in map(_plain, lines) if line not in known]


def _plain(line: str) -> str:
    return " ".join(_CONTINUED.sub(" ", line).split()).strip(" *-=:")


def _without_numbers(line: str) -> str:
    return " ".join(re.sub(r"\b\d+\b", "", line).split())
