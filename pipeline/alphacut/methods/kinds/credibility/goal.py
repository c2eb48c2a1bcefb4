"""A credibility analysis on a surrogate: a sampled pf, and the cuts that its measures rest on."""

from dataclasses import replace

import numpy as np
from scipy import special

from alphacut.methods.core import Problem, Seeds, normal_points
from alphacut.methods.core.counts import FEW
from alphacut.methods.kinds.credibility.draws import at_shares
from alphacut.methods.kinds.credibility.membership import searched_levels
from alphacut.methods.surrogate import POOR_FIT, Assessment, Goal, SurrogateOptions
from alphacut.methods.surrogate.approach import Approach, unreached
from alphacut.methods.surrogate.coverage import as_doubts
from alphacut.methods.surrogate.domain import BULK, TAILS, Domain
from alphacut.methods.surrogate.model import FITTED, HIGH, LOW, NOISE, Surrogate
from alphacut.methods.surrogate.ranges import ranges
from alphacut.methods.surrogate.tails import Case
from alphacut.results import Doubt, Result, Results
from alphacut.uncertainty.arrays import Floats

_SAMPLES = 4096
_MOST_IN_CDF = 0.5
"""An error of the cdf is at most this share of `target_error`."""
_FINE = np.linspace(0, 1, 1001)


class CredibilityGoal(Goal):
    def __init__(
        self, problem: Problem, options: SurrogateOptions, samples: int, *, shared: bool
    ) -> None:
        self._levels = searched_levels(problem)
        widest = replace(problem, alphas=tuple(self._levels))
        super().__init__(Domain(widest, TAILS if problem.space.random else BULK), options)
        self.final, self._least_pf = {"samples": samples}, FEW / samples
        self._size = len(problem.space.numbers) + problem.space.dimensions
        self._drawn = 1 if shared else self._size

    def _realize(self, normals: Floats) -> Floats:
        shares = special.ndtr(normals).clip(2.0**-53, 1 - 2.0**-53)
        return at_shares(self.problem, np.broadcast_to(shares, (len(shares), self._size)))[1]

    def assess(self, fit: Surrogate, results: Results, seeds: Seeds) -> Assessment:
        states, tolerance = self.responses, self.tolerance
        cases = [Case(fit, s, self._realize, self._drawn, tolerance, seeds) for s in states]
        pf = np.array([case.event.probabilities for case in cases])
        pf_errors = np.abs(pf - pf[:, [FITTED]]).max(axis=1)
        plain = self._realize(normal_points("sobol", _SAMPLES, self._drawn, seeds))
        bands = fit.bands(states, plain)
        widths = np.nan_to_num(bands[HIGH] - bands[LOW] + bands[NOISE])
        below = np.sort(bands[:NOISE], axis=1)

        def cdf_errors(column: int, at: Floats) -> Floats:
            most, own, least = (row[:, column].searchsorted(at, side="right") for row in below)
            return np.maximum(most - own, own - least) / _SAMPLES

        greatest = [cdf_errors(k, below[FITTED, ::64, k]).max() for k in range(len(states))]
        in_cdf = np.array(greatest) / _MOST_IN_CDF / tolerance
        in_pf = pf_errors / np.maximum(pf[:, FITTED], self._least_pf) / tolerance
        excesses = np.maximum(in_pf, in_cdf)
        points = [plain, *(case.points for case in cases)]
        scores = [(widths / widths.sum(axis=0).clip(1e-300)) @ in_cdf.clip(0.05, 3) ** 2]
        scores += [
            case.doubts * own**2 for case, own in zip(cases, in_pf.clip(0.05, 3), strict=True)
        ]
        cuts, levels = None, self._watched(results)
        if not self.problem.space.random:
            boxes = [self.problem.space.box(level) for level in levels]
            cuts = ranges(fit, self.problem, states, boxes, tolerance, seeds)
            points.append(cuts.points)
            scores.append(cuts.scores * min(cuts.excesses.max(), 3) ** 2 / (cuts.scores.sum() or 1))

        ways = [case.approach(self.problem) for case in cases] if fit.coverage else []
        lacking = [self._lacking(*own) for own in zip(states, cases, ways, strict=False)]

        def amend(row: Result) -> Result:
            if row.output not in states:
                return row
            column = states.index(row.output)
            row = row.marked(*(lacking[column] if lacking else ()))
            for (level, response), doubts in cuts.doubts.items() if cuts else ():
                whole = row.quantity not in ("pf", "cdf", "range")
                row = row.marked(
                    *doubts, when=response == column and (whole or row.alpha == levels[level])
                )
            if cuts is None or row.quantity in ("pf", "cdf"):
                at = row.coords.get("at")
                error = pf_errors[column] if at is None else float(cdf_errors(column, at))
                return row.with_more_error(error, error).marked(POOR_FIT, when=excesses[column] > 1)
            ends, errors = cuts.reached[:, column], cuts.errors[:, column]
            if row.quantity == "range":
                level = levels.index(row.alpha)
                poor, own = cuts.excesses[level, column].max() > 1, errors[level]
            else:
                moved = [_measures(levels, ends + side * errors) for side in (-1, 1)]
                change = abs(moved[0][row.quantity] - moved[1][row.quantity]) / 2
                poor, own = cuts.excesses[:, column].max() > 1, np.full(2, change)
            return row.with_more_error(*own).marked(POOR_FIT, when=poor)

        worst = int(excesses.argmax())
        failing = special.ndtr(-cases[worst].event.beta)
        found = Assessment(
            max(excesses.max(), cuts.excesses.max() if cuts else 0),
            np.vstack(points),
            np.hstack(scores),
            amend,
            f"pf of {states[worst]} {failing:.2g} ±{pf_errors[worst]:.2g}",
            urgent=cuts.urgent[: None if excesses.max() <= 1 else 3] if cuts else None,
        )
        wanted = [way.astride for way, own in zip(ways, lacking, strict=True) if own]
        return found.wanting(np.vstack(wanted), badly=True) if wanted else found

    def _lacking(self, state: str, case: Case, way: Approach) -> list[Doubt]:
        """Fuzzy inputs alone may rule failure out, and a table then has none to show."""
        if way.reached or not (self.problem.space.random or case.probability):
            return []
        return [*as_doubts(way.shortfalls), unreached(state)]

    def _watched(self, results: Results) -> list[float]:
        """The levels of the cuts, with those at which one of their ends passes 0."""
        crossings = [row.lower for row in results.select("possibility")]
        crossings += [1 - row.lower for row in results.select("necessity")]
        lowest = self._levels[0]
        own = {round(level, 2) for level in crossings if lowest + 0.01 < level < 0.98}
        return sorted({*self._levels, *own})


def _measures(levels: list[float], ends: Floats) -> dict[str, float]:
    """Those of a membership that is linear between the levels."""
    left, right = (np.interp(_FINE, levels, end) for end in np.nan_to_num(ends).T)
    possible, necessary = float((left <= 0).mean()), float((right <= 0).mean())
    area = (right.clip(max=0) - left.clip(max=0)).sum() / ((right - left).sum() or 1)
    found = {"possibility": possible, "necessity": necessary, "area_ratio": float(area)}
    return found | {"credibility": (possible + necessary) / 2}
