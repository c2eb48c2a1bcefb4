"""Tables that several views share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from math import isnan

from alphacut.reporting.parts import Cell, Table
from alphacut.reporting.words import counted, level, number
from alphacut.results import Result
from alphacut.results.ranking import families, spread_out
from alphacut.results.stored import StoredAnalysis, with_unit

MOST_ELEMENTS = {True: 3, False: 12}
"""Of an array, in a brief table and in a full one."""
_UNSEEN = 1e-6
_LEVELS = {True: 2, False: 5}
_PLACES = {True: 8, False: 12}


def shown_outputs(outputs: Iterable[str], brief: bool) -> list[str]:
    groups = families(outputs).values()
    return [output for group in groups for output in spread_out(group, MOST_ELEMENTS[brief])]


def shown_levels(alphas: Sequence[float], brief: bool) -> list[float]:
    """Those that get a column."""
    return spread_out(alphas, _LEVELS[brief])


def left_out(shown: int, of: int, noun: str) -> str:
    """The end of a title."""
    return f" ({shown} of {counted(of, noun)}; alphacut show --csv has all)" if shown < of else ""


def by_level(
    title: str,
    head: Sequence[str],
    rows: Mapping[tuple[str, ...], Sequence[Result]],
    brief: bool,
    cell: Callable[[Result], Cell] = Cell.of,
) -> Table:
    alphas = sorted({cut.alpha for cuts in rows.values() for cut in cuts if not isnan(cut.alpha)})
    alphas = shown_levels(alphas, brief)
    columns = [*map(level, alphas)] or ["value"]
    body: list[list[str | Cell]] = []
    for labels, cuts in rows.items():
        cells = {cut.alpha: cell(cut) for cut in cuts}
        body.append([*labels, *([cells.get(a, "") for a in alphas] if alphas else cells.values())])
    table = Table(title, [*head, *columns], body, len(head))
    return with_errors(table, rows.values())


def by_output(
    analysis: StoredAnalysis, title: str, columns: Mapping[str, str], digits: int = 4
) -> Table:
    """A column for each of these quantities that the analysis has. They have no α-levels."""
    present = {q: heading for q, heading in columns.items() if q in analysis.quantities}
    rows = {
        output: [cut for quantity in present for cut in analysis.cuts(quantity, output)]
        for output in analysis.outputs(next(iter(present)))
    }
    body: list[list[str | Cell]] = [
        [output, *(Cell.of(cut, digits) for cut in cuts)] for output, cuts in rows.items()
    ]
    return Table(title, ["limit state", *present.values()], body)


def with_errors(table: Table, rows: Iterable[Sequence[Result]], heading: str = "error") -> Table:
    """Adds each row's greatest error, if any row has one that reaches its digits."""
    errors = [
        max((cut.error for cut in cuts if cut.error > _UNSEEN * min(map(abs, cut.ends))), default=0)
        for cuts in rows
    ]
    if not any(errors):
        return table
    cells = [f"±{number(error, 2)}" if error else "" for error in errors]
    body = [[*row, cell] for row, cell in zip(table.rows, cells, strict=True)]
    return replace(table, columns=[*table.columns, heading], rows=body)


def quantity_table(
    analysis: StoredAnalysis, quantity: str, *, brief: bool, title: str = ""
) -> Table:
    """Any quantity, by output, variable and place."""
    dimensions, outputs = analysis.dimensions(quantity), analysis.outputs(quantity)
    shown, ending = shown_outputs(outputs, brief), ""
    rows: dict[tuple[str, ...], list[Result]] = {}
    for output in _or_none(shown):
        for variable in _or_none(analysis.variables(quantity, output)):
            names = [name for name in (output, variable) if name is not None]
            places = analysis.places(quantity, output)
            some = spread_out(places, _PLACES[brief])
            ending = ending or left_out(len(some), len(places), "place")
            for place in _or_none(some):
                if cuts := analysis.cuts(quantity, output, variable, place):
                    at = [] if place is None else [f"{place:.6g}"]
                    named = [*names[:-1], with_unit(names[-1], cuts[0].unit)] if names else []
                    rows[*named, *at] = cuts
    head = [dimension for dimension in dimensions if dimension != "alpha"]
    ending = left_out(len(shown), len(outputs), "output") or ending
    return by_level((title or quantity) + ending, head, rows, brief)


def _or_none[T](labels: Sequence[T]) -> Sequence[T | None]:
    """A dimension that a quantity lacks is passed through once."""
    return labels or [None]
