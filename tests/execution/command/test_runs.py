"""Command models from the study to the store, with shell scripts for solvers."""

import json
import shutil
import sys
import time
from pathlib import Path

import psutil
import pytest

import alphacut
from alphacut import AlphacutError, Study, StudyError
from alphacut.common.status import RunStatus
from alphacut.driver.check import check_model
from alphacut.execution.identify import snapshot_of
from alphacut.store import failed_runs, run_counts
from alphacut.store.rows import result_rows
from alphacut.study import definition_of
from tests.driver.studies import wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the solvers are shell scripts")

TDA = {"tda": {"kind": "sensitivity", "method": "tda", "range": {"sigmas": 1}}}
FROM_FILE = {"y": {"file": "out.txt", "column": 1}}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "my model; $HOME").mkdir()
    monkeypatch.chdir(folder)
    return folder


def study(script="cp in.txt out.txt", variables=None, **model):
    Path("solve.sh").write_text(f"#!/bin/sh\n{script}\n", encoding="utf-8")
    Path("solve.sh").chmod(0o755)
    if not Path("in.txt").exists():
        Path("in.txt").write_text("@x@\n", encoding="utf-8")
    return Study(
        model={"command": "./solve.sh", "templates": ["in.txt"], "outputs": FROM_FILE} | model,
        variables=variables or {"x": {"distribution": "normal", "mean": 10, "std": 2}},
        analyses=TDA,
    )


def run_once(*arguments, **model):
    definition = definition_of(study(*arguments, **model))
    return check_model(definition, Path("check.zarr").absolute(), None, lambda _: None)


def has_ended(pid_file):
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        try:
            if psutil.Process(int(pid_file.read_text())).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.02)
    return False


def test_a_study_runs_resumes_and_notices_an_edit(tmp_path):
    script = f"""echo >>{tmp_path}/calls; test ! -e left-over && touch left-over
        awk '{{ printf "{{\\"y\\": %s, \\"z\\": [%s, 1]}}", 3 * $1, -$1 }}' in.txt >out.json"""
    outputs = {"y": {"file": "out.json", "unit": "mm"}, "z": {"file": "out.json"}}
    tree = alphacut.run(study(script, outputs=outputs), out="s.zarr", workers=2)
    bars = {r.output: r for r in result_rows(tree) if r.quantity == "interval" and r.alpha == 0}
    assert [bars["y"].lower, bars["y"].upper, bars["y"].unit] == [24, 36, "mm"]
    assert [bars["z[0]"].lower, bars["z[0]"].upper] == [-12, -8]
    assert not Path("out.json").exists()
    assert Path("in.txt").read_text() == "@x@\n"

    calls = (tmp_path / "calls").read_text()
    alphacut.run(study(script, outputs=outputs), out="s.zarr")
    assert (tmp_path / "calls").read_text() == calls

    Path("in.txt").write_text("@2 * x@\n")
    with pytest.raises(AlphacutError, match=r"template in\.txt changed"):
        alphacut.run(study(script, outputs=outputs), out="s.zarr")


def test_a_run_without_output_never_gets_an_old_one_and_keeps_its_folder():
    Path("out.txt").write_text("99\n")
    script = "grep -q '^12' in.txt && echo no luck || cp in.txt out.txt"
    tree = alphacut.run(study(script, files=["*.txt"]), out="s.zarr", workers=1)
    (failed,) = failed_runs(tree, None)
    assert failed.inputs == {"x": 12}
    assert "'y' cannot be read from out.txt: the program wrote no such file" in failed.message
    assert "no luck" in failed.message
    assert Path(failed.message.rpartition("kept in ")[2], "in.txt").read_text() == "12.0\n"
    assert {row.status for row in result_rows(tree) if row.quantity == "interval"} == {"incomplete"}


def test_a_timeout_ends_all_that_the_run_started(tmp_path):
    script = f"""cp in.txt out.txt; grep -q '^12' in.txt || exit 0
        trap '' TERM; sleep 200 & echo $! >{tmp_path}/child
        {sys.executable} -c 'import os, time; os.setsid(); time.sleep(200)' &
        echo $! >{tmp_path}/runaway; echo still iterating; wait"""
    tree = alphacut.run(study(script, timeout=3), out="s.zarr", workers=1)
    assert (run_counts(tree)["timeout"], run_counts(tree)["ok"]) == (1, 2)
    assert "still iterating" in failed_runs(tree, None)[0].message
    assert has_ended(tmp_path / "child")
    assert has_ended(tmp_path / "runaway")


def test_a_solver_in_a_group_of_its_own_ends_with_a_killed_driver(tmp_path):
    solver = "import os, time; os.setsid(); print(os.getpid(), flush=True); time.sleep(200)"
    study(f"({sys.executable} -c '{solver}' >{tmp_path}/child &); sleep 200")
    model = {"command": "./solve.sh", "templates": ["in.txt"], "outputs": FROM_FILE}
    written = {"model": model, "variables": {"x": {"fuzzy": [1, 2, 3]}}, "analyses": TDA}
    Path("s.yaml").write_text(json.dumps(written))
    with psutil.Popen([sys.executable, "-m", "alphacut", "check", "s.yaml"]) as driver:
        try:
            wait_for(lambda: (tmp_path / "child").exists() and (tmp_path / "child").read_text())
        finally:
            driver.kill()
    assert has_ended(tmp_path / "child")


def test_a_solver_left_in_the_background_fails_its_run(tmp_path):
    launcher = f"{sys.executable} -c 'import os; os.setpgid(0, 0); os.system(\"sleep 200\")'"
    checked = run_once(f"cp in.txt out.txt; {launcher} & echo $! >{tmp_path}/child")
    assert checked.status == RunStatus.FAILED
    assert "was still running, so its results may be unfinished" in checked.message
    assert has_ended(tmp_path / "child")


def test_a_solver_that_goes_on_without_an_unlisted_file_fails_its_run():
    Path("gm.txt").write_text("0.3\n")
    script = "test -e gm.txt || echo WARNING - could not open file gm.txt >&2; cp in.txt out.txt"
    assert "could not read gm.txt; list it under `files:`" in run_once(script).message
    assert run_once(script, files="gm.txt").status == RunStatus.OK


def test_a_solver_killed_from_outside_runs_again(tmp_path):
    script = f"mkdir {tmp_path}/once && kill -9 $$; cp in.txt out.txt"
    assert run_once(script).outputs == {"y": 10}


@pytest.mark.parametrize(
    ("ending", "signs", "status", "cause"),
    [
        ("exit 7", {}, RunStatus.FAILED, "./solve.sh exited with code 7"),
        ("kill -SEGV $$", {}, RunStatus.CRASHED, "SIGSEGV"),
        ("echo ERROR 5 >&2", {"failed": {"regex": "^ERROR"}}, RunStatus.FAILED, "'ERROR 5'"),
        ("echo '    (file \"a.tcl\" line 2)'", {}, RunStatus.FAILED, "Tcl error"),
        ("exit 4", {"collapsed": {"exit_code": 3}}, RunStatus.FAILED, "code 4"),
        ("exit 3", {"collapsed": {"exit_code": 3}}, RunStatus.COLLAPSED, ""),
        ("echo fell; exit 1", {"collapsed": {"regex": "fell"}}, RunStatus.COLLAPSED, ""),
        ("touch fell", {"collapsed": {"file": "fell"}}, RunStatus.COLLAPSED, ""),
        ("true", {"collapsed": {"file": "fell"}, "failed": {"regex": "x"}}, RunStatus.OK, ""),
    ],
)
def test_how_a_run_ends_decides_over_what_it_wrote(ending, signs, status, cause):
    checked = run_once(f"cp in.txt out.txt; {ending}", **signs)
    assert checked.status == status
    assert cause in checked.message
    assert checked.outputs == ({"y": 10} if status <= RunStatus.COLLAPSED else {})


def test_arguments_reach_the_program_without_a_shell(folder):
    label = "a b; touch hacked $(touch hacked) *"
    checked = run_once(
        'printf "%s\\n" "$@" >arguments; echo "half $2"; echo whole "$(cat)" >&2',
        {"x": 10, "label": {"choices": {label: 1}}},
        command="sh solve.sh @label@ '@x / 2@' \"> it's\" C:\\bin",
        stdin="in.txt",
        outputs={"half": {"regex": "half"}, "whole": {"regex": "whole"}},
    )
    assert checked.outputs == {"half": 5, "whole": 10}
    assert (checked.folder / "arguments").read_text() == f"{label}\n5.0\n> it's\nC:\\bin\n"
    assert not list(folder.rglob("hacked"))


def test_a_template_may_be_the_program_and_drop_its_suffix():
    Path("job").mkdir()
    Path("job/go.sh.template").write_bytes(b"#!/bin/sh\r\ncat k.txt >res/o; echo @x@ >>res/o\r\n")
    Path("job/k.txt").write_text("3\n")
    checked = run_once(
        command="./go.sh",
        folder="job",
        templates="go.sh.template",
        files="k.txt",
        outputs={"y": {"file": "res/o", "column": 1, "take": "all"}},
    )
    assert checked.outputs == {"y[0]": 3, "y[1]": 10}


def test_the_fingerprint_follows_all_that_can_change_a_result(tmp_path, monkeypatch):
    def parts(script="true", **model):
        return snapshot_of(
            definition_of(study(script, **{"command": "solver solve.sh"} | model)).model
        ).parts

    def changed(*arguments, **model):
        return {name for name, _ in parts(*arguments, **model).items() ^ first.items()}

    solver = Path(shutil.copy("/bin/sh", tmp_path / "solver"))
    monkeypatch.setenv("PATH", str(tmp_path))
    first = parts()
    assert changed("false") == {"file solve.sh"}
    assert changed(command="solver -e solve.sh") == {"command"}
    assert changed(outputs={"y": FROM_FILE["y"] | {"scale": 2}}) == {"the rule for output y"}
    assert changed(collapsed={"exit_code": 3}) == {"the rule for collapsed"}
    assert not changed(outputs={"y": FROM_FILE["y"] | {"unit": "mm"}}, timeout=5)
    Path("in.txt").write_bytes(b"@x@\r\n")
    monkeypatch.chdir(shutil.copytree(Path.cwd(), tmp_path / "moved"))
    assert not changed()
    solver.write_bytes(solver.read_bytes() + b"newer")
    assert changed() == {"program solver"}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"command": "sh solve.sh > out.txt"}, "model.command: no shell runs the command"),
        ({"command": "sh 'solve.sh"}, "model.command: a quotation mark is not closed"),
        ({"command": "@x@"}, "model.command: the program must be the same"),
        ({"command": "sh @xx@"}, "model.command: in @xx@: 'xx' is no variable"),
        ({"command": "no-such-solver"}, "model.command: the program 'no-such-solver' is not on"),
        ({"command": "./in.txt.bak"}, "model.command: there is no program"),
        ({"command": "./solve.sh @x@", "templates": "inn.txt"}, "did you mean 'in.txt'?"),
        ({"templates": "solve.sh"}, "variables.x: nothing uses it; write @x@"),
        ({"templates": "../in.txt"}, "model.templates[0]: '../in.txt' must lie inside"),
        ({"folder": "nowhere"}, "model.folder: there is no folder"),
        ({"stdin": "nothing"}, "model.stdin: there is no file"),
        ({"outputs": {"y": {"file": "/tmp/out", "column": 1}}}, "y.file: '/tmp/out' must lie"),
        ({"outputs": {"y": {"file": "in.txt", "column": 1}}}, "in.txt is a template"),
        ({"outputs": {"y": {"file": "out.txt"}}}, "model.outputs.y: say how to read it"),
        ({"outputs": {"y": {"colum": 1}}}, "unknown key 'colum'; did you mean 'column'?"),
        ({"outputs": {"y": {"column": 0}}}, "columns count from 1"),
        ({"outputs": {"y": {"regex": "(a"}}}, "y.regex: not a valid regular expression"),
        ({"outputs": {"x": {"column": 1}}}, "'x' is both a variable and an output"),
        ({"collapsed": {}}, "model.collapsed: give a 'regex'"),
        ({"collapsed": "FELL"}, "model.collapsed: expected a mapping such as {regex: COLLAPSED}"),
        ({"outputs": ["y"]}, "model.outputs: expected a mapping such as {tip: {file"),
        ({"outputs": {"y": "o.txt"}}, "model.outputs.y: expected a mapping such as {file"),
        ({"vectorized": True}, "unknown key 'vectorized'"),
    ],
)
def test_a_fault_is_named_before_any_run(model, message):
    with pytest.raises(StudyError) as caught:
        alphacut.run(study(**model), out="s.zarr")
    assert message in str(caught.value)
    assert not Path("s.zarr").exists()
