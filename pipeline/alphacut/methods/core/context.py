"""All that a running analysis works with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf

from alphacut.methods.core.budget import Budget
from alphacut.methods.core.effort import Effort
from alphacut.methods.core.evaluator import Evaluator, Runs
from alphacut.methods.core.problem import ALL_DIGITS, LimitState, Problem, Responses
from alphacut.methods.core.sampling import Seeds
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Label


@dataclass(frozen=True)
class Context:
    problem: Problem
    evaluator: Evaluator
    seeds: Seeds
    budget: Budget = field(default_factory=Budget)

    @property
    def effort(self) -> Effort:
        return self.problem.effort

    def respond(self, responses: Sequence[str | LimitState], points: Floats) -> Responses:
        """Pays for the points, whose last axis has the variables, and keeps their other axes."""
        flat = points.reshape(-1, points.shape[-1])
        self.budget.spend(len(flat))
        return self.problem.respond(self.evaluator, responses, flat).reshaped(points.shape[:-1])

    def evaluate(self, responses: Sequence[str | LimitState], points: Floats) -> Runs:
        """Pays for the points, and gives the runs from which these responses can be read."""
        self.budget.spend(len(points))
        return self.problem.evaluate(self.evaluator, responses, points)

    def about(self, *responses: str | LimitState) -> "Context":
        return replace(self, problem=self.problem.about(*responses))

    def fixing(self, values: Mapping[str, Label]) -> "Context":
        return replace(self, problem=self.problem.fixing(values))

    def standing_in(self, evaluator: Evaluator, effort: Effort) -> "Context":
        """For a fit in place of the model, which has all digits and takes nothing of the budget."""
        problem = replace(self.problem, effort=self.problem.lessened(effort), digits=ALL_DIGITS)
        return Context(problem, evaluator, self.seeds)

    def map[T, R](
        self,
        work: Callable[["Context", T], R],
        items: Sequence[T],
        needs: Sequence[float] = (),
        most: float = inf,
    ) -> list[R]:
        """Runs independent branches side by side, each on a share of the budget.

        The shares are fixed beforehand, equal or by `needs`, so that timing decides nothing.
        """
        shares = self.budget.split(needs or [1] * len(items), most)
        branches = zip((replace(self, budget=share) for share in shares), items, strict=True)
        found = self.evaluator.map(lambda branch: work(*branch), branches)
        self.budget.spent += sum(share.spent for share in shares)
        return found
