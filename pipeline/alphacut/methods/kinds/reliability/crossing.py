"""The value of a swept constant at which β first passes its target, such as the remaining life.

Each combination's crossing is solved for. At the most extreme one so far, the whole box is searched
again: if no combination's β lies further out there, none crosses sooner, or later.
"""

from collections.abc import Sequence
from functools import cache
from math import inf, isfinite, nan

import numpy as np
from scipy import optimize

from alphacut.common.status import Status
from alphacut.methods.core import Context
from alphacut.methods.core.cache import Cache
from alphacut.methods.core.sweep import Sweep
from alphacut.methods.estimators.targets import Reliability
from alphacut.methods.kinds.reliability.options import Options
from alphacut.methods.search import Envelope, Values
from alphacut.results import LOWER, UPPER, Doubt, Interval, Result
from alphacut.results.verdict import is_caveat
from alphacut.uncertainty.arrays import Floats

_MOST_ROUNDS, _MOST_BETA = 5, 12.0
_PRECISION, _SLOPE_STEP = 1e-4, 0.05
"""As shares of the step between two values."""
_LEAST_GAIN = 3e-3
_BEFORE = Doubt(Status.OK, "β is past the target at the first value, so that side is open")
_BEYOND = Doubt(Status.OK, "β has not passed the target at the last value, so that side is open")
_UNSETTLED = Doubt(
    Status.UNCONVERGED, "β does not pass the target just once here, so it may cross further out"
)


class Crossings:
    def __init__(
        self, context: Context, options: Options, sweep: Sweep, state: str, betas: Sequence[Result]
    ) -> None:
        """`betas` are the cuts at every value and level."""
        self._context, self._options, self._betas = context, options, betas
        self._values, self._target = sorted(map(float, sweep.values)), options.target(state) or 0
        self._at = cache(lambda v: Reliability.of(context.fixing({sweep.name: v}), state, options))
        self._sign = self._direction()
        self._solve = Cache(lambda combinations: map(self._crossing, combinations))

    def _direction(self) -> int:
        """1 if β falls through the target, and -1 if it rises."""
        alphas = self._context.problem.alphas
        ends = {(float(row.coords["over"]), row.alpha): row.ends for row in self._betas}
        curves = [
            np.nan_to_num([ends[value, alpha][end] for value in self._values]).clip(-1e3, 1e3)
            for alpha in (alphas[-1], alphas[0])
            for end in (LOWER, UPPER)
        ]
        for curve in (own for own in curves if np.ptp((own >= self._target) * 1)):
            return 1 if curve[0] >= self._target else -1
        return 1 if curves[0][0] >= curves[0][-1] else -1

    def cuts(self) -> list[Interval]:
        problem = self._context.problem
        envelope = Envelope(problem.boxes, problem.space.labels, 1)

        def add(combinations: Floats) -> None:
            envelope.add(combinations, Values.of_intervals(self._solve(combinations)))

        known = [row.points[end] for row in self._betas for end in (LOWER, UPPER)]
        add(np.array([problem.space.taken_from(point) for point in known]))
        for level, box in reversed([*enumerate(problem.boxes)]):
            for end in (LOWER, UPPER) if len(box.free) or box.label_sets > 1 else ():
                for _ in range(_MOST_ROUNDS):
                    before = envelope.ends[level, 0, end]
                    if (further := self._further(envelope, level, end)) is None:
                        break
                    add(further[None])
                    if envelope.ends[level, 0, end] == before:
                        envelope.mark(_UNSETTLED, True, level)
                        break
                else:
                    envelope.mark(_UNSETTLED, True, level)
        cuts = []
        for alpha, cut in zip(problem.alphas, envelope.cuts(), strict=True):
            own = (d for row in self._betas if row.alpha == alpha for d in row.doubts)
            cuts.append(cut.marked(*(doubt for doubt in own if doubt.status != Status.OK)))
        return cuts

    def _further(self, envelope: Envelope, level: int, end: int) -> Floats | None:
        """A combination that crosses beyond this bound, if the box has one."""
        value, problem = float(envelope.ends[level, 0, end]), self._context.problem
        if not self._values[0] < value < self._values[-1]:
            return None
        own = self._options.also_at(envelope.combinations[level, 0, [end]])
        ((cut, _),) = self._at(value).bounds([problem.boxes[level]], own, 1)
        for doubt in (doubt for doubt in cut.doubts if doubt.status != Status.OK):
            envelope.mark(doubt, True, level)
        side = end if self._sign > 0 else 1 - end
        gain = (cut.ends[side] - self._target) * (1 if side == UPPER else -1)
        least = max(_LEAST_GAIN, np.nan_to_num(cut.errors[side]))
        return problem.space.taken_from(cut.points[side]) if gain > least else None

    def _crossing(self, combination: Floats) -> Interval:
        seen: list[Interval] = []

        def reserve(value: float, end: int) -> float:
            seen.append(estimate := self._at(value).solve(combination[None])[0])
            beta = estimate.ends[end if self._sign > 0 else 1 - end]
            return self._sign * (float(np.clip(beta, -_MOST_BETA, _MOST_BETA)) - self._target)

        def first(end: int) -> tuple[float, float, tuple[Doubt, ...]]:
            values = self._values
            past = next((k for k, v in enumerate(values) if not reserve(v, end) > 0), None)
            if past is None:
                return (values[-1], inf)[end], 0, (_BEYOND,)
            if not isfinite(reserve(values[past], end)):
                return nan, nan, ()
            if past == 0:
                return (-inf, values[0])[end], 0, (_BEFORE,)
            low, high = values[past - 1 : past + 1]
            step, precision = _SLOPE_STEP * (high - low), _PRECISION * (high - low)
            try:
                root = optimize.brentq(reserve, low, high, (end,), xtol=precision, disp=False)
            except ValueError:  # β has no value on the way, and its doubts say why.
                return nan, nan, ()
            error = np.nan_to_num(seen[-1].error) + _LEAST_GAIN * bool(len(combination))
            near = max(root - step, low), min(root + step, high)
            slope = abs(reserve(near[0], end) - reserve(near[1], end)) / (near[1] - near[0])
            return root, min(error / max(slope, 1e-300) + precision, values[-1] - values[0]), ()

        (lower, below, before), (upper, above, after) = first(LOWER), first(UPPER)
        kept = (d for own in seen for d in own.doubts if d.status != Status.OK or is_caveat(d))
        return Interval(lower, upper, (below, above)).marked(*before, *after, *kept)
