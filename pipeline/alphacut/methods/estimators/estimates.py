"""What every estimator is told, and what it makes of one crisp problem."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan
from typing import Literal

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import Scaled
from alphacut.methods.core.counts import NO_FAILURE, unseen_limit
from alphacut.results import Doubt, Interval
from alphacut.uncertainty.arrays import Floats

Method = Literal["auto", "fosm", "form", "sorm", "mcs", "importance", "line", "subset"]
Approximation = Literal["breitung", "zhao_ono"]

PREDICTOR_SAMPLES = Scaled(200, 4_000)
FLAT_SCATTER = 0.05
"""A limit state is flat if its distance along parallel lines scatters by no more than this."""
NEGLIGIBLE = 1e-3
"""The share of the probability that odd samples may hold before they are reported."""

FAILED_RUNS = Doubt(
    Status.INCOMPLETE,
    "some samples gave no value, so the bounds count them once as safe and once as failed",
)
IMPRECISE = Doubt(Status.UNCONVERGED, "the samples ran out before target_cov was reached")
_NO_SURVIVAL = Doubt(Status.OK, "every sample failed, so pf has only a lower 95% confidence limit")


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: Method
    step: float | None = None
    """Of differences, in standard deviations. None chooses one, and widens it if g is rough."""
    approximation: Approximation = "breitung"
    samples: int | None = None
    """None samples until `target_cov` is reached."""
    target_cov: float = 0.05


@dataclass(frozen=True)
class LocalPredictor:
    """A few points of normal space whose values of g tell how β changes with the combination."""

    points: Floats
    read: Callable[[Floats], Floats]
    """From a row of g for each combination to a rough β for each, with a column for each mode."""


@dataclass(frozen=True, kw_only=True)
class BetaEstimate(Interval):
    """β at one combination. Its two ends differ only where samples left it open."""

    method: str
    design_point: Floats | None = None
    """In normal space."""
    predictor: LocalPredictor | None = None
    governing: str = ""
    """In a system, the likeliest way to fail."""
    flat: bool = False
    """The limit state is so near a plane that FORM ranks combinations as this estimator would."""


def density(beta: Floats | float) -> Floats:
    return np.exp(-np.square(beta) / 2) / np.sqrt(2 * np.pi)


def change_of_beta(beta: Floats | float, share: Floats | float) -> Floats:
    """How far β moves if the probability of the rarer outcome grows by this share of itself."""
    grown = np.minimum(special.log_ndtr(-np.abs(beta)) + np.log1p(share), np.log(0.999))
    with np.errstate(invalid="ignore"):  # An infinite β has no error.
        return np.abs(np.abs(beta) + special.ndtri_exp(grown)) * (np.asarray(share) > 0)


def from_probability(
    method: str, event_sign: int, known: float, possible: float, error: float = nan
) -> BetaEstimate:
    """For an event whose probability is `known`, or `possible` if it took all unknown samples."""
    ends = -special.ndtri(np.clip([known, possible], 0, 1))
    slopes = density(ends[np.isfinite(ends)])
    lower, upper = np.sort(event_sign * ends).tolist()
    error = float(error / slopes[-1]) if len(slopes) else nan
    return BetaEstimate(lower, upper, (error, error), method=method)


def never_seen(method: str, event_sign: int, samples: float, mass: float = 1.0) -> BetaEstimate:
    """No sample of a region of this probability showed the event."""
    estimate = from_probability(method, event_sign, 0, mass * unseen_limit(samples))
    return estimate.marked(NO_FAILURE if event_sign > 0 else _NO_SURVIVAL)


def counting_predictor(
    points: Floats, weights: Floats, threshold: float, sign: int
) -> LocalPredictor:
    """Weighted samples, of which those with a signed value up to `threshold` count."""

    def read(g: Floats) -> Floats:
        share = (sign * g <= threshold) @ weights + weights.min() / 2
        return -sign * special.ndtri(np.minimum(share, 0.999))[:, None]

    return LocalPredictor(points, read)
