"""`alphacut run`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from alphacut.cli.options import KeepRuns, Out, RetryFailed, StudyFile
from alphacut.common.errors import AlphacutError
from alphacut.common.status import Status


def run(
    study: StudyFile,
    out: Out = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Runs at a time here. By default one for each core."),
    ] = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="PROFILE", help="Run in the batch jobs of this profile.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
    ] = None,
    retry_failed: RetryFailed = False,
    keep_runs: KeepRuns = False,
) -> None:
    """Run a study, or go on where it stopped."""
    if sum(option is not None for option in (workers, cluster, scheduler)) > 1:
        raise AlphacutError("give only one of --workers, --cluster and --scheduler")

    from alphacut.driver import store_path
    from alphacut.driver.profiles import on_cluster
    from alphacut.driver.progress import warn
    from alphacut.driver.session import run_definition
    from alphacut.execution.dispatch import backend
    from alphacut.study import load_definition

    definition = load_definition(study)
    store = store_path(definition, out)
    connect = backend.local(workers) if scheduler is None else backend.scheduler(scheduler)
    connect = connect if cluster is None else on_cluster(cluster, store)
    if definition.stores_runs:  # The summary repeats them, but may be hours away.
        warn(definition.warnings)
    try:
        run_definition(definition, store, connect, retry_failed=retry_failed, keep_runs=keep_runs)
    except KeyboardInterrupt:
        print(
            "Interrupted. The finished runs are stored: the same command goes on.", file=sys.stderr
        )
        raise typer.Exit(130) from None
    raise typer.Exit(conclude(store))


def conclude(store: Path) -> int:
    from alphacut.reporting.summary import print_summary
    from alphacut.results.stored import all_analyses
    from alphacut.store import open_store

    tree = open_store(store)
    print_summary(tree)
    print(f"Store: {store}")
    statuses = {status for own in all_analyses(tree) for _, status, _ in own.remark_counts()}
    return 3 if statuses & {Status.INCOMPLETE, Status.UNCONVERGED} else 0
