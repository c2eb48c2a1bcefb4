import csv
import io
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from alphacut import AlphacutError
from alphacut.cli import application
from alphacut.reporting.exports import as_csv, as_json
from tests.report import stores

FIELDS = "analysis quantity output variable alpha at lower upper error unit method status reason"
FIELDS += " over label"


def show(tree, *flags):
    arguments = ["show", str(stores.path_of(tree)), *flags]
    return CliRunner(charset="latin-1").invoke(application(), arguments, catch_exceptions=False)


def test_json_has_the_promised_shape():
    document = json.loads(show(stores.linear(), "--json").stdout)
    assert list(document) == ["name", "runs", "rows"]
    assert list(document["runs"]) == ["ok", "collapsed", "failed", "crashed", "timeout"]
    row = next(row for row in document["rows"] if row["variable"] == "wide")
    assert list(row) == FIELDS.split()
    expected = ["tda", "interval", "y", "wide", 0, None, 127, 133, None, "mm", "tda", "ok", None]
    assert list(row.values()) == pytest.approx([*expected, None, None])


def test_json_is_strict_and_keeps_rows_without_a_value():
    def spoil(dataset):
        dataset["nominal"][...] = [np.nan, np.inf]

    text = as_json(stores.altered(stores.linear(), "tda", spoil))
    rows = json.loads(text, parse_constant=pytest.fail)["rows"]
    nominal = next(row for row in rows if row["quantity"] == "nominal")
    assert nominal["lower"] is nominal["upper"] is None


def test_csv_holds_the_rows_of_the_json_to_the_last_digit():
    tree = stores.other_kinds()
    lines = list(csv.DictReader(io.StringIO(show(tree, "--csv").stdout_bytes.decode())))
    rows = json.loads(as_json(tree))["rows"]
    assert lines == [{k: "" if v is None else str(v) for k, v in row.items()} for row in rows]


@pytest.mark.parametrize("unit", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1"])
def test_a_spreadsheet_finds_no_formula(unit):
    def relabel(dataset):
        dataset["nominal_unit"][...] = unit
        dataset["nominal"][...] = -1.5

    lines = csv.DictReader(io.StringIO(as_csv(stores.altered(stores.linear(), "tda", relabel))))
    nominal = next(line for line in lines if line["quantity"] == "nominal")
    assert nominal["unit"].startswith("'")
    assert nominal["lower"] == "-1.5"


def test_both_formats_at_once_are_refused():
    with pytest.raises(AlphacutError, match="either --json or --csv"):
        show(stores.linear(), "--json", "--csv")
