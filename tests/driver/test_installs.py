"""What users meet where an install is not as plain as here."""

import os
import shutil
import subprocess
import sys

import pytest

from alphacut.execution.model.opensees_import import opensees_trouble
from tests.support import ROOT

posix = pytest.mark.skipif(sys.platform == "win32", reason="./run is a shell script")

# As OpenSeesPy does, it hides the loader's error behind its own.
HIDING = """
try:
    raise ImportError("/lib64/libm.so.6: version `GLIBC_2.29' not found")
except Exception:
    raise RuntimeError("Failed to import openseespy on Linux.")
"""


def test_the_loaders_own_error_is_shown_with_its_remedy(bench):
    bench.model(HIDING + "def solve(x):\n    return x\n")
    message = bench.refusal()
    assert "GLIBC_2.29' not found" in message and "openseespylinux==3.7.1.2" in message


@pytest.mark.parametrize(
    ("platform", "version", "cause", "remedy"),
    [
        ("win32", (3, 13), ImportError("DLL load failed"), "Python 3.12 exactly"),
        ("win32", (3, 12), ImportError("DLL load failed"), "a library that it needs"),
        ("linux", (3, 13), ImportError("libblas.so.3: cannot open"), "dnf install blas"),
        ("linux", (3, 13), ModuleNotFoundError("openseespy"), "needs the package openseespy"),
    ],
)
def test_remedies(monkeypatch, platform, version, cause, remedy):
    error = RuntimeError("Failed to import openseespy")
    error.__context__, cause.__context__ = cause, ModuleNotFoundError("one that was tried first")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(sys, "version_info", version)
        text = opensees_trouble(error)
    assert remedy in text and str(cause) in text


@pytest.fixture
def run(tmp_path):
    """Runs a copy of ./run with only the given shell scripts, and basic tools, on the PATH."""
    (programs := tmp_path / "bin").mkdir()
    for name in ("dirname", "rm", "mkdir", "ln"):
        (programs / name).symlink_to(shutil.which(name))
    (tmp_path / "uv").write_text('#!/bin/sh\necho uv "$@"\n')
    (tmp_path / "uv").chmod(0o755)

    def ran(*arguments, **scripts):
        for name, text in ({"uname": "echo x86_64"} | scripts).items():
            (program := programs / name.replace("_", ".")).write_text(f"#!/bin/sh\n{text}\n")
            program.chmod(0o755)
        command = [shutil.copy(ROOT / "run", tmp_path), *arguments]
        environment = {"PATH": os.fspath(programs), "HOME": os.fspath(tmp_path)}
        return subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")

    return ran


@posix
def test_run_passes_over_an_old_python_and_does_without_venv(run):
    pip_only = """case "$*" in
    *venv*) exit 1 ;;
    *--target*) mkdir -p "$HOME/.tools/bin" && ln -s "$HOME/uv" "$HOME/.tools/bin" ;;
    esac"""
    done = run("pytest", python3="exit 1", python3_9=pip_only)
    assert done.stdout.startswith("uv run") and "--no-dev" not in done.stdout


@posix
def test_run_says_what_it_needs(run):
    done = run("pytest", python3="exit 1")
    assert done.returncode == 2 and "Python 3.8 or later" in done.stderr


@posix
@pytest.mark.parametrize(("glibc", "older"), [("2.28", True), ("2.34", False)])
def test_the_main_job_gets_no_test_tools_and_an_opensees_that_loads(run, glibc, older):
    said = run("alphacut", uv='echo uv "$@"', getconf=f"echo glibc {glibc}").stdout
    assert "--no-dev" in said and ("openseespylinux==3.7.1.2" in said) == older
