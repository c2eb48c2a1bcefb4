"""Bounds that no slope leads to, on models whose structure the search cannot see."""

from itertools import product
from math import log, sqrt

import numpy as np
import pytest
from scipy import special

from tests.methods.reliability.helpers import analyse_costly, both_ways, entry, lognormal
from tests.support import analyse

BRIDGE = "max(M / Mr, H / (Hr * (1 - s)))"
BRIDGE_NUMBERS = {
    "M": {"fuzzy": [90, 100, 110]},
    "Mr": {"fuzzy": [125, 130, 140]},
    "H": {"fuzzy": [75, 100, 120]},
    "Hr": {"fuzzy": [180, 230, 260]},
    "s": {"fuzzy": [0, 0.1, 0.4]},
}


BRIDGE_VARIABLES = {
    "M": lognormal([97, 100, 103], 0.15),
    "Mr": lognormal([203, 209, 215], 0.08),
    "H": lognormal([85, 100, 130], 0.2),
    "Hr": lognormal([420, 530, 690], 0.15),
    "s": {"fuzzy": [0, 0.1, 0.3]},
}


def bridge(M, Mr, H, Hr, s):
    """The greater utilisation of a deck and of a scoured pier."""
    return {"y": max(M / Mr, H / (Hr * (1 - s)))}


def lognormal_beta(resistance, resistance_cov, load, load_cov):
    first, second = log(1 + resistance_cov**2), log(1 + load_cov**2)
    return (np.log(resistance / load) + (second - first) / 2) / sqrt(first + second)


def bridge_beta(alpha):
    """Its least, since two independent modes are both weakest at one vertex."""
    deck = lognormal_beta(203 + 6 * alpha, 0.08, 103 - 3 * alpha, 0.15)
    pier = lognormal_beta((420 + 110 * alpha) * (0.7 + 0.2 * alpha), 0.15, 130 - 30 * alpha, 0.2)
    return special.ndtri(special.ndtr(deck) * special.ndtr(pier))


@pytest.mark.parametrize("model", [bridge, {"expressions": {"y": BRIDGE}}])
def test_a_hidden_mode_sets_the_range(model):
    found = analyse({"kind": "propagation"}, model=model, variables=BRIDGE_NUMBERS)
    assert found.bounds("range", alpha=0) == pytest.approx([90 / 140, 120 / (180 * 0.6)])
    assert found.row("range", alpha=0).status == "ok"


def test_a_hidden_mode_makes_failure_possible():
    study = {"model": bridge, "variables": BRIDGE_NUMBERS, "limit_states": {"g": "1 - y"}}
    found = analyse({"kind": "credibility", "samples": 500}, **study)
    assert found.bounds("possibility") == pytest.approx([0.1135] * 2, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_hidden_mode_leaves_the_verdict_undecided(seed):
    study = {"variables": BRIDGE_VARIABLES, "limit_states": {"g": f"1 - {BRIDGE}"}, "seed": seed}
    found = analyse_costly(entry(target_beta=3.8), **study, alpha=[0, 0.25, 1])
    for alpha in (0, 0.25):
        row = found.row("beta", alpha=alpha)
        assert row.status == "ok"
        assert abs(row.lower - bridge_beta(alpha)) <= 1.5 * row.error < 0.06
    assert [row.lower for row in found.rows("target_met")] == [0, 1, 1]
    assert "steps of 1/" in found.row("beta", alpha=0).reason


@both_ways
def test_the_error_of_form_covers_the_mode_that_it_does_not_count(analyse):
    found = analyse(entry("form"), variables=BRIDGE_VARIABLES, limit_states={"g": f"1 - {BRIDGE}"})
    for row in found.rows("beta"):
        assert abs(row.lower - bridge_beta(row.alpha)) <= row.error + 1e-3


def test_a_narrow_peak_of_a_moving_load_is_found():
    variables = {
        "R": lognormal(300, 0.1),
        "S": {"distribution": "gumbel", "mean": 130, "cov": 0.2},
        "x": {"fuzzy": [0, 30]},
    }
    g = "R - S * max(0.6 + 0.01 * x, 1.1 * (1 - abs(x - 13) / 3))"
    found = analyse_costly(entry(target_beta=3.3), variables=variables, limit_states={"g": g})
    assert found.row("beta", alpha=0).lower == pytest.approx(3.064, abs=0.01)
    assert found.bounds("target_met", alpha=0) == [0, 1]


def amplification(f, first, second, damping, weight):
    one, other = (
        1 / ((1 - (f / n) ** 2) ** 2 + (2 * damping * f / n) ** 2) for n in (first, second)
    )
    return np.sqrt(one + weight * other)


def test_each_level_finds_the_resonance_that_governs_it():
    def floor(f, force):
        return {"y": force * amplification(f, 7.221, 11.16, 0.04048, 1.896)}

    variables = {
        "f": {"fuzzy": [5.454, 8.449, 12.78]},
        "force": lognormal([9.165, 10, 11.2], 0.25),
        "R": lognormal([356, 388, 410.4], 0.12),
    }
    found = analyse(entry(), model=floor, variables=variables, limit_states={"g": "R - y"})
    for row in found.rows("beta"):
        alpha = row.alpha
        f = np.linspace(5.454 + 2.995 * alpha, 12.78 - 4.331 * alpha, 20_001)
        peak = floor(f, 11.2 - 1.2 * alpha)["y"].max()
        true = lognormal_beta(356 + 32 * alpha, 0.12, peak, 0.25)
        assert (row.status, row.lower) == ("ok", pytest.approx(true, abs=row.error + 1e-3))


def test_a_bar_reaches_the_second_peak():
    def floor(f, force):
        return {"y": force * amplification(f, 7.696, 12.84, 0.03378, 1.891)}

    variables = {"f": {"fuzzy": [5.991, 9.22, 14.43]}, "force": lognormal([9.296, 10, 11.06], 0.25)}
    analysis = {"kind": "sensitivity", "method": "tda"}
    found = analyse(analysis, model=floor, variables=variables, alpha=[0, 0.5, 1])
    assert found.row("interval", variable="f", alpha=0).upper == pytest.approx(205.5, abs=0.1)


def test_where_pf_is_exactly_zero_the_other_bound_keeps_its_answer():
    variables = {
        "R": {"distribution": "uniform", "mean": [122.6, 134.6, 148.6], "half_width": 20},
        "S": {"distribution": "uniform", "mean": [94.12, 100, 105.9], "half_width": 20},
    }
    study = {"variables": variables, "limit_states": {"g": "1 - S / R"}, "alpha": [0, 0.5, 1]}
    found = analyse_costly(entry(), **study)
    for alpha, gap in ((0, 122.6 - 105.9), (0.5, 128.6 - 102.95)):
        row = found.row("pf", alpha=alpha)
        assert (row.status, row.lower) == ("ok", 0)
        assert abs(row.upper - (40 - gap) ** 2 / 3200) <= 1.5 * row.error
        assert "no sample failed in part of the box" in row.reason


@pytest.mark.parametrize(("seed", "cov"), list(product(range(2), (0.35, 0.25))))
def test_a_mild_curvature_costs_few_runs(seed, cov):
    variables = {
        "R": {"distribution": "weibull", "mean": [363.6, 409.6, 426.1], "cov": [0.09, 0.11, 0.12]},
        "G": {"distribution": "normal", "mean": 100, "cov": 0.1},
        "Q": {"distribution": "gumbel", "mean": [48, 60, 66.5], "cov": [cov - 0.1, cov, cov + 0.1]},
    }
    found = analyse_costly(entry(), variables=variables, limit_states={"g": "R - G - Q"}, seed=seed)
    assert {row.status for row in found.rows("beta")} == {"ok"}
    assert found.asked < 15_000
