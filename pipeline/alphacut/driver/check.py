"""One run of the model, in plain view."""

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from alphacut.common.errors import AlphacutError, StudyError
from alphacut.common.follow import following
from alphacut.common.model import FormulaModel, SolverModel
from alphacut.common.status import RunStatus
from alphacut.common.table_model import TableModel
from alphacut.driver.analyses import settled_problem
from alphacut.driver.session import located
from alphacut.execution.identify import snapshot_of
from alphacut.execution.ledger.first_runs import Trial
from alphacut.execution.ledger.points import Columns
from alphacut.execution.process.runner import Runner
from alphacut.execution.process.vectorized import VectorizedModel
from alphacut.execution.watch.findings import Finding
from alphacut.methods.core.evaluator import named_columns
from alphacut.store.files import writing
from alphacut.store.layout import require_root, work_folder
from alphacut.store.runs import Labels, RunTable
from alphacut.study import Definition
from alphacut.uncertainty.arrays import Floats


@dataclass(frozen=True)
class Checked:
    inputs: dict[str, Any]
    status: RunStatus
    outputs: dict[str, float]
    seconds: float
    message: str = ""
    folder: Path | None = None
    findings: frozenset[Finding] = frozenset()
    misfit: StudyError | None = None
    """Why the study cannot use these outputs."""


def check_model(
    definition: Definition, store: Path, run: int | None, echo: Callable[[str], None]
) -> Checked:
    """Tries the resting point, or a stored run's. `echo` gets the model's prints as they come."""
    model = definition.model
    if isinstance(model, TableModel):
        cause = "a table cannot be run; `alphacut plan` checks its rows"
        raise definition.source.error(cause, "model")
    with located(definition):
        if not definition.stores_runs and run is not None:
            raise AlphacutError("formulas and vectorized models store no runs, so --run names none")
        if not definition.stores_runs:
            checked = _check_on_arrays(definition, store, echo)
        else:
            assert isinstance(model, SolverModel)
            checked = _check_solver(definition, model, store, run, echo)
    if checked.status != RunStatus.OK:
        return checked
    try:
        with located(definition):
            settled_problem(definition, tuple(checked.outputs))
    except StudyError as error:
        return replace(checked, misfit=error)
    return checked


def _check_solver(
    definition: Definition,
    model: SolverModel,
    store: Path,
    run: int | None,
    echo: Callable[[str], None],
) -> Checked:
    columns = Columns(definition.problem.variables, model.inputs)
    inputs = model.inputs
    labels: Labels = columns.labels
    point = columns.rows(columns.rounded(definition.problem.resting_point[None]))
    if run is not None:
        runs = RunTable(store, require_root(store))
        runs.verify()
        if not 0 <= run < len(runs):
            raise AlphacutError(
                f"{store}: there is no run {run}; it has {len(runs):,}, from run 0 on"
            )
        inputs, labels, point = runs.inputs, runs.labels, runs.read("inputs", [run])
    snapshot = snapshot_of(model)
    spec = replace(snapshot.spec(_work(store), labels), inputs=inputs)
    snapshot.write(spec)
    with writing(spec.work):
        runner = Runner(spec, tidy=False)
    try:
        with _echoing(runner.slot.log, echo):
            trial = Trial(point[0], runner.run(point, None))
    finally:
        runner.slot.close()
    arguments = spec.arguments(point[0].tolist())
    taken = spec.taken(trial.result.parameters)
    return Checked(
        inputs={name: arguments[name] for name in taken},
        status=trial.status,
        outputs=trial.outputs,
        seconds=trial.seconds,
        message=trial.result.messages.get(0, ""),
        folder=runner.slot.home,
        findings=runner.slot.findings,
    )


def _check_on_arrays(definition: Definition, store: Path, echo: Callable[[str], None]) -> Checked:
    model, problem, folder = definition.model, definition.problem, None
    columns = named_columns(problem.variables, problem.resting_point[None])
    started, findings = time.monotonic(), frozenset[Finding]()
    if isinstance(model, FormulaModel):
        computed = model.compute(columns)
        found: dict[str, Floats] = {name: computed[name] for name in model.outputs}
    else:
        assert isinstance(model, SolverModel)
        snapshot = snapshot_of(model)
        snapshot.write(spec := snapshot.spec(_work(store), {}))
        with writing(spec.work):
            vectorized = VectorizedModel(spec, tidy=False)
        try:
            with _echoing(vectorized.slot.log, echo):
                vectorized.slot.ensure_started()
                started, folder = time.monotonic(), vectorized.slot.home
                found, findings = vectorized(columns), vectorized.slot.findings
        finally:
            vectorized.slot.close()
    outputs = {name: float(np.ravel(values)[0]) for name, values in found.items()}
    bad = [name for name, value in outputs.items() if not np.isfinite(value)]
    return Checked(
        inputs={name: values[:1].tolist()[0] for name, values in columns.items()},
        status=RunStatus.FAILED if bad else RunStatus.OK,
        outputs=outputs,
        seconds=time.monotonic() - started,
        message=f"'{bad[0]}' is not a finite number" if bad else "",
        folder=folder,
        findings=findings,
    )


def _work(store: Path) -> Path:
    """Apart from what a running study uses. Each check replaces the one before."""
    work = work_folder(store) / "check"
    shutil.rmtree(work, ignore_errors=True)
    return work


@contextmanager
def _echoing(log: Path, echo: Callable[[str], None]) -> Iterator[None]:
    with log.open(encoding="utf-8", errors="replace") as file, following(lambda: echo(file.read())):
        yield
