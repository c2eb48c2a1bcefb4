"""What the values of `over` show together: where β passes its target, and how labels differ."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from alphacut.methods.core import Context, Problem, Seeds
from alphacut.methods.core.cache import distinct
from alphacut.methods.core.sweep import Sweep
from alphacut.methods.estimators.posterior import sampled_inner
from alphacut.methods.estimators.targets import Reliability, count_bounding_runs
from alphacut.methods.kinds.reliability.crossing import Crossings
from alphacut.methods.kinds.reliability.options import Options
from alphacut.methods.search import bound
from alphacut.methods.surrogate.coverage import is_shortfall
from alphacut.methods.surrogate.domain import Domain
from alphacut.methods.surrogate.goal import POOR_FIT, Assessment
from alphacut.methods.surrogate.joint import JointGoal, Part, joined
from alphacut.methods.surrogate.model import Surrogate
from alphacut.methods.surrogate.updates import beta_goal
from alphacut.results import Interval, Result, Results
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Label


def across(context: Context, options: Options, sweep: Sweep, results: Results) -> Results:
    def analyse(own: Context, state: str) -> Results:
        found, betas = Results(), results.select("beta", output=state)
        method = ", ".join(sorted({name for row in betas for name in row.method.split(", ")}))
        about = {"method": method, "output": state}
        for label in sweep.values[1:] if sweep.labels else ():
            cuts = _differences(own, options, sweep, state, label, betas)
            for alpha, cut in zip(own.problem.alphas, cuts, strict=True):
                found.add("beta_difference", cut, **about, over=label, alpha=alpha)
        if not sweep.labels and len(sweep.values) > 1 and options.target(state) is not None:
            cuts = Crossings(own, options, sweep, state, betas).cuts()
            for alpha, cut in zip(own.problem.alphas, cuts, strict=True):
                found.add("crossing", cut, unit=own.problem.unit(sweep.name), **about, alpha=alpha)
        return found

    options = options.afresh()
    found = context.map(analyse, options.responses(context.problem))
    return replace(results, rows=[*results, *(row for own in found for row in own)])


def _differences(
    context: Context,
    options: Options,
    sweep: Sweep,
    state: str,
    label: Label,
    betas: Sequence[Result],
) -> list[Interval]:
    contexts = [context.fixing({sweep.name: own}) for own in (sweep.values[0], label)]
    first, other = (Reliability.of(own, state, options) for own in contexts)
    problem = contexts[1].problem

    def solve(combinations: Floats) -> Iterator[Interval]:
        before = first.solve(sweep.moved(problem, combinations, sweep.values[0]))
        for a, b in zip(before, other.solve(combinations), strict=True):
            error = float(np.nansum([a.error, b.error]))
            found = Interval(b.lower - a.upper, b.upper - a.lower, (error, error))
            yield found.marked(*a.doubts, *b.doubts)

    known = [problem.space.taken_from(point) for row in betas for point in row.points]
    known_here = distinct(sweep.moved(problem, np.array(known), label))
    crisp = replace(problem, alphas=(1.0,))
    cost = 2 * count_bounding_runs(crisp, options.model_copy(update={"max_runs": None})).expected
    own = contexts[1].about(*options.named_responses(problem))
    inner = sampled_inner(solve, own, cost)
    cuts = bound(inner, problem.boxes, options, own, known=known_here).cuts()
    slack = [inner.tolerance * bool(len(box.free)) for box in problem.boxes]
    return [cut.with_more_error(more, more) for cut, more in zip(cuts, slack, strict=True)]


def goal_across(
    problem: Problem, options: Options, sweep: Sweep, domain: Domain, parts: list[Part]
) -> JointGoal:
    return _AcrossGoal(problem, options, sweep, domain, parts)


class _AcrossGoal(JointGoal):
    """The fit must also hold between the values, where β crosses its target."""

    def __init__(
        self, problem: Problem, options: Options, sweep: Sweep, domain: Domain, parts: list[Part]
    ) -> None:
        super().__init__(domain, options, parts)
        self._posed, self._sweep, self._values = problem, sweep, sweep.values

    def concerns(self, row: Result) -> bool:
        if row.quantity in ("crossing", "beta_difference"):
            row = replace(row, quantity="beta", coords={**row.coords, "over": self._values[0]})
        return super().concerns(row)

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        plain = Results([row for row in results if row.quantity != "beta_difference"])
        found = self.assess_parts(fit, plain, seeds)
        by_value = {value: own for value, (_, own) in zip(self._values, found, strict=True)}
        between = [
            (Part(goal, lambda row: None), goal.assess(fit, Results(), seeds))
            for value in self._crossed(results)
            for goal in [beta_goal(self._sweep.at(self._posed, value), self.options, prior=False)]
        ]
        whole = joined([*found, *between])

        def amend(row: Result) -> Result:
            key = row.output, row.alpha
            if fit.coverage and row.quantity in ("crossing", "beta_difference"):
                for beta in results.select("beta", output=row.output, alpha=row.alpha):
                    row = row.marked(*filter(is_shortfall, whole.amend(beta).doubts))
            if row.quantity == "beta_difference":
                pair = by_value[self._values[0]], by_value[row.coords["over"]]
                error = sum(own.beta_errors.get(key, 0) for own in pair)
                poor = any(own.excess > 1 for own in pair)
                return row.with_more_error(error, error).marked(POOR_FIT, when=poor)
            if row.quantity == "crossing":
                error = max(own.beta_errors.get(key, 0) for _, own in between or found)
                errors = (error * self._reach(results, row, end) for end in row.ends)
                return row.with_more_error(*errors).marked(POOR_FIT, when=whole.excess > 1)
            return whole.amend(row)

        return replace(whole, amend=amend)

    def _crossed(self, results: Results) -> list[float]:
        """The crossings at the widest level and the narrowest, which the others lie between."""
        alphas = self.problem.alphas
        rows = [row for row in results.select("crossing") if row.alpha in (alphas[0], alphas[-1])]
        ends = {end for row in rows if self.concerns(row) for end in row.ends}
        return sorted(end for end in ends if np.isfinite(end) and end not in self._values)

    def _reach(self, results: Results, crossing: Result, value: float) -> float:
        """How far the crossing moves for a unit of β, by the flatter bound between two values."""
        rows = results.select("beta", output=crossing.output, alpha=crossing.alpha)
        rows.sort(key=lambda row: row.coords["over"])
        values = np.array([row.coords["over"] for row in rows], dtype=float)
        if not values[0] < value < values[-1]:
            return 0.0
        index = int(values.searchsorted(value))
        change = np.abs(np.subtract(rows[index].ends, rows[index - 1].ends))
        return float((values[index] - values[index - 1]) / max(np.nanmin([*change, 1e3]), 1e-3))
