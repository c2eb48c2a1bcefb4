"""`alphacut show`."""

import sys
from typing import Annotated

import typer

from alphacut.cli.options import Store
from alphacut.common.errors import AlphacutError


def show(
    store: Store,
    json: Annotated[bool, typer.Option("--json", help="Every result, as JSON.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Every result, as CSV in UTF-8.")] = False,
    runs: Annotated[
        bool, typer.Option("--runs", help="Every stored run, as CSV that a model's `table` reads.")
    ] = False,
    demands: Annotated[
        bool, typer.Option("--demands", help="The runs' demands, as CSV that pelicun loads.")
    ] = False,
    level: Annotated[
        float | None, typer.Option(help="With --demands: only the runs at this intensity.")
    ] = None,
) -> None:
    """Print the results in a store."""
    for flag, given in (("--runs", runs), ("--demands", demands)):
        if given and json + csv + runs + demands > 1:
            raise AlphacutError(f"{flag} gives a table of its own, so it takes no other format")
    if json and csv:
        raise AlphacutError("give either --json or --csv, not both")
    if level is not None and not demands:
        raise AlphacutError("--level applies only with --demands")
    from alphacut.reporting.demands import as_demands, demand_notes
    from alphacut.reporting.exports import csv_parts, json_parts, runs_as_csv
    from alphacut.reporting.overview import warning_sentences
    from alphacut.reporting.summary import print_summary
    from alphacut.store import open_store

    tree = open_store(store)
    if not (json or csv or runs or demands):
        print_summary(tree)
        return
    if runs or demands:
        parts = iter([runs_as_csv(tree) if runs else as_demands(tree, level)])
    else:
        parts = json_parts(tree) if json else csv_parts(tree)
    for text in parts:
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    sys.stdout.buffer.flush()
    for sentence in (*warning_sentences(tree), *(demand_notes(tree, level) if demands else ())):
        print(sentence, file=sys.stderr)
