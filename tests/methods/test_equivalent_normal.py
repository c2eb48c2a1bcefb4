from itertools import product

import numpy as np
import pytest
from scipy import integrate, optimize, special

from alphacut import Study
from alphacut.common.errors import StudyError
from alphacut.methods.kinds.equivalent_normal import RATIOS
from tests.support import analyse, config, reference

EXAMPLES = reference("nguyen2019")["examples"]
CURVED = [name for name in EXAMPLES if not name.startswith("1")]


def by_gamma(found, quantity):
    """For γ = 0, 0.5 and 1, where the origin is safe."""
    assert {row.status for row in found.rows()} == {"ok"}
    lower, upper = found.bounds(f"{quantity}_marginal")
    return [lower, found.row(f"{quantity}_central").lower, upper]


def equivalent(g, variables, study=(), **options):
    analysis = {"kind": "equivalent_normal", **options}
    return analyse(analysis, variables=variables, limit_states={"g": g}, **dict(study))


@pytest.mark.parametrize(("gamma", "exact"), [(0, 0.639647), (0.5, 0.475978), (1, 0.287697)])
def test_the_ratios_minimise_the_papers_misfit(gamma, exact):
    def squared(function, *limits):
        return integrate.quad(lambda x: function(x) ** 2, *limits, epsabs=1e-13)[0]

    def misfit(ratio):
        def normal(x):
            return special.ndtr(x / ratio)

        # Eqs. 6, 7 and 11 match the probabilities; Eq. 14 matches the memberships.
        probability = squared(
            lambda x: (x - x * np.log(-x) + 1) / 2 - normal(x) + normal(-1), -1, 0
        )
        membership = squared(lambda x: 2 * normal(x) - 1 - x, -1, 0)
        tail = squared(lambda x: 2 * normal(x), -np.inf, -1)
        return gamma * (probability + normal(-1)) + (1 - gamma) * (membership + tail)

    best = optimize.minimize_scalar(misfit, bounds=(0.1, 1), options={"xatol": 1e-9}).x
    assert best == pytest.approx(exact, abs=2e-6)
    assert RATIOS[gamma] == round(best, 3)


@pytest.mark.parametrize("example", EXAMPLES)
def test_form_on_the_papers_examples(example):
    found, expected = analyse("form", **config(f"nguyen_{example}")), EXAMPLES[example]
    assert by_gamma(found, "beta") == pytest.approx(expected["beta_form"], abs=1e-5)
    ps = expected.get("ps_form", expected["ps_true"])
    assert by_gamma(found, "ps") == pytest.approx(ps, abs=2e-6)


@pytest.mark.parametrize("example", sorted(EXAMPLES.keys() - CURVED))
def test_fosm_is_exact_for_a_plane(example):
    found = analyse("fosm", **config(f"nguyen_{example}"))
    assert by_gamma(found, "beta") == pytest.approx(EXAMPLES[example]["beta_form"], abs=1e-5)


@pytest.mark.parametrize("approximation", ["breitung", "zhao_ono"])
@pytest.mark.parametrize("example", CURVED)
def test_sorm_on_the_papers_examples(example, approximation):
    found = analyse(approximation, **config(f"nguyen_{example}"))
    expected = EXAMPLES[example][f"ps_sorm_{approximation}"]
    assert by_gamma(found, "ps") == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("example", CURVED)
def test_mcs_on_the_papers_examples(example):
    pf = np.array(EXAMPLES[example]["pf_true"])
    samples = 1_000_000 if pf.min() < 1e-3 else 100_000
    analysis = {"kind": "equivalent_normal", "method": "mcs", "samples": samples}
    found, deviation = analyse(analysis, **config(f"nguyen_{example}")), np.sqrt(pf / samples)
    assert (np.abs(1 - np.array(by_gamma(found, "ps")) - pf) < 4 * deviation).all()
    # With few failures, the farther end of the interval lies up to a quarter beyond the normal one.
    assert 0.9 <= found.row("ps_central").error / (1.96 * deviation[1]) <= 1.25


def test_a_failing_origin_swaps_the_bounds():
    found = equivalent("x", {"x": {"fuzzy": [-3, -1, 1]}})
    assert found.bounds("beta_marginal") == pytest.approx([-0.5 / 0.288, -0.5 / 0.640])


@pytest.mark.parametrize("method", ["form", "fosm", "sorm"])
def test_many_triangles_take_a_few_solves(method):
    def total(**loads):
        return {"load": sum(loads.values())}

    variables = {f"x{index}": {"fuzzy": [0, 1, 2]} for index in range(12)}
    found = equivalent("16 - load", variables, {"model": total}, method=method)
    expected = [4 / np.sqrt(12) / ratio for ratio in RATIOS.values()]
    assert by_gamma(found, "beta") == pytest.approx(expected, abs=1e-3)
    assert found.runs < 2**12 / 2


def test_a_bound_may_mix_wide_and_narrow_normals():
    # Scatter in y adds to g, so the least reliability has x wide and y narrow.
    variables = {"x": {"fuzzy": [-1, 0, 1]}, "y": {"fuzzy": [-1, 0, 1]}}
    nodes, weights = special.roots_hermitenorm(80)
    ps = [
        special.ndtr((0.8 + 3 * (y * nodes) ** 2) / x) @ weights / weights.sum()
        for x, y in product((0.288, 0.640), repeat=2)
    ]
    for search in ("auto", "vertices"):
        found = equivalent(
            "0.8 - x + 3 * y^2", variables, method="mcs", samples=200_000, search=search
        )
        assert found.bounds("ps_marginal") == pytest.approx([ps[2], ps[1]], abs=2e-3)
        assert found.bounds("ps_marginal")[1] == pytest.approx(ps[1], abs=3e-4)


def test_max_runs_is_kept_and_said():
    study = {"model": {"expressions": {"z": "3 - x^3"}}}
    found = equivalent("z", {"x": {"fuzzy": [0, 1, 2]}}, study, max_runs=5)
    assert found.asked <= 5
    assert {row.status for row in found.rows()} == {"unconverged"}


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ({"fuzzy": [25, 35, 65]}, "'S' is a skewed triangle.*symmetric.*use kind: credibility"),
        ({"fuzzy": [1, 2, 3, 4]}, "'S' is not a triangle.*symmetric.*use kind: credibility"),
        ({"fuzzy": {"gaussian": [1, 2]}}, "'S' is not a triangle"),
        (
            {"distribution": "normal", "mean": [1, 2, 3], "std": 1},
            "'S' is fuzzy random.*use kind: reliability",
        ),
        ({"choices": {1: 1, 2: 0}}, "'S' is a choice"),
        (1, "needs a fuzzy or a random variable"),
    ],
)
def test_what_it_cannot_take_is_refused_before_any_run(variable, message):
    analyses = {"a": {"kind": "equivalent_normal"}}
    with pytest.raises(StudyError, match=message):
        Study(variables={"S": variable}, limit_states={"g": "50 - S"}, analyses=analyses)
