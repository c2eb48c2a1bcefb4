"""What follows from the cuts of β, once they are final: pf, the verdict, centroid and entropy."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import Problem
from alphacut.methods.estimators.crisp import ESTIMATORS
from alphacut.methods.estimators.fuzzy_beta import probability
from alphacut.methods.evidence import Evidence, too_narrow
from alphacut.methods.kinds.reliability.options import Options
from alphacut.results import Doubt, Interval, Result, Results
from alphacut.results.verdict import Verdict, caveat, decisive, verdict
from alphacut.uncertainty.arrays import Floats

_ORDER = ("beta", "pf", "target_met", "beta_pinched", "beta_centroid", "beta_entropy")
_ERRORS_APART = 2
"""Two analyses contradict each other if their bounds are this many times both errors apart."""
_WITHIN_ERROR = Doubt(Status.OK, "beta lies within its own error of the target")
_NOT_FINITE = Doubt(Status.UNDEFINED, "a bound of beta has no finite value")
_ONE_LEVEL = Doubt(Status.UNDEFINED, "it needs alpha = 1 and a lower level")


def review(problem: Problem, options: Options, results: Results, evidence: Evidence) -> Results:
    """Holds each cut of β against those that the study's sampling methods reached."""
    samples = ESTIMATORS[options.settings.method].first_samples > 0

    def reviewed(beta: Result) -> Result:
        for name, own, found in evidence.peers if beta.quantity == "beta" else ():
            others = (
                found.select("beta", **beta.coords)
                if ESTIMATORS[own.settings.method].first_samples
                and own.given == options.given
                and [*(own.over or ())] == [*(options.over or ())]
                else []
            )
            for other in (row for row in others if row.ok):
                slack = _ERRORS_APART * np.nansum([beta.errors, other.errors], axis=0)
                beyond = (
                    other.lower < beta.lower - slack[0]
                    or beta.upper + slack[1] < other.upper < np.inf
                )
                beta = beta.marked(
                    too_narrow(options, f"β of the analysis {name}"), when=beyond and samples
                )
                if (target := options.target(beta.output)) is not None and verdict(
                    beta, target
                ) != Verdict.UNDECIDED:
                    differs = beyond and verdict(beta, target) != verdict(other, target)
                    beta = beta.marked(caveat(f"the analysis {name} contradicts it"), when=differs)
        return beta

    return results.amended(reviewed)


def derive(problem: Problem, options: Options, results: Results) -> Results:
    derived = replace(results, rows=list(results))
    for name in options.responses(problem):
        betas = results.select("beta", output=name)
        derived.rows += [replace(probability(beta), quantity="pf") for beta in betas]
        if (target := options.target(name)) is not None:
            derived.rows += [_target_met(beta, target) for beta in betas]
        method = ", ".join(sorted({method for beta in betas for method in beta.method.split(", ")}))
        for quantity, value in zip(_ORDER[-2:], centroid_and_entropy(betas), strict=True):
            derived.add(quantity, value, method=method, output=name)
    derived.rows.sort(key=lambda row: (*_ORDER, row.quantity).index(row.quantity))
    return derived


def _target_met(beta: Result, target: float) -> Result:
    found = verdict(beta, target)
    one_sided = beta.lower >= target or beta.upper < target
    beta = beta.marked(
        _WITHIN_ERROR, when=found == Verdict.UNDECIDED and one_sided and decisive(beta)
    )
    return Result(
        *found.ends,
        doubts=beta.doubts,
        quantity="target_met",
        coords=beta.coords,
        method=beta.method,
    )


def centroid_and_entropy(cuts: Sequence[Result]) -> tuple[Interval, Interval]:
    """Both are of the membership that is linear between the levels, and 0 outside the widest cut.

    The entropy is Shannon's, as Bagheri et al. 2015 use it (Eq. 10): half the base of a triangle.
    """
    doubts = [doubt for cut in cuts for doubt in cut.doubts]
    alphas, ends = [cut.alpha for cut in cuts], np.array([cut.ends for cut in cuts])
    if not np.isfinite(ends).all() or alphas[-1] < 1 or (len(alphas) == 1 and np.ptp(ends) > 0):
        missing = Interval().marked(*doubts, _ONE_LEVEL if np.isfinite(ends).all() else _NOT_FINITE)
        return missing, missing

    levels, (left, right) = np.array([0, *alphas]), np.vstack([ends[:1], ends]).T
    width, middle, heights = right - left, (right + left) / 2, np.diff(levels)
    area = heights @ (width[:-1] + width[1:]) / 2
    # Simpson's rule is exact for the product of two linear functions.
    halfway = (width[:-1] + width[1:]) * (middle[:-1] + middle[1:])
    moment = heights @ ((width * middle)[:-1] + halfway + (width * middle)[1:]) / 6
    centroid = moment / area if area > 0 else middle[-1]
    entropy = -np.diff(width) @ (np.diff(_entropy_integral(levels)) / np.maximum(heights, 1e-300))

    error = np.fmax.reduce([cut.error for cut in cuts])
    first, second = (Interval.crisp(value + 0.0, error) for value in (centroid, entropy))
    return first.marked(*doubts), second.marked(*doubts)


def _entropy_integral(mu: Floats) -> Floats:
    """An antiderivative of -μ ln μ - (1 - μ) ln(1 - μ)."""
    return (mu - special.xlogy(mu**2, mu) + special.xlogy((1 - mu) ** 2, 1 - mu)) / 2
