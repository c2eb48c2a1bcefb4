"""`method: auto`: line sampling where the limit state proves simple, and else no assumption."""

from dataclasses import replace

import numpy as np
from scipy import special

from alphacut.methods.estimators.adaptive_importance import adaptive_sampling, most_apart, scatter
from alphacut.methods.estimators.estimates import BetaEstimate
from alphacut.methods.estimators.form import DesignPoints
from alphacut.methods.estimators.hlrf import Outcome, dot, hlrf
from alphacut.methods.estimators.importance import around_design_points
from alphacut.methods.estimators.limit_state import CrispProblem
from alphacut.methods.estimators.line_sampling import FIRST_LINES, Lines, draw_lines, finish_lines
from alphacut.methods.estimators.settings import Settings
from alphacut.uncertainty.arrays import Floats

# Each by whether runs are cheap.
_PROBES = {True: 10_000, False: 128}
_RESTARTS = {True: 8, False: 2}
_MAX_SCATTER = {True: 1.0, False: 0.5}
_ALONE = 4
"""A study with one combination can afford this many times the checks."""


def automatic(
    case: CrispProblem, found: DesignPoints, rng: np.random.Generator, settings: Settings
) -> BetaEstimate:
    """`found` has this case's row alone."""
    leads, designs = np.empty((0, case.dimensions)), None
    if np.isfinite(found.beta[0, 0]):
        case, designs = case.turned(found.beta[0, 0]), around_design_points(found)
    if not any(on[0] for on in found.doubts.values()) and not found.rivalled[0]:
        effort = _ALONE if len(case.combination) == 0 and not case.cheap else 1
        lines = draw_lines(case, found, rng, effort * FIRST_LINES[case.cheap])
        if _even(lines, case.cheap):
            leads = _survey(case, lines, rng, effort, settings.step)
            if len(leads) == 0:
                finer = replace(settings, target_cov=0.6 * settings.target_cov)
                if (answer := finish_lines(case, found, lines, rng, finer)).trusted:
                    return answer
    return adaptive_sampling(case, designs, leads, rng, settings.target_cov)


def _even(lines: Lines, cheap: bool) -> bool:
    """Each line crosses once, and none counts for much more than another."""
    crossed_once = np.isfinite(lines.crossings).all() and not lines.recrossed.any()
    return bool(crossed_once and lines.scatter <= _MAX_SCATTER[cheap])


def _survey(
    case: CrispProblem, lines: Lines, rng: np.random.Generator, effort: int, step: float | None
) -> Floats:
    """The points of the event, among widely scattered probes, that the lines do not account for."""
    probes = scatter(rng, effort * _PROBES[case.cheap], case.dimensions, lines.distance)
    if case.cheap:  # Only ordinary samples find a small island near the origin.
        probes = np.vstack([probes, rng.standard_normal(probes.shape)])
    values = case(probes)
    if np.isnan(values).any():
        return probes[~(values > 0)]
    probes = probes[values <= 0]
    along = probes @ lines.direction
    short, aside = lines.distance - along, dot(probes, probes) - along**2
    # A smooth surface bends no more sharply far out than the lines have seen it bend, give or take.
    bends = (lines.distance - lines.crossings - 0.01) / np.maximum(
        dot(lines.origins, lines.origins), 1e-9
    )
    allowed = np.minimum(0.1 + 4 * max(bends.max(), 0) * aside, max(1, 0.7 * lines.distance))
    strange = short > allowed
    if strange.any():
        return probes[strange]
    order = np.argsort(-short / np.maximum(aside, 1e-9))
    suspects = probes[order[short[order] > 0.3]]
    if len(suspects) == 0:
        return suspects
    starts = most_apart(
        suspects[: 4 * effort * _RESTARTS[case.cheap]], effort * _RESTARTS[case.cheap]
    )
    combinations = np.tile(case.combination, (len(starts), 1))
    known = np.tile(lines.distance * lines.direction, (len(starts), 1))
    stops = hlrf(case.surface, combinations, starts, step, known)
    share = np.exp(special.log_ndtr(-np.abs(stops.beta)) - special.log_ndtr(-lines.distance))
    harmless = (stops.outcome == Outcome.CONVERGED) & (share < 0.01)
    return starts[(stops.outcome != Outcome.MERGED) & ~harmless]
