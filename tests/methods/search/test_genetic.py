import numpy as np
import pytest
from pydantic import ValidationError

from alphacut.methods.core.sampling import Seeds
from alphacut.methods.search import SearchOptions, Values, design_size, search_boxes
from alphacut.methods.search.genetic import cross, select
from alphacut.uncertainty.space import Box

BOXES = [Box(np.full(3, -width), np.full(3, width)) for width in (1.0, 0.5, 0.0)]


def bowl(combinations):
    return ((combinations[:, :3] - [0.3, -0.2, 0.1]) ** 2).sum(axis=1)


def search(function, boxes=BOXES, seed=0, limit=None, **options):
    def objective(combinations):
        values = function(combinations)[:, None]
        return Values(values, values)

    options = SearchOptions(search="genetic", **options)
    return search_boxes(objective, boxes, options, Seeds(seed), cheap=False, limit=limit)


def cut(archive, level):
    return archive.interval(level, 0, "abcd"[: archive.combinations.shape[1]])


@pytest.mark.parametrize("selection", ["roulette", "tournament", "hybrid"])
@pytest.mark.parametrize("crossover", ["arithmetic", "average", "one_point", "hybrid"])
def test_finds_an_interior_minimum_and_a_vertex_maximum(selection, crossover):
    archive = search(bowl, selection=selection, crossover=crossover)
    found = [
        (cut(archive, level).lower.value, cut(archive, level).upper.value) for level in range(3)
    ]
    assert found == pytest.approx(np.array([(0, 4.34), (0, 1.49), (0.14, 0.14)]), abs=3e-3)
    assert {cut(archive, level).status for level in range(3)} == {"ok"}


def test_choices_are_genes_that_never_blend():
    box = Box(np.full(3, -1.0), np.ones(3), [(0, 2, 5)])
    archive = search(lambda c: bowl(c) + (c[:, 3] - 2) ** 2, [box])
    assert set(archive.combinations[:, 3]) == {0, 2, 5}
    assert (cut(archive, 0).lower.point["d"], cut(archive, 0).upper.point["d"]) == (2, 5)


def test_the_seed_alone_decides_the_path():
    first, again, other = (search(bowl, seed=seed).combinations for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first[:40], other[:40])


@pytest.mark.parametrize("cutting_short", [{"generations": 3}, {"limit": 100}, {"limit": 1}])
def test_a_search_cut_short_says_so(cutting_short):
    archive = search(bowl, **cutting_short)
    assert cut(archive, 0).status == "unconverged"
    assert len(archive) <= cutting_short.get("limit", 400)


def test_the_first_generation_is_what_plan_counts():
    options = SearchOptions(search="genetic", population=12)
    assert design_size(BOXES, options, cheap=False) == 25
    assert len(search(bowl, population=12, generations=1)) == 25


def test_combinations_without_a_value_die_out():
    archive = search(lambda c: np.where(c[:, 0] > 0.5, np.nan, bowl(c)))
    assert cut(archive, 0).lower.value == pytest.approx(0, abs=1e-3)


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
