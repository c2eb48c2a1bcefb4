"""A cluster that the user brings: real worker processes, with several threads each."""

import subprocess
import sys

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from tests.driver.studies import MCS, counts, gone, wait_for
from tests.driver.test_scripts import BAR

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def cluster(bench):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_kwargs={"allowed_failures": 0}, **loopback) as made:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", made.scheduler_address]
        command += ["--no-nanny", "--nthreads=3", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={bench.root}"]
        workers = []

        def add_worker():
            workers.append(psutil.Popen(command, stderr=subprocess.DEVNULL))
            return workers[-1]

        made.add_worker = add_worker
        yield made
        for worker in workers:
            if not gone(worker):
                worker.kill()
            worker.wait()


@pytest.mark.slow
def test_threads_never_share_a_solver_and_a_lost_worker_fails_no_run(bench, cluster):
    bench.model(
        BAR
        + """
    def solve(x):
        note(x)
        ops.wipe()
        build(x, 2.0)
        while x > 11 and not flag("open"):
            open(os.environ["CALLS"] + ".waiting", "w")
            time.sleep(0.05)
        time.sleep(0.01)
        ops.analyze(1)
        return {"y": ops.nodeDisp(2, 1)}
    """
    )
    bench.study(analyses={"mcs": MCS})
    doomed = cluster.add_worker()
    driver = bench.start("--scheduler", cluster.scheduler_address)
    wait_for((bench.root / "calls.waiting").exists)
    family = doomed.children(recursive=True)
    doomed.kill()
    wait_for(lambda: all(map(gone, family)))
    (bench.root / "open").touch()
    worker = cluster.add_worker()
    assert driver.communicate(timeout=200) and driver.returncode == 0

    bench.study(analyses={"mcs": MCS | {"samples": 60}})
    bench.calls()
    with Client(cluster, set_as_default=False) as client:
        tree = bench.run(client=client)
        assert client.submit(abs, -1).result() == 1
    assert list(counts(tree)) == ["ok"] and len(set(bench.calls(1))) == 3
    np.testing.assert_allclose(tree["runs"]["outputs"].values, 0.5 / tree["runs"]["inputs"].values)
    wait_for(lambda: not worker.children())


@pytest.mark.slow
def test_a_lost_scheduler_is_a_message(bench, cluster, monkeypatch):
    bench.model("def solve(x):\n    note(x)\n    time.sleep(0 if x == 10 else 200)\n    return x\n")
    cluster.add_worker()
    driver = bench.start("--scheduler", cluster.scheduler_address)
    wait_for(lambda: len(bench.peek()) > 2)
    cluster.close()
    _, said = driver.communicate(timeout=200)
    assert driver.returncode == 2 and "scheduler was lost" in said and "Traceback" not in said
