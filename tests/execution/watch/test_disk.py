"""No run is kept whose writes could have been cut short."""

import os
import shutil
import subprocess
import sys

import pytest

from alphacut.execution.watch.findings import NoRoom
from tests.execution.watch.models import BAR, IMPORT, endings

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the disks are Linux's")

RECORDING = """
def solve(x):
    build(300.0)
    ops.integrator("LoadControl", 1 / x)
    ops.recorder("Node", "-file", {file!r}, "-precision", 14, "-node", 2, "-dof", 1, "disp")
    ops.analyze(int(x))
    ops.wipe()
    return 1.0
"""


@pytest.fixture
def disk(project):
    """Of 2 MB."""
    (folder := project.root / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "small", folder]
    if os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a small disk needs the right to mount")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize("way", ["python", "program"])
def test_a_recorder_is_seen_to_fail_wherever_it_writes(project, way):
    pytest.importorskip("openseespy")
    with pytest.raises(NoRoom, match="/dev/full: there is no room"):
        getattr(project, way)(IMPORT + BAR + RECORDING.format(file="/dev/full"), 10)


def test_a_limit_on_file_size_is_seen(project):
    pytest.importorskip("openseespy")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))\n"
    source = IMPORT + limit + BAR + RECORDING.format(file="u.out")
    assert endings(project.python(source, 10)) == ["ok"]
    with pytest.raises(NoRoom):
        project.python(source, 2000)


SWALLOWING = """
import contextlib, os, shutil
def solve(x):
    os.mkdir(folder := {folder!r})
    with contextlib.suppress(OSError), open(folder + "/u.out", "wb") as file:
        file.write(bytes(int(x)))
    size = os.path.getsize(folder + "/u.out")
    shutil.rmtree(folder)
    return size
"""


@pytest.mark.parametrize("way", ["python", "program"])
@pytest.mark.parametrize("place", ["its own folder", "elsewhere"])
def test_a_run_that_clears_up_after_itself_hides_nothing(project, disk, way, place):
    project.work = disk / "work" if place == "its own folder" else project.work
    source = SWALLOWING.format(folder="out" if place == "its own folder" else f"{disk}/out")
    assert endings(getattr(project, way)(source, 1000)) == ["ok"]
    project.close()
    with pytest.raises(NoRoom):
        getattr(project, way)(source, 3e6)


@pytest.mark.parametrize(
    "script",
    [
        "head -c 3000000 /dev/zero >{disk}/u.out 2>/dev/null",
        "head -c 3000000 /dev/zero >$ELSEWHERE/u.out 2>/dev/null",
        "f=$(mktemp); head -c 3000000 /dev/zero >$f 2>/dev/null",
        "head -c 3000000 /dev/zero >{disk}/u.out; rm {disk}/u.out",
    ],
)
def test_a_program_without_hooks_is_seen_to_fill_another_disk(project, disk, monkeypatch, script):
    monkeypatch.setenv("TMPDIR" if "mktemp" in script else "ELSEWHERE", str(disk))
    with pytest.raises(NoRoom):
        project.shell(script.format(disk=disk) + "; echo y = 1")


@pytest.mark.skipif(not shutil.which("tclsh"), reason="tclsh is not on the PATH")
def test_a_tcl_script_that_deletes_its_output_hides_nothing(project, disk):
    script = f"""proc model args {{}}
        model basic
        set out [file join {" ".join(disk.parts)} u.out]
        catch {{puts [set f [open $out w]] [string repeat x [expr int($argv)]]}}; catch {{close $f}}
        file delete $out; puts "y = 1"
    """
    project.write("a.tcl", script)
    assert endings(project.shell("tclsh a.tcl $1", 10, files=["a.tcl"])) == ["ok"]
    with pytest.raises(NoRoom, match=r"u\.out"):
        project.shell("tclsh a.tcl $1", 3e6, files=["a.tcl"])


def test_a_crash_on_a_full_disk_is_not_the_models_fault(project, disk):
    project.work = disk / "work"
    source = """
        import os
        def solve(x):
            os.write(os.open("u.out", os.O_CREAT | os.O_WRONLY), bytes(3_000_000))
            os._exit(1)
    """
    with pytest.raises(NoRoom):
        project.python(source)


def test_a_full_disk_that_the_model_only_reads_stops_nothing(project, disk):
    subprocess.run(f"echo y = 1 >{disk}/k.txt; cat /dev/zero >{disk}/z 2>/dev/null", shell=True)
    assert endings(project.shell(f"cat {disk}/k.txt")) == ["ok"]
