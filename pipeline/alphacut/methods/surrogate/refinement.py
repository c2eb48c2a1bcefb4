"""Active learning: runs go where the fit's doubt can change a bound (after Echard et al. 2011).

The runs go through the model's own evaluator, and which ones are asked for depends on nothing but
the seed and earlier answers. So a study resumes by replaying.
"""

from collections.abc import Callable
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.methods.core import Budget, Context, Effort, RunCount, Runs
from alphacut.methods.core.options import Options
from alphacut.methods.surrogate.goal import AccuracyGoal, Acquisition
from alphacut.methods.surrogate.model import Surrogate
from alphacut.results import Result, Results
from alphacut.uncertainty.arrays import Floats

_EFFORT: Effort = 1e4
"""A prediction of the Gaussian process costs about a hundred times as much as a formula."""
_DEFAULT_MAX_RUNS = 1000
_MAX_OPENING_SHARE, _LAST_CHECK_SHARE = 0.4, 0.3
_LEAST_BATCH, _BATCH_SHARE = 8, 1 / 6
_SPARE_RUNS = 2
"""A new study first tries its model twice. With these kept back, all runs fit in `max_runs`."""


def check_budget(goal: AccuracyGoal) -> None:
    domain, given = goal.domain, goal.options.max_runs
    least = ceil(domain.label_sets * (domain.dimensions + _LEAST_BATCH) / _MAX_OPENING_SHARE)
    if (budget := given or _DEFAULT_MAX_RUNS) < least:
        sets = f" and {domain.label_sets} sets of choices" if domain.label_sets > 1 else ""
        raise Refusal(
            f"a surrogate of {domain.dimensions} variables{sets} needs a max_runs of at least "
            f"{least:,}, not {budget:,}",
            "max_runs" if given else "evaluation",
        )


def count_runs(goal: AccuracyGoal) -> RunCount:
    each = _opening_size(goal) if goal.domain.dimensions else 1
    return RunCount(goal.domain.label_sets * each, exact=False)


def _opening_size(goal: AccuracyGoal) -> int:
    room = (
        _MAX_OPENING_SHARE * (goal.options.max_runs or _DEFAULT_MAX_RUNS) / goal.domain.label_sets
    )
    return min(16 + 4 * goal.domain.dimensions, int(room))


def run_on_surrogate(
    run: Callable[[Context, Any], Results], goal: AccuracyGoal, context: Context
) -> Results:
    """Refines, analyses and checks, until a check passes or the runs are spent.

    The results always come from a surrogate that was not fitted to the runs that checked it.
    """
    problem, options, seeds = context.problem, goal.options, context.seeds.branch("surrogate")
    responses = [name for name in options.responses(problem) if problem.needs_model(name)]
    budget, batches = Budget(options.max_runs or _DEFAULT_MAX_RUNS), list[Runs]()

    def analyse(own: Context, given: Options) -> Results:
        return run(own, given.model_copy(update={"max_runs": None}))

    def model(points: Floats) -> Runs:
        budget.spend(len(points))
        batches.append(context.evaluator.evaluate(points) if len(points) else batches[0][:0])
        return batches[-1]

    if not responses or goal.domain.dimensions == 0:
        return analyse(replace(context, budget=Budget()), options)
    fit = Surrogate(problem, responses, model(goal.domain.points(_opening_size(goal), seeds)))
    draft = analyse(context.standing_in(fit, _EFFORT), goal.draft) if goal.draft else Results()
    criterion, aim = goal.criterion(draft), options.target_error / 2
    for_fitting = int(budget.limit * (1 - _LAST_CHECK_SHARE))
    while True:
        # The bounds move as the fit improves, so look again before the runs have tripled.
        limit = min(3 * budget.spent, for_fitting)
        while budget.spent < limit:
            wanted = criterion.acquisition(fit, seeds.branch(budget.spent))
            if wanted.error <= aim or not wanted.scores.sum() > 0:
                break
            size = min(max(_LEAST_BATCH, int(budget.spent * _BATCH_SHARE)), limit - budget.spent)
            model(_scattered(wanted, size, seeds.rng("batch", budget.spent)))
            fit = Surrogate(problem, responses, Runs.joined(batches), fit)

        criterion, fitted = (
            goal.criterion(analyse(context.standing_in(fit, _EFFORT), options)),
            budget.spent,
        )
        last = fitted + criterion.runs_to_check > for_fitting
        runs = int(budget.room) - _SPARE_RUNS if last else criterion.runs_to_check
        results, poor = criterion.check(fit, model, runs, seeds.branch("check", fitted))
        if last or not poor or budget.spent == fitted:
            break
        fit, aim = Surrogate(problem, responses, Runs.joined(batches), fit), aim / 2

    def credited(row: Result) -> Result:
        methods = ", ".join(f"{method} on surrogate" for method in row.method.split(", "))
        return replace(row, method=methods) if row.output in responses else row

    counts = {
        "fitted_runs": len(fit.runs.points),
        "held_out_runs": budget.spent - len(fit.runs.points),
    }
    return replace(results.amended(credited), attrs=results.attrs | counts)


def _scattered(wanted: Acquisition, count: int, rng: np.random.Generator) -> Floats:
    """Doubtful points that keep apart, since one run settles its neighbours too (k-means++)."""
    spread = wanted.points.std(axis=0)
    scaled = wanted.points / np.where(spread > 0, spread, 1)
    nearest, odds, picked = np.full(len(scaled), np.inf), wanted.scores, list[int]()
    while len(picked) < count and odds.sum() > 0:
        picked.append(rng.choice(len(odds), p=odds / odds.sum()))
        nearest = np.minimum(nearest, ((scaled - scaled[picked[-1]]) ** 2).sum(axis=1))
        odds = wanted.scores * nearest
    return wanted.points[picked]
