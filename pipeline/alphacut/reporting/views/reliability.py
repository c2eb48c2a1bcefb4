"""The view of `kind: reliability`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, product
from math import isnan
from operator import itemgetter

from alphacut import plot
from alphacut.plot.labels import quantity_name
from alphacut.reporting.about import About
from alphacut.reporting.classical import is_classical
from alphacut.reporting.parts import Cell, Figure, Statement, Table
from alphacut.reporting.tables import by_level, by_output, with_errors
from alphacut.reporting.views._evidence import evidence_tables
from alphacut.reporting.words import (
    cuts_in_words,
    digits_apart,
    level,
    listing,
    methods,
    number,
    span,
)
from alphacut.results import Result
from alphacut.results.ranking import bars_of, ranked, spread_out
from alphacut.results.stored import StoredAnalysis, all_analyses, inputs_of, with_unit
from alphacut.results.verdict import Verdict, caveats, decisive, verdict

VERDICT_WORDS = {Verdict.MET: "met", Verdict.MISSED: "not met", Verdict.UNDECIDED: "undecided"}
_PLAINLY = {
    Verdict.MET: "Shown to be safe enough",
    Verdict.MISSED: "Not safe enough",
    Verdict.UNDECIDED: "Not yet shown to be safe",
}
_SLOPES = ("dpf_dmean", "dpf_dstd")
_BESIDE = {"beta_prior": "β without the evidence", "beta_predictive": "predictive β"}
_TITLES = {"direction_cosine": "sensitivity factor (direction cosine)"}
_MOST_BARS = 20


def title(analysis: StoredAnalysis) -> str:
    return f"reliability by {methods(analysis.methods('beta'))}"


def _digits(analysis: StoredAnalysis, cut: Result, least: int) -> int:
    """Enough that a bound near the target is seen to lie on its side of it."""
    if (target := analysis.target(cut.output)) is None:
        return least
    return max(least, *(digits_apart(end, target, 0) - 1 for end in cut.ends))


def subjects(analysis: StoredAnalysis) -> dict[str, str]:
    """By limit state with a verdict. The analysis is named only where the study has others."""
    several = sum("target_met" in other.quantities for other in all_analyses(analysis.tree)) > 1
    suffix = f" (analysis {analysis.name})" if several else ""
    return {state: state + suffix for state in analysis.outputs("target_met")}


def verdicts(analysis: StoredAnalysis) -> Iterator[Statement]:
    for state, subject in subjects(analysis).items():
        betas, outcomes = analysis.cuts("beta", state), analysis.cuts("target_met", state)
        runs = groupby(zip(map(Verdict.stored_as, outcomes), betas, strict=True), itemgetter(0))
        (outcome, cuts), *later = [(same, [beta for _, beta in pairs]) for same, pairs in runs]
        sentence = f"For {subject}, "
        sentence += f"the target β = {analysis.target(state):g} is {VERDICT_WORDS[outcome]} "
        sentence += f"{_levels(cuts, betas, outcome)}, {_evidence(analysis, outcome, cuts)}"
        if later:
            changes = (
                f"{VERDICT_WORDS[change]} {_levels(cuts, betas, change)}" for change, cuts in later
            )
            sentence += f"; it is {listing(changes)}"
        yield Statement(outcome, sentence + "." + _before(analysis, state))
        yield from _predictive_verdict(analysis, state)
    for state in analysis.outputs("beta_prior"):
        if analysis.target(state) is None:
            betas = analysis.cuts("beta", state)
            doubt = "" if decisive(betas[0]) else f" ({betas[0].reason})"
            sentence = f"Given the evidence, β of {state} is {cuts_in_words(betas, 3)}{doubt}."
            yield Statement(None, sentence + _before(analysis, state))


def answers(analysis: StoredAnalysis) -> Iterator[Statement]:
    """One for each target, by the widest level alone, since that is what can be signed."""
    about = About(analysis.tree)
    for state, subject in subjects(analysis).items():
        betas, outcomes = analysis.cuts("beta", state), analysis.cuts("target_met", state)
        outcome, target = Verdict.stored_as(outcomes[0]), analysis.target(state) or 0
        sentences = [
            f"{_PLAINLY[outcome]} for {subject}: the target β = {target:g} is "
            f"{VERDICT_WORDS[outcome]}, {_evidence(analysis, outcome, betas[:1])}."
        ]
        if betas[0].alpha > 0 and not is_classical(analysis):
            sentences.append(f"No level below {level(betas[0].alpha)} was worked out.")
        if outcome == Verdict.UNDECIDED and Verdict.stored_as(outcomes[-1]) == Verdict.MISSED:
            sentences.append("The most plausible values already fall short of it.")
        elif outcome == Verdict.UNDECIDED:
            pinched = _pinched(analysis, state)
            if names := [
                name for name, cut in pinched.items() if verdict(cut, target) == Verdict.MET
            ]:
                verb = (
                    "More tests of"
                    if "data_variable" in (inputs := inputs_of(analysis.tree))
                    and {*names} <= {*inputs["data_variable"].values}
                    else "Better knowledge of"
                )
                sentences.append(
                    f"{verb} {listing(map(about.explained, names), 'or')} could settle it."
                )
        for own in analysis.cuts("beta_predictive", state)[-1:]:
            if own.ok and verdict(own, target) != Verdict.MET and outcome != Verdict.MISSED:
                side = "below" if own.upper < target else "too near"
                sentences.append(
                    "The predictive β, which counts how few tests there were, is "
                    f"{span(own, _digits(analysis, own, 3))}: {side} the target."
                )
                outcome = min(outcome, Verdict.UNDECIDED)
        yield Statement(outcome, " ".join(sentences) + _before(analysis, state))
    yield from (own for own in verdicts(analysis) if own.verdict is None)


def _before(analysis: StoredAnalysis, state: str) -> str:
    priors = analysis.cuts("beta_prior", state)
    return f" Without the evidence, β would be {cuts_in_words(priors, 3)}." if priors else ""


def _predictive_verdict(analysis: StoredAnalysis, state: str) -> Iterator[Statement]:
    """The best estimates may pass where the predictive β, which a checker asks for, does not."""
    target, best = analysis.target(state) or 0, analysis.cuts("beta", state)[-1]
    for own in analysis.cuts("beta_predictive", state)[-1:]:
        if own.ok and verdict(own, target) < verdict(best, target):
            side = "misses" if verdict(own, target) == Verdict.MISSED else "does not surely meet"
            yield Statement(
                verdict(own, target),
                f"For {state}, the predictive β of {span(own, _digits(analysis, own, 3))} {side} "
                f"the target, though the best estimates give {span(best, 3)}: they take the tests' "
                "mean and scatter as exact, and the predictive β counts how few tests there were.",
                aside=True,
            )


def _levels(cuts: Sequence[Result], every: Sequence[Result], outcome: Verdict) -> str:
    if len(cuts) == 1:
        return f"at {level(cuts[0].alpha)}"
    if len(cuts) == len(every) and cuts[0].alpha == 0:
        return f"at {'any' if outcome == Verdict.MISSED else 'every'} α-level"
    return f"from {level(cuts[0].alpha)} to {cuts[-1].alpha:g}"


def _evidence(analysis: StoredAnalysis, outcome: Verdict, cuts: Sequence[Result]) -> str:
    widest, digits = cuts[0], _digits(analysis, cuts[0], 3)
    if not widest.ok:
        return f"because β is {widest.status} ({widest.reason})"
    if not decisive(widest):
        return f"because {'; '.join(caveats(widest))}"
    exact = is_classical(analysis) and not widest.width
    if outcome == Verdict.MET:
        notes = f" ({widest.reason})" if widest.reason else ""
        return f"with β {'=' if exact else 'at least'} {number(widest.lower, digits)}{notes}"
    if outcome == Verdict.MISSED:
        return f"with β {'=' if exact else 'at most'} {number(widest.upper, digits)}"
    straddles = widest.lower < (analysis.target(widest.output) or 0) <= widest.upper
    where = f" at {level(widest.alpha)}" if len(cuts) > 1 else ""
    doubt = "" if straddles else ", within its own error of the target"
    return f"with β {'from' if widest.width else 'of'} {span(widest, digits)}{where}{doubt}"


def _pinched(analysis: StoredAnalysis, state: str) -> dict[str, Result]:
    """The narrowest first."""
    bars = bars_of(analysis, "beta_pinched", state)
    order = sorted(ranked(bars, by="narrowness"), key=lambda name: isnan(bars[name][0].width))
    return {name: bars[name][0] for name in order}


def _advice(analysis: StoredAnalysis, state: str) -> Iterator[str]:
    pinched, target = _pinched(analysis, state), analysis.target(state)
    if target is None or not pinched:
        return
    if Verdict.stored_as(analysis.cuts("target_met", state)[0]) != Verdict.UNDECIDED:
        return
    outcomes = {name: verdict(cut, target) for name, cut in pinched.items()}
    for outcome in (Verdict.MET, Verdict.MISSED):
        if names := [name for name in pinched if outcomes[name] == outcome]:
            yield (
                f"Knowing {listing(names, 'or')} alone would settle the verdict for {state}: were "
                f"the most plausible values confirmed, the target would "
                f"{'be' if outcome == Verdict.MET else 'not be'} met."
            )
    if set(outcomes.values()) == {Verdict.UNDECIDED}:
        name, cut = next(iter(pinched.items()))
        if all(map(decisive, pinched.values())):
            yield (
                f"No variable alone would settle the verdict for {state}. Knowing {name} would "
                f"narrow β most, to {span(cut, _digits(analysis, cut, 3))}."
            )
        else:
            yield f"What would settle the verdict for {state} cannot be told from these results."


def comments(analysis: StoredAnalysis) -> Iterator[str]:
    for state in analysis.outputs("beta"):
        yield from _advice(analysis, state)
    if "beta_predictive" in analysis.quantities:
        yield (
            "The predictive β turns the doubt that few tests leave into scatter, as EN 1990 Annex "
            "D does. β keeps that doubt apart: α = 1 takes the estimates as exact, and lower "
            "levels span their confidence intervals."
        )


def findings(analysis: StoredAnalysis) -> Iterator[str]:
    for state in analysis.outputs("beta"):
        betas = analysis.cuts("beta", state)
        digits = max(_digits(analysis, cut, 3) for cut in (betas[0], betas[-1]))
        pf = f"failure probability is {cuts_in_words(analysis.cuts('pf', state), 2)}"
        # A verdict has given the widest bounds of β already.
        if analysis.target(state) is None:
            yield (
                f"For {state}, the reliability index β is {cuts_in_words(betas, digits)}. The {pf}."
            )
        else:
            core = f", where β is {span(betas[-1], digits)}" * (betas[0].ends != betas[-1].ends)
            yield f"For {state}, the {pf}{core}."
        yield from _advice(analysis, state)
        cosines = bars_of(analysis, "direction_cosine", state)
        if cosines and all(cuts[-1].ok for cuts in cosines.values()):
            name = ranked(cosines, -1, by="size")[0]
            yield (
                f"The scatter of {name} weighs most in {state}: its sensitivity factor is "
                f"{span(cosines[name][-1], 2)} at {level(cosines[name][-1].alpha)}."
            )


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    for state in analysis.outputs("beta"):
        yield _bounds(analysis, state, brief)
        if pinched := _pinched(analysis, state):
            yield _pinched_table(analysis, state, pinched)
        for quantity in ("direction_cosine", "partial_factor", *_SLOPES):
            if bars := bars_of(analysis, quantity, state):
                order = [name for name in _by_weight(analysis, state) if name in bars] or [*bars]
                rows: dict[tuple[str, ...], list[Result]] = {
                    (with_unit(name, bars[name][0].unit),): bars[name] for name in order
                }
                yield by_level(
                    f"{state}: {_TITLES.get(quantity) or quantity_name(quantity)}",
                    ["variable"],
                    rows,
                    brief,
                )
        if (is_classical(analysis) or not brief) and analysis.variables("design_point", state):
            yield _design_points(analysis, state)
    yield from evidence_tables(analysis, brief)
    if any(analysis.cuts("beta", state)[0].width for state in analysis.outputs("beta")):
        columns = {"beta_centroid": "centroid", "beta_entropy": "entropy"}
        yield by_output(analysis, "The fuzzy β in one number each", columns)


def _bounds(analysis: StoredAnalysis, state: str, brief: bool) -> Table:
    betas, pfs = analysis.cuts("beta", state), analysis.cuts("pf", state)
    mixed = not brief and len(analysis.methods("beta")) > 1
    verdicts = analysis.cuts("target_met", state)
    beside = {name: cuts for q, name in _BESIDE.items() if (cuts := analysis.cuts(q, state))}
    shown = spread_out(range(len(betas)), 11 if brief else 41)
    rows: list[list[str | Cell]] = [
        [
            f"{betas[i].alpha:g}",
            Cell.of(betas[i], _digits(analysis, betas[i], 4)),
            Cell.of(pfs[i], 3),
            *(
                replace(Cell.of(met), text=VERDICT_WORDS[Verdict.stored_as(met)])
                for met in verdicts[i : i + 1]
            ),
            *(Cell.of(cuts[i], _digits(analysis, cuts[i], 4)) for cuts in beside.values()),
            *([betas[i].method] if mixed else []),
        ]
        for i in shown
    ]
    columns = [
        "α",
        "β",
        "pf",
        *(f"target {analysis.target(state):g}" for _ in verdicts[:1]),
        *beside,
    ]
    table = Table(state, [*columns, "method"] if mixed else columns, rows)
    if is_classical(analysis):
        table = Table(state, ["limit state", *table.columns[1:]], [[state, *rows[-1][1:]]])
        shown = shown[-1:]
    return with_errors(table, ([betas[i]] for i in shown), "error of β")


def _pinched_table(analysis: StoredAnalysis, state: str, pinched: dict[str, Result]) -> Table:
    rows: list[list[str | Cell]] = [
        [
            name,
            Cell.of(cut, _digits(analysis, cut, 4)),
            number(cut.width, 3),
            VERDICT_WORDS[verdict(cut, analysis.target(state) or 0)],
        ]
        for name, cut in pinched.items()
    ]
    widest = level(analysis.alphas[0])
    heading = f"{state}: β at {widest}, were one variable's parameters known; narrowest first"
    table = Table(heading, ["variable", "β", "width", "target would be"], rows)
    return with_errors(table, ([cut] for cut in pinched.values()))


def _design_points(analysis: StoredAnalysis, state: str) -> Table:
    rows: list[list[str | Cell]] = []
    for name, cuts in bars_of(analysis, "design_point", state).items():
        ends = (replace(Cell.of(cuts[0]), text=number(x)) for x in (cuts[0].lower, cuts[0].upper))
        core = replace(cuts[-1], lower=min(cuts[-1].ends), upper=max(cuts[-1].ends))
        rows.append([with_unit(name, cuts[0].unit), *ends, Cell.of(core)])
    widest, top = level(analysis.alphas[0]), level(analysis.alphas[-1])
    columns = ["variable", f"lowest β at {widest}", f"highest β at {widest}", top]
    if is_classical(analysis):
        columns, rows = ["variable", "value"], [[row[0], row[-1]] for row in rows]
    return Table(f"{state}: design point, the likeliest way to fail", columns, rows)


def figures(analysis: StoredAnalysis) -> Iterator[Figure]:
    slopes = [quantity for quantity in _SLOPES if quantity in analysis.quantities]
    for state in analysis.outputs("beta"):
        for quantity in ("beta", "pf"):
            caption = f"The {quantity_name(quantity)} of {state} at each α-level."
            yield Figure.of(caption, plot.membership, analysis, quantity=quantity, output=state)
        if bars := min(len(analysis.variables("beta_pinched", state)), _MOST_BARS):
            caption = (
                f"What to test next: how far the deciding bound of β of {state} would move, were "
                "one variable's most plausible parameters confirmed. The longest bar gains most."
            )
            yield Figure.of(caption, plot.worth_testing, analysis, bars, output=state, top=bars)
        if bars := min(len(analysis.variables("direction_cosine", state)), _MOST_BARS):
            caption = (
                f"The sensitivity factors of {state} at {level(analysis.alphas[-1])}: how much "
                "each variable's scatter weighs."
            )
            yield Figure.of(
                caption, plot.sensitivity_factors, analysis, bars, output=state, top=bars
            )
        for name, quantity in product(_by_weight(analysis, state)[:2], slopes):
            caption = f"{quantity_name(quantity)} of {state}, for {name}."
            options = {"quantity": quantity, "output": state, "variable": name}
            yield Figure.of(caption, plot.membership, analysis, 0, **options)


def _by_weight(analysis: StoredAnalysis, state: str) -> list[str]:
    """The slopes of pf have a unit for each variable, so only the cosines can rank them."""
    return ranked(bars_of(analysis, "direction_cosine", state), by="size")
