"""`alphacut plan`."""

from typing import Annotated

import typer

from alphacut.cli.options import KeepRuns, Out, StudyFile


def plan(
    study: StudyFile,
    out: Out = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="For the time estimate. By default one for each core."
        ),
    ] = None,
    keep_runs: KeepRuns = False,
) -> None:
    """Check a study and count the runs that it needs, without importing the model."""
    from alphacut.driver import planned

    print(planned.plan(study, out=out, workers=workers, keep_runs=keep_runs))
