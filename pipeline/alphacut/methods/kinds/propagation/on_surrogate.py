"""What a surrogate's misfit does to the results of a propagation."""

import numpy as np

from alphacut.methods.surrogate.bulk import Misfit, scatter
from alphacut.methods.surrogate.goal import Entry
from alphacut.uncertainty.arrays import Floats


def judge_distribution(entry: Entry, misfit: Misfit) -> tuple[Floats, float]:
    """For a range, mean, std, cdf or pdf."""
    scale, sampled = float(scatter(misfit.fitted.ravel())), misfit.fitted.shape[1] > 1
    worst = max(2 * misfit.rms, misfit.largest)
    share = misfit.relative if sampled else misfit.rms / scale
    if entry.quantity == "range" or (entry.quantity == "mean" and not sampled):
        return np.full(2, worst), max(misfit.rms, worst / 4) / scale
    if entry.quantity == "mean":
        return np.full(2, misfit.rms), misfit.rms / scale
    if entry.quantity == "std":  # Like a mean, it cannot be further off than the rms error.
        return np.full(2, misfit.rms * sampled), share
    # The probability that an error of that size carries past this place, where most is near it.
    width = np.maximum(0.3 * scatter(misfit.fitted.T), misfit.rms)
    near = np.exp(-(((misfit.fitted - entry.at) / width[:, None]) ** 2) / 2)
    carried = np.nan_to_num(near).mean(axis=1) * misfit.rms / width / (2.5 if sampled else 1)
    return np.full(2, (carried / width if entry.quantity == "pdf" else carried).max()), share
