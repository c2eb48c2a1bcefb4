"""A tornado on a surrogate: the fit must hold along each variable, through the nominal point."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import cast

import numpy as np

from alphacut.methods.core import Problem, Seeds
from alphacut.methods.kinds.sensitivity.axis import Axis
from alphacut.methods.kinds.sensitivity.options import Options
from alphacut.methods.kinds.sensitivity.tda import ends_of
from alphacut.methods.surrogate import POOR_FIT, Assessment, Goal, SurrogateOptions
from alphacut.methods.surrogate.coverage import Shortfall, as_doubts
from alphacut.methods.surrogate.domain import BULK, Domain
from alphacut.methods.surrogate.model import FITTED, HIGH, LOW, NOISE, STDS, Surrogate
from alphacut.results import LOWER, UPPER, Result, Results
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.variables import Choice, RandomVariable

_STEPS = 33
_TOLERANCE = 0.02
"""The fit's error may be this share of an output's longest bar."""
_SAMPLED = np.array([-3.0, 3.0])
"""About so many stds out lie the extremes of a Monte Carlo sample."""


class BarGoal(Goal):
    def __init__(self, problem: Problem, options: Options, axes: Sequence[Axis]) -> None:
        super().__init__(Domain(problem, BULK), cast(SurrogateOptions, options))
        self.tolerance, self._axes = _TOLERANCE, axes
        self.final = {"evaluation": "curve"} if options.method == "mcs" else {}

    def needs(self, row: Result, results: Results) -> None:
        """A bar needs rows along its own variable alone."""

    @cached_property
    def _values(self) -> dict[tuple[str, float], Floats]:
        """By variable and α: those that its bar is made of."""
        found: dict[tuple[str, float], Floats] = {}
        for axis in self._axes:
            name = axis.variable.name
            if isinstance(axis.variable, Choice):
                found |= {(name, a): np.array(axis.variable.cut(a), float) for a in axis.alphas}
                continue
            lines = axis.extremes(partial(_ends, axis)).ends
            for alpha, line in zip(axis.alphas, lines, strict=True):
                found[name, alpha] = np.linspace(line[0, LOWER], line[1, UPPER], _STEPS)
        return found

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        problem, given = self.problem, results.arrays.get("nominal_input")
        nominal = problem.resting_point if given is None else given.values
        lines = {("", 1.0): nominal[None]}
        for (name, alpha), values in self._values.items():
            lines[name, alpha] = points = np.tile(nominal, (len(values), 1))
            points[:, problem.space.spans[name]] = values[:, None]
            problem.space.follow(points, name)
        bands = {key: np.nan_to_num(fit.bands(self.responses, own)) for key, own in lines.items()}
        widths = {key: _half_width(band) for key, band in bands.items()}
        longest = np.max([np.ptp(band[FITTED], axis=0) for band in bands.values()], axis=0)
        allowed = self.tolerance * np.maximum(longest, 1e-9 * np.abs(bands["", 1.0][FITTED, 0]))
        excesses = {key: own / (allowed + 1e-300) for key, own in widths.items()}
        for key, points in lines.items():
            for region in filter(None, (fit.collapse, fit.gap)):
                inside = region.band(points, STDS) > 0
                excesses[key][inside[LOW] != inside[HIGH]] += 2
        lacking = {key: self._lacking(fit, *key, own) for key, own in lines.items()}

        def amend(row: Result) -> Result:
            key = (row.coords["variable"], row.alpha) if "variable" in row.coords else ("", 1.0)
            column = self.responses.index(row.output)
            error, poor = widths[key][:, column].max(), excesses[key][:, column].max() > 1
            row = row.with_more_error(error, error).marked(POOR_FIT, when=poor)
            return row.marked(*as_doubts(lacking[key]))

        excess = max(float(own.max()) for own in excesses.values())
        found = Assessment(
            excess,
            np.vstack(list(lines.values())),
            np.hstack([own.max(axis=1).clip(1e-6, 10) ** 2 for own in excesses.values()]),
            amend,
            f"the bars to {min(100 * excess * self.tolerance, 99):.2g}% of the longest",
        )
        wanted = [lines[key][[0, -1]] for key, own in lacking.items() if own]
        return found.wanting(np.vstack(wanted), badly=True) if wanted else found

    def _lacking(self, fit: Surrogate, name: str, alpha: float, points: Floats) -> list[Shortfall]:
        if (coverage := fit.coverage) is None:
            return []
        outside = points[~coverage.holds(points)]
        found = [
            own
            for point in outside[:: max(len(outside) - 1, 1)]
            for own in coverage.of_point(point)
        ]
        columns = range(len(points[0]))[self.problem.space.spans[name]] if name else ()
        # The other variables rest, so the rows need only hold their nominal values.
        found += [
            own for own in coverage.of_domain(self.domain, alpha, 1.0) if own.column in columns
        ]
        return found + coverage.unseen(points)


def _half_width(band: Floats) -> Floats:
    return np.maximum(band[HIGH] - band[FITTED], band[FITTED] - band[LOW]) + STDS * band[NOISE]


def _ends(axis: Axis, combinations: Floats) -> Floats:
    if not isinstance(axis.variable, RandomVariable):
        return axis.space.realize(combinations, np.empty(0))[:, [0, 0]]
    if axis.options.method == "mcs":
        return axis.distribution(combinations).from_normal(_SAMPLED)
    return ends_of(axis, combinations)
