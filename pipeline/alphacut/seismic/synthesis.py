"""Synthetic records that match a target spectrum.

Enveloped noise is first shaped in the frequency domain. That leaves errors above 10%, so it is then
corrected in time: each peak response is linear in the samples, and the smallest change that moves
the peaks onto the target is one linear solve.
"""

from math import ceil, log

import numpy as np
from numpy.typing import ArrayLike

from alphacut.seismic.record import Floats, Record, RecordError, positive
from alphacut.seismic.spectra import check_damping, checked_target, oscillate, response_spectrum

SHAPING_ROUNDS = 6
CORRECTING_ROUNDS = 40
# Neighbouring oscillators peak almost alike, and matching each exactly would take huge changes.
REGULARISATION = 0.02
# Of the logarithm of the period: a 5% damped oscillator cannot tell much closer ones apart.
PERIOD_SPACING = 0.02
MAX_STEPS = 500_000


def synthesize_record(
    periods: ArrayLike,
    target: ArrayLike,
    *,
    seed: int,
    duration: float = 20.0,
    dt: float = 0.01,
    damping: float = 0.05,
    tolerance: float = 0.1,
) -> Record:
    """A synthetic record whose spectrum is within `tolerance` of `target` (g) over `periods`.

    The target runs straight between its points on logarithmic axes. If it has one at period 0, the
    record has exactly that PGA. The ground starts and ends at rest, where it began. The same seed
    gives the same record, and a record that misses the tolerance is refused.
    """
    periods, target = checked_target(periods, target)
    check_damping(damping)
    duration, dt = positive(duration, "duration"), positive(dt, "dt")
    if duration / dt > MAX_STEPS:
        raise RecordError(f"{duration:g} s at dt={dt:g} s pass the limit of {MAX_STEPS:,} steps")
    tolerance = positive(tolerance, "tolerance")
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise RecordError(f"seed must be a whole number, 0 or more, not {seed!r}")
    if (np.diff(periods) <= 0).any() or np.count_nonzero(periods) < 2:
        raise RecordError("periods must rise, and at least two must be above 0")
    pga = float(target[0]) if periods[0] == 0 else None
    periods, target = periods[periods > 0], target[periods > 0]
    if periods[0] < 4 * dt or periods[-1] > duration / 2:
        raise RecordError(
            f"a record of {duration:g} s at dt={dt:g} s can match periods from {4 * dt:g} to "
            f"{duration / 2:g} s, not {periods[0]:g} to {periods[-1]:g} s"
        )

    # Every second period is matched; the others test what happens in between.
    count = ceil(log(periods[-1] / periods[0]) / PERIOD_SPACING)
    dense = np.geomspace(periods[0], periods[-1], 2 * count + 1)
    wanted = np.exp(np.interp(np.log(dense), np.log(periods), np.log(target)))
    matcher = _Matcher(dense[::2], wanted[::2], pga, round(duration / dt) + 1, dt, damping)
    # numpy promises the stream of a bit generator for good, but not that of its distributions.
    uniform = np.random.PCG64(seed).random_raw(matcher.envelope.size) / 2.0**64
    record = Record(matcher.match(uniform - 0.5), dt, f"synthetic, seed {seed}")

    errors = np.abs(response_spectrum(record, dense, damping=damping) / wanted - 1)
    if errors.max() > tolerance:
        raise RecordError(
            f"seed {seed} misses the target by {errors.max():.1%} at {dense[errors.argmax()]:.3g} "
            f"s, above the tolerance of {tolerance:.1%}; try another seed or a longer duration"
        )
    return record


class _Matcher:
    def __init__(
        self,
        periods: Floats,
        target: Floats,
        pga: float | None,
        samples: int,
        dt: float,
        damping: float,
    ) -> None:
        self.periods, self.target, self.pga = periods, target, pga
        self.dt, self.damping = dt, damping
        share = np.linspace(0, 1, samples)
        self.envelope = _envelope(share)
        # Times the samples, these rows give the final velocity and displacement, and the waves too
        # slow for any oscillator to notice, which would carry the ground metres away. All stay 0.
        slow = np.arange(1, 1.2 * samples * dt / periods[-1])
        self.drifts = np.vstack(
            [np.ones(samples), 1 - share, np.sin(np.outer(slow, np.pi * share))]
        )
        pulse = np.zeros(samples + 1)
        pulse[1] = 1
        self.pulse_responses = self.responses(pulse)[:, 1:]

    def responses(self, ground: Floats) -> Floats:
        return np.array([oscillate(ground, self.dt, T, self.damping).imag for T in self.periods])

    def match(self, noise: Floats) -> Floats:
        ground = self.shape(noise)
        best, least = ground, np.inf
        for _ in range(CORRECTING_ROUNDS):
            ground = self.settle(ground)
            responses = self.responses(ground)
            error = np.abs(np.abs(responses).max(axis=1) / self.target - 1).max()
            if error < least:
                best, least = ground, error
            ground = ground + self.correction(ground, responses)
        return best

    def shape(self, noise: Floats) -> Floats:
        """Enveloped noise with about the right strength at each frequency, and little outside."""
        frequencies = np.fft.rfftfreq(noise.size, self.dt)
        matched = 1 / self.periods[::-1]
        below, above = frequencies / matched[0], frequencies / matched[-1]
        amplitudes = np.fft.rfft(noise) * np.minimum(below, 1) ** 2 / np.maximum(above, 1) ** 3
        for _ in range(SHAPING_ROUNDS):
            ground = self.envelope * np.fft.irfft(amplitudes, noise.size)
            ratios = self.target / np.abs(self.responses(ground)).max(axis=1)
            amplitudes *= np.interp(frequencies, matched, ratios[::-1])
        return self.envelope * np.fft.irfft(amplitudes, noise.size)

    def settle(self, ground: Floats) -> Floats:
        """The motion with no final velocity or displacement, and with the PGA if one is wanted."""
        shapes = self.drifts * self.envelope
        if self.pga:
            ground = np.clip(ground, -self.pga, self.pga)
        ground = ground - np.linalg.solve(self.drifts @ shapes.T, self.drifts @ ground) @ shapes
        return ground * self.pga / np.abs(ground).max() if self.pga else ground

    def correction(self, ground: Floats, responses: Floats) -> Floats:
        """The least change, weighted by the envelope, that takes the peaks towards the target."""
        rows, misses = list(self.drifts), [0.0] * len(self.drifts)
        histories = list(zip(responses, self.pulse_responses, self.target, strict=True))
        if self.pga:
            # Aiming a little high leaves a peak for `settle` to clip, so that it need not scale.
            histories.append((ground, np.eye(1, ground.size)[0], 1.02 * self.pga))
        for history, pulse_response, wanted in histories:
            for peak in _peaks_to_move(np.abs(history), wanted):
                row = np.zeros(ground.size)
                row[: peak + 1] = pulse_response[peak::-1]
                rows.append(row)
                misses.append(np.copysign(wanted, history[peak]) - history[peak])
        influence = np.array(rows)
        shapes = influence * self.envelope**2
        coupling = influence @ shapes.T
        coupling[np.diag_indices_from(coupling)] *= 1 + REGULARISATION
        return np.linalg.solve(coupling, misses) @ shapes


def _envelope(share: Floats) -> Floats:
    """A rise over 15% of the duration, strong motion up to 65%, and a decay to nothing."""
    rise, decay = np.minimum(share / 0.15, 1), np.minimum((1 - share) / 0.35, 1)
    return (rise * decay) ** 2


def _peaks_to_move(size: Floats, wanted: float) -> list[int]:
    """The highest crest, and the next two if they too are above the target."""
    crests = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
    highest, *others = crests[np.argsort(-size[crests])[:3]].tolist()
    return [highest, *(crest for crest in others if size[crest] > wanted)]
