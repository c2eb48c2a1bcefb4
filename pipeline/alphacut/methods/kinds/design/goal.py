"""The goal of a design: β must be known at each level's design, and at any cheaper one that the
fit cannot rule out. The reported design is checked by runs at its own worst scenarios."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Context, Problem, Seeds
from alphacut.methods.kinds.design.draft import Draft, Sketch
from alphacut.methods.kinds.design.options import Options
from alphacut.methods.kinds.design.scenarios import leaning
from alphacut.methods.kinds.design.sizing import Sized, Sizing
from alphacut.methods.kinds.design.space import Design, DesignSpace
from alphacut.methods.surrogate.coverage import is_shortfall
from alphacut.methods.surrogate.domain import TAILS, Domain
from alphacut.methods.surrogate.goal import POOR_FIT, Assessment, LimitGoal
from alphacut.methods.surrogate.joint import Part, joined
from alphacut.methods.surrogate.model import FITTED, HIGH, Surrogate
from alphacut.methods.surrogate.tails import Case, allowed_error
from alphacut.methods.surrogate.updates import beta_goal
from alphacut.results import Doubt, Result, Results
from alphacut.uncertainty.arrays import Floats

_EFFORT = 100.0
_SAVING = 0.1
"""A design counts as cheaper if it saves this share of `target_error`, as a share of the cost."""
_NEAR, _GOVERNING = 0.05, 0.5
"""A run checks a scenario within this many stds of the runs; one with less reserve needs it."""
_MOST_CHECKS, _MOST_RIVALS, _CLOSE = 3, 4, 3.0
_UNCHECKED = Doubt(Status.UNCONVERGED, "no model run has checked this design at its limit")


class DesignGoal(LimitGoal):
    def __init__(self, problem: Problem, options: Options) -> None:
        spanned = options.held_values(problem) | options.varied(problem)
        super().__init__(Domain(problem, TAILS).spanning(spanned), options)
        self._space = DesignSpace(problem, options)
        named = options.named_responses(problem)
        self.responses = [name for name in dict.fromkeys(named) if problem.needs_model(name)]
        self._states = options.responses(problem)
        self._earlier: dict[float, Sized] = {}
        self._seen: list[Result] = []

    def concerns(self, row: Result) -> bool:
        return row.quantity != "beta" or bool(self._space.options.given) or super().concerns(row)

    def unreached(self, fit: Surrogate, seeds: Seeds) -> list[str]:
        """That is settled at each bound's own design point."""
        return []

    def needs(self, row: Result, results: Results) -> None:
        """That is settled for each level's design."""

    def apart(self) -> Self:
        twin = super().apart()
        twin._earlier = dict(self._earlier)
        return twin

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        """Results count only the first time, since after that they are of an older fit."""
        reported = [row.ends for row in results] != [row.ends for row in self._seen]
        self._seen, space = list(results), self._space
        context = Context(space.posed, fit, seeds).standing_in(fit.without_gaps(), _EFFORT)
        levels: dict[float, tuple[Assessment, Sized, bool]] = {}
        earlier = None
        for alpha in space.posed.alphas[::-1]:
            sizing = Sizing(context, space, alpha, thorough=False)
            earlier = self._earlier.get(alpha, earlier)
            sized = earlier if reported and alpha in self._earlier else sizing.cheapest(earlier)
            if sized is not None:
                self._earlier[alpha] = earlier = sized
                own = Results([row for row in results if reported and row.alpha == alpha])
                found, checked = self._at_level(fit, sizing, sized, own, seeds)
                levels[alpha] = found, sized, checked
        if not levels:
            return Assessment(0, fit.runs.points[:0], np.empty(0), lambda row: row, "no design")
        part = Part(self, lambda row: None)
        whole = joined([(part, found) for found, _, _ in levels.values()])

        def amend(row: Result) -> Result:
            if row.alpha not in levels:
                return row
            found, sized, checked = levels[row.alpha]
            row = row.marked(_UNCHECKED, when=not checked)
            if row.quantity == "beta":
                return found.amend(row)
            for beta in results.select("beta", alpha=row.alpha) if fit.coverage else ():
                row = row.marked(*filter(is_shortfall, found.amend(beta).doubts))
            active = [s for s, b in sized.betas.items() if b.lower < self._target(s) + _GOVERNING]
            error = max((found.beta_errors.get((s, row.alpha), 0) for s in active), default=0)
            error *= sized.rates.get(row.coords.get("variable", ""), 0)
            return row.with_more_error(error, error).marked(POOR_FIT, when=found.excess > 1)

        costs = sorted(sized.cost for _, sized, _ in levels.values())
        spread = " to ".join(dict.fromkeys(f"{cost:.4g}" for cost in (costs[0], costs[-1])))
        pending = whole.excess <= 1 and not all(checked for *_, checked in levels.values())
        return replace(whole, amend=amend, headline=f"cost {spread}", leads=None, pending=pending)

    def _realize(self, combination: Floats, normals: Floats) -> Floats:
        return self._space.problem.nataf.realize(combination, normals.clip(-12, 12))

    def _target(self, state: str) -> float:
        return self._space.options.target(state) or 0.0

    def _at_level(
        self, fit: Surrogate, sizing: Sizing, sized: Sized, results: Results, seeds: Seeds
    ) -> tuple[Assessment, bool]:
        space, design = self._space, sized.design
        if chosen := results.select("design"):
            values = {r.coords["variable"]: r.lower if r.label is None else r.label for r in chosen}
            design = (
                design if any(own != own for own in values.values()) else space.design_of(values)
            )
        problem = replace(space.posed.fixing(space.values(design)), alphas=(sizing.alpha,))
        goal = beta_goal(problem, self.options, prior=False)
        own = goal.assessed(fit, Results(results.select("beta")), seeds)
        radii = {s: sized.radii.get(s, self._target(s)) for s in self._states}
        rivals = [
            (Part(goal, lambda row: None), f)
            for f in self._rivals(fit, sizing, sized, radii, seeds)
        ]
        found = joined([(Part(goal), own), *rivals])
        checks = self._checks(
            fit, sizing.draft(design.members, leaning(fit, FITTED)), design, radii
        )
        # While the fit is far off, so is the design, and checking it would be wasted.
        due = checks[: len(checks) * (found.excess <= _CLOSE)]
        urgent = due if found.urgent is None else np.vstack([due, found.urgent])
        # A table's rows vouch for a design as they do for any β.
        return replace(found, urgent=urgent), bool(fit.coverage) or not len(checks)

    def _checks(
        self, fit: Surrogate, draft: Draft, design: Design, radii: dict[str, float]
    ) -> Floats:
        """The design's worst scenarios at which the model has not run yet."""
        draft.exchange(design.shares, radii, wide=True)
        found = []
        for state, modes in draft.modes.items():
            reserves = [float(m.reserves(design.shares[None], radii[state]).min()) for m in modes]
            for reserve, mode in zip(reserves, modes, strict=True):
                normals = radii[state] * mode.headings[-1]
                if self.problem.needs_model(mode.formula):
                    found.append(
                        (reserve, mode.points(design.shares, mode.combinations[-1], normals))
                    )
        found.sort(key=lambda pair: pair[0])
        wanted = [
            point for k, (r, point) in enumerate(found[:_MOST_CHECKS]) if r < _GOVERNING or not k
        ]
        columns = self.problem.input_columns
        runs = fit.runs.points[:, columns]
        spread = np.where(runs.std(axis=0) > 0, runs.std(axis=0), np.inf)
        far = [p for p in wanted if (np.abs(runs - p[columns]) / spread).max(axis=1).min() > _NEAR]
        return np.array(far).reshape(-1, fit.runs.points.shape[1])

    def _rivals(
        self, fit: Surrogate, sizing: Sizing, sized: Sized, radii: dict[str, float], seeds: Seeds
    ) -> Iterator[Assessment]:
        """At the designs that would do and be cheaper, were the model as good as the fit allows."""
        least = sized.cost - _SAVING * self.tolerance * abs(sized.cost) if sized.meets else np.inf
        hopeful: list[tuple[Sketch, Draft]] = []
        for members in self._space.label_sets():
            if self._space.ranges or self._space.cost(Design(np.empty(0), members)) < least:
                draft = sizing.draft(members, leaning(fit, HIGH))
                sketch = draft.solve(radii, sized.design.shares)
                hopeful += [(sketch, draft)] * (sketch.feasible and sketch.cost < least)
        for sketch, draft in sorted(hopeful, key=lambda pair: pair[0].cost)[:_MOST_RIVALS]:
            for state in (own for own in self._states if own in self.responses):
                shares = sketch.design.shares
                mode = min(
                    draft.modes[state], key=lambda m: m.reserves(shares[None], radii[state]).min()
                )
                combination = self._space.placed(mode.combinations[-1], shares)
                case = Case(
                    fit,
                    state,
                    partial(self._realize, combination),
                    self.problem.space.dimensions,
                    self.tolerance,
                    seeds,
                )
                # Only a limit state that the fit itself fails there can rule the design out.
                if case.event.beta < radii[state]:
                    excess = case.error / float(allowed_error(radii[state], self.tolerance))
                    yield Assessment(excess, case.points, case.doubts, lambda row: row, "")
