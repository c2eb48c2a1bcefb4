"""Analyses that answer the same question, compared in words."""

import json
from collections.abc import Iterator, Sequence
from math import isfinite

from alphacut.common.status import Status
from alphacut.reporting.views import View
from alphacut.reporting.words import level, listing, span
from alphacut.results import Result
from alphacut.results.ranking import bars_of, ranked

_COMPARED = {
    "reliability": ("beta", "β"),
    "credibility": ("pf", "the failure probability"),
    "propagation": ("mean", "the mean"),
    "equivalent_normal": ("beta_central", "the central β"),
    "fragility": ("median", "the median"),
    "sensitivity": ("interval", ""),
    "sobol": ("total_order", ""),
}
_CHANGE_THE_QUESTION = ("given", "over", "intensity", "hazard")
_CLOSE, _CLOSE_IN_BETA = 0.02, 0.05
_MOST_OUTPUTS, _LEADERS = 3, 3


def groups(views: Sequence[View]) -> list[list[View]]:
    """By question, in the study's order. The first of each is the one to rely on."""
    found: dict[object, list[View]] = {}
    for view in views:
        analysis, options = view.analysis, view.options
        quantity = _COMPARED.get(analysis.kind, ("",))[0]
        asked = json.dumps([options.get(key) for key in _CHANGE_THE_QUESTION])
        question = analysis.kind, asked, tuple(analysis.outputs(quantity))
        alone = not quantity or analysis.swept
        found.setdefault(analysis.name if alone else question, []).append(view)
    return [sorted(own, key=lambda view: (_faulty(view), view.roughness)) for own in found.values()]


def _faulty(view: View) -> bool:
    compared = _COMPARED.get(view.analysis.kind, ("",))[0]
    remarks = view.analysis.remark_counts()
    return any(quantity == compared and status != Status.OK for quantity, status, _ in remarks)


def comparison(group: Sequence[View]) -> str:
    if len(group) < 2:
        return ""
    first, names = group[0].analysis, [view.analysis.name for view in group]
    quantity, words = _COMPARED[first.kind]
    sentences = [f"The analyses {listing(names)} ask the same question."]
    for output in first.outputs(quantity)[:_MOST_OUTPUTS]:
        compare = (
            _values(group, quantity, words, output) if words else _rankings(group, quantity, output)
        )
        sentences += compare
        if first.kind == "propagation":
            sentences += _values(group, "range", "the range", output)
    rough = [
        view
        for view in group[1:]
        if view.roughness > group[0].roughness or _faulty(view) > _faulty(group[0])
    ]
    if rough:
        sentences.append(f"Rely on {first.name}.")
    for view in rough:
        why = view.approximation or "Some results are not ok."
        sentences.append(f"{why.removesuffix('.')} (analysis {view.analysis.name}).")
    return " ".join(sentences)


def _values(group: Sequence[View], quantity: str, words: str, output: str) -> Iterator[str]:
    every = [view.analysis.cuts(quantity, output) for view in group]
    shared = [
        own.alpha for own in every[0] if all(own.alpha in view.analysis.alphas for view in group)
    ]
    if "alpha" in every[0][0].coords and not shared:
        yield f"They share no α-level at which to compare {output}."
        return
    cuts = [
        next((cut for cut in own if shared and cut.alpha == shared[0]), own[0]) for own in every
    ]
    where = f" at {level(shared[0])}" if shared and not group[0].classical else ""
    given = (
        f"{span(cut, 3)} by {view.analysis.name}" for cut, view in zip(cuts, group, strict=True)
    )
    agree = all(_agree(cuts[0], other) for other in cuts[1:])
    yield f"They {'agree' if agree else 'differ'} on {words} of {output}{where}: {listing(given)}."


def _agree(first: Result, second: Result) -> bool:
    errors = sum(own.error for own in (first, second) if isfinite(own.error))
    size = first.width or abs(first.upper)
    allowed = errors + (_CLOSE_IN_BETA if "beta" in first.quantity else _CLOSE * size)
    return all(
        one == other or abs(one - other) <= allowed
        for one, other in zip(first.ends, second.ends, strict=True)
    )


def _rankings(group: Sequence[View], quantity: str, output: str) -> Iterator[str]:
    by = "width" if quantity == "interval" else "size"
    bars = [bars_of(view.analysis, quantity, output) for view in group]
    orders = [ranked(own, by=by)[:_LEADERS] for own in bars]
    if all(order == orders[0] for order in orders):
        yield f"They agree on what drives {output}: {listing(orders[0])}, in that order."
    else:
        each = (
            f"{view.analysis.name} has {', '.join(order)}"
            for view, order in zip(group, orders, strict=True)
        )
        yield f"They differ on what drives {output}: {'; '.join(each)}."
    ranges = [str(view.analysis.dataset.attrs.get("range", "")) for view in group]
    if len(set(ranges)) > 1:
        each = (f"{own} in {view.analysis.name}" for own, view in zip(ranges, group, strict=True))
        yield f"Their bars cannot be equally wide, since they span {listing(each)}."
