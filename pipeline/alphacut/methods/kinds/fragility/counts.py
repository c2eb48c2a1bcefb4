"""From the limit states' values at one combination to the quantities of a fragility analysis.

The columns are, for each limit state: pf at each intensity, then the median, then the dispersion.
"""

from collections import defaultdict

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core.counts import share_error
from alphacut.methods.kinds.fragility.fit import curve_errors, fit_curve, sketch_curve
from alphacut.methods.search import Values
from alphacut.results import LOWER, NO_VALUE, Doubt
from alphacut.uncertainty.arrays import Flags, Floats

_SMOOTHING = 0.15
"""The width of the smoothed step at g = 0, as a share of the scatter of g."""
_OUTSIDE = Doubt(Status.OK, "the median lies outside the levels")


def count_failures(
    intensities: Floats, margins: Floats, negligible: float, *, sampled: bool
) -> Values:
    """From g by limit state, intensity and sample. `sampled` is false if nothing is random.

    A run without a value counts once as safe and once as failed. The search takes a pf within
    `negligible` of 0 or 1 as settled.
    """
    shape = len(margins), len(intensities) + 2
    ends, errors, smooth = np.full((3, *shape, 2), np.nan)
    doubts: dict[Doubt, Flags] = defaultdict(lambda: np.zeros(shape, dtype=bool))
    for state, margin in enumerate(margins):
        missing = np.isnan(margin)
        doubts[NO_VALUE][state] = np.append(missing.any(axis=1), [missing.any()] * 2)
        for end, failed in enumerate((margin <= 0, (margin <= 0) | missing)):
            pf = failed.mean(axis=1)
            if end == LOWER or missing.any():
                curve = fit_curve(intensities, pf)
                spread = curve_errors(curve, intensities, failed.astype(float))
            ends[state, :, end] = *pf, curve.median, curve.dispersion
            errors[state, :, end] = (*share_error(pf, margin.shape[1]), *spread) if sampled else 0
            if curve.fault or not intensities[0] <= curve.median <= intensities[-1]:
                doubts[Doubt(Status.UNDEFINED, curve.fault) if curve.fault else _OUTSIDE][
                    state, -2:
                ] = True
        pf = _smoothed(margin)
        smooth[state].T[:] = (
            *np.clip(pf, negligible, 1 - negligible),
            *sketch_curve(intensities, pf),
        )

    swapped = ends[..., :1] > ends[..., 1:]  # More failures give a lower median.
    ends, errors = (np.where(swapped, a[..., ::-1], a).reshape(1, -1, 2) for a in (ends, errors))
    flags = {doubt: on.reshape(1, -1) for doubt, on in doubts.items()}
    return Values(ends, errors, flags, smooth.reshape(ends.shape))


def _smoothed(margin: Floats) -> Floats:
    """A twin of pf for the search, which would stall on the treads of a count."""
    finite = np.isfinite(margin)
    known, counts = np.where(finite, margin, 0), np.maximum(finite.sum(axis=1), 1)
    means = known.sum(axis=1) / counts
    scatter = np.sqrt((finite * (known - means[:, None]) ** 2).sum(axis=1) / counts)
    # The change from one intensity to the next gives a width even where nothing is random.
    width = _SMOOTHING * (scatter + 0.2 * np.abs(np.gradient(means))) + 1e-100
    return special.expit(-np.where(np.isnan(margin), 0, margin) / width[:, None]).mean(axis=1)
