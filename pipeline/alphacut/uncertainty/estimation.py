"""Fuzzy parameters from test results: each cut is a confidence interval."""

from collections.abc import Sequence
from functools import cache
from math import inf

import numpy as np
from scipy import special

from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.distributions import Distribution
from alphacut.uncertainty.families import make_distribution
from alphacut.uncertainty.fuzzy import (
    EstimatedByPivot,
    EstimatedMean,
    EstimatedStd,
    FuzzyNumber,
    crisp,
)
from alphacut.uncertainty.given import Exponentiated, Frozen

_SIMULATED, _LARGEST_SIMULATED = 50_000, 300
_GUMBEL_STD = np.pi / np.sqrt(6)


def estimate_parameters(
    family: str, values: Sequence[float], confidence: float, known_std: float | None = None
) -> dict[str, FuzzyNumber]:
    """For a lognormal variable, they and `known_std` are of the logarithms."""
    sample = np.log(values) if family in ("lognormal", "weibull") else np.array(values)
    prefix, mean, count = "log_" * (family == "lognormal"), float(sample.mean()), len(sample)
    if known_std is not None:
        estimate = EstimatedMean(mean, known_std / count**0.5, inf, confidence)
        return {f"{prefix}mean": estimate, f"{prefix}std": crisp(known_std)}
    std = float(sample.std(ddof=1))
    if family in ("normal", "lognormal"):
        return {
            f"{prefix}mean": EstimatedMean(mean, std / count**0.5, count - 1, confidence),
            f"{prefix}std": EstimatedStd(std, count - 1, confidence),
        }
    means, modes, stds = _gumbel_pivots(count)
    if family == "gumbel":
        limits = {"mean": mean + std * means, "std": std * stds}
    else:  # The logarithms of a Weibull variable, negated, are Gumbel's.
        limits = {"shape": _GUMBEL_STD / std / stds, "scale": np.exp(mean - std * modes)}
    return {k: EstimatedByPivot(tuple(np.sort(own)), confidence) for k, own in limits.items()}


def predictive(family: str, values: Sequence[float], known_std: float | None) -> Distribution:
    """That of a further result under a vague prior, as in EN 1990 Annex D.

    The family is normal or lognormal, and for the latter `known_std` is of the logarithms.
    """
    from scipy import stats

    sample, count = np.log(values) if family == "lognormal" else np.array(values), len(values)
    scale = (sample.std(ddof=1) if known_std is None else known_std) * np.sqrt(1 + 1 / count)
    if known_std is not None:
        prefix = "log_" * (family == "lognormal")
        return make_distribution(
            family, {f"{prefix}mean": sample.mean(), f"{prefix}std": scale}, None
        )
    student = Frozen(stats.t(count - 1, sample.mean(), scale))
    return Exponentiated(student) if family == "lognormal" else student


@cache
def _gumbel_pivots(count: int) -> Floats:
    """Quantiles of the true mean and mode less the sample's mean, and of the true std, all over the
    sample's std. They are the same for all parameters, so one seeded simulation gives them."""
    simulated = min(count, _LARGEST_SIMULATED)
    samples = np.random.default_rng(0).gumbel(size=(_SIMULATED, simulated))
    # A larger sample's errors shrink with the root of its size.
    shrinking = np.sqrt(simulated / count)
    means = np.euler_gamma + shrinking * (samples.mean(axis=1) - np.euler_gamma)
    stds = _GUMBEL_STD * (samples.std(axis=1, ddof=1) / _GUMBEL_STD) ** shrinking
    pivots = np.array([np.euler_gamma - means, -means, np.full(_SIMULATED, _GUMBEL_STD)]) / stds
    return np.quantile(pivots, special.ndtr(np.linspace(-4, 4, 81)), axis=1).T
