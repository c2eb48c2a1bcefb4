import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from alphacut.execution.dispatch import backend
from tests.driver.studies import MCS
from tests.support import ROOT


def test_help_and_model_processes_import_nothing_heavy():
    code = (
        "import sys, alphacut.cli, alphacut.execution.process.child;"
        "import alphacut.execution.model.python_caller;"
        "alphacut.cli.application(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").split()
    assert not {"numpy", "xarray", "dask", "pydantic", "scipy"} & set(loaded)


def test_plan_counts_without_importing_the_model(bench):
    bench.model("note('imported')\ndef solve(x):\n    return x\n")
    bench.study(analyses={"a": MCS, "twin": MCS})
    code, out, _ = bench.command("plan", bench.file)
    assert code == 0 and out.count("60 runs, 0 stored") == 2 and "New runs needed: 60" in out
    bench.study(
        analyses={"huge": MCS | {"search": "halton", "combinations": 900, "samples": 10**5}}
    )
    assert "repeats included" in bench.command("plan", bench.file)[1]
    assert bench.calls() == [] and not bench.store.parent.exists()


def test_check_shows_prints_outputs_and_the_folder(bench):
    bench.model("""
        def solve(x):
            print("assembling")
            open("disp.out", "w").write("kept")
            return {"y": 2 * x}
    """)
    bench.study({"outputs": {"y": {"unit": "mm"}}})
    code, out, said = bench.command("check", bench.file)
    assert (code, said) == (0, "assembling\n") and "y = 20 mm" in out
    assert (bench.root / out.partition("Folder: ")[2].strip() / "disp.out").read_text() == "kept"
    bench.study(limit_states={"g": "30 - yy"})
    code, _, said = bench.command("check", bench.file)
    assert code == 2 and "did you mean 'y'" in said and not bench.store.exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "missing.yaml"], "missing.yaml: cannot be read"),
        (["run", "study.yaml", "--workers", "0"], "--workers"),
        (["run", "study.yaml", "--workers", "1", "--scheduler", "x"], "--scheduler"),
        (["run", "study.yaml", "--out", "."], "not an alphacut store"),
        (["run", "study.yaml", "--out", "model.py"], "this is a file"),
        (["run", "study.yaml", "--out", "model.py/a.zarr"], "cannot be written"),
        (["status", "nothing.zarr"], "no store here"),
        (["check", "study.yaml", "--run", "3"], "no store here"),
    ],
)
def test_bad_usage_is_one_message(bench, monkeypatch, arguments, words):
    bench.model()
    monkeypatch.chdir(bench.folder)
    code, out, said = bench.command(*arguments)
    assert (code, out, bench.calls()) == (2, "", []) and words in said


def test_the_local_cluster_listens_on_loopback_only(tmp_path):
    def listening():
        sockets = psutil.Process().net_connections()
        return {s.laddr for s in sockets if s.status == psutil.CONN_LISTEN}

    before = listening()  # Other tests import OpenSeesPy, whose MPI library opens a port.
    with backend.local(2)(SimpleNamespace(work=tmp_path)):
        opened = listening() - before
    assert {address.ip for address in opened} <= {"127.0.0.1"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_a_terminal_gets_a_bar_with_the_time_left(bench):
    bench.model("def solve(x):\n    time.sleep(0.03)\n    return x\n")
    bench.study(analyses={"mcs": MCS})
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "alphacut", "run", bench.file, "--workers=1"]
    terminal = os.environ | {"TERM": "xterm", "COLUMNS": "100", "PYTHONUTF8": "1"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=terminal):
        os.close(theirs)
        shown = b""
        while b"60 runs in" not in shown:
            shown += os.read(ours, 65536)
    os.close(ours)
    assert "━".encode() in shown and b"of 60 runs, about" in shown and b" s left" in shown


@pytest.mark.skipif(sys.platform == "win32", reason="the campaign needs POSIX signals")
@pytest.mark.slow
def test_a_short_fault_campaign():
    command = [sys.executable, ROOT / "benchmarks" / "faults.py", "--kills=2", "--short"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode == 0 and "2 kills in" in done.stdout, done.stdout + done.stderr
