"""`alphacut submit`."""

from pathlib import Path
from typing import Annotated

import typer

from alphacut.cli.options import KeepRuns, Out, RetryFailed, StudyFile


def submit(
    study: StudyFile,
    cluster: Annotated[Path, typer.Option(metavar="PROFILE", help="The cluster's profile.")],
    out: Out = None,
    retry_failed: RetryFailed = False,
    keep_runs: KeepRuns = False,
) -> None:
    """Hand a whole study to a batch system, and return."""
    from alphacut.driver import store_path
    from alphacut.driver.progress import warn
    from alphacut.driver.submission import submit_study
    from alphacut.execution.cluster.folder import ClusterFolder
    from alphacut.study import load_definition

    definition = load_definition(study)
    store = store_path(definition, out)
    warn(definition.warnings)
    job = submit_study(definition, store, cluster, retry_failed=retry_failed, keep_runs=keep_runs)
    print(f"Submitted job {job}. `alphacut status` follows it, and `alphacut cancel` ends it.")
    print(f"Log: {ClusterFolder(store).driver_log}")
    print(f"Store: {store}")
