"""The results as JSON and as CSV, and the runs as a table."""

import csv
import io
import json
from collections.abc import Iterator
from math import isnan
from typing import Any

import xarray as xr

from alphacut.common.errors import AlphacutError
from alphacut.common.status import RunStatus
from alphacut.reporting.overview import run_sentence, study_name
from alphacut.results.blocks import as_dicts
from alphacut.store import run_counts
from alphacut.store.rows import FIELDS, result_columns

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_json(tree: xr.DataTree) -> str:
    return "".join(json_parts(tree))


def as_csv(tree: xr.DataTree) -> str:
    return "".join(csv_parts(tree))


def json_parts(tree: xr.DataTree) -> Iterator[str]:
    """Strict JSON in ASCII, so that no encoding can harm it. Each part takes little memory."""
    document = {"name": study_name(tree), "runs": run_counts(tree), "rows": []}
    yield json.dumps(document).removesuffix("]}")
    for index, columns in enumerate(result_columns(tree)):
        rows = [*as_dicts(FIELDS, zip(*columns, strict=True))]
        yield ", " * bool(index) + json.dumps(rows, allow_nan=False)[1:-1]
    yield "]}\n"


def csv_parts(tree: xr.DataTree) -> Iterator[str]:
    yield ",".join(FIELDS) + "\n"
    for columns in result_columns(tree):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(zip(*map(_all_inert, columns), strict=True))
        yield text.getvalue()


def _all_inert(column: list[Any]) -> list[Any]:
    changed = {own: inert(own) for own in set(column) if isinstance(own, str) and inert(own) != own}
    return [changed.get(own, own) for own in column] if changed else column


def runs_as_csv(tree: xr.DataTree) -> str:
    """A row for each stored run, with every digit."""
    runs = tree["runs"].to_dataset()
    if not runs.sizes["run"]:
        raise AlphacutError(f"{study_name(tree)}: there is no table to give: {run_sentence(tree)}")
    inputs, outputs = (runs[name].values.tolist() for name in ("input", "output"))
    columns = runs["inputs"].values.T.tolist()
    for name, labels in runs.attrs["labels"].items():
        place = inputs.index(name)
        columns[place] = [inert(labels[int(code)]) for code in columns[place]]
    words = [RunStatus(code).name.lower() for code in runs["status"].values.tolist()]
    values = [["" if isnan(x) else x for x in own] for own in runs["outputs"].values.T.tolist()]
    if "status" in (*inputs, *outputs):  # A table may also have the status in place of a value.
        values = [[x if w == "ok" else w for x, w in zip(v, words, strict=True)] for v in values]
    else:
        outputs, values = [*outputs, "status"], [*values, words]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([[*inputs, *outputs], *zip(*columns, *values, strict=True)])
    return text.getvalue()


def inert(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return value
    text = " ".join(value.splitlines())
    # A lone dash is the usual way to write "no unit".
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) and text != "-" else text
