"""What reliability wants of a surrogate: small probabilities, each to a share of itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from alphacut.methods.core.evaluator import Evaluator
from alphacut.methods.core.problem import Problem
from alphacut.methods.core.sampling import Seeds, normal_points
from alphacut.methods.search.designs import place
from alphacut.methods.surrogate.domain import InputDomain
from alphacut.methods.surrogate.goal import POOR_FIT, entries
from alphacut.methods.surrogate.limits import BoundingCase, Checked, LimitFocus
from alphacut.methods.surrogate.margins import Population
from alphacut.methods.surrogate.model import Surrogate
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.nataf import Nataf

LEAST_PF = 1e-8
"""A smaller pf needs no smaller error than this one does."""
_SAMPLES, _STARTS, _STEPS, _LONGEST_STEP, _MAX_BETA = 4096, 16, 12, 2.0, 10.0


@dataclass(frozen=True)
class TailGoal:
    problem: Problem
    responses: Sequence[str]
    run: Callable[[Evaluator, bool], xr.Dataset]
    """The analysis, from an evaluator and whether a draft will do."""

    @property
    def reach(self) -> InputDomain:
        return InputDomain(self.problem, left_out=1e-6)

    def analyse(self, evaluator: Evaluator, *, draft: bool) -> xr.Dataset:
        return self.run(evaluator, draft)

    def focus(self, results: xr.Dataset, target: float) -> "_TailFocus":
        return _TailFocus(self.problem, results, target)


class _TailFocus(LimitFocus):
    def __init__(self, problem: Problem, results: xr.Dataset, target: float) -> None:
        self._problem, self._target = problem, target
        boxes = {alpha: problem.space.box(alpha) for alpha in problem.alphas}
        sites = {}
        for entry in entries(results, "pf"):
            state, alpha = str(entry.output), float(entry.alpha or 0)
            for side in (0, 1) if problem.needs_model(state) else ():
                combination = entry.combination(side, problem.space.labels)
                if combination is None:  # The fit shows no bound yet, so any corner will do.
                    box = boxes[alpha]
                    combination = place(box, np.full((1, len(box.free)), float(side)))[-side]
                sites[state, alpha, side] = BoundingCase(state, tuple(combination))
        super().__init__(results, boxes, sites)

    def population(self, surrogate: Surrogate, site: BoundingCase, seeds: Seeds) -> Population:
        nataf = Nataf(self._problem.space, self._problem.correlation)
        combination, dimensions = np.array(site.combination), len(self._problem.space.random)

        def limit_state(normals: Floats) -> Floats:
            points = nataf.realize(combination, normals.reshape(-1, dimensions))
            found = self._problem.respond(surrogate, [site.state], points).values
            return found.reshape(normals.shape[:-1])

        centres = _design_points(limit_state, dimensions, seeds)
        normals, weights = _mixture(centres, seeds)
        return Population(nataf.realize(combination, normals)[None], weights[None])

    def error_scale(self, pf: Floats) -> float:
        return max(float(pf.sum()), LEAST_PF)

    def amend(
        self, surrogate: Surrogate, checked: Mapping[BoundingCase, Checked], seeds: Seeds
    ) -> bool:
        errors = {s: float(c.margins.error(np.asarray, c.shifts)[0]) for s, c in checked.items()}
        poor = {
            key[:2]
            for key, site in self.sites.items()
            if not errors[site] <= self._target * self.error_scale(checked[site].margins.pf)
        }
        for entry in entries(self.results):
            place = str(entry.output), float(entry.alpha or 0)
            if place in poor:
                entry.mark(*POOR_FIT)
            if entry.quantity not in ("pf", "beta") or (*place, 0) not in self.sites:
                continue
            for side, bound in enumerate(entry.bounds):
                is_pf = entry.quantity == "pf"
                site = self.sites[*place, side if is_pf else 1 - side]
                pf = bound if is_pf else special.ndtr(-bound)
                own = checked[site].margins.pf[0]
                # The analysis may reach another pf than this population does, as FORM will.
                error = errors[site] * (max(1, pf / own) if own > 0 else 1)
                entry.add_error(side, error if is_pf else _error_of_beta(pf, error))
        return bool(poor)


def _error_of_beta(pf: float, error: float) -> float:
    """Towards one half, the side on which β stays finite."""
    tail = min(pf, 1 - pf)
    return float(special.ndtri(min(tail + error, 0.999)) - special.ndtri(max(tail, 1e-300)))


def _design_points(limit_state: Callable[[Floats], Floats], count: int, seeds: Seeds) -> Floats:
    """Roughly, the likeliest point of each mode of failure: HL-RF steps from many starts."""
    starts = normal_points("sobol", _STARTS, count, seeds.branch("starts"))
    points = 3 * starts / np.linalg.norm(starts, axis=1, keepdims=True)
    # Wide differences step over the wiggles of a rough fit.
    probes = np.vstack([np.zeros(count), 0.1 * np.eye(count)])
    for step in range(_STEPS):
        values = limit_state(points[:, None] + probes)
        slopes = (values[:, 1:] - values[:, :1]) / 0.1
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            reach = ((slopes * points).sum(axis=1) - values[:, 0]) / (slopes**2).sum(axis=1)
            moves = _capped(np.nan_to_num(reach[:, None] * slopes - points, posinf=0, neginf=0))
        points = _capped(points + moves * (1 if step < _STEPS / 2 else 0.5), _MAX_BETA)
    centres: list[Floats] = []
    for point in sorted(points, key=np.linalg.norm):
        if all(np.linalg.norm(point - centre) > 0.7 for centre in centres):
            centres.append(point)
    return np.array(centres)


def _capped(vectors: Floats, length: float = _LONGEST_STEP) -> Floats:
    return vectors * (length / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), length))


def _mixture(centres: Floats, seeds: Seeds) -> tuple[Floats, Floats]:
    """Importance samples about the centres, the origin, and far and wide for modes not yet seen."""
    count, squares = centres.shape[1], (centres**2).sum(axis=1)
    shares = np.exp((squares.min() - squares) / 4)
    shares = np.append(0.6 * shares / shares.sum(), [0.1, 0.3])
    means = np.vstack([centres, np.zeros((2, count))])
    stds = np.append(np.ones(len(centres) + 1), np.sqrt(1 + max(squares.min(), 9) / max(count, 2)))
    sizes = np.ceil(shares * _SAMPLES).astype(int)
    normals = normal_points("sobol", int(sizes.sum()), count, seeds.branch("population"))
    normals = means.repeat(sizes, axis=0) + stds.repeat(sizes)[:, None] * normals
    densities = [
        np.log(size) - count * np.log(std) - (((normals - mean) / std) ** 2).sum(axis=1) / 2
        for mean, std, size in zip(means, stds, sizes, strict=True)
    ]
    return normals, np.exp(-(normals**2).sum(axis=1) / 2 - special.logsumexp(densities, axis=0))
