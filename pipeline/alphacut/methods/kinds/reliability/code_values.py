"""What a checker asks for: direction cosines and partial factors at α = 1, and the predictive β."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import Context, Problem
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.derivatives import Derivatives
from alphacut.methods.estimators.form import usual_runs
from alphacut.methods.estimators.targets import Reliability
from alphacut.methods.kinds.reliability.options import Options
from alphacut.methods.kinds.reliability.sensitivity_bounds import form_misleads
from alphacut.methods.search import Inner, SearchOptions, Values, bound
from alphacut.results import Doubt, Interval, Results
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.estimation import predictive
from alphacut.uncertainty.variables import RandomVariable

NO_DESIGN_POINT = Doubt(Status.UNDEFINED, "FORM found no design point")
_MISLED = Doubt(Status.UNDEFINED, "it would be FORM's, whose pf is off by more than a factor of 2")
_RIVALS = Doubt(Status.OK, "it is that of the likeliest of several modes")
_ROLES = Doubt(Status.OK, "as a resistance"), Doubt(Status.OK, "as a load")
_LEAST_COSINE = 1e-6
_PREDICTABLE = ("normal", "lognormal")


def _undefined(reason: str) -> Doubt:
    return Doubt(Status.UNDEFINED, reason)


def characteristic(problem: Problem, options: Options, state: str) -> list[RandomVariable]:
    """The variables that get a partial factor."""
    wanted = options.target(state) is not None and problem.alphas[-1] == 1
    return [v for v in problem.space.random if wanted and v.fractile is not None]


def add_code_values(
    results: Results, crisp: CrispReliability, state: str, options: Options
) -> None:
    """Methods without FORM get cosines only where partial factors need it anyway."""
    context, problem = crisp.g.context, crisp.g.context.problem
    factored, random = characteristic(problem, options, state), problem.space.random
    plain = not options.given and not any(v.labels or v.expansion for v in random)
    if not plain:
        cause = "evidence" if options.given else "a field or a discrete variable"
        for variable in factored:
            missing = Interval().marked(_undefined(f"FORM gives no cosines with {cause}"))
            results.add("partial_factor", missing, method="form", variable=variable.name, alpha=1.0)
    if not plain or problem.alphas[-1] < 1 or not (factored or crisp.estimator.uses_form):
        return
    inner = _inner(crisp, factored, options.target(state) or 0)
    core, beta = problem.boxes[-1], results.select("beta")[-1]
    cuts = [
        envelope.interval(0, column)
        for envelope in [bound(inner, [core], SearchOptions(), context)]
        for column in range(inner.quantities)
    ]
    misled = form_misleads(crisp, beta)
    columns = [("direction_cosine", v) for v in random] + [("partial_factor", v) for v in factored]
    for (quantity, variable), cut in zip(columns, cuts, strict=True):
        cut = cut.marked(_MISLED, when=misled)
        cut = cut.marked(*crisp.doubts) if cut.ok else Interval(doubts=cut.doubts)
        # Nobody asked for the cosines alone, so their lack is no fault of the study.
        wanted = not options.sensitivities and (cut.ok or factored)
        if quantity == "partial_factor" or wanted:
            results.add(quantity, cut, method="form", variable=variable.name, alpha=1.0)


def _inner(crisp: CrispReliability, factored: list[RandomVariable], target: float) -> Inner:
    problem = crisp.g.context.problem
    derivatives, count = Derivatives(problem), len(problem.space.random)

    def solve(combinations: Floats) -> Values:
        found = crisp.design_points(combinations)
        with np.errstate(all="ignore"):
            cosines = derivatives(combinations, found.beta[:, 0], found.cosines[:, 0])[:, -count:]
        values = np.hstack([cosines, np.empty((len(cosines), len(factored)))])
        doubts: dict[Doubt, np.ndarray] = {}
        for column, variable in enumerate(factored, start=count):
            own = found.cosines[:, 0, problem.space.normals[variable.name].start]
            values[:, column], flags = _factors(problem, variable, combinations, own, target)
            for doubt, on in flags.items():
                doubts.setdefault(doubt, np.zeros(values.shape, dtype=bool))[:, column] = on
        lost = np.any([*found.doubts.values()], axis=0)[:, None]
        doubts = {doubt: on & ~lost for doubt, on in doubts.items()}
        doubts |= {NO_DESIGN_POINT: lost, _RIVALS: (found.others[:, None] > 0.05) & ~lost}
        return Values.of(values, doubts)

    size, cost = count + len(factored), usual_runs(crisp.g.dimensions)
    return Inner(solve, problem.space.labels, size, cost, False, gain=0, tolerance=2e-3, step=0.1)


def _factors(
    problem: Problem, variable: RandomVariable, combinations: Floats, cosines: Floats, target: float
) -> tuple[Floats, dict[Doubt, Any]]:
    """A characteristic value is of one repetition, and a design value of the period's maximum."""
    parameters = problem.space.parameters(variable, combinations)
    design = variable.distribution(**parameters).from_normal(-np.nan_to_num(cosines) * target)
    once = variable.distribution(**parameters | {"maximum_of": 1.0})
    usual = once.from_normal(np.full(len(cosines), special.ndtri(variable.fractile)))
    # A load that is written as a negative number is the worse, the lower it is.
    resists, idle = cosines * usual > 0, ~(np.abs(cosines) > _LEAST_COSINE)
    correlated = any(variable.name in pair[:2] for pair in problem.correlation)
    with np.errstate(all="ignore"):
        factors = np.where(resists, usual / design, design / usual)
    opposed = ~idle & ~(usual * design > 0)
    known = ~(idle | opposed | correlated)
    flags = {
        _undefined("the variable is correlated, so it has no cosine of its own"): correlated,
        _undefined("its cosine is 0, so it is neither a load nor a resistance"): idle,
        _undefined("its design and characteristic values differ in sign"): opposed,
        _ROLES[0]: known & resists,
        _ROLES[1]: known & ~resists,
    }
    return factors, flags


def with_predictive(problem: Problem) -> Problem | None:
    """Each variable from `data` has its predictive distribution, if it can. None without any."""
    found = []
    for variable in (v for v in problem.space.random if v.data and not _obstacle(problem, v)):
        (std,) = (number for key, number in variable.parameters.items() if key.endswith("std"))
        given = predictive(variable.family, variable.data, std.core if std.crisp else None)
        others = {k: n for k, n in variable.parameters.items() if k in ("maximum_of", "length")}
        found.append(replace(variable, given=given, parameters=others, data=()))
    return problem.with_variables(found) if found else None


def _obstacle(problem: Problem, variable: RandomVariable) -> str:
    if variable.family not in _PREDICTABLE or "shift" in {*variable.parameters, *variable.formulas}:
        return f"{variable.name} is neither normal nor lognormal, so it has no predictive form here"
    if any(variable.name in pair[:2] for pair in problem.correlation):
        return f"{variable.name} is correlated, which its predictive distribution cannot be"
    return ""


def add_predictive(results: Results, context: Context, state: str, options: Options) -> None:
    problem = context.problem
    if not (from_data := [variable for variable in problem.space.random if variable.data]):
        return
    responses = [state, *(seen.response for seen in options.observations)]
    used = {name.partition("[")[0] for own in responses for name in problem.names_in(own)}
    costly = problem.needs_model(*responses)
    mattering = [v for v in from_data if v.name in used or (costly and problem.feeds_model(v.name))]
    obstacles = [_undefined(cause) for v in mattering if (cause := _obstacle(problem, v))]
    if not mattering:
        results.rows += [replace(row, quantity="beta_predictive") for row in results.select("beta")]
    elif obstacles or (own := with_predictive(problem)) is None:
        for alpha in problem.alphas:
            results.add("beta_predictive", Interval().marked(*obstacles), alpha=alpha)
    else:
        # Student's t may have no std, which FOSM would need.
        method = "form" if options.method == "fosm" else options.settings.method
        options = options.model_copy(update={"method": method}).afresh()
        reliability = Reliability.of(replace(context, problem=own), state, options)
        cuts = reliability.bounds(own.boxes, options, len(own.boxes))
        for alpha, (cut, estimates) in zip(problem.alphas, cuts, strict=True):
            methods = ", ".join(sorted({estimate.method for estimate in estimates}))
            results.add("beta_predictive", cut, method=methods, alpha=alpha)
