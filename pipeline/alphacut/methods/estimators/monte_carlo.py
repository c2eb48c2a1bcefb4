"""Crude Monte Carlo simulation."""

from dataclasses import replace
from math import inf

import numpy as np
from scipy import special

from alphacut.methods.estimators.estimates import (
    FAILED_RUNS,
    IMPRECISE,
    NO_EVENT,
    WITNESSES,
    BetaEstimate,
    LocalPredictor,
    counting_witnesses,
    from_probability,
)
from alphacut.methods.estimators.limit_state import CrispProblem, OutOfRuns
from alphacut.methods.estimators.settings import Settings
from alphacut.methods.search.archive import CAPPED
from alphacut.uncertainty.arrays import Floats

FIRST_BATCH = {True: 20_000, False: 1_000}
_MOST = {True: 50_000_000, False: 1_000_000}


def monte_carlo(case: CrispProblem, rng: np.random.Generator, settings: Settings) -> BetaEstimate:
    capped = case.surface.room < inf
    most = settings.samples or (inf if capped else _MOST[case.cheap])
    needed = 1 / settings.target_cov**2
    count = failed = unknown = 0
    wanted: float = settings.samples or FIRST_BATCH[case.cheap]
    points, values = np.empty((0, case.dimensions)), np.empty(0)
    while size := case.affordable(wanted - count):
        normals = rng.standard_normal((size, case.dimensions))
        g = case(normals)
        count += size
        failed, unknown = failed + int((g <= 0).sum()), unknown + int(np.isnan(g).sum())
        near = np.argsort(np.abs(g)) if count <= 10**6 or not len(values) else np.arange(0)
        near = near[: WITNESSES[case.cheap]]
        points, values = np.vstack([points, normals[near]]), np.append(values, g[near])
        rare = min(failed + unknown, count - failed)
        if settings.samples is None and count >= wanted:
            if rare >= needed * (1 - rare / count) and rare:
                break
            # Give up once it is plain that the most samples would be too few.
            if count >= most / 10 and (rare + 3 * np.sqrt(rare) + 3) / count * most < needed:
                break
            wanted = min(most, count * np.clip(1.05 * needed / max(rare, 1), 1.1, 4) // 1)
    if count == 0:
        raise OutOfRuns

    answer = count_answer("mcs", failed, unknown, count)
    if count < wanted and not case.affordable(1):
        answer = answer.marked(CAPPED)
    elif settings.samples is None and 0 < rare < needed * (1 - rare / count):
        answer = answer.marked(IMPRECISE)
    return replace(answer, witnesses=_witnesses(case, points, values, rare, count, failed))


def count_answer(method: str, failed: int, unknown: int, count: int) -> BetaEstimate:
    """With Clopper and Pearson's interval, which holds for few failures too."""
    side = 1 if 2 * failed + unknown <= count else -1
    known = failed if side > 0 else count - failed - unknown
    possible = known + unknown
    if possible == 0:
        limit = -np.expm1(np.log(0.05) / count)
        return from_probability(method, side, 0, limit, np.nan).marked(NO_EVENT[side])
    below = special.betaincinv(possible, count - possible + 1, 0.025)
    above = special.betaincinv(possible + 1, count - possible, 0.975) if possible < count else 1
    answer = from_probability(method, side, known / count, possible / count, (above - below) / 2)
    return answer.marked(FAILED_RUNS) if unknown else answer


def _witnesses(
    case: CrispProblem, points: Floats, values: Floats, rare: int, count: int, failed: int
) -> LocalPredictor | None:
    """The samples nearest to g = 0, counted against their own median, which never is empty."""
    most = min(WITNESSES[case.cheap], max(20, count // 10), max(40, 2 * rare))
    near = np.argsort(np.abs(values))[: min(most, np.isfinite(values).sum())]
    if len(near) == 0:
        return None
    side = 1 if 2 * failed <= count else -1
    weights = np.full(len(near), max(rare, 10) / count / len(near))
    return counting_witnesses(points[near], weights, float(np.median(side * values[near])), side)
