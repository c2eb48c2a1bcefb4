"""Every kind on a table alone, against closed forms; and tables that must not give `ok`."""

from math import log, sqrt

import numpy as np
import pytest
from scipy import stats

import alphacut as ac
from tests.tables.exchange import (
    all_ok,
    answer,
    answers,
    read_rows,
    sampled_rows,
    solved,
    trip,
    write_rows,
    write_study,
)

slow = pytest.mark.slow
VARIABLES = {
    "P": {"distribution": "lognormal", "median": 10, "dispersion": 0.2},
    "E": {"distribution": "lognormal", "median": 2, "dispersion": 0.1},
}
SCATTER = sqrt(0.2**2 + 0.1**2)
STUDY = {
    "variables": VARIABLES,
    "limit_states": {"g": "10 - y"},
    "alpha": [1],
    "analyses": {"a": {"kind": "reliability"}},
}
BETA = log(2) / SCATTER


def bar(P, E):
    return {"y": P / E}


def softening(P, E):
    """It is the bar up to y = 8, and then yields."""
    return {"y": P / E + 3 * max(P / E - 8, 0)}


def tabled(folder, function=bar, rows=40, spread=2.5, keep=lambda row: True, **changes):
    study = write_study(folder, STUDY | changes)
    sampled = sampled_rows(study, function, rows, spread, seed=3)
    write_rows(folder / "round_1.csv", list(filter(keep, sampled)))
    return study


def within_error(row, *true, slack=0.0):
    assert row.status == "ok", row.reason
    assert np.abs(np.subtract([row.lower, row.upper], true)).max() <= row.error + slack


def test_several_kinds_share_the_rows(tmp_path):
    analyses = {
        "beta": {"kind": "reliability"},
        "fosm": {"kind": "reliability", "method": "fosm"},
        "spread": {"kind": "propagation", "outputs": "y", "at": [5]},
        "shares": {"kind": "sobol", "outputs": "y"},
        "bars": {"kind": "sensitivity", "method": "tda", "range": {"percentiles": [10, 90]}},
    }
    found = answers(tabled(tmp_path, analyses=analyses))
    within_error(found["beta"].row("beta"), BETA, BETA)
    assert found["beta"].row("beta").error < 0.02
    assert found["beta"].row("beta").method.endswith("on surrogate")
    mean = 5 * np.exp(SCATTER**2 / 2)
    within_error(found["spread"].row("mean"), mean, mean)
    share = np.expm1(0.2**2) / np.expm1(SCATTER**2)
    within_error(found["shares"].row("first_order", variable="P"), share, share)
    ends = 10 * np.exp(0.2 * stats.norm.ppf([0.1, 0.9])) / (2 * np.exp(0.1**2 / 2))
    within_error(found["bars"].row("interval", variable="P"), *ends)
    centre = 5 * np.exp((0.2**2 - 0.1**2) / 2)
    linear = (10 - centre) / centre / sqrt(np.expm1(0.2**2) + np.expm1(0.1**2))
    within_error(found["fosm"].row("beta"), linear, linear, slack=0.01)


def test_neither_the_order_of_rows_nor_their_files_change_a_number(tmp_path):
    first = answer(study := tabled(tmp_path)).dataset
    rows = read_rows(tmp_path / "round_1.csv")[::-1]
    write_rows(tmp_path / "round_1.csv", rows[:25])
    write_rows(tmp_path / "round_2.csv", rows[20:])
    assert answer(study).dataset.identical(first)


def test_a_perfect_fit_that_stops_short_of_failure_is_not_ok_until_asked_for(tmp_path):
    study = tabled(tmp_path, softening, 60, 1.5, keep=lambda row: float(row["y"]) < 8)
    row = answer(study).row("beta")
    true = log(8.5 / 5) / SCATTER
    assert (row.status, row.lower) == ("unconverged", pytest.approx(BETA, abs=0.02))
    assert "never came near: P " in row.reason and " std " in row.reason
    assert row.reason.endswith("`alphacut ask` gives the runs to add")
    assert row.error > BETA - true
    trip(study, softening, 24)
    within_error(answer(study).row("beta"), true, true, slack=0.005)


@pytest.mark.parametrize(
    ("keep", "changes", "cause"),
    [
        (lambda row: float(row["y"]) < 10, {}, "no row of the table reaches the limit state g"),
        (lambda row: True, {"limit_states": {"g": "99 - y"}}, "no row of the table reaches"),
        (lambda row: row["E"] < 2.1, {}, "E must reach up to 2.4"),
    ],
    ids=["wide but without failures", "far from any failure", "one side of a variable"],
)
def test_rows_must_reach_what_a_bound_rests_on(tmp_path, keep, changes, cause):
    found = answer(tabled(tmp_path, rows=60, keep=keep, **changes))
    assert {row.status for row in found.rows("beta") + found.rows("pf")} == {"unconverged"}
    assert cause in found.row("beta").reason


def test_three_levels_of_a_factorial_design_check_nothing_between_them(tmp_path):
    study = write_study(tmp_path, STUDY)
    grid = [{"P": P, "E": E} for P in (4, 10, 25) for E in np.linspace(1.3, 3, 8)]
    write_rows(tmp_path / "round_1.csv", [solved(bar, row) for row in grid])
    row = answer(study).row("beta")
    assert row.status == "unconverged" and "no row has P between 10 and 25" in row.reason


@slow
def test_a_slip_in_one_row_is_named(tmp_path):
    study, rows = tabled(tmp_path), read_rows(tmp_path / "round_1.csv")
    nearest = min(rows, key=lambda row: abs(float(row["y"]) - 10))
    nearest["y"] = float(nearest["y"]) / 10
    write_rows(tmp_path / "round_1.csv", rows)
    row = answer(study).row("beta")
    assert row.status == "unconverged"
    assert f"round_1.csv, line {rows.index(nearest) + 2} badly" in row.reason


def test_a_constant_or_a_label_that_no_row_has(tmp_path):
    variables = VARIABLES | {"L": 2, "s": {"choices": {"a": 1, "b": 0.5}}}
    analyses = {"a": {"kind": "propagation", "outputs": "y", "at": [5]}}
    study = tabled(tmp_path, variables=variables, analyses=analyses, alpha=[0, 1])
    rows = read_rows(tmp_path / "round_1.csv")
    write_rows(tmp_path / "round_1.csv", [row | {"L": 2, "s": "a"} for row in rows])
    wide, core = answer(study).rows("mean")
    assert (wide.status, core.status) == ("unconverged", "ok") and "no row has s = b" in wide.reason
    write_rows(tmp_path / "round_1.csv", [row | {"L": 3, "s": "a"} for row in rows])
    assert "L must reach down to 2 but stops at 3" in answer(study).row("mean", alpha=1).reason


@slow
def test_runs_that_failed_by_chance_are_noted_and_a_region_of_them_is_not_filled_in(tmp_path):
    study, rows = tabled(tmp_path, rows=50), read_rows(tmp_path / "round_1.csv")
    lost = {"status": "failed"}
    write_rows(tmp_path / "round_1.csv", [row | lost for row in rows[:5]] + rows[5:])
    within_error(row := answer(study).row("beta"), BETA, BETA)
    assert "5 of the table's runs gave no value" in row.reason
    write_rows(tmp_path / "round_1.csv", [r | lost if float(r["P"]) < 6.5 else r for r in rows])
    assert answer(study).row("beta").status == "incomplete"


def test_few_rows_and_none(tmp_path):
    row = answer(tabled(tmp_path, rows=4)).row("beta")
    assert row.status == "unconverged" and "the table has 4 results" in row.reason
    with pytest.raises(ac.StudyError, match=r"model\.table: the table has only 2 runs.*ask"):
        answer(tabled(tmp_path, rows=2))


def test_a_table_cannot_be_run_directly(tmp_path):
    with pytest.raises(ac.StudyError, match=r"analyses\.a\.evaluation: .* cannot be run"):
        tabled(tmp_path, analyses={"a": {"kind": "reliability", "evaluation": "direct"}})


@slow
def test_a_large_table_is_checked_on_the_rows_that_are_not_fitted(tmp_path):
    """Five rows in 3,000 show the yielding."""
    study = tabled(tmp_path, softening, 3000, 1.1, limit_states={"g": "14 - y"})
    true = log(9.5 / 5) / SCATTER
    within_error(answer(study).row("beta"), true, true, slack=0.005)


def exchanged(folder, function, trips=4, **changes):
    study = write_study(folder, STUDY | changes)
    for _ in range(trips):
        trip(study, function, 30)
        if all_ok(found := answer(study)):
            break
    return found


def sized(P, E, A):
    return {"y": P / E / A}


@slow
def test_a_sweep_and_its_crossing(tmp_path):
    analysis = {"kind": "reliability", "over": {"A": [1.2, 1, 0.8]}, "target_beta": 3.5}
    found = exchanged(tmp_path, sized, variables=VARIABLES | {"A": 1}, analyses={"a": analysis})
    for area in (1.2, 1, 0.8):
        within_error(found.row("beta", over=area), *[log(2 * area) / SCATTER] * 2, slack=0.002)
    within_error(found.row("crossing"), *[np.exp(3.5 * SCATTER) / 2] * 2, slack=0.002)


@slow
def test_a_design(tmp_path):
    analysis = {"kind": "design", "vary": {"A": [0.5, 2]}, "minimize": "A", "target_beta": 3.8}
    changes = {"variables": VARIABLES | {"A": 1}, "analyses": {"a": analysis}}
    found = exchanged(tmp_path, sized, **changes)
    within_error(found.row("cost"), *[np.exp(3.8 * SCATTER) / 2] * 2, slack=0.005)
    rows = read_rows(tmp_path / "round_1.csv")
    for file in tmp_path.glob("round_*.csv"):
        write_rows(file, [row for row in rows if float(row["y"]) < 9])
    assert answer(tmp_path / "study.yaml").row("cost").status == "unconverged"


@slow
def test_evidence(tmp_path):
    analysis = {"kind": "reliability", "given": [{"survived": "g", "with": {"P": 19}}]}
    found = exchanged(tmp_path, bar, analyses={"a": analysis})
    scores = np.linspace(log(1.9 / 2) / 0.1, 8, 4001)
    weights = stats.norm.pdf(scores)
    pf = np.trapezoid(weights * stats.norm.sf((log(2) + 0.1 * scores) / 0.2)) / np.trapezoid(
        weights
    )
    within_error(found.row("beta"), *[stats.norm.isf(pf)] * 2)


@slow
def test_collapsed_rows_count_as_failures(tmp_path):
    def buckling(P, E):
        if P / E**2 > 5:
            raise ac.Collapsed
        return {"y": P / E / 2}

    row = exchanged(tmp_path, buckling, trips=6).row("beta")
    true = log(2) / sqrt(0.08)
    assert row.status in ("ok", "censored") and abs(row.lower - true) <= row.error + 0.002


@slow
def test_a_region_where_the_solver_fails_is_not_filled_in(tmp_path):
    def fragile(P, E):
        if P > 15:
            raise ArithmeticError
        return bar(P, E)

    assert exchanged(tmp_path, fragile, trips=3).row("beta").status == "incomplete"


@slow
def test_a_fragility_curve(tmp_path):
    analysis = {"kind": "fragility", "intensity": "P", "levels": [14, 17, 20, 23, 26]}
    changes = {"variables": VARIABLES | {"P": 10}, "analyses": {"a": analysis}}
    within_error(exchanged(tmp_path, bar, **changes).row("median"), 20, 20, slack=0.05)
    rows = read_rows(tmp_path / "round_1.csv")
    for file in tmp_path.glob("round_*.csv"):
        write_rows(file, [row for row in rows if float(row["y"]) < 10])
    row = answer(tmp_path / "study.yaml").row("median")
    assert row.status == "unconverged" and "no row of the table reaches" in row.reason
