"""One `run` of a study, from taking the lock to giving it back."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from alphacut.common.errors import AlphacutError
from alphacut.common.model import FormulaModel, PythonModel, SolverModel
from alphacut.driver.analyses import Analyses, mirror_study, settled_problem, study_attrs
from alphacut.driver.progress import say
from alphacut.driver.signals import terminating_as_interrupt
from alphacut.driver.solver import SolverSession
from alphacut.driver.stored import usable_runs
from alphacut.execution.backend import Connect
from alphacut.execution.child import MARK
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.first_runs import points_about
from alphacut.execution.package import Package, fingerprint, packaged
from alphacut.execution.seat import ModelFault
from alphacut.execution.vectorized import VectorizedModel
from alphacut.methods.core.evaluator import ArrayEvaluator, named_columns
from alphacut.store.files import writing
from alphacut.store.layout import work_folder
from alphacut.store.writer import Writer, open_writer
from alphacut.study import Definition


def run_definition(
    definition: Definition,
    store: Path,
    connect: Connect,
    *,
    retry_failed: bool = False,
    keep_runs: bool = False,
) -> None:
    if MARK in os.environ:
        raise AlphacutError(
            "importing the model starts a study: put that call under `if __name__ == '__main__':`"
        )
    model = definition.model
    with located(definition), terminating_as_interrupt():
        package = packaged(model) if isinstance(model, SolverModel) else None
        with open_writer(store) as writer, _tidy(work_folder(store)):
            ClusterFolder(store).sweep()
            solver = None if definition.problem.cheap else package
            runs = usable_runs(definition, solver, store, writer.root, keep_runs)
            if writer.root is not None:
                writer.sweep()
                if runs is None and len(writer.runs):
                    say(
                        f"Starting over: {store} holds only the first runs of a study that stopped."
                    )
            if solver is None:
                _run_cheap(definition, package, writer)
            else:
                SolverSession(definition, solver, writer, connect).run(
                    runs is not None, retry_failed
                )


@contextmanager
def located(definition: Definition) -> Iterator[None]:
    """Gives the faults that running reveals their place in the study."""
    with definition.source.locating():
        try:
            yield
        except ModelFault as fault:
            raise definition.source.error(str(fault), "model") from None


def _run_cheap(definition: Definition, package: Package | None, writer: Writer) -> None:
    model, variables = definition.model, definition.problem.variables
    with ExitStack() as stack:
        if isinstance(model, FormulaModel):
            compute: Any = model.compute
            outputs, parts = model.outputs, {}
        else:
            assert package is not None and isinstance(model, PythonModel)
            job = package.job(work_folder(writer.path), {})
            shutil.rmtree(job.work / "logs", ignore_errors=True)
            package.snapshot(job)
            with writing(job.work):
                compute = VectorizedModel(job)
            stack.callback(compute.seat.close)
            points = np.vstack([points_about(definition.problem), definition.problem.resting_point])
            outputs = compute.discover(
                named_columns(variables, points), repeatable=model.repeatable
            )
            parts = dict(package.parts)
        problem = settled_problem(definition, outputs)
        identity = {"fingerprint": fingerprint(parts), "model": parts, "imported": {}}
        if writer.root is None or writer.runs.inputs or len(writer.runs):
            writer.start_over(study_attrs(definition) | identity, (), (), {})
        mirror_study(writer, definition, problem, **identity)
        analyses = Analyses(definition, problem, writer)
        for analysis in definition.analyses.values():
            analyses.run(analysis, ArrayEvaluator(variables, outputs, compute), lambda: None)


@contextmanager
def _tidy(work: Path) -> Iterator[None]:
    """Clears what is of use only while a study runs, also that of one which was killed."""

    def clear() -> None:
        for name in ("model", "scratch", "dask"):
            shutil.rmtree(work / name, ignore_errors=True)

    clear()
    try:
        yield
    finally:
        clear()
