import sys
from pathlib import Path

import numpy as np
import pytest

from alphacut.store import failed_runs
from tests.driver.studies import MCS, TDA, X, bounds, counts, statuses

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the models send POSIX signals")


def test_each_kind_of_bad_run_costs_itself_alone_and_can_be_retried(bench):
    bench.model("""
        def solve(x):
            note(x)
            print("solver at", x)
            if x < 9 and not flag("mended"):
                open("residual.txt", "w").write(str(x))
            match None if flag("mended") else x:
                case 7.5: raise ValueError("no convergence")
                case 8.0: return {"y": float("nan")}
                case 8.5: os.write(2, b"zero length\\n"); os._exit(255)
                case 9.0: os.kill(os.getpid(), signal.SIGSEGV)
                case 9.5: time.sleep(200)
                case 10.5: sys.exit(4)
                case 11.0: return {"z": 1.0}
                case 11.5: os.kill(os.getpid(), signal.SIGKILL)
            return {"y": 2 * x}
    """)
    bench.study({"timeout": 2}, alpha=3)
    code, _, said = bench.command("run", bench.file, "--workers", 1)
    assert code == 3 and "8 of the stored runs gave no value" in said
    tree = bench.run()
    assert counts(tree) == {"ok": 3, "failed": 3, "crashed": 4, "timeout": 1}
    assert "incomplete" in statuses(tree)
    failed = {run.inputs["x"]: run for run in failed_runs(tree)}
    for x, (status, words) in {
        7.5: ("failed", "ValueError: no convergence\nat model.py:"),
        8.0: ("failed", "returned NaN for 'y'"),
        8.5: ("crashed", "exited with code 255\nsolver at 8.5\nzero length"),
        9.0: ("crashed", "SIGSEGV"),
        9.5: ("timeout", "timeout of 2 s"),
        10.5: ("crashed", "exit(4)"),
        11.0: ("failed", "did not return 'y'"),
        11.5: ("crashed", "run out of memory"),
    }.items():
        assert failed[x].status == status and words in failed[x].message
        assert failed[x].message.count("solver at") == failed[x].message.count(f"at {x}") == 1
    for x in (7.5, 8.5):
        kept = bench.store.parent / failed[x].message.rpartition("kept in ")[2]
        assert (kept / "residual.txt").read_text() == str(x)
    shown = bench.command("status", bench.store)[1]
    assert "x = 8.5" in shown and "zero length" in shown
    code, out, said = bench.command("check", bench.file, "--run", failed[7.5].run)
    assert code == 2 and "x = 7.5" in out and "solver at 7.5" in said and "no convergence" in said

    (bench.root / "mended").touch()
    bench.calls()
    tree = bench.run(retry_failed=True)
    assert sorted(map(float, bench.calls())) == sorted(failed)
    assert (counts(tree), statuses(tree), bounds(tree)) == ({"ok": 11}, {"ok"}, [15, 25])


def test_a_process_killed_from_outside_is_no_failure_of_the_model(bench):
    bench.model("""
        def solve(x):
            if not flag(f"killed at {x}"):
                open(os.path.join(os.path.dirname(os.environ["CALLS"]), f"killed at {x}"), "w")
                os.kill(os.getpid(), signal.SIGKILL if x < 10 else signal.SIGTERM)
            return {"y": 2 * x}
    """)
    assert counts(bench.run()) == {"ok": 7}


def test_first_runs_that_all_fail_stop_the_study_and_do_not_block_the_mended_model(bench):
    bench.model("def solve(x):\n    note(x)\n    print('no licence')\n    raise OSError('oh')\n")
    bench.study(analyses={"mcs": MCS})
    code, _, said = bench.command("run", bench.file)
    assert code == 2 and "study.yaml:" in said and "OSError: oh" in said and "no licence" in said
    (log,) = [word for word in said.split() if word.endswith(".log")]
    assert "Its inputs: x = 10.0" in said and "no licence" in Path(log).read_text()
    assert len(bench.calls()) == 5
    bench.model()
    code, _, said = bench.command("run", bench.file)
    assert code == 0 and "Starting over" in said


def test_one_bad_first_point_does_not_stop_the_study(bench):
    bench.model("def solve(x):\n    return {'y': 1 / (x - 10)}\n")
    tree = bench.run()
    assert counts(tree)["failed"] == 1 and bounds(tree, alpha=1) == pytest.approx([-2 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("import no_such_solver\ndef solve(x): ...", "No module named 'no_such_solver'"),
        ("print('bye'); os._exit(3)\ndef solve(x): ...", "exited with code 3\nbye"),
        ("solve = (lambda: lambda xx: 1)()", "has no argument 'x'; did you mean 'xx'?"),
        ("solve = (lambda: lambda x, k: 1)()", "needs 'k'"),
    ],
)
def test_a_model_that_cannot_be_called_leaves_no_store(bench, source, words):
    bench.model(source)
    assert words in bench.refusal()
    assert not bench.store.exists()


def test_a_missing_output_is_named_and_does_not_block_the_mended_model(bench):
    bench.model("def solve(x):\n    return {'drift_': x}\n")
    bench.study({"outputs": ["drift"]})
    assert "does not return 'drift'; did you mean 'drift_'?" in bench.refusal()
    bench.model("def solve(x):\n    return {'drift': x, 'more': 1}\n")
    assert bounds(bench.run(), output="drift") == [7.5, 12.5]


def test_arrays_and_collapses(bench):
    bench.model("""
        def solve(x):
            if x > 12:
                raise Collapsed(drift=[x, float("inf")])
            return {"drift": [x, 2 * x] + [0] * (x < 8), "shear": 1}
    """)
    tree = bench.run()
    runs = tree["runs"]
    assert runs["output"].values.tolist() == ["drift[0]", "drift[1]", "shear"]
    assert counts(tree) == {"ok": 5, "collapsed": 1, "failed": 1}
    np.testing.assert_equal(runs["outputs"].values[runs["status"] == 1], [[12.5, np.nan, np.nan]])
    assert "'drift' has 3 elements, but in the first run it had 2" in failed_runs(tree)[0].message


@pytest.mark.parametrize("cleans_up", ["at the start", "at the end"])
def test_an_exception_does_not_spoil_later_runs(bench, cleans_up):
    bench.model(f"""
        loads = []

        def solve(x):
            note(x)
            if {cleans_up == "at the start"}:
                loads.clear()
            loads.append(x)
            if int(x * 1000) % 2:
                raise Collapsed(y=x)
            y = sum(loads)
            loads.clear()
            return {{"y": y}}
    """)
    bench.study(analyses={"mcs": MCS})
    tree = bench.run(workers=1)
    assert counts(tree)["collapsed"] > 20
    np.testing.assert_equal(tree["runs"]["outputs"].values, tree["runs"]["inputs"].values)
    # A model that is unharmed by its collapses is spared the new processes.
    assert (len(set(bench.calls(1))) == 1) == (cleans_up == "at the start")


@pytest.mark.slow
def test_a_model_that_leaks_memory_or_files_is_renewed_between_runs(bench):
    bench.model("""
        import resource
        resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))
        leaked = []

        def solve(x, z):
            leaked.append(b"x" * 60_000_000 if z == 1 else open(os.devnull))
            time.sleep(0.06 if z == 1 else 0)
            return {"y": x, "held": len(leaked)}
    """)
    for z, analysis, most in ((1, TDA, 8), (2, MCS, 40)):
        study = {"variables": {"x": X, "z": z}, "analyses": {"a": analysis}, "alpha": 4}
        bench.study({"repeatable": False}, **study)
        tree = bench.run(workers=1, out=bench.root / f"{z}.zarr")
        assert list(counts(tree)) == ["ok"] and counts(tree)["ok"] > most
        assert 1 < tree["runs"]["outputs"].sel(output="held").max() <= most
