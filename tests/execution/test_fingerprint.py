import sys
import threading
from pathlib import Path
from textwrap import dedent

import pytest

from alphacut.common.errors import Refusal
from alphacut.common.model import PythonModel
from alphacut.execution.identify import snapshot_of

CELL = """
    import enum, functools, math
    from collections import namedtuple
    import numpy as np

    class Grade(enum.Enum):
        S235 = 235

    class Beam:
        def __init__(self):
            self.span, self.itself = 6.0, self

        @property
        def half(self):
            return self.span / 2

    Pair = namedtuple("Pair", "a b")
    TABLE, BEAM, UNUSED = np.array([1.0, 2.0]), Beam(), 1

    def factorial(n):
        return n * factorial(n - 1) if n else 1

    def make(load):
        def solve(x, safety=1.5, *, extra):
            inner = [math.sqrt(t) for t in TABLE if t in {1.0, 2.0}]
            return x * load * BEAM.half * Grade.S235.value * factorial(3) * Pair(*inner).a
        return solve

    model = functools.partial(make(10.0), extra=4)
"""


def parts_of(source, folder=Path("/nowhere")):
    names = {"__name__": "__main__"}
    exec(compile(dedent(source), f"<cell {id(names)}>", "exec"), names)
    model = PythonModel(inputs=("x",), folder=folder, function="solve", callable=names["model"])
    return snapshot_of(model).parts


def test_only_what_the_function_uses_counts():
    moved = "\n\n" + CELL.replace("Beam(), 1", "Beam(), 2  # a comment")
    assert parts_of(moved) == parts_of(CELL)


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("x * load", "x / load", "function"),
        ("make(10.0)", "make(11.0)", "function"),
        ("safety=1.5", "safety=1.6", "function"),
        ("extra=4", "extra=5", "function"),
        ("math.sqrt", "math.exp", "function"),
        ("[1.0, 2.0]", "[1.0, 2.5]", "global name TABLE"),
        ("6.0", "7.0", "global name BEAM"),
        ("span / 2", "span / 3", "global name BEAM"),
        ("= 235", "= 240", "global name Grade"),
        ("else 1", "else 2", "global name factorial"),
    ],
)
def test_code_closures_and_globals_count(old, new, part):
    before, after = parts_of(CELL), parts_of(CELL.replace(old, new))
    assert [name for name in before if before[name] != after[name]] == [part]


def test_a_function_that_cannot_travel_is_refused():
    lock = threading.Lock()
    model = PythonModel(inputs=("x",), folder=Path.cwd(), function="f", callable=lambda x: lock)
    with pytest.raises(Refusal, match="cannot be sent to a worker"):
        snapshot_of(model)


def test_the_version_of_an_imported_solver_counts_but_line_endings_do_not(tmp_path):
    file = tmp_path / "model.py"
    model = PythonModel(inputs=("x",), folder=tmp_path, function="f", file=file)
    source = b"import numpy, json\ndef f(x):\n    from PIL.Image import new\n    import psutil\n"
    file.write_bytes(source)
    parts = snapshot_of(model).parts
    assert parts["version of psutil"] == sys.modules["psutil"].__version__
    assert {*parts} == {
        "function",
        "source model.py",
        "version of psutil",
        "version of pillow",
    }
    file.write_bytes(source.replace(b"\n", b"\r\n"))
    assert snapshot_of(model).parts == parts
