"""How far weighted points lie from failure on a surrogate, and what its errors would do to pf.

A margin is g over the surrogate's std of g. So one scale serves every mode of failure, and an error
that is measured at one point of the limit surface can stand for others.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from alphacut.methods.core.evaluator import Runs
from alphacut.methods.surrogate.model import Surrogate
from alphacut.uncertainty.arrays import Floats

_FAR = 1e12
_SURE_OF_COLLAPSE = 0.7
_CAUTION = 2.0
"""A process that was fitted to few runs underrates its own error."""
_BAND_SHARE, _LEAST_BAND = 0.4, 64


@dataclass(frozen=True)
class Population:
    """By group and sample. The weights of a group's failing points add up to its pf."""

    points: Floats
    weights: Floats


class Margins:
    def __init__(self, surrogate: Surrogate, state: str, population: Population) -> None:
        self._surrogate, self._state = surrogate, state
        self._shape = population.weights.shape
        self.points = population.points.reshape(-1, population.points.shape[-1])
        self.weights = population.weights.ravel()
        forecast = surrogate.forecast([state], self.points)
        self._values, collapse = forecast.values[:, 0], forecast.collapse
        self._spread = np.fmax(forecast.spread[:, 0], np.abs(self._values) / _FAR) + 1e-300
        to_collapse = np.where(
            np.abs(collapse) < _SURE_OF_COLLAPSE,
            -2 * collapse / np.maximum(1 - np.abs(collapse), 1e-3),
            -np.copysign(_FAR, np.nan_to_num(collapse, nan=-1)),
        )
        to_limit = np.nan_to_num(self._values / self._spread, nan=_FAR)
        self.unknown = np.isnan(self._values) & ~(collapse > 0)
        self._by_collapse = to_collapse < to_limit
        self.margins = np.minimum(to_limit, to_collapse)
        reducible = np.where(self._by_collapse, 1, forecast.reducible[:, 0] / self._spread)
        self._scores = self.margins / np.maximum(reducible, 1e-6)

    @cached_property
    def pf(self) -> Floats:
        return self._by_group(self.margins <= 0)

    @property
    def misjudged(self) -> Floats:
        """By point: the probability that the fit expects to have put on the wrong side."""
        return self.weights * special.ndtr(-np.abs(self._scores))

    @property
    def suspect(self) -> Floats:
        """`misjudged`, if the fit is less sure than it says."""
        return self.weights * special.ndtr(-np.abs(self._scores) / _CAUTION)

    @cached_property
    def expected_pf(self) -> Floats:
        """It differs from `pf` where the fit suspects failures that it does not predict."""
        return self._by_group(special.ndtr(-self._scores / _CAUTION))

    def _by_group(self, failing: np.ndarray) -> Floats:
        return (self.weights * failing).reshape(self._shape).sum(axis=1)

    @cached_property
    def _band(self) -> np.ndarray:
        """The points next to the limit surface."""
        order = np.argsort(np.abs(self.margins), kind="stable")
        order = order[~self.unknown[order] & (self.weights[order] > 0)]
        mass = _BAND_SHARE * np.minimum(self.pf, np.abs(1 - self.pf)).sum()
        return order[: max(_LEAST_BAND, int(np.searchsorted(self.weights[order].cumsum(), mass)))]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Rows along the limit surface, as likely as the inputs make them."""
        keys = np.log(self.weights[self._band]) + rng.gumbel(size=len(self._band))
        return self._band[np.argsort(-keys)[:count]]

    def shifts(self, rows: np.ndarray, runs: Runs) -> Floats:
        """How far the model's margin at these rows lies above the fit's; NaN without a value."""
        found = self._surrogate.problem.read(runs, [self._state])
        values, collapsed = found.values[:, 0], found.collapsed[:, 0]
        # A collapse has no distance to the limit. A wrong verdict counts as the whole band.
        wrong = (self.margins[rows] <= 0).astype(float) - (collapsed | (values <= 0))
        verdicts = wrong * 2 * np.abs(self.margins[self._band]).max(initial=0)
        measured = (values - self._values[rows]) / self._spread[rows]
        by_verdict = collapsed | (self._by_collapse[rows] & ~np.isnan(values))
        return np.where(by_verdict, verdicts, measured)

    def error(self, quantity: Callable[[Floats], Floats], shifts: Floats) -> Floats:
        """The 95% error of a function of pf by group, given the shifts at held-out runs.

        It is the bias that the shifts show, its confidence interval by the jackknife, and the bias
        that the fit itself suspects.
        """
        count = len(shifts)
        if count < 2:
            return quantity(self.pf) * np.nan
        moved = self._shifted(np.append(shifts, 0))
        moved = np.clip(self.pf + moved[:-1] - moved[-1], 0, np.maximum(self.pf, 1))
        left_out = np.array([quantity(np.delete(moved, k, 0).mean(axis=0)) for k in range(count)])
        scatter = special.stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * left_out.var(axis=0))
        fitted = quantity(self.pf)
        biases = (np.abs(quantity(pf) - fitted) for pf in (moved.mean(axis=0), self.expected_pf))
        return sum(biases, scatter)

    def _shifted(self, shifts: Floats) -> Floats:
        """By shift and group: pf, if every margin were greater by that much."""
        found = []
        for margins, weights in zip(
            self.margins.reshape(self._shape), self.weights.reshape(self._shape), strict=True
        ):
            order = np.argsort(margins)
            below = weights[order].cumsum()
            middles = below - weights[order] / 2
            found.append(np.interp(-shifts, margins[order], middles, 0, below[-1]))
        return np.array(found).T
