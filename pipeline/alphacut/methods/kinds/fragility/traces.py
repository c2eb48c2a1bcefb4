"""Incremental dynamic analysis: each record is scaled up until it first passes a limit state.

The runs hunt upwards, close in by halving, and fill the gaps below, after Vamvatsikos & Cornell
(2004). They stand on one ladder of round intensities, so that limit states and studies share them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from alphacut.methods.core import Context, Scaled
from alphacut.uncertainty.arrays import Flags, Floats

_DECADE = np.log([1, 1.35, 1.8, 2.4, 3.2, 4.2, 5.6, 7.5, 10])
"""No step is above 1.35, so three halvings leave an intensity open by less than 2% to each side."""
RUNG = float(_DECADE[-1]) / 8
"""The usual step of the ladder, as a logarithm."""
RESOLUTION = Scaled(1 / 8, 1 / 32)
"""In rungs."""
_RUNS = Scaled(9, 14)
"""For one record and limit state. The search for a start may have taken one more."""
_HASTE = 8
"""After so many runs the steps grow ever longer."""
_DEPTH = 2.5
"""A trace looks so many rungs below its failure for an earlier one, if it has runs to spare."""
_REACH, _SCOUTING_REACH = 20, 48
"""In rungs: a factor of about 300, and one of a million."""
_SCOUTS = Scaled(3, 33)
_TINY = 1e-9


def intensity_at(rungs: Floats) -> Floats:
    decades, within = np.divmod(rungs, 8)
    return np.round(np.exp(np.interp(within, range(9), _DECADE)), 10) * 10**decades


def rung_of(intensities: Floats) -> Floats:
    decades, within = np.divmod(np.log(intensities), _DECADE[-1])
    return np.round(8 * decades + np.interp(within, _DECADE, range(9)), 9)


@dataclass(frozen=True)
class Crossings:
    """Where each trace first passes one limit state."""

    logs: Floats
    """Of the intensity. Infinite if it passes at every one or at none, and NaN if runs ran out."""
    errors: Floats
    """Half the width of the last bracket, as a logarithm."""
    straight: Flags
    """The limit state runs straight through the bracket, so the crossing is far better known."""
    recovers: Flags


class Traces:
    """The runs of some structures, each under its record. The arrays go by trace and run."""

    def __init__(
        self,
        context: Context,
        points: Callable[[np.ndarray, Floats], Floats],
        count: int,
        states: Sequence[str],
        outputs: Sequence[str] = (),
    ) -> None:
        """`points` takes traces and their intensities. One more limit state is collapse itself."""
        self._context, self._points, self._responses = context, points, (*states, *outputs)
        self.intensities: Floats = np.empty((count, 0))
        self._rungs: Floats = np.empty((count, 0))
        self.margins: Floats = np.empty((count, 0, len(states) + 1))
        self.demands: Floats = np.empty((count, 0, len(outputs)))
        """Infinite in a collapse."""
        self.capped = False
        self._beyond = np.zeros((count, len(states) + 1), dtype=bool)

    def run(self, rows: np.ndarray, intensities: Floats) -> bool:
        """Whether the budget paid for all of them."""
        paid = self._context.budget.affordable(len(rows))
        self.capped |= paid < len(rows)
        rows, intensities = rows[:paid], intensities[:paid]
        if paid:
            found = self._context.respond(self._responses, self._points(rows, intensities))
            states = self.margins.shape[2] - 1
            standing = np.where(np.isnan(found.values).all(axis=1), np.nan, np.inf)
            collapse = np.where(found.collapsed.any(axis=1), -np.inf, standing)
            margins = np.column_stack([found.margins[:, :states], collapse])
            demands = np.where(found.collapsed, np.inf, found.values)[:, states:]
            self._append(rows, intensities, margins, demands)
        return not self.capped

    def _append(self, rows: np.ndarray, *parts: Floats) -> None:
        places = (~np.isnan(self.intensities[rows])).sum(axis=1)
        arrays = [self._rungs, self.intensities, self.margins, self.demands]
        if places.max() == self.intensities.shape[1]:
            blanks = (np.full((len(own), 8, *own.shape[2:]), np.nan) for own in arrays)
            arrays = [np.hstack(pair) for pair in zip(arrays, blanks, strict=True)]
        for array, part in zip(arrays, (rung_of(parts[0]), *parts), strict=True):
            array[rows, places] = part
        self._rungs, self.intensities, self.margins, self.demands = arrays

    def at_levels(self, levels: Floats, used: Flags | None = None) -> Floats:
        """The demands by level, output and trace. Above its first collapse a trace is not run."""
        found = np.full((len(levels), self.demands.shape[2], len(self.demands)), np.nan)
        for level, rung in enumerate(rung_of(levels)):
            fallen = self._brackets(-1, strict=False)[1] < rung
            wanted = ~fallen & (True if used is None else used[level])
            rows = np.flatnonzero(wanted & ~(self._rungs == rung).any(axis=1))
            self.run(rows, np.full(len(rows), levels[level]))
            # A formula that uses `collapsed` has a value of its own there.
            source = np.where(fallen, self._brackets(-1, strict=False)[1], rung)
            rows, runs = np.nonzero(self._rungs == source[:, None])
            found[level][:, rows] = self.demands[rows, runs].T
        return found

    def _failing(self, state: int, strict: bool) -> Flags:
        """If `strict`, a run without a value has failed."""
        margins = self.margins[..., state]
        return ~np.isnan(self._rungs) & (~(margins > 0) if strict else margins <= 0)

    def _brackets(self, state: int, strict: bool) -> tuple[Floats, Floats]:
        """The lowest rung that fails, and the highest run below it."""
        above = self._rungs.min(axis=1, where=self._failing(state, strict), initial=np.inf)
        return self._rungs.max(axis=1, where=self._rungs < above[:, None], initial=-np.inf), above

    def lost(self, state: int) -> Flags:
        """The traces in which a run without a value could have been the first failure."""
        return self._brackets(state, True)[1] < self._brackets(state, False)[1]

    def settle(
        self,
        state: int,
        start: Floats | float,
        step: Floats | float,
        resolution: Floats | float,
        *,
        thorough: bool = False,
    ) -> None:
        """Brackets each first failure, in rungs. A `thorough` trace also looks into its gaps."""
        made = np.zeros(len(self._rungs))
        self._close_in(state, True, made, start, step, resolution)
        while thorough and not self.capped and len(rows := self._fill(state, made)):
            made[rows] += 1
            self._close_in(state, True, made, start, step, resolution)
        if thorough and self.lost(state).any():
            self._close_in(state, False, made, start, step, resolution)

    def _close_in(
        self,
        state: int,
        strict: bool,
        made: Floats,
        start: Floats | float,
        step: Floats | float,
        resolution: Floats | float,
    ) -> None:
        while not self.capped:
            below, above = self._brackets(state, strict)
            stride = 2 ** (made - _HASTE + 1).clip(0)
            with np.errstate(invalid="ignore"):
                up = start + step * np.maximum(np.floor((below - start) / step + _TINY) + stride, 0)
                down = start + step * np.minimum(
                    np.ceil((above - start) / step - _TINY) - stride, 0
                )
                wide = above - below > 2 * step + _TINY
                hunted = np.where(np.isinf(below), down, up)
                halve = np.isfinite(above - below) & ~(wide & (up < above - step / 2))
                rungs = np.where(halve, (below + above) / 2, np.nan_to_num(hunted))
            rungs = rungs.clip(start - _REACH, start + _REACH)
            open_ = above - below > resolution + _TINY
            self._beyond[:, state] |= open_ & ((rungs <= below) | (rungs >= above))
            if not len(rows := np.flatnonzero(open_ & (below < rungs) & (rungs < above))):
                return
            self.run(rows, intensity_at(rungs[rows]))
            made[rows] += 1

    def _fill(self, state: int, made: Floats) -> np.ndarray:
        """Runs the highest rung that was left out below each failure, or else amid two rungs."""
        below, _ = self._brackets(state, True)
        floor = np.minimum(below.min(where=np.isfinite(below), initial=np.inf), below - _DEPTH)
        known = np.where(self._rungs <= below[:, None], self._rungs, -np.inf)
        known = np.sort(np.column_stack([known, floor]).clip(floor[:, None]), axis=1)
        with np.errstate(invalid="ignore"):
            wide, tops = (
                known[:, 1:].max(axis=1, where=np.diff(known) > width, initial=-np.inf)
                for width in (1 + _TINY, 1 - _TINY)
            )
        rungs = np.where(np.isfinite(wide), np.ceil(wide - _TINY) - 1, tops - 0.5)
        # If the new run fails, closing in on it takes at least so many more.
        again = -np.log2(2 * RESOLUTION.at(self._context.effort)).round()
        spare = made + 1 + again <= _RUNS.count(self._context.effort)
        rows = np.flatnonzero(np.isfinite(tops) & spare)
        self.run(rows, intensity_at(rungs[rows]))
        return rows

    def crossings(self, state: int, *, strict: bool, straight: bool = False) -> Crossings:
        """With `straight`, any limit state with values to both sides is taken to run so."""
        below, above = self._brackets(state, strict)
        rungs, margins = self._rungs, self.margins[..., state]
        closed = np.isfinite(below) & np.isfinite(above)
        logs = np.where(self._beyond[:, state], np.where(np.isinf(above), np.inf, -np.inf), np.nan)
        errors, lines = np.full(len(logs), np.nan), np.zeros(len(logs), dtype=bool)
        recovers = ((rungs > above[:, None]) & (margins > 0)).any(axis=1)
        if len(rows := np.flatnonzero(closed)):
            outside = np.maximum(below[rows, None] - rungs[rows], rungs[rows] - above[rows, None])
            outside = np.where((outside > 0) & np.isfinite(margins[rows]), outside, np.inf)
            runs = [(rungs[rows] == ends[rows, None]).argmax(axis=1) for ends in (below, above)]
            x, g = (
                a[rows, np.array([*runs, outside.argmin(axis=1)])]
                for a in (self.intensities, margins)
            )
            with np.errstate(all="ignore"):
                slope = (g[1] - g[0]) / (x[1] - x[0])
                bend = (g[2] - (g[0] + g[1]) / 2) / (x[2] - (x[0] + x[1]) / 2) / slope
                checked = np.isfinite(outside.min(axis=1)) & (np.abs(np.log(bend)) < 0.4)
                lines[rows] = np.isfinite(slope) & (checked | straight)
                logs[rows] = np.log(
                    np.where(lines[rows], x[0] - g[0] / slope, np.sqrt(x[0] * x[1]))
                )
            errors[rows] = np.log(x[1] / x[0]) / 2
        return Crossings(logs, errors, lines, recovers)

    def scout(self, origin: float) -> Floats:
        """For each limit state, a rung somewhat below where half the traces fail.

        Every try takes other traces, so that none pays for more than one or two.
        """
        count, votes = len(self._rungs), dict[float, Floats]()
        width = min(_SCOUTS.count(self._context.effort), max(count // 4, 1) | 1)
        order = self._context.seeds.rng("scouts").permutation(count)

        def fails(rung: float) -> Floats:
            if rung not in votes:
                rows = order[(len(votes) * width + np.arange(width)) % count]
                self.run(rows, intensity_at(np.full(width, rung)))
                here = self._rungs == rung
                votes[rung] = 2 * (~(self.margins[here] > 0)).sum(axis=0) > here.sum()
            return votes[rung]

        first, starts = float(rung_of(np.array(origin)).round()), []
        for state in range(self.margins.shape[2] - 1):
            fails(first)
            while not self.capped:
                above = min((rung for rung, own in votes.items() if own[state]), default=np.inf)
                below = max((rung for rung in votes if rung < above), default=-np.inf)
                edge = below if np.isinf(above) else above
                if above - below <= 2 or (
                    np.isinf(above - below) and abs(edge - first) >= _SCOUTING_REACH
                ):
                    break
                stride = max(2, abs(edge - first) // 4 * 2)
                middle = below + (above - below) // 4 * 2 if np.isfinite(above - below) else None
                fails(
                    middle if middle is not None else edge + stride * (1 if np.isinf(above) else -1)
                )
            starts.append(below - 1 if not self.capped and np.isfinite(above - below) else first)
        return np.array(starts)
