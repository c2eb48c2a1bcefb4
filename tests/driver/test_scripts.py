"""Models as engineers write them."""

import subprocess
import sys

import numpy as np
import pytest

import alphacut as ac
from alphacut.store.rows import result_rows
from tests.driver.studies import MCS, TDA, X, bounds, counts

BAR = """
    import openseespy.opensees as ops

    def build(x, area):
        ops.model("basic", "-ndm", 1, "-ndf", 1)
        ops.node(1, 0.0); ops.node(2, 1.0); ops.fix(1, 1)
        ops.uniaxialMaterial("Elastic", 1, x)
        ops.element("Truss", 1, 1, 2, area, 1)
        ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, 1.0)
        ops.system("FullGeneral"); ops.numberer("Plain"); ops.constraints("Plain")
        ops.integrator("LoadControl", 1.0); ops.algorithm("Linear"); ops.analysis("Static")
"""


def test_recorders_and_rewritten_inputs_stay_private(bench):
    bench.model(
        BAR
        + """
    os.makedirs("out", exist_ok=True)

    def solve(x):
        note(x)
        assert os.listdir("out") == [] and not os.path.exists("../stray")
        area = float(open("../data/area.txt").read())
        open("../data/area.txt", "w").write("7")
        open("../stray", "w")
        ops.wipe()
        build(x, area)
        ops.recorder("Node", "-file", "out/u.txt", "-precision", 15, "-node", 2, "-dof", 1, "disp")
        ops.analyze(1)
        ops.wipe()
        time.sleep(0.005)
        os.chdir("out")
        return {"y": float(open(os.path.join(os.path.dirname(__file__), "out", "u.txt")).read())}
    """
    )
    bench.write("../data/area.txt", "2")
    bench.study({"files": ["../data/*.txt"]}, analyses={"mcs": MCS})
    runs = bench.run()["runs"]
    np.testing.assert_allclose(runs["outputs"].values, 0.5 / runs["inputs"].values, rtol=1e-12)
    assert len(set(bench.calls(1))) == 2
    assert (bench.root / "data" / "area.txt").read_text() == "2"
    assert not (bench.folder / "out").exists()


def test_a_model_that_keeps_state_is_stopped_until_it_is_fresh(bench):
    bench.model(
        BAR
        + """
    build(1.0, 1.0)

    def solve(x):
        ops.analyze(1)
        return {"y": x * ops.nodeDisp(2, 1)}
    """
    )
    message = bench.refusal()
    assert all(words in message for words in ("10.0 and then 20.0", "fresh: true", "repeatable"))
    bench.study({"fresh": True})
    assert bounds(bench.run()) == [7.5, 12.5]


def test_a_random_model_must_say_so(bench):
    bench.model("import random\ndef solve(x):\n    return x + random.random()\n")
    bench.study({"fresh": True})
    assert "repeatable: false" in bench.refusal()
    bench.study({"repeatable": False})
    assert counts(bench.run()) == {"ok": 7}
    bench.study()
    assert "two answers" in bench.refusal()
    assert counts(ac.open(bench.store)) == {"ok": 7}


def test_a_module_written_by_one_run_is_not_compiled_for_the_next(bench):
    bench.model("""
        def solve(x):
            with open("inputs.py", "w") as file:
                file.write(f"x = {x:08.3f}")
            os.utime("inputs.py", (1e9, 1e9))
            import inputs
            return {"y": inputs.x}
    """)
    bench.study({"fresh": True})
    runs = bench.run(workers=1)["runs"]
    np.testing.assert_equal(runs["outputs"].values, runs["inputs"].values)


def test_arguments_arrive_as_typed(bench):
    bench.model("""
        def hidden(x, µ, pi, n, sizes):
            assert (µ, pi, n, type(n), sizes) == (0.1, 3.141592653589793, 3, int, [1])
            sizes.append(2)
            return {"y": x}

        solve = [hidden][0]
    """)
    variables = {"x": X, "µ": {"fuzzy": [0.1, 0.1]}, "pi": np.pi, "n": {"choices": {3: 1}}}
    study = ac.Study(
        model={"python": f"{bench.folder}/model.py:solve", "options": {"sizes": [1]}},
        variables=variables | {"limit": {"fuzzy": [11, 12]}},
        limit_states={"g": "limit - y"},
        analyses={"tda": TDA},
        alpha=2,
    )
    tree = ac.run(study, out=bench.store, workers=1)
    assert counts(tree) == {"ok": 7} and "limit" not in tree["runs"]["input"]
    assert counts(ac.run(study, out=bench.store)) == {"ok": 7}


def test_an_unlisted_file_gets_a_hint(bench):
    bench.write("k.txt", "2")
    bench.model("def solve(x):\n    return x * float(open('k.txt').read())\n")
    assert "list it under `files:`" in bench.refusal()


def test_a_vectorized_model_has_its_folder_and_log_but_stores_no_runs(bench):
    bench.write("k.txt", "2")
    bench.model("""
        import numpy as np

        def solve(x):
            print("chatter")
            return {"y": x * float(open("k.txt").read()), "v": np.column_stack([x, -x])}
    """)
    bench.study({"vectorized": True, "files": "k.txt"})
    code, out, said = bench.command("run", bench.file)
    assert code == 0 and "chatter" not in out + said
    tree = ac.open(bench.store)
    assert (counts(tree), bounds(tree), bounds(tree, output="v[1]")) == (
        {},
        [15, 25],
        [-12.5, -7.5],
    )
    assert "chatter" in next(bench.store.parent.glob("*.work/logs/*")).read_text()
    assert "v[1] = -10" in bench.command("check", bench.file)[1]
    for body, words in {
        "x.max()": "one value or one row for each point",
        "x - x.mean()": "mixes an array's points",
        "1 if x > 0 else 2": "truth value",
    }.items():
        bench.model(f"def solve(x):\n    return {body}\n")
        assert words in bench.refusal()


SCRIPT = """
    import functools, os, sys
    from dataclasses import dataclass
    import alphacut as ac
    from openseespy.opensees import *
    from scipy import stats
    import helper

    @dataclass
    class Section:
        area: float = 2.0

    KINDS, SECTION, NOISE = {"a", "b", "c"}, Section(), stats.norm(1, 2)

    @functools.cache
    def factor():
        return len(KINDS) * SECTION.area * NOISE.mean()

    def solve(x):
        wipe()
        open(os.environ["CALLS"], "a").write(f"{x} 0\\n")
        return x * factor() * helper.K

    variables = {"x": {"fuzzy": [1, 2, 3]}}
    analyses = {"tda": {"kind": "sensitivity", "method": "tda", "search": "vertices"}}
    def go():
        study = ac.Study(model=solve, variables=variables, analyses=analyses, alpha=2)
        tree = ac.run(study, out=sys.argv[1], workers=2)
        print(tree["analyses/tda/interval"].values.max())
    go()
    SECTION.area = 3.0
    try:
        go()
    except ac.AlphacutError as error:
        print(error)
"""


@pytest.mark.slow
def test_an_unguarded_script_works_and_resumes(bench, monkeypatch):
    bench.write("helper.py", "K = 10\n")
    for seed, cwd in enumerate((bench.root, bench.folder), start=1):
        bench.write("script.py", "\n" * seed + SCRIPT)
        monkeypatch.setenv("PYTHONHASHSEED", str(seed))
        command = [sys.executable, bench.folder / "script.py", bench.store]
        done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")
        assert done.stdout.startswith("180.0\n"), done.stderr
        assert "global name SECTION changed" in done.stdout
        assert len(bench.calls()) == (4 if seed == 1 else 0)
    assert ac.open(bench.store).attrs["imported"] == {}


@pytest.mark.slow
def test_a_notebook_works_and_resumes(bench):
    from nbclient import NotebookClient
    from nbformat import v4

    study = f"ac.Study(model=f, variables={{'x': {X}}}, analyses={{'tda': {TDA}}}, alpha=2)"
    model = "def f(x):\n    open(os.environ['CALLS'], 'a').write('1 1\\n')\n    return k * x"
    cells = ["import os, alphacut as ac; k = 2", model, f"ac.run({study}, out='nb.zarr');"]
    notebook = v4.new_notebook(cells=[v4.new_code_cell(cell) for cell in cells + cells])
    NotebookClient(notebook, resources={"metadata": {"path": bench.folder}}).execute()
    assert bounds(ac.open(bench.folder / "nb.zarr"), output="f") == [15, 25]
    assert len(bench.calls()) == 8


def test_formulas_need_no_runs_and_follow_the_study(tmp_path):
    for factor in (2, 3):
        model = {"expressions": {"y": f"{factor} * x"}}
        study = ac.Study(model=model, variables={"x": X}, analyses={"tda": TDA})
        tree = ac.run(study, out=tmp_path / "a.zarr")
        assert bounds(tree) == [7.5 * factor, 12.5 * factor] and counts(tree) == {}
    assert result_rows(ac.open(tmp_path / "a.zarr")) == result_rows(tree)


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"client": "here"}, {"workers": 1, "client": 1}]
)
def test_bad_arguments_are_refused(bench, options):
    bench.model()
    assert bench.refusal(**options) and not bench.store.exists()


def test_a_slow_model_is_repeated_while_others_work_but_nothing_is_kept_if_it_differs(bench):
    source = """
        seen = []

        def solve(x):
            note(x)
            time.sleep(0.3)
            while x == 10 and seen and len(open(os.environ["CALLS"]).readlines()) < 4:
                time.sleep(0.05)
            seen.append(x)
            return {"y": 2 * x + LEAK * len(seen)}
    """
    bench.model(source.replace("LEAK", "1"))
    assert "y = 21.0 and then 22.0" in bench.refusal(workers=3)
    assert not bench.store.exists()
    bench.calls()
    bench.model(source.replace("LEAK", "0"))
    assert bounds(bench.run(workers=3)) == [15, 25] and len(bench.calls()) == 8


@pytest.mark.slow
def test_large_batches_of_quick_runs_find_a_clean_folder_too(bench):
    bench.model("""
        def solve(x):
            assert not os.path.exists("left")
            if int(x * 1e6) % 300 == 0:
                open("left", "w")
            return {"y": x}
    """)
    bench.study(analyses={"mcs": MCS | {"samples": 10_000}})
    assert counts(bench.run()) == {"ok": 30_000}
