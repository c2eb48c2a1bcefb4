"""The cheapest design that withstands its worst scenarios, found by exchanging them.

Optimisation and the search for scenarios take turns, as in SORA (Du & Chen 2004). The modes of a
series system share one failure probability, which goes where it saves most.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from alphacut.methods.core import Scaled, Seeds
from alphacut.methods.core.sampling import uniform_points
from alphacut.methods.estimators.form import MAX_BRANCHES, series_branches
from alphacut.methods.kinds.design.scenarios import Margins, Mode
from alphacut.methods.kinds.design.space import Design, DesignSpace
from alphacut.uncertainty.arrays import Floats

_SCAN, _STARTS = Scaled(4, 1024), Scaled(1, 4)
_MOST_EXCHANGES, _SETTLED, _HALVINGS = 20, 2e-3, 14
_MOST_RESERVE, _LEAST_RESERVE = 4.0, -30.0
_BRINK = 0.02
"""How much further out, in stds, a scenario is tried for a jump."""
_MET = -1e-3
"""The least reserve of a design that meets its scenarios."""
_SIDE_MET = -1e-7
"""As a share of how much the constraint varies."""


@dataclass(frozen=True)
class Sketch:
    design: Design
    cost: float
    reserves: Mapping[str, float]
    """By limit state: about how far its first-order β lies above the radius."""
    allowed: bool
    """The side constraints hold."""
    settled: bool = True

    @property
    def feasible(self) -> bool:
        return self.allowed and min(self.reserves.values()) >= _MET

    @property
    def rank(self) -> tuple[bool, bool, float]:
        shortfall = -min(self.reserves.values())
        return not self.allowed, not self.feasible, self.cost if self.feasible else shortfall


class Draft:
    """For one α-level and one set of labels."""

    def __init__(
        self,
        space: DesignSpace,
        margins: Margins,
        alpha: float,
        members: tuple[int, ...],
        seeds: Seeds,
        *,
        effort: float,
        digits: int,
    ) -> None:
        self._space, self._members, self._seeds, self._effort = space, members, seeds, effort
        self._step, box = 10 ** (1 - digits / 2), space.box(alpha, members)
        self.modes: dict[str, list[Mode]] = {}
        for state in space.options.responses(space.posed):
            whole = space.posed.limit_states[state]
            branches = [*dict.fromkeys(series_branches(whole))]
            self.modes[state] = [
                Mode(space, formula, margins, box, effort, max(self._step, 1e-4))
                for formula in (branches if len(branches) <= MAX_BRANCHES else [whole])
            ]
        size = len(space.ranges)
        self._scan = uniform_points("sobol", _SCAN.count(effort) if size else 1, size, seeds)
        self._scan = np.vstack([np.full(size, 0.5), np.ones(size), self._scan])
        figures = space.figures(self._scan, members)
        spreads = np.fmax.reduce(figures) - np.fmin.reduce(figures)
        self._scales = np.where(spreads > 0, spreads, 1)
        self.shares: Floats | None = None

    def solve(self, radii: Mapping[str, float], start: Floats | None = None) -> Sketch:
        """The first call searches widely, and later ones go on from where it ended."""
        fresh = self.shares is None
        shares = next(own for own in (self.shares, start, self._scan[0]) if own is not None)
        self.exchange(shares, radii, wide=fresh)
        sketch, confirmed = self.sketch(shares, radii), not fresh
        for turn in range(_MOST_EXCHANGES if len(shares) else 0):
            starts = self._starts(radii) if fresh and (turn < 2 or confirmed) else []
            planned = self._best([sketch.design.shares, *starts], radii)
            if not (planned.feasible or starts):
                # Beyond a jump, such as a collapse, no slope leads back.
                planned = self._best([planned.design.shares, *self._starts(radii)], radii)
            self.exchange(planned.design.shares, radii, wide=fresh and (turn == 0 or confirmed))
            before, sketch = sketch, self.sketch(planned.design.shares, radii)
            lost = max(min(r, 0) - min(sketch.reserves[s], 0) for s, r in planned.reserves.items())
            moved = np.abs(sketch.design.shares - before.design.shares).max()
            gained = abs(before.cost - sketch.cost) / self._scales[0]
            if lost < -_MET / 2 and (moved < _SETTLED or gained < _SETTLED**2):
                if confirmed:
                    break
                confirmed = True
        else:
            sketch = replace(sketch, settled=not len(shares))
        self.shares = sketch.design.shares
        # At the brink of a jump the margin is ample, and yet there is no reserve.
        beyond = self.sketch(self.shares, {s: r + _BRINK for s, r in radii.items()}).reserves
        left = {s: min(r, 0) if beyond[s] < -_BRINK else r for s, r in sketch.reserves.items()}
        return replace(sketch, reserves=left)

    def moved(self, sketch: Sketch, radii: Mapping[str, float]) -> Sketch:
        """The design for slightly other radii, with the scenarios as they are."""
        return self._best([sketch.design.shares], radii) if len(sketch.design.shares) else sketch

    def exchange(self, shares: Floats, radii: Mapping[str, float], *, wide: bool) -> None:
        for state, modes in self.modes.items():
            for mode in modes:
                near = wide or mode.reserves(shares[None], radii[state]).min() < 2 * _MOST_RESERVE
                if near:
                    mode.search(shares, radii[state], self._seeds, wide=wide)

    def _reserves(self, shares: Floats, radii: Mapping[str, float]) -> Floats:
        """By design and limit state."""
        columns = []
        for state, modes in self.modes.items():
            own = np.column_stack([m.reserves(shares, radii[state]).min(axis=1) for m in modes])
            columns.append(_in_series(own, radii[state])[0])
        return np.column_stack(columns)

    def sketch(self, shares: Floats, radii: Mapping[str, float]) -> Sketch:
        cost, *sides = self._space.figures(shares[None], self._members)[0]
        reserves = dict(
            zip(self.modes, self._reserves(shares[None], radii)[0].tolist(), strict=True)
        )
        least = _SIDE_MET * self._scales[1:] if len(shares) else 1e-310
        allowed = bool(np.isfinite(cost) and (np.array(sides) >= least).all())
        return Sketch(Design(shares, self._members), float(cost), reserves, allowed)

    def _starts(self, radii: Mapping[str, float]) -> list[Floats]:
        """The cheapest of a scan that do, and else those that come nearest."""
        figures = np.nan_to_num(self._space.figures(self._scan, self._members), nan=-np.inf)
        shortfalls = -self._reserves(self._scan, radii).min(axis=1).clip(max=0)
        barred = (figures[:, 1:] < 0).any(axis=1) | np.isinf(figures[:, 0])
        order = np.lexsort((figures[:, 0], shortfalls, barred))
        return list(self._scan[order[: _STARTS.count(self._effort)]])

    def _best(self, starts: list[Floats], radii: Mapping[str, float]) -> Sketch:
        found = []
        for start in starts:
            own = self.sketch(self._optimised(start, radii, cheapest=True), radii)
            if not own.feasible:
                safest = self.sketch(self._optimised(start, radii, cheapest=False), radii)
                found += [safest]
                if safest.feasible:
                    own = self.sketch(
                        self._optimised(safest.design.shares, radii, cheapest=True), radii
                    )
                    own = own if own.feasible else self._brink(safest, own, radii)
            found += [own]
        return min(found, key=lambda sketch: sketch.rank)

    def _brink(self, safe: Sketch, unsafe: Sketch, radii: Mapping[str, float]) -> Sketch:
        """The last design on the way that still does, where slopes have led over a jump."""
        for _ in range(_HALVINGS):
            middle = self.sketch((safe.design.shares + unsafe.design.shares) / 2, radii)
            safe, unsafe = (middle, unsafe) if middle.feasible else (safe, middle)
        return safe

    def _optimised(self, start: Floats, radii: Mapping[str, float], *, cheapest: bool) -> Floats:
        """The unknowns are the design, each mode's reserve, and the least one of a limit state."""
        size = len(start)
        modes = [(mode, radii[state]) for state, own in self.modes.items() for mode in own]
        owners = np.repeat(np.arange(len(modes)), [len(mode.headings) for mode, _ in modes])
        groups = np.split(np.arange(len(modes)), np.cumsum([*map(len, self.modes.values())])[:-1])

        @lru_cache(4)
        def table(key: bytes, slopes: bool) -> Floats:
            """The cost, the side constraints and each scenario's reserve; or their slopes."""
            shares = np.frombuffer(key).clip(0, 1)[None]
            steps = np.where(shares[0] > 0.5, -self._step, self._step) / 10
            shares = shares + np.diag(steps) if slopes else shares
            figures = np.nan_to_num(self._space.figures(shares, self._members) / self._scales)
            found = np.hstack([figures, *(mode.reserves(shares, r) for mode, r in modes)])
            return (found - table(key, False)).T / steps if slopes else found[0]

        sides = len(self._scales)

        def constraints(x: Floats) -> Floats:
            found, own = table(x[:size].tobytes(), False), x[size:-1]
            series = [_in_series(own[None, g], modes[g[0]][1])[0][0] - x[-1] for g in groups]
            return np.concatenate([found[1:sides], found[sides:] - own[owners], series])

        def jacobian(x: Floats) -> Floats:
            slopes = table(x[:size].tobytes(), True)[1:]
            found = np.zeros((len(slopes) + len(groups), len(x)))
            found[: len(slopes), :size] = slopes
            found[sides - 1 + np.arange(len(owners)), size + owners] = -1
            for row, own in enumerate(groups, start=len(slopes)):
                found[row, size + own] = _in_series(x[None, size + own], modes[own[0]][1])[1][0]
                found[row, -1] = -1
            return found

        def objective(x: Floats) -> float:
            return float(table(x[:size].tobytes(), False)[0] * 10 if cheapest else -x[-1])

        def gradient(x: Floats) -> Floats:
            found = np.zeros(len(x))
            found[:size] = table(x[:size].tobytes(), True)[0] * 10 if cheapest else 0
            found[-1] = 0 if cheapest else -1
            return found

        first = table(start.tobytes(), False)[sides:]
        reserves = [first[owners == k].min() for k in range(len(modes))]
        least = (0, 0) if cheapest else (_LEAST_RESERVE, 0.5)
        bounds = np.array(
            [*[(0, 1)] * size, *[(_LEAST_RESERVE, _MOST_RESERVE)] * len(modes), least]
        )
        with np.errstate(all="ignore"):
            found = optimize.minimize(
                objective,
                np.clip([*start, *reserves, min(reserves)], *bounds.T),
                jac=gradient,
                method="SLSQP",
                bounds=bounds,
                constraints={"type": "ineq", "fun": constraints, "jac": jacobian},
                options={"maxiter": 60 + 5 * size, "ftol": max(self._step**2, 1e-8)},
            )
        shares = np.nan_to_num(found.x[:size], nan=0.5).clip(0, 1)
        return np.where(np.abs(shares - shares.round()) < 1e-9, shares.round(), shares)


def _in_series(reserves: Floats, radius: float) -> tuple[Floats, Floats]:
    """By row: the reserve of these modes together, and its slope along each one's."""
    if reserves.shape[1] == 1:
        return reserves[:, 0], np.ones(reserves.shape)
    betas = (radius + reserves).clip(-30, 30)
    # Odds add up as small probabilities do, and never pass certainty.
    odds = special.log_ndtr(-betas) - special.log_ndtr(betas)
    total = special.logsumexp(odds, axis=1, keepdims=True)
    joint = np.sign(total) * special.ndtri_exp(special.log_expit(-np.abs(total)))

    def rate(beta: Floats) -> Floats:
        return np.exp(-(beta**2) / 2 - special.log_ndtr(-beta) - special.log_ndtr(beta))

    return joint[:, 0] - radius, np.exp(odds - total) * rate(betas) / rate(joint)
