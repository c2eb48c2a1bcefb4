"""How an analysis's numbers were obtained, and how they were checked."""

from collections.abc import Iterator

import numpy as np

from alphacut.reporting.views import View
from alphacut.reporting.words import counted, listing, number

_METHODS = {
    "form": "FORM finds the likeliest way to fail, and takes the limit state for a plane there.",
    "sorm": "SORM corrects FORM's plane for the curvature of the limit state.",
    "fosm": "FOSM takes the response for linear about the means.",
    "mcs": "Monte Carlo sampling draws the random inputs and works the response out for each draw.",
    "tda": "TDA moves each variable alone to the two ends of its range.",
    "importance": (
        "Importance sampling draws about the likeliest ways to fail, and weighs each draw."
    ),
    "line": (
        "Line sampling finds failure along random lines that point to the likeliest way to fail."
    ),
    "subset": "Subset simulation reaches failure in steps, each a tenth as likely as the last.",
    "saltelli": "The indices come from Saltelli's scheme of paired samples.",
    "stripes": "At each level, the share of samples that fail was counted.",
    "maximum": "The lognormal curve is the one that makes those counts likeliest.",
    "ida": "Each sample was scaled up until it first passed each limit state.",
    "cloud": "A straight line was fitted to the logarithms of demand and intensity.",
    "independent": "Each fuzzy input was drawn from its credibility distribution, independently.",
    "shared": "All inputs were drawn with one and the same random number.",
    "extension": "The bounds are those of combinations spread over each box, without a search.",
}
_KINDS = {
    "propagation": "The statistics are those of one set of samples of the random inputs.",
    "design": "The design was optimised, and β was then worked out at the design that was found.",
}
_SEARCHES = {
    "auto": "a search that probes the corners and the inside of the box, and climbs from the best",
    "vertices": "the corners of the box alone, which misses an extreme inside it",
    "grid": "a grid over the box",
    "halton": "points spread evenly over the box",
    "genetic": "a genetic search of the box",
}


def obtained(view: View) -> Iterator[str]:
    analysis, options = view.analysis, view.options
    used = (
        word
        for q in analysis.quantities
        for own in analysis.methods(q)
        for word in own.replace(",", "").split()
    )
    sentences = [_METHODS[word] for word in dict.fromkeys(used) if word in _METHODS]
    sentences += [_KINDS[analysis.kind]] if analysis.kind in _KINDS else []
    if isinstance(samples := options.get("samples"), int) and options.get("method") not in (
        "tda",
        "fosm",
    ):
        sentences.append(f"The number of samples was {samples:,}.")
    if sentences:
        yield " ".join(sentences)
    search = _SEARCHES.get(options.get("search", ""))
    if (
        search
        and analysis.alphas
        and not view.classical
        and options.get("principle") != "extension"
    ):
        yield (
            "Each pair of bounds is the least and the greatest result over the combinations of the "
            f"fuzzy parameters at that α-level. They were found by {search}."
        )
    yield " ".join(_checks(view))


def _checks(view: View) -> Iterator[str]:
    analysis = view.analysis
    counts = {q: analysis.dataset[f"{q}_status"].values for q in analysis.quantities}
    total = sum(int((own != "").sum()) for own in counts.values())
    good = sum(int((own == "ok").sum()) for own in counts.values())
    if good == total:
        yield (
            f"All of its {counted(total, 'result')} passed the method's own checks of convergence "
            "and accuracy."
        )
    else:
        yield (
            f"Of its {counted(total, 'result')}, {good:,} passed the method's own checks; the "
            "notes say why the others did not."
        )
    if view.approximation:
        yield "Those checks, and the errors, leave out what the approximation itself misses."
    if "check_real" in (data := analysis.dataset):
        misses = np.abs(data["check_real"].values - data["check_predicted"].values)
        known, inside = np.isfinite(misses), misses <= data["check_error"].values
        usual = (
            f"{number(float(np.median(own[np.isfinite(own)])), 2)} in {name}"
            for name, own in zip(data["check_output"].values, misses.T, strict=True)
            if np.isfinite(own).any()
        )
        if known.any():
            yield (
                f"Of {counted(int(known.sum()), 'value')} that were predicted before they were "
                "fitted, "
                f"{int(inside.sum()):,} fell inside the prediction's 95% band. The usual miss was "
                f"{listing(usual, most=4)}."
            )
