"""A fragility analysis on a surrogate: the median intensity is wanted to a share of itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.kinds.fragility.fit import fit_curve
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.methods.surrogate.domain import InputDomain
from alphacut.methods.surrogate.goal import POOR_FIT, Entry, entries
from alphacut.methods.surrogate.limits import BoundingCase, Checked, LimitFocus
from alphacut.methods.surrogate.margins import Margins, Population
from alphacut.methods.surrogate.model import Surrogate
from alphacut.uncertainty.arrays import Floats

_SAMPLES = 256


@dataclass(frozen=True)
class CurveGoal:
    stripes: Stripes
    responses: Sequence[str]
    run: Callable[[Evaluator, bool], xr.Dataset]
    """The analysis, from an evaluator and whether a draft will do."""

    @property
    def reach(self) -> InputDomain:
        ends = self.stripes.levels[0], self.stripes.levels[-1]
        return InputDomain(
            self.stripes.problem, left_out=0.01, ranges={self.stripes.intensity: ends}
        )

    def analyse(self, evaluator: Evaluator, *, draft: bool) -> xr.Dataset:
        return self.run(evaluator, draft)

    def focus(self, results: xr.Dataset, target: float) -> "_CurveFocus":
        return _CurveFocus(self.stripes, results, target)


class _CurveFocus(LimitFocus):
    def __init__(self, stripes: Stripes, results: xr.Dataset, target: float) -> None:
        self._stripes, self._target = stripes, target
        self._entries = [e for e in entries(results) if stripes.problem.needs_model(str(e.output))]
        # Each curve is watched at the combination of its steepest place.
        sites: dict[tuple[str, float, int], BoundingCase] = {}
        for side in (0, 1):
            on_curves = (entry for entry in self._entries if entry.quantity == "pf")
            for entry in sorted(on_curves, key=lambda e: -abs(e.bounds[side] - 0.5)):
                sites[str(entry.output), float(entry.alpha or 0), side] = self._site(entry, side)
        boxes = dict(zip(stripes.problem.alphas, stripes.boxes, strict=True))
        super().__init__(results, boxes, sites)
        # A bound may rest on records that none of those has, as a wide dispersion does.
        for entry in self._entries:
            for side in np.flatnonzero(~np.isnan(entry.bounds)).tolist():
                if not self._alike(site := self._site(entry, side)):
                    self.distinct.append(site)

    def _site(self, entry: Entry, side: int) -> BoundingCase:
        stripes = self._stripes
        labels = stripes.labels if stripes.has_records else stripes.labels[:-1]
        combination = entry.combination(side, labels)
        assert combination is not None
        if not stripes.has_records:
            return BoundingCase(str(entry.output), (*combination, 0))
        return BoundingCase(
            str(entry.output), (*combination[:-1], stripes.cuts.index(combination[-1]))
        )

    def _alike(self, site: BoundingCase) -> list[BoundingCase]:
        """The watched sites with the same limit state, records and choices, the nearest first."""
        box = self._stripes.boxes[0]
        axes, span = len(box.lower), np.maximum(box.upper - box.lower, 1e-300)

        def distance(other: BoundingCase) -> float:
            return float(
                np.abs(np.subtract(other.combination, site.combination)[:axes] / span).sum()
            )

        same = (s for s in self.distinct if s.combination[axes:] == site.combination[axes:])
        return sorted((other for other in same if other.state == site.state), key=distance)

    def population(self, surrogate: Surrogate, site: BoundingCase, seeds: Seeds) -> Population:
        normals = self._stripes.normals("sobol", _SAMPLES, seeds.branch("population"))
        points = self._stripes.points(np.array(site.combination), normals, _SAMPLES)
        return Population(points, np.full(points.shape[:2], 1 / points.shape[1]))

    def error_scale(self, pf: Floats) -> float:
        """If the curve slides by a share s of the intensity, the sum of pf changes by s x this."""
        density = 1 / np.gradient(np.log(self._stripes.levels))
        return float(np.average(density, weights=np.abs(pf * (1 - pf)) + 1e-9))

    def amend(
        self, surrogate: Surrogate, checked: Mapping[BoundingCase, Checked], seeds: Seeds
    ) -> bool:
        def total(pf: Floats) -> Floats:
            return np.asarray(pf.sum())

        poor = {
            site: not found.margins.error(total, found.shifts)
            <= self._target * self.error_scale(found.margins.pf)
            for site, found in checked.items()
        }
        for entry in self._entries:
            for side in np.flatnonzero(~np.isnan(entry.bounds)).tolist():
                site = self._site(entry, side)
                nearest = self._alike(site)[0]
                error = self._error(surrogate, entry, site, checked[nearest].shifts, seeds)
                entry.add_error(side, error)
                # A median beyond the levels can be far off while the curve within them is close.
                astray = not error <= self._target * entry.bounds[side]
                if poor[nearest] or (entry.quantity == "median" and astray):
                    entry.mark(*POOR_FIT)
        return any(poor.values())

    def _error(
        self, surrogate: Surrogate, entry: Entry, site: BoundingCase, shifts: Floats, seeds: Seeds
    ) -> float:
        levels, whole = self._stripes.levels, self.population(surrogate, site, seeds)
        if entry.quantity == "pf":
            here = levels == entry.at
            stripe = Population(whole.points[here], whole.weights[here])
            return float(Margins(surrogate, site.state, stripe).error(np.asarray, shifts)[0])

        def fitted(pf: Floats) -> Floats:
            return np.asarray(getattr(fit_curve(levels, np.clip(pf, 0, 1)), entry.quantity))

        return float(Margins(surrogate, site.state, whole).error(fitted, shifts))
