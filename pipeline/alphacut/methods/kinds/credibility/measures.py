"""What a limit state's membership function says about failure."""

from math import nan

import numpy as np
from scipy import integrate, optimize

from alphacut.common.status import Status
from alphacut.methods.core import Scaled
from alphacut.methods.kinds.credibility.membership import POLE, Membership
from alphacut.results import CAPPED, COLLAPSE, LOWER, UPPER, Doubt, Interval
from alphacut.uncertainty.arrays import Floats

_FAR_LEVELS = (1e-16, 1e-8)
_MAX_SUBDIVISIONS = Scaled(10, 60)
_TINY = 1e-300
_CRISP = Doubt(Status.UNDEFINED, "the limit state is crisp, so it has no area")
_INFINITE = Doubt(Status.UNDEFINED, "the area under the membership is not finite")
_UNSETTLED = Doubt(Status.UNCONVERGED, "the area under the membership did not settle")


def measures(membership: Membership) -> dict[str, Interval]:
    """Possibility and necessity are those of Zadeh (1978), and credibility is their mean."""
    possible, possibly_safe = (_highest_level(membership, end) for end in (LOWER, UPPER))
    values = {
        "possibility": possible,
        "necessity": 1 - possibly_safe,
        "credibility": (possible + 1 - possibly_safe) / 2,
    }
    area, doubts = _area_ratio(membership), membership.doubts
    # The others need only the sign of g, which neither a collapse nor a pole leaves in doubt.
    of_sign = [doubt for doubt in doubts if doubt not in (COLLAPSE, POLE)]
    return {"area_ratio": area.marked(*doubts)} | {
        name: Interval.crisp(value).marked(*of_sign) for name, value in values.items()
    }


def _highest_level(membership: Membership, end: int) -> float:
    """The highest level whose cut holds a failing value at its lower end, or a safe one above."""

    def distance(level: float) -> float:
        """Below 0 where the cut holds one, and never 0, where a root finder would stop."""
        g = float(membership.ends(np.array([level]))[0, end])
        return 1.0 if np.isnan(g) else (-1) ** end * (min(g, -_TINY) if g <= 0 else g)

    if np.isnan(membership.widest.ends).all():
        return nan
    while True:
        levels = membership.levels
        levels = [*(far for far in _FAR_LEVELS if far < levels[0]), *levels]
        low = next((level for level in reversed(levels) if distance(level) < 0), None)
        if low is None or low == 1:
            return low or 0.0
        high = levels[levels.index(low) + 1]
        precision = membership.tolerance / 100
        root = optimize.brentq(distance, low, high, xtol=precision * high, maxiter=500)
        # The root rests on carried combinations. A search just above it must not find one further.
        probe = min(root + membership.tolerance * high, high)
        if probe < membership.levels[0]:
            return float(root)
        membership.search([probe])
        if distance(probe) > 0 or CAPPED in membership.doubts:
            return float(root)


def _area_ratio(membership: Membership) -> Interval:
    def lengths(angles: Floats) -> Floats:
        # With α = sin², the cuts of Gaussian and Cauchy numbers are tame at both ends.
        cuts = membership.ends(np.sin(angles[:, 0]) ** 2)
        failing, whole = np.diff(np.minimum(cuts, 0)), np.diff(cuts)
        return np.nan_to_num(np.hstack([failing + whole, whole])) * np.sin(2 * angles)

    limits = {
        "rtol": membership.tolerance,
        "max_subdivisions": _MAX_SUBDIVISIONS.count(membership.effort),
    }
    found = integrate.cubature(lengths, [0], [np.pi / 2], rule="gk15", **limits)
    both, whole = found.estimate
    if whole == 0:
        return Interval().marked(_CRISP)
    ratio = Interval.crisp(float(np.clip(both / whole - 1, 0, 1)), float(found.error.sum() / whole))
    if found.status == "converged":
        return ratio
    if max(found.regions, key=lambda region: region.error.max()).a[0] == 0:
        return Interval().marked(_INFINITE)
    return ratio.marked(_UNSETTLED)
