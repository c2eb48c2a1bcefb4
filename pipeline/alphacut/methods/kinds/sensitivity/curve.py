"""The response along one variable, interpolated between runs, with an estimate of its error."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator, PPoly
from scipy.ndimage import median_filter

from alphacut.methods.core.problem import Responses
from alphacut.methods.kinds.sensitivity.axis import NOISE
from alphacut.uncertainty.arrays import Flags, Floats

FIRST_KNOTS = 17  # With nine, a plateau of a nonlinear response can fall between two.
_NEARBY, _ROUGH_SHARE = 7, 0.4
_FINEST = 2.0**-12
"""Gaps are halved down to this share of the span. What is left then is a jump."""


@dataclass(frozen=True)
class Curve:
    """Arrays are by knot, or by gap between two knots, and then by output."""

    run_at: Callable[[Floats], Responses]
    """Takes shares of the span, from 0 to 1."""
    shares: Floats
    x: Floats
    values: Floats
    collapsed: Flags
    surprises: Floats
    """For each gap: how far the run that made it lay from the curve as it was before."""

    @staticmethod
    def start(run_at: Callable[[Floats], Responses], knots: int) -> "Curve":
        """Even knots, an odd number of them. Every other one tests the curve through the rest."""
        shares = np.linspace(0, 1, knots)
        runs = run_at(shares)
        x, values, collapsed = runs.points, runs.values, runs.collapsed
        coarse = Curve(run_at, shares[::2], x[::2], values[::2], collapsed[::2], values[2::2])
        tests = Responses(x[1::2], values[1::2], collapsed[1::2])
        return coarse._with_middles(np.arange(knots // 2), tests)

    def split(self, gaps: np.ndarray) -> "Curve":
        return self._with_middles(gaps, self.run_at(self._middles[gaps]))

    def _with_middles(self, gaps: np.ndarray, runs: Responses) -> "Curve":
        expected = self._interpolated(runs.points, np.s_[:])
        surprises = self.surprises.copy()
        surprises[gaps] = np.abs(runs.values - expected)
        return Curve(
            self.run_at,
            np.insert(self.shares, gaps + 1, self._middles[gaps]),
            np.insert(self.x, gaps + 1, runs.points),
            np.insert(self.values, gaps + 1, runs.values, axis=0),
            np.insert(self.collapsed, gaps + 1, runs.collapsed, axis=0),
            np.insert(surprises, gaps + 1, surprises[gaps], axis=0),
        )

    @cached_property
    def _middles(self) -> Floats:
        return (self.shares[:-1] + self.shares[1:]) / 2

    @cached_property
    def divisible(self) -> Flags:
        return np.diff(self.shares) > 1.5 * _FINEST

    @cached_property
    def blind(self) -> Flags:
        """The gaps beside a run that gave no value."""
        return np.isnan(self.values[:-1] + self.values[1:])

    @cached_property
    def edges(self) -> Flags:
        """The gaps in which the model starts to collapse or to fail."""
        state = np.where(np.isnan(self.values), 2, self.collapsed)
        return state[:-1] != state[1:]

    @cached_property
    def errors(self) -> Floats:
        rises = np.nan_to_num(np.abs(np.diff(self.values, axis=0)))
        # At a kink, the curve can be off by twice as much as it was at the middle of the gap.
        errors = np.where(np.isnan(self.surprises), rises, 2 * self.surprises)
        # On a rough stretch, a run that came as expected did so by luck.
        errors = np.maximum(
            errors, np.minimum(_median_nearby(errors, _NEARBY), 4 * _median_nearby(rises, _NEARBY))
        )
        # A jump that has been pinned down is no error; a pole is, as its neighbours rise too.
        lengths = np.diff(self.shares)[:, None]
        typical_rise = _median_nearby(rises / lengths, 3) * lengths
        return np.where(self.divisible[:, None], errors, np.minimum(errors, typical_rise))

    def rough(self, tolerance: float) -> bool:
        """Whether some output has large errors all along, and not only at a kink or a jump."""
        least, greatest = np.fmin.reduce(self.values), np.fmax.reduce(self.values)
        large = np.fmax(max(tolerance, 0.01) * (greatest - least), NOISE * np.abs(greatest))
        return bool(((self.errors > large).mean(axis=0) > _ROUGH_SHARE).any())

    def of(self, outputs: np.ndarray) -> "Curve":
        values, surprises = self.values[:, outputs], self.surprises[:, outputs]
        return Curve(
            self.run_at, self.shares, self.x, values, self.collapsed[:, outputs], surprises
        )

    def gaps(self, x: Floats) -> np.ndarray:
        return np.clip(np.searchsorted(self.x, x, side="right") - 1, 0, len(self.x) - 2)

    def at(self, x: Floats, outputs: slice) -> Responses:
        """The outputs are on a new last axis."""
        x = np.clip(x, self.x[0], self.x[-1])  # The ends were rounded before they ran.
        gaps, values = self.gaps(x), self._interpolated(x, outputs)
        if (jumps := ~self.divisible[gaps]).any():
            # No run gives a value from half-way up a jump.
            nearest = gaps + (x - self.x[gaps] > self.x[gaps + 1] - x)
            values[jumps] = self.values[nearest[jumps], outputs]
        if (blind := self.blind[:, outputs]).any():
            values[blind[gaps]] = np.nan
        collapsed = self.collapsed[:-1, outputs] | self.collapsed[1:, outputs]
        return Responses(x, values, collapsed[gaps])

    def responses(self, x: Floats) -> Floats:
        return self.at(x, np.s_[:]).values

    def outermost(self, x: Floats) -> Floats:
        """Of each row of samples, the first and the last in each gap.

        The curve is monotone between two knots, so every output has its extremes among these.
        """
        if x.shape[1] <= 2 * len(self.x):
            return x
        x = np.sort(x, axis=1)
        starts = np.array([row.searchsorted(self.x[1:-1]) for row in x])
        ranks = np.column_stack([starts - 1, starts, np.tile([0, x.shape[1]], (len(x), 1))])
        return np.take_along_axis(x, ranks.clip(0, x.shape[1] - 1), axis=1)

    @cached_property
    def _interpolants(self) -> dict[range, list[tuple[np.ndarray, PPoly]]]:
        return {}

    def _interpolated(self, x: Floats, outputs: slice) -> Floats:
        if (key := range(self.values.shape[1])[outputs]) not in self._interpolants:
            self._interpolants[key] = [*_cubics(self.x, self.values[:, outputs])]
        if len(cubics := self._interpolants[key]) == 1:
            return cubics[0][1](x)
        values = np.empty((*x.shape, len(key)))
        for columns, cubic in cubics:
            values[..., columns] = cubic(x)
        return values


def _cubics(knots: Floats, values: Floats) -> Iterator[tuple[np.ndarray, PPoly]]:
    """One for each group of outputs that have values at the same knots.

    It is the cubic of Fritsch & Carlson (1980), since a spline would overshoot at a jump.
    """
    valued, waiting = ~np.isnan(values), np.ones(values.shape[1], dtype=bool)
    while waiting.any():
        known = valued[:, waiting.argmax()]
        columns = np.flatnonzero((valued == known[:, None]).all(axis=0))
        waiting[columns] = False
        x, first = np.unique(knots[known], return_index=True)
        y = values[known][first][:, columns]
        if len(x) > 1:
            yield columns, PchipInterpolator(x, y, extrapolate=False)
        else:
            level = y[0] if len(y) else np.full(len(columns), np.nan)
            yield columns, PPoly(level[None, None], [0, 1])


def _median_nearby(values: Floats, gaps: int) -> Floats:
    return median_filter(values, size=(gaps, 1), mode="mirror")
