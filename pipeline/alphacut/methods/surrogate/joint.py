"""The goal of an analysis that is made of several, as with `over`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from alphacut.methods.core import Runs, Seeds
from alphacut.methods.core.cache import distinct
from alphacut.methods.surrogate.domain import Domain
from alphacut.methods.surrogate.goal import Assessment, Goal, SurrogateOptions
from alphacut.methods.surrogate.model import Surrogate
from alphacut.results import Result, Results
from alphacut.uncertainty.arrays import Flags, Floats


@dataclass(frozen=True)
class Part:
    goal: Goal
    sees: Callable[[Result], Result | None] = lambda row: row
    """A result as this goal knows it, or None if it is another's."""
    leads: bool = True
    """Whether its combinations are those of the whole analysis."""

    def own(self, results: Results) -> Results:
        return Results([seen for row in results if (seen := self.sees(row))])

    def concerns(self, row: Result) -> bool:
        return (seen := self.sees(row)) is not None and self.goal.concerns(seen)


def renamed(quantity: str, to: str) -> Callable[[Result], Result | None]:
    return lambda row: replace(row, quantity=to) if row.quantity == quantity else None


def joined(parts: Sequence[tuple[Part, Assessment]]) -> Assessment:
    """Each part gets runs as its error calls for them."""

    def amend(row: Result) -> Result:
        for part, found in parts:
            if part.concerns(row) and (seen := part.sees(row)):
                row = replace(found.amend(seen), quantity=row.quantity, coords=row.coords)
        return row

    every = [found for _, found in parts]
    shares = [np.nan_to_num(found.scores) for found in every]
    wishes = np.clip(np.nan_to_num([found.excess for found in every], nan=3), 0.05, 3) ** 2
    leads = [found.leads for part, found in parts if part.leads and found.leads is not None]
    urgent = [found.urgent for found in every if found.urgent is not None]
    errors: dict[tuple[str, float], float] = {}
    for key, error in (pair for found in every for pair in found.beta_errors.items()):
        errors[key] = max(error, errors.get(key, 0))
    worst = max(every, key=lambda found: np.nan_to_num(found.excess, nan=np.inf))
    return Assessment(
        worst.excess,
        np.vstack([found.points for found in every]),
        np.hstack(
            [wish * own / (own.sum() or 1) for wish, own in zip(wishes, shares, strict=True)]
        ),
        amend,
        worst.headline,
        leads=distinct(np.vstack(leads)) if leads else None,
        urgent=np.vstack(urgent) if urgent else None,
        pending=any(found.pending for found in every),
        gaps_matter=any(found.gaps_matter for found in every),
        beta_errors=errors,
    )


class JointGoal(Goal):
    def __init__(self, domain: Domain, options: SurrogateOptions, parts: Sequence[Part]) -> None:
        super().__init__(domain, options)
        self.parts = [part for part in parts if part.goal.responses] or list(parts)
        self.responses = list(dict.fromkeys(r for own in self.parts for r in own.goal.responses))
        self.final = self.parts[0].goal.final

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        return joined(self.assess_parts(fit, results, seeds))

    def assess_parts(
        self, fit: Surrogate, results: Results, seeds: Seeds
    ) -> list[tuple[Part, Assessment]]:
        return [(part, part.goal.assessed(fit, part.own(results), seeds)) for part in self.parts]

    def concerns(self, row: Result) -> bool:
        return any(part.concerns(row) for part in self.parts)

    def apart(self) -> Self:
        twin = super().apart()
        twin.parts = [replace(part, goal=part.goal.apart()) for part in self.parts]
        return twin

    def unanswered(self, results: Results) -> bool:
        return any(part.goal.unanswered(part.own(results)) for part in self.parts)

    def unsuspected(self, fit: Surrogate, points: Floats) -> Flags:
        return self.parts[0].goal.unsuspected(fit, points)

    def vagueness(self, fit: Surrogate, points: Floats) -> Floats:
        return self.parts[0].goal.vagueness(fit, points)

    def surprises(self, fit: Surrogate, runs: Runs) -> Flags:
        return np.any([part.goal.surprises(fit, runs) for part in self.parts], axis=0)

    def needs(self, row: Result, results: Results) -> None:
        """Each part sees to its own."""
