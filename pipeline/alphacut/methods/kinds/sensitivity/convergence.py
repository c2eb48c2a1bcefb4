"""`samples: auto`: the convergence test of Javidan & Kim 2022, section 3.1."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from alphacut.uncertainty.arrays import Floats

LEAST_SAMPLES = 100  # The test alone can pass at two samples.
MOST_SAMPLES = 10_000
_TARGET_COV = 0.05


def converge(
    respond: Callable[[Floats], Floats], x: Floats
) -> tuple[int, bool, dict[str, xr.Variable]]:
    """Takes more of the samples `x` until every output's running means vary by less than 5%.

    It gives their count, whether that was reached, and the traces of the test.
    """
    values = respond(x[:LEAST_SAMPLES])
    while True:
        means, cov = _trace(values)
        # An output without values is marked later on, and more samples would not help it.
        passing = np.flatnonzero(~(cov >= _TARGET_COV).any(axis=1)) + 1
        if len(passing := passing[passing >= LEAST_SAMPLES]) or len(values) == len(x):
            count = int(passing[0]) if len(passing) else len(x)
            traces = {"convergence_mean": means[:count], "convergence_cov": cov[:count]}
            return (
                count,
                bool(len(passing)),
                {k: xr.Variable(("sample", "output"), t) for k, t in traces.items()},
            )
        values = np.vstack([values, respond(x[len(values) : len(values) * 3 // 2])])


def _trace(values: Floats) -> tuple[Floats, Floats]:
    means, scatter = _running_moments(values)
    mean_of_means, scatter_of_means = _running_moments(means)
    # A CoV means nothing for a mean near 0, so an output of both signs is scaled by its scatter.
    both_signs = (np.fmin.accumulate(values) < 0) & (np.fmax.accumulate(values) > 0)
    scale = np.maximum(np.abs(mean_of_means), both_signs * scatter)
    return means, scatter_of_means / np.where(scale == 0, 1, scale)


def _running_moments(values: Floats) -> tuple[Floats, Floats]:
    counts = np.cumsum(~np.isnan(values), axis=0)
    origin = np.fmax.reduce(values, axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nancumsum(values - origin, axis=0) / counts
        squares = np.nancumsum((values - origin) ** 2, axis=0) - counts * mean**2
        return origin + mean, np.sqrt(np.maximum(squares, 0) / np.maximum(counts - 1, 1))
