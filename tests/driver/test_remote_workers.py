"""A user's own Dask workers, in a mount namespace where the project's folder is empty."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import alphacut as ac
from alphacut.execution.dispatch import remote
from alphacut.store import failed_runs
from tests.driver.studies import counts

HIDING = 'mount -t tmpfs tmpfs "$0" && exec "$@"'
MODEL = """
import factors

def solve(x):
    print("solving", x)
    assert not os.listdir(os.environ["CALLS"].replace("calls", "project"))
    with open("trace.txt", "w") as file:
        file.write(str(x))
    if x > 11:
        raise ValueError("too much")
    return {"y": x * factors.FIRST * float(open("data/second.txt").read())}
"""


@pytest.fixture
def client(bench):
    hidden = ["unshare", "--map-root-user", "--mount", "sh", "-c", HIDING, str(bench.folder)]
    if sys.platform != "linux" or subprocess.run([*hidden, "true"], capture_output=True).returncode:
        pytest.skip("needs mount namespaces")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--nthreads=2", "--host=127.0.0.1"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={bench.root / 'disk'}"]
        with subprocess.Popen([*hidden, *command], stderr=subprocess.DEVNULL) as worker:
            try:
                yield client
            finally:
                worker.kill()


def test_the_model_travels_and_logs_and_failed_folders_come_back(bench, client, monkeypatch):
    bench.model(MODEL)
    bench.write("factors.py", "FIRST = 2\n")
    bench.write("data/second.txt", "3")
    bench.study(model={"files": ["data/second.txt"]})
    tree = bench.run(client=client)
    assert counts(tree) == {"ok": 5, "failed": 2}
    good = tree["runs"].to_dataset().isel(run=tree["runs"]["status"].values == 0)
    np.testing.assert_array_equal(good["outputs"].values, 6 * good["inputs"].values)
    for run in failed_runs(tree):
        kept = bench.store.parent / run.message.rpartition("kept in ")[2]
        assert (kept / "trace.txt").read_text() == str(run.inputs["x"])
    logs = bench.store.with_name("study.zarr.work") / "logs"
    printed = {line for log in logs.iterdir() for line in log.read_text().splitlines()}
    assert printed >= {f"solving {x}" for x in tree["runs"]["inputs"].values.ravel()}
    assert not list((bench.root / "disk").rglob("alphacut-*"))

    bench.model("print('no licence')\nsys.exit(1)\n" + MODEL)
    log = bench.refusal(client=client, out=bench.folder / "b.zarr").rpartition(" is in ")[2]
    assert log.startswith(str(bench.folder)) and "no licence" in Path(log).read_text()

    monkeypatch.setattr(remote, "wanted_versions", lambda _: {"numpy": "0.1"})
    with pytest.raises(ac.AlphacutError, match=r"cannot take the model: .* is run with 0\.1"):
        bench.run(client=client, out=bench.folder / "c.zarr")
