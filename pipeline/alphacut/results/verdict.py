"""The one rule by which bounds of β are held against a target."""

from enum import IntEnum
from math import isnan

from alphacut.common.status import Status
from alphacut.results.doubts import Doubt
from alphacut.results.intervals import Interval

_DECIDES_NOTHING = ", so it decides no verdict"
_ROUNDING = 1e-9


class Verdict(IntEnum):
    """The gravest comes first."""

    MISSED = 0
    UNDECIDED = 1
    MET = 2

    @property
    def ends(self) -> tuple[float, float]:
        """As `target_met` stores it: [0, 0] not met, [0, 1] undecided, [1, 1] met."""
        return float(self == Verdict.MET), float(self != Verdict.MISSED)

    @staticmethod
    def stored_as(target_met: Interval) -> "Verdict":
        return next((v for v in Verdict if v.ends == target_met.ends), Verdict.UNDECIDED)


def caveat(sign: str) -> Doubt:
    """For an approximation that is rightly worked out, but has seen a sign against itself."""
    return Doubt(Status.OK, sign + _DECIDES_NOTHING)


def is_caveat(doubt: Doubt) -> bool:
    return doubt.reason.endswith(_DECIDES_NOTHING)


def caveats(beta: Interval) -> list[str]:
    return [part for part in beta.reason.split("; ") if part.endswith(_DECIDES_NOTHING)]


def decisive(beta: Interval) -> bool:
    return beta.ok and not caveats(beta)


def verdict(beta: Interval, target: float) -> Verdict:
    """A bound decides only if it clears the target by its error, and nothing speaks against it."""
    if not decisive(beta):
        return Verdict.UNDECIDED
    below, above = (_ROUNDING if isnan(error) else max(error, _ROUNDING) for error in beta.errors)
    if beta.lower - below >= target:
        return Verdict.MET
    return Verdict.MISSED if beta.upper + above < target else Verdict.UNDECIDED
