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
) -> None:
    """Print the results in a store."""
    if runs and (json or csv):
        raise AlphacutError("--runs gives a table of its own, so it takes no --json or --csv")
    if json and csv:
        raise AlphacutError("give either --json or --csv, not both")
    from alphacut.report.exports import as_csv, as_json, runs_as_csv
    from alphacut.report.overview import warning_sentences
    from alphacut.report.summary import print_summary
    from alphacut.store import open_store

    tree = open_store(store)
    if not (json or csv or runs):
        print_summary(tree)
        return
    export = runs_as_csv if runs else as_json if json else as_csv
    sys.stdout.buffer.write(export(tree).encode(errors="backslashreplace"))
    sys.stdout.buffer.flush()
    for sentence in warning_sentences(tree):
        print(sentence, file=sys.stderr)
