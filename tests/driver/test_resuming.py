import os
import shutil
import signal
import sys
import warnings

import pytest
import xarray as xr

import alphacut as ac
from alphacut.driver.plan import plan_study
from alphacut.store.rows import result_rows
from alphacut.study import load_definition
from tests.driver.studies import MCS, TDA, X, bounds, contents, counts, gone, wait_for


def plan(bench, **options):
    return plan_study(load_definition(bench.file), bench.store, **options)


def test_each_point_runs_once_and_a_grown_study_pays_only_for_new_ones(bench):
    bench.model()
    assert (plan(bench).new, plan(bench).exact, bench.calls()) == (7, True, [])
    tree = bench.run()
    assert bounds(tree) == [15, 25]
    # The first good point runs twice, as a test.
    assert sorted(map(float, bench.calls())) == [7.5, 8.5, 9.5, 10, 10, 10.5, 11.5, 12.5]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        runs = xr.open_datatree(bench.store, engine="zarr")["runs"]
        assert (runs["outputs"].sel(output="y") == 2 * runs["inputs"].sel(input="x")).all()
    assert set(runs["analysis"].values) == {"first runs", "tda"}

    before = contents(bench.store)
    bench.run()
    assert (bench.calls(), plan(bench).new, contents(bench.store)) == ([], 0, before)

    bench.study(alpha=[0, 0.5, 1], limit_states={"g": "30 - y"}, analyses={"a": TDA, "mcs": MCS})
    planned = plan(bench)
    assert planned.exact and planned.run_seconds > 0 and planned.needs["a"].stored == 7
    tree = bench.run()
    assert len(bench.calls()) == planned.new == counts(tree)["ok"] - 7
    assert set(tree["analyses"].children) == {"a", "mcs"}
    assert not (bench.store / "analyses" / "tda").exists()


def test_numbers_do_not_depend_on_workers_or_on_what_is_stored(bench):
    bench.model("def solve(x, z):\n    return {'y': (x - 10.2) ** 2 / z}\n")
    analyses = {"tda": TDA | {"search": "auto"}, "mcs": MCS}
    bench.study(variables={"x": X, "z": {"fuzzy": [1, 2, 4]}}, analyses=analyses)
    alone = result_rows(bench.run(workers=1, out=bench.root / "alone.zarr"))
    assert not plan(bench).exact
    bench.study(variables={"z": {"fuzzy": [1, 2, 4]}, "x": X}, analyses={"mcs": MCS}, alpha=3)
    bench.run()
    bench.study(variables={"x": X, "z": {"fuzzy": [1, 2, 4]}}, analyses=analyses)
    assert result_rows(bench.run(workers=5)) == alone
    assert (plan(bench).new, plan(bench).exact) == (0, True)


def test_the_runs_of_another_model_never_answer_under_a_copied_root(bench):
    bench.model()
    bench.run(out=bench.root / "copy.zarr")
    bench.model("def solve(x):\n    return {'y': 3 * x}\n")
    bench.run()
    shutil.copy(bench.store / "zarr.json", copy := bench.root / "copy.zarr")
    before = contents(copy)
    assert "copy that stopped halfway" in bench.refusal(out=copy)
    for reader in (["plan"], ["check", "--run", 0]):
        code, _, said = bench.command(*reader, bench.file, "--out", copy)
        assert code == 2 and "the store is damaged" in said
    assert contents(copy) == before


def test_choices_are_stored_by_label(bench):
    bench.model("def solve(soil):\n    note(soil)\n    return {'y': len(soil)}\n")
    bench.study(variables={"soil": {"choices": {"rock": 1, "gravel": 0}}})
    bench.run()
    bench.calls()
    bench.study(variables={"soil": {"choices": {"mud": 0, "gravel": 1, "rock": 0}}})
    tree = bench.run()
    assert bench.calls() == ["mud"]
    assert [bounds(tree, variable="soil", alpha=a) for a in (0, 1)] == [[3, 6], [6, 6]]
    assert tree["runs"]["label"].sel(choice="soil").values.tolist() == ["rock", "gravel", "mud"]
    bench.study(variables={"soil": {"fuzzy": [0, 1]}})
    assert "input soil is no longer a choice" in bench.refusal(keep_runs=True)


def test_a_changed_model_is_refused_by_name_even_after_a_move(bench, monkeypatch):
    source = """
        sys.path.insert(0, os.path.join(os.path.dirname(__file__), "..", "lib"))
        import hidden, made_up_solver
        from parts.beam import stiffness

        def solve(x, scale):
            note(x)
            return {"y": x * scale * stiffness() * hidden.K * float(open("data/k.txt").read())}
    """
    bench.model(source)
    (bench.folder / "src").mkdir()
    (bench.folder / "model.py").rename(bench.folder / "src" / "model.py")
    files = {
        "src/parts/beam.py": "from . import steel\ndef stiffness(): return steel.E\n",
        "src/parts/steel.py": "E = 2\n",
        "lib/hidden.py": "K = 3\n",
        "src/data/k.txt": "5",
        "../site/made_up_solver/__init__.py": "",
        "../site/made_up_solver-1.dist-info/METADATA": "Name: made_up_solver\nVersion: 1",
    }
    for name, text in files.items():
        bench.write(name, text)
    monkeypatch.setenv("PYTHONPATH", str(bench.root / "site"))
    monkeypatch.syspath_prepend(bench.root / "site")
    model = {"python": "src/model.py:solve", "files": ["src/data"], "options": {"scale": 1}}
    bench.study(model)
    assert bounds(bench.run()) == [7.5 * 30, 12.5 * 30]

    bench.folder = bench.folder.rename(bench.root / "moved")
    shutil.rmtree(bench.folder / "results" / "study.zarr.work")
    monkeypatch.chdir(bench.root)
    bench.calls()
    bench.run()
    before = contents(bench.store)
    edits = {
        "src/model.py": "source model.py changed",
        "src/parts/steel.py": "module parts.steel (steel.py) changed",
        "lib/hidden.py": "module ../lib/hidden.py changed",
        "src/data/k.txt": "file data/k.txt changed",
        "../site/made_up_solver/__init__.py": "module made_up_solver (__init__.py) changed",
        "../site/made_up_solver-1.dist-info/METADATA": "version of made_up_solver was 1, is 12",
    }
    for name, change in edits.items():
        text = (bench.folder / name).read_text()
        (bench.folder / name).write_text(text + "2\n")
        message = bench.refusal()
        assert all(words in message for words in ("model changed", change, "--out", "--keep-runs"))
        (bench.folder / name).write_text(text)
    bench.study(model | {"options": {"scale": 2}})
    assert "option scale changed" in bench.refusal()
    with pytest.raises(ac.AlphacutError, match="option scale changed"):
        plan(bench)
    formulas = ac.Study(model={"expressions": {"y": "x"}}, variables={"x": X}, analyses={"t": TDA})
    with pytest.raises(ac.AlphacutError, match="model changed"):
        ac.run(formulas, out=bench.store, keep_runs=True)
    assert (contents(bench.store), bench.calls()) == (before, [])

    bench.study(model | {"timeout": 50})
    bench.write("lib/hidden.py", "K = 3  # a comment\n")
    accepted = bench.run(keep_runs=True).attrs["accepted_changes"]
    assert accepted == [{"runs": 7, "changes": ["module ../lib/hidden.py changed"]}]
    bench.run()
    assert bench.calls() == []


def test_an_edit_during_a_study_does_not_reach_it(bench):
    bench.model(f"""
        def solve(x):
            open({str(bench.folder / "model.py")!r}, "w").write("def solve(x): return dict(y=0)")
            return {{"y": 2 * x}}
    """)
    bench.study({"fresh": True})
    assert bounds(bench.run()) == [15, 25]


GATED = """
    import subprocess

    def solve(x):
        if len(open(os.environ["CALLS"]).readlines()) >= 12 and not flag("open"):
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(200)"])
            open(os.environ["CALLS"] + ".waiting", "w")
            time.sleep(200)
        note(x)
        return {"y": x**3}
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "name",
    [*(pytest.param(own, marks=pytest.mark.slow) for own in ("SIGINT", "SIGTERM")), "SIGKILL"],
)
def test_a_signal_loses_no_finished_run_and_leaves_no_process(bench, name):
    bench.model(
        GATED if name != "SIGKILL" else GATED.replace("note(x)", "note(x); time.sleep(1e-3)")
    )
    bench.study(analyses={"mcs": MCS})
    bench.calls()
    driver = bench.start("--workers", "1")
    wait_for((bench.root / "calls.waiting").exists)
    family = driver.children(recursive=True)
    if name == "SIGKILL":
        code, out, _ = bench.command("status", bench.store)
        assert code == 0 and f"running (process {driver.pid}" in out and "mcs: not done" in out
        assert f"process {driver.pid}" in bench.refusal()
    os.kill(driver.pid, getattr(signal, name))
    _, said = driver.communicate(timeout=100)
    wait_for(lambda: all(map(gone, family)))
    done = set(bench.calls())
    if name != "SIGKILL":
        assert driver.returncode == 130 and "Traceback" not in said
        assert counts(ac.open(bench.store)) == {"ok": len(done)}
    assert "stopped" in bench.command("status", bench.store)[1]

    (bench.root / "open").touch()
    resumed = bench.run()
    assert name == "SIGKILL" or not done & set(bench.calls())
    whole = bench.run(out=bench.root / "whole.zarr")
    assert (result_rows(resumed), counts(resumed)) == (result_rows(whole), counts(whole))
