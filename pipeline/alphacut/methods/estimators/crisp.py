"""The estimators by name, and one limit state's crisp problems as the inner loop of a search."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Context, LimitState, OutOfRuns
from alphacut.methods.core.cache import Cache
from alphacut.methods.estimators.adaptive_importance import adaptive_sampling
from alphacut.methods.estimators.auto import automatic
from alphacut.methods.estimators.estimates import BetaEstimate, Settings
from alphacut.methods.estimators.form import DesignPoints, find_design_points, joined
from alphacut.methods.estimators.fosm import MeanValueLimitState, mean_value_indices
from alphacut.methods.estimators.importance import FIRST_SAMPLES, importance_sampling
from alphacut.methods.estimators.limit_state import CrispProblem, StandardLimitState
from alphacut.methods.estimators.line_sampling import FIRST_LINES, line_sampling
from alphacut.methods.estimators.monte_carlo import FIRST_BATCH, monte_carlo
from alphacut.methods.estimators.sorm import NOISE_RUNS, second_order
from alphacut.methods.estimators.subset import LEVEL_SAMPLES, subset_simulation
from alphacut.methods.estimators.systems import System
from alphacut.results import CAPPED, Doubt
from alphacut.uncertainty.arrays import Floats

_NO_PLANES = BetaEstimate(
    doubts=(Doubt(Status.UNCONVERGED, "a component has no design point"),), method="form"
)

type _Sample = Callable[[CrispProblem, DesignPoints, np.random.Generator, Settings], BetaEstimate]


class CrispReliability:
    """It remembers its estimates, and all of them share their random numbers."""

    def __init__(
        self,
        context: Context,
        formula: LimitState,
        settings: Settings,
        doubts: Iterable[Doubt] = (),
    ) -> None:
        """`doubts` are about the limit state itself, and pass to every estimate."""
        self.settings, self.estimator = settings, ESTIMATORS[settings.method]
        self.g, self.doubts = (
            self.estimator.limit_state(context.about(formula), formula),
            tuple(doubts),
        )
        self.allowance = inf
        """The most runs that sampling may spend on one combination."""
        self.known_directions = np.empty((0, self.g.dimensions))
        """Those of the design points so far, in which FORM looks for further ones."""
        self.solve = Cache(self._solve)
        """An estimate for each combination. One that the budget did not reach is marked."""
        self._form = Cache(self._find_design_points)
        self._system = System.of(self.g, settings) if settings.method in ("form", "sorm") else None

    @property
    def is_system(self) -> bool:
        """Whether its estimates join those of several components."""
        return self._system is not None

    def as_planes(self) -> Callable[[Floats], list[BetaEstimate]] | None:
        """FORM on the components of a parallel system, whose own design point lies on a kink."""
        system = System.of(self.g, replace(self.settings, method="form"))
        if system is None or system.in_series:
            return None
        return Cache(lambda rows: (own or _NO_PLANES for own in system.estimates(rows)))

    def first_order(self, combinations: Floats) -> list[BetaEstimate]:
        return [estimate for _, _, estimate in self._form(combinations)]

    def design_points(self, combinations: Floats) -> DesignPoints:
        return joined([found[row : row + 1] for found, row, _ in self._form(combinations)])

    def _find_design_points(
        self, combinations: Floats
    ) -> Iterator[tuple[DesignPoints, int, BetaEstimate]]:
        found = find_design_points(self.g, combinations, self.settings.step, self.known_directions)
        self.known_directions = found.new_directions(self.known_directions)
        return ((found, row, estimate) for row, estimate in enumerate(found.estimates()))

    def _solve(self, combinations: Floats) -> list[BetaEstimate]:
        try:
            found = list(self.estimator.solve(self, combinations))
            if self._system is not None:
                counted = self._system.estimates(combinations, self.design_points(combinations))
                found = [own or plain for own, plain in zip(counted, found, strict=True)]
        except OutOfRuns:
            found = [self._capped(combination) for combination in combinations]
        return [estimate.marked(*self.doubts) for estimate in found]

    def _capped(self, combination: Floats) -> BetaEstimate:
        """FORM's value stands in under its own name, but only if FORM itself came to an end."""
        if self.estimator.uses_form and (first := self.first_order(combination[None])[0]).ok:
            return first.marked(CAPPED)
        return BetaEstimate(doubts=(CAPPED,), method=self.settings.method)

    def _mean_value(self, combinations: Floats) -> Iterable[BetaEstimate]:
        return mean_value_indices(self.g, combinations, self.settings.step)

    def _second_order(self, combinations: Floats) -> Iterable[BetaEstimate]:
        first = self.first_order(combinations)
        found = [BetaEstimate(doubts=estimate.doubts, method="sorm") for estimate in first]
        rows = np.flatnonzero([estimate.ok for estimate in first])
        size = max(1, self.g.batch_size // (self.g.dimensions**2 + NOISE_RUNS))
        for part in np.split(rows, range(size, len(rows), size)) if len(rows) else ():
            own = combinations[part]
            corrected = second_order(self.g, own, self.design_points(own), self.settings)
            for row, estimate in zip(part, corrected, strict=True):
                found[row] = estimate
        return found

    def _sampled(self, combinations: Floats) -> Iterable[BetaEstimate]:
        if self.estimator.uses_form:
            self.first_order(combinations)
        return self.g.context.map(self._sample, list(combinations), most=self.allowance)

    def _sample(self, context: Context, combination: Floats) -> BetaEstimate:
        problem = CrispProblem(replace(self.g, context=context), combination)
        rng, settings = context.seeds.rng("reliability"), self.settings
        try:
            if settings.method in _BLIND_SAMPLERS:
                return _BLIND_SAMPLERS[settings.method](problem, rng, settings)
            ((found, row, first),) = self._form(combination[None])
            estimate = _GUIDED_SAMPLERS[settings.method](problem, found[row], rng, settings)
        except OutOfRuns:
            return self._capped(combination)
        if CAPPED in estimate.doubts and first.ok and not np.isfinite(estimate.ends).all():
            return self._capped(combination)
        return replace(estimate, design_point=first.design_point if first.ok else None)


def _from_form(sample: _Sample, *, escalates: bool) -> _Sample:
    """A sampler that needs a design point takes on FORM's doubts, unless it can do without."""

    def sampled(
        problem: CrispProblem, found: DesignPoints, rng: np.random.Generator, settings: Settings
    ) -> BetaEstimate:
        doubts = [doubt for doubt, on in found.doubts.items() if on]
        if doubts and escalates and not settings.samples:
            return adaptive_sampling(problem, None, found.points[:0], rng, settings.target_cov)
        if np.isnan(found.beta[0]):
            return BetaEstimate(doubts=tuple(doubts), method=settings.method)
        return sample(problem, found, rng, settings).marked(*doubts)

    return sampled


_BLIND_SAMPLERS = {"mcs": monte_carlo, "subset": subset_simulation}
_GUIDED_SAMPLERS: dict[str, _Sample] = {
    "auto": automatic,
    "importance": _from_form(importance_sampling, escalates=True),
    "line": _from_form(line_sampling, escalates=False),
}


@dataclass(frozen=True)
class Estimator:
    solve: Callable[[CrispReliability, Floats], Iterable[BetaEstimate]]
    uses_form: bool = True
    first_samples: float = 0
    """On a costly model; 0 if it does not sample."""
    limit_state: type[StandardLimitState] = StandardLimitState
    differences: Callable[[int], int] = lambda dimensions: 0
    """The runs that it needs beyond FORM's and its samples."""
    spread: float = 1.0
    """The usual squared cov of a single sample."""

    def least_runs(self, dimensions: int, samples: int | None) -> int:
        form = (4 * dimensions + 2) * self.uses_form
        return form + self.differences(dimensions) + (samples or int(self.first_samples))

    def likely_samples(self, settings: Settings) -> int:
        """Unguided sampling is taken to meet a pf of 1e-3."""
        if not self.first_samples or settings.samples:
            return settings.samples or 0
        return int(max(self.first_samples, self.spread / settings.target_cov**2))


ESTIMATORS = {
    "fosm": Estimator(
        CrispReliability._mean_value, False, 0, MeanValueLimitState, lambda n: 2 * n + 1
    ),
    "form": Estimator(CrispReliability.first_order),
    "sorm": Estimator(
        CrispReliability._second_order, differences=lambda n: n * (n - 1) + NOISE_RUNS
    ),
    "auto": Estimator(CrispReliability._sampled, True, FIRST_LINES.frugal),
    "line": Estimator(CrispReliability._sampled, True, FIRST_LINES.frugal),
    "importance": Estimator(CrispReliability._sampled, True, FIRST_SAMPLES.frugal, spread=4),
    "mcs": Estimator(CrispReliability._sampled, False, FIRST_BATCH.frugal, spread=1e3),
    "subset": Estimator(CrispReliability._sampled, False, LEVEL_SAMPLES.frugal, spread=120),
}
