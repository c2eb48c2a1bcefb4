"""A run whose last OpenSees analysis failed has failed."""

import shutil
import sys

import pytest

from alphacut.execution.watch.findings import FAILED_ANALYSIS, Kind
from tests.execution.watch.models import AS_PROGRAM, BAR, IMPORT, endings, found

pytest.importorskip("openseespy")

CARELESS = "def solve(x):\n    build(x)\n    ops.analyze(10)\n    return ops.nodeDisp(2, 1)\n"
MENDING = """
def solve(x):
    build(x)
    ops.test("NormDispIncr", 1e-10, 1)
    if ops.analyze(10) != 0:
        ops.test("NormDispIncr", 1e-10, 10)
        ops.analyze(10)
    return ops.nodeDisp(2, 1)
"""


@pytest.mark.parametrize(
    "source",
    [
        IMPORT + BAR + CARELESS,
        "from openseespy.opensees import *\n" + (BAR + CARELESS).replace("ops.", ""),
        BAR
        + CARELESS.replace(
            "    build(x)",
            "    global ops; import importlib, io, sys; sys.stderr = io.StringIO()\n"
            "    ops = importlib.import_module('openseespy.opensees'); build(x)",
        ),
    ],
    ids=["module", "star", "late and silenced"],
)
def test_a_failure_is_seen_however_opensees_is_imported(project, source):
    result = project.python(source, 300, 500, 200)
    assert endings(result) == ["ok", "failed", "ok"]
    assert result.messages[1].startswith(FAILED_ANALYSIS + ",")
    assert "check_opensees: false" in result.messages[1]
    assert result.found[2] == {"solve": pytest.approx(0.2)}


@pytest.mark.parametrize("way", ["python", "program"])
def test_a_mended_step_is_no_fault(project, way):
    result = getattr(project, way)(IMPORT + BAR + MENDING, 300, 500)
    assert endings(result) == ["ok", "failed"] and not result.findings
    assert list(result.found[0].values()) == [pytest.approx(0.3)]


def test_a_declared_collapse_and_the_study_have_the_last_word(project):
    collapsing = CARELESS.replace("ops.analyze(10)", "if ops.analyze(10): raise Collapsed()")
    source = IMPORT + "from alphacut import Collapsed\n" + BAR + collapsing
    assert endings(project.python(source, 500, 300)) == ["collapsed", "ok"]
    source, declared = IMPORT + BAR + CARELESS, {"regex": "analyze failed"}
    assert endings(project.program(source, 500, collapsed=declared)) == ["collapsed"]
    assert endings(project.python(source, 500, check_opensees=False)) == ["ok"]


@pytest.mark.parametrize(
    ("first", "warned"), [("ops.analyze(10)", 1), ("assert ops.analyze(10) < 0", 0)]
)
def test_a_failure_before_the_last_analysis_warns_if_nobody_looked_at_it(project, first, warned):
    source = CARELESS.replace("    build(x)", f"    build(500.0); {first}; build(x)")
    result = project.python(IMPORT + BAR + source, 300)
    assert endings(result) == ["ok"] and len(found(result, Kind.IGNORED_FAILURE)) == warned


def test_a_program_that_the_model_starts_is_followed_and_keeps_its_own_start_up(
    project, monkeypatch
):
    project.write("site/sitecustomize.py", "import builtins; builtins.customized = True")
    monkeypatch.setenv("PYTHONPATH", str(project.root / "my [model]" / "site"))
    project.write("bar.py", "customized\n" + IMPORT + BAR + MENDING + AS_PROGRAM)
    source = """
        import subprocess, sys
        def solve(x):
            command = [sys.executable, "bar.py", str(x)]
            return float(subprocess.run(command, capture_output=True).stdout.split()[-1])
    """
    assert endings(project.python(source, 300, 500, files=["bar.py"])) == ["ok", "failed"]


@pytest.mark.skipif(sys.platform == "win32", reason="the solver is a shell script")
def test_a_failure_that_is_only_printed_counts(project):
    script = (
        "test $1 = 1.0 || echo 'OpenSees > analyze failed, returned: -3 error flag'; echo y = 1"
    )
    result = project.shell(script, 1, 2)
    assert endings(result) == ["ok", "failed"] and "could not see whether" in result.messages[1]


TCL = """\
model basic -ndm 1 -ndf 1
node 1 0.0; node 2 1.0; fix 1 1
uniaxialMaterial Elastic 1 1000.0; element truss 1 1 2 1.0 1
set case [expr {int([lindex $argv end])}]
if {$case == 4} {timeSeries Path 2 -dt 0.1 -filePath [join {ground txt} .]}
if {$case == 5} {file exists [join {ground txt} .]}
pattern Plain 1 Linear {load 2 300.0}
constraints Plain; numberer Plain; system BandGeneral; algorithm Newton
test NormDispIncr 1e-10 [expr {$case in {2 3} ? 1 : 10}]
integrator LoadControl 0.1; analysis Static
if {[analyze 10] != 0 && $case == 3} {test NormDispIncr 1e-10 10; analyze 10}
if {$case == 6} {error "on line 12"}
puts "y = [nodeDisp 2 1]"
"""
# Where OpenSees itself is not installed, these commands answer as it does to that script.
TCL_STAND_IN = """\
proc unknown args {}
proc model args {proc timeSeries args {}}
proc test {kind tolerance iterations} {set ::iterations $iterations}
proc analyze args {expr {$::iterations > 1 ? 0 : -3}}
proc nodeDisp args {return 0.3}
source [lindex $argv 0]
"""


@pytest.mark.parametrize("solver", ["OpenSees", "tclsh stand_in"])
def test_a_tcl_script_is_followed_under_a_launcher(project, solver):
    if not shutil.which(solver.split()[0]):
        pytest.skip(f"{solver.split()[0]} is not on the PATH")
    for name, text in {"bar.tcl": TCL, "stand_in": TCL_STAND_IN, "ground.txt": "1"}.items():
        project.write(name, text)
    script, files = f"{solver} bar.tcl $1 2>&1", ["bar.tcl", "stand_in"]
    result = project.shell(script, 1, 2, 3, 4, 5, 6, files=files)
    assert endings(result) == ["ok", "failed", "ok", "failed", "ok", "failed"]
    assert result.found[0] == result.found[2] == {"y": pytest.approx(0.3)}
    assert result.messages[1].startswith(FAILED_ANALYSIS + ",")
    assert "could not read ground.txt; list it under `files:`" in result.messages[3]
    assert found(result, Kind.UNLISTED) == {"ground.txt"}
    assert "Tcl error in bar.tcl" + ", line 12" * (solver == "OpenSees") in result.messages[5]


@pytest.mark.skipif(not shutil.which("tclsh"), reason="tclsh is not on the PATH")
def test_a_tcl_script_that_a_python_model_writes_elsewhere_is_followed(project):
    project.write("stand_in", TCL_STAND_IN)
    source = f"""
        import pathlib, subprocess, tempfile
        def solve(x):
            with tempfile.TemporaryDirectory() as folder:
                (script := pathlib.Path(folder, "bar.tcl")).write_text({TCL!r})
                subprocess.run(["tclsh", "stand_in", script, str(x)], capture_output=True)
            return x
    """
    assert endings(project.python(source, 1, 2, 3, files=["stand_in"])) == ["ok", "failed", "ok"]
