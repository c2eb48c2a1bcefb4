"""Crude Monte Carlo simulation: pf is the share of n samples that fail; its CoV is 1 / √(n pf)."""

from dataclasses import replace

import numpy as np

from alphacut.methods.core import OutOfRuns, Scaled
from alphacut.methods.core.counts import FEW, FEW_FAILURES, share_error
from alphacut.methods.estimators.estimates import (
    FAILED_RUNS,
    IMPRECISE,
    PREDICTOR_SAMPLES,
    BetaEstimate,
    Settings,
    counting_predictor,
    from_probability,
    never_seen,
)
from alphacut.methods.estimators.limit_state import CrispProblem
from alphacut.results import CAPPED

FIRST_BATCH, _MOST = Scaled(1_000, 20_000), Scaled(1e6, 5e7)
_SEARCHED_FOR_PREDICTOR = 1_000_000


def monte_carlo(
    problem: CrispProblem, rng: np.random.Generator, settings: Settings
) -> BetaEstimate:
    most = settings.samples or problem.most(_MOST.count(problem.effort))
    wanted: float = settings.samples or FIRST_BATCH.count(problem.effort)
    needed, kept = 1 / settings.target_cov**2, PREDICTOR_SAMPLES.count(problem.effort)
    count = failed = unknown = 0
    points, values = np.empty((0, problem.dimensions)), np.empty(0)
    while size := problem.affordable(wanted - count):
        normals = rng.standard_normal((size, problem.dimensions))
        g = problem(normals)
        if count < _SEARCHED_FOR_PREDICTOR:
            near = np.argsort(np.abs(g))[:kept]
            points, values = np.vstack([points, normals[near]]), np.append(values, g[near])
        count, failed = count + size, failed + int((g <= 0).sum())
        unknown += int(np.isnan(g).sum())
        rare = min(failed + unknown, count - failed)
        short = settings.samples is None and rare < needed * (1 - rare / count)
        # It gives up once it is plain that the most samples would be too few.
        hopeless = count >= most / 10 and (rare + 3 * np.sqrt(rare) + 3) / count * most < needed
        if short and count >= wanted and not hopeless:
            wanted = min(most, count * np.clip(1.05 * needed / max(rare, 1), 1.1, 4) // 1)
    if count == 0:
        raise OutOfRuns

    sign = 1 if 2 * failed + unknown <= count else -1
    estimate = never_seen("mcs", sign, count)
    if rare:
        shares = (rare - unknown) / count, rare / count
        estimate = from_probability(
            "mcs", sign, *shares, float(share_error(np.array(shares[1]), count))
        )
        estimate = estimate.marked(FAILED_RUNS, when=unknown).marked(FEW_FAILURES, when=rare < FEW)
    estimate = estimate.marked(
        CAPPED if count < wanted else IMPRECISE, when=count < wanted or (short and rare)
    )
    # The samples nearest to g = 0 are counted against their own median, which never is empty.
    kept = min(kept, max(20, count // 10), max(40, 2 * rare), np.isfinite(values).sum())
    if len(near := np.argsort(np.abs(values))[:kept]) == 0:
        return estimate
    weights, middle = np.full(kept, max(rare, FEW) / count / kept), np.median(sign * values[near])
    return replace(
        estimate, predictor=counting_predictor(points[near], weights, float(middle), sign)
    )
