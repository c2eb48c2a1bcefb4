import numpy as np
import pytest
from pydantic import ValidationError

from alphacut.methods.search import SearchOptions, design_size
from alphacut.methods.search.genetic import cross, select
from tests.methods.search.contract import SearchContract, cubes, search

BOXES = cubes(3, radii=(1.0, 0.5, 0.0))


class TestGenetic(SearchContract):
    options, shortfall = {"search": "genetic"}, 1e-3


def bowl(x, y, z):
    return (x - 0.3) ** 2 + (y + 0.2) ** 2 + (z - 0.1) ** 2


def breed(function=bowl, boxes=BOXES, **options):
    return search(function, boxes, search="genetic", **options)


@pytest.mark.parametrize("selection", ["roulette", "tournament", "hybrid"])
@pytest.mark.parametrize("crossover", ["arithmetic", "average", "one_point", "hybrid"])
def test_finds_an_interior_minimum_and_a_vertex_maximum(selection, crossover):
    cuts, _ = breed(selection=selection, crossover=crossover)
    expected = np.array([(0, 4.34), (0, 1.49), (0.14, 0.14)])
    assert [cut.ends for cut in cuts] == pytest.approx(expected, abs=3e-3)
    assert all(cut.ok for cut in cuts)


def test_the_seed_decides_the_path():
    first, other = (breed(seed=seed)[1] for seed in (1, 2))
    assert not np.array_equal(first[:40], other[:40])


def test_too_few_generations_leave_it_unsettled():
    cuts, tried = breed(generations=3)
    assert cuts[0].status == "unconverged"
    assert len(tried) <= 400


def test_the_first_generation_is_what_plan_counts():
    assert design_size(BOXES, SearchOptions(search="genetic", population=12), 1) == 25
    assert len(breed(population=12, generations=1)[1]) == 25


def test_combinations_without_a_value_die_out():
    cuts, _ = breed(lambda x, y, z: np.where(x > 0.5, np.nan, bowl(x, y, z)))
    assert cuts[0].lower == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("selection", "shares"),
    [
        ("roulette", [3 / 4, 1 / 4, 0]),
        ("tournament", [5 / 9, 3 / 9, 1 / 9]),
        ("hybrid", [47 / 72, 21 / 72, 4 / 72]),
    ],
)
def test_selection_favours_the_fit_by_its_own_law(selection, shares):
    parents = select(np.array([-5.0, -3, -2]), 40_000, selection, np.random.default_rng(0))
    assert np.bincount(parents, minlength=3) / 40_000 == pytest.approx(shares, abs=0.01)


def test_each_crossover_makes_its_own_children():
    def children(crossover):
        return cross(np.zeros((200, 3)), np.ones((200, 3)), 3, crossover, np.random.default_rng(0))

    assert (children("average") == 0.5).all()
    assert {tuple(child) for child in children("one_point")} == {(0, 1, 1), (0, 0, 1)}
    assert (np.ptp(children("arithmetic"), axis=1) == 0).all()
    assert len(np.unique(children("arithmetic"))) == 200


def test_genetic_settings_need_the_genetic_search():
    with pytest.raises(ValidationError, match="'population' applies only with search: genetic"):
        SearchOptions(population=10)
