"""A table beside a model that can be run."""

from math import log

import pytest

import alphacut as ac
from alphacut.reporting.exports import runs_as_csv
from alphacut.store.rows import result_rows
from alphacut.study import definition_of
from tests.support import analyse
from tests.tables.exchange import read_rows, write_rows
from tests.tables.test_answers import BETA, SCATTER, STUDY, bar, softening, tabled, within_error


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_table(function, **changes):
    return STUDY | {"model": {"python": function, "table": "round_*.csv"}} | changes


def test_it_saves_runs_and_counts_for_no_budget(tmp_path):
    tabled(tmp_path)
    cold, warm = analyse(**STUDY, model=bar), analyse(**with_table(bar))
    within_error(warm.row("beta"), BETA, BETA)
    assert warm.runs <= cold.runs / 2
    tight = analyse(**with_table(bar, budget=12))
    within_error(tight.row("beta"), BETA, BETA)
    assert tight.runs < 12


@pytest.mark.slow
def test_real_runs_go_where_the_table_stops_short(tmp_path):
    tabled(tmp_path, softening, 60, 1.5, keep=lambda row: float(row["y"]) < 8)
    true = log(8.5 / 5) / SCATTER
    within_error(analyse(**with_table(softening)).row("beta"), true, true, slack=0.005)


def test_one_file_of_another_model_is_found_out(tmp_path):
    tabled(tmp_path)
    rows = read_rows(tmp_path / "round_1.csv")
    write_rows(tmp_path / "round_1.csv", rows[2:])
    write_rows(tmp_path / "round_2.csv", [row | {"y": 1.02 * float(row["y"])} for row in rows[:2]])
    with pytest.raises(ac.StudyError, match=r"round_2\.csv, line \d was run again: the row has y"):
        analyse(**with_table(bar))


def test_a_table_must_fit_its_model_and_be_of_use(tmp_path):
    write_rows(tmp_path / "round_1.csv", [{"P": 1, "y": 1}])
    with pytest.raises(ac.StudyError, match=r"round_1\.csv, line 1: no column is named 'E'"):
        ac.Study(**with_table(bar))
    write_rows(tmp_path / "round_1.csv", [{"P": 1, "E": 1, "z": 1}])
    with pytest.raises(ac.StudyError, match="no column is named 'y'"):
        analyse(**with_table(bar))
    write_rows(tmp_path / "round_1.csv", [{"P": 1, "E": 1, "y": 1}])
    direct = with_table(bar, analyses={"a": {"kind": "reliability", "method": "form"}})
    (warning,) = definition_of(ac.Study(**direct)).warnings
    assert warning.startswith("The table is not used")


@pytest.mark.slow
def test_a_store_keeps_its_own_runs_and_repeats_its_results(tmp_path):
    study = tabled(tmp_path)
    (tmp_path / "bar.py").write_text("def solve(P, E):\n    return {'y': P / E}\n")
    ac.run(study, out="s.zarr")
    warm = ac.Study(**with_table("bar.py:solve"))
    first = ac.run(warm, out="s.zarr", workers=1)
    results, runs = result_rows(first), runs_as_csv(first)
    assert first["runs"].sizes["run"] < 20 and first.attrs["table"]["runs"] == 40
    again = ac.run(warm, out="s.zarr", workers=1)
    assert (result_rows(again), runs_as_csv(again)) == (results, runs)
    with pytest.raises(ac.AlphacutError, match="runs of a model, and the study's is now a table"):
        ac.run(study, out="s.zarr")
    assert runs_as_csv(ac.open("s.zarr")) == runs
