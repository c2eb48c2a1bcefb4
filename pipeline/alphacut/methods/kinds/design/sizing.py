"""The cheapest design of one α-level whose lowest β meets every target.

A draft knows only first-order β. So its radii are corrected until the analysis's own method, over
the whole box, puts the governing β just above the target.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Context, OutOfRuns
from alphacut.methods.core.cache import distinct
from alphacut.methods.estimators.estimates import BetaEstimate
from alphacut.methods.estimators.targets import Reliability
from alphacut.methods.kinds.design.draft import Draft, Sketch
from alphacut.methods.kinds.design.scenarios import Margins, margins_of
from alphacut.methods.kinds.design.space import Design, DesignSpace
from alphacut.methods.search.designs import core_of
from alphacut.results import CAPPED, LOWER, Doubt, Interval
from alphacut.uncertainty.arrays import Floats

_MOST_CORRECTIONS, _LONGEST_CORRECTION = 14, 1.5
_LEAST_SLACK, _ACTIVE = 0.002, 0.02
_PROBE = 0.05
"""The change of β that shows how the design follows it."""
_RIVAL = 0.1
"""Labels whose draft costs up to this share more than the best design are sized too."""
_UNSETTLED = Doubt(Status.UNCONVERGED, "the search did not settle, so a cheaper design may do")
_OPEN_CHEAPER = Doubt(Status.UNCONVERGED, "a cheaper design could not be judged")
_CLOSE_CHEAPER = Doubt(Status.OK, "a cheaper design misses its target by less than the error of β")


@dataclass(frozen=True)
class Sized:
    """A design with its β. If it does not meet the targets, it is the one that came nearest."""

    design: Design
    cost: float
    betas: Mapping[str, Interval]
    """The cuts over the box, or else the least that was found in it."""
    methods: Mapping[str, str]
    shortfall: float
    """By how much the worst β lies below its target."""
    radii: Mapping[str, float] = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)
    """How far a unit of β moves each range, and under no name the cost."""
    doubts: tuple[Doubt, ...] = ()
    bounded: bool = False

    @property
    def meets(self) -> bool:
        return self.shortfall <= 0

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.meets, self.cost if self.meets else self.shortfall


class Sizing:
    def __init__(
        self, context: Context, space: DesignSpace, alpha: float, *, thorough: bool = True
    ) -> None:
        """Unless it is `thorough`, β is estimated only at the drafts' worst combinations."""
        self._context = replace(context, problem=replace(context.problem, alphas=(alpha,)))
        self._space, self.alpha, self._thorough = space, alpha, thorough
        self._options = options = space.options.afresh()
        self._targets = {s: options.target(s) or 0.0 for s in options.responses(space.posed)}
        self._worst: dict[str, list[Mapping[str, float]]] = {state: [] for state in self._targets}
        self._seen: list[Sized] = []

    def draft(self, members: tuple[int, ...], margins: Margins | None = None) -> Draft:
        context, problem = self._context, self._context.problem
        return Draft(
            self._space,
            margins or margins_of(context),
            self.alpha,
            members,
            context.seeds.branch("design"),
            effort=problem.effort,
            digits=problem.digits,
        )

    def cheapest(self, earlier: Sized | None = None) -> Sized | None:
        """None if the side constraints allow no design, or the budget paid for none.

        An `earlier` design, of a neighbouring level or another fit, is where the search starts.
        """
        try:
            found = self._with_ranges(earlier) if self._space.ranges else self._from_catalogue()
        except OutOfRuns:
            best = min(self._seen, key=lambda own: own.rank, default=None)
            if best is None:
                raise
            return replace(best, doubts=(*best.doubts, CAPPED))
        return found

    def _from_catalogue(self) -> Sized | None:
        empty, doubts, rejected = np.empty(0), list[Doubt](), list[Sized]()
        rows = [(self._space.figures(empty[None], own)[0], own) for own in self._space.label_sets()]
        allowed = [
            (row[0], own) for row, own in rows if (row[1:] > 0).all() and np.isfinite(row[0])
        ]
        for _, members in sorted(allowed):
            own = self._judged(Design(empty, members), None, bounded=False)
            if own.meets:
                own = self._judged(own.design, None, bounded=True)
            if own.meets:
                return replace(own, doubts=(*own.doubts, *dict.fromkeys(doubts)))
            rejected.append(own)
            doubts += self._doubts_of_rejection(own)
        if not rejected:
            return None
        nearest = self._judged(min(rejected, key=lambda own: own.rank).design, None, bounded=True)
        return replace(nearest, doubts=tuple(dict.fromkeys(doubts)))

    def _doubts_of_rejection(self, sized: Sized) -> Iterator[Doubt]:
        missed = [(b, self._targets[s] - b.lower) for s, b in sized.betas.items()]
        missed = [(beta, gap) for beta, gap in missed if not gap <= 0]
        if not any(beta.ok for beta, _ in missed):
            yield _OPEN_CHEAPER
        elif all(gap < beta.errors[LOWER] for beta, gap in missed):
            yield _CLOSE_CHEAPER

    def _with_ranges(self, earlier: Sized | None) -> Sized | None:
        radii = dict(earlier.radii if earlier and earlier.meets else self._targets)
        start = earlier.design.shares if earlier else None
        drafts = [self.draft(members) for members in self._space.label_sets()]
        sketches = [(draft.solve(radii, start), draft) for draft in drafts]
        best: Sized | None = None
        for sketch, draft in sorted(sketches, key=lambda pair: pair[0].rank):
            far = min(sketch.reserves.values()) < -1
            dear = best and best.meets and sketch.cost > best.cost + _RIVAL * abs(best.cost)
            if sketch.allowed and not dear and not (best and far):
                own = self._corrected(draft, sketch, dict(radii))
                best = own if best is None or own.rank < best.rank else best
        return best

    def _corrected(self, draft: Draft, sketch: Sketch, radii: dict[str, float]) -> Sized:
        tried: list[tuple[Sized, Sketch]] = []
        history: dict[str, tuple[float, float]] = {}
        for _ in range(_MOST_CORRECTIONS):
            own = self._judged(sketch.design, draft, bounded=False)
            stuck = bool(tried) and not sketch.feasible and not tried[-1][1].feasible
            stuck = stuck and abs(own.shortfall - tried[-1][0].shortfall) < _ACTIVE / 2
            if self._tight(own, sketch) or (stuck and not own.meets):
                own = self._judged(sketch.design, draft, bounded=True)
                if self._tight(own, sketch) or (stuck and not own.meets):
                    own = replace(own, radii=radii, rates=self._rates(draft, sketch, radii))
                    return own if sketch.settled else replace(own, doubts=(_UNSETTLED,))
            tried.append((replace(own, radii=dict(radii)), sketch))
            if np.isnan([beta.lower for beta in own.betas.values()]).any():
                break
            for state, beta in own.betas.items():
                radii[state] = self._radius(state, beta, radii[state], sketch, history)
            sketch = draft.solve(radii)
        for own, _ in sorted(tried, key=lambda pair: pair[0].rank)[:3]:
            best = replace(self._judged(own.design, draft, bounded=True), radii=own.radii)
            if best.meets:
                break
        # Where β jumps, a design that meets the target lies next to one that does not.
        close = any(
            not o.meets and 0 <= best.cost - o.cost < 3e-3 * abs(best.cost) for o, _ in tried
        )
        best = replace(best, rates=self._rates(draft, sketch, best.radii))
        return best if close and best.meets else replace(best, doubts=(_UNSETTLED,))

    def _slack(self, beta: Interval) -> float:
        error = float(np.nan_to_num(beta.errors[LOWER]))
        return max(_LEAST_SLACK, min(error / 4, _ACTIVE)) * (1 if self._thorough else 4)

    def _tight(self, sized: Sized, sketch: Sketch) -> bool:
        """Every target is met, and those that shape the design only just."""
        return sized.meets and all(
            sketch.reserves[state] > _ACTIVE
            or beta.lower <= self._targets[state] + 2 * self._slack(beta)
            for state, beta in sized.betas.items()
        )

    def _radius(
        self,
        state: str,
        beta: Interval,
        radius: float,
        sketch: Sketch,
        history: dict[str, tuple[float, float]],
    ) -> float:
        """A secant step on β against its first-order twin."""
        reserve, miss = (
            sketch.reserves[state],
            self._targets[state] + self._slack(beta) - beta.lower,
        )
        if reserve > _ACTIVE and beta.lower >= self._targets[state]:
            return radius
        first_order, rate = radius + reserve, 1.0
        if state in history and abs(first_order - history[state][0]) > _LEAST_SLACK:
            rate = (beta.lower - history[state][1]) / (first_order - history[state][0])
            rate = float(np.clip(np.nan_to_num(rate, nan=1), 0.3, 3))
        history[state] = first_order, beta.lower
        wanted = first_order + miss / rate
        return float(np.clip(wanted, radius - _LONGEST_CORRECTION, radius + _LONGEST_CORRECTION))

    def _rates(self, draft: Draft, sketch: Sketch, radii: Mapping[str, float]) -> dict[str, float]:
        other = draft.moved(sketch, {state: radius - _PROBE for state, radius in radii.items()})
        numbers = [self._space.numbers(own.design.shares) for own in (sketch, other)]
        moves = [abs(other.cost - sketch.cost), *np.abs(numbers[1] - numbers[0]).tolist()]
        return {k: move / _PROBE for k, move in zip(["", *self._space.ranges], moves, strict=True)}

    def _judged(self, design: Design, draft: Draft | None, *, bounded: bool) -> Sized:
        context = self._context.fixing(self._space.values(design))
        betas, methods, full = {}, {}, bounded and (self._thorough or draft is None)
        for state in self._targets:
            known = self._known(context, state, draft)
            reliability = Reliability.of(context, state, self._options)
            estimates: list[BetaEstimate]
            if full:
                ((cut, estimates),) = reliability.bounds(
                    context.problem.boxes, self._options.also_at(known), 1
                )
                self._worst[state] = [*self._worst[state][-1:], *filter(None, cut.points[:1])]
            else:
                estimates = reliability.solve(known)
                cut = min(estimates, key=lambda own: np.nan_to_num(own.lower, nan=-inf))
            if CAPPED in cut.doubts and not self._seen:
                raise OutOfRuns
            betas[state] = cut
            methods[state] = ", ".join(sorted({estimate.method for estimate in estimates}))
        gaps = [np.nan_to_num(self._targets[s] - beta.lower, nan=1e3) for s, beta in betas.items()]
        found = Sized(design, self._space.cost(design), betas, methods, max(gaps), bounded=full)
        if any(CAPPED in beta.doubts for beta in betas.values()):
            raise OutOfRuns
        self._seen.append(found)
        return found

    def _known(self, context: Context, state: str, draft: Draft | None) -> Floats:
        """The combinations at which β is likely to be lowest, in the box of this design."""
        space, (box,) = context.problem.space, context.problem.boxes
        labels, points = self._space.problem.space.labels, list(self._worst[state])
        for mode in draft.modes[state] if draft else ():
            points.append(dict(zip(labels, mode.combinations[-1].tolist(), strict=True)))
        known = np.array([space.taken_from(point) for point in points] or core_of(box)[:1])
        for column, members in enumerate(box.members, start=len(box.lower)):
            known[~np.isin(known[:, column], members), column] = members[0]
        return distinct(known)
