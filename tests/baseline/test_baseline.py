import shutil

import pytest

from tests import baseline

QUICK = ("ishigami_sobol", "jafari_1", "nguyen_1a", *baseline.PLANNED_ONLY)
"""The tests that run the existing beam and the truss anyway hold those to the baseline too."""
SLOW = [pytest.mark.slow, pytest.mark.timeout(3600)]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else SLOW) for name in baseline.NAMES]
)
def test_a_config_keeps_its_results_and_its_run_count(name, tmp_path):
    if name.startswith("calculix") and not shutil.which("ccx"):
        pytest.skip("CalculiX (ccx) is not installed")
    assert baseline.departures(name, *baseline.outcome(name, tmp_path / "store.zarr")) == []


def row(lower, upper, error=0.0, status="ok"):
    return {"lower": lower, "upper": upper, "error": error, "status": status}


@pytest.mark.parametrize(
    ("old", "new", "agrees"),
    [
        (row(2, 3, 0.1), row(1.8, 3.2, 0.1), True),
        (row(2, 3, 0.1), row(2.25, 3, 0.1), False),
        (row(100, 101), row(100, 100.95), False),
        (row(1e-7, 1e-7), row(2e-7, 2e-7), False),
        (row(2, 3), row(2, 3, status="unconverged"), False),
        (row(2, 3), row(2, None), False),
        (row(2, None), row(2, 9), False),
        (row(2, None, status="undefined"), row(2, 9), True),
    ],
)
def test_a_bound_may_move_only_within_its_errors(old, new, agrees):
    assert baseline.agree(old, new) == agrees


def test_a_lost_row_and_more_runs_are_departures():
    rows = baseline.recorded_rows("ten_bar_truss")
    rows.popitem()
    lost, more = baseline.departures("ten_bar_truss", rows, 10**6)
    assert lost.endswith("became nothing") and more.endswith("runs became 1,000,000")
