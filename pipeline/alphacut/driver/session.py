"""One `run` of a study, from taking the lock to giving it back."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from alphacut.common.errors import AlphacutError
from alphacut.common.model import FormulaModel, PythonModel, SolverModel
from alphacut.common.table_model import TableModel
from alphacut.driver.analyses import Analyses, mirror_study, settled_problem, study_attrs
from alphacut.driver.import_lock import one_import_at_a_time
from alphacut.driver.noticed import replace_warnings
from alphacut.driver.progress import say
from alphacut.driver.signals import terminating_as_interrupt
from alphacut.driver.stored import usable_runs
from alphacut.driver.stored_session import StoredSession
from alphacut.driver.table_session import holds_table, run_on_table
from alphacut.execution.cluster.folder import ClusterFolder
from alphacut.execution.dispatch.backend import Connect
from alphacut.execution.identify import snapshot_of
from alphacut.execution.ledger.first_runs import points_about
from alphacut.execution.model.snapshot import ModelSnapshot, fingerprint
from alphacut.execution.process.protocol import MARK
from alphacut.execution.process.slot import ModelFault
from alphacut.execution.process.vectorized import VectorizedModel
from alphacut.methods.core.evaluator import ArrayEvaluator, named_columns
from alphacut.store.files import remove_folder, writing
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
    # The analyses share BLAS, and the count of its threads would change their last digits.
    with (
        located(definition),
        terminating_as_interrupt(),
        one_import_at_a_time(),
        threadpool_limits(1),
    ):
        snapshot = snapshot_of(model) if isinstance(model, SolverModel) else None
        with open_writer(store) as writer, _tidy(work_folder(store)):
            ClusterFolder(store).sweep()
            if isinstance(model, TableModel):
                run_on_table(definition, writer)
                return
            costly = snapshot if definition.stores_runs else None
            runs = usable_runs(definition, costly, store, writer.root, keep_runs)
            if writer.root is not None:
                writer.sweep()
                if runs is None and len(writer.runs) and not holds_table(writer.root):
                    say(
                        f"Starting over: {store} holds only the first runs of a study that stopped."
                    )
            if costly is None:
                _run_on_arrays(definition, snapshot, writer)
            else:
                StoredSession(definition, costly, writer, connect).run(
                    runs is not None, retry_failed=retry_failed, keep_runs=keep_runs
                )


@contextmanager
def located(definition: Definition) -> Iterator[None]:
    """Gives the faults that running reveals their place in the study."""
    with definition.source.locating():
        try:
            yield
        except ModelFault as fault:
            raise definition.source.error(str(fault), "model") from None


def _run_on_arrays(definition: Definition, snapshot: ModelSnapshot | None, writer: Writer) -> None:
    model, variables = definition.model, definition.problem.variables
    with ExitStack() as stack:
        if isinstance(model, FormulaModel):
            compute: Any = model.compute
            outputs, parts = model.outputs, {}
        else:
            assert snapshot is not None and isinstance(model, PythonModel)
            spec = snapshot.spec(work_folder(writer.path), {})
            shutil.rmtree(spec.work / "logs", ignore_errors=True)
            snapshot.write(spec)
            with writing(spec.work):
                compute = VectorizedModel(spec)
            stack.callback(compute.slot.close)
            points = np.vstack([points_about(definition.problem), definition.problem.resting_point])
            outputs = compute.discover(
                named_columns(variables, points), repeatable=model.repeatable
            )
            parts = dict(snapshot.parts)
        problem = settled_problem(definition, outputs)
        identity = {"fingerprint": fingerprint(parts), "model": parts, "imported": {}}
        if writer.root is None or writer.runs.inputs or len(writer.runs):
            writer.start_over(study_attrs(definition) | identity, (), (), {})
        evaluator = ArrayEvaluator(variables, outputs, compute)
        mirror_study(writer, definition, problem, evaluator, **identity)
        analyses = Analyses(definition, problem, writer)
        for job in definition.jobs(problem):
            analyses.run(job, evaluator, lambda: None)
        findings = compute.slot.findings if isinstance(compute, VectorizedModel) else ()
        replace_warnings(writer, definition, findings)
        analyses.review(None)


@contextmanager
def _tidy(work: Path) -> Iterator[None]:
    """Clears what is of use only while a study runs, also that of one which was killed."""

    def clear() -> None:
        for name in ("model", "scratch", "dask"):
            with suppress(OSError):
                remove_folder(work / name)

    clear()
    try:
        yield
    finally:
        clear()
