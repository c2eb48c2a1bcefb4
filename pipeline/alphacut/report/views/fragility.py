"""The view of `kind: fragility`."""

from collections.abc import Iterator
from dataclasses import replace

from alphacut import plot
from alphacut.report.parts import Figure, Table
from alphacut.report.tables import by_level, quantity_table
from alphacut.report.words import cuts_in_words
from alphacut.results import Result
from alphacut.results.stored import StoredAnalysis, with_unit


def _intensity(analysis: StoredAnalysis) -> str:
    return str(analysis.dataset.attrs["intensity"])


def title(analysis: StoredAnalysis) -> str:
    return f"fragility against {_intensity(analysis)}"


def findings(analysis: StoredAnalysis) -> Iterator[str]:
    for state in analysis.outputs("pf"):
        median, dispersion = (analysis.cuts(name, state) for name in ("median", "dispersion"))
        yield (
            f"The median {_intensity(analysis)} at which {state} is passed is "
            f"{cuts_in_words(median, 3)}. The dispersion is {cuts_in_words(dispersion, 2)}."
        )


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    rows: dict[tuple[str, ...], list[Result]] = {
        (state, with_unit(name, analysis.unit(name, state))): analysis.cuts(name, state)
        for state in analysis.outputs("pf")
        for name in ("median", "dispersion")
    }
    yield by_level("The fitted lognormal curves", ["limit state", "parameter"], rows, brief)
    intensity = with_unit(_intensity(analysis), analysis.dataset.attrs["intensity_unit"])
    table = quantity_table(analysis, "pf", brief=brief, title="Failure probability")
    yield replace(table, columns=["limit state", intensity, *table.columns[2:]])


def figures(analysis: StoredAnalysis) -> Iterator[Figure]:
    for state in analysis.outputs("pf"):
        caption = f"The probability of passing {state}. Dots are the intensities that were run."
        yield Figure.of(caption, plot.band, analysis, output=state)
        caption = f"The median {_intensity(analysis)} for {state} at each α-level."
        yield Figure.of(caption, plot.membership, analysis, quantity="median", output=state)
