"""cluster/pbs.yaml and cluster/lsf.yaml against stand-ins for their commands."""

import os
import re
import shlex
import sys
from pathlib import Path

import pytest

import alphacut as ac
from tests.driver.cluster.sites import ANSWER, ODD_NAME, Site
from tests.driver.studies import bounds, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins read /proc")

THREADED = "def solve(x):\n    return {'y': 2 * x * int(os.environ['OMP_NUM_THREADS'])}\n"


@pytest.fixture
def spool(bench, monkeypatch):
    programs, spool = bench.root / "bin", bench.root / "spool"
    programs.mkdir()
    spool.mkdir()
    for name in ("qsub", "qselect", "qstat", "qdel", "bsub", "bjobs", "bkill"):
        command = [sys.executable, "-S", str(Path(__file__).with_name("stand_ins.py")), name]
        (programs / name).write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
        (programs / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(programs), prepend=os.pathsep)
    monkeypatch.setenv("SPOOL", str(spool))
    yield spool
    bench.command("cancel", bench.store)


def directives(script):
    return re.findall(r"^#(?:PBS|BSUB) (.*)", script.read_text(), re.MULTILINE)


@pytest.mark.slow
def test_a_study_that_is_submitted_to_pbs_runs_to_its_end(bench, spool):
    bench.folder = bench.root / ODD_NAME
    bench.model(THREADED)
    site = Site(bench)
    profile = site.profile("pbs", interface="lo", account='my "team"', directives=["-l place=pack"])
    code, out, said = bench.command("submit", bench.file, "--cluster", profile)
    assert code == 0 and "job 2.server" in out, said
    wait_for(lambda: site.folder.note()["ending"])
    assert bounds(ac.open(bench.store)) == ANSWER, site.driver_log()
    assert directives(spool / "3.server" / "script") == [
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


def test_a_job_of_lsf_shares_its_cores_among_runs_with_several_threads(bench, spool):
    bench.model(THREADED.replace("2 * x", "note(x) or x"))
    bench.study(model={"threads": 2})
    site = Site(bench)
    small = site.profile("lsf", cores=1)
    assert "`cores: 1`" in bench.refusal(workers=None, cluster=small)
    assert "`threads: 2`" in bench.command("submit", bench.file, "--cluster", small)[2]
    profile = site.profile("lsf", interface="lo", cores=3, walltime="3630 s", account="team")
    assert bounds(bench.run(workers=None, cluster=profile)) == ANSWER
    assert len(set(bench.calls(1))) == 1
    assert directives(spool / "1" / "script") == [
        f"-J {site.folder.worker_name}",
        "-n 3",
        '-R "span[hosts=1]"',
        "-W 1:01",
        "-P team",
        "-r",
        "-o /dev/null",
        "-M 8192MB",
        '-R "rusage[mem=8192MB]"',
    ]
    assert site.folder.system().jobs(site.folder.worker_name) == {}
