"""The shipped truss and girder, against oracles that share no code with alphacut."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.methods.questions.margin import held
from tests.support import analyse, config

NODES = 9144.0 * np.array([(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 1)])
MEMBERS = np.array([(1, 3), (3, 5), (0, 2), (2, 4), (3, 2), (5, 4), (1, 2), (0, 3), (3, 4), (2, 5)])
SPANS = NODES[MEMBERS[:, 1]] - NODES[MEMBERS[:, 0]]
LENGTHS = np.hypot(*SPANS.T)


def lowest_truss_beta(areas, alpha):
    """Failure is 50.8 E ≤ c3 P3 + c5 P5, which is linear in normal variables."""
    stretches = np.zeros((10, 6, 2))
    stretches[range(10), MEMBERS[:, 1]] = SPANS / LENGTHS[:, None]
    stretches[range(10), MEMBERS[:, 0]] = -SPANS / LENGTHS[:, None]
    free = stretches[:, 2:].reshape(10, 8)
    shares = np.linalg.inv(free.T * (areas / LENGTHS) @ free)[5, [1, 5]]
    doubt = 1 - alpha
    mean = 50.8 * (68000 - 3400 * doubt) - (444800 * shares + 22240 * doubt * abs(shares)).sum()
    return mean / np.linalg.norm([50.8 * (3400 + 680 * doubt), *(22240 * shares)])


def lightest_truss(alpha):
    found = optimize.minimize(
        lambda x: 2.77e-2 * LENGTHS @ x / 1000,
        np.full(10, 1.5),
        bounds=[(0.05, 3.5)] * 10,
        constraints={"type": "ineq", "fun": lambda x: lowest_truss_beta(1e4 * x, alpha) - 3},
        options={"ftol": 1e-10, "maxiter": 500},
    )
    assert found.success
    return 1000 * found.fun


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_the_truss_is_safe_and_as_light_as_it_can_be():
    found = analyse("lightest", **config("ten_bar_truss_sizing"))
    assert found.runs <= 600
    for alpha in (0, 0.5, 1):
        areas = [found.row("design", alpha=alpha, variable=f"A{k}").lower for k in range(1, 11)]
        beta, cost = found.row("beta", alpha=alpha), found.row("cost", alpha=alpha)
        assert lowest_truss_beta(np.array(areas), alpha) >= 3 - beta.error
        assert cost.status == "ok" and cost.lower == pytest.approx(lightest_truss(alpha), rel=0.015)


def girder_beta(year, rate_mean, fy_mean, traffic_mean, inspected):
    """Quadrature over the rate and the dead load. Given these, fy has a least value."""

    def lognormal(mean, cov):
        return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.hypot(1, cov))

    u, (dead, dead_weights) = np.linspace(-7, 7, 701), special.roots_hermitenorm(9)
    rate, G = lognormal(rate_mean, 0.4).ppf(special.ndtr(u))[:, None, None], 450 + 22.5 * dead
    weights = stats.norm.pdf(u)[:, None, None] * dead_weights
    strength = lognormal(fy_mean, 0.08)

    def modulus(t):
        return 0.18 * (25 - rate * t) + 0.9

    survives = np.ones(weights.shape)
    if inspected:
        survives = strength.sf((G + 900) / modulus(30).clip(1e-9))
        weights = weights * survives * stats.norm.pdf(25 - rate * 30, 23.1, 0.3)
    v = np.linspace(-7, 7, 141)[:, None]
    fy = strength.isf((survives * special.ndtr(v)).clip(1e-300))
    weights = weights * stats.norm.pdf(v)
    scale = 0.15 * traffic_mean * np.sqrt(6) / np.pi
    traffic = stats.gumbel_r(traffic_mean - np.euler_gamma * scale, scale)
    fails = traffic.sf((fy * modulus(year) - G).clip(0))
    return -special.ndtri((weights * fails).sum() / weights.sum())


def girder_life(*combination):
    return optimize.brentq(lambda t: girder_beta(t, *combination) - 3.8, 10, 130, xtol=0.01)


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_the_girder_has_the_life_that_quadrature_gives():
    found = analyse("inspected", **config("corroding_girder"))
    corners = list(product((0.05, 0.12), (285, 310), (360, 400), [True]))
    lives = [girder_life(*corner) for corner in corners]
    assert held(found.row("crossing", alpha=0), min(lives), max(lives), slack=0.2)
    assert held(found.row("crossing", alpha=1), girder_life(0.08, 300, 380, True), slack=0.2)
    before = girder_beta(30, 0.08, 300, 380, False)
    assert held(found.row("beta_prior", alpha=1, over=30), before)
