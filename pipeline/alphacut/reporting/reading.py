"""How to read a report. Each sentence is there only if it is true of the study."""

from collections.abc import Iterator, Sequence

import numpy as np

from alphacut.reporting.parameters import Parameters
from alphacut.reporting.views import View
from alphacut.reporting.words import level, listing


def how_to_read(views: Sequence[View], parameters: Parameters) -> Iterator[str]:
    alphas = sorted({a for view in views if not view.classical for a in view.analysis.alphas})
    if alphas:
        yield " ".join(_levels(alphas, parameters))
    quantities = {quantity for view in views for quantity in view.analysis.quantities}
    if quantities & {"beta", "beta_central"}:
        yield (
            "A limit state fails at 0 or below. Its reliability index β gives the failure "
            "probability pf = Φ(−β), so a higher β is safer."
        )
    if "direction_cosine" in quantities:
        others = ", but they are no α-levels" * bool(alphas)
        yield (
            "The sensitivity factors, or direction cosines, say how much each variable's scatter "
            f"weighs. EN 1990 calls them α as well, with the index R or E{others}."
        )
    datasets = (view.analysis.dataset for view in views)
    if any(
        (np.nan_to_num(own[f"{q}_error"].values) > 0).any()
        for own in datasets
        for q in own.attrs["quantities"]
    ):
        what = "bounds leave" if alphas else "value leaves"
        yield (
            f"An error is that of sampling, at 95%, or of the numerical method. The {what} it out."
        )


def _levels(alphas: Sequence[float], parameters: Parameters) -> Iterator[str]:
    yield "Some inputs are known only roughly, so each result is a pair of bounds at each α-level."
    if alphas[-1] == 1:
        yield "At α = 1 they take their most plausible values."
    if (lowest := alphas[0]) == 1:
        return
    yield f"At {level(lowest)} the bounds are widest."
    estimated = {label for own in parameters.tested.values() for label in own.parameters}
    if lowest == 0 and set(parameters.fuzzy) - estimated:
        yield "There each fuzzy number spans all the values that the study holds possible."
    if parameters.tested:
        yield (
            f"For {listing(parameters.tested)}, the cuts are confidence intervals from tests, so "
            "the truth may lie outside even the widest."
        )
