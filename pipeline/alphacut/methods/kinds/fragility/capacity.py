"""What the traces have shown of one limit state's capacity, and where the next ones start."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Seeds
from alphacut.methods.kinds.fragility.ida import ALWAYS, NEVER, RECOVERS
from alphacut.methods.kinds.fragility.learnt import Learnt, Structures
from alphacut.methods.kinds.fragility.regression import Basis, Regression, Terms
from alphacut.methods.kinds.fragility.traces import RUNG, Traces, intensity_at, rung_of
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Floats

RUNS_WHEN_PREDICTED = 3.6
_RUNS_WHEN_STRAIGHT = 2.5
_STEP, _STEP_WHEN_STRAIGHT, _LEAST_STEP, _LONGEST_STEP = 1.5, 2.4, 0.02, 0.45
"""In stds of the prediction, and then its limits as logarithms."""
_FEW, _MOSTLY, _FEW_LOST = 4, 0.75, 0.03
_USUAL_MISS, _RECENT = 1.25, 24
"""Chance explains it if so many recent traces miss their predictions by so many stds."""
_LOST = Doubt(
    Status.INCOMPLETE, "traces in which a run gave no value were left out of the learning"
)
_UNCHECKED = Doubt(Status.UNCONVERGED, "too few runs were left to check the learnt capacities")


class Capacity:
    def __init__(self, state: int, start: float, basis: Basis, core: Structures) -> None:
        """`start` is a rung, for the traces before any fit."""
        self.state, self.start, self._basis, self._core = state, start, basis, core
        self._terms, self._logs, self._variances = (
            core.terms[np.arange(0)],
            np.empty(0),
            np.empty(0),
        )
        self._straight: list[bool] = []
        self._faults: list[Doubt] = []
        """One for each trace that gave no capacity."""
        self._misses: list[float] = []
        """Of the traces that checked the fit, in its stds."""
        self.checks: Floats = np.empty((3, 0))
        """Their capacities, those that were predicted, and half the 95% band of each."""
        self._recovers, self._seeds = False, Seeds(0)

    def __len__(self) -> int:
        return len(self._logs)

    @property
    def checked(self) -> int:
        return len(self._misses)

    @property
    def caution(self) -> float:
        """The factor on the fit's errors, where its checks missed by more than it expected."""
        recent = np.array(self._misses[-_RECENT:] or [0.0]).clip(-4, 4)
        return max(float(np.sqrt((recent**2).mean())) / _USUAL_MISS, 1.0)

    @property
    def _runs_straight(self) -> bool:
        """Whether the limit state has done so often enough that brackets need no halving."""
        return len(self._straight) >= 2 * _FEW and bool(np.mean(self._straight) >= _MOSTLY)

    @property
    def runs_a_trace(self) -> float:
        return _RUNS_WHEN_STRAIGHT if self._runs_straight else RUNS_WHEN_PREDICTED

    @property
    def hopeless(self) -> bool:
        return len(self._faults) >= max(len(self), _FEW)

    @property
    def doubts(self) -> Iterator[Doubt]:
        """Traces without a capacity are left out, which a few of them cannot bias."""
        for doubt in dict.fromkeys(self._faults):
            often = self._faults.count(doubt) > _FEW_LOST * (len(self._faults) + len(self))
            yield doubt if often else Doubt(Status.OK, doubt.reason)
        if self._recovers:
            yield RECOVERS
        if self.checked < _FEW and not self.hopeless:
            yield _UNCHECKED

    def measure(self, traces: Traces, terms: Terms, seeds: Seeds, *, checks: bool) -> None:
        straight, predicted = self._runs_straight, len(self) >= _FEW
        if predicted:
            expected, stds = self.learnt.fit.predict(terms)
            steps = (_STEP_WHEN_STRAIGHT if straight else _STEP) * stds
            steps = steps.clip(_LEAST_STEP, _LONGEST_STEP) / RUNG
            starts = rung_of(np.exp(expected)) - (0.5 if straight else 0.7) * steps
            traces.settle(self.state, starts, steps, steps if straight else steps / 2)
        else:
            traces.settle(self.state, self.start, 1.0, 0.5)
        found = traces.crossings(self.state, strict=True, straight=straight)
        lost = traces.lost(self.state)
        good = np.isfinite(found.logs) & ~lost
        variances = (found.errors / np.where(found.straight, 4, np.sqrt(3))) ** 2
        self._faults += [_LOST] * lost.sum()
        self._faults += [
            NEVER if log > 0 else ALWAYS for log in found.logs[np.isinf(found.logs) & ~lost]
        ]
        self._recovers |= bool(found.recovers.any())
        self._straight += [] if straight else found.straight[good].tolist()
        if checks and predicted:
            self._misses += ((found.logs - expected) / np.sqrt(stds**2 + variances))[good].tolist()
            reach = np.abs(
                np.expm1(2 * np.sign(found.logs - expected) * np.sqrt(stds**2 + variances))
            )
            own = np.array([np.exp(found.logs), np.exp(expected), np.exp(expected) * reach])
            self.checks = np.hstack([self.checks, own[:, good]])
        self._terms = Terms.joined([self._terms, terms[good]])
        self._logs = np.append(self._logs, found.logs[good])
        self._variances = np.append(self._variances, variances[good])
        self._seeds = seeds
        vars(self).pop("learnt", None)

    @cached_property
    def learnt(self) -> Learnt:
        """Without any capacity, it stands far above or below all that was run."""
        terms, logs, variances = self._terms, self._logs, self._variances
        if not len(self):
            far: Floats = np.log(intensity_at(np.array([self.start]))) + (
                -30 if ALWAYS in self._faults else 30
            )
            terms, logs, variances = self._core.terms[np.arange(1)], far, np.zeros(1)
        rng = self._seeds.rng("draws", self.state)
        return Learnt(Regression(self._basis, terms, logs, variances, rng), self._core, 0)
