"""A fragility analysis on a surrogate: the median intensity is wanted to a share of itself."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from alphacut.methods.core import Seeds
from alphacut.methods.core.cache import Cache, distinct
from alphacut.methods.kinds.fragility.fit import fit_curve
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.methods.surrogate import POOR_FIT, Assessment, SurrogateOptions
from alphacut.methods.surrogate.bulk import probing_combinations
from alphacut.methods.surrogate.domain import BULK, Domain
from alphacut.methods.surrogate.goal import LimitGoal
from alphacut.methods.surrogate.model import FITTED, HIGH, LOW, NOISE, STDS, Surrogate
from alphacut.results import LOWER, UPPER, Result, Results
from alphacut.uncertainty.arrays import Floats

_SAMPLES, _PROBING_SAMPLES = 512, 4096
_MOST_IN_PF = 0.5
"""However flat the curve, an error in pf is at most this share of `target_error`."""
_NEAR = 0.02


@dataclass(frozen=True)
class _Curve:
    """One limit state at one combination."""

    pf: Floats
    """The greatest that the fit allows, its own, and the least; by intensity."""
    share: float
    """How far the fit's doubt slides the curve, as a share of the intensity."""
    points: Floats
    doubts: Floats


class CurveGoal(LimitGoal):
    def __init__(self, stripes: Stripes, options: SurrogateOptions) -> None:
        ranges = {stripes.intensity: (stripes.intensities[0], stripes.intensities[-1])}
        super().__init__(Domain(stripes.problem, BULK, ranges), options)
        self._stripes = stripes

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        stripes = self._stripes
        probes = probing_combinations(stripes.labels, stripes.boxes[0], seeds.rng("probes"))
        each = min(_SAMPLES, _PROBING_SAMPLES // len(probes))
        curves = Cache(lambda combinations: self._curves(fit, combinations, _SAMPLES, seeds))
        rows = [row for row in results if row.output in self.responses]
        reached = [self._combination(row, end) for row in rows for end in (LOWER, UPPER)]
        bounding = distinct(np.array([c for c in reached if c is not None] or probes[:0]))
        # Few samples tell only which probes deserve more.
        rough = [max(c.share for c in own) for own in self._curves(fit, probes, each, seeds)]
        watched = np.vstack([probes[np.argsort(rough, kind="stable")[-8:]], bounding])
        found = curves(watched)
        excesses = np.array([[curve.share for curve in own] for own in found]) / self.tolerance

        def amend(row: Result) -> Result:
            if row.output not in self.responses:
                return row
            column, errors = self.responses.index(row.output), [0.0, 0.0]
            for end in (LOWER, UPPER):
                if (combination := self._combination(row, end)) is not None:
                    errors[end] = self._error(row, curves(combination[None])[0][column].pf)
            inside = stripes.boxes[self.problem.alphas.index(row.alpha)].contains(watched)
            # A median beyond the levels can be far off while the curve within them is close.
            astray = row.quantity == "median" and max(np.divide(errors, row.ends)) > self.tolerance
            poor = astray or (excesses[inside, column] > 1).any()
            return row.with_more_error(*errors).marked(POOR_FIT, when=poor)

        every = [curve for own in found for curve in own]
        wishes = excesses.ravel().clip(0.05, 3) ** 2
        worst = int(excesses.max(axis=0).argmax())
        return Assessment(
            float(excesses.max()),
            np.vstack([curve.points for curve in every]),
            np.hstack([wish * curve.doubts for wish, curve in zip(wishes, every, strict=True)]),
            amend,
            f"the curve of {self.responses[worst]} to "
            f"{min(excesses.max() * self.tolerance, 9.99):.0%} of the intensity",
            list(bounding),
        )

    def _combination(self, row: Result, end: int) -> Floats | None:
        point, (*labels, records) = row.points[end], self._stripes.labels
        if np.isnan(row.ends[end]) or not all(label in point for label in labels):
            return None
        suite = self._stripes.cuts.index(point.get(records, 1.0))
        return np.array([*(point[label] for label in labels), suite], dtype=float)

    def _curves(
        self, fit: Surrogate, combinations: Floats, samples: int, seeds: Seeds
    ) -> Iterator[list[_Curve]]:
        normals = self._stripes.normals("sobol", samples, seeds.branch("stripes"))
        for combination in combinations:
            points = self._stripes.points(combination, normals, samples)
            yield [self._curve(fit, state, points) for state in self.responses]

    def _curve(self, fit: Surrogate, state: str, points: Floats) -> _Curve:
        shape, flat = points.shape[:2], points.reshape(-1, points.shape[-1])
        band = np.nan_to_num(fit.margin(state, flat), nan=1e6).reshape(4, *shape)
        failing = band[:NOISE] <= 0
        stds = np.abs(np.where(band[FITTED] > 0, band[LOW], band[HIGH]) - band[FITTED]) / STDS
        doubts = special.ndtr(-np.abs(band[FITTED]) / np.maximum(stds, _NEAR))
        if fit.gap:
            inside = fit.gap.band(flat, STDS).reshape(4, *shape) > 0
            undecided = inside[HIGH] != inside[LOW]
            failing[LOW], failing[HIGH] = failing[LOW] | undecided, failing[HIGH] & ~undecided
            failing[:, inside[LOW]] = False
            doubts = np.where(undecided, 0.25, doubts * ~inside[LOW])
        pf = failing.mean(axis=2)
        noisy = special.ndtr(-band[FITTED] / np.maximum(band[NOISE], 1e-12)).mean(axis=1)
        blur = np.abs(noisy - (band[FITTED] <= 0).mean(axis=1))
        pf = (pf + np.outer([1, 0, -1], blur)).clip(0, 1)
        errors = np.maximum(pf[LOW] - pf[FITTED], pf[FITTED] - pf[HIGH])
        # If the curve slides by a share s of the intensity, the area under it changes by s.
        slide = errors @ np.gradient(np.log(self._stripes.intensities))
        share = max(slide, errors.max() / _MOST_IN_PF)
        return _Curve(pf, float(share), flat, doubts.ravel() / (doubts.sum() or 1))

    def _error(self, row: Result, pf: Floats) -> float:
        intensities = self._stripes.intensities
        if row.quantity == "pf":
            return float(np.abs(pf - pf[FITTED])[:, intensities == row.coords["at"]].max())
        # The curve may slide, or turn about its middle.
        low = pf[FITTED] < 0.5
        tried = [*pf, np.where(low, pf[LOW], pf[HIGH]), np.where(low, pf[HIGH], pf[LOW])]
        found = np.array([getattr(fit_curve(intensities, own), row.quantity) for own in tried])
        return float(np.nan_to_num(np.abs(found - found[FITTED])).max())
