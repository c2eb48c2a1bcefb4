"""Grouping, ranking and thinning stored results, for those who show them."""

import re
from collections.abc import Iterable, Sequence
from math import isnan

import numpy as np

from alphacut.common.status import Status
from alphacut.results.intervals import Result
from alphacut.results.stored import StoredAnalysis

_ELEMENT = re.compile(r"(.+)\[\d+\]")


def size(cut: Result) -> float:
    return float(np.maximum(abs(cut.lower), abs(cut.upper)))


_MEASURES = {"width": lambda cut: cut.width, "narrowness": lambda cut: -cut.width, "size": size}


def families(outputs: Iterable[str]) -> dict[str, list[str]]:
    """Each array's elements under its name. Any other output stands alone under its own."""
    grouped: dict[str, list[str]] = {}
    for output in outputs:
        element = _ELEMENT.fullmatch(output)
        grouped.setdefault(element[1] if element else output, []).append(output)
    return grouped


def ranked[T](bars: dict[T, list[Result]], level: int = 0, by: str = "width") -> list[T]:
    """Greatest first. A missing value comes before all, since it may be the greatest."""

    def greatness(name: T) -> float:
        if not isnan(measure := _MEASURES[by](cut := bars[name][level])):
            return measure
        return -np.inf if cut.status == Status.UNDEFINED else np.inf

    return sorted(bars, key=greatness, reverse=True)


def bars_of(analysis: StoredAnalysis, quantity: str, output: str | None) -> dict[str, list[Result]]:
    return {v: analysis.cuts(quantity, output, v) for v in analysis.variables(quantity, output)}


def traced_variables(analysis: StoredAnalysis, trace: str, output: str) -> list[str]:
    """Those that have this trace of a sensitivity analysis, the widest bar first."""
    present = analysis.dataset[trace].notnull()
    order = ranked(bars_of(analysis, "interval", output))
    return [name for name in order if present.sel(variable=name).any()]


def spread_out[T](items: Sequence[T], most: int) -> list[T]:
    """No more than `most`, evenly from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(step * (len(items) - 1) / (most - 1))] for step in range(most)]
