"""The hazard curve that goes with an analysis's intensity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from alphacut.common.errors import Refusal
from alphacut.methods.core import Problem
from alphacut.methods.kinds.fragility.options import Options
from alphacut.results import Results
from alphacut.seismic.units import IN_G, canonical
from alphacut.uncertainty.hazard import HazardCurve
from alphacut.uncertainty.variables import Records

_SAME_PERIOD = 0.02


def hazard_of(problem: Problem, options: Options) -> HazardCurve | None:
    """In the unit of the intensity, and at the period to which the records are scaled."""
    if (hazard := options.hazard) is None:
        return None
    scaled = (v for v in problem.space.random if isinstance(v, Records))
    periods = [v.period for v in scaled if v.intensity == options.intensity]
    curve = _at_period(
        hazard.curves, next(iter(periods), None) if hazard.period is None else hazard.period
    )
    unit = problem.unit(options.intensity)
    if curve.in_g is None:
        return curve
    if unit and canonical(unit) not in IN_G:
        cause = f"the file is of an acceleration, but '{options.intensity}' has the unit {unit}"
        raise Refusal(cause, "hazard", "file")
    factor = curve.in_g / IN_G[canonical(unit or "g")]
    return replace(curve, intensities=tuple(factor * own for own in curve.intensities))


def _named(period: float | None) -> str:
    return f"Sa({period:g} s)" if period else "PGA"


def _at_period(curves: Sequence[HazardCurve], period: float | None) -> HazardCurve:
    if len(curves) == 1 and None in (period, curves[0].period):
        return curves[0]
    known = {curve.period or 0.0: curve for curve in curves}
    listed = ", ".join(map(_named, sorted(known)))
    if period is None:
        raise Refusal(
            f"the file has curves of {listed}; choose with 'period', or 0 for PGA", "hazard"
        )
    if (
        abs((nearest := min(known, key=lambda own: abs(own - period))) - period)
        <= _SAME_PERIOD * period
    ):
        return known[nearest]
    below, above = ([own for own in known if own and side * (own - period) > 0] for side in (-1, 1))
    if not (below and above):
        cause = f"the intensity is {_named(period)}, but the file has only {listed}"
        raise Refusal(
            f"{cause}; scale the records to one of those, or name it with 'period'", "hazard"
        )
    share = np.log(period / max(below)) / np.log(min(above) / max(below))
    return _between(known[max(below)], known[min(above)], float(share))


def _between(first: HazardCurve, second: HazardCurve, share: float) -> HazardCurve:
    """At each rate, the intensity of a uniform hazard spectrum that is straight on log-log axes."""
    rates = np.unique([*first.rates, *second.rates])
    least, most = max(first.rates[-1], second.rates[-1]), min(first.rates[0], second.rates[0])
    if len(rates := rates[(least <= rates) & (rates <= most)][::-1]) < 2:
        raise Refusal("the curves of the two nearest periods have no rates in common", "hazard")
    low, high = (
        np.interp(-np.log(rates), -np.log(own.rates), np.log(own.intensities))
        for own in (first, second)
    )
    intensities, kept = np.unique(np.exp(low + share * (high - low)), return_index=True)
    return replace(first, intensities=tuple(intensities), rates=tuple(rates[kept]))


def hazard_arrays(problem: Problem, options: Options, results: Results) -> dict[str, xr.Variable]:
    """The curve as it was used. A power law gets ends around the medians."""
    if (curve := hazard_of(problem, options)) is None:
        return {}
    intensities = np.array(curve.intensities)
    medians = [end for row in results.select("median") for end in row.ends if 0 < end < np.inf]
    if options.hazard and not options.hazard.file and medians:
        intensities = np.array([min(medians) / 4, max(medians) * 2])
    return {
        "hazard_intensity": xr.Variable("hazard_point", intensities),
        "hazard_rate": xr.Variable("hazard_point", curve.at(intensities)),
    }
