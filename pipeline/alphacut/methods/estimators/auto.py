"""`method: auto` is our own: it samples along lines if g proves simple, and adaptively if not."""

from dataclasses import replace

import numpy as np
from scipy import special

from alphacut.methods.core import Scaled
from alphacut.methods.core.vectors import dot
from alphacut.methods.estimators.adaptive_importance import adaptive_sampling, most_apart, scatter
from alphacut.methods.estimators.estimates import NEGLIGIBLE, BetaEstimate, Settings
from alphacut.methods.estimators.form import RIVAL_SHARE, DesignPoints
from alphacut.methods.estimators.hlrf import Stop, hlrf
from alphacut.methods.estimators.importance import around_design_points
from alphacut.methods.estimators.limit_state import CrispProblem
from alphacut.methods.estimators.line_sampling import FIRST_LINES, Lines, draw_lines, finish_lines
from alphacut.uncertainty.arrays import Floats

_PROBES, _RESTARTS = Scaled(128, 10_000), Scaled(2, 8)
_PLAIN_PROBES = Scaled(0.1, 10_000)
"""Only ordinary samples find a small island near the origin, and only many of them."""
_ALONE = Scaled(4, 1)
"""A study with one combination can afford this many times the checks."""
_MAX_SCATTER = 1.0
"""Lines whose probabilities have a greater coefficient of variation show no simple shape."""
_MINOR_MODES = Scaled(RIVAL_SHARE, 0.01)
"""The share of pf in further modes that may be left to the error."""
_UNSEEN_MODES = Scaled(0.01, 1e-4)
"""The share of pf in a mode that the probes may well have missed."""
_MARGIN = 0.7
"""The share of `target_cov` that the lines aim at."""
_SUSPECT = 0.3
"""A failing probe this far on the safe side of the design point's plane is followed up."""


def automatic(
    problem: CrispProblem, found: DesignPoints, rng: np.random.Generator, settings: Settings
) -> BetaEstimate:
    hits, designs, effort = np.empty((0, problem.dimensions)), None, problem.effort
    if np.isfinite(found.beta[0]):
        problem, designs = problem.with_event_sign(found.beta[0]), around_design_points(found)
    if not any(found.doubts.values()) and found.others <= _MINOR_MODES.at(effort):
        more = _ALONE.count(effort) if len(problem.combination) == 0 else 1
        lines = draw_lines(problem, found, rng, more * FIRST_LINES.count(effort))
        regular = lines.mean(~np.isfinite(lines.crossings)) <= NEGLIGIBLE and lines.crossed_once
        if regular and lines.scatter <= _MAX_SCATTER:
            hits, minor = _survey(problem, lines, rng, more, settings.step)
            if len(hits) == 0:
                finer = replace(settings, target_cov=_MARGIN * settings.target_cov)
                uncounted = max(minor, float(found.others)) + _UNSEEN_MODES.at(effort)
                if (estimate := finish_lines(problem, found, lines, rng, finer, uncounted)).ok:
                    return estimate
    return adaptive_sampling(problem, designs, hits, rng, settings.target_cov)


def _survey(
    problem: CrispProblem, lines: Lines, rng: np.random.Generator, more: int, step: float | None
) -> tuple[Floats, float]:
    """Scatters probes widely. Gives those in the event that the lines do not account for.

    If they lead only to minor modes, it gives none of them, but the greatest such mode's share.
    """
    effort, size = problem.effort, problem.dimensions
    probes = scatter(rng, more * _PROBES.count(effort), size, lines.distance)
    probes = np.vstack([probes, rng.standard_normal((_PLAIN_PROBES.count(effort), size))])
    values = problem(probes)
    if np.isnan(values).any():
        return probes[~(values > 0)], 0
    probes = probes[values <= 0]
    along = probes @ lines.direction
    short, aside = lines.distance - along, dot(probes, probes) - along**2
    # A smooth surface bends no more sharply far out than the lines have seen it bend, give or take.
    bends = (lines.distance - lines.crossings - 0.01) / dot(lines.origins, lines.origins).clip(1e-9)
    sharpest = bends[np.isfinite(bends)].max(initial=0)
    strange = short > np.minimum(0.1 + 4 * sharpest * aside, max(1, 0.7 * lines.distance))
    if strange.any():
        return probes[strange], 0
    order = np.argsort(-short / np.maximum(aside, 1e-9))
    suspects, count = probes[order[short[order] > _SUSPECT]], more * _RESTARTS.count(effort)
    starts = most_apart(suspects[: 4 * count], count)
    combinations = np.tile(problem.combination, (len(starts), 1))
    known = np.tile(lines.distance * lines.direction, (len(starts), 1))
    ends = hlrf(problem.g, combinations, starts, step, known)
    shares = np.exp(special.log_ndtr(-np.abs(ends.beta)) - special.log_ndtr(-lines.distance))
    minor = (ends.stop == Stop.CONVERGED) & (shares < _MINOR_MODES.thorough)
    return starts[(ends.stop != Stop.MERGED) & ~minor], float(shares[minor].max(initial=0))
