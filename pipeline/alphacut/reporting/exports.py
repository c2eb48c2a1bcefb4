"""The results as JSON and as CSV, and the runs as a table."""

import csv
import io
import json
from dataclasses import fields
from math import isnan

import xarray as xr

from alphacut.common.errors import AlphacutError
from alphacut.common.status import RunStatus
from alphacut.reporting.overview import run_sentence, study_name
from alphacut.store import run_counts
from alphacut.store.rows import Row, result_rows

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_json(tree: xr.DataTree) -> str:
    """Strict JSON in ASCII, so that no encoding can harm it."""
    rows = [vars(row) for row in result_rows(tree)]
    document = {"name": study_name(tree), "runs": run_counts(tree), "rows": rows}
    return json.dumps(document, allow_nan=False) + "\n"


def as_csv(tree: xr.DataTree) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(field.name for field in fields(Row))
    writer.writerows(map(inert, vars(row).values()) for row in result_rows(tree))
    return text.getvalue()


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
