"""cluster/pbs.yaml against stand-ins for PBS's commands."""

import os
import shlex
import sys
from pathlib import Path

import pytest

import alphacut as ac
from tests.driver.cluster.sites import ANSWER, ODD_NAME, Site
from tests.driver.studies import bounds, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins read /proc")


@pytest.fixture
def spool(bench, monkeypatch):
    programs, spool = bench.root / "bin", bench.root / "spool"
    programs.mkdir()
    spool.mkdir()
    for name in ("qsub", "qselect", "qstat", "qdel"):
        command = [sys.executable, "-S", str(Path(__file__).with_name("mock_pbs.py")), name]
        (programs / name).write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
        (programs / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(programs), prepend=os.pathsep)
    monkeypatch.setenv("MOCK_PBS", str(spool))
    yield spool
    bench.command("cancel", bench.store)


def test_a_submitted_study_runs_to_its_end(bench, spool):
    bench.folder = bench.root / ODD_NAME
    bench.model("def solve(x):\n    return {'y': 2 * x * int(os.environ['OMP_NUM_THREADS'])}\n")
    site = Site(bench)
    profile = site.profile("pbs", interface="lo", account='my "team"', directives=["-l place=pack"])
    code, out, said = bench.command("submit", bench.file, "--cluster", profile)
    assert code == 0 and "job 2.server" in out, said
    wait_for(lambda: site.folder.note()["ending"])
    assert bounds(ac.open(bench.store)) == ANSWER, site.driver_log()
    script = (spool / "3.server" / "script").read_text()
    assert [line.removeprefix("#PBS ") for line in script.splitlines() if "#PBS" in line] == [
        f"-N {site.folder.worker_name}",
        r'-A "my \"team\""',
        "-l select=1:ncpus=4:mem=8192mb",
        "-l walltime=04:00:00",
        "-V",
        "-j oe",
        "-o /dev/null",
        "-l place=pack",
    ]
    assert site.folder.system().jobs(site.folder.worker_name) == {}
