"""The statistics of responses, given evidence.

Each combination has samples of its own, whose extremes scatter too much to climb on. So the search
follows the mean and the std, and the curves are bounded over the combinations that it tried.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import OutOfRuns, Responses
from alphacut.methods.core.cache import Cache, distinct
from alphacut.methods.estimators.posterior import Posterior
from alphacut.methods.kinds.propagation.explore import Curves
from alphacut.methods.kinds.propagation.samples import Source
from alphacut.methods.kinds.propagation.statistics import Statistics
from alphacut.methods.search import Archive, Inner, SearchOptions, Values, bound
from alphacut.results import CAPPED, Doubt
from alphacut.uncertainty.arrays import Floats

MOST_SAMPLES, _PILOT_SAMPLES = 40_000, 4096
_GAIN, _STEP = 0.02, 0.2
_MOST_TABLED = 24
_FEWER = Doubt(Status.OK, f"with evidence, at most {MOST_SAMPLES:,} samples are drawn")


def _responses(
    posterior: Posterior, outputs: Sequence[str], samples: int, combination: Floats
) -> tuple[np.ndarray, ...]:
    context, size = posterior.context, (samples, len(outputs))
    if (normals := posterior.draws(combination, samples)) is None:
        points = np.zeros((samples, len(context.problem.variables)))
        return points, np.full(size, np.nan), np.zeros(size, dtype=bool)
    found = context.respond(outputs, context.problem.nataf.realize(combination, normals))
    return found.points, found.values, found.collapsed


def _source(posterior: Posterior, outputs: Sequence[str], samples: int) -> Source:
    cache = Cache(partial(map, partial(_responses, posterior, outputs, samples)))
    return Source(
        posterior.context, samples, lambda c: Responses(*map(np.array, zip(*cache(c), strict=True)))
    )


def posterior_curves(
    posterior: Posterior,
    outputs: Sequence[str],
    samples: int,
    options: SearchOptions,
    at: int | Sequence[float],
    known: Floats | None,
) -> Curves:
    context, problem = posterior.context, posterior.context.problem
    count = min(samples, MOST_SAMPLES)
    full = _source(posterior, outputs, count)
    pilot = _source(posterior, outputs, _PILOT_SAMPLES) if count > 2 * _PILOT_SAMPLES else full

    def solve(combinations: Floats) -> Values:
        found = Statistics.of(pilot.respond(combinations))
        return Values.of(np.hstack([found.mean, found.std]))

    cost = pilot.samples + Posterior.usual_runs(context.effort, len(posterior.observations))
    inner = Inner(solve, problem.space.labels, 2 * len(outputs), cost, False, _GAIN, step=_STEP)
    archive = Archive(inner, context)
    moments = bound(inner, problem.boxes, options, context, known=known, archive=archive)
    spare = archive.combinations[: None if pilot is full else _MOST_TABLED]
    tried, capped = distinct(np.vstack([moments.extremes(), spare])), CAPPED in moments.doubts
    try:
        full.respond(tried if len(tried) else (tried := problem.space.core[None]))
    except OutOfRuns:
        full, capped = pilot if len(archive.combinations) else _without_values(full, outputs), True
    curves = Curves.over(full, tried, at)
    curves.add(tried)
    for doubt, flags in moments.doubts.items():
        curves.envelope.mark(doubt, flags.any(axis=1, keepdims=True))
    curves.envelope.mark(CAPPED, capped)
    curves.envelope.mark(_FEWER, count < samples)
    return curves


def _without_values(source: Source, outputs: Sequence[str]) -> Source:
    def respond(combinations: Floats) -> Responses:
        values = np.full((len(combinations), 2, len(outputs)), np.nan)
        return Responses(values[..., :0], values, np.zeros(values.shape, dtype=bool))

    return Source(source.context, 2, respond)
