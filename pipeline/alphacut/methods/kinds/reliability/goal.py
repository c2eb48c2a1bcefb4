"""What reliability wants of a surrogate: small probabilities, each to a share of itself."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy import special

from alphacut.methods.core import Context, Problem, Seeds, normal_points
from alphacut.methods.core.vectors import directions, dot
from alphacut.methods.estimators.estimates import change_of_beta
from alphacut.methods.estimators.form import SAME_POINT
from alphacut.methods.estimators.hlrf import hlrf
from alphacut.methods.estimators.limit_state import StandardLimitState
from alphacut.methods.estimators.mixture import Mixture
from alphacut.methods.kinds.reliability.options import Options
from alphacut.methods.search.designs import place
from alphacut.methods.surrogate import POOR_FIT, AccuracyGoal, InputDomain
from alphacut.methods.surrogate.limits import BoundingCase, Checked, LimitCriterion
from alphacut.methods.surrogate.margins import Population
from alphacut.methods.surrogate.model import Surrogate
from alphacut.results import LOWER, UPPER, Result, Results
from alphacut.uncertainty.arrays import Floats

_LEAST_PF = 1e-8
"""A smaller pf needs no smaller error than this one does."""
_TARGET_COV = 0.01
"""Samples of a surrogate cost little, so by default their error is kept well below its own."""
_SAMPLES, _STARTS, _START_DISTANCE, _MAX_BETA = 4096, 16, 3, 10
_STEP = 0.1
"""Wide differences step over the wiggles of a rough fit."""
_ORIGIN_SHARE, _WIDE_SHARE = 0.15, 0.3


def goal(problem: Problem, options: Options) -> AccuracyGoal:
    final = {} if "target_cov" in options.model_fields_set else {"target_cov": _TARGET_COV}
    criterion = partial(_TailCriterion, problem, options.target_error)
    domain = InputDomain(problem, left_out=1e-6)
    return AccuracyGoal(options.model_copy(update=final), domain, criterion, Options(method="form"))


class _TailCriterion(LimitCriterion):
    def __init__(self, problem: Problem, target: float, results: Results) -> None:
        self._problem, self._target = problem, target
        boxes, cases = dict(zip(problem.alphas, problem.boxes, strict=True)), {}
        for beta in (row for row in results.select("beta") if problem.needs_model(row.output)):
            for end, point in enumerate(beta.points[::-1]):
                box = boxes[beta.alpha]  # If the fit shows no bound yet, any corner will do.
                corner = place(box, np.full((1, len(box.free)), float(end)))[-end]
                combination = point.values() if point else corner
                cases[beta.output, beta.alpha, end] = BoundingCase(beta.output, tuple(combination))
        super().__init__(results, boxes, cases)

    def population(self, surrogate: Surrogate, case: BoundingCase, seeds: Seeds) -> Population:
        """Importance samples about each mode, the origin, and far and wide for unseen modes."""
        problem, combination = self._problem, np.array(case.combination)
        g = StandardLimitState(Context(problem, surrogate, seeds), problem.limit_states[case.state])
        starts = directions(normal_points("sobol", _STARTS, g.dimensions, seeds.branch("starts")))
        found = hlrf(
            g, np.tile(combination, (_STARTS, 1)), _START_DISTANCE * starts, _STEP, confirm=False
        )
        order = np.argsort(np.abs(found.beta))[: np.isfinite(found.beta).sum()]
        repeats = np.tril(found.cosines[order] @ found.cosines[order].T > SAME_POINT, -1).any(
            axis=1
        )
        modes = order[~repeats]
        centres = -found.beta[modes, None].clip(-_MAX_BETA, _MAX_BETA) * found.cosines[modes]
        centres = centres if len(modes) else _START_DISTANCE * starts
        squares, origin = dot(centres, centres), np.zeros((1, g.dimensions))
        wide = np.sqrt(1 + max(squares.min(), _START_DISTANCE**2) / max(g.dimensions, 2))
        mixture = Mixture.around(centres, np.exp((squares.min() - squares) / 4))
        for std, share in ((1.0, _ORIGIN_SHARE), (wide, _WIDE_SHARE)):
            mixture = mixture.blended(Mixture.around(origin, np.ones(1), std), share)
        normals = normal_points("sobol", _SAMPLES, g.dimensions + 1, seeds.branch("population"))
        points, weights = mixture.sample(normals)
        return Population(g.realize(combination, points)[None], weights[None] / _SAMPLES)

    def error_scale(self, pf: Floats) -> float:
        return max(float(pf.sum()), _LEAST_PF)

    def amend(
        self, surrogate: Surrogate, checked: Mapping[BoundingCase, Checked], seeds: Seeds
    ) -> tuple[Results, bool]:
        errors = {
            case: float(own.margins.error(np.asarray, own.shifts)[0])
            for case, own in checked.items()
        }
        poor = {
            key[:2]
            for key, case in self.cases.items()
            if not errors[case] <= self._target * self.error_scale(checked[case].margins.pf)
        }

        def error_of(beta: float, case: BoundingCase) -> float:
            # The analysis may reach a greater pf than this population does, as FORM will.
            pf, own = special.ndtr(-beta), checked[case].margins.pf[0]
            error = errors[case] * (max(1, pf / own) if own > 0 else 1)
            return float(change_of_beta(beta, error / max(min(pf, 1 - pf), 1e-300)))

        def amended(row: Result) -> Result:
            place = row.output, row.alpha
            if row.quantity in ("beta", "beta_pinched") and (*place, LOWER) in self.cases:
                cases = (self.cases[*place, end] for end in (UPPER, LOWER))
                whole = self.results.select("beta", output=row.output, alpha=row.alpha)[0]
                row = row.with_more_error(*map(error_of, whole.ends, cases))
            return row.marked(POOR_FIT, when=place in poor)

        return self.results.amended(amended), bool(poor)
