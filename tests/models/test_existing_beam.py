from itertools import product

import numpy as np
import pytest
from scipy import stats

import alphacut
from alphacut.store.rows import result_rows
from tests import baseline
from tests.support import ROOT


def confidence_box(values):
    logs, freedom = np.log(values), len(values) - 1
    means = stats.t.interval(0.95, freedom, logs.mean(), stats.sem(logs))
    stds = logs.std(ddof=1) * np.sqrt(freedom / np.array(stats.chi2.interval(0.95, freedom)))
    return product(means, stds)


def test_the_bounds_of_beta_match_an_independent_simulation(tmp_path):
    """The imposed load is integrated exactly, and the rest is sampled at every corner."""
    z = stats.norm.ppf(stats.qmc.Sobol(5, rng=1).random(2**16)).T
    spread = np.sqrt(np.log(1 + 0.05**2))
    theta, d, g = np.exp(spread * z[0] - spread**2 / 2), 500 + 10 * z[1], 23.5 * (1 + 0.07 * z[2])
    scale = 3 * np.sqrt(6) / np.pi
    betas = []
    for concrete, steel in product(
        confidence_box([31.2, 26.4, 29.8, 24.9, 33.1, 28.3]), confidence_box([452, 471, 438, 463])
    ):
        fc, fy = np.exp(concrete[0] + concrete[1] * z[3]), np.exp(steel[0] + steel[1] * z[4])
        resistance = theta * 1257 * fy * (d - 1257 * fy / (1.7 * fc * 300)) / 1e6
        pf = stats.gumbel_r.sf(resistance * 8 / 36 - g, 12 - np.euler_gamma * scale, scale).mean()
        betas.append(stats.norm.isf(pf))

    tree = alphacut.run(ROOT / "configs" / "existing_beam.yaml", out=tmp_path / "beam.zarr")
    rows = {(row.quantity, row.alpha): [row.lower, row.upper] for row in result_rows(tree)}
    assert rows["beta", 0] == pytest.approx([min(betas), max(betas)], abs=0.02)
    assert (rows["target_met", 0], rows["target_met", 1]) == ([0, 1], [1, 1])
    assert baseline.departures("existing_beam", *baseline.observed(tmp_path / "beam.zarr")) == []
