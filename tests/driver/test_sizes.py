"""Wide outputs, and lists of files that lead further than they should."""

import json
import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from alphacut.execution.identify import snapshot_of
from alphacut.execution.model.outputs import MAX_OUTPUTS
from alphacut.execution.process.runner import Runner
from alphacut.study import load_definition
from tests.driver.studies import MCS

FIELD = "def solve(x, n):\n    return {'u': [x] * (n - 1) + [-x]}\n"


def test_the_widest_run_that_is_allowed_comes_back_whole(bench):
    bench.model(FIELD)
    bench.study({"options": {"n": MAX_OUTPUTS}})
    snapshot = snapshot_of(load_definition(bench.file).model)
    snapshot.write(spec := snapshot.spec(bench.root / "work", {}))
    runner, names = Runner(spec), tuple(f"u[{i}]" for i in range(MAX_OUTPUTS))
    try:
        result = runner.run(np.array([[1.0], [2.0]]), names, seconds=100)
    finally:
        runner.slot.close()
    assert result.outputs[:, [0, -1]].tolist() == [[1, -1], [2, -2]]


def test_more_outputs_than_the_limit_or_than_memory_holds_are_refused(bench, monkeypatch):
    bench.model(FIELD.replace("return", "note(x); return"))
    bench.study({"options": {"n": MAX_OUTPUTS + 1}})
    assert "250,001 output values or more, and the limit is 250,000" in bench.refusal(workers=1)
    assert len(bench.calls()) == 1

    for name in ("virtual_memory", "swap_memory"):
        real = getattr(psutil, name)()._asdict()
        monkeypatch.setattr(psutil, name, lambda r=real: SimpleNamespace(**r | {"total": 10**9}))
    bench.study({"options": {"n": 1000}}, analyses={"big": MCS | {"samples": 1_000_000}})
    assert "the limit is this machine's memory of 2 GB" in bench.refusal(workers=1)


@pytest.mark.skipif(sys.platform == "win32", reason="links need special rights")
def test_listing_the_whole_folder_keeps_the_runs_also_of_an_early_release(bench):
    bench.model()
    bench.write("data/x.txt", "1")
    (bench.folder / "data/latest").symlink_to(".")
    bench.study({"files": ["data", "**/*.json", "."]})
    bench.write("a.json", "1")
    bench.run(workers=1)
    bench.command("report", bench.store, "--out", bench.folder / "page.html")
    root = json.loads((bench.store / "zarr.json").read_text())
    listed_then = ["data/latest/latest/x.txt", "results/other.zarr/zarr.json"]
    root["attributes"]["model"] |= {f"file {name}": "0" for name in listed_then}
    (bench.store / "zarr.json").write_text(json.dumps(root))
    assert "New runs needed: 0" in bench.command("plan", bench.file)[1]
    (bench.folder / "a.json").rename(bench.folder / "b.json")
    assert "file a.json is gone" in bench.refusal()
