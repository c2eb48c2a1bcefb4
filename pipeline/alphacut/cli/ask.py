"""`alphacut ask`."""

from pathlib import Path
from typing import Annotated

import typer

from alphacut.cli.options import StudyFile

_MOST_RUNS = 5000


def ask(
    study: StudyFile,
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="A new .csv or .xlsx file, with a row for each run."),
    ],
    runs: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=_MOST_RUNS,
            metavar="N",
            help="By default the study's `batch`, else a whole opening design and then 16.",
        ),
    ] = None,
    folders: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Also fill the `templates` here, in a folder for each run."
        ),
    ] = None,
) -> None:
    """Write the runs most worth making next, for a solver that alphacut cannot start."""
    from alphacut.driver.asking import ask_for_runs
    from alphacut.driver.progress import warn
    from alphacut.reporting.words import counted, listing
    from alphacut.study import load_definition

    definition = load_definition(study, awaiting=True)
    warn(definition.warnings)
    request = ask_for_runs(definition, out.expanduser(), runs, folders and folders.expanduser())
    what = "" if request.outlooks else " of an opening design"
    where = f", and their folders in {folders}" if folders else ""
    print(f"Wrote {counted(request.runs, 'run')}{what} to {out}{where}.")
    for own in request.outlooks:
        print(f"{own.name}:")
        print(f"  now:  {own.now}; {f'unconverged: {own.cause}' if own.cause else 'converged'}")
        print(f"  then: {own.then}; {'converged' if own.enough else 'more runs will be needed'}")
    if request.outlooks:
        print("That is how far they should narrow the error, if the model holds no surprise.")
    else:
        print("How far runs narrow the error will show once these have come back.")
    units = {name: definition.problem.unit(name) for name in request.outputs}
    outputs = listing(f"{name} (in {unit})" if unit else name for name, unit in units.items())
    print(
        f"Fill in {outputs}, or write failed or collapsed under status. Then: alphacut run {study}"
    )
    for note in request.notes:
        print(note)
