import json

import numpy as np
import pytest

from tests.support import alphacut, analyse

VARIABLES = {
    "load": {"distribution": "gumbel", "mean": [90, 100, 115], "cov": 0.2},
    "area": {"distribution": "normal", "mean": 1, "std": [0.02, 0.05, 0.08]},
}
PROPAGATION = {"kind": "propagation", "search": "vertices", "at": [100, 130], "alpha": [0, 1]}
ON_SURROGATE = {"evaluation": "surrogate"}


def compare(formula, **options):
    """Both draw the same samples, so they differ by the surrogate's error alone."""
    study = {"model": {"expressions": {"y": formula}}, "variables": VARIABLES}
    found = analyse(PROPAGATION | ON_SURROGATE | options, **study)
    return found, zip(found.rows(), analyse(PROPAGATION, **study).rows(), strict=True)


def test_a_smooth_model_matches_direct_sampling():
    found, pairs = compare("load / area + 20 * sin(load / 30)")
    assert found.runs <= 200
    for row, direct in pairs:
        assert row.status == "ok"
        assert [row.lower, row.upper] == pytest.approx([direct.lower, direct.upper], rel=0.02)


def test_the_error_of_a_rough_model_is_added_to_that_of_sampling():
    found, pairs = compare("load / area + 10 * sin(900 * area + load)", max_runs=100)
    assert found.asked <= 100
    for row, direct in pairs:
        assert row.status == "unconverged"
        added = row.error - (direct.error or 0)
        assert max(abs(row.lower - direct.lower), abs(row.upper - direct.upper)) <= added


def test_fuzzy_values_alone():
    variables = {"a": {"fuzzy": [0, 1, 3]}, "b": {"fuzzy": [1, 2, 3]}}
    model = {"expressions": {"y": "sin(a) * b"}}
    analysis = {"kind": "propagation", "alpha": [0, 1]} | ON_SURROGATE
    found = analyse(analysis, model=model, variables=variables)
    for alpha, exact in ((0, [0, 3]), (1, [2 * np.sin(1)] * 2)):
        row = found.row("range", alpha=alpha)
        assert row.status == "ok"
        assert [row.lower, row.upper] == pytest.approx(exact, abs=min(row.error, 0.02))


@pytest.mark.slow
def test_a_study_that_is_run_again_runs_nothing(tmp_path):
    log = tmp_path / "calls.txt"
    (tmp_path / "bar.py").write_text(
        "def y(load, area):\n"
        f"    with open({str(log)!r}, 'a') as file:\n"
        "        file.write('.')\n"
        "    return load / area + load**2 / 500\n",
        encoding="utf-8",
    )
    study = {
        "model": {"python": "bar.py:y"},
        "variables": VARIABLES,
        "limit_states": {"g": "220 - y"},
        "analyses": {
            "spread": PROPAGATION | ON_SURROGATE,
            "pf": {"kind": "reliability", "method": "form", "alpha": [0, 1]} | ON_SURROGATE,
        },
    }
    (tmp_path / "bar.yaml").write_text(json.dumps(study), encoding="utf-8")
    seen = []
    for _ in range(2):
        done = alphacut("run", "bar.yaml", "--workers", 1, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        seen.append(
            (log.stat().st_size, done.stdout[done.stdout.index("spread") :].splitlines()[:-2])
        )
    assert seen[0] == seen[1]
    assert 0 < seen[0][0] <= 400
