import numpy as np
import pytest

from alphacut.common.errors import Refusal
from alphacut.uncertainty.fuzzy import Trapezoid, crisp
from alphacut.uncertainty.nataf import Nataf
from alphacut.uncertainty.space import ParameterSpace
from alphacut.uncertainty.variables import RandomVariable


def nataf_of(space, pairs):
    return Nataf(ParameterSpace(space.variables, [(a, b, crisp(r)) for a, b, r in pairs]))


def variable(name, family, std=0.3, truncate=None):
    std = Trapezoid(std[0], std[1], std[1], std[2]) if isinstance(std, tuple) else crisp(std)
    parameters = {"mean": crisp(1.0), "std": std}
    return RandomVariable(name=name, family=family, parameters=parameters, truncate=truncate)


def test_lognormals_match_the_closed_form_at_each_combination():
    space = ParameterSpace([variable("a", "lognormal", (0.2, 0.5, 1)), variable("b", "lognormal")])
    covs = np.array([0.2, 0.5, 1.0])
    found = nataf_of(space, [("a", "b", -0.6)]).factor(covs[:, None])[:, 1, 0]
    exact = np.log1p(-0.6 * covs * 0.3) / np.sqrt(np.log1p(covs**2) * np.log1p(0.09))
    assert found == pytest.approx(exact, abs=1e-10)


def test_uniforms_match_the_closed_form():
    space = ParameterSpace([variable("a", "uniform"), variable("b", "uniform")])
    found = nataf_of(space, [("a", "b", 0.8)]).factor(space.core)[1, 0]
    assert found == pytest.approx(2 * np.sin(np.pi * 0.8 / 6), abs=1e-10)


@pytest.mark.parametrize("family", ["normal", "gumbel", "weibull", "gamma"])
def test_samples_have_the_correlation_that_was_asked_for(family):
    space = ParameterSpace(
        [
            variable("a", family, (0.4, 0.5, 0.8)),
            variable("b", "normal"),
            variable("c", "lognormal", 0.6, truncate=(0.5, 3)),
        ]
    )
    normals = np.random.default_rng(1).standard_normal((40_000, 3))
    points = nataf_of(space, [("c", "a", 0.7)]).realize(np.array([[[0.4]], [[0.8]]]), normals)
    for sample in points:
        assert np.corrcoef(sample.T)[0, 1:] == pytest.approx([0, 0.7], abs=0.012)


def test_a_correlation_out_of_reach_in_a_corner_of_the_box_is_refused():
    space = ParameterSpace([variable("a", "lognormal", (0.1, 0.2, 2)), variable("b", "normal")])
    nataf = nataf_of(space, [("a", "b", 0.9)])
    nataf.check(1)
    with pytest.raises(Refusal, match=r"a and b cannot be reached.*-0\.634 to 0\.634") as caught:
        nataf.check(0)
    assert caught.value.path == ("correlation", 0)


@pytest.mark.parametrize(
    "pairs", [[("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)], [("a", "b", 1.0)]]
)
def test_a_matrix_that_is_not_positive_definite_is_refused(pairs):
    space = ParameterSpace([variable(name, "normal") for name in "abc"])
    with pytest.raises(Refusal, match="not positive definite"):
        nataf_of(space, pairs).check()


def test_a_valid_matrix_that_fails_only_in_normal_space_is_not_blamed():
    space = ParameterSpace([variable(name, "lognormal", 0.8) for name in "abc"])
    normal = np.log(1 - 0.4 * 0.8**2) / np.log(1 + 0.8**2)
    with pytest.raises(Refusal, match=f"a valid matrix.*normal space.*-0.4 .* {normal:.3f}"):
        nataf_of(space, [("a", "b", -0.4), ("a", "c", -0.4), ("b", "c", -0.4)]).check()
