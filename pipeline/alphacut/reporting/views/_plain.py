"""The view of a kind that has none of its own."""

from collections.abc import Iterator

from alphacut.reporting.parts import Table
from alphacut.reporting.tables import quantity_table
from alphacut.results.stored import StoredAnalysis


def title(analysis: StoredAnalysis) -> str:
    return analysis.kind.replace("_", " ")


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    for quantity in analysis.quantities:
        yield quantity_table(analysis, quantity, brief=brief)
