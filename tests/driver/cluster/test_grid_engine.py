"""cluster/sge.yaml on a real Grid Engine."""

import shutil

import pytest

import alphacut as ac
from tests.driver.cluster.sites import ANSWER, GATED, ODD_NAME, Site
from tests.driver.studies import bounds, wait_for
from tests.support import ROOT


@pytest.fixture
def grid(nodes):
    if not shutil.which("sge_qmaster", path="/usr/sbin"):
        pytest.skip("needs Debian's gridengine-master, gridengine-exec and gridengine-client")
    nodes.environment["SGE_ROOT"] = "/run/grid-engine"
    done = nodes.run("bash", ROOT / "tests" / "grid-engine.sh")
    assert not done.returncode, done.stderr
    return nodes


def submit(bench, grid, **keys):
    profile = Site(bench).profile("sge", **{"cores": 2, "memory": "100 MB"} | keys)
    return grid.alphacut("submit", bench.file, "--cluster", profile)


def test_a_submitted_study_runs_to_its_end_though_its_worker_is_deleted(bench, grid):
    bench.folder = bench.root / ODD_NAME
    bench.model(GATED.replace("2 * x", "int(os.environ['NSLOTS']) * x"))
    site = Site(bench)
    done = submit(bench, grid)
    assert "Submitted job 2." in done.stdout, done.stderr
    wait_for(lambda: site.at_gate() or site.folder.note()["ending"])
    assert not grid.run("qdel", site.folder.worker_name).returncode, site.driver_log()
    wait_for(lambda: "has ended; another takes its place" in site.driver_log())
    site.open_gate()
    wait_for(lambda: site.folder.note()["ending"])
    assert bounds(ac.open(bench.store)) == ANSWER, site.driver_log()
    wait_for(lambda: not grid.run("qstat").stdout)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_status_and_cancel_in_each_state(bench, grid):
    bench.model(GATED)
    site = Site(bench)
    assert "did not take a worker job" in submit(bench, grid, queue="nosuch").stderr
    job = submit(bench, grid, driver={"directives": "-h"}).stdout.split()[2].rstrip(".")
    assert "waits in the queue (state hqw" in grid.alphacut("status", bench.store).stdout
    grid.run("qrls", job)
    wait_for(site.at_gate)
    grid.run("qmod", "-sj", job)
    assert grid.alphacut("status", bench.store).stdout.startswith("study: suspended")
    assert job in grid.alphacut("cancel", bench.store).stdout
    assert not grid.run("qstat").stdout
    assert "it was cancelled" in grid.alphacut("status", bench.store).stdout
