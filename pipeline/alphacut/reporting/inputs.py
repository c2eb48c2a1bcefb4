"""The report's account of the variables."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import xarray as xr

from alphacut import plot
from alphacut.reporting.about import About
from alphacut.reporting.parts import Figure, Table
from alphacut.results.stored import with_unit
from alphacut.store.runs import RECORDS

_MOST_FIGURES = 16
_MOST_DATA = 500
_ESTIMATE = re.compile(r", (?:log_)?(?:mean|std|shape|scale) \[[^\]]*\]")
_BRACKETS = {
    2: "Two numbers in brackets are the ends of an interval.",
    3: "Three numbers in brackets are the lowest, the most plausible and the highest value.",
    4: (
        "Four numbers in brackets are the lowest value, the ends of the most plausible ones, and "
        "the highest."
    ),
}


def _inputs(tree: xr.DataTree) -> Iterator[tuple[str, xr.Dataset]]:
    if "inputs" in tree.children:
        inputs = tree["inputs"].to_dataset()
        for name in map(str, inputs["variable"].values):
            yield name, inputs.sel(variable=name)


def variable_table(tree: xr.DataTree) -> Table:
    """Columns that no variable fills are left out."""
    about = About(tree)
    columns = ["variable", "meaning", "kind", "definition", "data", "source"]
    rows = [
        [
            with_unit(name, own["unit"].item()),
            about.meaning(name),
            own["kind"].item(),
            _definition(tree, name, own),
            _data(name, own),
            own["source"].item(),
        ]
        for name, own in _inputs(tree)
    ]
    rows += [
        [with_unit(name, about.unit(name)), meaning, "output", "", "", ""]
        for name, meaning in about.names.items()
        if name not in tree["inputs"].to_dataset()["variable"].values
    ]
    return Table("Variables", columns, rows).without_empty_columns()


def definition_notes(tree: xr.DataTree) -> list[str]:
    definitions = " ".join(_definition(tree, name, own) for name, own in _inputs(tree))
    numbers = re.findall(
        r"(?<!truncated to )(?<!gaussian )(?<!cauchy )\[[^\[\]]*,[^\[\]]*\]", definitions
    )
    return [
        _BRACKETS[count]
        for count in sorted({own.count(",") + 1 for own in numbers})
        if count in _BRACKETS
    ]


def _suites(tree: xr.DataTree) -> dict[str, Any]:
    return tree["runs"].attrs.get(RECORDS, {}) if "runs" in tree.children else {}


def _definition(tree: xr.DataTree, name: str, own: xr.Dataset) -> str:
    if _data(name, own):
        # The parameters' cuts are no triangles, and have a table of their own.
        rest = _ESTIMATE.sub("", own["definition"].item())
        return f"{rest}, with its parameters estimated from the tests"
    if (suite := _suites(tree).get(name)) is None:
        return own["definition"].item()
    listed = own["outcome_variable"].values == name
    labels, weights = own["outcome_label"].values[listed], own["outcome_probability"].values[listed]
    if len(set(weights)) > 1:
        labels = [f"{label} ({weight:.6g})" for label, weight in zip(labels, weights, strict=True)]
    scaling = "not scaled"
    if suite["intensity"]:
        scaling = f"scaled so that {suite['measure']} equals {suite['intensity']}"
    return f"{len(labels):,} record{'s' * (len(labels) > 1)}, {scaling}: {', '.join(labels)}"


def _data(name: str, own: xr.Dataset) -> str:
    if "data_value" not in own:
        return ""
    values = own["data_value"].values[own["data_variable"].values == name]
    listed = ", ".join(f"{value:.10g}" for value in values[:_MOST_DATA])
    listed += ", …" * (len(values) > _MOST_DATA)
    return listed and f"{listed} ({len(values)} values; confidence {own['confidence'].item():g})"


def correlations(tree: xr.DataTree) -> list[str]:
    return list(tree["inputs"].attrs["correlation"]) if "inputs" in tree.children else []


def variable_figures(tree: xr.DataTree) -> list[Figure]:
    """Those from test data come first: a reader will want to see the data."""
    drawn = [
        (name, own)
        for name, own in _inputs(tree)
        if own["kind"] not in ("constant", "choice") and name not in _suites(tree)
    ]
    drawn.sort(key=lambda entry: not _data(*entry))
    return [
        Figure(f"{name}, a {own['kind'].item()} variable.", partial(plot.variable, tree, name))
        for name, own in drawn[:_MOST_FIGURES]
    ]
