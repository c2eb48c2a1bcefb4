"""What a limit state's membership function says about failure."""

from math import nan

import numpy as np
from scipy import integrate, optimize

from alphacut.common.status import Status
from alphacut.methods.kinds.credibility.membership import POLE, Membership
from alphacut.methods.results import Interval
from alphacut.methods.search.archive import COLLAPSE
from alphacut.uncertainty.arrays import Floats

_FAR_LEVELS = (1e-16, 1e-8)
_MAX_SUBDIVISIONS = {False: 10, True: 60}
_TINY = 1e-300


def measures(membership: Membership) -> dict[str, Interval]:
    possible, possibly_safe = (_highest_level(membership, side) for side in (0, 1))
    values = {
        "possibility": possible,
        "necessity": 1 - possibly_safe,
        "credibility": (possible + 1 - possibly_safe) / 2,
    }
    area = membership.marked(_area_ratio(membership))
    # These need only the sign of g, which neither a collapse nor a pole leaves in doubt.
    return {"area_ratio": area} | {
        name: membership.marked(Interval.crisp(value), but=(COLLAPSE, POLE))
        for name, value in values.items()
    }


def _highest_level(membership: Membership, side: int) -> float:
    """Of a cut that holds a failing value (side 0), or a safe one (side 1)."""

    def distance(level: float) -> float:
        """Below 0 where the cut holds one, and never 0, where a root finder would stop."""
        end = float(membership.cuts(np.array([level]))[0, side])
        if np.isnan(end):
            return 1.0
        return (-1) ** side * (min(end, -_TINY) if end <= 0 else end)

    if np.isnan(membership.cuts(np.array(membership.levels[:1]))).all():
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
        if distance(probe) > 0:
            return float(root)


def _area_ratio(membership: Membership) -> Interval:
    def lengths(angles: Floats) -> Floats:
        # With α = sin², the cuts of Gaussian and Cauchy numbers are tame at both ends.
        cuts = membership.cuts(np.sin(angles[:, 0]) ** 2)
        failing, whole = np.diff(np.minimum(cuts, 0)), np.diff(cuts)
        return np.nan_to_num(np.hstack([failing + whole, whole])) * np.sin(2 * angles)

    found = integrate.cubature(
        lengths,
        [0],
        [np.pi / 2],
        rule="gk15",
        rtol=membership.tolerance,
        max_subdivisions=_MAX_SUBDIVISIONS[membership.cheap],
    )
    both, whole = found.estimate
    if whole == 0:
        return Interval().marked(Status.UNDEFINED, "the limit state is crisp, so it has no area")
    ratio = Interval.crisp(float(np.clip(both / whole - 1, 0, 1)), float(found.error.sum() / whole))
    if found.status == "converged":
        return ratio
    if max(found.regions, key=lambda region: region.error.max()).a[0] == 0:
        return Interval().marked(Status.UNDEFINED, "the area under the membership is not finite")
    return ratio.marked(Status.UNCONVERGED, "the area under the membership did not settle")
