"""Bounds of FORM's sensitivities. Many lie on a thin ridge inside a box, such as that of β = 0."""

from itertools import product

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import OutOfRuns, Scaled
from alphacut.methods.estimators.crisp import CrispReliability
from alphacut.methods.estimators.derivatives import QUANTITIES, Derivatives
from alphacut.methods.estimators.form import usual_runs
from alphacut.methods.estimators.hlrf import Stop, hlrf
from alphacut.methods.search import Inner, SearchOptions, Values, bound
from alphacut.results import Doubt, Interval, Result, Results
from alphacut.uncertainty.arrays import Floats

_GAIN, _STEP = Scaled(3e-4, 1e-5), Scaled(0.015, 0.005)
_MISLED = Doubt(Status.UNCONVERGED, "it is FORM's, whose pf is off by more than a factor of 2 here")
_NO_STD = Doubt(Status.UNDEFINED, "an exponential variable's std is its mean")


def add_sensitivities(results: Results, crisp: CrispReliability, options: SearchOptions) -> None:
    context, problem = crisp.g.context, crisp.g.context.problem
    envelope = bound(_inner(crisp), problem.boxes, options, context)
    for level, beta in enumerate(results.select("beta")):
        misled = form_misleads(crisp, beta)
        for column, (quantity, variable) in enumerate(product(QUANTITIES, problem.space.random)):
            interval = (
                envelope.interval(level, column).marked(*crisp.doubts).marked(_MISLED, when=misled)
            )
            if quantity == "dpf_dstd" and variable.family == "exponential":
                interval = Interval().marked(_NO_STD)
            unit = problem.inverse_unit(variable.name) if quantity != "direction_cosine" else ""
            results.add(
                quantity,
                interval,
                unit=unit,
                method="form",
                variable=variable.name,
                alpha=beta.alpha,
            )


def _inner(crisp: CrispReliability) -> Inner:
    g, derivatives = crisp.g, Derivatives(crisp.g.context.problem)

    def solve(combinations: Floats) -> Values:
        found = crisp.design_points(combinations)
        with np.errstate(all="ignore"):
            values = derivatives(combinations, found.beta[:, 0], found.cosines[:, 0])
        return Values.of(values, {doubt: on[:, None] for doubt, on in found.doubts.items()})

    def predict(anchors: Floats, trials: Floats) -> Floats:
        """It follows the anchor's own design point, and so sees no jump to another."""
        starts = np.nan_to_num(crisp.design_points(anchors).points[:, 0])
        found = hlrf(g, trials, starts, crisp.settings.step, confirm=False)
        if (found.stop == Stop.CAPPED).any():
            raise OutOfRuns
        beta = np.where(found.stop == Stop.CONVERGED, found.beta, np.nan)
        return derivatives(trials, beta, found.cosines)[..., None]

    def cosines(combinations: Floats) -> Floats:
        return crisp.design_points(combinations).cosines[:, 0]

    return Inner(
        solve,
        g.context.problem.space.labels,
        len(QUANTITIES) * g.dimensions,
        usual_runs(g.dimensions),
        fixed_cost=False,
        gain=_GAIN.at(g.context.effort),
        relative=True,
        step=_STEP.at(g.context.effort),
        predict=predict,
        predict_cost=usual_runs(g.dimensions) // 2,
        regimes=cosines if len(crisp.known_directions) > 1 else None,
    )


def form_misleads(crisp: CrispReliability, beta: Result) -> bool:
    """Whether a better method contradicts FORM at a bound of this level."""
    if crisp.settings.method in ("form", "fosm") or np.isnan(beta.ends).any():
        return False
    ends = np.array([[*point.values()] for point in beta.points])
    pairs = zip(crisp.solve(ends), crisp.first_order(ends), strict=True)
    better, first = np.array([(a.lower, b.lower) for a, b in pairs if a.ok]).reshape(-1, 2).T
    signs = np.where(better < 0, 1, -1)
    apart = np.abs(special.log_ndtr(signs * better) - special.log_ndtr(signs * first))
    return bool((apart > np.log(2)).any())
