"""`kind: design`: for each α, the cheapest design whose lowest β meets every target."""

from dataclasses import replace
from math import nan

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Context, OutOfRuns, Problem, RunCount
from alphacut.methods.core.observations import persisting
from alphacut.methods.estimators.targets import count_bounding_runs
from alphacut.methods.kinds.design.goal import DesignGoal
from alphacut.methods.kinds.design.options import Options
from alphacut.methods.kinds.design.sizing import Sized, Sizing
from alphacut.methods.kinds.design.space import DesignSpace
from alphacut.results import CAPPED, LOWER, Doubt, Interval, Results
from alphacut.results.verdict import is_caveat

__all__ = ["Options", "check", "count_runs", "goal", "run"]

_BARRED = Doubt(Status.UNDEFINED, "no design meets the constraints of subject_to")
_WITHIN_ERROR = Doubt(Status.OK, "it meets its target by less than the error of β")
_USUAL_BOUNDINGS, _USUAL_DRAFT_RUNS = 3, 300
_GOVERNING = 0.1


def check(problem: Problem, options: Options) -> None:
    options.check_states(problem, "design")
    options.check_design(problem)
    DesignSpace(problem, options).problem.nataf.check(problem.alphas[0])


def count_runs(problem: Problem, options: Options) -> RunCount:
    space, runs, likely = DesignSpace(problem, options), 0, 0
    sets, states = len([*space.label_sets()]), len(options.responses(problem))
    for alpha in problem.alphas:
        count = count_bounding_runs(replace(problem, alphas=(alpha,)), options)
        draft = _USUAL_DRAFT_RUNS * len(space.ranges) * sets
        runs, likely = (
            runs + count.runs,
            likely + states * (_USUAL_BOUNDINGS * count.expected + draft),
        )
    return RunCount(runs, exact=False, likely=likely).within(options.max_runs)


def goal(problem: Problem, options: Options) -> DesignGoal:
    return DesignGoal(problem, options)


def run(context: Context, options: Options) -> Results:
    problem, space = context.problem, DesignSpace(context.problem, options)
    results, earlier = Results(attrs={"target_beta": options.target_beta}), None
    if options.given:
        results.attrs["persisting"] = persisting(problem, options.observations)
    found: dict[float, Sized | Doubt] = {}
    for left, alpha in reversed([*enumerate(problem.alphas, start=1)]):

        def size(own: Context, earlier: Sized | None, alpha: float = alpha) -> Sized | Doubt:
            try:
                return Sizing(own, space, alpha).cheapest(earlier) or _BARRED
            except OutOfRuns:
                return CAPPED

        (found[alpha],) = context.map(size, [earlier], most=context.budget.room / left)
        earlier = own if isinstance(own := found[alpha], Sized) else earlier
    for alpha in problem.alphas:
        _add_level(results, space, alpha, found[alpha])
    return results


def _add_level(results: Results, space: DesignSpace, alpha: float, sized: Sized | Doubt) -> None:
    problem, options = space.posed, space.options
    states, names = options.responses(problem), [n for n in problem.listed if n in options.vary]
    if isinstance(sized, Doubt):
        missing = Interval(doubts=(sized,))
        results.add("cost", missing, alpha=alpha)
        for name in names:
            results.add("design", missing, unit=problem.unit(name), variable=name, alpha=alpha)
        for state in states:
            results.add("beta", missing, output=state, alpha=alpha)
        return
    gaps = {state: sized.betas[state].lower - (options.target(state) or 0) for state in states}
    errors = {s: float(np.nan_to_num(sized.betas[s].errors[LOWER])) for s in states}
    betas = (d for beta in sized.betas.values() for d in beta.doubts)
    doubts = [*sized.doubts, *(d for d in betas if d.status != Status.OK or is_caveat(d))]
    if not sized.meets:
        doubts.append(
            _missed(space, sized, min(states, key=lambda s: np.nan_to_num(gaps[s], nan=-1e3)))
        )
    elif not space.ranges and any(gaps[state] < errors[state] for state in states):
        doubts.append(_WITHIN_ERROR)
    error = max((gaps[s] + errors[s] for s in states if gaps[s] < _GOVERNING), default=0.0)
    method = ", ".join(sorted({name for own in sized.methods.values() for name in own.split(", ")}))

    def figure(value: float, name: str) -> Interval:
        known = (
            Interval.crisp(value, error * sized.rates.get(name, 0)) if sized.meets else Interval()
        )
        return known.marked(*doubts)

    results.add("cost", figure(sized.cost, ""), method=method, alpha=alpha)
    values = space.values(sized.design)
    for name in names:
        value, unit = values[name], problem.unit(name)
        # A label of text has no number, so its place among the labels stands in.
        number = problem.space.named[name].labels.index(value) if isinstance(value, str) else value
        results.add(
            "design", figure(number, name), unit=unit, method=method, variable=name, alpha=alpha
        )
        if name in space.choices and sized.meets:
            results.rows[-1] = replace(results.rows[-1], label=value)
    nearest = Doubt(Status.OK, "it is that of the design that came nearest")
    for state in states:
        beta = sized.betas[state].marked(nearest, when=not sized.meets)
        beta = beta if sized.bounded else replace(beta, upper=nan).marked(CAPPED)
        results.add("beta", beta, method=sized.methods[state], output=state, alpha=alpha)


def _missed(space: DesignSpace, sized: Sized, state: str) -> Doubt:
    values = space.values(sized.design).items()
    design = ", ".join(
        f"{k} = {v:.4g}" if isinstance(v, float) else f"{k} = {v}" for k, v in values
    )
    beta, target = sized.betas[state].lower, space.options.target(state) or 0
    if np.isnan(beta):
        return Doubt(Status.UNDEFINED, f"β of {state} has no value at {design}")
    return Doubt(
        Status.UNDEFINED,
        f"no design was found that meets the target: the nearest, {design}, leaves β of {state} at "
        f"{beta:.3g}, which is {target - beta:.2g} short",
    )
