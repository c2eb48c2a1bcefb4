"""Refining and checking a surrogate along limit surfaces, for results that are probabilities."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import xarray as xr

from alphacut.common.status import Status
from alphacut.methods.core.evaluator import Evaluator, Runs
from alphacut.methods.core.sampling import Seeds
from alphacut.methods.search.archive import NO_VALUE
from alphacut.methods.surrogate.goal import Acquisition, entries
from alphacut.methods.surrogate.margins import Margins, Population
from alphacut.methods.surrogate.model import Surrogate
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

_RUNS_A_SITE, _LEAST_RUNS, _LEAST_RUNS_A_SITE = 10, 16, 3
_NEVER_FAILED = (
    Status.UNCONVERGED,
    "no model run reached the limit state, so the surrogate cannot be checked there",
)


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
    incomplete: bool


class LimitFocus(ABC):
    def __init__(
        self,
        results: xr.Dataset,
        boxes: Mapping[float, Box],
        sites: Mapping[tuple[str, float, int], BoundingCase],
    ) -> None:
        """`sites` says where pf is least (0) and greatest (1), by limit state, α and side."""
        self.results, self.boxes, self.sites = results, boxes, sites
        self.distinct = list(dict.fromkeys(sites.values()))

    @abstractmethod
    def population(self, surrogate: Surrogate, site: BoundingCase, seeds: Seeds) -> Population: ...

    @abstractmethod
    def error_scale(self, pf: Floats) -> float:
        """The change in the sum of pf that counts as an error of 100%."""

    @abstractmethod
    def amend(
        self, surrogate: Surrogate, checked: Mapping[BoundingCase, Checked], seeds: Seeds
    ) -> bool:
        """Writes errors and marks into the results. Says whether any misses the target."""

    @property
    def runs_to_check(self) -> int:
        return max(_LEAST_RUNS, _RUNS_A_SITE * len(self.distinct))

    def margins(self, surrogate: Surrogate, site: BoundingCase, seeds: Seeds) -> Margins:
        return Margins(surrogate, site.state, self.population(surrogate, site, seeds))

    def doubts(self, surrogate: Surrogate, seeds: Seeds) -> Acquisition:
        found = {site: self.margins(surrogate, site, seeds) for site in self.distinct}
        errors = [(m, m.misjudged.sum() / self.error_scale(m.pf)) for m in found.values()]
        for key, rival in self._rivals():
            if rival not in found:
                found[rival] = self.margins(surrogate, rival, seeds)
            holder, margins = found[self.sites[key]], found[rival]
            doubt = margins.misjudged.sum()
            lead = (1 if key[2] else -1) * (holder.pf.sum() - margins.pf.sum())
            errors.append(
                (margins, np.clip(2 * doubt - lead, 0, doubt) / self.error_scale(holder.pf))
            )

        def scores(margins: Margins, error: float) -> Floats:
            # A run where the model gave no value may narrow that gap, but is never insisted on.
            odds = margins.suspect + 0.05 * margins.weights * margins.unknown
            return min(error, 1) ** 2 * odds / max(odds.sum(), 1e-300)

        worst = max((error for _, error in errors), default=0.0)
        errors = [pair for pair in errors if pair[1] >= min(worst, 1) / 10]
        points = [margins.points for margins, _ in errors] or [surrogate.runs.points[:0]]
        return Acquisition(np.vstack(points), np.hstack([[], *(scores(*e) for e in errors)]), worst)

    def _rivals(self) -> Iterator[tuple[tuple[str, float, int], BoundingCase]]:
        """Other labels of the choices may yet take a bound, while their fits are rough."""
        for key, site in self.sites.items():
            box = self.boxes[key[1]]
            for members in product(*box.members):
                rival = BoundingCase(site.state, (*site.combination[: len(box.lower)], *members))
                if rival != site:
                    yield key, rival

    def check(self, surrogate: Surrogate, model: Evaluator, runs: int, seeds: Seeds) -> bool:
        each = min(runs // max(len(self.distinct), 1), 3 * self.runs_to_check)
        each *= each >= _LEAST_RUNS_A_SITE
        found = [self.margins(surrogate, site, seeds) for site in self.distinct]
        rows = [margins.draw(each, seeds.rng("held out", k)) for k, margins in enumerate(found)]
        parts = [margins.points[own] for margins, own in zip(found, rows, strict=True)]
        points = np.vstack([surrogate.runs.points[:0], *parts])
        held_out = model.evaluate(points) if len(points) else _part(surrogate.runs, slice(0))

        checked, start = {}, 0
        for site, margins, own in zip(self.distinct, found, rows, strict=True):
            shifts = margins.shifts(own, _part(held_out, slice(start, start + len(own))))
            known = ~np.isnan(shifts)
            checked[site] = Checked(margins, shifts[known], incomplete=not known.all())
            start += len(own)

        states = list(dict.fromkeys(site.state for site in self.distinct))
        unreached = self._unreached(surrogate, states, [surrogate.runs, held_out])
        gaps = {key[:2] for key, site in self.sites.items() if checked[site].incomplete}
        for entry in entries(self.results):
            if entry.output in unreached:
                entry.mark(*_NEVER_FAILED)
            if (entry.output, entry.alpha) in gaps:
                entry.mark(*NO_VALUE)
        return self.amend(surrogate, checked, seeds)

    @staticmethod
    def _unreached(surrogate: Surrogate, states: list[str], batches: Sequence[Runs]) -> set[str]:
        found = [surrogate.problem.read(runs, states) for runs in batches]
        failed = np.vstack([part.collapsed | (part.values <= 0) for part in found]).any(axis=0)
        return {state for state, reached in zip(states, failed, strict=True) if not reached}


def _part(runs: Runs, rows: slice) -> Runs:
    return Runs(runs.points[rows], runs.outputs[rows], runs.status[rows])
