import pytest
from scipy.stats import qmc

from alphacut.methods.core.sampling import Seeds, halton, uniform_points


@pytest.mark.parametrize("count", [1, 2, 500, 512])
def test_halton_points_in_one_dimension_are_scipys(count):
    assert (halton(count, 1) == qmc.Halton(1, scramble=False).random(count + 1)[1:]).all()


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("sampler", ["halton", "sobol", "random"])
def test_more_points_extend_fewer(sampler, dimensions):
    few, many = (uniform_points(sampler, count, dimensions, Seeds(1)) for count in (10, 25))
    assert (many[:10] == few).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [1, 2, 25])
def test_any_number_of_sobol_points_are_scipys_without_its_warning(count):
    expected = qmc.Sobol(3, bits=52, rng=Seeds(1).rng("points")).random(32)[:count]
    assert (uniform_points("sobol", count, 3, Seeds(1)) == expected).all()
