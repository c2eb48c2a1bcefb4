"""The examples of the papers, against values that were computed independently."""

import json
import runpy
from itertools import product

import numpy as np
import pytest

from tests import baseline
from tests.methods.reliability.helpers import analyse_costly, both_ways, entry
from tests.support import ROOT, alphacut, analyse, config, reference

JAFARI = reference("jafari2016")["examples"]
BAGHERI = reference("bagheri2015")["examples"]
EXAMPLES = JAFARI | BAGHERI
TRUSS = reference("javidan2022")["examples"]["4.2"]["computed"]["reliability"]
TRUSS_ALPHAS = reference("javidan2022")["alphas"]
SENSITIVITIES = {"dpf_dmean": "dpf_dmean", "dpf_dstd": "dpf_dstd", "direction_cosine": "cosine"}


@both_ways
@pytest.mark.parametrize("name", EXAMPLES)
def test_cuts_of_beta_and_the_points_that_reach_them(name, analyse):
    expected, found = EXAMPLES[name], analyse(entry("form"), **config(name))
    assert {row.status for row in found.rows()} == {"ok"}
    for cut in expected["cuts"]:
        assert found.bounds("beta", alpha=cut["alpha"]) == pytest.approx(cut["beta"], abs=1e-4)
        assert found.bounds("pf", alpha=cut["alpha"]) == pytest.approx(cut["pf"], rel=1e-3, abs=0)
        for bound, at in (("lower", cut["at_beta_min"]), ("upper", cut["at_beta_max"])):
            point = found.dataset.beta_point.sel(alpha=cut["alpha"], bound=bound).squeeze()
            for moment in ("mean", "std"):
                labels = [f"{variable}.{moment}" for variable in expected["variables"]]
                assert point.sel(parameter=labels).values == pytest.approx(at[moment])
    design = [found.row("design_point", variable=v, alpha=1).lower for v in expected["variables"]]
    assert design == pytest.approx(expected["core"]["design_point"], rel=2e-3)


@pytest.mark.parametrize(("name", "summary"), list(product(BAGHERI, range(3))))
def test_centroid_and_entropy(name, summary):
    expected = BAGHERI[name]["summaries"][summary]
    found = analyse(entry("form"), **config(name) | {"alpha": expected["levels"]})
    assert found.bounds("beta_centroid") == pytest.approx([expected["centroid"]] * 2, abs=1e-4)
    assert found.bounds("beta_entropy") == pytest.approx([expected["entropy"]] * 2, abs=1e-4)


@pytest.mark.parametrize("name", BAGHERI)
def test_the_mean_value_index(name):
    found = analyse(entry("fosm"), **config(name))
    expected = BAGHERI[name]["core"]["beta_fosm"]
    assert found.bounds("beta", alpha=1) == pytest.approx([expected] * 2, rel=1e-6)


@both_ways
@pytest.mark.parametrize(("linearization", "key"), [("each", "full_form"), ("core", "frozen_core")])
@pytest.mark.parametrize("name", JAFARI)
def test_sensitivities_with_their_interior_extremes(name, linearization, key, analyse):
    expected = JAFARI[name][key]
    options = entry("form", sensitivities=True, linearization=linearization)
    found = analyse(options, **config(name))
    assert {row.status for row in found.rows()} == {"ok"}
    for quantity, table in SENSITIVITIES.items():
        for variable, cuts in expected[table].items():
            for alpha, cut in zip(expected["alpha"], cuts, strict=True):
                bounds = found.bounds(quantity, variable=variable, alpha=alpha)
                assert bounds == pytest.approx(cut, rel=0.01, abs=0), (quantity, variable, alpha)
    for alpha, cut in zip(expected["alpha"], expected.get("beta", ()), strict=False):
        assert found.bounds("beta", alpha=alpha) == pytest.approx(cut, abs=1e-3)


@both_ways
def test_the_nearer_of_two_competing_design_points_is_found(analyse):
    """From the means, plain HL-RF goes to the farther one, at 4.950."""
    study = config("bagheri_2")
    moments = {
        "As": (4.488, 0.072),
        "Fy": (48.4, 4.158),
        "Fc": (3.432, 0.506),
        "Q": (1744.2, 221.4),
    }
    for name, (mean, std) in moments.items():
        study["variables"][name] |= {"mean": mean, "std": std}
    assert analyse(entry("form"), **study).row("beta", alpha=1).lower == pytest.approx(
        4.767, abs=1e-3
    )


@pytest.mark.parametrize("search", ["vertices", "grid", "halton", "genetic"])
def test_the_papers_searches_stay_within_the_true_bounds_and_come_near(search):
    grid = {"grid_points": 3} if search == "grid" else {}
    found = analyse(entry("form", search=search, **grid), **config("jafari_1") | {"alpha": [0, 1]})
    (lower, upper), (least, most) = (
        found.bounds("beta", alpha=0),
        JAFARI["jafari_1"]["cuts"][-1]["beta"],
    )
    slack = {"halton": 0.7, "genetic": 0.15}.get(search, 1e-5)
    assert least - 1e-5 <= lower <= least + slack
    assert most - slack <= upper <= most + 1e-5


def test_auto_search_takes_a_hundredth_of_the_genetic_searchs_runs():
    ours = analyse_costly(entry("form"), **config("bagheri_3"))
    genetic = analyse_costly(entry("form", search="genetic"), **config("bagheri_3"))
    assert 100 * ours.asked <= genetic.asked


def test_truss_by_form():
    found = analyse("form", **config("ten_bar_truss_reliability"))
    for alpha, cut in zip(TRUSS_ALPHAS, TRUSS["beta_form"], strict=True):
        assert found.bounds("beta", alpha=alpha) == pytest.approx(cut, abs=1e-5)
    for variable, value in TRUSS["design_point_alpha_1"].items():
        row = found.row("design_point", variable=variable, alpha=1)
        assert row.lower == pytest.approx(value, rel=1e-3)
    assert found.asked < 3000
    assert found.asked / found.batches > 64  # Enough for 32 workers.


@pytest.mark.parametrize("seed", [0, 9])
def test_truss_by_auto(seed):
    found = analyse("auto", seed=seed, **config("ten_bar_truss_reliability"))
    for alpha, cut in zip(TRUSS_ALPHAS, TRUSS["pf"], strict=True):
        assert found.bounds("pf", alpha=alpha) == pytest.approx(cut, rel=0.06, abs=0)
    assert {(row.status, row.method) for row in found.rows("pf")} == {("ok", "line")}
    assert found.asked < 6000


def test_truss_whose_output_has_six_digits():
    solve = runpy.run_path(str(ROOT / "models" / "ten_bar_truss.py"))["solve"]

    def deflection(**inputs):
        return float(f"{solve(**inputs)['deflection']:.6g}")

    found = analyse("form", **config("ten_bar_truss_reliability") | {"model": deflection})
    for alpha, cut in zip(TRUSS_ALPHAS, TRUSS["beta_form"], strict=True):
        assert found.bounds("beta", alpha=alpha) == pytest.approx(cut, abs=1e-3)
    assert {row.status for row in found.rows()} == {"ok"}
    assert found.runs < 4000


@pytest.mark.slow
def test_truss_through_the_command_line(tmp_path):
    study, store = ROOT / "configs" / "ten_bar_truss_reliability.yaml", tmp_path / "truss.zarr"
    ran = alphacut("run", study, "--out", store, "--workers", 2)
    assert ran.returncode == 0, ran.stderr
    shown = json.loads(alphacut("show", store, "--json").stdout)
    assert shown["runs"]["ok"] == sum(shown["runs"].values()) < 6000
    assert baseline.departures(study.stem, *baseline.observed(store)) == []

    def cuts(analysis, quantity):
        rows = [r for r in shown["rows"] if (r["analysis"], r["quantity"]) == (analysis, quantity)]
        return np.array([(r["lower"], r["upper"]) for r in reversed(rows)])

    assert cuts("form", "beta") == pytest.approx(np.array(TRUSS["beta_form"]), abs=1e-5)
    assert cuts("auto", "pf") == pytest.approx(np.array(TRUSS["pf"]), rel=0.06, abs=0)
