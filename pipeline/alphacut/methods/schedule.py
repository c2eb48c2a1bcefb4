"""Which analyses of a study run on the model itself, and which share one learnt model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from alphacut.common.errors import Refusal
from alphacut.methods.analysis import Analysis
from alphacut.methods.core import Evaluator, Problem, RunCount, Seeds
from alphacut.methods.core.effort import FRUGAL
from alphacut.methods.core.evaluator import ArrayEvaluator
from alphacut.methods.surrogate import Goal, Observer, SurrogateOptions
from alphacut.methods.surrogate.given import GivenRuns
from alphacut.methods.surrogate.learner import Learner, Task, least_runs, likely_runs
from alphacut.methods.surrogate.table_learner import Asked, TableLearner
from alphacut.results import Results

_MOST_INPUTS, _MOST_OUTPUTS = 200, 100
"""With more, `auto` does not learn unless a budget leaves no other way."""
_FIRST_RUNS = 2
"""A new study runs its resting point twice."""


@dataclass(frozen=True)
class Job:
    """One analysis on the model itself, or all those that learn it."""

    analyses: tuple[Analysis, ...]
    learns: bool = False
    limit: float = inf
    batch: int | None = None
    given: GivenRuns | None = None

    @property
    def name(self) -> str:
        return ", ".join(analysis.name for analysis in self.analyses)

    @property
    def uncapped(self) -> "Job":
        return replace(self, analyses=tuple(own.capped(None) for own in self.analyses), limit=inf)

    def count_runs(self, problem: Problem) -> RunCount:
        if not self.learns:
            return self.analyses[0].count_runs(problem)
        if self.given is not None and self.given.alone:
            return RunCount(0, exact=True)
        caps = sum(analysis.options.max_runs or inf for analysis in self.analyses)
        goals = [analysis.goal(problem) for analysis in self.analyses]
        return likely_runs(goals, min(self.limit, caps - 1), self.batch, self.given)

    def outputs(self, problem: Problem) -> list[str]:
        """Those that it learns."""
        responses = (r for analysis in self.analyses for r in analysis.goal(problem).responses)
        used = {name for response in responses for name in problem.names_in(response)}
        return [name for name in problem.outputs if name in used]

    def run(
        self, problem: Problem, evaluator: Evaluator, seed: int, observer: Observer | None = None
    ) -> dict[str, Results]:
        if not self.learns:
            return {a.name: a.run(problem, evaluator, seed) for a in self.analyses}
        alone = self.given is not None and self.given.alone
        learner = self._learner(TableLearner if alone else Learner, problem, evaluator, seed)
        return learner.run(observer or Observer())

    def ask(self, problem: Problem, seed: int, count: int | None) -> Asked:
        """The runs that its table needs most."""
        nothing = ArrayEvaluator((), (), dict)
        return self._learner(TableLearner, problem, nothing, seed).ask(count)

    def _learner[T: Learner](
        self, which: type[T], problem: Problem, evaluator: Evaluator, seed: int
    ) -> T:
        # Sorted, so that neither the analyses' order nor their names change a number.
        ordered = sorted(self.analyses, key=lambda a: (a.kind, a.alphas, repr(a.options)))
        tasks = []
        for analysis in ordered:
            kind, posed = analysis.steps, analysis.posed(problem)
            count = partial(kind.count_runs, posed)
            tasks.append(Task(analysis.name, analysis.goal(problem), posed, kind.run, count))
        limit, batch, seeds = self.limit, self.batch, Seeds(seed)
        return which(problem, tasks, evaluator, seeds, limit=limit, batch=batch, given=self.given)


def schedule(
    analyses: Sequence[Analysis],
    problem: Problem,
    budget: int | None,
    batch: int | None,
    given: GivenRuns | None = None,
) -> list[Job]:
    """Raises `Refusal`, with a path from the study's root, if the runs allowed are too few."""
    if given is not None and given.alone:
        return _on_table(analyses, problem, Job((), True, budget or inf, batch, given))
    learning = [own for own in analyses if _learns(own, problem, budget is not None, given)]
    direct = [analysis for analysis in analyses if analysis not in learning]
    limit = inf
    if budget is not None:
        least = max((least_runs(a.goal(problem).domain, given) for a in learning), default=0)
        direct, limit = _shared(direct, problem, budget, least)
    jobs = [Job((analysis,)) for analysis in direct]
    return [Job(tuple(learning), True, limit, batch, given), *jobs] if learning else jobs


def _on_table(analyses: Sequence[Analysis], problem: Problem, job: Job) -> list[Job]:
    """There is no model to run, so all that need it work on the learnt one."""
    learning = []
    for analysis in analyses:
        options = analysis.options
        key = options.beyond_a_table if isinstance(options, SurrogateOptions) else ""
        if not (
            problem.needs_model(*options.responses(problem))
            if key
            else analysis.goal(problem).responses
        ):
            continue
        if key:
            cause = f"'{key}' runs the model itself, and a table cannot be run"
            raise Refusal(cause, "analyses", analysis.name, key.partition(":")[0])
        learning.append(analysis)
    jobs = [Job((analysis,)) for analysis in analyses if analysis not in learning]
    return [replace(job, analyses=tuple(learning)), *jobs] if learning else jobs


def _learns(analysis: Analysis, problem: Problem, budgeted: bool, given: GivenRuns | None) -> bool:
    options, named = analysis.options, analysis.options.named_responses(problem)
    if not isinstance(options, SurrogateOptions) or not options.can_learn:
        return False
    if not options.shares_surrogate(analysis.posed(problem)):
        return False
    goal: Goal = analysis.goal(problem)
    if (named and not problem.needs_model(*named)) or not goal.domain.dimensions:
        return False
    least = least_runs(goal.domain, given)
    if options.evaluation == "surrogate":
        if (options.max_runs or least) < least:
            cause = f"a surrogate of {goal.domain.dimensions} inputs needs a max_runs of at least"
            path = "analyses", analysis.name, "max_runs"
            raise Refusal(f"{cause} {least:,}, not {options.max_runs:,}", *path)
        return True
    count = analysis.capped(None).count_runs(problem)
    cheap = count.exact and count.runs <= likely_runs([goal], inf, None, given).runs
    if (options.max_runs or least) < least or (cheap and not budgeted):
        return False
    outputs = {name for response in goal.responses for name in problem.names_in(response)}
    many = goal.domain.dimensions > _MOST_INPUTS or len(outputs - problem.given) > _MOST_OUTPUTS
    return budgeted or not (problem.effort > FRUGAL or options.names_its_way or many)


def _shared(
    direct: Sequence[Analysis], problem: Problem, budget: int, for_learning: int
) -> tuple[list[Analysis], int]:
    """The direct analyses with their shares as `max_runs`, and what is left for learning.

    The shares are fixed beforehand, so that timing decides nothing. Learning keeps at least half.
    """
    counts = [analysis.count_runs(problem) for analysis in direct]
    needs = [count.runs if count.exact else 2 * count.expected for count in counts]
    least = _FIRST_RUNS + for_learning + sum(map(bool, needs))
    if budget < least:
        raise Refusal(f"these analyses need at least {least:,} runs, not {budget:,}", "budget")
    room = budget - _FIRST_RUNS
    for_direct = min(sum(needs), room - max(for_learning, room // 2)) if for_learning else room
    shares = [0] * len(direct)
    # The smallest needs are met first, and the largest share what is left.
    order = sorted((k for k, need in enumerate(needs) if need), key=needs.__getitem__)
    for done, index in enumerate(order):
        fair = max((for_direct - sum(shares)) // (len(order) - done), 1)
        open_ended = not (for_learning or counts[index].exact)
        shares[index] = min(fair, direct[index].options.max_runs or fair)
        shares[index] = shares[index] if open_ended else min(shares[index], needs[index])
    capped = []
    for analysis, share, count in zip(direct, shares, counts, strict=True):
        enough = not share or (count.exact and share == count.runs)
        capped.append(analysis if enough else analysis.capped(share))
    return capped, room - sum(shares) + 1
