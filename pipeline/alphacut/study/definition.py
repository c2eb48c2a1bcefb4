"""A study that has been read and checked, as the driver takes it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.model import Model, on_arrays
from alphacut.common.table_model import TableModel
from alphacut.methods.analysis import Analysis
from alphacut.methods.core import Problem, Scaled
from alphacut.methods.core.problem import COLLAPSED
from alphacut.methods.schedule import Job, schedule
from alphacut.methods.surrogate.given import GivenRuns
from alphacut.study.named_formulas import with_formulas
from alphacut.study.names import refuse_wrong_part
from alphacut.study.parameters import check_parameters, probed
from alphacut.study.run_table import RunTable
from alphacut.study.source import Source, within

MAX_PLANNED_RUNS = Scaled(1e9, 1e11)


def is_cheap(model: Model | TableModel) -> bool:
    return not isinstance(model, TableModel) and on_arrays(model)


@dataclass(frozen=True, kw_only=True)
class Definition:
    name: str
    seed: int
    budget: int | None = None
    batch: int | None = None
    source: Source
    """Has the study's `text` and `path`, and names file and line in errors."""
    store: Path
    """Absolute; used unless the caller names another."""
    model: Model | TableModel
    table: RunTable | None = None
    """The runs that were made elsewhere."""
    problem: Problem
    """With the outputs that are known without running the model; see `with_outputs`."""
    limit_states: Mapping[str, str]
    derived: Mapping[str, str]
    """Both as written."""
    analyses: Mapping[str, Analysis]
    about: Mapping[str, Any]
    """Its words and formulas, for the report."""
    warnings: tuple[str, ...] = ()
    """Sentences on what is valid, but probably not meant."""

    @property
    def stores_runs(self) -> bool:
        """Whether it runs a model that is worth a ledger."""
        return not (is_cheap(self.model) or isinstance(self.model, TableModel))

    def with_outputs(self, outputs: Sequence[str], inputs: Sequence[str] | None = None) -> Problem:
        """The problem, once the model has shown its outputs (`drift[0]` for elements), checked."""
        problem = replace(self.problem, outputs=tuple(outputs), outputs_known=True)
        declared, analyses = {*problem.given, *outputs}, self.analyses.values()
        with self.source.locating():
            problem = with_formulas(problem, declared, self.derived, self.limit_states, analyses)
        problem = problem if inputs is None else replace(problem, inputs=tuple(inputs))
        self.check(problem)
        return problem

    def check(self, problem: Problem) -> None:
        """Raises `StudyError` if a name is unknown or clashes, or an analysis refuses."""
        with self.source.locating():
            _check_names(problem)
            for analysis in self.analyses.values():
                with within("analyses", analysis.name):
                    for path, text, _ in analysis.options.formulas():
                        with within(*path):
                            _check_used(problem, problem.names_in(text))
                    analysis.capped(None).check(problem)
                    for path, own in analysis.options.settings_of(problem):
                        with within(*path):
                            _check_followers(problem, own, analysis.alphas[0])
            for job in self.jobs(problem):
                with within("analyses", job.analyses[0].name):
                    _check_job(job, problem, self.analyses)
                if self.table and job.learns and problem.outputs_known:
                    self.table.require(problem, self.outputs_of_table(problem))

    def jobs(self, problem: Problem) -> list[Job]:
        analyses = list(self.analyses.values())
        return schedule(analyses, problem, self.budget, self.batch, self.given_runs(problem))

    def given_runs(self, problem: Problem) -> GivenRuns | None:
        optional = () if problem.outputs_known else getattr(self.model, "optional_inputs", ())
        return self.table.runs(problem, optional) if self.table else None

    def outputs_of_table(self, problem: Problem) -> Sequence[str]:
        """A head start needs only those that are learnt."""
        learnt = (job.outputs(problem) for job in self.jobs(problem) if job.learns)
        return problem.outputs if isinstance(self.model, TableModel) else next(learnt, ())

    def table_slips(self) -> Iterator[str]:
        if self.table and (given := self.given_runs(self.problem)) is not None:
            yield from self.table.slips(self.problem, given)
            named = self.problem.outputs or self.problem.limit_states
            if named and not any(job.learns for job in self.jobs(self.problem)):
                yield (
                    "The table is not used, since no analysis learns the model. Set "
                    "`evaluation: surrogate` on those that should."
                )


def _check_job(job: Job, problem: Problem, written: Mapping[str, Analysis]) -> None:
    for analysis in () if job.learns else job.analyses:
        written[analysis.name].check(problem)
        try:
            analysis.check(problem)
        except Refusal as refusal:
            share = analysis.options.max_runs
            raise Refusal(f"the study's budget leaves it {share:,} runs, but {refusal}") from None
    runs = job.count_runs(problem).runs
    limit = MAX_PLANNED_RUNS.count(problem.effort)
    if runs > limit:
        raise Refusal(f"it needs {runs:,} runs or more, and the limit is {limit:,}")


def _check_names(problem: Problem) -> None:
    arrays = {output.partition("[")[0] for output in problem.outputs}
    variables = problem.space.named
    for name in variables:
        if name in arrays:
            raise Refusal(f"'{name}' is both a variable and an output", "variables", name)
    taken = dict.fromkeys(variables, "a variable") | dict.fromkeys(arrays, "an output")
    for key, role, formulas in (
        ("derived", "a derived formula", problem.derived),
        ("limit_states", "a limit state", problem.limit_states),
    ):
        for name, formula in formulas.items():
            if name in taken:
                raise Refusal(f"'{name}' is both {role} and {taken[name]}", key, name)
            taken[name] = role
            with within(key, name):
                _check_used(problem, formula.names)
    for choice in problem.space.choices:
        if choice.median_of is not None and problem.formula(choice.median_of) is None:
            with within("variables", choice.name, "nominal"):
                _check_output(problem, choice.median_of, "output", list(problem.limit_states))


def _check_followers(problem: Problem, changed: Problem, alpha: float) -> None:
    """Distributions that follow a constant or a choice must also hold where an analysis sets it."""
    for variable in changed.space.random:
        if variable is not problem.space.named[variable.name]:
            try:
                check_parameters(variable, probed(variable, alpha))
            except Refusal as refusal:
                raise Refusal(f"there, in '{variable.name}', {refusal.cause}") from None


def _check_used(problem: Problem, names: frozenset[str]) -> None:
    known = [*problem.space.named, *problem.derived, *problem.limit_states]
    for used in sorted(names - problem.given - {COLLAPSED}):
        refuse_wrong_part(used, problem.space.named)
        _check_output(problem, used, "variable or output", known)


def _check_output(problem: Problem, name: str, role: str, others: Sequence[str]) -> None:
    if name in problem.outputs or problem.may_be_output(name):
        return
    if f"{name}[0]" in problem.outputs:
        raise Refusal(f"'{name}' is an array; name one element, as in {name}[0], or use max or sum")
    raise Refusal(f"'{name}' is no {role}{did_you_mean(name, [*problem.outputs, *others])}")
