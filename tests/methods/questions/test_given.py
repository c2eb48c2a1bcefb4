"""`given` conditions each combination on the evidence."""

from math import hypot, sqrt

import pytest
from scipy import integrate, stats

from alphacut import StudyError
from tests.methods.questions.margin import R_STD, S_MEAN, S_STD, SPREAD, held, study
from tests.support import analyse


def measured(mean, value, std):
    """The posterior mean and std of R."""
    variance = 1 / (R_STD**-2 + std**-2)
    return variance * (mean / R_STD**2 + value / std**2), sqrt(variance)


def survived(mean, load):
    """β once R is known to exceed the load."""
    strength, effect = stats.norm(mean, R_STD), stats.norm(S_MEAN, S_STD)
    both = integrate.quad(lambda r: strength.pdf(r) * effect.sf(r), load, load + 9, epsabs=0)[0]
    return stats.norm.isf(both / strength.sf(load))


@pytest.mark.parametrize("std", [0.5, 1e-4])
def test_a_measurement_gives_the_conjugate_posterior(std):
    given = [{"measured": "R", "value": 8.5, "std": std}]
    found = analyse({"kind": "reliability", "given": given, "search": "vertices"}, **study())
    betas = [(m - S_MEAN) / hypot(s, S_STD) for m, s in (measured(m, 8.5, std) for m in (9, 11))]
    assert held(found.row("beta", alpha=0), *betas)
    assert held(found.row("beta_prior", alpha=0), 4 / SPREAD, 6 / SPREAD)
    density = stats.norm(10, hypot(R_STD, std)).pdf(8.5)
    assert held(found.row("evidence", alpha=1), density)


@pytest.mark.parametrize("seen", ["R > 8", {"survived": "g", "with": {"S": 8}}])
def test_a_proof_load_cuts_the_weak_tail_off(seen):
    found = analyse({"kind": "reliability", "given": [seen], "search": "vertices"}, **study())
    assert held(found.row("beta", alpha=0), survived(9, 8), survived(11, 8))
    assert held(found.row("evidence", alpha=0), *stats.norm.cdf([1, 3]))


@pytest.mark.slow
def test_propagation_gives_the_posterior_moments():
    given = [{"measured": "R", "value": 8.5, "std": 0.5}]
    found = analyse({"kind": "propagation", "outputs": ["g"], "given": given}, **study())
    (low, std), (high, _) = measured(9, 8.5, 0.5), measured(11, 8.5, 0.5)
    assert held(found.row("mean", alpha=0), low - S_MEAN, high - S_MEAN)
    assert held(found.row("std", alpha=0), hypot(std, S_STD))


def test_both_modes_of_a_posterior_count():
    x = {"x": {"distribution": "normal", "mean": 0.5, "std": 1}}
    given = [{"measured": "x ** 2", "value": 4, "std": 0.01}]
    found = analyse({"kind": "reliability", "given": given}, variables=x, limit_states={"g": "x"})
    left, right = stats.norm(0.5).pdf([-2, 2])
    assert held(found.row("pf", alpha=1), left / (left + right))


def test_evidence_that_the_inputs_make_all_but_impossible_is_said_to_conflict():
    given = [{"measured": "R", "value": 5.5, "std": 0.1}]
    entry = {"kind": "reliability", "given": given, "target_beta": 0.1}
    found = analyse(entry | {"search": "vertices"}, **study())
    assert "conflicts with the inputs" in found.row("beta", alpha=0).reason
    assert found.bounds("target_met", alpha=0) == [0, 1]


def test_evidence_that_the_inputs_rule_out_gives_no_number():
    bounded = study(R={"distribution": "uniform", "lower": 6, "upper": 9})
    row = analyse({"kind": "reliability", "given": ["R > 10"]}, **bounded).row("beta", alpha=1)
    assert row.status == "undefined"
    assert "rule it out" in row.reason


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"given": [{"survived": "g"}]}, "with"),
        ({"given": [{"survived": "h", "with": {"S": 8}}]}, "'h'"),
        ({"given": [{"survived": "g", "with": {"T": 8}}]}, "'T'"),
        ({"given": [{"measured": "R", "value": 8}]}, "std"),
        ({"given": [{"measured": "R", "value": 8, "std": 0}]}, "std"),
        ({"given": ["R == 8"]}, "measurement"),
        ({"given": [{"measured": "R", "value": 8, "sd": 1}]}, r"given\[0\].sd: .*std, with"),
        ({"given": ["R + 8"]}, "given"),
        ({"given": ["R > 8"], "method": "form"}, "given"),
        ({"given": ["R > 8"], "sensitivities": True}, "given"),
    ],
)
def test_evidence_that_cannot_work_is_refused(options, words):
    with pytest.raises(StudyError, match=words):
        analyse({"kind": "reliability"} | options, **study())
