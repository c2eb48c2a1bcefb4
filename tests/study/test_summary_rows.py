"""Rows that sum tests up must not count as tests, and tests must not be taken for them."""

import numpy as np
import pytest

from alphacut import Study
from alphacut.common.errors import Refusal
from alphacut.study import definition_of
from alphacut.study.data import DataFile, read_data

NUMBERED = "No.,Load,fc\n1,702.0,31.2\n2,594.0,26.4\n3,670.5,29.8\n"
CODED = "Core,Date,fc\nC-1,2024-05-01,31.2\nC-2,2024-05-01,26.4\nC-3,2024-05-02,29.8\n"
NAMED = "Place,Side,fc\nPier,north,31.2\nDeck,east,26.4\nWing wall,east,29.8\n"
BARE = "fc\n31.2\n26.4\n29.8\n"
TESTS = (31.2, 26.4, 29.8)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "lab.csv").write_text(text, encoding="utf-8")
        warnings = []
        given = DataFile(file="lab.csv", column="fc", **options)
        return read_data(given, "normal", tmp_path, warnings.append), tuple(warnings)

    return read


LABELS = "Average: fca|Mean value|Standard deviation|Mittelwert|Standardabweichung|Среднее|平均值"
LABELS += "|Écart type|Média|평균|Max. value (MPa)|Std. Dev.|x̄|TOTAL|Characteristic strength"


@pytest.mark.parametrize("table", [NUMBERED, CODED, NAMED])
@pytest.mark.parametrize("label", LABELS.split("|"))
def test_a_label_is_enough(read, table, label):
    with pytest.raises(Refusal, match=r"line 5: .* a summary.*skip_lines: \[5\]"):
        read(f"{table}{label},,27.0\n")


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (NUMBERED + "Wastani,655.5,29.1\n", [5]),
        (NUMBERED + ",,29.0\n", [5]),
        (NUMBERED + "1-3,656,29\n", [5]),
        (NUMBERED + ",Meðaltal,29.13\n", [5]),
        (NUMBERED + "4,Mean,29.1\n", [5]),
        (CODED + "Cyfartaledd,,29.1\nGwyriad,,2.47\nIsaf,,26.4\nUchaf,,31.2\n", [5, 6, 7, 8]),
        (CODED + "Average: fca,2024-05-02,29.1\n", [5]),
        (
            "Place,Date,fc\nPier,1.5.24,31.2\nDeck,2.5.24,26.4\nWall,3.5.24,29.8\nMean,3.5.24,28\n",
            [5],
        ),
        (NUMBERED + "n=3,,29.1\n", [5]),
        (CODED + "C-1-3,,29.1\n", [5]),
        (NAMED + ",,29.1\n", [5]),
        (CODED + "s,,2.0\n", [5]),
        (CODED + "V,,8.5\n", [5]),
        (NAMED + "Jumla,,87.4\n", [5]),
        (BARE + "29.1\n2.5\n", [5, 6]),
        (BARE + "29.133333\n", [5]),
        (BARE + "\n29.1\n", [6]),
        ("No.,fc\nWastani,29.1\n1,31.2\n2,26.4\n3,29.8\n", [2]),
    ],
)
def test_arithmetic_shows_a_summary_in_any_language(read, text, lines):
    with pytest.raises(Refusal, match=rf"skip_lines: \{lines}"):
        read(text)
    assert read(text, skip_lines=lines) == (TESTS, ())


def test_each_set_has_its_own_mean_to_ten_psi(read):
    text = "No.,fc\n1,4512\n2,4378\n3,4627\n,4510\n4,5213\n5,5391\n6,5108\n,5240\n"
    with pytest.raises(Refusal, match=r"skip_lines: \[5, 9\]"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        NUMBERED + "4,655.5,29.1\n",
        NUMBERED + "3a,,29.1\n",
        CODED + "B-1,,29.1\n",
        CODED + "C-3 (repeat),2024-05-09,29.1\n",
        "fc,load,no\n31.2,7,1.0\n26.4,5,2.0\n29.8,6,3.0\n29.1,6,4.0\n",
        NUMBERED + "Retest 3,,29.1\n",
        "Place,fc\nStd cure,31.2\nMedian barrier,26.4\nMedio,29.1\nPier,29.8\n",
        "id,fc\nA,31.2\nB,26.4\nC,29.8\nD,29.1\n",
        "id,fc,note\n1,31.2,max\n2,26.4,\n3,29.8,\n4,29.1,close to the average\n",
        "Site,fc\nMax Street,31.2\nMedia Centre,26.4\nDepot,29.1\nMill,29.8\n",
        "fc\n31.2\n26.4\n29.1\n29.8\n",
        "fc\n31.2\n26.4\n\n29.1\n29.8\n",
    ],
)
def test_a_test_that_equals_the_mean_is_a_test(read, text):
    data, warnings = read(text)
    assert (sorted(data), warnings) == (sorted([*TESTS, 29.1]), ())


@pytest.mark.parametrize(
    "text", [BARE + "29.1\n", NAMED + "Abutment,west,29.1\n", NUMBERED + "Spare,610.0,29.1\n"]
)
def test_a_doubtful_row_counts_with_a_warning_until_it_is_vouched_for(read, text):
    data, (warning,) = read(text)
    assert data == (*TESTS, 29.1) and "line 5" in warning and "keep_lines" in warning
    assert read(text, keep_lines=5) == (data, ())


def test_a_refused_row_can_be_vouched_for(read):
    assert read(NAMED + "Mean Street,west,25\n", keep_lines=[5]) == ((*TESTS, 25), ())
    with pytest.raises(Refusal, match=r"line 9: the table has no row there"):
        read(NUMBERED, skip_lines=[9])


def test_no_table_of_tests_alone_is_refused(read):
    generator = np.random.default_rng(0)
    for trial in range(150):
        values = generator.lognormal(3.3, 0.2, generator.integers(3, 9)).round(trial % 2).tolist()
        name = ["", "{},", "K{},", "wall,", "{0}.5,"][trial % 5]
        text = "".join(f"{name.format(i + 1)}{value:g}\n" for i, value in enumerate(values))
        assert read("id," * bool(name) + "fc\n" + text)[0] == tuple(values)


def test_a_doubt_is_among_the_warnings_of_the_study(tmp_path):
    (tmp_path / "lab.csv").write_text(BARE + "29.1\n")
    study = Study(
        variables={"fc": {"distribution": "normal", "data": {"file": tmp_path / "lab.csv"}}},
        limit_states={"g": "fc - 20"},
        analyses={"a": {"kind": "sensitivity", "method": "fosm"}},
    )
    (warning,) = definition_of(study).warnings
    assert "line 5, the value 29.1, which equals the mean of other rows, counts" in warning
