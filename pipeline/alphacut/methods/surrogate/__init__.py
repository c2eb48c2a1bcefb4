"""`evaluation: surrogate`: an analysis runs on a Gaussian process that is fitted to model runs.

The runs go through the model's own evaluator, and which ones are asked for depends on nothing but
the seed and earlier answers. So a study resumes by replaying.
"""

from collections.abc import Callable, Iterable
from math import ceil

import numpy as np
import xarray as xr

from alphacut.common.errors import Refusal
from alphacut.methods.core.evaluator import Evaluator, Runs
from alphacut.methods.core.kinds import RunCount
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.surrogate.domain import InputDomain
from alphacut.methods.surrogate.goal import AccuracyGoal, Acquisition, entries
from alphacut.methods.surrogate.model import Surrogate
from alphacut.methods.surrogate.options import SurrogateOptions
from alphacut.uncertainty.arrays import Floats

__all__ = ["SurrogateOptions", "check_budget", "estimate_runs", "run_on_surrogate"]

DEFAULT_MAX_RUNS = 1000
_MAX_OPENING_SHARE = 0.4
_LAST_CHECK_SHARE = 0.3
_LEAST_BATCH = 8
_SPARE_RUNS = 2
"""A new study first tries its model twice. With these kept back, all runs fit in `max_runs`."""


def check_budget(goal: AccuracyGoal, options: SurrogateOptions) -> None:
    reach = goal.reach
    least = ceil(reach.label_sets * (reach.dimensions + 8) / _MAX_OPENING_SHARE)
    if (budget := options.max_runs or DEFAULT_MAX_RUNS) < least:
        sets = f" and {reach.label_sets} sets of choices" if reach.label_sets > 1 else ""
        raise Refusal(
            f"a surrogate of {reach.dimensions} variables{sets} needs a max_runs of at least "
            f"{least:,}, not {budget:,}",
            "max_runs" if options.max_runs else "evaluation",
        )


def estimate_runs(goal: AccuracyGoal, options: SurrogateOptions) -> RunCount:
    if goal.responses and not any(map(goal.reach.problem.needs_model, goal.responses)):
        return RunCount(0, exact=True)
    each = _opening_size(goal.reach, options) if goal.reach.dimensions else 1
    return RunCount(goal.reach.label_sets * each, exact=False)


def _opening_size(reach: InputDomain, options: SurrogateOptions) -> int:
    room = _MAX_OPENING_SHARE * (options.max_runs or DEFAULT_MAX_RUNS) / reach.label_sets
    return min(16 + 4 * reach.dimensions, int(room))


def run_on_surrogate(
    goal: AccuracyGoal, options: SurrogateOptions, evaluator: Evaluator, seeds: Seeds
) -> xr.Dataset:
    """Refines, analyses and checks, until a check passes or the runs are spent.

    The results always come from a surrogate that was not fitted to the runs that checked it.
    """
    problem, seeds = goal.reach.problem, seeds.branch("surrogate")
    responses = [response for response in goal.responses if problem.needs_model(response)]
    if not responses or goal.reach.dimensions == 0:
        return goal.analyse(evaluator, draft=False)
    model, budget = _Recorder(evaluator), options.max_runs or DEFAULT_MAX_RUNS
    for_fitting = int(budget * (1 - _LAST_CHECK_SHARE))

    model.evaluate(goal.reach.points(_opening_size(goal.reach, options), seeds))
    surrogate = Surrogate(problem, responses, model.runs)
    focus = goal.focus(goal.analyse(surrogate, draft=True), options.target_error)
    aim = options.target_error / 2
    while True:
        # The bounds move as the fit improves, so look again before the runs have tripled.
        limit = min(3 * model.spent, for_fitting)
        while model.spent < limit:
            doubts = focus.doubts(surrogate, seeds.branch(model.spent))
            if doubts.error <= aim or not doubts.scores.sum() > 0:
                break
            size = min(max(_LEAST_BATCH, model.spent // 6), limit - model.spent)
            model.evaluate(_scattered(doubts, size, seeds.rng("batch", model.spent)))
            surrogate = Surrogate(problem, responses, model.runs, surrogate)

        results = goal.analyse(surrogate, draft=False)
        focus = goal.focus(results, options.target_error)
        last = model.spent + focus.runs_to_check > for_fitting
        runs = budget - model.spent - _SPARE_RUNS if last else focus.runs_to_check
        spent = model.spent
        if not focus.check(surrogate, model, runs, seeds.branch("check", spent)) or last:
            break
        if model.spent == spent:
            break
        surrogate = Surrogate(problem, responses, model.runs, surrogate)
        aim /= 2

    for entry in entries(results):
        if entry.output is None or entry.output in responses:
            entry.credit_surrogate()
    fitted = len(surrogate.runs.points)
    return results.assign_attrs(fitted_runs=fitted, held_out_runs=model.spent - fitted)


def _scattered(doubts: Acquisition, count: int, rng: np.random.Generator) -> Floats:
    """Doubtful points that keep apart, since one run settles its neighbours too (k-means++)."""
    spread = doubts.points.std(axis=0)
    scaled = doubts.points / np.where(spread > 0, spread, 1)
    nearest, odds = np.full(len(scaled), np.inf), doubts.scores
    picked: list[int] = []
    while len(picked) < count and odds.sum() > 0:
        picked.append(rng.choice(len(odds), p=odds / odds.sum()))
        nearest = np.minimum(nearest, ((scaled - scaled[picked[-1]]) ** 2).sum(axis=1))
        odds = doubts.scores * nearest
    return doubts.points[picked]


class _Recorder:
    """The model's evaluator, keeping every run that it gives."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._batches: list[Runs] = []
        self.cheap, self.spent = evaluator.cheap, 0

    def evaluate(self, points: Floats) -> Runs:
        self._batches.append(self._evaluator.evaluate(points))
        self.spent += len(points)
        return self._batches[-1]

    def map[T, R](self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return [work(item) for item in items]

    @property
    def runs(self) -> Runs:
        parts = [(runs.points, runs.outputs, runs.status) for runs in self._batches]
        return Runs(*map(np.concatenate, zip(*parts, strict=True)))
