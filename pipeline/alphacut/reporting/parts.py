"""What a view hands over, to be laid out for a terminal or a page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from alphacut.reporting.words import interval
from alphacut.results import Result
from alphacut.results.stored import StoredAnalysis
from alphacut.results.verdict import Verdict


@dataclass(frozen=True)
class Cell:
    """A result in a table, which carries its status and reason along."""

    text: str
    status: str
    reason: str

    @staticmethod
    def of(cut: Result, digits: int = 4) -> "Cell":
        return Cell(interval(cut, digits), cut.status, cut.reason)


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    labels: int = 1
    """This many columns at the left name the row."""

    def without_empty_columns(self) -> "Table":
        kept = [k for k in range(len(self.columns)) if any(row[k] for row in self.rows)]
        rows = [[row[k] for k in kept] for row in self.rows]
        return Table(self.title, [self.columns[k] for k in kept], rows, self.labels)


@dataclass(frozen=True)
class Figure:
    caption: str
    draw: Callable[..., Any]
    """Takes `ax=`, as the functions of `alphacut.plot` do."""
    bars: int = 0
    """How many it stacks. A figure of bars is as wide as the page, and as high as they need."""
    of_levels: bool = False
    """It shows only how a result changes with α."""

    @staticmethod
    def of(
        caption: str,
        picture: Callable[..., Any],
        analysis: StoredAnalysis,
        bars: int = 0,
        **options: Any,
    ) -> "Figure":
        if analysis.values and not analysis.swept:
            options["over"] = analysis.values[0]
        draw = partial(picture, analysis.tree, analysis.name, **options)
        return Figure(caption, draw, bars, picture.__name__ == "membership")


@dataclass(frozen=True)
class Statement:
    verdict: Verdict | None
    """None for an answer that no target judges."""
    sentence: str
    aside: bool = False
    """The report has it among the caveats of an answer, and so not again."""
