"""`alphacut plan`."""

from typing import Annotated

import typer

from alphacut.cli.options import KeepRuns, Out, StudyFile
from alphacut.common.errors import as_warnings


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
    from alphacut.driver import store_path
    from alphacut.driver.plan import plan_study
    from alphacut.driver.progress import duration
    from alphacut.execution.dispatch.backend import default_workers
    from alphacut.report.words import counted
    from alphacut.study import load_definition

    definition = load_definition(study)
    store = store_path(definition, out)
    found = plan_study(definition, store, keep_runs=keep_runs)
    stored = definition.stores_runs
    print(f"{definition.name}: the study is valid.")
    for warning in as_warnings(found.warnings):
        print(warning)
    if definition.table and (given := definition.given_runs(definition.problem)) is not None:
        files = counted(len(given.files), "file")
        print(f"Table: {counted(len(given), 'run')} in {files}")
        if given.alone:
            print(f"Inputs: {', '.join(definition.problem.inputs or ())}")
            print(
                "The table is the model, so nothing is run; `alphacut ask` gives the runs to add."
            )
            print(f"Store: {store}")
            return
    width = max(map(len, found.needs))
    for name, need in found.needs.items():
        noun = "runs" if stored else "evaluations"
        count = f"{'' if need.exact else 'at least '}{need.runs:,} {noun}"
        count += _likely(need.runs, need.likely)
        if stored:
            count += ", repeats included" if need.stored is None else f", {need.stored:,} stored"
        print(f"  {name:<{width}}  {need.kinds}: {count}")
        if need.uncapped:
            print(f"  {'':<{width}}  That is capped: a whole answer needs about {need.uncapped:,}.")
    if not stored:
        print("Formulas and vectorized models are evaluated on the spot, and store no runs.")
    else:
        least = "" if found.exact else "at least "
        failed = f" ({found.failed:,} failed: see --retry-failed)" if found.failed else ""
        print(f"New runs needed: {least}{found.new:,}{_likely(found.new, found.likely)}")
        print(f"Already stored: {found.stored:,}{failed}")
        if found.new and found.run_seconds is None:
            print("Time: not known until a run is stored; `alphacut check` times one.")
        elif found.new and found.run_seconds is not None:
            workers = workers or default_workers(getattr(definition.model, "threads", 1))
            seconds = -(-max(found.new, found.likely) // workers) * found.run_seconds
            print(
                f"Time: about {duration(seconds)} on {workers} "
                f"worker{'s' * (workers > 1)}, at {duration(found.run_seconds)} a run"
            )
    print(f"Store: {store}")


def _likely(least: int, likely: int) -> str:
    return f" (likely about {likely:,})" if likely > least else ""
