"""Refining and checking a surrogate along limit surfaces, for results that are probabilities."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Runs, Seeds
from alphacut.methods.surrogate.goal import Acquisition
from alphacut.methods.surrogate.margins import Margins, Population
from alphacut.methods.surrogate.model import Surrogate
from alphacut.results import NO_VALUE, UPPER, Doubt, Results
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

_RUNS_A_CASE, _LEAST_RUNS, _LEAST_RUNS_A_CASE = 10, 16, 3
_GAP_ODDS = 0.05
"""A run where the model gave no value may narrow that gap, but is never insisted on."""
_NEVER_FAILED = Doubt(
    Status.UNCONVERGED,
    "no model run reached the limit state, so the surrogate cannot be checked there",
)

type _Bound = tuple[str, float, int]
"""A bound of pf: its limit state, α and end."""


@dataclass(frozen=True)
class BoundingCase:
    """A limit state at one combination."""

    state: str
    combination: tuple[float, ...]


@dataclass(frozen=True)
class Checked:
    margins: Margins
    shifts: Floats
    """At the held-out runs that gave a value."""


class LimitCriterion(ABC):
    def __init__(
        self, results: Results, boxes: Mapping[float, Box], cases: Mapping[_Bound, BoundingCase]
    ) -> None:
        self.results, self.boxes, self.cases = results, boxes, cases
        self.distinct = list(dict.fromkeys(cases.values()))

    @abstractmethod
    def population(self, surrogate: Surrogate, case: BoundingCase, seeds: Seeds) -> Population: ...

    @abstractmethod
    def error_scale(self, pf: Floats) -> float:
        """The change in the sum of pf that counts as an error of 100%."""

    @abstractmethod
    def amend(
        self, surrogate: Surrogate, checked: Mapping[BoundingCase, Checked], seeds: Seeds
    ) -> tuple[Results, bool]:
        """The results with the errors that the check found, and whether any misses the target."""

    @property
    def runs_to_check(self) -> int:
        return max(_LEAST_RUNS, _RUNS_A_CASE * len(self.distinct))

    def margins(self, surrogate: Surrogate, case: BoundingCase, seeds: Seeds) -> Margins:
        return Margins(surrogate, case.state, self.population(surrogate, case, seeds))

    def acquisition(self, surrogate: Surrogate, seeds: Seeds) -> Acquisition:
        found = {case: self.margins(surrogate, case, seeds) for case in self.distinct}
        errors = [(m, m.misjudged.sum() / self.error_scale(m.pf)) for m in found.values()]
        for key, rival in self._rivals():
            if rival not in found:
                found[rival] = self.margins(surrogate, rival, seeds)
            holder, margins = found[self.cases[key]], found[rival]
            doubt = margins.misjudged.sum()
            lead = (1 if key[2] == UPPER else -1) * (holder.pf.sum() - margins.pf.sum())
            errors.append(
                (margins, np.clip(2 * doubt - lead, 0, doubt) / self.error_scale(holder.pf))
            )

        def scores(margins: Margins, error: float) -> Floats:
            odds = margins.suspect + _GAP_ODDS * margins.weights * margins.unknown
            return min(error, 1) ** 2 * odds / max(odds.sum(), 1e-300)

        worst = max((error for _, error in errors), default=0.0)
        errors = [pair for pair in errors if pair[1] >= min(worst, 1) / 10]
        points = [margins.points for margins, _ in errors] or [surrogate.runs.points[:0]]
        return Acquisition(np.vstack(points), np.hstack([[], *(scores(*e) for e in errors)]), worst)

    def _rivals(self) -> Iterator[tuple[_Bound, BoundingCase]]:
        """Other labels of the choices may yet take a bound, while their fits are rough."""
        for key, case in self.cases.items():
            box = self.boxes[key[1]]
            for members in product(*box.members):
                if (
                    rival := BoundingCase(
                        case.state, (*case.combination[: len(box.lower)], *members)
                    )
                ) != case:
                    yield key, rival

    def check(
        self, surrogate: Surrogate, model: Callable[[Floats], Runs], runs: int, seeds: Seeds
    ) -> tuple[Results, bool]:
        each = min(runs // max(len(self.distinct), 1), 3 * self.runs_to_check)
        each *= each >= _LEAST_RUNS_A_CASE
        found = [self.margins(surrogate, case, seeds) for case in self.distinct]
        rows = [margins.draw(each, seeds.rng("held out", k)) for k, margins in enumerate(found)]
        parts = [margins.points[own] for margins, own in zip(found, rows, strict=True)]
        held_out = model(np.vstack([surrogate.runs.points[:0], *parts]))

        checked, start = {}, 0
        for case, margins, own in zip(self.distinct, found, rows, strict=True):
            shifts, start = (
                margins.shifts(own, held_out[start : start + len(own)]),
                start + len(own),
            )
            checked[case] = Checked(margins, shifts[~np.isnan(shifts)])
        complete = {
            c
            for c, own in zip(self.distinct, rows, strict=True)
            if len(checked[c].shifts) == len(own)
        }
        gaps = {key[:2] for key, case in self.cases.items() if case not in complete}
        states = list({case.state for case in self.distinct})
        seen = surrogate.problem.read(Runs.joined([surrogate.runs, held_out]), states).margins
        unreached = {
            state for state, own in zip(states, seen.T, strict=True) if not (own <= 0).any()
        }
        self.results = self.results.amended(
            lambda row: row.marked(_NEVER_FAILED, when=row.output in unreached).marked(
                NO_VALUE, when=(row.output, row.alpha) in gaps
            )
        )
        return self.amend(surrogate, checked, seeds)
