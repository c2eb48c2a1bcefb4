import numpy as np
import pytest
from scipy import optimize, stats

from alphacut.methods.surrogate.gaussian_process import GaussianProcess
from alphacut.methods.surrogate.kernel import NOISE, Kernel, tuned
from alphacut.methods.surrogate.modes import fit_modes
from alphacut.methods.surrogate.scales import InputScale


def scales(points, choices=None):
    numbers = [k for k in range(points.shape[1]) if k not in (choices or {})]
    return {logs: InputScale(points, numbers, choices or {}, logs=logs) for logs in (False, True)}


def fitted(points, values):
    return fit_modes(scales(points), points, values, None, np.random.default_rng(0), thorough=True)


@pytest.mark.parametrize("smooth", [False, True])
def test_both_predictions_are_the_textbook_posterior(smooth):
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.uniform(1, 3, (60, 2)), rng.integers(3, size=60)])
    features = scales(points, {2: 3})[True](points)
    runs, asked, targets = features[:40], features[40:], np.sin(points[:40]).sum(axis=1)
    kernel = Kernel(Kernel.usual(3, noise=1e-3).theta, smooth)
    process = GaussianProcess(kernel, runs, targets, np.zeros(40, dtype=int))
    cross = kernel.between(asked, runs)
    gains = cross @ np.linalg.inv(kernel.between(runs, runs) + 1e-3 * np.eye(40))
    variances = (kernel.between(asked, asked) - gains @ cross.T).diagonal()
    means, stds = process.predict(asked, local=False)
    assert means == pytest.approx(gains @ targets, rel=1e-6)
    assert process.mean(asked) == pytest.approx(means, rel=1e-9)
    assert stds == pytest.approx(np.sqrt(variances), rel=1e-5)


def test_one_bound_gives_the_moments_of_a_truncated_normal():
    points = np.array([[1.0], [2.0]])
    run, kernel = scales(points)[False](points)[:1], Kernel.usual(1)
    means, stds = GaussianProcess(kernel, run, np.array([0.5]), np.array([1])).predict(run)
    prior = np.sqrt(kernel.at(run)[0])
    exact = stats.truncnorm(0.5 / prior, np.inf, scale=prior)
    assert [*means, *stds] == pytest.approx([exact.mean(), exact.std()], rel=1e-4)


@pytest.mark.parametrize("smooth", [False, True])
def test_the_slopes_of_the_likelihood_are_its_differences(smooth, monkeypatch):
    points = np.random.default_rng(0).uniform(1, 3, (30, 2))
    errors, minimize = [], optimize.minimize

    def checked(loss, start, **options):
        errors.append(optimize.check_grad(lambda x: loss(x)[0], lambda x: loss(x)[1], start))
        return minimize(loss, start, **options)

    monkeypatch.setattr(optimize, "minimize", checked)
    start = Kernel(Kernel.usual(2, noise=1e-2).theta, smooth)
    tuned(start, scales(points)[False](points), np.sin(3 * points).sum(axis=1), 5)
    assert errors[0] < 1e-2


def test_noise_is_measured():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (100, 2))
    targets = points.sum(axis=1) + 0.05 * rng.standard_normal(100)
    kernel, _ = tuned(Kernel.usual(2, noise=1e-2), scales(points)[False](points), targets, 100)
    assert np.sqrt(kernel.variances[NOISE]) == pytest.approx(0.05, rel=0.2)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_product_of_powers_extrapolates_and_stays_finite(sign):
    points = np.random.default_rng(0).uniform(1, 2, (25, 2)) * [1e-6, 1e9]
    fit = fitted(points, sign * points[:, 0] ** 3 / points[:, 1])
    assert fit.mean(np.array([[4e-6, 3e9]])) == pytest.approx(sign * 64e-18 / 3e9, rel=0.01, abs=0)
    assert np.isfinite(fit.mean(np.array([[-1e-6, 0.0]]))).all()


@pytest.mark.parametrize("governing", [np.max, np.min])
def test_a_kink_between_two_modes_is_learnt_exactly(governing):
    def model(points):
        a, b, c = points.T
        return governing([a * b**2, 3 * c / a], axis=0)

    points, asked = np.random.default_rng(0).uniform(1, 2, (2, 40, 3))
    fit = fitted(points, model(points))
    assert len(fit.processes) == 2
    assert fit.mean(asked) == pytest.approx(model(asked), rel=1e-3)
