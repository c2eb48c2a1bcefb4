"""Finding a table in a solver's output, with all its pages, and picking its columns."""

import re
from collections.abc import Callable, Iterator, Sequence, Set
from itertools import chain, islice, pairwise, takewhile

from alphacut.common.command import Reading
from alphacut.common.errors import did_you_mean
from alphacut.common.units import without_unit
from alphacut.execution.command.frd import frd_block, is_frd
from alphacut.execution.command.lines import (
    FORM_FEED,
    NEW_PAGE,
    Line,
    has_carriage_controls,
    is_page_mark,
    lines_of,
)
from alphacut.execution.command.numbers import looks_numeric
from alphacut.execution.command.pages import Page, PagedTable
from alphacut.execution.model.spec import RunFailed

_LOOK_BACK = 4000
"""Characters above a title that may hold the header of its page."""
_SUMMARY = re.compile(r"((sub)?totals?|sum(me)?|mean|average|(min|max)(imum)?)[.:]?", re.IGNORECASE)


def table_cells(text: str, reading: Reading) -> list[list[str]]:
    """The chosen cells of each row."""
    assert reading.column is not None
    columns = reading.column if isinstance(reading.column, tuple) else (reading.column,)
    names = [column for column in columns if isinstance(column, str)]
    sections = _Sections(text, reading)
    if is_frd(text):
        if reading.after is None and text.count("\n -3") > 1:
            raise RunFailed("it has several blocks; pick one, as in `after: DISP`")
        header, rows = frd_block(text, sections.starts[-1])
        lines = [Line(" ".join(row), row) for row in rows]
    else:
        headers = _headers(sections.body(-1), names)
        pages = sections.table(lambda index: sections.first_table(index, headers))
        lines = [row for page in pages for row in page.rows]
        if reading.take in ("min", "max", "absmax") and lines and lines[0].cells[0].isdigit():
            lines = [line for line in lines if not _SUMMARY.fullmatch(line.cells[0])]
        header = _fitting(headers, lines)
        header, lines = _one_abreast(pages[0], header, lines, columns)
    if not lines:
        return []
    width = len(header if names else lines[0].cells)
    for line in lines:
        if len(line.cells) < width or any(line.cells[width:]):
            remedy = "give the column's number" if line is lines[0] else "`regex` can pick rows"
            raise RunFailed(
                f"the row {line.text.strip()[:60]!r} has {len(line.cells)} cells, not {width}; "
                f"if that is as it should be, {remedy}"
            )
    places = [_place(column, header, width) for column in columns]
    return [[line.cells[place] for place in places] for line in lines]


def text_after(text: str, reading: Reading) -> str:
    """What `regex` searches: the text below the last title, and the table's earlier pages."""
    assert reading.regex is not None
    sections, pattern = _Sections(text, reading), re.compile(reading.regex, re.MULTILINE)
    if len(sections.starts) == 1 or reading.take == "last":
        return sections.body(-1)
    pages = sections.table(lambda index: sections.matching_lines(index, pattern))
    return "\n".join([*(row.text for page in pages[:-1] for row in page.rows), sections.body(-1)])


class _Sections:
    """The text, cut at each line that matches `after`."""

    def __init__(self, text: str, reading: Reading) -> None:
        self._text, self._reading = text, reading
        self._has_controls = has_carriage_controls(text)
        self.starts = [0]
        if reading.after is not None:
            matches = re.finditer(reading.after, text, re.MULTILINE)
            ends = {text.find("\n", max(found.end() - 1, 0)) + 1 or len(text) for found in matches}
            self.starts = sorted(ends)
            if not self.starts:
                raise RunFailed(f"no line matches '{reading.after}'")

    def body(self, index: int) -> str:
        start, end = self.starts[index], self.starts[index + 1] if index < -1 else None
        return self._text[start : end and self._text.rfind("\n", 0, end - 1) + 1]

    def table(self, pages_in: Callable[[int], list[Page]]) -> list[Page]:
        """The pages of the last section, after those of the sections that it continues."""
        first, *others = pages_in(-1)
        table = PagedTable(first, self._reading.paged)
        table.pages += others
        if self._reading.take != "last":
            for index in range(-2, -len(self.starts) - 1, -1):
                if not table.prepend(pages_in(index)):
                    break
        return table.pages

    def first_table(self, index: int, headers: list[list[str]]) -> list[Page]:
        """Its pages within the section."""
        pages = self._pages(index, headers)
        table = PagedTable(next(pages), self._reading.paged)
        for page in pages:
            if not table.append(page, matters=index == -1 and self._reading.take != "first"):
                causes = [line.strip() for line in page.above if not is_page_mark(line)]
                if self._reading.after is None and (causes or page.rows):
                    cause = (causes or page.above)[0][:60]
                    raise RunFailed(
                        f"the table is broken by {cause!r}; `after:` picks one of several"
                    )
                break
        return table.pages

    def matching_lines(self, index: int, pattern: re.Pattern[str]) -> list[Page]:
        """One page, whose rows are the lines of each match."""
        page, body, end = self._titled_page(index), self.body(index) + "\n", 0
        for found in pattern.finditer(body):
            if not found[0].strip():
                continue
            start = body.rfind("\n", 0, found.end() - len(found[0].lstrip())) + 1
            if not page.rows:
                page.above += [x.text for x in lines_of(body[:start]) if not x.is_mostly_numbers]
            if start >= end:
                end = body.find("\n", found.end() - 1)
                page.rows.append(Line(body[start:end], next(lines_of(body[start:end])).cells))
        return [page]

    def _titled_page(self, index: int) -> Page:
        if self._reading.after is None:
            return Page()
        start = self.starts[index]
        recent = self._text[max(start - _LOOK_BACK, 0) : start].split("\n")
        lines = (line for text in reversed(recent) for line in reversed(list(lines_of(text))))
        upwards = [*islice(lines, 1), *takewhile(lambda line: not self._is_figures(line), lines)]
        texts = [line.text for line in reversed(upwards)]
        return Page(texts, title=max(len(texts) - 1, 0))

    def _is_figures(self, line: Line) -> bool:
        is_row = line.is_row((), has_controls=self._has_controls)
        return is_row and line.is_mostly_numbers and not NEW_PAGE.match(line.text)

    def _pages(self, index: int, headers: list[list[str]]) -> Iterator[Page]:
        page, lines = self._titled_page(index), lines_of(self.body(index))
        for line in lines if headers else ():
            page.above.append(line.text)
            if line.cells == headers[0]:
                break
        widths = {len(header) for header in headers}
        first_row: Line | None = None
        form_feeds: list[str] = []
        for line in lines:
            if line.text == FORM_FEED:
                form_feeds = [line.text]  # Alone, it interrupts nothing.
            elif line.is_ornament:
                continue
            elif line.cells not in headers and self._is_row(line, widths, first_row, page):
                page.rows.append(line)
                first_row, form_feeds = first_row or line, []
            else:
                if page.rows:
                    yield page
                    page = Page()
                page.above += [*form_feeds, line.text]
                form_feeds = []
        yield page

    def _is_row(self, line: Line, widths: Set[int], first_row: Line | None, page: Page) -> bool:
        if first_row and first_row.is_ended_by(line.text):
            return False
        if first_row and not page.rows and first_row.is_mostly_numbers:
            # A page's header holds numbers too, as in SUBCASE 1.
            return line.is_mostly_numbers and line.is_row((), has_controls=self._has_controls)
        return line.is_row(widths, has_controls=self._has_controls)


def _headers(text: str, names: Sequence[str]) -> list[list[str]]:
    """The cells of the first line with these names, then other ways to part it into titles."""
    if not names:
        return []
    seen: list[str] = []
    for loosely in (False, True):
        for line in lines_of(text):
            ways = [line.cells, *_titles(line)] if loosely else [line.cells]
            titles = {title.casefold() for way in ways for title in way}
            titles |= set(map(without_unit, titles)) if loosely else set()
            if titles.issuperset(map(str.casefold, names)):
                return [line.cells, *_titles(line)]
            seen += [cell for cell in line.cells if len(seen) < 100 and not looks_numeric(cell)]
    missing = next((name for name in names if name not in seen), names[0])
    raise RunFailed(f"no header names the column '{missing}'{did_you_mean(missing, seen)}")


def _titles(line: Line) -> list[list[str]]:
    """Where blanks part the cells, a title may have some too, as in POINT ID. and UX (mm)."""
    if line.text.lstrip(" #").split() != line.cells and re.search("[;\t,]", line.text):
        return []
    text = re.sub(r"^0 |^[ #]+", "", line.text).strip()
    return [re.split(r"\s{2,}|\t", text), re.findall(r"\S+(?: +[(\[].*?[)\]])?", text)]


def _fitting(headers: list[list[str]], rows: list[Line]) -> list[str]:
    fitting = (header for header in headers if rows and len(header) == len(rows[0].cells))
    return next(chain(fitting, headers), [])


def _one_abreast(
    page: Page, header: list[str], rows: list[Line], columns: Sequence[int | str]
) -> tuple[list[str], list[Line]]:
    """Nastran lists rods and springs several to a line, under titles that repeat."""
    titles = page.above[-1].removeprefix("0 ").split() if page.above and rows else []
    count = titles.count(titles[0]) if titles else 0
    if not 1 < count < len(titles) or titles != titles[: len(titles) // count] * count:
        return header, rows
    parts = []
    for row in rows:
        starts = [place for place, cell in enumerate(row.cells) if cell.isdigit()]
        if starts[:1] != [0] or len(starts) > count:
            return header, rows
        parts += [Line(row.text, row.cells[a:b]) for a, b in pairwise([*starts, len(row.cells)])]
    in_first = all(isinstance(c, str) or 0 < c <= len(parts[0].cells) for c in columns)
    if in_first and len({part.cells[0] for part in parts}) == len(parts):
        return header[: len(header) // count], parts
    return header, rows


def _place(column: int | str, header: list[str], width: int) -> int:
    if isinstance(column, int):
        if abs(column) > width:
            raise RunFailed(f"there is no column {column}, as the table has {width}")
        return column - (column > 0)
    folded = [title.casefold() for title in header]
    for titles in (header, folded, list(map(without_unit, folded))):
        name = column if titles is header else column.casefold()
        places = [place for place, title in enumerate(titles) if title == name]
        if len(places) > 1:
            raise RunFailed(f"more than one column is named '{column}'; give its number")
        if places:
            return places[0]
    raise RunFailed(f"no column is named '{column}'{did_you_mean(column, header)}")
