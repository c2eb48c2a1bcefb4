"""From the limit states' values at one combination to the quantities of a fragility analysis.

The columns are, for each limit state: pf at each level, then the median, then the dispersion.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core.curves import share_error
from alphacut.methods.kinds.fragility.fit import curve_errors, fit_curve, sketch_curve
from alphacut.methods.search import Values
from alphacut.methods.search.archive import NO_VALUE
from alphacut.uncertainty.arrays import Flags, Floats

_SMOOTHING = 0.15
"""The width of the guide's step at g = 0, as a share of the scatter of g."""


def count_failures(levels: Floats, margins: Floats, *, sampled: bool) -> Values:
    """From g by limit state, level and sample: -inf is a collapse, and NaN a run without a value.

    Such a run counts once as safe and once as failed. `sampled` is false if nothing is random.
    """
    states, _, samples = margins.shape
    values, errors = np.full((2, 2, states, len(levels) + 2), np.nan)
    marks: dict[tuple[Status, str], Flags] = {}

    def mark(doubt: tuple[Status, str]) -> Flags:
        return marks.setdefault(doubt, np.zeros(values.shape[1:], dtype=bool))

    for state, margin in enumerate(margins):
        missing = np.isnan(margin)
        mark(NO_VALUE)[state] = np.append(missing.any(axis=1), [missing.any()] * 2)
        for side, failed in enumerate((margin <= 0, (margin <= 0) | missing)):
            pf = failed.mean(axis=1)
            if side == 0 or missing.any():
                curve = fit_curve(levels, pf)
                spread = curve_errors(curve, levels, failed.astype(float))
            values[side, state] = *pf, curve.median, curve.dispersion
            errors[side, state] = *share_error(pf, samples), *spread
            if curve.fault:
                mark((Status.UNDEFINED, curve.fault))[state, -2:] = True
            elif not levels[0] <= curve.median <= levels[-1]:
                mark((Status.OK, "the median lies outside the levels"))[state, -2:] = True

    swapped = values[0] > values[1]  # More failures give a lower median.
    values, errors = (np.where(swapped, array[::-1], array) for array in (values, errors))
    if sampled:
        upper = values[1, :, :-2]
        upper[upper == 0] = 1 - 0.05 ** (1 / samples)
    else:
        errors[:] = 0
    lower, upper, lower_error, upper_error = (a.reshape(1, -1) for a in (*values, *errors))
    flags = {doubt: on.reshape(1, -1) for doubt, on in marks.items()}
    return Values(lower, upper, flags, (lower_error, upper_error))


def smoothed_failures(levels: Floats, margins: Floats, *, negligible: float) -> Values:
    """A guide to the same columns. Counts move in steps, and a search would stall on their treads.

    It takes a pf within `negligible` of 0 or 1 as settled.
    """
    found = np.full((len(margins), len(levels) + 2), np.nan)
    for state, margin in enumerate(margins):
        finite = np.isfinite(margin)
        known, counts = np.where(finite, margin, 0), np.maximum(finite.sum(axis=1), 1)
        means = known.sum(axis=1) / counts
        scatter = np.sqrt((finite * (known - means[:, None]) ** 2).sum(axis=1) / counts)
        # The change from level to level gives a width even where nothing is random.
        width = _SMOOTHING * (scatter + 0.2 * np.abs(np.gradient(means))) + 1e-100
        pf = special.expit(-np.where(np.isnan(margin), 0, margin) / width[:, None]).mean(axis=1)
        found[state] = *np.clip(pf, negligible, 1 - negligible), *sketch_curve(levels, pf)
    missing = np.isnan(margins).any(axis=2)
    missing = np.hstack([missing, missing.any(axis=1, keepdims=True).repeat(2, axis=1)])
    return Values(found.reshape(1, -1), found.reshape(1, -1), {NO_VALUE: missing.reshape(1, -1)})


def stacked(rows: Sequence[Values]) -> Values:
    """The rows of single combinations as one table."""
    blank = np.zeros(rows[0].lower.shape, dtype=bool)
    doubts = dict.fromkeys(doubt for row in rows for doubt in row.marks)
    errors = [row.errors for row in rows if row.errors]
    return Values(
        np.vstack([row.lower for row in rows]),
        np.vstack([row.upper for row in rows]),
        {doubt: np.vstack([row.marks.get(doubt, blank) for row in rows]) for doubt in doubts},
        (np.vstack([e[0] for e in errors]), np.vstack([e[1] for e in errors])) if errors else None,
    )
