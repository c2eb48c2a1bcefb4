"""Learnt capacities and demands in place of the model: what they give at any combination."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alphacut.methods.core import Context, Seeds
from alphacut.methods.kinds.fragility.counts import count_failures
from alphacut.methods.kinds.fragility.demands import SHARES, demand_fractiles
from alphacut.methods.kinds.fragility.estimates import Curves, Estimates
from alphacut.methods.kinds.fragility.ida import from_capacities, moments
from alphacut.methods.kinds.fragility.regression import DRAWS, Basis, Regression, Terms
from alphacut.methods.kinds.fragility.risk import Risk
from alphacut.methods.kinds.fragility.sample import Sample
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.uncertainty.arrays import Floats

_STDS = 2.1
"""For 95%, with a std that is itself estimated from some dozens of traces."""
_FEW_DRAWS, _LEAST_DEMANDS = 24, 4


@dataclass(frozen=True)
class Structures:
    """The samples of one combination."""

    sample: Sample
    terms: Terms
    roughness: Floats
    """Two standard normal values for each: that of a capacity, and that of a demand."""


class Sampler:
    def __init__(self, stripes: Stripes, basis: Basis, seeds: Seeds, samples: int) -> None:
        self.stripes, self._basis = stripes, basis
        records = len(stripes.widest_suite)
        self.samples = records * 2 ** max(round(np.log2(samples / records)), 2)
        """Each record has a power of two, so that its stretch of Sobol's points is balanced."""
        self.few = max(self.samples // 4, 4 * records)
        self._normals = stripes.normals("sobol", self.samples, seeds, more=2)
        self._luck = seeds.rng("luck").standard_normal((DRAWS, len(stripes.records)))

    def __call__(self, combination: Floats, count: int) -> Structures:
        sample = self.stripes.sample(int(combination[-1]), count)
        normals = self._normals[: sample.size]
        points = self.stripes.realize(combination, normals, sample.each, np.ones(1))
        return Structures(sample, self._basis(points, sample.each), normals[:, -2:].T)

    def draws(self, fit: Regression, at: Structures, which: int, count: int = DRAWS) -> Floats:
        """Where nothing else is random, each record meets one structure and its roughness once."""
        rough = at.roughness[which] if at.sample.random else self._luck[:count, at.sample.each]
        return fit.draws(at.terms, count) + fit.noises[:count, None] * rough


class Learnt:
    """One learnt quantity, with the scatter that its fitted values leave out."""

    def __init__(
        self, fit: Regression, core: Structures, which: int, unit: float | None = None
    ) -> None:
        """It is of a logarithm, or else in the `unit`. `which` picks its `roughness`."""
        self.fit, self.which, self.unit = fit, which, unit
        unseen = (fit.draws(core.terms) - fit.mean(core.terms)).var(axis=1).mean()
        self._scatter = float(np.sqrt(fit.noise**2 + unseen))

    def __call__(self, at: Structures) -> Floats:
        values = self.fit.mean(at.terms)
        if at.sample.random:
            return values + self._scatter * at.roughness[self.which]
        # Fitted values scatter less than true ones, so they are spread out, as by Louis (1984).
        mean = values @ at.sample.weights[0]
        spread = np.sqrt(1 + self._scatter**2 / max(values.var(), 1e-12)) if len(values) > 1 else 1
        return np.asarray(mean + spread * (values - mean))


def learnt_demand(
    runs: Sequence[tuple[Floats, Terms]], basis: Basis, core: Structures, rng: np.random.Generator
) -> Learnt | None:
    """From the runs that stood, if there are enough. Its logarithm is learnt, if it has one."""
    demands = np.hstack([[], *(own for own, _ in runs)])
    if (standing := np.isfinite(demands)).sum() < _LEAST_DEMANDS:
        return None
    terms, demands = Terms.joined([own for _, own in runs])[standing], demands[standing]
    unit = None if (demands > 0).all() else float(np.abs(demands).max()) or 1.0
    values = np.log(demands) if unit is None else demands / unit
    return Learnt(Regression(basis, terms, values, 0 * values, rng), core, 1, unit)


class LearntCapacities:
    def __init__(self, sampler: Sampler, risk: Risk, states: Sequence[Learnt], method: str) -> None:
        self._sampler, self._risk, self._states, self._method = sampler, risk, states, method

    def __call__(self, _: Context, combination: Floats, count: int) -> tuple[Curves, Estimates]:
        at, stripes = self._sampler(combination, count), self._sampler.stripes
        logs = np.array([own(at) for own in self._states])
        if self._method == "stripes":
            margins = logs[:, None] - np.log(stripes.intensities)[:, None]
            margins = np.where(at.sample.weights > 0, margins, np.inf)
            return count_failures(stripes.intensities, margins, at.sample, 0.1 / count)
        curves, parts = from_capacities(np.array([logs] * 2), 0 * logs, {}, at.sample, stripes)
        return curves, Estimates.joined(parts)

    def draft(self, _: Context, combination: Floats, count: int) -> tuple[Curves, None]:
        """Only the curves, and those by their moments."""
        at = self._sampler(combination, count)
        found = moments(np.array([own(at) for own in self._states]), _weights(at.sample))
        return Curves(np.array([found] * 2), *np.zeros((2, found.size, found.size))), None

    def errors(self, combination: Floats, *, for_good: bool) -> tuple[Floats, Floats]:
        """The values of the risk's columns; and what learning leaves open in those and all others.

        Where nothing is random, the roughness at the combination itself stays open `for_good`.
        """
        sampler, stripes = self._sampler, self._sampler.stripes
        at = sampler(combination, sampler.few)
        if for_good or at.sample.random:
            found = [np.vstack([own(at), sampler.draws(own.fit, at, 0)]) for own in self._states]
        else:
            found = [
                np.vstack([own.fit.mean(at.terms), own.fit.draws(at.terms)]) for own in self._states
            ]
        logs, sample = np.array(found).swapaxes(0, 1), at.sample
        risk = self._risk.values(moments(logs, _weights(sample)), stripes.added_at(combination))
        levels = zip(np.log(stripes.intensities), sample.weights, strict=True)
        pf = np.stack([(logs <= level) @ weights for level, weights in levels], axis=-1)
        parts = [risk, pf.reshape(len(logs), -1)]
        if self._method == "ida" and stripes.has_records:
            capacities = np.zeros((*logs.shape[:2], len(stripes.widest_suite)))
            means = logs.reshape(*logs.shape[:2], -1, sample.repeats).mean(axis=-1)
            capacities[..., stripes.widest_suite.searchsorted(sample.records)] = np.exp(means)
            parts.append(capacities.reshape(len(logs), -1))
        return risk[0], _spread(np.hstack(parts))


class LearntDemand:
    """One output at one level."""

    def __init__(
        self, sampler: Sampler, level: int, demand: Learnt | None, collapse: Learnt | None
    ) -> None:
        self._sampler, self._level, self._demand, self._collapse = sampler, level, demand, collapse
        self._log_level = np.log(sampler.stripes.intensities[level])

    def __call__(self, _: Context, combination: Floats, count: int) -> tuple[None, Estimates]:
        at = self._sampler(combination, count)
        demands = self._demands(at, self._demand(at) if self._demand else None)
        return None, demand_fractiles(demands[None], at.sample, self._level)

    def _demands(self, at: Structures, fitted: Floats | None) -> Floats:
        if self._demand is None or fitted is None:
            return np.full(at.sample.size, np.inf)
        demands = np.exp(fitted) if self._demand.unit is None else fitted * self._demand.unit
        return (
            np.where(self._collapse(at) <= self._log_level, np.inf, demands)
            if self._collapse
            else demands
        )

    def errors(self, combination: Floats) -> Floats:
        if self._demand is None:
            return np.zeros(len(SHARES))
        at = self._sampler(combination, self._sampler.few)
        drawn = self._sampler.draws(self._demand.fit, at, 1, _FEW_DRAWS)
        demands = self._demands(at, np.vstack([self._demand(at), drawn]))
        used = at.sample.weights[self._level] > 0
        found = np.quantile(demands[:, used], SHARES, axis=1, method="lower").T
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(_spread(found))


def _weights(sample: Sample) -> Floats:
    return np.asarray(sample.weights.mean(axis=0))


def _spread(values: Floats) -> Floats:
    """Of the later rows about the first."""
    return np.asarray(_STDS * np.sqrt(((values[1:] - values[0]) ** 2).mean(axis=0)))
