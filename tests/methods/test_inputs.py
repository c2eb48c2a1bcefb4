"""Shared parameters, fields and discrete variables in every kind, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from tests.support import analyse

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def field(places, length=2.0, correlation="exponential", **more):
    at = np.asarray(places).tolist()
    return NORMAL | {"field": {"at": at, "correlation": correlation, "length": length, **more}}


def variance_of_mean(places, length=2.0):
    return np.exp(-np.abs(np.subtract.outer(places, places)) / length).mean()


def test_a_field_is_one_variable_in_sobol_indices():
    variables = {"z": field(np.arange(8)), "x": NORMAL}
    found = analyse({"kind": "sobol"}, variables=variables, derived={"y": "mean(z) + x"}, alpha=[1])
    share = 1 / (1 + 1 / variance_of_mean(np.arange(8)))
    indices = {row.variable: row.lower for row in found.rows("total_order")}
    assert indices == pytest.approx({"z": share, "x": 1 - share}, abs=0.01)


def test_monte_carlo_bars_let_the_places_differ_and_tornado_bars_say_that_they_do_not():
    study = {"variables": {"z": field([0, 2])}, "derived": {"tilt": "z[0] - z[1]"}, "alpha": [1]}
    sampled = analyse({"kind": "sensitivity", "range": {"sigmas": 1}}, **study)
    std = np.sqrt(2 - 2 / np.e)
    assert sampled.bounds("interval") == pytest.approx([-std, std], abs=0.03)
    together = analyse({"kind": "sensitivity", "method": "tda"}, **study).row("interval")
    assert "move together" in together.reason


@pytest.mark.parametrize("response", ["mean(z)", "z[1200] - z[1201]"])
def test_a_long_field_keeps_few_terms_and_counts_the_rest(response):
    places = np.linspace(0, 4, 2000)
    difference = 2 - 2 * np.exp(-places[1] / 2)
    std = np.sqrt(variance_of_mean(places) if response == "mean(z)" else difference)
    found = analyse(
        {"kind": "reliability", "method": "form"},
        variables={"z": field(places)},
        limit_states={"g": f"{3 * std} - ({response})"},
        alpha=[1],
    )
    row = found.row("beta")
    assert "leave out" in row.reason
    assert abs(row.lower - 3) <= row.error < 0.02


def test_the_weakest_of_many_places_loses_nothing_to_the_terms_left_out():
    places, rng = np.linspace(0, 10, 300), np.random.default_rng(0)
    factor = np.linalg.cholesky(np.exp(-np.abs(np.subtract.outer(places, places)) / 2))
    exact = (rng.standard_normal((40_000, 300)) @ factor.T).min(axis=1).mean()
    analysis = {"kind": "propagation", "samples": 8000, "at": [0]}
    row = analyse(analysis, variables={"z": field(places)}, derived={"y": "min(z)"}, alpha=[1]).row(
        "mean"
    )
    assert row.lower == pytest.approx(exact, abs=0.03)


def test_a_model_of_a_field_is_learnt():
    places = np.linspace(0, 6, 40)
    found = analyse(
        {"kind": "reliability"},
        model=lambda z: {"y": 2 - z.mean()},
        variables={"z": field(places, 1.0, "squared_exponential")},
        limit_states={"g": "y"},
        alpha=[1],
    )
    exact = 2 / np.exp(-(np.subtract.outer(places, places) ** 2)).mean() ** 0.5
    assert found.row("beta").status == "ok"
    assert found.row("beta").lower == pytest.approx(exact, abs=found.row("beta").error)
    assert found.runs < 150


@pytest.mark.parametrize("costly", [False, True])
def test_a_rare_discrete_value_that_decides_pf_is_averaged_over(costly):
    state = {"distribution": "discrete", "values": [4, 1], "weights": [0.999, 0.001]}
    model = (lambda c, x: {"y": c - x}) if costly else {"expressions": {"y": "c - x"}}
    study = {"variables": {"c": state, "x": NORMAL}, "limit_states": {"g": "y"}, "alpha": [1]}
    row = analyse({"kind": "reliability"}, model=model, **study).row("pf")
    assert row.status == "ok"
    assert row.lower == pytest.approx(0.999 * stats.norm.sf(4) + 0.001 * stats.norm.sf(1), rel=0.05)


def test_scipy_distributions_serve_as_they_are():
    variables = {"x": stats.rayleigh(scale=2), "n": stats.poisson(3)}
    analysis = {"kind": "propagation", "at": [0], "samples": 20_000}
    row = analyse(analysis, variables=variables, derived={"y": "x + n"}, alpha=[1]).row("mean")
    assert row.lower == pytest.approx(stats.rayleigh.mean(scale=2) + 3, abs=0.01)


def test_a_shared_parameter_carries_its_followers_along_in_a_tornado():
    variables = {"site": {"fuzzy": [8, 10, 12]}, "R": NORMAL | {"mean": "2 * site"}}
    analysis = {"kind": "sensitivity", "method": "tda"}
    found = analyse(analysis, variables=variables, derived={"y": "R"}, alpha=[0])
    assert found.bounds("interval", variable="site") == pytest.approx([16, 24])
    assert found.bounds("interval", variable="R") == pytest.approx([14.5, 25.5])


def test_a_demand_may_follow_the_intensity_of_a_fragility_curve():
    demand = {"distribution": "lognormal", "median": "2 * pga", "dispersion": 0.3}
    analysis = {"kind": "fragility", "intensity": "pga", "levels": [0.3, 0.4, 0.5, 0.6, 0.8]}
    study = {"variables": {"pga": 0.1, "D": demand}, "limit_states": {"g": "1 - D"}, "alpha": [1]}
    found = analyse(analysis, **study)
    assert [found.row(q).lower for q in ("median", "dispersion")] == pytest.approx([0.5, 0.3], 0.01)


@pytest.mark.parametrize("method", ["fosm", "form"])
def test_a_fuzzy_correlation_bounds_beta(method):
    study = {"variables": {"a": NORMAL, "b": NORMAL}, "limit_states": {"g": "4 - a - b"}}
    analysis = {"kind": "reliability", "method": method}
    found = analyse(analysis, correlation=[["b", "a", [-0.5, 0.5]]], alpha=[0], **study)
    assert found.bounds("beta") == pytest.approx([4 / 3**0.5, 4], abs=1e-4)


def test_the_slopes_of_pf_are_those_of_one_repetition():
    load = {"distribution": "gumbel", "mean": 10, "std": 2, "maximum_of": 50}
    analysis = {"kind": "reliability", "method": "form", "sensitivities": True}
    found = analyse(analysis, variables={"S": load}, limit_states={"g": "25 - S"}, alpha=[1])
    scale = 2 * 6**0.5 / np.pi
    density = stats.gumbel_r.pdf(25, 10 + scale * (np.log(50) - np.euler_gamma), scale)
    assert found.row("dpf_dmean").lower == pytest.approx(density, rel=1e-4)
