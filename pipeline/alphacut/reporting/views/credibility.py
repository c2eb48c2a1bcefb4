"""The view of `kind: credibility`."""

from collections.abc import Iterator

from alphacut import plot
from alphacut.reporting.parts import Figure, Table
from alphacut.reporting.tables import by_output, quantity_table
from alphacut.reporting.words import listing, span
from alphacut.results.stored import StoredAnalysis

_MEASURES = {
    name: name.replace("_", " ")
    for name in ("area_ratio", "possibility", "necessity", "credibility")
}


def title(analysis: StoredAnalysis) -> str:
    return f"credibility, with {listing(analysis.methods('pf'))} sampling"


def findings(analysis: StoredAnalysis) -> Iterator[str]:
    for state in analysis.outputs("pf"):
        (pf,) = analysis.cuts("pf", state)
        yield f"For {state}, the failure probability by sampling is {span(pf, 3)}."
        if "credibility" in analysis.quantities:
            value = {name: span(analysis.cuts(name, state)[0], 3) for name in _MEASURES}
            yield (
                f"Failure of {state} has a credibility of {value['credibility']}: the mean of its "
                f"possibility, {value['possibility']}, and its necessity, {value['necessity']}."
            )


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    yield quantity_table(analysis, "pf", brief=brief, title="Failure probability, by sampling")
    if "credibility" in analysis.quantities:
        yield by_output(analysis, "Failure, from the membership function", _MEASURES)
        yield quantity_table(analysis, "range", brief=brief, title="Range of the limit state")


def figures(analysis: StoredAnalysis) -> Iterator[Figure]:
    for state in analysis.outputs("pf"):
        caption = (
            f"The sampled distribution of {state}. Its height at 0 is the failure probability."
        )
        yield Figure.of(caption, plot.band, analysis, quantity="cdf", output=state)
        if state in analysis.outputs("range"):
            caption = f"The membership function of {state}."
            yield Figure.of(caption, plot.membership, analysis, quantity="range", output=state)
