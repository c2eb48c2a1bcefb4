"""A study whose model is a table. Its store holds a copy of the rows, which each run renews."""

import numpy as np

from alphacut.common.errors import AlphacutError
from alphacut.common.status import RunStatus
from alphacut.driver.analyses import Analyses, mirror_study, study_attrs
from alphacut.execution.ledger.points import Columns
from alphacut.execution.model.snapshot import fingerprint
from alphacut.methods.core.evaluator import ArrayEvaluator
from alphacut.methods.surrogate.given import GivenRuns
from alphacut.store.layout import Root
from alphacut.store.runs import RunRows
from alphacut.store.writer import Writer
from alphacut.study import Definition

_PARTS = {"model": "a table"}


def holds_table(root: Root | None) -> bool:
    """Such a store has nothing that the table's own files lack."""
    return root is not None and root.attrs.get("model") == _PARTS


def run_on_table(definition: Definition, writer: Writer) -> None:
    problem = definition.problem
    given = definition.given_runs(problem)
    assert given is not None and problem.inputs is not None
    if writer.root is not None and writer.runs.attrs.get("established"):
        raise AlphacutError(
            f"{writer.path}: it holds {len(writer.runs):,} runs of a model, and the study's is now "
            "a table. Name another store with --out (out= in Python), or delete this one; "
            "`alphacut show STORE --runs` gives its runs as a table."
        )
    # The store is renewed only once there are results, so that a faulty table costs none.
    analyses, nothing = Analyses(definition, problem, writer), ArrayEvaluator((), (), dict)
    found = [analyses.work_out(job, nothing) for job in definition.jobs(problem)]
    columns = Columns(problem.variables, problem.inputs)
    identity = {"fingerprint": fingerprint(_PARTS), "model": _PARTS, "imported": {}}
    attrs = study_attrs(definition) | identity
    writer.start_over(attrs, problem.inputs, problem.outputs, columns.labels)
    writer.note_runs(parameters=None, units=dict(problem.units))
    if len(given):
        writer.append_runs(_stored(given, columns))
    mirror_study(writer, definition, problem, None, **identity)
    for results in found:
        analyses.publish(results)
    analyses.review(given.runs)


def _stored(given: GivenRuns, columns: Columns) -> RunRows:
    """In the order of the files."""
    order = np.lexsort(given.origins.T[::-1])
    runs, messages = given.runs[order], np.full(len(given), "", dtype=object)
    for row in np.flatnonzero(runs.status >= RunStatus.FAILED):
        messages[row] = f"as marked in {given.place(order[row])}"
    files = np.array(given.files, dtype=object)[given.origins[order, 0]]
    seconds = np.zeros(len(given))
    return RunRows(columns.rows(runs.points), runs.outputs, runs.status, seconds, messages, files)
