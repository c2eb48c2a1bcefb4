"""A study whose analyses share a learnt model, through the commands."""

import json
import re

import pytest
from scipy import stats

from alphacut.store.rows import result_rows
from tests.driver.studies import X, counts, statuses, wait_for

MODEL = """
def solve(x, z):
    note(f"{x},{z}")
    time.sleep(0.3 * flag("slow"))
    return {"y": x + z}
"""
SAFETY, SPREAD = {"kind": "reliability"}, {"kind": "propagation", "at": [20]}
STUDY = {
    "variables": {"x": X, "z": X | {"mean": 10}},
    "limit_states": {"g": "25 - y"},
    "analyses": {"safety": SAFETY, "spread": SPREAD},
}
BETAS = [4 / 2**0.5, 6 / 2**0.5]


def beta(tree, name="safety"):
    return tree["analyses"][name]["beta"].sel(output="g", alpha=0).values.tolist()


@pytest.mark.slow
def test_a_killed_study_shows_provisional_bounds_and_goes_on_to_the_same_numbers(bench):
    bench.model(MODEL)
    bench.study(**STUDY)
    whole = list(result_rows(bench.run(out=bench.root / "whole.zarr", workers=1)))
    runs = set(bench.calls())
    (bench.root / "slow").touch()
    process = bench.start("--workers", "2")
    wait_for(
        lambda: bench.command("status", bench.store)[1].count("not done, with provisional") == 2
    )
    process.kill()
    process.wait()

    assert (
        "The results of safety and spread are provisional" in bench.command("show", bench.store)[1]
    )
    rows = json.loads(bench.command("show", bench.store, "--json")[1])["rows"]
    assert all(row["status"] != "ok" and "provisional" in row["reason"] for row in rows)
    (early,) = (row for row in rows if row["quantity"] == "beta" and row["alpha"] == 0)
    assert [early["lower"], early["upper"]] == pytest.approx(BETAS, abs=0.05)

    (bench.root / "slow").unlink()
    tree = bench.run()
    assert list(result_rows(tree)) == whole
    assert statuses(tree) == {"ok"}
    assert beta(tree) == pytest.approx(BETAS, abs=0.005)
    assert set(bench.calls()) == runs
    assert len(runs) < 50
    assert "New runs needed: 0\n" in bench.command("plan", bench.file)[1]


def test_a_budget_holds_for_learning_and_sensitivity_together(bench):
    bench.model(MODEL)
    analyses = {"safety": SAFETY | {"method": "form"}, "drivers": {"kind": "sensitivity"}}
    bench.study(**STUDY | {"analyses": analyses, "budget": 45})
    tree = bench.run()
    assert counts(tree)["ok"] < len(bench.calls()) <= 45
    assert beta(tree) == pytest.approx(BETAS, abs=0.005)


@pytest.mark.slow
def test_a_model_that_cannot_be_learnt_is_announced_and_sampled_directly(bench):
    bench.model("def solve(x, z):\n    return {'y': x + 0.4 * __import__('math').sin(999 * z)}\n")
    variables = dict.fromkeys("xz", X | {"mean": 10})
    bench.study(variables=variables, limit_states={"g": "13 - y"}, analyses={"safety": SAFETY})
    code, _, said = bench.command("run", bench.file, "--workers", 1)
    assert code == 0
    assert re.search(r"did not learn the model .* takes about [\d,]+ runs and \d", said)
    row = next(row for row in result_rows(bench.run()) if row.quantity == "pf")
    exact = stats.arcsine(-0.4, 0.8).expect(lambda ripple: stats.norm.sf(3 - ripple))
    assert "surrogate" not in row.method
    assert row.upper == pytest.approx(exact, rel=0.15)


def test_plan_gives_a_likely_count_and_the_need_beside_a_cap(bench):
    bench.model(MODEL)
    bench.study(**STUDY)
    planned = bench.command("plan", bench.file)[1]
    assert "safety, spread  reliability, propagation on a learnt model" in planned

    capped = SAFETY | {"method": "mcs", "samples": 10_000, "max_runs": 5000}
    bench.study(**STUDY | {"analyses": {"safety": capped}, "alpha": 11})
    (need,) = re.findall(
        r"a whole answer needs about ([\d,]+)", bench.command("plan", bench.file)[1]
    )
    # Each of the 21 bounds takes its own samples.
    assert 210_000 <= int(need.replace(",", "")) <= 300_000
    assert not bench.calls()
