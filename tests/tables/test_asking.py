"""`alphacut ask`, the store of a table, and `show --runs`."""

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy import stats
from typer.testing import CliRunner

import alphacut as ac
from alphacut.cli import application
from alphacut.store.rows import result_rows
from tests.support import ROOT, config, reference
from tests.tables.exchange import (
    all_ok,
    answer,
    function_of,
    fuzzy_problem,
    read_rows,
    solved,
    trip,
    write_rows,
    write_study,
)
from tests.tables.test_answers import BETA, STUDY, VARIABLES, bar


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*arguments, code=0):
    done = CliRunner().invoke(application(), list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def test_the_whole_exchange(tmp_path):
    study = write_study(tmp_path, STUDY)
    assert "opening design" in command("ask", study, "--runs", 12, "--out", "round_1.csv").stdout
    first = read_rows(tmp_path / "round_1.csv")
    assert len(first) == 12 and list(first[0]) == ["P", "E", "y", "status"]
    assert all(float(row[n]) == float(f"{float(row[n]):.4g}") for row in first for n in "PE")
    with pytest.raises(ac.AlphacutError, match="the file exists"):
        command("ask", study, "--out", "round_1.csv")

    back = [solved(bar, row) for row in first[:10]] + [first[10] | {"status": "failed"}, first[11]]
    write_rows(tmp_path / "round_1.csv", back)
    assert "1 row of the table has no result yet" in command("run", study, code=3).stdout
    said = command("ask", study, "--runs", 10, "--out", "round_2.csv").stdout
    assert "now:  pf of g" in said and "unconverged: the table has 10 results" in said
    assert "then: pf of g" in said and "; converged" in said
    second = read_rows(tmp_path / "round_2.csv")
    assert len({(row["P"], row["E"]) for row in first + second}) == 22

    write_rows(tmp_path / "round_2.csv", [solved(bar, row) for row in second])
    assert "read from round_1.csv and round_2.csv" in " ".join(command("run", study).stdout.split())
    tree = ac.open("results/study.zarr")
    (beta,) = (row for row in result_rows(tree) if row.quantity == "beta")
    assert abs(beta.lower - BETA) <= beta.error < 0.03
    assert "as marked in round_1.csv, line 12" in command("status", "results/study.zarr").stdout

    (tmp_path / "all.csv").write_text(command("show", "results/study.zarr", "--runs").stdout)
    again = ac.run(write_study(tmp_path, STUDY, table="all.csv"), out="again.zarr")
    assert result_rows(again) == result_rows(tree)


def test_typed_inputs_stay_distinct_and_within_their_ranges(tmp_path):
    variables = {
        "t": {"distribution": "normal", "mean": 1000, "std": 0.05},
        "u": {"distribution": "uniform", "lower": 0.123449, "upper": 0.98765},
        "f": {"fuzzy": [1.00004, 2, 2.99996]},
        "s": {"choices": {"=a": 1, "b": 1}},
        "c": 3.14159265,
    }
    study = write_study(tmp_path, STUDY | {"variables": variables, "alpha": 2}, table="runs.xlsx")
    command("ask", study, "--runs", 30, "--out", "runs.xlsx")
    header, *rows = load_workbook("runs.xlsx").active.values
    t, u, f, s, c, *_ = map(np.array, zip(*rows, strict=True))
    assert header == ("t", "u", "f", "s", "c", "y", "status") and len(set(t)) > 20
    assert (u.min(), u.max(), f.min(), f.max()) == (0.1235, 0.9876, 1.001, 2.999)
    assert set(c) == {3.14159265} and len(set(s)) == 2
    assert "30 rows of the table have no result yet" in command("plan", study).stdout


def test_a_folder_for_each_row(tmp_path):
    (tmp_path / "deck.inp").write_text("load @P@ on @E * 1000@\n")
    (tmp_path / "mesh.txt").write_text("nodes")
    variables = VARIABLES | {"R": 10}
    own = STUDY | {"variables": variables, "limit_states": {"g": "R - y"}}
    study = write_study(tmp_path, own, templates=["deck.inp"], files=["mesh.txt"])
    command("ask", study, "--runs", 5, "--out", "round_1.csv", "--folders", "runs")
    for row in read_rows(tmp_path / "round_1.csv"):
        _, load, _, stiffness = (tmp_path / "runs" / row["folder"] / "deck.inp").read_text().split()
        assert [float(load), float(stiffness) / 1000] == pytest.approx(
            [float(row[n]) for n in "PE"]
        )
        assert (tmp_path / "runs" / row["folder"] / "mesh.txt").read_text() == "nodes"
        assert "R" not in row
    (tmp_path / "round_1.csv").unlink()
    with pytest.raises(ac.AlphacutError, match="the folder exists"):
        command("ask", study, "--runs", 5, "--out", "round_1.csv", "--folders", "runs")
    assert not (tmp_path / "round_1.csv").exists()


def test_what_ask_refuses_and_points_out(tmp_path):
    study = write_study(tmp_path, STUDY | {"budget": 7})
    assert "does not name other.csv" in command("ask", study, "--out", "other.csv").stdout
    with pytest.raises(ac.StudyError, match="--folders needs `templates`"):
        command("ask", study, "--out", "round_1.csv", "--folders", "runs")
    command("ask", study, "--runs", 20, "--out", "round_1.csv")
    assert len(read_rows(tmp_path / "round_1.csv")) == 7
    with pytest.raises(ac.StudyError, match="the table has 7 rows, and budget allows no more"):
        command("ask", study, "--out", "round_2.csv")
    with pytest.raises(ac.StudyError, match="a table cannot be run"):
        command("check", study)
    with pytest.raises(ac.StudyError, match="`ask` needs a table"):
        command("ask", ROOT / "configs" / "portal_frame.yaml", "--out", "round_2.csv")


def trips_until_right(study, function, runs, most, truth, **luck):
    rng = np.random.default_rng(5)
    for _ in range(most):
        trip(study, function, runs, rng=rng, **luck)
        if all_ok(found := answer(study)):
            break
    assert all_ok(found)
    for row in found.rows("beta"):
        assert [row.lower, row.upper] == pytest.approx(truth[row.alpha], abs=0.03)


@pytest.mark.parametrize("name", ["fatigue:1", pytest.param("resonance:1", marks=pytest.mark.slow)])
def test_three_trips_of_30_runs_give_the_fuzzy_beta(tmp_path, name):
    problem = fuzzy_problem(name)
    truth = {float(alpha): ends for alpha, ends in problem["truth"]["beta"].items()}
    study = write_study(tmp_path, problem["study"])
    trips_until_right(study, function_of(problem), 30, 3, truth, lost=0.1)


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_five_trips_of_40_runs_give_the_truss(tmp_path):
    solve = pytest.importorskip("models.ten_bar_truss").solve
    paper = reference("javidan2022")
    exact = paper["examples"]["4.2"]["computed"]["reliability"]["pf"]
    truth = {a: stats.norm.isf(pf[::-1]) for a, pf in zip(paper["alphas"], exact, strict=True)}
    own = config("ten_bar_truss_surrogate") | {"analyses": {"pf": {"kind": "reliability"}}}
    trips_until_right(write_study(tmp_path, own, outputs=["deflection"]), solve, 40, 5, truth)
