import numpy as np
import pytest

from alphacut.methods.surrogate.gaussian_process import GaussianProcess, Hyperparameters


@pytest.mark.parametrize("smooth", [False, True])
def test_the_fast_prediction_is_the_librarys(smooth):
    inputs, asked = np.random.default_rng(0).uniform(1, 3, (2, 40, 3))
    values = np.exp(np.sin(inputs).sum(axis=1))
    theta = np.log([0.5, 1, 2, 3, 0.2, 1e-3])
    fit = GaussianProcess(inputs, values, Hyperparameters(True, True, smooth, theta, 40, 40))
    mean, std = fit._process.predict(fit._scales.features(asked), return_std=True)
    found, reducible, spread = fit.predict(asked)
    assert found == pytest.approx(fit._scales.restore(mean), rel=1e-9)
    assert spread == pytest.approx(fit._scales.slope(found) * std, rel=1e-7)
    assert (reducible < spread).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_product_of_powers_extrapolates_and_stays_finite(sign):
    inputs = np.random.default_rng(0).uniform(1, 2, (25, 2)) * [1e-6, 1e9]
    fit = GaussianProcess(inputs, sign * inputs[:, 0] ** 3 / inputs[:, 1])
    assert fit.mean(np.array([[4e-6, 3e9]])) == pytest.approx(sign * 64e-18 / 3e9, rel=0.01, abs=0)
    assert np.isfinite(fit.mean(np.array([[-1e-6, 0.0]]))).all()
