"""The first runs of a model: they show its outputs, and whether it gives the same answer twice."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.common.status import RunStatus
from alphacut.execution.dispatch.backlog import Request
from alphacut.execution.dispatch.dispatcher import Dispatcher
from alphacut.execution.dispatch.worker import Placement
from alphacut.execution.ledger.points import Columns
from alphacut.execution.model.outputs import reached
from alphacut.execution.model.spec import ModelSpec
from alphacut.execution.process.runner import BatchResult
from alphacut.execution.process.slot import where_printed
from alphacut.methods.core.problem import Problem
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Choice, FuzzyVariable, RandomVariable

FIRST_RUNS = "first runs"
"""Stands for the analysis that asked for them."""
_OFFSETS = (0.2, -0.2, 0.45, -0.45)
_SHOWN_INPUTS = 40


class NotRepeatable(Refusal):
    pass


@dataclass(frozen=True)
class Trial:
    point: Floats
    result: BatchResult

    @property
    def status(self) -> RunStatus:
        return RunStatus(int(self.result.status[0]))

    @property
    def seconds(self) -> float:
        return float(self.result.seconds[0])

    @property
    def outputs(self) -> dict[str, float]:
        return self.result.found.get(0, {})

    @property
    def place(self) -> dict[str, str | None]:
        return {"worker": self.result.worker, "process": self.result.process}

    def laid_out(self, names: tuple[str, ...]) -> BatchResult:
        """As if the outputs had been known before it ran."""
        status, seconds = self.status, self.seconds
        values, messages = reached(self.outputs, names), self.result.messages
        if status == RunStatus.OK and not np.isfinite(values).all():
            status, messages = RunStatus.FAILED, {0: "the model did not return all of its outputs"}
        attached = self.result.attached
        if status >= RunStatus.FAILED:
            values, attached = [np.nan] * len(names), {}
        return BatchResult(np.array([[status, seconds, *values]]), messages, attached=attached)


def points_about(problem: Problem) -> Floats:
    """A few points to either side of the resting one."""
    points = np.tile(problem.resting_point, (len(_OFFSETS), 1))
    for name, span in problem.space.spans.items():
        if name in problem.held:
            continue
        column, variable = span.start, problem.space.named[name]
        # Variables take turns in their direction, lest a sum or a ratio stay where it was.
        offsets = np.array(_OFFSETS) * [1, 1, (-1) ** column, (-1) ** column] * 0.97 ** (column % 7)
        if isinstance(variable, RandomVariable):
            points[:, span] = variable.distribution().ppf(0.5 + offsets)[:, None]
        elif isinstance(variable, FuzzyVariable):
            low, high = variable.value.cut(0.05)
            points[:, column] = low + (high - low) * (0.5 + offsets)
        elif isinstance(variable, Choice):
            points[:, column] += np.arange(1, len(points) + 1)
            points[:, column] %= len(variable.labels)
    return points


def discover(
    problem: Problem, columns: Columns, dispatcher: Dispatcher, *, to_repeat: bool
) -> list[Trial]:
    """Runs the resting point, and points about it unless that one is good."""
    resting = columns.rows(columns.rounded(problem.resting_point[None]))
    trials = _tried(dispatcher, resting, reserve=to_repeat)
    if trials[0].status != RunStatus.OK:
        others = np.unique(columns.rows(columns.rounded(points_about(problem))), axis=0)
        if len(others := others[(others != resting).any(axis=1)]):
            trials += _tried(dispatcher, others)
    return trials


def output_names(trials: list[Trial], declared: tuple[str, ...]) -> tuple[str, ...]:
    """Those of the first good run. Failing that, all that collapsed runs or the study name."""
    for trial in trials:
        if trial.status == RunStatus.OK:
            return tuple(trial.outputs)
    if all(trial.status != RunStatus.COLLAPSED for trial in trials):
        return ()
    names = {name: None for trial in trials for name in trial.outputs}
    return (*names, *(name for name in declared if name not in names and f"{name}[0]" not in names))


def no_value(trials: list[Trial], spec: ModelSpec) -> str:
    """Why first runs that showed no output stop the study."""
    if any(trial.status == RunStatus.COLLAPSED for trial in trials):
        return (
            "the first runs all collapsed or failed without naming an output: declare `outputs:`, "
            "or pass them to Collapsed"
        )
    opening = "the first run" if len(trials) == 1 else f"all of the first {len(trials)} runs"
    nominal = trials[0]
    values = spec.arguments(nominal.point.tolist())
    inputs = [f"{name} = {value!r}" for name, value in values.items()]
    shown = ", ".join(inputs[:_SHOWN_INPUTS]) + ", ..." * (len(inputs) > _SHOWN_INPUTS)
    lines = [
        f"{opening} failed, so the study was stopped. At the nominal point "
        f"({nominal.status.name.lower()}): {nominal.result.messages[0]}",
        inputs and f"Its inputs: {shown}",
        nominal.result.log and where_printed(nominal.result.log),
        "`alphacut check` runs that point alone, and shows all that it prints.",
    ]
    return "\n".join(line for line in lines if isinstance(line, str))


def require_repeatable(dispatcher: Dispatcher, point: Floats, first: Trial | None) -> None:
    """Runs a good point again in the process that has just run it."""
    pair = [first, *_tried(dispatcher, point[None], **first.place)] if first else []
    for _ in range(3):
        if pair and (dispatcher.spec.fresh or _in_one_process(*pair)):
            break
        pair = _tried(dispatcher, np.tile(point, (2, 1)), together=True)
    if (difference := _difference(*pair)) is None:
        return
    if dispatcher.spec.fresh:
        remedy = "If it is random by design, set `repeatable: false`"
    else:
        remedy = (
            "It probably keeps state from run to run (is ops.wipe() missing?): mend that, or set "
            "`fresh: true` for a new process in each run. If it is random by design, set "
            "`repeatable: false`"
        )
    raise NotRepeatable(f"the same point, run twice, gave {difference}\n{remedy}.", "model")


def _in_one_process(first: Trial, second: Trial) -> bool:
    return first.result.process == second.result.process and not second.result.renewed


def _difference(first: Trial, second: Trial) -> str | None:
    if RunStatus.TIMEOUT in (first.status, second.status):
        return None  # A busy machine says nothing about the model.
    if first.status != second.status:
        words = "".join(f": {t.result.messages[0]}" for t in (first, second) if t.result.messages)
        return f"first '{first.status.name.lower()}' and then '{second.status.name.lower()}'{words}"
    for name in first.outputs | second.outputs:
        one, other = first.outputs.get(name, np.nan), second.outputs.get(name, np.nan)
        # A threaded solver may sum in another order.
        if not np.isclose(one, other, rtol=1e-11, atol=0, equal_nan=True):
            return f"two answers: {name} = {one!r} and then {other!r}."
    return None


def _tried(dispatcher: Dispatcher, points: Floats, **placement: Any) -> list[Trial]:
    trials: dict[int, Trial] = {}

    def deliver(_: Request, start: int, result: BatchResult) -> None:
        for index in range(len(result)):
            trials[start + index] = Trial(points[start + index], result.part(index, 1))

    request = Request(FIRST_RUNS, points, None, deliver, Placement(**placement))
    dispatcher.submit(request)
    dispatcher.wait(request)
    return [trials[index] for index in range(len(points))]
