"""What runs show of their model stays with the store."""

import json
import os

import pytest

from tests.driver.studies import bounds, counts, statuses
from tests.execution.watch.models import BAR, IMPORT

CARELESS = """
def solve(x):
    note(x)
    build(35 * x)
    ops.analyze(10)
    return {"y": ops.nodeDisp(2, 1)}
"""


def test_check_opensees_may_be_turned_off_but_not_on_again(bench):
    pytest.importorskip("openseespy")
    bench.model(IMPORT + BAR + CARELESS)
    code, _, said = bench.command("run", bench.file, "--workers", 1)
    assert code == 3 and "In 2 of them the last OpenSees analysis failed" in said
    bench.calls()
    bench.study({"check_opensees": False})
    tree = bench.run(workers=1)
    assert (counts(tree), statuses(tree)) == ({"ok": 7}, {"ok"})
    assert sorted(bench.calls()) == ["11.5", "12.5"]
    bench.study()
    assert "check_opensees was false, is true" in bench.refusal()

    # An early release stored the same runs, and no word on the check.
    root = json.loads((bench.store / "zarr.json").read_text())
    del root["consolidated_metadata"]["metadata"]["runs"]["attributes"]["check_opensees"]
    (bench.store / "zarr.json").write_text(json.dumps(root))
    _, out, said = bench.command("run", bench.file)
    assert "7 runs were stored by a release that did not check" in said and "Warning" in out
    assert "did not check" in bench.command("plan", bench.file)[1]
    assert "warnings" not in bench.run(keep_runs=True).attrs and not bench.calls()


def test_unlisted_files_warn_and_outside_files_belong_to_the_model(bench):
    bench.write("loads/snow.txt", "500")
    bench.write("../lib/area.txt", "100")
    os.utime(bench.root / "lib/area.txt", (0, 0))
    bench.write(
        "../lib/sections.py",
        "from pathlib import Path\narea = float(Path(__file__).with_name('area.txt').read_text())",
    )
    bench.model("""
        sys.path.append("../lib")
        import glob, sections

        def solve(x):
            return {"y": (x + len(glob.glob("loads/*")) + len(glob.glob("*.yaml"))) / sections.area}
    """)
    warning = "Warning: The model looked for loads/snow.txt, and ran without it"
    assert warning in bench.command("check", bench.file)[2]
    code, out, said = bench.command("run", bench.file, "--workers", 1)
    assert code == 0 and warning in said and warning in out
    assert warning in bench.command("plan", bench.file)[1]
    bench.write("../lib/area.txt", "200")
    assert "file ../lib/area.txt changed" in bench.refusal()
    assert bounds(bench.run(keep_runs=True)) == [0.075, 0.125]
    assert "New runs needed: 0" in bench.command("plan", bench.file)[1]


def test_a_full_disk_stops_the_study_and_costs_no_stored_run(bench):
    bench.model("""
        def solve(x):
            if x > 12 and not flag("mended"):
                print("write: Disk quota exceeded")
                return {"y": 0.0}
            return {"y": 2 * x}
    """)
    assert "there is no room for what the model writes" in bench.refusal(workers=1)
    (bench.root / "mended").touch()
    tree = bench.run(workers=1)
    assert (counts(tree), bounds(tree)) == ({"ok": 7}, [15, 25])


def test_a_vectorized_model_that_overlooks_a_failure_is_stopped(bench):
    pytest.importorskip("openseespy")
    many = "one = solve\ndef solve(x):\n    return {'y': [one(float(v))['y'] for v in x]}\n"
    bench.model(IMPORT + BAR + CARELESS + many)
    bench.study({"vectorized": True})
    assert "OpenSees analysis failed" in bench.refusal()
