"""Studies whose runs leave histories and files."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import alphacut as ac
from alphacut.execution.model.spec import RunFailed
from alphacut.execution.process import attaching
from alphacut.plot.histories import history as plot_history
from alphacut.store import failed_runs, history, kept_files
from alphacut.study import definition_of
from alphacut.study.histories import refuse_analysed_histories
from tests.driver.studies import TDA, X, counts, wait_for
from tests.driver.test_remote_workers import client  # noqa: F401

HISTORY = {"history": True}
MODEL = """
import openseespy.opensees as ops

def solve(x):
    steps = int(2 * x)
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0), ops.node(1, 0.0), ops.fix(0, 1)
    ops.uniaxialMaterial("Elastic", 1, 4.0)
    ops.element("zeroLength", 1, 0, 1, "-mat", 1, "-dir", 1)
    ops.timeSeries("Linear", 1), ops.pattern("Plain", 1, 1), ops.load(1, 1.0)
    ops.recorder("Node", "-file", "u.out", "-node", 1, "-dof", 1, "disp")
    ops.integrator("LoadControl", 1.0), ops.analysis("Static")
    u = [ops.analyze(1) + ops.nodeDisp(1, 1) for _ in range(steps)]
    both = [[step + 1, -value] for step, value in enumerate(u)]
    if x > 12:
        raise Collapsed(u=[*u, float("nan")])
    if x < 8 and not flag("mended"):
        u[3] = float("inf")
    return {"y": u[-1], "u": u, "both": both}
"""


def inputs_of(tree):
    return tree["runs/inputs"].sel(input="x").values.tolist()


def test_a_function_leaves_histories_and_whole_recorder_files(bench):
    bench.model(MODEL)
    bench.write("given.out", "not the run's own")
    outputs = {"u": HISTORY | {"unit": "m"}, "both": HISTORY}
    keys = {"outputs": outputs, "keep": "*.out", "files": "given.out"}
    bench.study(keys, limit_states={"g": "9 - y"})
    tree = bench.run(workers=1)
    assert counts(tree) == {"ok": 5, "collapsed": 1, "failed": 1}
    assert tree["runs/output"].values.tolist() == ["y"]
    (failed,) = failed_runs(tree)
    assert failed.message.startswith("the history 'u' is not finite at step 3")
    assert kept_files(tree, failed.run) == {}

    (bench.root / "mended").touch()
    tree = bench.run(workers=1, retry_failed=True)
    for run, x in enumerate(inputs_of(tree)):
        exact = np.arange(1, 2 * x + 1) / 4
        np.testing.assert_allclose(history(tree, "u", run), [*exact, *[np.nan] * (x > 12)])
        ((name, text),) = kept_files(tree, run).items()
        assert name == "u.out" and list(map(float, text.split())) == exact.tolist()
    assert history(tree, "both", 0).sel(step=19).values.tolist() == [20, -5]
    with pytest.raises(ac.AlphacutError, match=r"\(collapsed\) left no history 'both'"):
        history(tree, "both", inputs_of(tree).index(12.5))

    ax = plot_history(tree, "u", runs=0, against="both", column=0, ax=Figure().subplots())
    assert ax.lines[0].get_xydata()[-1].tolist() == [20, 5] and ax.get_ylabel() == "u (m)"
    ax = plot_history(tree, "u", runs=range(7), ax=Figure().subplots())
    assert {text.get_text() for text in ax.get_legend().texts} == {"7 runs", "collapsed"}
    with pytest.raises(ac.AlphacutError, match="'both' is a table; give column= from 0 to 1"):
        plot_history(tree, "both")

    bench.study(keys | {"outputs": outputs | {"y": HISTORY}})
    assert "output y is now a history" in bench.refusal(keep_runs=True)


def program_leaves_a_table_and_a_folder(bench, monkeypatch, **options):
    monkeypatch.chdir(bench.folder)
    script = 'mkdir out; for i in $(seq @2 * x:d@); do echo "$i @x@"; done > out/a.txt\n'
    bench.write("job.sh", script + "echo y = 1; test @x@ != 12.5")
    outputs = {"y": {"regex": "y"}, "table": {"file": "out/a.txt", "column": [1, 2]} | HISTORY}
    model = {"command": "sh job.sh", "templates": "job.sh", "outputs": outputs}
    model |= {"keep": ["out", "stdout"], "collapsed": {"exit_code": 1}}
    study = ac.Study(model=model, variables={"x": X}, alpha=[0, 1], analyses={"tda": TDA})
    tree = ac.run(study, out=bench.store, **options)
    assert counts(tree) == {"ok": 6, "collapsed": 1}
    for run, x in enumerate(inputs_of(tree)):
        assert history(tree, "table", run).values.tolist() == [
            [k + 1, x] for k in range(int(2 * x))
        ]
        files = kept_files(tree, run)
        assert files.keys() == {"out/a.txt", "stdout"} and files["stdout"] == b"y = 1\n"


def test_a_program_leaves_a_table_and_a_folder(bench, monkeypatch):
    program_leaves_a_table_and_a_folder(bench, monkeypatch, workers=1)


@pytest.mark.slow
def test_they_come_back_from_a_remote_worker(bench, monkeypatch, client):  # noqa: F811
    program_leaves_a_table_and_a_folder(bench, monkeypatch, client=client)


@pytest.mark.slow
def test_every_stored_run_of_a_killed_study_has_its_history(bench):
    bench.model(
        "def solve(x):\n    note(x)\n    time.sleep(0.02)\n    return {'y': x, 'u': [x] * 5000}"
    )
    analysis = {"kind": "propagation", "evaluation": "direct", "samples": 400}
    bench.study({"outputs": {"u": HISTORY}}, alpha=[1], analyses={"p": analysis})
    process = bench.start("--workers", "1")
    wait_for(lambda: len(bench.peek()) > 250)
    process.kill()
    process.wait()
    stored = ac.open(bench.store)["runs"].sizes["run"]
    tree = bench.run()
    assert 1 < stored < tree["runs"].sizes["run"] == tree["histories"].sizes["entry"]
    for run, x in enumerate(inputs_of(tree)):
        assert history(tree, "u", run).values.tolist() == [x] * 5000


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ({}, "did not return the history 'u'"),
        ({"u": 1.0}, "must be a list of numbers, or a table"),
        ({"u": [[1], [1, 2]]}, "must be a list of numbers, or a table"),
        ({"u": ["1"]}, "must be a list of numbers, or a table"),
        ({"u": [0] * 11}, "11 values or more, and the limit is 10"),
    ],
)
def test_a_bad_history_fails_the_run(result, message, monkeypatch):
    monkeypatch.setattr(attaching, "MAX_HISTORY_VALUES", 10)
    with pytest.raises(RunFailed, match=message):
        list(attaching.histories_in(result, ["u"], collapsed=False))


def load(model, **keys):
    own = {} if model.keys() & {"command", "expressions"} else {"python": lambda x: x}
    model = own | {"outputs": {"u": HISTORY}} | model
    return definition_of(
        ac.Study(model=model, variables={"x": X}, **{"analyses": {"a": TDA}} | keys)
    )


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        ({}, {"limit_states": {"g": "1 - u[3]"}}, "outputs.u: 'u' is a history, .* no formula can"),
        ({}, {"derived": {"peak": "max(u)"}}, "outputs.u: 'u' is a history"),
        ({"outputs": {"x": HISTORY}}, {}, "both a variable and an output"),
        ({"vectorized": True}, {}, "stores no runs, and so no history"),
        ({"vectorized": True, "outputs": {}, "keep": "a"}, {}, "takes no 'keep'"),
        ({"expressions": {"u": "x"}}, {}, "unknown key 'history'"),
        ({"keep": ["a", "../b"]}, {}, r"keep\[1\]: '../b' must lie inside"),
        ({"keep": ["**.out"]}, {}, r"\*\* stands for folders"),
        ({"command": "a @x@", "outputs": {"u": {"column": 1} | HISTORY}}, {}, "nothing to analyse"),
        (
            {"command": "a @x@", "outputs": {"u": {"column": 1, "take": "max"} | HISTORY}},
            {},
            "u.take: a history has all of its steps",
        ),
    ],
)
def test_refusals(model, keys, message):
    with pytest.raises(ac.StudyError, match=message):
        load(model, **keys)


def test_no_analysis_takes_a_history():
    with pytest.raises(ValueError, match=r"'u' is a history, .* no analysis can use it"):
        own = load({}, analyses={"a": TDA | {"outputs": ["u[2]"]}})
        refuse_analysed_histories(own.model, own.analyses.values())
