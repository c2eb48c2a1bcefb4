"""Makes the 22 synthetic records in suite/. None of them is a recorded earthquake.

Records that all match one spectrum damage a frame almost alike, and so hide the scatter that drives
its risk. Each of these matches a spectrum of its own, drawn about that of Eurocode 8.

Run `python synthesize_suite.py` to write them again from their seeds.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from alphacut.seismic import Record, eurocode8_spectrum, synthesize_record, write_record

COUNT = 22
SCATTER = 0.6  # the standard deviation of ln Sa, at every period
DURATIONS = np.linspace(10, 15, COUNT).round(1)
# So many spectra can have exactly the wanted mean and covariance at one period fewer.
KNOTS = np.geomspace(0.11, 4, COUNT - 1)
# No record can follow a spectrum into a narrow dip, or below its own peak acceleration. Drawing
# again would narrow the scatter, so such a miss is let stand.
TOLERANCE = 1.0


def correlation(periods: np.ndarray) -> np.ndarray:
    """Of ln Sa between periods above 0.109 s, after Baker & Jayaram (2008)."""
    return 1 - np.sin(0.366 * np.abs(np.log(periods[:, None] / periods)))


def deviations() -> np.ndarray:
    """Each record's ln Sa less the median's, at the knots."""
    # numpy promises the stream of a bit generator for good, but not that of its distributions.
    draws = ndtri(np.random.PCG64(0).random_raw((COUNT, KNOTS.size)) / 2.0**64)
    # Taking out the draws' own mean and covariance leaves nothing to the luck of the seed.
    draws -= draws.mean(axis=0)
    white = np.linalg.solve(np.linalg.cholesky(np.cov(draws.T)), draws.T)
    return SCATTER * (np.linalg.cholesky(correlation(KNOTS)) @ white).T


def synthesize(number: int) -> Record:
    """Record `number`, from 1 to 22."""
    periods = np.geomspace(KNOTS[0], KNOTS[-1], 200)
    deviation = np.interp(np.log(periods), np.log(KNOTS), deviations()[number - 1])
    target = eurocode8_spectrum(periods, ag=0.25, ground="B") * np.exp(deviation)
    duration = DURATIONS[number - 1]
    record = synthesize_record(
        periods, target, seed=100 + number, duration=duration, dt=0.02, tolerance=TOLERANCE
    )
    return replace(
        record,
        name=f"SYNTHETIC, not a recorded earthquake. Number {number} of {COUNT}, scattered about "
        "Eurocode 8 (type 1, ground B, 5% damping, ag = 0.25 g)",
    )


if __name__ == "__main__":
    folder = Path(__file__).with_name("suite")
    folder.mkdir(exist_ok=True)
    for number in range(1, COUNT + 1):
        write_record(synthesize(number), folder / f"synthetic_{number:02}.at2")
