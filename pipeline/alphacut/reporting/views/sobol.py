"""The view of `kind: sobol`."""

from collections.abc import Iterator
from itertools import groupby
from math import isnan

from alphacut import plot
from alphacut.reporting.parts import Cell, Figure, Table
from alphacut.reporting.tables import by_level, left_out
from alphacut.reporting.words import cuts_in_words, level, listing
from alphacut.results import Result
from alphacut.results.ranking import bars_of, families, ranked, size, spread_out
from alphacut.results.stored import StoredAnalysis

_ORDERS = {"first_order": "first order", "total_order": "total"}
_MOST_BARS = 12
_INTERACTION = 0.05
"""A share of the variance that is worth a sentence."""


def title(analysis: StoredAnalysis) -> str:
    return "Sobol indices"


def _some_outputs(analysis: StoredAnalysis, elements: int) -> list[str]:
    groups = families(analysis.outputs("total_order")).values()
    return [output for group in groups for output in spread_out(group, elements)]


def findings(analysis: StoredAnalysis) -> Iterator[str]:
    for output in _some_outputs(analysis, 2):
        first, total = (bars_of(analysis, order, output) for order in _ORDERS)
        leader = ranked(total, by="size")[0]
        if isnan(size(widest := total[leader][0])):
            yield f"The Sobol indices of {output} are {widest.status}: {widest.reason}."
            continue
        sentence = _leaders(total, output)
        if joint := [name for name in total if _interacts(first[name][-1], total[name][-1])]:
            sentence += (
                f" At {level(total[leader][-1].alpha)}, {listing(joint)} "
                f"{'act' if len(joint) > 1 else 'acts'} in part through interactions."
            )
        yield sentence


def _leaders(total: dict[str, list[Result]], output: str) -> str:
    """By the greatest total index that each level allows."""
    alphas = [cut.alpha for cut in next(iter(total.values()))]
    leaders = [ranked(total, index, by="size")[0] for index in range(len(alphas))]
    if len(set(leaders)) == 1:
        return (
            f"{leaders[0]} can cause the greatest share of the variance of {output}: its total "
            f"index is {cuts_in_words(total[leaders[0]], 2)}."
        )
    stretches = []
    for name, own in groupby(reversed(range(len(alphas))), leaders.__getitem__):
        top, *rest = (alphas[index] for index in own)
        stretches.append(
            f"{name} leads "
            + (f"from {level(rest[-1])} to {top:g}" if rest else f"at {level(top)}")
        )
    indices = (
        f"That of {name} is {cuts_in_words(total[name], 2)}."
        for name in dict.fromkeys(reversed(leaders))
    )
    return (
        f"The ranking for {output} changes with α: by the greatest total index, "
        f"{listing(stretches)}. {' '.join(indices)}"
    )


def _interacts(first: Result, total: Result) -> bool:
    return total.upper - first.upper > max(_INTERACTION, first.error + total.error)


def _cell(cut: Result) -> Cell:
    """Shares are compared with 1, so all get the same decimals."""
    ends = dict.fromkeys(f"{end:.3f}" for end in cut.ends)
    text = f"[{', '.join(ends)}]" if len(ends) > 1 else next(iter(ends))
    return Cell.of(cut) if isnan(size(cut)) else Cell(text, cut.status, cut.reason)


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    shown = _some_outputs(analysis, 2 if brief else 8)
    for output in shown:
        rows: dict[tuple[str, ...], list[Result]] = {
            (name, words): analysis.cuts(order, output, name)
            for name in ranked(bars_of(analysis, "total_order", output), by="size")
            for order, words in _ORDERS.items()
        }
        widest = level(analysis.alphas[0])
        heading = f"{output}: shares of its variance; ranked by the highest total at {widest}"
        if output == shown[-1]:
            heading += left_out(len(shown), len(analysis.outputs("total_order")), "output")
        yield by_level(heading, ["variable", "index"], rows, brief, _cell)


def figures(analysis: StoredAnalysis) -> Iterator[Figure]:
    for output in _some_outputs(analysis, 3):
        top = min(len(analysis.variables("total_order", output)), _MOST_BARS)
        caption = (
            f"The share of the variance of {output} that each variable causes: with its "
            "interactions (total, above) and alone (first order, below)."
        )
        options = {"quantity": ["total_order", "first_order"], "output": output, "top": top}
        yield Figure.of(caption, plot.tornado, analysis, 2 * top, **options)
