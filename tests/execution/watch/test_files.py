"""Files that a run opens, lists or fails to find."""

import os
import shutil
import sys
import time

import pytest

from alphacut import AlphacutError
from alphacut.execution.watch.findings import Finding, Kind
from alphacut.execution.watch.outside import OutsideFiles
from tests.execution.watch.models import IMPORT, endings, found

LOOKS = {
    "a.txt": "glob.glob('a.t*')",
    "b.txt": "list(Path(__file__).parent.glob('b.*'))",
    "c.txt": "os.listdir('c')",
    "d.txt": "list(Path('d').iterdir())",
    "e.txt": "os.path.exists('e.txt')",
    "f.txt": "Path('../data/f.txt').is_file()",
    "g.txt": "open('g.txt')",
    "h.txt": "list(Path('h').rglob('*.txt'))",
    "i.txt": "list(os.walk('i'))",
}
FILES = "a.txt b.txt c/c.txt d/d.txt e.txt ../data/f.txt g.txt h/deep/h.txt i/i.txt"


def looking(*statements):
    body = "".join(f"    with suppress(OSError): {statement}\n" for statement in statements)
    imports = "import glob, os\nfrom contextlib import suppress\nfrom pathlib import Path\n"
    return f"{imports}def solve(x):\n{body}    return x\n"


@pytest.mark.parametrize("way", ["python", "program"])
def test_every_way_of_missing_an_unlisted_file_is_noticed(project, way):
    for name in FILES.split():
        project.write(name, "1")
    result = getattr(project, way)(looking(*LOOKS.values()))
    assert endings(result) == ["ok"] and found(result, Kind.UNLISTED) - {"h"} == set(LOOKS)
    assert not getattr(project, way)(looking(*LOOKS.values()), files=FILES.split()).findings


def test_what_a_run_makes_itself_is_no_input(project):
    for name in ("cache.txt", "old.out", "Data/old.txt", "gone.tmp"):
        project.write(name, "left by a run by hand")
    source = looking(
        "os.path.exists('cache.txt') or open('cache.txt', 'w').close()",
        "os.path.isdir('Data') or os.mkdir('Data'); os.rmdir('Data')",
        "open('new.out', 'w').close(); glob.glob('*.out'); os.listdir('.')",
        "os.path.exists('gone.tmp'); open('gone.tmp', 'w').close(); os.remove('gone.tmp')",
        "os.path.exists('nowhere.txt')",
    )
    assert not project.python(source).findings


@pytest.mark.skipif(sys.platform == "win32", reason="the solver is a shell script")
def test_the_files_that_a_script_names_are_noticed(project):
    for name in ("extra.txt", "loads/snow.txt", "wind.txt", "README.md", "old.txt", "../k.txt"):
        project.write(name, "1\n")
    os.utime(project.root / "k.txt", (0, 0))
    script = f"""# See README.md.
        test -f extra.txt; test -f "$(dirname $0)/wind.txt"
        cat loads/*.txt 2>/dev/null; cat {project.root}/k.txt >old.txt
        cat old.txt >&2; rm old.txt; echo y = 1"""
    result = project.shell(script)
    assert found(result, Kind.UNLISTED) == {"extra.txt", "snow.txt", "wind.txt"}
    assert found(result, Kind.READ) == {"k.txt"}


def test_a_time_series_that_opensees_cannot_read_fails_the_run(project):
    pytest.importorskip("openseespy")
    for name in ("1.txt", "2.txt", "../4.txt"):
        project.write(name, "1\n2\n")
    source = f"""{IMPORT}
def solve(x):
    file = {str(project.root / "4.txt")!r} if x == 4 else f"{{x:.0f}}.txt"
    ops.wipe()
    ops.timeSeries("Path", 1, "-dt", 0.1, "-filePath", file)
    return x
"""
    result = project.python(source, 1, 2, 3, 4, files=["1.txt"])
    assert endings(result) == ["ok", "failed", "failed", "ok"]
    assert "could not read 2.txt; list it under `files:`" in result.messages[1]
    assert "time series in 3.txt: there is no such file" in result.messages[2]
    assert found(result, Kind.READ) == {"4.txt"}


@pytest.mark.parametrize("way", ["python", "program"])
def test_what_a_helper_uses_is_noticed_but_not_what_python_does(project, way):
    for name in ("area.txt", "tables/a.csv"):
        project.write(f"../lib/{name}", "1")
    helper = """
        from pathlib import Path
        def area(here=Path(__file__).parent):
            (here / "override.txt").exists(), list((here / "tables").glob("*.csv"))
            return float((here / "area.txt").read_text())
    """
    project.write("../lib/sections.py", helper)
    source = f"""
        import mimetypes, os, sys, tempfile, warnings
        sys.path.append({str(project.root / "lib")!r})
        import sections
        def solve(x):
            mimetypes.init(), warnings.warn("shows its line"), tempfile.TemporaryFile().close()
            os.path.exists({str(project.root / "flag")!r})
            return sections.area()
    """
    result = getattr(project, way)(source)
    assert found(result, Kind.READ) - {"sections.py"} == {"area.txt", "override.txt"}
    assert found(result, Kind.LISTED) == {"*.csv"}


def test_outside_files_follow_edits_and_moves(project):
    root, old = project.root, (time.time() - 100,) * 2
    for name in ("p/lib/area.txt", "p/lib/a.csv", "p/lib/cache.txt", "far/k.txt", "p/m/model.py"):
        project.write(root / name, "1")
        os.utime(root / name, old)
    outside = OutsideFiles(root / "p/m")
    read = ("p/lib/area.txt", "p/lib/override.txt", "p/lib/cache.txt", "far/k.txt")
    outside.add([Finding(Kind.READ, str(root / name)) for name in read])
    outside.add([Finding(Kind.LISTED, str(root / "p/lib/*.csv"))])
    outside.add([Finding(Kind.WRITTEN, str(root / "p/lib/cache.txt"))])

    def changed(folder):
        now = OutsideFiles(root / folder / "m", outside.records).records
        return {n for n, record in outside.records.items() if now[n]["digest"] != record["digest"]}

    project.write(root / "p/lib/cache.txt", "2")
    outside.require_unchanged()
    shutil.copytree(root / "p", root / "deep/er")
    assert not changed("p") and not changed("deep/er")
    for name in ("area.txt", "override.txt", "b.csv"):
        project.write(root / "deep/er/lib" / name, "2")
    assert changed("deep/er") == {"../lib/area.txt", "../lib/override.txt", "../lib/*.csv"}
    (root / "far/k.txt").unlink()
    assert changed("p") == {"../../far/k.txt"}
    with pytest.raises(AlphacutError, match=r"k\.txt was edited"):
        outside.require_unchanged()
