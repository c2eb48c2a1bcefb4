"""`method: cloud`: a straight line through ln demand against ln intensity (Cornell et al. 2002).

The demand is measured against the limit state, so that 1 is failure. A collapse only says that it
lies above 1, which makes this Tobin's (1958) regression. Without collapses it is least squares.
"""

from collections import defaultdict

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import Context, Problem, Runs
from alphacut.methods.kinds.fragility.estimates import Curves, Estimates, both
from alphacut.methods.kinds.fragility.fit import LognormalCurve, derivatives, reach_doubts
from alphacut.methods.kinds.fragility.sample import Sample
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.results import NO_VALUE, Doubt
from alphacut.uncertainty.arrays import Flags, Floats

_REACH, _HALVINGS, _MAX_STEPS = 16.0, 36, 100
_NO_DEMAND = Doubt(
    Status.UNDEFINED,
    "a cloud needs a demand above 0, in a limit state such as 2 - drift; use another method",
)
_NO_RISE = Doubt(Status.UNDEFINED, "the demand does not rise with the intensity")
_TOO_FEW = Doubt(Status.UNDEFINED, "fewer than three runs, at two intensities, gave a demand")


def log_ratios(stripes: Stripes, runs: Runs, state: str) -> Floats:
    """Of demand to capacity: by how much the outputs must shrink for the limit state to be 0.

    A limit state without outputs has the intensity for its demand, and what follows that.
    """
    problem: Problem = stripes.problem
    moving = np.zeros(len(problem.variables), dtype=bool)
    for name in () if problem.needs_model(state) else (stripes.intensity, *stripes.followers):
        moving[problem.space.spans[name]] = True

    def fails(logs: Floats) -> Flags:
        scale = np.exp(-logs)[:, None]
        points = np.where(moving, runs.points * scale, runs.points)
        shrunk = Runs(points, runs.outputs * scale, np.zeros_like(runs.status))
        return problem.read(shrunk, [state]).values[:, 0] <= 0

    logs = np.zeros(len(runs.points))
    crosses = fails(logs - _REACH) & ~fails(logs + _REACH)
    for halving in range(1, _HALVINGS):
        logs += np.where(fails(logs), _REACH, -_REACH) / 2**halving
    return np.where(crosses, logs, np.nan)


def fit_cloud(
    context: Context,
    stripes: Stripes,
    states: tuple[str, ...],
    runs: Runs,
    sample: Sample,
    used: Flags,
) -> tuple[Curves, Estimates]:
    """The runs are of the cells that are `used`, by level and sample."""
    x = np.log(runs.points[:, context.problem.columns[stripes.intensity]])
    weights = (sample.weights * sample.counts[:, None])[: len(used)][used]
    parameters = np.full((2, len(states), 2), np.nan)
    scores = np.zeros((len(states), 2, *used.shape))
    doubts: dict[Doubt, Flags] = defaultdict(lambda: np.zeros(len(states), dtype=bool))
    for index, state in enumerate(states):
        margins = context.problem.read(runs, [state]).margins[:, 0]
        missing, y = np.isnan(margins), log_ratios(stripes, runs, state)
        exact = np.isfinite(margins) & ~np.isnan(y)
        doubts[NO_VALUE][index] = missing.any()
        # A formula that uses `collapsed` may fail whatever the outputs are.
        exact &= (y > -1e-6) | (margins > 0)
        if (~exact & (margins > 0)).any():
            doubts[_NO_DEMAND][index] = True
            continue
        if exact.sum() < 3 or np.ptp(x[exact]) == 0:
            doubts[_TOO_FEW][index] = True
            continue
        for end, side in enumerate((-1, 1) if missing.any() else (1,)):
            sides = np.where(exact, 0, np.where(missing, side, 1))
            curve, scores[index][:, used] = _regress(x, np.where(exact, y, 0), sides, weights)
            parameters[end:, index] = np.log(curve.median), curve.dispersion
            for doubt in [_NO_RISE] if curve.fault else reach_doubts(curve, np.exp(x), "cloud"):
                doubts[doubt][index] = True
    scores = scores.sum(axis=2).reshape(-1, sample.size)
    curves = Curves(parameters, *sample.covariances(scores), doubts)
    return curves, _probabilities(curves, stripes.intensities)


def _regress(
    x: Floats, y: Floats, sides: np.ndarray, weights: Floats
) -> tuple[LognormalCurve, Floats]:
    """The curve, and what each run adds to ln median and to the dispersion.

    A run whose side is 1 or -1 lies above or below its y. The log-likelihood is concave in the
    line's coefficients over the std and in 1 over the std (Olsen 1978), so Newton's method works.
    """
    exact, centre = sides == 0, np.average(x, weights=weights)
    basis = np.column_stack([np.ones(len(x)), x - centre, -y])
    line = np.polyfit(x[exact] - centre, y[exact], 1, w=np.sqrt(weights[exact]))[::-1]
    misses = (basis @ np.append(line, 1))[exact]
    theta = np.append(line, 1) / max(np.sqrt(np.average(misses**2, weights=weights[exact])), 1e-6)
    for _ in range(_MAX_STEPS):
        z = basis @ theta
        rising, falling, curvature = derivatives(z, (sides > 0).astype(float))
        scores = basis.T * weights * np.where(exact, -z, np.where(sides > 0, rising, -falling))
        scores[2] += weights * exact / theta[2]
        information = basis.T * weights * np.where(exact, 1, curvature) @ basis
        information[2, 2] += weights @ exact / theta[2] ** 2
        if exact.all():
            break
        step = np.linalg.lstsq(information, scores.sum(axis=1))[0]
        theta += step * min(1, theta[2] / 2 / max(-step[2], 1e-300))
        if np.abs(step).max() <= 1e-10 * np.abs(theta).max():
            break
    offset, slope, _ = theta
    if not (slope > 0 and abs(offset / slope) < 500):
        return LognormalCurve(fault=_NO_RISE.reason), np.zeros((2, len(x)))
    # The line takes two degrees of freedom from the scatter about it.
    unbiased = np.sqrt(len(x) / (len(x) - 2))
    slopes = np.array([[-1 / slope, offset / slope**2, 0], [0, -unbiased / slope**2, 0]])
    influences = unbiased * slopes @ np.linalg.lstsq(information, scores, rcond=1e-30)[0]
    return LognormalCurve(np.exp(centre - offset / slope), unbiased / slope), influences


def _probabilities(curves: Curves, levels: Floats) -> Estimates:
    """Those of the fitted curves."""
    mu, beta = (curves.parameters[..., k, None] for k in range(2))
    z = (np.log(levels) - mu) / beta
    pf, errors = special.ndtr(z), []
    for covariance in (curves.sampling, curves.records):
        own = covariance.reshape(-1, 2, len(covariance) // 2, 2).diagonal(axis1=0, axis2=2)
        slopes = np.stack([np.ones(z[0].shape), z[0]]) / beta[0]
        reach = np.sqrt(np.einsum("isl,ijs,jsl->sl", slopes, own, slopes).clip(0))
        errors.append(
            both(np.maximum(special.ndtr(z[0] + reach) - pf[0], pf[0] - special.ndtr(z[0] - reach)))
        )
    doubts = {doubt: flags.repeat(len(levels)) for doubt, flags in curves.doubts.items()}
    return Estimates(np.sort(pf.reshape(2, -1).T, axis=1), errors[0], errors[1], doubts)
