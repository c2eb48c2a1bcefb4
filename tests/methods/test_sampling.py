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
