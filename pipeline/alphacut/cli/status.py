"""`alphacut status`."""

from textwrap import indent
from typing import Annotated

import typer

from alphacut.cli.options import Store

_SHOWN = 10


def status(
    store: Store,
    everything: Annotated[
        bool, typer.Option("--all", help=f"Show every failed run, not only the first {_SHOWN}.")
    ] = False,
) -> None:
    """Show a study's progress and its failed runs, also while it runs."""
    from alphacut.execution.cluster.submitted import last_submission
    from alphacut.store import failed_runs, open_store, run_counts, unfinished
    from alphacut.store.lock import live_writer
    from alphacut.store.reading import provisional

    submission = last_submission(store, writer := live_writer(store))
    writer = submission.writer if submission else writer
    if submission and not store.exists():
        print(submission.account)
        return
    tree = open_store(store)
    waiting, counts = unfinished(tree), run_counts(tree)
    if writer:
        state = f"running ({writer})"
    elif submission and submission.state:
        state = submission.state
    else:
        state = "stopped; `alphacut run` goes on from here" if waiting else "finished"
    print(f"{tree.attrs['name']}: {state}")
    if submission and (submission.state or (waiting and not writer)):
        print(submission.account)
    if writer and writer.progress:
        print(f"Progress: {writer.progress}")
    kinds = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
    print(f"Stored runs: {sum(counts.values()):,}" + (f" ({kinds})" if kinds else ""))
    for name in tree.attrs["analysis_names"]:
        early = ", with provisional results" * (name in provisional(tree))
        print(f"  {name}: {'not done' if name in waiting else 'done'}{early}")
    failed = failed_runs(tree, None if everything else _SHOWN)
    is_table = (tree.attrs.get("table") or {}).get("alone")
    for run in failed:
        inputs = ", ".join(f"{name} = {value!r}" for name, value in run.inputs.items())
        took = "" if is_table else f" after {run.seconds:.3g} s"
        print(f"\nRun {run.run}: {run.status}{took}, in {run.analysis}")
        print(indent(f"{inputs}\n{run.message}", "  "))
    if more := counts["failed"] + counts["crashed"] + counts["timeout"] - len(failed):
        print(f"\nAnd {more:,} more: --all shows them.")
    if failed and not is_table:
        print(
            "\n`alphacut check STUDY --run N` tries one alone; `run --retry-failed` tries them all."
        )
