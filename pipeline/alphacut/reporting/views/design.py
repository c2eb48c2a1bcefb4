"""The view of `kind: design`."""

from collections.abc import Iterator
from dataclasses import replace

from alphacut import plot
from alphacut.reporting.parts import Cell, Figure, Statement, Table
from alphacut.reporting.tables import by_level
from alphacut.reporting.words import level, listing, methods, number, span
from alphacut.results import Result
from alphacut.results.stored import StoredAnalysis, with_unit
from alphacut.results.verdict import Verdict, decisive


def title(analysis: StoredAnalysis) -> str:
    return f"the cheapest design, with β by {methods(analysis.methods('beta')) or 'no method'}"


def _value(cut: Result) -> str:
    return f"{number(cut.lower)} {cut.unit}".strip() if cut.label is None else str(cut.label)


def verdicts(analysis: StoredAnalysis) -> Iterator[Statement]:
    costs = analysis.cuts("cost")
    targets = {state: f"β = {analysis.target(state):g}" for state in analysis.outputs("beta")}
    aims = (f"{target} for {state}" for state, target in targets.items())
    aim = next(iter(targets.values())) if len({*targets.values()}) == 1 else listing(aims)
    found = [index for index, cost in enumerate(costs) if cost.lower == cost.lower]
    if not found or found[0] > 0:
        outcome = Verdict.MISSED if costs[0].status == "undefined" else Verdict.UNDECIDED
        yield Statement(outcome, f"For {aim} at {level(costs[0].alpha)}, {costs[0].reason}.")
    for index in found[:1]:
        cost, names = costs[index], analysis.variables("design")
        design = listing(f"{n} = {_value(analysis.cuts('design', None, n)[index])}" for n in names)
        sentence = f"The cheapest design that meets {aim} at {level(cost.alpha)} has {design}, "
        sentence += f"and costs {span(cost)}"
        if index < found[-1] and costs[-1].ok and 0 < costs[-1].lower < cost.lower:
            more = cost.lower / costs[-1].lower - 1
            sentence += (
                f": {more:.1%} more than at {level(costs[-1].alpha)}, the price of not knowing"
            )
        sentence += f" ({cost.reason})." if cost.reason else "."
        yield Statement(Verdict.MET if decisive(cost) else Verdict.UNDECIDED, sentence)


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    def cell(cut: Result) -> Cell:
        return Cell.of(cut) if cut.label is None else replace(Cell.of(cut), text=str(cut.label))

    rows: dict[tuple[str, ...], list[Result]] = {("cost",): analysis.cuts("cost")}
    for name in analysis.variables("design"):
        cuts = analysis.cuts("design", None, name)
        rows[with_unit(name, cuts[0].unit),] = cuts
    for state in analysis.outputs("beta"):
        rows[f"β of {state} (target {analysis.target(state):g})",] = analysis.cuts("beta", state)
    yield by_level("The design at each α-level", [""], rows, False, cell)


def figures(analysis: StoredAnalysis) -> Iterator[Figure]:
    caption = "The cost of the cheapest design at each α-level: the price of not knowing."
    yield Figure.of(caption, plot.membership, analysis, quantity="cost")
