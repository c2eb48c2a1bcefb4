"""A fragility analysis on a surrogate: the median intensity is wanted to a share of itself."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from alphacut.methods.core import Seeds
from alphacut.methods.core.cache import Cache, distinct
from alphacut.methods.kinds.fragility.estimates import Column
from alphacut.methods.kinds.fragility.fit import fit_curve
from alphacut.methods.kinds.fragility.options import Options
from alphacut.methods.kinds.fragility.risk import RATES, Risk
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.methods.surrogate import POOR_FIT, Assessment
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
_OF_RATES = 1.5
"""A rate may be off by so many times `target_error`, since it goes as a power of the median."""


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
    def __init__(self, stripes: Stripes, options: Options) -> None:
        ranges = {stripes.intensity: (stripes.intensities[0], stripes.intensities[-1])}
        super().__init__(Domain(stripes.problem, BULK, ranges), options)
        self._stripes, self._risk = stripes, Risk(stripes.problem, options)

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        stripes = self._stripes
        probes = probing_combinations(stripes.labels, stripes.boxes[0], seeds.rng("probes"))
        each = min(_SAMPLES, _PROBING_SAMPLES // len(probes))
        curves = Cache(lambda combinations: self._curves(fit, combinations, _SAMPLES, seeds))
        rows = [row for row in results if self.concerns(row)]
        reached = [self._combination(row, end) for row in rows for end in (LOWER, UPPER)]
        bounding = distinct(np.array([c for c in reached if c is not None] or probes[:0]))
        # Few samples tell only which probes deserve more.
        rough = [max(c.share for c in own) for own in self._curves(fit, probes, each, seeds)]
        watched = np.vstack([probes[np.argsort(rough, kind="stable")[-8:]], bounding])
        found = curves(watched)
        shares = [self._shares(own, c) for own, c in zip(found, watched, strict=True)]
        excesses = np.array(shares) / self.tolerance

        def amend(row: Result) -> Result:
            if not self.concerns(row):
                return row
            column, errors = np.equal(self.responses, row.output) | (not row.output), [0.0, 0.0]
            for end in (LOWER, UPPER):
                if (combination := self._combination(row, end)) is not None:
                    errors[end] = self._error(row, curves(combination[None])[0], combination)
            inside = stripes.boxes[self.problem.alphas.index(row.alpha)].contains(watched)
            # A median beyond the levels can be far off while the curve within them is close.
            astray = row.quantity == "median" and max(np.divide(errors, row.ends)) > self.tolerance
            poor = astray or (excesses[inside][:, column] > 1).any()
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

    def concerns(self, row: Result) -> bool:
        return row.output in self.responses or row.quantity == "annual_loss"

    def _combination(self, row: Result, end: int) -> Floats | None:
        known = all(label in row.points[end] for label in self._stripes.space.labels)
        return (
            self._stripes.taken_from(row.points[end])
            if known and not np.isnan(row.ends[end])
            else None
        )

    def _curves(
        self, fit: Surrogate, combinations: Floats, samples: int, seeds: Seeds
    ) -> Iterator[list[_Curve]]:
        normals = self._stripes.normals("sobol", samples, seeds.branch("stripes"))
        for combination in combinations:
            sample = self._stripes.sample(int(combination[-1]), samples)
            points = self._stripes.points(combination, normals, sample)
            yield [self._curve(fit, state, points, sample.weights) for state in self.responses]

    def _curve(self, fit: Surrogate, state: str, points: Floats, weights: Floats) -> _Curve:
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
        pf = (failing * weights).sum(axis=2)
        noisy = special.ndtr(-band[FITTED] / np.maximum(band[NOISE], 1e-12))
        blur = np.abs(((noisy - (band[FITTED] <= 0)) * weights).sum(axis=1))
        pf = (pf + np.outer([1, 0, -1], blur)).clip(0, 1)
        errors = np.maximum(pf[LOW] - pf[FITTED], pf[FITTED] - pf[HIGH])
        # If the curve slides by a share s of the intensity, the area under it changes by s.
        slide = errors @ np.gradient(np.log(self._stripes.intensities))
        share = max(slide, errors.max() / _MOST_IN_PF)
        return _Curve(pf, float(share), flat, doubts.ravel() / (doubts.sum() or 1))

    def _error(self, row: Result, curves: list[_Curve], combination: Floats) -> float:
        if row.quantity != "pf":
            column = self._risk.columns.index(Column(row.quantity, row.output or None))
            return float(self._of_risk(curves, combination)[1][column])
        pf = curves[self.responses.index(row.output)].pf
        return float(
            np.abs(pf - pf[FITTED])[:, self._stripes.intensities == row.coords["at"]].max()
        )

    def _shares(self, curves: list[_Curve], combination: Floats) -> list[float]:
        shares = [curve.share for curve in curves]
        if any(column.quantity in RATES for column in self._risk.columns):
            values, errors = self._of_risk(curves, combination)
            for index, state in enumerate(self.responses):
                column = self._risk.columns.index(Column("annual_rate", state))
                shares[index] = np.fmax(shares[index], errors[column] / values[column] / _OF_RATES)
        return shares

    def _of_risk(self, curves: list[_Curve], combination: Floats) -> tuple[Floats, Floats]:
        """The values of the risk's columns, and how far they move as each curve slides or turns."""
        parameters = np.full((5, len(self._risk.states), 2), np.nan)
        # A limit state without outputs has no error of the fit, and so stands for no rate here.
        parameters[:, [state not in self.responses for state in self._risk.states]] = 50, 1
        for state, pf in zip(self.responses, (curve.pf for curve in curves), strict=True):
            low = pf[FITTED] < 0.5
            tried = [*pf, np.where(low, pf[LOW], pf[HIGH]), np.where(low, pf[HIGH], pf[LOW])]
            for index, own in enumerate(tried):
                fitted = fit_curve(self._stripes.intensities, own)
                parameters[index, self._risk.states.index(state)] = (
                    np.log(fitted.median),
                    fitted.dispersion,
                )
        found = self._risk.values(parameters, self._stripes.added_at(combination))
        return found[FITTED], np.nan_to_num(np.abs(found - found[FITTED])).max(axis=0)
