"""Tables of runs as people save them."""

import time

import numpy as np
import pytest
from openpyxl import Workbook

import alphacut as ac
from alphacut.common.status import RunStatus
from alphacut.common.units import same_unit
from alphacut.study import definition_of
from alphacut.study.lab_table import read_table, read_whole_table

VARIABLES = {
    "f": {"fuzzy": [5, 7, 12]},
    "F": {"distribution": "lognormal", "mean": 10, "cov": 0.2, "unit": "kN"},
    "R": {"distribution": "normal", "mean": 400, "std": 40},
}
PLAIN = "f,F,y\n5.5,10.25,31\n7,9,0.5\n11.75,12,-2\n"
RUNS = [[5.5, 10.25, 31], [7, 9, 0.5], [11.75, 12, -2]]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(table="runs.csv", outputs=("y",), **more):
    own = {"variables": VARIABLES, "limit_states": {"g": "R - y"}} | more
    own.setdefault("analyses", {"a": {"kind": "reliability"}})
    return ac.Study(model={"table": table, "outputs": outputs}, **own)


def given(*arguments, **more):
    definition = definition_of(study(*arguments, **more))
    return definition.given_runs(definition.problem)


def values(*arguments):
    runs = given(*arguments).runs
    return sorted(np.column_stack([runs.points[:, [2, 0]], runs.outputs]).tolist())


def save(text, name="runs.csv", encoding="utf-8"):
    with open(name, "wb") as file:  # noqa: PTH123
        file.write(text.encode(encoding))


def workbook(name, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN.replace("\n", "\r\n"), "utf-8-sig"),
        (PLAIN.replace("\n", "\r").replace(",", "\t"), "utf-16"),
        (PLAIN.replace(",", " | "), "utf-8"),
        ("sep=;\n" + PLAIN.replace(",", ";").replace(".", ","), "cp1252"),
        ("# " + PLAIN.replace(",", "   "), "utf-8"),
        ('f,F,y\n"5,5","10,25",31\n7,9,"0,5"\n"11,75",12,-2\n', "utf-8"),
        ("Läufe für F, y\n,,\nF,10\n\n" + PLAIN.replace("7,9", ",,\n7,9") + "geprüft\n", "cp1252"),
        (PLAIN.replace("f,F,y", "f [Hz],F (kN), Y in mm"), "utf-8"),
        (PLAIN.replace("f,F,y", "f,F,y\nHz,KN,mm"), "utf-8"),
        (PLAIN + PLAIN, "utf-8"),
        ('Run,y,Note,F,f\nmax,31,"a, b",10.25,5.5\n2,5E-1,,9,7\n3,−2,x,12,11.75', "utf-8"),
    ],
)
def test_every_usual_form_gives_the_same_runs(text, encoding):
    save(text, encoding=encoding)
    assert values() == RUNS


def test_a_workbook_is_read_from_the_sheet_that_has_the_header():
    rows = [["Runs of March"], [], [None, "f", "F [kN]", "Y"], *([None, *row] for row in RUNS)]
    workbook("runs.xlsx", Notes=[["Checked in week", 12]], Runs=rows)
    assert values("runs.xlsx") == RUNS
    assert given("runs.xlsx").origins[:, 1].tolist() == [4, 5, 6]


def test_two_sheets_of_runs_must_be_told_apart():
    workbook("runs.xlsx", Old=[["f", "F", "y"], [6, 6, 6]], New=[["f", "F", "y"], *RUNS])
    with pytest.raises(ac.StudyError, match=r"sheets 'Old' and 'New'.* 'runs\.xlsx#Old'"):
        study("runs.xlsx")
    assert values("runs.xlsx#New") == RUNS
    with pytest.raises(ac.StudyError, match="there is no sheet 'new'; did you mean 'New'"):
        study("runs.xlsx#new")


def test_a_spreadsheets_error_and_a_broken_workbook_are_named(tmp_path):
    workbook("runs.xlsx", Runs=[["f", "F", "y"], [6, 6, 6], [7, 7, "#DIV/0!"]])
    with pytest.raises(ac.StudyError, match=r"runs\.xlsx, line 3, column 'y': '#DIV/0!' is not"):
        study("runs.xlsx")
    (tmp_path / "runs.xlsx").write_bytes((tmp_path / "runs.xlsx").read_bytes()[:300])
    with pytest.raises(ac.StudyError, match=r"not a sound \.xlsx workbook"):
        study("runs.xlsx")


def test_laboratory_data_and_curves_come_from_workbooks_too(tmp_path):
    rows = [["Cores"], ["No.", "fc (MPa)"], [1, 31.5], [2, 28.125], [3, 35]]
    workbook("lab.xlsx", Cover=[["Report"]], Cores=rows)
    for table in (
        read_table(tmp_path / "lab.xlsx", "", "fc"),
        read_whole_table(tmp_path / "lab.xlsx", ""),
    ):
        assert table.numbers(1) == [31.5, 28.125, 35]
    workbook("one.xlsx", Cores=[[None, "fc"], [None, 31.5], [None, 28]])
    assert read_table(tmp_path / "one.xlsx", "", None).numbers(0) == [31.5, 28]


def test_a_curve_may_have_dashes_for_units_and_words_below(tmp_path):
    save("Site 4\nsa;rate\n-;-\n0,1;0,02\n0,5;7e-4\n\nSource: survey of 2018\n")
    table = read_whole_table(tmp_path / "runs.csv", "")
    assert [table.numbers(0), table.numbers(table.column("Rate"))] == [[0.1, 0.5], [0.02, 7e-4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("0.5", "O.5"), "runs.csv, line 3, column 'y': 'O.5' is not a plain number"),
        (PLAIN.replace("0.5", "nan"), "line 3, column 'y': 'nan' .* write failed or collapsed"),
        (PLAIN.replace("7,9", "7,"), "runs.csv, line 3, column 'F': the cell is empty"),
        (PLAIN.replace("0.5", "0,5"), "runs.csv, line 3.* more cells than the header"),
        (PLAIN.replace(",y", ",yy"), "runs.csv, line 1: no column is named 'y'.*yy"),
        (PLAIN.replace("f,", "freq,"), "variables.f: no formula uses it.* runs.csv, line 1.*freq"),
        (PLAIN.replace("f,F", "F,F"), "runs.csv, line 1: more than one column is named 'F'"),
        (PLAIN.replace("F,", "F [N],"), "runs.csv, line 1: 'F' is in N, but in kN in the study"),
        (PLAIN + "7,9,0.6\n", "runs.csv, line 3 and runs.csv, line 5 .* y = 0.5 and 0.6"),
        (PLAIN + "7,9,collapsed\n", "line 3 and runs.csv, line 5 .* only one of them collapsed"),
        ("f,F,y,status\n7,9,,ok\n", "runs.csv, line 2, column 'y': the cell is empty"),
        ("f,F,y,status\n7,9,1,faild\n", "line 2: 'faild' is no status; did you mean 'failed'"),
        ("f;F;y\n7;1.250;3\n8;2.500;4\n", "line 2, column 'F': '1.250' may have a decimal or a"),
        ("f\tF\ty\n7,5\t1.250\t3\n", "line 2, column 'F': '1.250' may have a decimal or a"),
        ("f F y\n7 9 3\n8 4\n", "runs.csv, line 3: 2 values stand under 3 titles"),
        ("n,f,F,y\n1,6,9,3\n2,8,7,5\nMax,8,9,5\n", "line 4: 'Max' looks like a summary"),
        ("1,2,3\n4,5,6\n", "runs.csv, header: no column is named as a variable"),
        ("", "runs.csv, line 1: the file is empty"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(text, message):
    save(text)
    with pytest.raises(ac.StudyError, match=message):
        study()


def test_files_must_agree_with_each_other():
    save(PLAIN.replace(",y", ",y (mm)"), "round_1.csv")
    for text, message in (
        ("f,y\n6,1\n", "round_2.csv, line 1: no column is named 'F'"),
        ("f,F\n6,1\n", "round_2.csv, line 1: no column is named 'y'"),
        ("f,F,y (m)\n6,1,1\n", "'y' is in m, but in mm in round_1.csv"),
        ("y,F,f\n32,10.25,5.5\n", "round_1.csv, line 2 and round_2.csv, line 2"),
    ):
        save(text, "round_2.csv")
        with pytest.raises(ac.StudyError, match=message):
            study("round_*.csv")
    with pytest.raises(ac.StudyError, match=r"model\.table\[1\]: there is no file .*old\.csv"):
        study(["round_1.csv", "old.csv"])


def test_statuses_and_repeated_rows():
    save(
        "f,F,y,Status\n1,1,3.14159,\n1,1,3.142,OK\n2,1,7,Collapsed\n3,1,9,failed\n4,1,timeout,\n"
        "5,1,,\n6,1,,crashed\n6,1,8,\n1,1,,\n"
    )
    found = given()
    names = [RunStatus(code).name.lower() for code in found.runs.status]
    assert names == ["ok", "collapsed", "failed", "timeout", "ok"]
    np.testing.assert_equal(found.runs.outputs[:, 0], [3.14159, 7, np.nan, np.nan, 8])
    assert found.pending[:, 2].tolist() == [5]
    assert "1 row of the table has no result yet." in definition_of(study()).warnings


def test_labels_fields_and_arrays():
    variables = {
        "section": {"choices": {"IPE300": 1, "IPE330": 0.5}},
        "cu": {"distribution": "normal", "mean": 50, "std": 5},
    }
    variables["cu"] |= {"field": {"at": [0, 1], "correlation": "exponential", "length": 2}}
    more = {"variables": variables, "limit_states": {"g": "9 - max(u)"}}
    save("u[1],u[0] (mm),Section,cu[0] [kPa],cu[1]\n2,1,ipe330,48,49\n")
    runs = given(outputs=["u"], **more).runs
    assert (runs.points.tolist(), runs.outputs.tolist()) == ([[48, 49, 1]], [[1, 2]])
    save("u[0],section,cu[0],cu[1]\n2,IPE360,48,49\n")
    with pytest.raises(ac.StudyError, match="line 2: 'IPE360' is no label of 'section'"):
        study(outputs=["u"], **more)
    save("u[0],section,cu[0]\n2,IPE300,48\n")
    with pytest.raises(ac.StudyError, match=r"no column is named 'cu\[1\]'"):
        study(outputs=["u"], **more)


def test_a_misspelt_header_of_a_variable_with_another_use_is_warned_of():
    save("f,F,y,lenght\n7,9,1,5\n")
    more = {"variables": VARIABLES | {"length": 5}, "limit_states": {"g": "R - y * length"}}
    (warning,) = definition_of(study(**more)).warnings
    assert "not to depend on length" in warning and "'lenght' in runs.csv" in warning


def test_a_study_object_sees_rows_that_came_back_since():
    save(PLAIN)
    kept = study()
    save(PLAIN + "8,8,8\n")
    definition = definition_of(kept)
    assert len(definition.given_runs(definition.problem)) == 4


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [("N/mm²", "MPa", True), ("kN·m", "KNM", True), ("kN/m2", "MPa", False), ("°", "rad", False)],
)
def test_units_are_compared_by_their_meaning(first, second, same):
    assert same_unit(first, second) is same
    assert same_unit(first, "furlong") is None


@pytest.mark.slow
def test_100_000_rows_load_in_seconds():
    rows = np.random.default_rng(0).uniform(5, 12, (100_000, 3))
    np.savetxt("runs.csv", rows, delimiter=",", header="f,F,y")
    began = time.process_time()
    runs = given().runs
    assert time.process_time() - began < 10
    assert np.sort(runs.outputs[:, 0]).tolist() == np.sort(rows[:, 2]).tolist()
