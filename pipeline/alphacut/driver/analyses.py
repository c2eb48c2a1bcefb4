"""Runs a study's analyses side by side, and publishes each as it ends."""

import hashlib
import json
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from platform import python_version
from typing import Any

import numpy as np

from alphacut.common.errors import Refusal, StudyRefusal, did_you_mean
from alphacut.common.table_model import TableModel
from alphacut.driver.nominal import nominal_calculation
from alphacut.execution.ledger.points import keys_of
from alphacut.methods.analysis import Analysis
from alphacut.methods.core.evaluator import Evaluator, Runs
from alphacut.methods.core.problem import Problem
from alphacut.methods.inputs import describe_inputs
from alphacut.methods.schedule import Job
from alphacut.methods.surrogate import Observer
from alphacut.methods.surrogate.given import GivenRuns
from alphacut.results import Results
from alphacut.store.writer import Writer
from alphacut.study import Definition

_REVIEWED_VALUES = 400_000
_PACKAGES = ("alphacut", "numpy", "scipy", "xarray", "zarr", "distributed", "openseespy")


@cache
def _versions() -> dict[str, str]:
    found = {"python": python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def study_attrs(definition: Definition) -> dict[str, Any]:
    return {
        "name": definition.name,
        "study": definition.source.text,
        "analysis_names": list(definition.analyses),
        "versions": _versions(),
    }


def settled_problem(
    definition: Definition,
    outputs: tuple[str, ...],
    note: str = "",
    inputs: tuple[str, ...] | None = None,
) -> Problem:
    """The problem with the outputs that the model gave, which must include the declared ones."""
    stems = list(dict.fromkeys(name.partition("[")[0] for name in outputs))
    for name in getattr(definition.model, "declared_outputs", ()):
        if name not in stems and name not in outputs:
            cause = f"the model does not return '{name}'{did_you_mean(name, stems)}{note}"
            raise Refusal(cause, "model", "outputs", name)
    return definition.with_outputs(outputs, inputs)


def mirror_study(
    writer: Writer,
    definition: Definition,
    problem: Problem,
    evaluator: Evaluator | None = None,
    **model: Any,
) -> None:
    """Withdraws results that an earlier study left, before the store takes this one's text.

    The `evaluator` is that of a model which stores no runs.
    """
    assert writer.root is not None
    attrs = study_attrs(definition) | model
    if definition.table or "table" in writer.root.attrs:
        attrs["table"] = _described(definition.given_runs(problem))
    if any(writer.root.attrs.get(key) != value for key, value in attrs.items()):
        writer.withdraw("analyses")
        writer.withdraw("inputs")
    writer.describe(**attrs)
    writer.warn("study", definition.warnings)
    of_table = isinstance(definition.model, TableModel)
    nominal = nominal_calculation(problem, writer.runs, evaluator, of_table=of_table)
    about = json.dumps({**definition.about, "nominal": nominal, "units": dict(problem.units)})
    inputs = describe_inputs(problem).assign_attrs(about=about)
    writer.publish("inputs", inputs, outdates="analyses")


def _described(given: GivenRuns | None) -> dict[str, Any] | None:
    """A table is part of its study, and the study's text does not show when it changes."""
    if given is None:
        return None
    values = np.column_stack([given.runs.points, given.runs.outputs, given.runs.status])
    digest = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()[:32]
    return {"files": list(given.files), "runs": len(given), "alone": given.alone, "digest": digest}


class Analyses:
    def __init__(self, definition: Definition, problem: Problem, writer: Writer) -> None:
        self._definition, self._problem, self._writer = definition, problem, writer
        self._results: dict[str, Results] = {}
        self.finished: set[str] = set()
        """The names of jobs."""

    def run(
        self,
        job: Job,
        evaluator: Evaluator,
        save: Callable[[], None],
        observer: Observer | None = None,
    ) -> None:
        """`save` stores the runs first, so that no result is ever seen without them."""
        results = self.work_out(job, evaluator, observer)
        save()
        self.publish(results)
        self.finished.add(job.name)

    def work_out(
        self, job: Job, evaluator: Evaluator, observer: Observer | None = None
    ) -> dict[str, Results]:
        try:
            results = job.run(self._problem, evaluator, self._definition.seed, observer)
        except StudyRefusal:
            raise
        except Refusal as fault:
            raise Refusal(fault.cause, "analyses", job.analyses[0].name, *fault.path) from None
        self._results |= results
        return results

    def review(self, runs: Runs | None) -> None:
        """Holds each analysis against the others' results as they were before any review."""
        found = [(own, self._results[name]) for name, own in self._definition.analyses.items()]
        for analysis, results in found:
            reviewed = analysis.review(self._problem, results, found, runs)
            pairs = () if reviewed is results else zip(results, reviewed, strict=True)
            if any(old.doubts != new.doubts for old, new in pairs):
                self.publish({analysis.name: reviewed})

    def publish(self, results: Mapping[str, Results]) -> None:
        for name, own in results.items():
            self._publish(self._definition.analyses[name], own)

    def _publish(self, analysis: Analysis, results: Results) -> None:
        options = analysis.options.model_dump(mode="json", by_alias=True)
        dataset = analysis.dataset(self._problem, results).assign_attrs(
            kind=analysis.kind,
            position=list(self._definition.analyses).index(analysis.name),
            options=json.dumps(options),
        )
        self._writer.publish(f"analyses/{analysis.name}", dataset)


class Sample:
    """The distinct runs that an analysis asked for, or as many as fit.

    Those with the lowest hashes stay, so the choice does not depend on the order of arrival.
    """

    def __init__(self, problem: Problem) -> None:
        widths = len(problem.variables), len(problem.outputs)
        self._size = max(2000, _REVIEWED_VALUES // (sum(widths) + 1))
        self.parts = [
            Runs(np.empty((0, widths[0])), np.empty((0, widths[1])), np.empty(0, np.int8))
        ]
        self._held = 0
        self._ceiling = np.uint64(2**64 - 1)
        self._guard = threading.Lock()

    def add(self, runs: Runs) -> None:
        low = keys_of(runs.points)[0] <= self._ceiling
        with self._guard:
            self.parts.append(runs[low])
            self._held += int(low.sum())
            if self._held > 2 * self._size:
                self._held = len(self.runs().status)

    def runs(self) -> Runs:
        self.parts = [kept := distinct(self.parts, self._size)]
        if len(kept.status) == self._size:
            self._ceiling = keys_of(kept.points[-1:])[0, 0]
        return kept


def distinct(parts: list[Runs], limit: int | None = None) -> Runs:
    runs = Runs.joined(parts)
    return runs[np.unique(keys_of(runs.points)[0], return_index=True)[1][:limit]]
