"""With nothing fuzzy, every α-level gives the same result, so one is shown and none is named."""

import re
from dataclasses import replace

import xarray as xr

from alphacut.reporting.parts import Figure, Statement, Table
from alphacut.results.stored import StoredAnalysis

_LEVEL = re.compile(r",? (?:at|from) (?:α = [\d.e-]*\d|(?:every|any|each) α-level)(?:,(?= ))?")
_OPENING = re.compile(r"At α = [\d.e-]*\d, ")
_OF_LEVELS = re.compile(r" (?:Paler bars are lower α|Bands are)\.")
_COLUMN = re.compile(r"α = [\d.e-]+")
_OWN_PARAMETERS = ("curve.", "hazard.")
"""An analysis may have fuzzy numbers of its own."""


def has_fuzzy_inputs(tree: xr.DataTree) -> bool:
    if "inputs" not in tree.children:
        return True
    inputs = tree["inputs"].to_dataset()
    cuts = inputs["cut"].values if "cut" in inputs else None
    widths = cuts is not None and bool((cuts[..., 0] != cuts[..., 1]).any())
    return widths or not set(inputs["kind"].values) <= {"constant", "random"}


def is_classical(analysis: StoredAnalysis) -> bool:
    labels = analysis.dataset["parameter"].values if "parameter" in analysis.dataset.coords else ()
    return not has_fuzzy_inputs(analysis.tree) and not any(
        own.startswith(_OWN_PARAMETERS) for own in labels
    )


def at_one_level(tree: xr.DataTree, names: list[str]) -> xr.DataTree:
    """A copy in which these analyses, and the inputs, have only their highest level."""
    tree = tree.copy()
    for path in ("inputs", *(f"analyses/{name}" for name in names)):
        dataset = tree[path].to_dataset()
        tree[path] = xr.DataTree(dataset.isel(alpha=[-1], missing_dims="ignore"))
    return tree


def plainly(text: str) -> str:
    return _OF_LEVELS.sub("", _LEVEL.sub(_what_stays, _OPENING.sub("", text))).replace(
        "The fuzzy ", "The "
    )


def _what_stays(level: re.Match[str]) -> str:
    """A comma after a level stays, unless the level opened its clause."""
    opens = level.string[: level.start()].endswith(":")
    return "," if level[0].endswith(",") and not opens else ""


def without_levels(part: str | Statement | Table | Figure) -> str | Statement | Table | Figure:
    if isinstance(part, Statement):
        return replace(part, sentence=plainly(part.sentence))
    if isinstance(part, Figure):
        return replace(part, caption=plainly(part.caption))
    if isinstance(part, str):
        return plainly(part)
    columns = ["value" if _COLUMN.fullmatch(own) else plainly(own) for own in part.columns]
    return replace(part, title=plainly(part.title), columns=columns)
