"""One output as the greatest or the least of a few smooth modes, which is our own scheme.

A structure fails by its weakest mechanism, so its response has kinks that no smooth fit follows.
Each run belongs to the mode that governs there, and tells the others that they are no higher. The
scales, the number of modes and the runs of each are those that make the runs likeliest.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
from scipy import special

from alphacut.methods.surrogate.gaussian_process import GaussianProcess
from alphacut.methods.surrogate.kernel import NOISE, STATIONARY, Kernel, tuned
from alphacut.methods.surrogate.planes import partitions
from alphacut.methods.surrogate.scales import Features, InputScale, OutputScale
from alphacut.uncertainty.arrays import Flags, Floats

_STEPS = 40
_EXACT = 1e-3
"""A single mode that predicts each run left out to this share of the std needs no rival."""
_PRICE_OF_A_MODE = 4.0
"""In the logarithm of the likelihood."""
_MAX_MODES, _MAX_MOVES, _PARTITIONS = 8, 4, 3
_OUTLIER, _NOISIER = 2.8, 10
_HOPELESS = 40.0
"""A grouping that trails the best by this much in log-likelihood is not improved further."""
_score = attrgetter("score")


@dataclass(frozen=True)
class _Data:
    """The runs on one pair of scales."""

    logs: bool
    inputs: InputScale
    output: OutputScale
    points: Features

    @property
    def key(self) -> tuple[bool, int]:
        return self.logs, self.output.power


@dataclass(frozen=True)
class Modes:
    data: _Data
    sign: int
    """1 for the greatest of the modes, and -1 for the least."""
    groups: np.ndarray
    """The mode that governs at each run."""
    processes: Sequence[GaussianProcess]
    likelihoods: Sequence[float]
    """Of each mode's own runs."""

    @property
    def score(self) -> float:
        bounds = sum(process.log_odds_of_bounds for process in self.processes)
        price = _PRICE_OF_A_MODE * len(self.processes)
        return sum(self.likelihoods) + bounds - price + self.data.output.log_jacobian

    @property
    def kernels(self) -> list[Kernel]:
        return [process.kernel for process in self.processes]

    def mean(self, points: Floats) -> Floats:
        features = self.data.inputs(points)
        greatest = np.maximum.reduce([process.mean(features) for process in self.processes])
        return self.data.output.values(self.sign * greatest)

    def band(self, points: Floats, stds: float) -> Floats:
        """Rows: the value with every mode so many stds lower, as it is, higher; and its noise."""
        features = self.data.inputs(points)
        means, spreads = np.array([own.predict(features) for own in self.processes]).swapaxes(0, 1)
        noises = np.array([process.kernel.noise for process in self.processes])
        # One solver has one noise. A mode with far more than the commonest has not been understood.
        unexplained = (noises - _NOISIER**2 * noises[np.bincount(self.groups).argmax()]).clip(0)
        spreads = np.sqrt(spreads**2 + unexplained[:, None])
        noise = np.sqrt(noises - unexplained)[means.argmax(axis=0)]
        ends = [(means + side * self.sign * stds * spreads).max(axis=0) for side in (-1, 0, 1)]
        band = self.data.output.values(self.sign * np.array([*ends, ends[1] + self.sign * noise]))
        band[3] -= band[1]
        return band

    def governing(self, points: Floats, values: Floats) -> np.ndarray:
        """The mode that most likely gave each of these new values."""
        features = self.data.inputs(points)
        found = np.array([own.predict(features, local=False) for own in self.processes])
        noises = np.array([[process.noise] for process in self.processes])
        with np.errstate(all="ignore"):
            targets = self.sign * self.data.output.targets_of(values)
        return _likeliest(found[:, 0], np.sqrt(found[:, 1] ** 2 + noises), np.nan_to_num(targets))

    def only(self, kept: Flags) -> "Modes":
        """Of the same form, and tuned anew to these of its runs."""
        output = self.data.output.with_targets(self.data.output.targets[kept])
        data = replace(self.data, output=output, points=self.data.points[kept])
        return _fitted(data, self.sign, self.groups[kept], self.kernels)

    def expecting(self, points: Floats) -> "Modes":
        """As it would be if runs at these points gave just what it predicts."""
        features = self.data.inputs(points)
        means = np.array([process.mean(features) for process in self.processes])
        targets = np.append(self.data.output.targets, self.sign * means.max(axis=0))
        output, every = self.data.output.with_targets(targets), self.data.points.joined(features)
        groups = np.append(self.groups, means.argmax(axis=0))
        processes = [
            GaussianProcess(kernel, every, self.sign * targets, np.where(groups == mode, 0, -1))
            for mode, kernel in enumerate(self.kernels)
        ]
        data = replace(self.data, output=output, points=every)
        return replace(self, data=data, groups=groups, processes=processes)

    @property
    def left_out(self) -> Floats:
        """The means and the stds, by mode and run."""
        return np.array([process.left_out for process in self.processes]).swapaxes(0, 1)

    @property
    def misses(self) -> tuple[Floats, Floats]:
        """How far each run lies above its own mode when it is left out, and that mode's std."""
        means, stds = self.left_out[:, self.groups, np.arange(len(self.groups))]
        return self.sign * self.data.output.targets - means, stds


def fit_modes(
    scales: Mapping[bool, InputScale],
    points: Floats,
    values: Floats,
    earlier: Modes | None,
    rng: np.random.Generator,
    *,
    thorough: bool,
) -> Modes:
    """`earlier` was fitted to the first of these runs. Unless `thorough`, it is only updated."""
    every, found = _on_every_scale(scales, points, values), []
    if earlier and (data := next((d for d in every if d.key == earlier.data.key), None)):
        known = len(earlier.groups)
        groups = np.append(earlier.groups, earlier.governing(points[known:], values[known:]))
        found.append(_settled(_fitted(data, earlier.sign, groups, earlier.kernels)))
    if not found or (thorough and not _exact(found[0])):
        singles = sorted(map(_single, every), key=_score, reverse=True)
        found.append(max([singles[0], *_other_kernels(singles[0])], key=_score))
        if not _exact(found[-1]):
            alike = (d for d in every if d.key in ((True, 0), (False, 1), singles[0].data.key))
            for data, sign, groups in _promising(list(alike), rng):
                found.append(_settled(_fitted(data, sign, groups), max(map(_score, found))))
    best = max(found, key=_score)
    if len(best.processes) > 1 and thorough and not _exact(best):
        others = (data for data in every if data is not best.data and data.output.power >= 0)
        best = max([best, *(_fitted(d, best.sign, best.groups) for d in others)], key=_score)
        best = max([best, *_other_kernels(best)], key=_score)
    return max([best, *(_settled(own, best.score) for own in _grown(best))], key=_score)


def fit_smooth(scales: Mapping[bool, InputScale], points: Floats, values: Floats) -> Modes:
    """A quick fit of one mode, on plain scales or in logarithms throughout."""
    every = _on_every_scale(scales, points, values)
    alike = (data for data in every if data.key in ((False, 1), (max(scales), 0)))
    return max(map(_single, alike), key=_score)


def _on_every_scale(
    scales: Mapping[bool, InputScale], points: Floats, values: Floats
) -> list[_Data]:
    features = {logs: scale(points) for logs, scale in scales.items()}
    outputs = [OutputScale(values, power) for power in OutputScale.powers(values)]
    return [_Data(logs, scales[logs], y, features[logs]) for logs in scales for y in outputs]


def _exact(modes: Modes) -> bool:
    return bool(np.abs(modes.misses[0]).max() < _EXACT)


def _single(data: _Data) -> Modes:
    return _fitted(data, 1, np.zeros(len(data.points), dtype=int))


def _fitted(
    data: _Data,
    sign: int,
    groups: np.ndarray,
    starts: Sequence[Kernel] = (),
    before: Modes | None = None,
) -> Modes:
    """A mode without runs is dropped. One with the same runs as `before` is taken from there."""
    targets, processes, likelihoods = sign * data.output.targets, [], []
    for mode in (present := np.unique(groups)):
        own = groups == mode
        if before and mode < len(before.processes) and (own == (before.groups == mode)).all():
            processes.append(before.processes[mode])
            likelihoods.append(before.likelihoods[mode])
            continue
        usual = Kernel.usual(data.points.inputs)
        start = starts[mode] if mode < len(starts) else usual
        kernel, likelihood = tuned(start, data.points[own], targets[own], _STEPS)
        # A term that has shrunk away has no slope to bring it back when new runs need it.
        shrunk = start.theta[STATIONARY] < usual.theta[STATIONARY] - 8
        if shrunk and np.ptp((kernel.theta - start.theta)[: NOISE + 1]) > 2:
            anew = tuned(usual, data.points[own], targets[own], _STEPS)
            kernel, likelihood = anew if anew[1] > likelihood else (kernel, likelihood)
        processes.append(GaussianProcess(kernel, data.points, targets, np.where(own, 0, -1)))
        likelihoods.append(likelihood)
    return Modes(data, sign, present.searchsorted(groups), processes, likelihoods)


def _other_kernels(modes: Modes) -> Iterator[Modes]:
    """The likelihood has further peaks: for a rougher response, and for a noisy one."""
    if _exact(modes):
        return
    inputs = modes.data.points.inputs
    for starts in (
        [replace(kernel, smooth=not kernel.smooth) for kernel in modes.kernels],
        [replace(Kernel.usual(inputs, length=0.3), smooth=False)] * len(modes.kernels),
        [Kernel.usual(inputs, length=3, noise=1e-2)] * len(modes.kernels),
    ):
        yield _fitted(modes.data, modes.sign, modes.groups, starts)


def _promising(
    every: Sequence[_Data], rng: np.random.Generator
) -> list[tuple[_Data, int, np.ndarray]]:
    """The groupings whose planes fit best."""
    found = {}
    for data in every:
        for sign in (1, -1):
            for score, groups in partitions(data.points.both, sign * data.output.targets, rng):
                key = data.key, sign, groups.max()
                found[key] = score + data.output.log_jacobian, (data, sign, groups)
    return [own for _, own in sorted(found.values(), key=lambda pair: -pair[0])[:_PARTITIONS]]


def _likeliest(means: Floats, stds: Floats, targets: Floats) -> np.ndarray:
    """The mode that gives the target, while all others lie below it."""
    scores = (targets - means) / stds
    return (-(scores**2) / 2 - np.log(stds) - special.log_ndtr(scores)).argmax(axis=0)


def _settled(modes: Modes, rival: float = -np.inf) -> Modes:
    """Moves runs to the modes that explain them best, while that makes the whole likelier."""
    for move in range(_MAX_MOVES if len(modes.processes) > 1 else 0):
        means, stds = modes.left_out
        groups = _likeliest(means, stds, modes.sign * modes.data.output.targets)
        if (groups == modes.groups).all() or (move and modes.score < rival - _HOPELESS):
            break
        moved = _fitted(modes.data, modes.sign, groups, modes.kernels, modes)
        if moved.score <= modes.score:
            break
        modes = moved
    return modes


def _grown(modes: Modes) -> Iterator[Modes]:
    """A run that sticks out may be the first of a mode that governs only in a corner.

    A few such runs would otherwise pass for noise.
    """
    misses, stds = modes.misses
    count, scores = len(modes.processes), misses / stds * (np.abs(misses) > _EXACT)
    for side in (1, -1) if count == 1 else (1,) * (count < _MAX_MODES):
        if (side * scores).max() > _OUTLIER:
            groups = np.where(side * scores >= 0.8 * (side * scores).max(), count, modes.groups)
            before = modes if side == 1 else None
            yield _fitted(modes.data, side * modes.sign, groups, modes.kernels, before)
