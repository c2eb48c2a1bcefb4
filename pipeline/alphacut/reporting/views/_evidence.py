"""What every kind with `given` says of its evidence."""

from collections.abc import Iterator

from alphacut.reporting.parts import Table
from alphacut.reporting.tables import by_level
from alphacut.reporting.words import listing
from alphacut.results.stored import StoredAnalysis


def evidence_comments(analysis: StoredAnalysis) -> Iterator[str]:
    if names := list(analysis.dataset.attrs.get("persisting", ())):
        yield (
            f"The evidence takes {listing(names, most=30)} to be the same when it was seen as "
            "afterwards. A load that varies in time belongs under 'with', or it counts as survived."
        )


def evidence_tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    if cuts := analysis.cuts("evidence"):
        title = "The evidence's probability, times the density of each measurement"
        yield by_level(title, [""], {("evidence",): cuts}, brief)
