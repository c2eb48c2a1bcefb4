"""Runs analyses in this process, for tests of methods that need no cluster and no store."""

import json
import runpy
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr
from ruamel.yaml import YAML

from alphacut import Collapsed, Study
from alphacut.common.model import FormulaModel
from alphacut.common.status import RunStatus
from alphacut.execution.model.records import scaled_records
from alphacut.methods.core.evaluator import ArrayEvaluator, Runs, named_columns
from alphacut.store.rows import analysis_rows
from alphacut.study import definition_of
from alphacut.study.signature import signature_of

ROOT = Path(__file__).parent.parent


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text(encoding="utf-8"))


def config(name):
    """A shipped study as the arguments of `Study`, to be changed and handed to `analyse`."""
    study = YAML(typ="safe", pure=True).load(ROOT / "configs" / f"{name}.yaml")
    study.pop("store", None)
    model = study.get("model", {})
    if "python" in model:
        model["python"] = str(ROOT / "configs" / model["python"])
    if "files" in model:
        model["files"] = [str(ROOT / "configs" / pattern) for pattern in model["files"]]
    return study


def alphacut(*arguments, cwd=None, timeout=240):
    """The real command, in a process of its own."""
    command = [sys.executable, "-m", "alphacut", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", timeout=timeout)


class LoopEvaluator:
    """Treats a Python function as an expensive model: rounds each point, and runs it only once."""

    def __init__(self, problem, model):
        self.variables, self.model = problem.variables, model
        self.function = model.callable or runpy.run_path(str(model.file))[model.function]
        self.known = {}
        self.outputs = ()
        for shift in (1, 1.01, 0.99):
            moved = problem.resting_point * [1 if v.labels else shift for v in self.variables]
            self.outputs = self.outputs or tuple(self._run(np.array([moved]))[0])

    def _run(self, point):
        columns = named_columns(self.variables, point)
        taken = {name.partition("[")[0] for name in self.model.inputs}
        arguments = {
            n: columns[n][0] if columns[n].ndim > 1 else columns[n][0].item() for n in taken
        }
        if self.model.suites:
            arguments |= scaled_records(self.model.suites, arguments)
            signature = signature_of(self.function)
            arguments = {
                n: v for n, v in arguments.items() if signature.takes_any or n in signature.keywords
            }
        try:
            given, status = self.function(**arguments, **self.model.options), RunStatus.OK
        except Collapsed as collapse:
            given, status = collapse.outputs, RunStatus.COLLAPSED
        except Exception:
            return {}, RunStatus.FAILED
        flat = {}
        for name, value in (
            given if isinstance(given, dict) else {self.model.function: given}
        ).items():
            elements = {f"{name}[{i}]": v for i, v in enumerate(np.ravel(value))}
            flat |= elements if np.ndim(value) else {name: value}
        return (flat, status) if np.isfinite(list(flat.values())).all() else ({}, RunStatus.FAILED)

    def evaluate(self, points):
        mantissas, exponents = np.frexp(points)
        points = np.ldexp(np.round(mantissas * 2.0**36) / 2.0**36, exponents)
        for point in points:
            if tuple(point) not in self.known:
                self.known[tuple(point)] = self._run(point[None])
        found = [self.known[tuple(point)] for point in points]
        outputs = [[values.get(name, np.nan) for name in self.outputs] for values, _ in found]
        outputs = np.array(outputs, dtype=float).reshape(len(points), len(self.outputs))
        return Runs(points, outputs, np.array([status for _, status in found], dtype=np.int8))

    def map(self, work, items):
        return [work(item) for item in items]


class CountingEvaluator:
    def __init__(self, inner):
        self.inner, self.map = inner, inner.map
        self.asked = self.batches = 0

    def evaluate(self, points):
        self.asked += len(points)
        self.batches += 1
        return self.inner.evaluate(points)


@dataclass
class Analysed:
    dataset: xr.Dataset
    asked: int
    """Points asked for, repeats included."""
    runs: int
    """Distinct points; for formulas, the same as `asked`."""
    batches: int

    def rows(self, quantity=None, **where):
        where |= {"quantity": quantity} if quantity else {}
        rows = analysis_rows("analysis", self.dataset)
        return [row for row in rows if all(getattr(row, k) == v for k, v in where.items())]

    def row(self, quantity=None, **where):
        (row,) = self.rows(quantity, **where)
        return row

    def bounds(self, quantity=None, **where):
        row = self.row(quantity, **where)
        return [row.lower, row.upper]


def analyse(analysis=None, /, **study):
    """Runs one analysis: its entry, or its name in `analyses`. Keywords are those of `Study`.

    analyse({"kind": "sensitivity"}, model=f, variables={...})
    analyse("tda", **config("ten_bar_truss"))
    """
    if isinstance(analysis, dict):
        study["analyses"] = {"analysis": analysis}
    elif analysis is not None:
        study["analyses"] = {analysis: study["analyses"][analysis]}
    definition = definition_of(Study(**study))
    model = definition.model
    if isinstance(model, FormulaModel):
        inner = ArrayEvaluator(definition.problem.variables, model.outputs, model.compute)
    else:
        inner = LoopEvaluator(definition.problem, model)
    found = run_analysis(definition, definition.with_outputs(inner.outputs), inner)
    return replace(found, runs=len(inner.known)) if definition.stores_runs else found


def run_analysis(definition, problem, evaluator):
    (analysis,), evaluator = definition.analyses.values(), CountingEvaluator(evaluator)
    with definition.source.locating():
        (job,) = definition.jobs(problem)
        (results,) = job.run(problem, evaluator, definition.seed).values()
    dataset = analysis.dataset(problem, results)
    return Analysed(dataset, evaluator.asked, evaluator.asked, evaluator.batches)
