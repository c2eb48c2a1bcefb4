"""The probability of a rare event on a surrogate, and how far the fit's doubt can move it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from alphacut.methods.core import Context, Problem, Seeds, normal_points
from alphacut.methods.core.evaluator import ArrayEvaluator
from alphacut.methods.estimators.adaptive_importance import cover_of
from alphacut.methods.estimators.limit_state import CrispProblem, StandardLimitState
from alphacut.methods.estimators.mixture import Mixture, effective_size, fit_mixture
from alphacut.methods.surrogate.model import FITTED, HIGH, LOW, NOISE, STDS
from alphacut.uncertainty.arrays import Floats

MOST_BETA = 8.5
"""No rarer event is looked for."""

_SAMPLES, _FIRST_SAMPLES, _COMMON = 4096, 256, 0.1
_MOST_REFITS, _LEAST_HITS, _ENOUGH, _COVER_SHARE = 2, 30, 200, 0.25
_EFFORT = 1e-3
_NEAR_SHARE = 0.05
"""However sure the fit is, this share of the event lies near enough to its edge to check it."""

type Band = Callable[[Floats], Floats]
"""From standard normal points to the band of a value that is at most 0 in the event."""


class Margin:
    """The limit state of a model that gives nothing but its margin."""

    names, title = frozenset(["margin"]), ""

    def __call__(self, values: Mapping[str, Any]) -> Any:
        return values["margin"]

    def branches(self) -> None:
        return None


@dataclass(frozen=True)
class _Widened(StandardLimitState):
    """The event with all that the fit cannot rule out."""

    value: Callable[[Floats], Floats]
    size: int

    @property
    def dimensions(self) -> int:
        return self.size

    @property
    def batch_size(self) -> int:
        return _SAMPLES * 16

    def __call__(self, combinations: Floats, normals: Floats) -> Floats:
        return self.value(normals)


class Event:
    """Weighted samples of the rarer of two outcomes, failure or survival."""

    def __init__(self, margin: Band, dimensions: int, seeds: Seeds) -> None:
        normals = _normals(dimensions, seeds)
        first = margin(normals[:_FIRST_SAMPLES, 1:])
        self.sign = -1 if (first[FITTED] <= 0).mean() > 0.5 else 1
        """1 if the rarer outcome is failure."""

        def signed(band: Floats) -> Floats:
            band = np.nan_to_num(band, nan=np.inf * self.sign)
            return band if self.sign > 0 else np.vstack([-band[HIGH::-1], band[NOISE]])

        self.normals, self.weights = normals[:, 1:], np.full(_SAMPLES, 1 / _SAMPLES)
        if (signed(first)[FITTED] <= 0).mean() < _COMMON:
            problem = Problem(variables=(), effort=_EFFORT)
            context = Context(problem, ArrayEvaluator((), (), dict), seeds)
            g = _Widened(context, Margin(), lambda u: _widest(signed(margin(u))), dimensions)
            cover, nearest = cover_of(CrispProblem(g, np.empty(0)), seeds.rng("cover"))
            if cover is None:
                self.normals, self.weights = nearest, np.zeros(len(nearest))
            else:
                self.normals, weights = cover.sample(normals)
                self.weights = weights / _SAMPLES
                self.band = signed(margin(self.normals))
                self._sharpen(cover, lambda u: signed(margin(u)), normals, seeds)
                return
        self.band = signed(margin(self.normals))

    def _sharpen(self, cover: Mixture, band: Band, normals: Floats, seeds: Seeds) -> None:
        """In many dimensions, a few heavy samples would make the error a matter of luck."""
        for attempt in range(_MOST_REFITS):
            hits = (_widest(self.band) <= 0) & (self.weights > 0)
            weights = self.weights[hits]
            if len(weights) < _LEAST_HITS or effective_size(weights) > _ENOUGH:
                return
            while effective_size(weights) < min(len(weights) / 3, _ENOUGH):
                weights = (weights / weights.max()) ** 0.85
            rng = seeds.rng("refit", attempt)
            fitted = fit_mixture(self.normals[hits], weights, effective_size(weights), rng, None)
            self.normals, weights = fitted.blended(cover, _COVER_SHARE).sample(normals)
            self.weights, self.band = weights / _SAMPLES, band(self.normals)

    @cached_property
    def probabilities(self) -> Floats:
        """The greatest that the fit allows, its own, and the least. Noise widens both sides."""
        found = (self.band[:NOISE] <= 0) @ self.weights
        with np.errstate(all="ignore"):
            noisy = np.nan_to_num(special.ndtr(-self.band[FITTED] / self.band[NOISE]))
        blur = abs(noisy @ self.weights - found[FITTED])
        return (found + blur * np.array([1, 0, -1])).clip(0, 1)

    @property
    def beta(self) -> float:
        return self.sign * float(_beta(self.probabilities[FITTED]))

    @property
    def design_point(self) -> Floats:
        """The likeliest sample in the event, or else the one that comes nearest to it."""
        distances = np.where(self.band[FITTED] <= 0, (self.normals**2).sum(axis=1), np.inf)
        return self.normals[(distances if distances.min() < np.inf else self.band[FITTED]).argmin()]

    @property
    def sampling_error(self) -> float:
        """The std of β, were the samples independent."""
        shares = self.weights * (self.band[FITTED] <= 0)
        fitted, spread = self.probabilities[FITTED], shares.std() * np.sqrt(len(shares))
        return float(_beta(fitted) - _beta(fitted + spread))

    def beta_error(self, more: float = 0.0) -> float:
        """`more` is a further probability that could go either way."""
        most, fitted, least = self.probabilities + more * np.array([1, 0, -1])
        least = max(least, fitted**2 / most) if most > 0 else 0
        return float(max(_beta(fitted) - _beta(most), _beta(least) - _beta(fitted)))

    @property
    def doubts(self) -> Floats:
        """By sample: its share of the probability that the fit may have put on the wrong side."""
        fitted = self.band[FITTED]
        weights = self.weights if self.weights.any() else np.ones(len(fitted))
        if not (known := np.isfinite(self.band).all(axis=0)).any():
            return np.zeros(len(fitted))
        distances = np.abs(fitted[known])
        stds = np.abs(np.where(fitted > 0, self.band[LOW], self.band[HIGH]) - fitted)[known] / STDS
        order, doubts = np.argsort(distances, kind="stable"), np.zeros(len(fitted))
        near = weights[known][order].cumsum().searchsorted(_NEAR_SHARE * self.probabilities[FITTED])
        least = distances[order[min(max(near, 16), len(order) - 1)]] / 2 + 1e-300
        doubts[known] = weights[known] * special.ndtr(-distances / np.maximum(stds, least))
        return doubts / (doubts.sum() or 1)


def _normals(dimensions: int, seeds: Seeds) -> Floats:
    return normal_points("sobol", _SAMPLES, dimensions + 1, seeds.branch("event"))


def _widest(band: Floats) -> Floats:
    return (band[LOW] - np.nan_to_num(band[NOISE], posinf=0, neginf=0)).clip(-1e100, 1e100)


def _beta(probability: Floats | float) -> Floats:
    return (-special.ndtri(np.clip(probability, 0, 0.999))).clip(max=MOST_BETA)
