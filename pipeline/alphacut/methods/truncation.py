"""The error that comes of keeping only some terms of a random field.

A share ε of the variance is only filled in. Each error is what losing that share would do.
"""

import numpy as np
from scipy import special, stats

from alphacut.common.status import Status
from alphacut.methods.core import Problem
from alphacut.results import Doubt, Result, Results

_PROBABILITIES = ("pf", "cdf")
_BETAS = ("", "_pinched", "_central", "_marginal", "_prior", "_predictive")
_SCALED = (*(f"beta{own}" for own in _BETAS), "std", "pdf", "dispersion")
_LEAST = 1e-9


def with_truncation(problem: Problem, results: Results) -> Results:
    shares = {v.name: v.expansion.left_out for v in problem.space.random if v.expansion}
    shares = {name: share for name, share in shares.items() if share > _LEAST}
    if not shares:
        return results
    notes = [
        Doubt(Status.OK, f"the terms of {name} leave out {100 * share:.2g}% of its variance")
        for name, share in shares.items()
    ]
    share = max(shares.values())

    def amended(row: Result) -> Result:
        ends = np.nan_to_num(row.ends, posinf=0, neginf=0)
        if row.quantity in _SCALED:
            errors = np.abs(ends) * share / 2
        elif row.quantity in _PROBABILITIES:
            scores = np.abs(special.ndtri(ends.clip(1e-300, 1 - 1e-16)))
            errors = stats.norm.pdf(scores) * scores * share / 2
        elif row.quantity in ("range", "interval"):
            errors = np.full(2, np.ptp(ends) * share / 2)
        elif row.quantity in ("first_order", "total_order"):
            errors = np.full(2, share)
        else:
            return row
        return row.with_more_error(*errors).marked(*notes)

    return results.amended(amended)
