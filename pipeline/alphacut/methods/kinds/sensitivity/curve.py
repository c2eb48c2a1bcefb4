"""The response along one variable, interpolated between runs, with an estimate of its error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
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
        outputs = range(self.values.shape[1])
        expected = np.column_stack([self._interpolant(output)(runs.points) for output in outputs])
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

    def at(self, x: Floats, output: int) -> tuple[Floats, Flags, Floats]:
        """The values, whether they may be collapsed, and their errors."""
        x = np.clip(x, self.x[0], self.x[-1])  # The ends were rounded before they ran.
        gaps = np.clip(np.searchsorted(self.x, x, side="right") - 1, 0, len(self.x) - 2)
        values = self._interpolant(output)(x)
        if (jumps := ~self.divisible[gaps]).any():
            # No run gives a value from half-way up a jump.
            nearest = gaps + (x - self.x[gaps] > self.x[gaps + 1] - x)
            values = np.where(jumps, self.values[nearest, output], values)
        values[self.blind[gaps, output]] = np.nan
        collapsed = self.collapsed[:-1, output] | self.collapsed[1:, output]
        return values, collapsed[gaps], self.errors[gaps, output]

    def responses(self, x: Floats) -> Floats:
        return np.column_stack([self.at(x, output)[0] for output in range(self.values.shape[1])])

    @cached_property
    def _interpolants(self) -> dict[int, Callable[[Floats], Floats]]:
        return {}

    def _interpolant(self, output: int) -> Callable[[Floats], Floats]:
        """It is the cubic of Fritsch & Carlson (1980), since a spline would overshoot at a jump."""
        if output not in self._interpolants:
            known = ~np.isnan(self.values[:, output])
            x, first = np.unique(self.x[known], return_index=True)
            y = self.values[known, output][first]
            self._interpolants[output] = (
                PchipInterpolator(x, y, extrapolate=False)
                if len(x) > 1
                else lambda at: np.full(at.shape, y[0] if len(y) else np.nan)
            )
        return self._interpolants[output]


def _median_nearby(values: Floats, gaps: int) -> Floats:
    return median_filter(values, size=(gaps, 1), mode="mirror")
