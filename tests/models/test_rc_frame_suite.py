"""The 22 records against the statistics that they are meant to have."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from alphacut.seismic import eurocode8_spectrum, read_record, response_spectrum

FOLDER = Path(__file__).parents[2] / "models" / "records"
PERIODS = np.array([0.15, 0.2, 0.3, 0.5, 0.78, 1, 1.5, 2, 3])


@pytest.fixture(scope="module")
def suite():
    return [read_record(path) for path in sorted((FOLDER / "suite").iterdir())]


@pytest.fixture(scope="module")
def log_spectra(suite):
    return np.log([response_spectrum(record, PERIODS) for record in suite])


def test_the_median_is_the_target_and_the_scatter_that_of_real_records(log_spectra):
    target = eurocode8_spectrum(PERIODS, ag=0.25, ground="B")
    assert np.exp(log_spectra.mean(axis=0)) == pytest.approx(target, rel=0.05)
    assert log_spectra.std(axis=0, ddof=1) == pytest.approx(0.6, abs=0.04)


def test_periods_are_correlated_as_baker_and_jayaram_found(log_spectra):
    short, long = np.minimum.outer(PERIODS, PERIODS), np.maximum.outer(PERIODS, PERIODS)
    published = 1 - np.cos(np.pi / 2 - 0.366 * np.log(long / short))
    assert np.corrcoef(log_spectra.T) == pytest.approx(published, abs=0.06)


def test_the_records_are_labelled_differ_in_length_and_end_at_rest(suite):
    durations = [record.time[-1] for record in suite]
    assert (len(set(durations)), min(durations), max(durations)) == (22, 10, 15)
    for path in (FOLDER / "suite").iterdir():
        assert path.read_text(encoding="utf-8").splitlines()[1].startswith("SYNTHETIC")
    for record in suite:
        velocity = cumulative_trapezoid(9.81 * record.acceleration, dx=record.dt, initial=0)
        displacement = cumulative_trapezoid(velocity, dx=record.dt)
        assert [velocity[-1], displacement[-1]] == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize(
    "number", [1, *(pytest.param(number, marks=pytest.mark.slow) for number in range(2, 23))]
)
def test_a_record_comes_from_the_script(suite, number):
    made = runpy.run_path(str(FOLDER / "synthesize_suite.py"))["synthesize"](number)
    assert made.dt == suite[number - 1].dt
    assert made.acceleration == pytest.approx(suite[number - 1].acceleration, abs=1e-5)
