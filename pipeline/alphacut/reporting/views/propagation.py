"""The view of `kind: propagation`."""

from collections.abc import Iterator

from alphacut import plot
from alphacut.reporting.parts import Figure, Statement, Table
from alphacut.reporting.tables import by_level, left_out, quantity_table, shown_outputs
from alphacut.reporting.views._evidence import evidence_tables
from alphacut.reporting.words import cuts_in_words, level, span
from alphacut.results import Result
from alphacut.results.ranking import families, ranked
from alphacut.results.stored import StoredAnalysis, with_unit
from alphacut.results.verdict import decisive


def title(analysis: StoredAnalysis) -> str:
    given = ", given the evidence" if "evidence" in analysis.quantities else ""
    return f"propagation of all variables at once{given}"


def verdicts(analysis: StoredAnalysis) -> Iterator[Statement]:
    if "evidence" in analysis.quantities:
        output = analysis.outputs("mean")[0]
        means = analysis.cuts("mean", output)
        doubt = "" if decisive(means[0]) else f" ({means[0].reason})"
        sentence = f"Given the evidence, the mean of {output} is {cuts_in_words(means)}{doubt}."
        yield Statement(None, sentence)


def findings(analysis: StoredAnalysis) -> Iterator[str]:
    for name, outputs in families(analysis.outputs("mean")).items():
        output = ranked({o: analysis.cuts("mean", o) for o in outputs}, by="size")[0]
        subject = name if output == name else f"{output}, the largest element of {name},"
        extent, std = analysis.cuts("range", output)[0], analysis.cuts("std", output)
        if std[0].ok and std[0].upper == 0:
            yield f"{subject} is {cuts_in_words(analysis.cuts('range', output))}."
        else:
            yield (
                f"The mean of {subject} is {cuts_in_words(analysis.cuts('mean', output))}. Its "
                f"standard deviation is {cuts_in_words(std, 3)}. The range of the samples is "
                f"{span(extent)} at {level(extent.alpha)}."
            )


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    outputs = analysis.outputs("mean")
    shown = shown_outputs(outputs, brief)
    rows: dict[tuple[str, ...], list[Result]] = {
        (with_unit(output, analysis.unit("mean", output)), name): analysis.cuts(name, output)
        for output in shown
        for name in ("mean", "std", "range")
    }
    heading = "Statistics" + left_out(len(shown), len(outputs), "output")
    yield by_level(heading, ["output", "quantity"], rows, brief)
    yield from evidence_tables(analysis, brief)
    if not brief and set(families(outputs)) == set(outputs):
        yield quantity_table(analysis, "cdf", brief=False, title="Cumulative probability")


def figures(analysis: StoredAnalysis) -> Iterator[Figure]:
    for name, outputs in families(analysis.outputs("mean")).items():
        if outputs != [name]:
            for quantity in ("range", "mean"):
                caption = f"The {quantity} of each element of {name}."
                yield Figure.of(caption, plot.band, analysis, quantity=quantity, output=name)
            continue
        yield Figure.of(
            f"The fuzzy cdf of {name}.", plot.band, analysis, quantity="cdf", output=name
        )
        if analysis.cuts("std", name)[0].upper == 0:
            caption = f"The range of {name} at each α-level."
            yield Figure.of(caption, plot.membership, analysis, quantity="range", output=name)
        else:
            caption = f"The fuzzy pdf of {name}."
            yield Figure.of(caption, plot.band, analysis, quantity="pdf", output=name)
