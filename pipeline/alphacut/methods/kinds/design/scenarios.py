"""The worst that a limit state can meet at a design: within the α-box, and at a given distance.

That is the performance measure approach (Tu et al. 1999), with the fuzzy parameters searched too.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from alphacut.methods.core import Context, LimitState, Scaled, Seeds
from alphacut.methods.core.sampling import normal_points, uniform_points
from alphacut.methods.core.vectors import directions, length
from alphacut.methods.kinds.design.space import DesignSpace
from alphacut.methods.search.designs import core_of, spread
from alphacut.methods.surrogate.model import FITTED, Surrogate
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

_SCAN, _STARTS = Scaled(8, 2048), Scaled(1, 4)
_MOST_STEPS, _LEAST_GAIN = 25, 3e-4
_TURNS, _SHIFTS = np.array([1, 0.5, 0.15]), np.array([1, 0.3, 0.05])
_MOST_KEPT = 12
_JUMP = 100
"""A difference this many times the usual slope has straddled a jump."""
_GONE = 1e3
"""In stds: the margin of a collapse, and of a run without a value."""

type Margins = Callable[[LimitState, Floats], Floats]
"""From a formula and points to its values, with the points' leading axes."""


def leaning(fit: Surrogate, side: int) -> Margins:
    def margins(formula: LimitState, points: Floats) -> Floats:
        flat = points.reshape(-1, points.shape[-1])
        return fit.margin(formula, flat)[side].reshape(points.shape[:-1])

    return margins


def margins_of(context: Context) -> Margins:
    """A fit also knows how far off a collapse is, which a run of the model does not tell."""
    if isinstance(fit := context.evaluator, Surrogate) and fit.collapse:
        return leaning(fit, FITTED)

    def margins(formula: LimitState, points: Floats) -> Floats:
        return context.about(formula).respond([formula], points).margins[..., 0]

    return margins


@dataclass
class Mode:
    """One way to fail, with the scenarios that a design must withstand. Each is a combination,
    and a direction in standard normal space."""

    space: DesignSpace
    formula: LimitState
    margins: Margins
    box: Box
    effort: float
    step: float
    combinations: Floats = field(init=False)
    headings: Floats = field(init=False)
    slope: float = 1.0
    """Of the limit state in normal space, at the latest scenario."""
    usual: float = 0.0
    """The slope that the spread of the latest scan suggests."""

    def __post_init__(self) -> None:
        self.combinations = core_of(self.box)[:0]
        self.headings = np.empty((0, self.space.problem.space.dimensions))

    def points(self, shares: Floats, combinations: Floats, normals: Floats) -> Floats:
        return self.space.problem.nataf.realize(self.space.placed(combinations, shares), normals)

    def _values(self, shares: Floats, combinations: Floats, normals: Floats) -> Floats:
        return self.margins(self.formula, self.points(shares, combinations, normals))

    def reserves(self, shares: Floats, radius: float) -> Floats:
        """By design and scenario: about how much further out the limit state is reached."""
        values = self._values(shares[:, None], self.combinations, radius * self.headings)
        return np.nan_to_num(values / self.slope, nan=-_GONE).clip(-_GONE, _GONE)

    def search(self, shares: Floats, radius: float, seeds: Seeds, *, wide: bool) -> None:
        """Adds the worst scenario at this design. A `wide` search also starts from a scan."""
        radius, box = max(radius, 1.0), self.box
        combinations, headings = self.combinations, self.headings
        if wide or not len(headings):
            count, axes = _SCAN.count(self.effort), len(box.free) + len(box.members)
            unit = uniform_points("sobol", count, axes, seeds.branch("boxes"))
            unit[::2, : len(box.free)] = unit[::2, : len(box.free)].round()
            scan = directions(normal_points("sobol", count, headings.shape[1], seeds))
            combinations = np.vstack([combinations, spread(box, unit)])
            headings = np.vstack([headings, scan])
        values = np.nan_to_num(self._values(shares, combinations, radius * headings), nan=-np.inf)
        finite = values[np.isfinite(values)]
        if len(finite) > len(self.headings):
            self.usual = float(np.ptp(finite)) / radius / 2
        starts = np.argsort(values, kind="stable")[: _STARTS.count(self.effort) if wide else 1]
        found = [self._descend(shares, combinations[k], headings[k], radius) for k in starts]
        _, slope, combination, heading = min(found, key=lambda own: own[0])
        # There is no slope along a discrete variable or across a jump, so the scan's stands in.
        smooth = 0 < slope < (_JUMP * self.usual or np.inf)
        self.slope = slope if smooth else self.usual or self.slope
        same = (self.combinations == combination).all(axis=1) & (self.headings @ heading > 0.9999)
        self.combinations = np.vstack([self.combinations[~same], combination])[-_MOST_KEPT:]
        self.headings = np.vstack([self.headings[~same], heading])[-_MOST_KEPT:]

    def _descend(
        self, shares: Floats, combination: Floats, heading: Floats, radius: float
    ) -> tuple[float, float, Floats, Floats]:
        box, size, slope = self.box, len(heading), 0.0
        free, widths = box.free, (box.upper - box.lower)[box.free]
        for _ in range(_MOST_STEPS):
            inward = np.where(combination[free] > (box.lower + box.upper)[free] / 2, -1, 1)
            combinations = np.tile(combination, (1 + size + len(free), 1))
            combinations[1 + size + np.arange(len(free)), free] += inward * widths * self.step
            normals = np.tile(radius * heading, (len(combinations), 1))
            normals[1 : 1 + size] += self.step * np.eye(size)
            value, *others = self._values(shares, combinations, normals)
            if not np.isfinite([value, *others]).all():
                return float(np.nan_to_num(value, nan=-np.inf)), slope, combination, heading
            gradient, along = np.split((np.array(others) - value) / self.step, [size])
            slope = float(length(gradient))
            combinations, headings = self._trials(combination, heading, gradient, along * inward)
            values = np.nan_to_num(
                self._values(shares, combinations, radius * headings), nan=np.inf
            )
            if (gain := value - values.min()) > 0:
                best = values.argmin()
                value, combination, heading = values[best], combinations[best], headings[best]
            if not gain > _LEAST_GAIN * slope:
                break
        return float(value), slope, combination, heading

    def _trials(
        self, combination: Floats, heading: Floats, gradient: Floats, along: Floats
    ) -> tuple[Floats, Floats]:
        """Turns against the gradient, moves down the box, and each other label of a choice."""
        box, axes = self.box, len(self.box.lower)
        wanted = -directions(gradient) if gradient.any() else heading
        turned = directions(heading + _TURNS[:, None] * (wanted - heading) + 1e-9 * wanted)
        moves = np.vstack(
            [np.sign(along), np.outer(_SHIFTS, along / (np.abs(along).max(initial=0) or 1))]
        )
        shifted = np.tile(combination, (len(moves) * bool(len(box.free)), 1))
        shifted[:, box.free] -= moves[: len(shifted)] * (box.upper - box.lower)[box.free]
        shifted[:, :axes] = shifted[:, :axes].clip(box.lower, box.upper)
        others = [shifted]
        for column, members in enumerate(box.members, start=axes):
            others.append(np.tile(combination, (len(members) - 1, 1)))
            others[-1][:, column] = [own for own in members if own != combination[column]]
        moved = np.vstack(others)
        return (
            np.vstack([np.tile(combination, (len(turned), 1)), shifted[:1], moved]),
            np.vstack([turned, turned[: len(shifted[:1])], np.tile(heading, (len(moved), 1))]),
        )
