"""The report's account of the variables."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import xarray as xr

from alphacut import plot
from alphacut.report.parts import Figure, Table
from alphacut.results.stored import with_unit
from alphacut.store.runs import RECORDS

_MOST_FIGURES = 16
_MOST_DATA = 500


def _inputs(tree: xr.DataTree) -> Iterator[tuple[str, xr.Dataset]]:
    if "inputs" in tree.children:
        inputs = tree["inputs"].to_dataset()
        for name in map(str, inputs["variable"].values):
            yield name, inputs.sel(variable=name)


def variable_table(tree: xr.DataTree) -> Table:
    """Columns that no variable fills are left out."""
    rows = [
        {
            "variable": with_unit(name, own["unit"].item()),
            "kind": own["kind"].item(),
            "definition": _definition(tree, name, own),
            "data": _data(name, own),
            "source": own["source"].item(),
        }
        for name, own in _inputs(tree)
    ]
    columns = list(dict.fromkeys(key for key in (rows or [{}])[0] if any(row[key] for row in rows)))
    return Table("Variables", columns, [[row[key] for key in columns] for row in rows])


def _suites(tree: xr.DataTree) -> dict[str, Any]:
    return tree["runs"].attrs.get(RECORDS, {}) if "runs" in tree.children else {}


def _definition(tree: xr.DataTree, name: str, own: xr.Dataset) -> str:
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
