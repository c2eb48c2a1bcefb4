"""What a reliability analysis with `over` says of all its values together."""

from collections.abc import Iterator
from math import isfinite
from typing import Any

from alphacut import plot
from alphacut.reporting.parts import Figure, Statement, Table
from alphacut.reporting.tables import by_level
from alphacut.reporting.views.reliability import VERDICT_WORDS, subjects
from alphacut.reporting.words import level, listing, number, span
from alphacut.results import Result
from alphacut.results.stored import StoredAnalysis
from alphacut.results.verdict import Verdict, decisive

_TITLES = {
    "beta": "β",
    "pf": "failure probability",
    "beta_prior": "β without the evidence",
    "beta_predictive": "predictive β",
    "beta_difference": "β less that of the first",
}


def _by_value(
    analysis: StoredAnalysis, quantity: str, state: str | None
) -> dict[Any, list[Result]]:
    cuts = analysis.cuts(quantity, state)
    found = {v: [cut for cut in cuts if cut.coords["over"] == v] for v in analysis.values}
    return {value: own for value, own in found.items() if own}


def verdicts(analysis: StoredAnalysis) -> Iterator[Statement]:
    for state, subject in subjects(analysis).items():
        met = _by_value(analysis, "target_met", state)
        outcomes = {value: Verdict.stored_as(cuts[0]) for value, cuts in met.items()}
        parts = [
            f"{word} with {analysis.swept} = {listing(map(str, values))}"
            for outcome, word in VERDICT_WORDS.items()
            if (values := [value for value in outcomes if outcomes[value] == outcome])
        ]
        given = " and given the evidence" * ("evidence" in analysis.quantities)
        opening, target = f"For {subject}{given},", f"{analysis.target(state):g}"
        by_value = f"{'; '.join(parts)}, at {level(analysis.alphas[0])}"
        sentence = f"{opening} the target β = {target} is {by_value}."
        if crossings := analysis.cuts("crossing", state):
            places = dict.fromkeys(_where(analysis, cut) for cut in (crossings[0], crossings[-1]))
            levels = zip(places, (crossings[0], crossings[-1]), strict=False)
            where = ", and ".join(f"{place} at {level(cut.alpha)}" for place, cut in levels)
            doubt = "" if decisive(crossings[0]) else f" ({crossings[0].reason})"
            sentence = f"{opening} β reaches its target of {target} {where}{doubt}. "
            sentence += f"The target is {by_value}."
        alike = len({*outcomes.values()}) == 1
        yield Statement(next(iter(outcomes.values())) if alike else Verdict.UNDECIDED, sentence)


def _where(analysis: StoredAnalysis, cut: Result) -> str:
    name, unit = analysis.swept, f" {cut.unit}".rstrip()
    first, last = min(analysis.values), max(analysis.values)
    if isfinite(cut.lower) and cut.upper > last:
        earliest = f"{name} = {number(cut.lower, 3)}{unit}"
        return (
            f"beyond {name} = {last}{unit}, if at all,"
            if cut.lower == last
            else f"at {earliest} or later"
        )
    if cut.lower < first:
        latest = f"by {name} = {number(cut.upper, 3)}{unit}, or even before {first},"
        earlier = f"before {name} = {first}{unit}" if cut.upper == first else latest
        return (
            earlier
            if isfinite(cut.upper)
            else f"anywhere from before {name} = {first} to beyond {last}"
        )
    return f"at {name} = {span(cut, 3)}"


def comments(analysis: StoredAnalysis) -> Iterator[str]:
    if not analysis.swept_labels:
        yield (
            f"If {analysis.swept} is a time, each β is that of one instant, unless the load is the "
            "maximum over the period, as with maximum_of."
        )


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    rows: dict[tuple[str, ...], list[Result]]
    for state in analysis.outputs("beta"):
        for quantity, title in _TITLES.items():
            found = _by_value(analysis, quantity, state) if not (brief and quantity == "pf") else {}
            rows = {(str(value),): cuts for value, cuts in found.items()}
            if rows:
                yield by_level(f"{state}: {title}", [analysis.swept], rows, brief)
        if cuts := analysis.cuts("crossing", state):
            title = f"{state}: where β passes the target {analysis.target(state):g}"
            yield by_level(title, [""], {(analysis.swept,): cuts}, brief)
    if found := _by_value(analysis, "evidence", None):
        rows = {(str(value),): cuts for value, cuts in found.items()}
        if len({tuple(cut.ends for cut in cuts) for cuts in found.values()}) == 1:
            rows = {("any",): next(iter(found.values()))}
        yield by_level("The evidence's probability or density", [analysis.swept], rows, brief)


def figures(analysis: StoredAnalysis) -> Iterator[Figure]:
    for state in analysis.outputs("beta"):
        caption = f"β of {state} against {analysis.swept}."
        yield Figure.of(caption, plot.band, analysis, quantity="beta", output=state)
        if analysis.cuts("crossing", state):
            caption = f"The {analysis.swept} at which β of {state} passes its target."
            yield Figure.of(caption, plot.membership, analysis, quantity="crossing", output=state)
