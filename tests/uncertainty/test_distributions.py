import numpy as np
import pytest
from scipy import optimize, special, stats

from alphacut.uncertainty.compound import Maximum, Truncated
from alphacut.uncertainty.families import FAMILIES
from alphacut.uncertainty.families import make_distribution as of_family
from alphacut.uncertainty.given import Discrete, Frozen, Table


def make_distribution(family, parameters, truncate):
    parameters = dict(parameters)
    count = parameters.pop("maximum_of", None)
    made = of_family(family, parameters, 0.05)
    made = Truncated(made, *truncate) if truncate else made
    return made if count is None else Maximum(made, np.asarray(count))


def with_moments_of(family, oracle, **more):
    return family, {"mean": oracle.mean(), "std": oracle.std(), **more}, None, oracle


def with_fractile_of(family, oracle, scatter, **more):
    spread = {"std": oracle.std(), "cov": oracle.std() / oracle.mean()}[scatter]
    return family, {"characteristic": oracle.ppf(0.05), scatter: spread, **more}, None, oracle


def weibull(mean, std):
    def excess(shape):
        return stats.weibull_min.std(shape) / stats.weibull_min.mean(shape) - std / mean

    shape = optimize.brentq(excess, 0.1, 200, xtol=1e-14)
    return stats.weibull_min(shape, scale=mean / stats.weibull_min.mean(shape))


GUMBEL_SCALE = 2 * 6**0.5 / np.pi
CASES = [
    ("normal", {"mean": -10, "cov": 0.2}, None, stats.norm(-10, 2)),
    (
        "lognormal",
        {"mean": 10, "std": 5},
        None,
        stats.lognorm(np.log(1.25) ** 0.5, scale=10 / 1.25**0.5),
    ),
    ("lognormal", {"log_mean": 1, "log_std": 0.3}, None, stats.lognorm(0.3, scale=np.e)),
    (
        "gumbel",
        {"mean": 10, "std": 2},
        None,
        stats.gumbel_r(10 - np.euler_gamma * GUMBEL_SCALE, GUMBEL_SCALE),
    ),
    ("weibull", {"mean": 10, "std": 0.2}, None, weibull(10, 0.2)),
    ("weibull", {"mean": 10, "std": 30}, None, weibull(10, 30)),
    ("gamma", {"mean": 10, "std": 2}, None, stats.gamma(25, scale=0.4)),
    ("exponential", {"mean": 10}, None, stats.expon(scale=10)),
    ("uniform", {"lower": 1, "upper": 5}, None, stats.uniform(1, 4)),
    ("uniform", {"mean": 3, "half_width": 2}, None, stats.uniform(1, 4)),
    ("uniform", {"mean": 3, "std": 2 / 3**0.5}, None, stats.uniform(1, 4)),
    ("normal", {"mean": 10, "std": 2}, (9, 14), stats.truncnorm(-0.5, 2, 10, 2)),
    ("normal", {"mean": 0, "std": 1}, (6, np.inf), stats.truncnorm(6, np.inf)),
    ("exponential", {"mean": 2}, (-np.inf, 6), stats.truncexpon(3, scale=2)),
    ("lognormal", {"median": 30, "dispersion": 0.4, "shift": 10}, None, stats.lognorm(0.4, 10, 20)),
    ("gumbel", {"location": 5, "scale": 2}, None, stats.gumbel_r(5, 2)),
    (
        "gumbel",
        {"location": 5, "scale": 2, "maximum_of": 50},
        None,
        stats.gumbel_r(5 + 2 * np.log(50), 2),
    ),
    (
        "gumbel",
        {"location": 5, "scale": 2, "maximum_of": 0.5},
        None,
        stats.gumbel_r(5 - 2 * np.log(2), 2),
    ),
    ("uniform", {"lower": 0, "upper": 1, "maximum_of": 3}, None, stats.powerlaw(3)),
    ("gumbel_min", {"location": 5, "scale": 2}, None, stats.gumbel_l(5, 2)),
    ("weibull", {"shape": 8, "scale": 50, "shift": 20}, None, stats.weibull_min(8, 20, 50)),
    ("frechet", {"shape": 6, "scale": 20}, None, stats.invweibull(6, scale=20)),
    *(
        ("gev", {"location": 25, "scale": 3, "shape": x}, None, stats.genextreme(-x, 25, 3))
        for x in (-0.3, 0, 0.2)
    ),
    *(
        ("triangular", {"lower": 1, "mode": 1 + 4 * c, "upper": 5}, None, stats.triang(c, 1, 4))
        for c in (0, 0.3, 1)
    ),
    ("student_t", {"location": 50, "scale": 3, "dof": 4.5}, None, stats.t(4.5, 50, 3)),
    with_moments_of("gumbel_min", stats.gumbel_l(5, 2)),
    with_moments_of("frechet", stats.invweibull(2.05, scale=3)),
    with_moments_of("frechet", stats.invweibull(40, 8, 3), shift=8),
    with_moments_of("gamma", stats.gamma(4, 12, 2), shift=12),
    with_moments_of("beta", stats.beta(2.5, 6, 20, 25), lower=20, upper=45),
    with_fractile_of("lognormal", stats.lognorm(0.07, scale=400), "cov"),
    with_fractile_of("lognormal", stats.lognorm(0.5, 100, 40), "std", shift=100),
    with_fractile_of("normal", stats.norm(-3, 2), "std"),
    with_fractile_of("normal", stats.norm(30, 5), "cov"),
    with_fractile_of("gumbel", stats.gumbel_r(5, 2), "cov"),
    with_fractile_of("weibull", stats.weibull_min(3, scale=50), "std"),
]


def test_every_family_has_a_case():
    assert {case[0] for case in CASES} == set(FAMILIES)


@pytest.mark.parametrize(
    ("ours", "oracle"),
    [
        (
            Table([0, 1, 2, 4], [0, 0.2, 0.2, 1]),
            stats.rv_histogram(([0.2, 0, 0.8], [0, 1, 2, 4]), density=False),
        ),
        (Frozen(stats.rayleigh(2, 3)), stats.rayleigh(2, 3)),
    ],
)
def test_distributions_without_parameters(ours, oracle):
    shares = np.array([1e-12, 0.1, 0.3, 0.99])
    x = ours.ppf(shares)
    assert x == pytest.approx(oracle.ppf(shares), rel=1e-9)
    assert ours.cdf(x) == pytest.approx(oracle.cdf(x))
    assert ours.pdf(x) == pytest.approx(oracle.pdf(x))
    assert [ours.mean, ours.std] == pytest.approx([oracle.mean(), oracle.std()])


def test_a_discrete_value_of_tiny_weight_keeps_it():
    edge = -special.ndtri(1e-12)
    u = np.array([-np.inf, -0.01, 0.01, edge - 0.01, edge + 0.01, np.inf])
    assert Discrete([0.5, 0.5, 1e-12]).from_normal(u).tolist() == [0, 0, 1, 1, 2, 2]


def test_a_heavy_tail_has_no_std():
    assert of_family("student_t", {"location": 0, "scale": 1, "dof": 2}).std == np.inf
    assert Maximum(of_family("frechet", {"shape": 1.5, "scale": 1}), np.array(5)).std == np.inf


@pytest.mark.parametrize(("family", "parameters", "truncate", "oracle"), CASES)
class TestAgainstScipy:
    def test_moments_and_support(self, family, parameters, truncate, oracle):
        ours = make_distribution(family, parameters, truncate)
        assert [ours.mean, ours.std] == pytest.approx([oracle.mean(), oracle.std()], rel=1e-8)
        assert ours.support == pytest.approx(oracle.support())

    def test_quantiles_far_into_both_tails(self, family, parameters, truncate, oracle):
        u = np.array([-7.1, -2, 0, 0.3, 2, 6])
        expected = np.where(u < 0, oracle.ppf(special.ndtr(u)), oracle.isf(special.ndtr(-u)))
        ours = make_distribution(family, parameters, truncate)
        assert ours.from_normal(u) == pytest.approx(expected, rel=1e-7)

    def test_cdf_pdf_and_normal_scores(self, family, parameters, truncate, oracle):
        ours, u = make_distribution(family, parameters, truncate), np.array([-4.0, -1, 0.5, 4])
        x = np.append(ours.from_normal(u), [-50, 1e3])
        assert ours.cdf(x) == pytest.approx(oracle.cdf(x), rel=1e-7)
        assert ours.pdf(x) == pytest.approx(oracle.pdf(x), rel=1e-7)
        assert ours.to_normal(x[:4]) == pytest.approx(u, abs=1e-8)

    def test_parameters_broadcast(self, family, parameters, truncate, oracle):
        columns = {name: np.full((2, 1), value) for name, value in parameters.items()}
        ours = make_distribution(family, columns, truncate)
        expected = np.tile(oracle.ppf([0.1, 0.5, 0.9]), (2, 1))
        assert ours.ppf([0.1, 0.5, 0.9]) == pytest.approx(expected, rel=1e-7)
        assert ours.mean.shape == (2, 1)
