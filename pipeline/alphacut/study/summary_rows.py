"""Tells the tests in a laboratory's table from rows that sum them up.

Three things speak: the row's label, whether it is numbered as the tests are, and whether its value
is a statistic of theirs. Being equal to the mean is never enough, since a test may be so by chance.
"""

import re
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from alphacut.study.lab_table import Row, Table, number_in
from alphacut.study.summary_words import has_summary_word, is_summary_label

_ROUNDING_STEPS = (0.5, 5, 10, 50, 100)
"""Standards have strengths reported to 0.5 MPa or 10 psi, which the digits do not show."""
_COARSEST_ROUNDING = 0.025
"""As a share of the value."""
_FINER = 0.02
"""A last digit below this share of the tests' has two more decimals."""
_MOST_JUDGED = 100
"""Unusual rows at each end of a table. Each costs a pass over those that it may sum up."""
_MOST_SUMMED = 500
_MOST_COLUMNS = 50


@dataclass(frozen=True)
class Suspect:
    line: int
    evidence: str
    is_summary: bool
    """Otherwise it may well be a test."""


def find_suspects(
    table: Table, column: int, *, summaries: Container[int], tests: Container[int]
) -> list[Suspect]:
    """Among the rows whose lines are not known to be `summaries` or `tests`."""
    rows = [row for row in table.rows if number_in(row.at(column)) is not None]
    judge = _Judge(rows, column, summaries)
    unknown = (
        p for p, row in enumerate(rows) if row.line not in summaries and row.line not in tests
    )
    unusual = list(filter(judge.is_unusual, unknown))
    judged = sorted({*unusual[:_MOST_JUDGED], *unusual[-_MOST_JUDGED:]})
    return [found for place in judged if (found := judge.suspect(place))]


@lru_cache(maxsize=1024)
def _shape(cell: str) -> str:
    """C-12 and B-3 have the same shape, and so have A and III. Words alone have none."""
    if number_in(cell) is not None:
        return "9"
    if re.fullmatch(r"[a-zA-Zа-яА-Я]\W?|[IVX]+\W?", cell) and not has_summary_word(cell):
        return "A"
    shape = re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", cell)).replace(" ", "")
    return shape if "9" in shape else ""


@dataclass(frozen=True)
class _Pattern:
    """The shape that the tests have in one column."""

    column: int
    shape: str
    names_tests: bool

    def fits(self, row: Row) -> bool:
        """Repeats such as 4a and Retest 3 fit the numbers 1, 2 and 3; the range 1-3 does not."""
        cell = row.at(self.column)
        if (shape := _shape(cell)) == "9" == self.shape:
            return True
        if self.shape == "9" and shape == "a9":
            return not has_summary_word(cell)
        is_range = re.fullmatch(r"\W+9", shape.removeprefix(self.shape)) and self.shape[-1] == "9"
        is_like = shape.startswith(self.shape) and not is_range
        return is_like and not has_summary_word(cell, plainly=True)


def _patterns(rows: Sequence[Row], column: int) -> Iterator[_Pattern]:
    rows = rows[:_MOST_SUMMED]
    for other in range(min(max((len(row.cells) for row in rows), default=0), _MOST_COLUMNS)):
        shapes = [_shape(row.at(other)) for row in rows]
        ((shape, count),) = Counter(filter(None, shapes)).most_common(1) or [("", 0)]
        if other != column and count > 1 and (shapes[:2] == [shape] * 2 or 2 * count > len(rows)):
            cells = [row.at(other) for row, own in zip(rows, shapes, strict=True) if own == shape]
            is_name = shape != "9" or _counts(cells) or (other == 0 and "".join(cells).isdigit())
            yield _Pattern(other, shape, is_name and len(set(cells)) > 1)


def _is_word(cell: str) -> bool:
    return bool(cell) and number_in(cell) is None


def _counts(cells: list[str]) -> bool:
    return list(map(number_in, cells[:3])) == [1, 2, 3]


class _Judge:
    """Goes down the rows, and leaves the summaries that it finds out of later statistics."""

    def __init__(self, rows: Sequence[Row], column: int, summaries: Container[int]) -> None:
        self._rows, self._column = rows, column
        self._patterns = list(_patterns(rows, column))
        self._names = [pattern for pattern in self._patterns if pattern.names_tests][:1]
        self._values = np.array([number_in(row.at(column)) for row in rows], dtype=float)
        self._summaries = {place for place, row in enumerate(rows) if row.line in summaries}

    def is_unusual(self, place: int) -> bool:
        row = self._rows[place]
        if self._misfits(row) or any(map(has_summary_word, self._labels(row))):
            return True
        return not self._names and (place >= len(self._rows) - 3 or self._stands_apart(place))

    def suspect(self, place: int) -> Suspect | None:
        row = self._rows[place]
        labels = self._labels(row)
        label = next(filter(has_summary_word, labels), labels[0] if labels else "")
        statistic = self._statistic(place)
        if is_summary := self._is_summary(place, label, statistic):
            self._summaries.add(place)
        elif self._is_named(row) or not (self._misfits(row) or self._is_last(place, statistic)):
            return None
        subject = f"'{label[:60]}'" if label else f"the value {row.at(self._column)}"
        equal = f", which equals the {statistic} of other rows," if statistic else ""
        return Suspect(row.line, subject + equal, is_summary)

    def _is_summary(self, place: int, label: str, statistic: str | None) -> bool:
        row = self._rows[place]
        follows = place - 1 in self._summaries
        if self._misfits(row) and not self._is_named(row):
            return has_summary_word(label) or follows or bool(statistic and self._agrees(place))
        if has_summary_word(label) and not self._is_category(place, label):
            return self._is_labelled(place, label, supported=follows or bool(statistic))
        if self._is_named(row) or statistic is None:
            return False
        if statistic != "mean":
            return self._is_far_out(place)
        is_set_off = self._stands_apart(place) or self._lacks_name(place)
        return is_set_off or self._is_finer(place) or self._scatter_follows(place)

    def _is_labelled(self, place: int, label: str, *, supported: bool) -> bool:
        """A summary's word may also be part of a name or a remark, as in "Median barrier"."""
        row = self._rows[place]
        is_bare, is_plain = is_summary_label(label), has_summary_word(label, plainly=True)
        leads = row.cells.index(label) < self._column and (
            is_plain or has_summary_word(label.split()[0])
        )
        if supported:
            return is_bare or leads or any(row.at(p.column) == label for p in self._misfits(row))
        if self._is_named(row):
            return leads and is_bare and is_plain
        below = (self._labels(other) for other in self._rows[place + 1 :])
        is_at_end = all(any(map(has_summary_word, labels)) for labels in below)
        return (is_bare and is_plain) or (is_at_end and (is_bare or (leads and is_plain)))

    def _lacks_name(self, place: int) -> bool:
        names = [row.cells[0] for row in self._rows[max(place - _MOST_SUMMED, 0) : place]]
        return not self._rows[place].cells[0] and all(map(_is_word, names))

    def _labels(self, row: Row) -> list[str]:
        return list(filter(_is_word, row.cells))

    def _is_named(self, row: Row) -> bool:
        return any(pattern.fits(row) for pattern in self._names)

    def _misfits(self, row: Row) -> list[_Pattern]:
        """A neighbouring series of numbers may simply have ended."""
        return [
            pattern
            for pattern in self._patterns
            if not pattern.fits(row)
            and (pattern.names_tests or pattern.shape != "9" or row.at(pattern.column))
        ]

    def _is_category(self, place: int, label: str) -> bool:
        """Tests next to each other may share a class such as `average`."""
        return sum(label in row.cells for row in self._rows[max(place - 1, 0) : place + 2]) > 1

    def _is_last(self, place: int, statistic: str | None) -> bool:
        return statistic == "mean" and place == len(self._rows) - 1

    def _stands_apart(self, place: int) -> bool:
        """Empty lines set it off, where the rows above have none between them."""
        if place < 2:
            return False
        usual, *gaps = np.diff([row.line for row in self._rows[place - 2 : place + 2]])
        return bool(min(gaps) > usual)

    def _groups(self, place: int) -> list[list[int]]:
        """The rows that it may sum up: those above, those of its own set, or all below."""
        if place == 0:
            below = range(1, min(len(self._rows), _MOST_SUMMED))
            return [[p for p in below if not self._misfits(self._rows[p])]]
        above = [p for p in range(max(place - _MOST_SUMMED, 0), place) if p not in self._summaries]
        start = max((p for p in self._summaries if above and p < above[-1]), default=-1)
        return [above, [p for p in above if p > start]]

    def _statistic(self, place: int, column: int | None = None) -> str | None:
        column = self._column if column is None else column
        for group in self._groups(place):
            cells = [self._rows[other].at(column) for other in group]
            if found := _statistic_of(cells, self._rows[place].at(column)):
                return found
        return None

    def _agrees(self, place: int) -> bool:
        """A test has its own measures in the other columns, where a summary has statistics."""
        row, first = self._rows[place], self._rows[0 if place else 1]
        return all(
            row.at(p.column) == first.at(p.column) or self._statistic(place, p.column)
            for p in self._patterns
            if p.shape == "9" and not p.names_tests and p.fits(row)
        )

    def _is_far_out(self, place: int) -> bool:
        """A total or a scatter, beside values that are all of one size."""
        tests = self._values[self._groups(place)[0]]
        low, high, value = tests.min(), tests.max(), self._values[place]
        return len(tests) > 2 and 0 < high < 2 * low and not low / 2 < value < 2 * high

    def _is_finer(self, place: int) -> bool:
        """A spreadsheet's mean has more decimals than any measurement."""
        steps = [_last_digit(self._rows[p].at(self._column)) for p in self._groups(place)[0]]
        return _last_digit(self._rows[place].at(self._column)) < _FINER * min(steps)

    def _scatter_follows(self, place: int) -> bool:
        if place + 1 == len(self._rows):
            return False
        self._summaries.add(place)
        found = self._statistic(place + 1) is not None and self._is_far_out(place + 1)
        self._summaries.remove(place)
        return found


def _last_digit(cell: str) -> float:
    mantissa, _, exponent = cell.lower().replace(",", ".").partition("e")
    return float(f"1e{int(exponent or 0) - len(mantissa.partition('.')[2])}")


def _statistic_of(cells: list[str], cell: str) -> str | None:
    """What the cell is of the others, as a laboratory would have rounded it."""
    cells = [other for other in cells if number_in(other) is not None]
    if (value := number_in(cell)) is None or len(cells) < 2:
        return None
    values = np.array(list(map(number_in, cells)), dtype=float)
    steps = [s for s in _ROUNDING_STEPS if value % s == 0 and s <= _COARSEST_ROUNDING * abs(value)]
    # The laboratory may have cut digits off, and worked with more than it printed.
    own = max([_last_digit(cell), *(step / 2 for step in steps)])
    theirs = min(map(_last_digit, cells)) / 2
    with np.errstate(all="ignore"):
        mean, stds = values.mean(), np.array([values.std(ddof=1), values.std()])
        statistics = {
            "mean": (mean, theirs),
            "total": (values.sum(), theirs * len(values)),
            "standard deviation": (stds, theirs),
            "coefficient of variation": (100 * stds / mean, 100 * theirs / abs(mean)),
        }
        equal = (n for n, (x, slack) in statistics.items() if np.any(abs(x - value) < own + slack))
        return next(equal, None)
