import numpy as np
import pytest

from tests.methods.search.contract import EFFORTS, SearchContract, cubes, search


class TestAuto(SearchContract):
    options, shortfall = {}, 0


def hidden(*x):
    """Two planes of which the second governs only where its four variables are all high."""
    return np.maximum(0.1 * sum(x[:8]) / 8, sum(x[8:]) - 3)


@EFFORTS
@pytest.mark.parametrize(
    ("function", "axes", "wide", "narrow"),
    [
        (lambda x: (x - 0.3137) ** 2, 1, (0, 1.3137**2), (0, 0.8137**2)),
        (lambda x: (x - 0.96) ** 2, 1, (0, 1.96**2), (0.46**2, 1.46**2)),
        (lambda x: abs(x + 0.137), 1, (0, 1.137), (0, 0.637)),
        (lambda x: np.sin(5 * x) * (2 + x), 1, (-2.9492, 2.3227), (-1.6976, 2.3227)),
        (lambda x, y: (x - 0.2) ** 2 + y, 2, (-1, 2.44), (-0.5, 0.99)),
        (lambda x, y: 5 * (x - y - 0.1) ** 2 + (x + y - 0.3) ** 2, 2, (0, 22.14), (0, 6.14)),
        (lambda *x: sum((-1) ** i * v for i, v in enumerate(x)), 26, (-26, 26), (-13, 13)),
        (lambda *x: sum(x[1:]) - (x[0] - 0.2) ** 2, 10, (-10.44, 9), (-4.99, 4.5)),
        (hidden, 12, (-0.1, 1), (-0.05, 0.05)),
        (
            lambda x, y, z: np.maximum(x - 0.7 * y + z, 0.2 - x + y + z),
            3,
            (-1.05, 3.2),
            (-0.475, 1.7),
        ),
        (lambda x, y: x * y, 2, (-1, 1), (-0.25, 0.25)),
    ],
)
def test_bounds_on_vertices_edges_ridges_and_inside(function, axes, wide, narrow, effort):
    cuts, _ = search(function, cubes(axes), effort=effort)
    for cut, expected in zip(cuts, (wide, narrow), strict=True):
        assert (cut.status, cut.ends) == ("ok", pytest.approx(expected, abs=1e-3))


def test_a_monotone_function_of_many_parameters_takes_few_combinations():
    assert len(search(lambda *x: sum(x), cubes(26))[1]) < 20 * 26


def test_a_monotone_function_of_one_variable_takes_its_probes_and_a_look_inside_both_ends():
    assert len(search(np.exp, cubes(1))[1]) == 9 + 2


def test_every_choice_has_its_own_climb():
    (wide, _), _ = search(lambda x, k: (k - 1.5) * (x - 0.3) ** 2, cubes(1, [(0, 2)]))
    assert wide.ends == pytest.approx([-1.5 * 1.69, 0.5 * 1.69])


def test_only_a_frugal_search_says_how_coarse_it_was():
    (frugal, _), _ = search(lambda *x: sum(x), cubes(6))
    assert "x0, x1, x2, x3, x4, x5 in steps of 1/8" in frugal.reason
    assert "of the widest box's 64 vertices" in frugal.reason
    (thorough, _), _ = search(lambda *x: sum(x), cubes(6), effort=1e6)
    assert (frugal.ok, thorough.reason) == (True, "")
