"""A fragility analysis on a surrogate: the median intensity is wanted to a share of itself."""

from collections.abc import Mapping

import numpy as np

from alphacut.methods.core import Seeds
from alphacut.methods.kinds.fragility.fit import fit_curve
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.methods.surrogate import POOR_FIT
from alphacut.methods.surrogate.limits import BoundingCase, Checked, LimitCriterion
from alphacut.methods.surrogate.margins import Margins, Population
from alphacut.methods.surrogate.model import Surrogate
from alphacut.results import LOWER, UPPER, Result, Results
from alphacut.uncertainty.arrays import Floats

_SAMPLES = 256


class CurveCriterion(LimitCriterion):
    def __init__(self, stripes: Stripes, target: float, results: Results) -> None:
        self._stripes, self._target = stripes, target
        bounds = [(row, end) for row in results for end in self._fitted_ends(row)]
        # Each curve is watched at the combination of its steepest place.
        on_curves = [(row, end) for row, end in bounds if row.quantity == "pf"]
        on_curves.sort(key=lambda pair: -abs(pair[0].ends[pair[1]] - 0.5))
        cases = {(row.output, row.alpha, end): self._case(row, end) for row, end in on_curves}
        super().__init__(
            results, dict(zip(stripes.problem.alphas, stripes.boxes, strict=True)), cases
        )
        # A bound may rest on records that none of those has, as a wide dispersion does.
        for row, end in bounds:
            if not self._alike(case := self._case(row, end)):
                self.distinct.append(case)

    def _fitted_ends(self, row: Result) -> list[int]:
        needs_model = self._stripes.problem.needs_model(row.output)
        return [end for end in (LOWER, UPPER) if needs_model and not np.isnan(row.ends[end])]

    def _case(self, row: Result, end: int) -> BoundingCase:
        point, (*labels, records) = row.points[end], self._stripes.labels
        suite = self._stripes.cuts.index(point.get(records, 1.0))
        return BoundingCase(row.output, (*(point[label] for label in labels), suite))

    def _alike(self, case: BoundingCase) -> list[BoundingCase]:
        """The watched cases with the same limit state, records and choices, the nearest first."""
        box = self._stripes.boxes[0]
        axes, span = len(box.lower), np.maximum(box.upper - box.lower, 1e-300)

        def distance(other: BoundingCase) -> float:
            return float(
                np.abs(np.subtract(other.combination, case.combination)[:axes] / span).sum()
            )

        same = (own for own in self.distinct if own.combination[axes:] == case.combination[axes:])
        return sorted((other for other in same if other.state == case.state), key=distance)

    def population(self, surrogate: Surrogate, case: BoundingCase, seeds: Seeds) -> Population:
        normals = self._stripes.normals("sobol", _SAMPLES, seeds.branch("population"))
        points = self._stripes.points(np.array(case.combination), normals, _SAMPLES)
        return Population(points, np.full(points.shape[:2], 1 / points.shape[1]))

    def error_scale(self, pf: Floats) -> float:
        """If the curve slides by a share s of the intensity, the sum of pf changes by s x this."""
        density = 1 / np.gradient(np.log(self._stripes.intensities))
        return float(np.average(density, weights=np.abs(pf * (1 - pf)) + 1e-9))

    def amend(
        self, surrogate: Surrogate, checked: Mapping[BoundingCase, Checked], seeds: Seeds
    ) -> tuple[Results, bool]:
        poor = {
            case: not own.margins.error(np.sum, own.shifts)
            <= self._target * self.error_scale(own.margins.pf)
            for case, own in checked.items()
        }

        def amended(row: Result) -> Result:
            errors = [0.0, 0.0]
            for end in self._fitted_ends(row):
                case = self._case(row, end)
                population, nearest = self.population(surrogate, case, seeds), self._alike(case)[0]
                errors[end] = self._error(surrogate, row, population, checked[nearest].shifts)
                # A median beyond the levels can be far off while the curve within them is close.
                astray = (
                    row.quantity == "median" and not errors[end] <= self._target * row.ends[end]
                )
                row = row.marked(POOR_FIT, when=poor[nearest] or astray)
            return row.with_more_error(*errors)

        return self.results.amended(amended), any(poor.values())

    def _error(self, surrogate: Surrogate, row: Result, whole: Population, shifts: Floats) -> float:
        intensities = self._stripes.intensities
        if row.quantity == "pf":
            here = intensities == row.coords["at"]
            stripe = Population(whole.points[here], whole.weights[here])
            return float(Margins(surrogate, row.output, stripe).error(np.sum, shifts))

        def fitted(pf: Floats) -> Floats:
            return np.asarray(getattr(fit_curve(intensities, np.clip(pf, 0, 1)), row.quantity))

        return float(Margins(surrogate, row.output, whole).error(fitted, shifts))
