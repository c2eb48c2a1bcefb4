"""What a surrogate's misfit does to the results of a propagation."""

import numpy as np

from alphacut.methods.surrogate.bulk import Misfit, scatter
from alphacut.results import Result
from alphacut.uncertainty.arrays import Floats


def judge_distribution(row: Result, misfit: Misfit) -> tuple[Floats, float]:
    """The errors of a range, mean, std, cdf or pdf, and the share that `target_error` limits."""
    scale, sampled = float(scatter(misfit.fitted.ravel())), misfit.fitted.shape[1] > 1
    worst = max(2 * misfit.rms, misfit.largest)
    share = misfit.relative if sampled else misfit.rms / scale
    if row.quantity == "range" or (row.quantity == "mean" and not sampled):
        return np.full(2, worst), max(misfit.rms, worst / 4) / scale
    if row.quantity == "mean":
        return np.full(2, misfit.rms), misfit.rms / scale
    if row.quantity == "std":  # Like a mean, it cannot be further off than the rms error.
        return np.full(2, misfit.rms * sampled), share
    # The probability that an error of that size carries past this place, where most is near it.
    width = np.maximum(0.3 * scatter(misfit.fitted.T), misfit.rms)
    near = np.exp(-(((misfit.fitted - row.coords["at"]) / width[:, None]) ** 2) / 2)
    carried = np.nan_to_num(near).mean(axis=1) * misfit.rms / width / (2.5 if sampled else 1)
    return np.full(2, (carried / width if row.quantity == "pdf" else carried).max()), share
