"""Models that run in a real model process, without a study around them."""

import sys
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest

from alphacut import Study
from alphacut.common.status import RunStatus
from alphacut.execution.identify import snapshot_of
from alphacut.execution.process.runner import Runner
from alphacut.study import definition_of

IMPORT = "import openseespy.opensees as ops\n"
BAR = """
def build(force):
    '''A bar that yields at a force of 400, pulled in ten steps.'''
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(1, 0.0); ops.node(2, 1.0); ops.fix(1, 1)
    ops.uniaxialMaterial("ElasticPP", 1, 1000.0, 0.4)
    ops.element("Truss", 1, 1, 2, 1.0, 1)
    ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, force)
    ops.constraints("Plain"); ops.numberer("Plain"); ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-10, 10); ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.1); ops.analysis("Static")
"""
AS_PROGRAM = "\nimport sys; print('y =', solve(float(sys.argv[1])))\n"
PRINTED = {"y": {"regex": "y ="}}


class Project:
    def __init__(self, root):
        self.root, self.work, self._runners = root, root / "s.zarr.work", []

    def write(self, name, text):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(dedent(text), encoding="utf-8")

    def python(self, source, *points, **keys):
        self.write("model.py", source)
        return self.run({"python": "model.py:solve"} | keys, points)

    def program(self, source, *points, **keys):
        self.write("model.py", dedent(source) + AS_PROGRAM)
        command = [sys.executable, "model.py", "@x@"]
        return self.run({"command": command, "outputs": PRINTED} | keys, points)

    def shell(self, script, *points, **keys):
        self.write("solve.sh", script)
        return self.run({"command": "sh solve.sh @x@", "outputs": PRINTED} | keys, points)

    def run(self, model, points):
        analyses = {"t": {"kind": "sensitivity", "method": "tda"}}
        study = Study(model=model, variables={"x": {"fuzzy": [1, 2, 3]}}, analyses=analyses)
        snapshot = snapshot_of(definition_of(study).model)
        snapshot.write(spec := snapshot.spec(self.work, {}))
        self._runners.append(Runner(spec))
        return self._runners[-1].run(np.array(points or [1], dtype=float)[:, None], None, 100)

    def close(self):
        for runner in self._runners:
            runner.slot.close()
        self._runners = []


@pytest.fixture
def project(tmp_path, monkeypatch):
    (folder := tmp_path / "my [model]").mkdir()
    monkeypatch.chdir(folder)
    yield (made := Project(tmp_path))
    made.close()


def endings(result):
    return [RunStatus(int(status)).name.lower() for status in result.status]


def found(result, kind):
    return {Path(finding.path).name for finding in result.findings if finding.kind is kind}
