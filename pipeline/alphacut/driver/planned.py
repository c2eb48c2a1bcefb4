"""`alphacut.plan`: a study's plan in words."""

import os
from collections.abc import Iterator
from pathlib import Path

from alphacut.common.errors import AlphacutError, as_warnings
from alphacut.driver import definition_from, store_path
from alphacut.driver.plan import Plan, plan_study
from alphacut.driver.progress import duration
from alphacut.execution.dispatch.backend import default_workers
from alphacut.reporting.shown import Shown
from alphacut.reporting.words import counted
from alphacut.study import Definition, Study


class Planned(Shown):
    """What `alphacut plan` prints, with its counts as attributes."""

    new_runs: int
    """If `exact` is false, at least so many, and likely about `likely_runs`."""
    likely_runs: int
    stored_runs: int
    exact: bool


def plan(
    study: Study | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    keep_runs: bool = False,
) -> Planned:
    """Checks a study and counts the runs that it needs, without running or importing the model.

    The arguments are those of `run`. `workers` only enters the estimate of the time.
    """
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise AlphacutError(f"workers must be a whole number of 1 or more, not {workers!r}")
    definition = definition_from(study)
    store = store_path(definition, out)
    found = plan_study(definition, store, keep_runs=keep_runs)
    planned = Planned("\n".join(_lines(definition, store, found, workers)))
    planned.new_runs, planned.likely_runs = found.new, max(found.new, found.likely)
    planned.stored_runs, planned.exact = found.stored, found.exact
    return planned


def _lines(definition: Definition, store: Path, found: Plan, workers: int | None) -> Iterator[str]:
    stored = definition.stores_runs
    yield f"{definition.name}: the study is valid."
    yield from as_warnings(found.warnings)
    if definition.table and (given := definition.given_runs(definition.problem)) is not None:
        files = counted(len(given.files), "file")
        yield f"Table: {counted(len(given), 'run')} in {files}"
        if given.alone:
            yield f"Inputs: {', '.join(definition.problem.inputs or ())}"
            yield (
                "The table is the model, so nothing is run; `alphacut ask` gives the runs to add."
            )
            yield f"Store: {store}"
            return
    width = max(map(len, found.needs))
    for name, need in found.needs.items():
        noun = "runs" if stored else "evaluations"
        count = f"{'' if need.exact else 'at least '}{need.runs:,} {noun}"
        count += _likely(need.runs, need.likely)
        if stored:
            count += ", repeats included" if need.stored is None else f", {need.stored:,} stored"
        yield f"  {name:<{width}}  {need.kinds}: {count}"
        if need.uncapped:
            yield (
                f"  {'':<{width}}  That is capped: a whole answer needs about {need.uncapped:,}."
            )
    if not stored:
        yield "Formulas and vectorized models are evaluated on the spot, and store no runs."
    else:
        least = "" if found.exact else "at least "
        failed = f" ({found.failed:,} failed: see --retry-failed)" if found.failed else ""
        yield f"New runs needed: {least}{found.new:,}{_likely(found.new, found.likely)}"
        yield f"Already stored: {found.stored:,}{failed}"
        if found.new and found.run_seconds is None:
            yield "Time: not known until a run is stored; `alphacut check` times one."
        elif found.new and found.run_seconds is not None:
            workers = workers or default_workers(getattr(definition.model, "threads", 1))
            seconds = -(-max(found.new, found.likely) // workers) * found.run_seconds
            yield (
                f"Time: about {duration(seconds)} on {workers} "
                f"worker{'s' * (workers > 1)}, at {duration(found.run_seconds)} a run"
            )
    yield f"Store: {store}"


def _likely(least: int, likely: int) -> str:
    return f" (likely about {likely:,})" if likely > least else ""
