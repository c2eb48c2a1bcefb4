from itertools import combinations

import pytest

from alphacut.methods.search.designs import covering_design
from tests.methods.search.contract import SearchContract


class TestVertices(SearchContract):
    options, shortfall = {"search": "vertices"}, 0


class TestGrid(SearchContract):
    options, shortfall = {"search": "grid"}, 0


class TestHalton(SearchContract):
    options, shortfall = {"search": "halton"}, 0.1


@pytest.mark.parametrize(("axes", "most"), [(2, 4), (3, 4), (4, 5), (10, 6), (26, 8), (100, 10)])
def test_a_covering_design_shows_every_pair_of_walls(axes, most):
    design = covering_design(axes, 1)
    assert len(design) <= most
    for pair in combinations(range(axes), 2):
        assert len({tuple(row) for row in design[:, pair]}) == 4
