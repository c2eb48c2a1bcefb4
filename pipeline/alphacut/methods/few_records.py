"""The error of having only so many ground motions, in the kinds that sample them as any variable.

It is worked out as if all scatter came from the records, and so errs on the large side.
"""

import numpy as np
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import Problem
from alphacut.methods.core.counts import share_error
from alphacut.results import Doubt, Result, Results
from alphacut.uncertainty.variables import Records


def with_few_records(problem: Problem, results: Results) -> Results:
    """It comes after every verdict and status, since no run could shrink it."""
    weights = [np.array(own.weights) for own in problem.space.random if isinstance(own, Records)]
    if not weights or "records" in results.attrs:
        return results
    count, effective = min(map(len, weights)), min(1 / (own @ own) for own in weights)
    student = float(special.stdtrit(max(effective - 1, 1), 0.975))
    counted = f"only {count} record{'s' * (count > 1)}"
    included = Doubt(Status.OK, f"its error includes that of having {counted}")
    left_out = Doubt(
        Status.OK, f"it holds for {counted}, and its error leaves out how others would differ"
    )
    stds = {repr(row.coords): row.upper for row in results.select("std")}

    def amended(row: Result) -> Result:
        std = stds.get(repr(row.coords), np.nan)
        if row.output and not problem.needs_model(row.output):
            return row
        if count > 1 and row.quantity == "mean" and np.isfinite(std):
            errors = np.full(2, student * std / np.sqrt(max(effective - 1, 1)))
        elif count > 1 and row.quantity == "std":
            errors = student * np.array(row.ends) / np.sqrt(2 * max(effective - 1, 1))
        elif row.quantity == "cdf":
            errors = share_error(np.array(row.ends), effective)
        else:
            return row.marked(left_out, when=row.quantity in ("pf", "beta", "mean", "cost"))
        more = np.nan_to_num(errors - np.nan_to_num(row.errors)).clip(0)
        return row.with_more_error(*more).marked(included)

    return results.amended(amended)
