import subprocess
import sys

import pytest

from tests.reference.scripts import PAPERS, computed
from tests.support import ROOT, reference

SEARCHED = ("full_form", "frozen_core")
"""A random search finds these bounds, so another processor may end it elsewhere."""


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*path, key))
    else:
        yield path, value


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("paper", PAPERS)
def test_the_script_gives_the_values_that_are_kept(paper):
    found, kept = dict(leaves(computed(paper))), dict(leaves(reference(paper)))
    assert found.keys() == kept.keys()
    for path, value in kept.items():
        share = 1e-3 if set(path) & set(SEARCHED) else 2e-5
        expected = pytest.approx(value, rel=share, abs=0) if isinstance(value, float) else value
        assert found[path] == expected, path


@pytest.mark.slow
def test_the_scripts_owe_nothing_to_alphacut():
    imports = ", ".join(f"tests.reference.scripts.{paper}" for paper in PAPERS)
    code = f"import sys; sys.modules['alphacut'] = None; import {imports}"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
