"""`method: stripes`: from the limit states' values at the levels to pf, and a curve through it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core.counts import share_error
from alphacut.methods.kinds.fragility.estimates import Column, Curves, Estimates, both
from alphacut.methods.kinds.fragility.fit import (
    LognormalCurve,
    fit_curve,
    influences,
    reach_doubts,
    sketch_curve,
)
from alphacut.methods.kinds.fragility.sample import Sample
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.results import LOWER, NO_VALUE, UPPER, Doubt
from alphacut.uncertainty.arrays import Flags, Floats

_SMOOTHING = 0.15
"""The width of the smoothed step at g = 0, as a share of the scatter of g."""
_FALLS = Doubt(
    Status.UNCONVERGED,
    "pf falls with the intensity by more than sampling explains, so no lognormal curve fits it",
)
_FALL_IN_STDS, _LEAST_FALL, _LEAST_FALL_OF_RECORDS = 2.5, 0.051, 0.1
"""A smaller fall hardly moves the fit, whatever its cause."""
RECOVERY = "at one level and survive at a higher one; method: ida counts each first failure"
"""How the notes on such records end."""


def pf_columns(stripes: Stripes, states: Sequence[str]) -> list[Column]:
    return [Column("pf", state, at) for state in states for at in stripes.intensities.tolist()]


def count_failures(
    intensities: Floats, margins: Floats, sample: Sample, negligible: float
) -> tuple[Curves, Estimates]:
    """From g by limit state, level and sample. The estimates are of pf by limit state and level.

    A run without a value counts once as safe and once as failed. The search takes a pf within
    `negligible` of 0 or 1 as settled.
    """
    missing = np.isnan(margins)
    parameters, smooth = np.full((2, len(margins), 2), np.nan), np.empty((len(margins), 2))
    scores = np.zeros((len(margins), 2, sample.size))
    doubts: dict[Doubt, Flags] = defaultdict(lambda: np.zeros(len(margins), dtype=bool))
    pf, smoothed = np.empty((*margins.shape[:2], 2)), np.empty(margins.shape[:2])
    notes: dict[Doubt, Flags] = defaultdict(lambda: np.zeros(margins.shape[:2], dtype=bool))
    for state, margin in enumerate(margins):
        failed, lost = margin <= 0, missing[state].any()
        for end, own in enumerate((failed, failed | missing[state]) if lost else (failed,)):
            pf[state, :, end:] = sample_share(own, sample)[:, None]
            curve = fit_curve(intensities, pf[state, :, end], sample.counts)
            parameters[end:, state] = np.log(curve.median), curve.dispersion
            if not curve.fault:
                scores[state] = influences(curve, intensities, own, sample)
            for doubt in _fit_doubts(curve, intensities):
                doubts[doubt][state] = True
        doubts[NO_VALUE][state] = lost
        recovered = np.logical_or.accumulate(failed) & (margin > 0) & (sample.weights > 0)
        if recovered.any():
            doubts[note := _recovery(recovered.any(axis=0), sample)][state] = True
            notes[note][state] = recovered.any(axis=1)
        doubts[_FALLS][state] = _falls(pf[state], failed, sample)
        smoothed[state] = _smoothed(margin, sample.weights)
        median, smooth[state, 1] = sketch_curve(intensities, smoothed[state])
        smooth[state, 0] = np.log(median)
    notes[NO_VALUE] = missing.any(axis=2)
    curves = Curves(
        parameters, *sample.covariances(scores.reshape(-1, sample.size)), doubts, smooth
    )
    return curves, probabilities(pf, sample, notes, smoothed.clip(negligible, 1 - negligible))


def sample_share(flags: Flags, sample: Sample) -> Floats:
    """Of the samples on the last axis, at each level. It is exactly 1 if all are flagged."""
    counts = flags.reshape(*flags.shape[:-1], -1, sample.repeats).sum(axis=-1)
    whole = sample.shares / sample.shares.max(axis=1, keepdims=True)
    return np.asarray((counts * whole).sum(axis=-1) / (sample.repeats * whole).sum(axis=-1))


def probabilities(
    pf: Floats, sample: Sample, doubts: dict[Doubt, Flags], smooth: Floats
) -> Estimates:
    """From pf by limit state, level and end."""
    errors = share_error(pf, sample.counts[:, None]) * sample.random
    of_records = share_error(pf, sample.record_counts[:, None]) * sample.pooled
    flags = {doubt: np.broadcast_to(on, pf.shape[:2]).ravel() for doubt, on in doubts.items()}
    ends, errors, of_records = (own.reshape(-1, 2) for own in (pf, errors, of_records))
    return Estimates(ends, errors, of_records, flags, both(smooth))


def _fit_doubts(curve: LognormalCurve, intensities: Floats) -> Iterator[Doubt]:
    if curve.fault:
        yield Doubt(Status.UNDEFINED, curve.fault)
    else:
        yield from reach_doubts(curve, intensities, "levels")


def _recovery(recovered: Flags, sample: Sample) -> Doubt:
    if not sample.has_records:
        return Doubt(Status.OK, f"some samples fail {RECOVERY}")
    count = len(np.unique(sample.each[recovered]))
    if count == 1:
        return Doubt(Status.OK, f"1 record fails {RECOVERY}".replace("survive", "survives"))
    return Doubt(Status.OK, f"{count} records fail {RECOVERY}")


def _falls(pf: Floats, failed: Flags, sample: Sample) -> bool:
    """Whether the greatest fall of pf from one level to a higher one is more than chance."""
    falls = np.triu(pf[:, None, LOWER] - pf[:, UPPER])
    if falls.max() <= _LEAST_FALL:
        return False
    if not sample.shared:
        pooled, counts = (pf[:, None, LOWER] + pf[:, UPPER]) / 2, sample.record_counts
        variances = pooled * (1 - pooled) * (1 / counts[:, None] + 1 / counts)
        return bool((falls > _FALL_IN_STDS * np.sqrt(variances)).any())
    # The same samples serve all levels, so only those that change sides add scatter.
    first, second = np.unravel_index(falls.argmax(), falls.shape)
    changed = sample.weights[0, failed[first] != failed[second]]
    chance = _FALL_IN_STDS * np.sqrt(changed @ changed) * sample.random
    if sample.pooled:
        chance = max(chance, 1.001 * sample.shares.max(), _LEAST_FALL_OF_RECORDS)
    return bool(falls.max() > chance)


def _smoothed(margin: Floats, weights: Floats) -> Floats:
    """A twin of pf for the search, which would stall on the treads of a count."""
    finite = np.isfinite(margin)
    known, counts = np.where(finite, margin, 0), np.maximum(finite.sum(axis=1), 1)
    means = known.sum(axis=1) / counts
    scatter = np.sqrt((finite * (known - means[:, None]) ** 2).sum(axis=1) / counts)
    # The change from one intensity to the next gives a width even where nothing is random.
    width = _SMOOTHING * (scatter + 0.2 * np.abs(np.gradient(means))) + 1e-100
    steps = special.expit(-np.where(np.isnan(margin), 0, margin) / width[:, None])
    return np.asarray(np.einsum("ij,ij->i", steps, weights))
