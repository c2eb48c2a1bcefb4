"""A stand-in for the model, fitted to its runs. Methods take it as any other evaluator."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from typing import Self

import numpy as np
from scipy import spatial

from alphacut.common.status import RunStatus
from alphacut.methods.core import LimitState, Problem, Runs, Seeds
from alphacut.methods.core.evaluator import named_columns
from alphacut.methods.core.problem import COLLAPSED
from alphacut.methods.surrogate.coverage import Coverage
from alphacut.methods.surrogate.modes import Modes, fit_modes
from alphacut.methods.surrogate.regions import Gap, Region, is_chance, strays_among, surrounded
from alphacut.methods.surrogate.scales import InputScale, input_scales
from alphacut.uncertainty.arrays import Flags, Floats

LOW, FITTED, HIGH, NOISE = range(4)
"""The rows of a band: the least value that the fit allows, its own, the greatest, and the std of
what the runs scatter about it."""
STDS = 2.0
"""A band reaches so many stds to either side."""

_SPARE_RUNS = 4
_MOST_CAUTION, _MOST_SCORE = 4.0, 8.0
_ALWAYS_THOROUGH, _GROWTH = 100, 1.3
"""Beyond so many runs times outputs, the form of a fit is chosen anew only when the runs grow."""


class Surrogate:
    """Gives the outputs that `responses` use. The others have no value."""

    def __init__(
        self,
        problem: Problem,
        responses: Iterable[str],
        runs: Runs,
        seeds: Seeds,
        earlier: "Surrogate | None" = None,
        checks: np.ndarray | None = None,
        *,
        coverage: Coverage | None = None,
    ) -> None:
        """`earlier` was fitted to the first of these runs. `checks` are rows that it lacked.

        It has a `coverage` if the runs are a table's, and the model cannot be run.
        """
        self.problem, self.runs, self.with_gaps, self.coverage = problem, runs, True, coverage
        used = {name for response in responses for name in problem.names_in(response)}
        self._columns = {name: k for k, name in enumerate(problem.outputs) if name in used}
        points, outputs = runs.points, runs.outputs[:, list(self._columns.values())]
        self.collapsed = runs.status == RunStatus.COLLAPSED
        # A limit state of collapse alone uses no output, so only the status shows a failed run.
        lacking = (
            np.isnan(outputs).any(axis=1) if self._columns else runs.status >= RunStatus.FAILED
        )
        self.missing = lacking & ~self.collapsed
        self.valued = valued = ~(self.collapsed | self.missing)
        self._spread = np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), np.inf)

        self._moving = [k for k in problem.input_columns if np.isfinite(self._spread[k])]

        count = len(points)
        thorough = not earlier or count * len(self._columns) <= _ALWAYS_THOROUGH
        self._chosen_at: int = count if thorough or not earlier else earlier._chosen_at
        if count >= _GROWTH * self._chosen_at:
            thorough, self._chosen_at = True, count
        self._fits: dict[str, Modes] = {}
        self._caution = earlier._cautions(runs[checks]) if earlier and checks is not None else {}
        scales = self._scales(points[valued]) if valued.any() else {}
        for name, values in zip(self._columns, outputs[valued].T, strict=True) if scales else ():
            before, rng = earlier._fits.get(name) if earlier else None, seeds.rng("modes", count)
            anew = thorough or self._caution.get(name, 1) > STDS
            self._fits[name] = fit_modes(scales, points[valued], values, before, rng, thorough=anew)
        self.collapse = self._region(Region, self.collapsed, ~self.missing)
        scaled = (points / self._spread)[:, self._moving if coverage else slice(None)]
        self.strays = (surrounded if coverage else strays_among)(scaled, self.missing)
        self.gap = self._region(Gap, self.missing & ~self.strays, ~self.strays)
        if coverage and self.gap and is_chance(self.gap, scaled, self.missing, self.strays):
            self.gap = None
        self._sizes: dict[str | LimitState, float] = {}

    def _scales(self, points: Floats) -> dict[bool, InputScale]:
        return input_scales(self.problem.variables, self._moving, points)

    def _region(self, kind: type[Region], inside: Flags, among: Flags) -> Region | None:
        points = self.runs.points[among]
        return kind(self._scales(points), points, inside[among]) if inside.any() else None

    def _cautions(self, runs: Runs) -> dict[str, float]:
        """How many times further these new runs fell from the fit than its stds said."""
        scores = self.scores(runs).items()
        return {name: min(caution_for(own), _MOST_CAUTION) for name, own in scores}

    def scores(self, runs: Runs) -> dict[str, Floats]:
        """By output: how many of its own stds these runs lie above the fit. NaN without a value."""
        found = {}
        for name, fit in self._fits.items():
            values, found[name] = (
                runs.outputs[:, self._columns[name]],
                np.full(len(runs.status), np.nan),
            )
            good = (runs.status != RunStatus.COLLAPSED) & ~np.isnan(values)
            if good.any():
                found[name][good] = standard_scores(fit.band(runs.points[good], STDS), values[good])
        return found

    def with_caution(self, caution: Mapping[str, float]) -> Self:
        """With the stds of each output so many times its own."""
        other = copy(self)
        other._caution = dict(caution)
        return other

    def without(self, held: Flags) -> Self:
        """Tuned and fitted without these runs, so that they can check it."""
        other, kept = copy(self), ~held & ~self.missing
        other._fits = {name: fit.only(~held[self.valued]) for name, fit in self._fits.items()}
        other.collapse = self._region(Region, self.collapsed & kept, kept)
        return other

    def expecting(self, points: Floats) -> Self:
        """As it would be if runs at these points gave just what it predicts."""
        other, runs = copy(self), self.evaluate(points)
        valued, collapsed = runs.status == RunStatus.OK, runs.status == RunStatus.COLLAPSED
        other.runs = Runs.joined([self.runs, runs])
        other.valued = np.append(self.valued, valued)
        other.collapsed = np.append(self.collapsed, collapsed)
        other.missing = ~(other.valued | other.collapsed)
        other._fits = {name: fit.expecting(points[valued]) for name, fit in self._fits.items()}
        other.collapse = other._region(Region, other.collapsed, ~other.missing)
        if self.gap:
            strays = np.append(self.strays, np.zeros(len(points), dtype=bool))
            other.gap = other._region(Gap, other.missing & ~strays, ~strays)
        other.coverage = self.coverage and self.coverage.including(points)
        return other

    @property
    def scarce(self) -> Floats:
        """The runs of modes that have too few to fix a plane and check it."""
        rows = np.zeros(self.valued.sum(), dtype=bool)
        for fit in (own for own in self._fits.values() if len(own.processes) > 1):
            rows |= np.bincount(fit.groups)[fit.groups] < fit.data.points.inputs + _SPARE_RUNS
        return self.runs.points[self.valued][rows]

    @property
    def outstanding(self) -> Floats:
        """The runs that an output's commonest mode does not govern, the furthest from it first."""
        points = self.runs.points[self.valued]
        heights = np.zeros(len(points))
        for fit in (own for own in self._fits.values() if len(own.processes) > 1):
            common = np.bincount(fit.groups).argmax()
            above = fit.sign * fit.data.output.targets - fit.left_out[0, common]
            heights = np.maximum(heights, above * (fit.groups != common))
        return points[np.argsort(-heights, kind="stable")[: (heights > 0).sum()]]

    @property
    def unexplained(self) -> Flags:
        """The runs that gave no value, and lie in no region where the solver fails."""
        return self.missing & (self.gap.depth(self.runs.points) <= 0 if self.gap else True)

    def without_gaps(self) -> Self:
        """It gives values even where the solver does not."""
        whole = copy(self)
        whole.with_gaps = False
        return whole

    def evaluate(self, points: Floats) -> Runs:
        outputs = np.full((len(points), len(self.problem.outputs)), np.nan)
        for name, fit in self._fits.items():
            outputs[:, self._columns[name]] = fit.mean(points)
        status = np.full(
            len(points), RunStatus.OK if self.valued.any() else RunStatus.FAILED, np.int8
        )
        if self.collapse and (inside := self.collapse.depth(points) > 0).any():
            outputs[inside], status[inside] = self._reached(points[inside]), RunStatus.COLLAPSED
        if self.gap and self.with_gaps:
            inside = self.gap.depth(points) > 0
            outputs[inside], status[inside] = np.nan, RunStatus.FAILED
        return Runs(points, outputs, status)

    def _reached(self, points: Floats) -> Floats:
        """The outputs of the nearest run that collapsed."""
        runs = self.runs[self.collapsed]
        nearest = spatial.KDTree(runs.points / self._spread).query(points / self._spread)[1]
        return runs.outputs[nearest]

    def map[T, R](self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        return [work(item) for item in items]

    def bands(self, responses: Sequence[str | LimitState], points: Floats) -> Floats:
        """Of outputs or limit states, by row of the band, point and response."""
        used = {name for response in responses for name in self.problem.names_in(response)}
        outputs = {
            name: self._fits[name].band(points, STDS * self._caution.get(name, 1))
            if self._fits
            else np.full((4, len(points)), np.nan)
            for name in self._columns
            if name in used
        }
        if (
            COLLAPSED in used
            and COLLAPSED not in self._columns
            and COLLAPSED not in self.problem.given
        ):
            outputs[COLLAPSED] = np.zeros((4, len(points)))
            if self.collapse:
                outputs[COLLAPSED][:NOISE] = self.collapse.band(points, STDS)[:NOISE] > 0
        return np.stack([self._band(name, points, outputs) for name in responses], axis=-1)

    def _band(
        self, response: str | LimitState, points: Floats, outputs: Mapping[str, Floats]
    ) -> Floats:
        """The outputs' errors are independent, so their effects on a formula add in squares."""
        if isinstance(response, str) and response in outputs:
            return outputs[response]
        formula = self.problem.formula(response)
        assert formula is not None
        own = {name: band for name, band in outputs.items() if name in formula.names}
        known = named_columns(self.problem.variables, points)
        known |= {name: band[FITTED] for name, band in own.items()}
        fitted, squares = formula(known) + np.zeros(len(points)), np.zeros((3, len(points)))
        for name, band in own.items():
            ends = band[LOW], band[HIGH], band[FITTED] + band[NOISE]
            *moves, noise = (np.nan_to_num(formula(known | {name: end}) - fitted) for end in ends)
            down, up = np.minimum(*moves).clip(max=0), np.maximum(*moves).clip(0)
            squares += np.clip([down, up, noise], -1e150, 1e150) ** 2
        down, up, noise = np.sqrt(squares)
        return np.array([fitted - down, fitted, fitted + up, noise])

    def size(self, response: str | LimitState) -> float:
        """How far the response usually lies from its median over the runs."""
        if response not in self._sizes:
            values = self.problem.read(self.runs[self.valued], [response]).values
            values = values[~np.isnan(values)]
            offsets = np.abs(values - np.median(values)) if len(values) else np.ones(1)
            usual = np.median(offsets) or offsets.mean() or np.abs(values).max() or 1
            self._sizes[response] = float(usual)
        return self._sizes[response]

    def margin(self, state: str | LimitState, points: Floats) -> Floats:
        """The band of a limit state without unit. It passes through 0 at a collapse, too."""
        band = self.bands([state], points)[..., 0] / self.size(state)
        if self.collapse is None or not self.problem.censors(state):
            return band
        depth = self.collapse.band(points, STDS)
        noise = np.where(-depth[FITTED] > band[FITTED], band[NOISE], depth[NOISE])
        return np.vstack([np.fmin(band[:NOISE], -depth[HIGH::-1]), noise])


def caution_for(scores: Floats) -> float:
    """The factor on a fit's stds that would have made these scores standard ones."""
    scores = scores[~np.isnan(scores)].clip(-_MOST_SCORE, _MOST_SCORE)
    return max(float(np.sqrt((scores**2).mean())), 1.0) if len(scores) else 1.0


def standard_scores(band: Floats, values: Floats) -> Floats:
    """By how many stds, noise included, the values lie above the fit."""
    misses = values - band[FITTED]
    stds = np.abs(np.where(misses > 0, band[HIGH], band[LOW]) - band[FITTED]) / STDS
    return misses / np.maximum(np.hypot(stds, band[NOISE]), 1e-300)
