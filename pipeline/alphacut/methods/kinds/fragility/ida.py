"""`method: ida`: from each sample's capacity to pf, a curve and the records' capacities."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import special

from alphacut.common.status import Status
from alphacut.methods.core import Context, Problem
from alphacut.methods.core.counts import Z_95
from alphacut.methods.kinds.fragility.counts import probabilities, sample_share
from alphacut.methods.kinds.fragility.demands import demand_fractiles
from alphacut.methods.kinds.fragility.estimates import Column, Curves, Estimates
from alphacut.methods.kinds.fragility.options import Options
from alphacut.methods.kinds.fragility.sample import Sample
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.methods.kinds.fragility.traces import RESOLUTION, Traces, intensity_at
from alphacut.results import CAPPED, NO_VALUE, Doubt
from alphacut.uncertainty.arrays import Flags, Floats

RUNS_A_TRACE = 8
"""For each limit state, as a rule."""
NEVER = Doubt(
    Status.UNDEFINED, "some samples never pass the limit state, however high the intensity"
)
ALWAYS = Doubt(Status.UNDEFINED, "some samples pass the limit state however low the intensity")
RECOVERS = Doubt(Status.OK, "a record survives again above its first failure, which is what counts")
_MOST_LEVELS, _MOST_CURVES, _MOST_OUTPUTS = 10, 200, 50


def new_traces(
    context: Context,
    stripes: Stripes,
    options: Options,
    combinations: Floats,
    normals: Floats,
    records: np.ndarray,
) -> Traces:
    """One for each row of `normals`, at one combination or at one each."""
    structures = stripes.realize(combinations, normals, records, np.ones(len(records)))

    def points(rows: np.ndarray, intensities: Floats) -> Floats:
        if not stripes.followers:
            return stripes.scaled(structures[rows], intensities)
        own = combinations if combinations.ndim == 1 else combinations[rows]
        return stripes.realize(own, normals[rows], records[rows], intensities)

    problem = context.problem
    return Traces(context, points, len(records), options.states(problem), traced(problem, options))


def traced(problem: Problem, options: Options) -> tuple[str, ...]:
    """The outputs that IDA curves show: those asked for, or else those in the limit states."""
    used = {name for state in options.states(problem) for name in problem.names_in(state)}
    own = tuple(name for name in problem.outputs if name in used)
    return options.demands(problem) or own[:_MOST_OUTPUTS]


def scouted(
    context: Context, stripes: Stripes, options: Options, normals: Floats, samples: int
) -> Floats:
    """The rung from which each limit state is hunted, at all combinations."""
    sample = stripes.sample(len(stripes.cuts) - 1, samples)
    traces = new_traces(
        context, stripes, options, stripes.core, normals[: sample.size], sample.each
    )
    own = stripes.problem.space.named[stripes.intensity].resting
    origin = np.exp(np.log(stripes.intensities).mean()) if options.levels else own if own > 0 else 1
    return traces.scout(origin)


def with_levels(stripes: Stripes, options: Options, starts: Floats) -> Stripes:
    """If the study gives no levels, rungs that span the rise of every curve stand for them."""
    if options.levels:
        return stripes
    # Demands take a run at each level, and pf takes none.
    most, above = (_MOST_LEVELS, 5) if options.outputs else (3 * _MOST_LEVELS, 7)
    rungs = np.arange(starts.min(), starts.max() + above)
    levels = intensity_at(rungs[:: -(-len(rungs) // most)])
    return Stripes(stripes.problem, options, [float(f"{level:.3g}") for level in levels])


def capacity_columns(stripes: Stripes, states: Sequence[str]) -> list[Column]:
    suite = stripes.widest_suite if stripes.has_records else ()
    return [Column("capacity", s, record=stripes.names[r]) for s in states for r in suite]


class Ida:
    """Traces every sample at a combination."""

    def __init__(self, stripes: Stripes, options: Options, normals: Floats, starts: Floats) -> None:
        self._stripes, self._options, self._normals, self._starts = (
            stripes,
            options,
            normals,
            starts,
        )
        self.at_core: tuple[Traces, np.ndarray] | None = None
        """The traces at the core, and their records."""

    def __call__(
        self, context: Context, combination: Floats, count: int
    ) -> tuple[Curves, Estimates]:
        stripes, states = self._stripes, range(len(self._starts))
        sample = stripes.sample(int(combination[-1]), count)
        normals = self._normals[: sample.size]
        traces = new_traces(context, stripes, self._options, combination, normals, sample.each)
        if np.allclose(combination, stripes.core, rtol=1e-9, atol=0):
            self.at_core = traces, sample.each
        demands = traces.at_levels(stripes.intensities) if self._options.outputs else ()
        resolution = 2 ** np.log2(RESOLUTION.at(context.effort)).round()
        for state in self._starts.argsort(kind="stable").tolist():
            traces.settle(state, self._starts[state], 1.0, resolution, thorough=True)
        found = [[traces.crossings(s, strict=strict) for s in states] for strict in (False, True)]
        logs = np.array([[own.logs for own in reading] for reading in found])
        errors = np.array([own.errors for own in found[0]])
        doubts = {
            NO_VALUE: np.array([traces.lost(state) for state in states]),
            RECOVERS: np.array([own.recovers for own in found[0]]),
            CAPPED: np.full(errors.shape, traces.capped),
        }
        curves, parts = from_capacities(logs, errors, doubts, sample, stripes)
        parts += [demand_fractiles(own, sample, level) for level, own in enumerate(demands)]
        return curves, Estimates.joined(parts)


def from_capacities(
    logs: Floats, errors: Floats, doubts: dict[Doubt, Flags], sample: Sample, stripes: Stripes
) -> tuple[Curves, list[Estimates]]:
    """From ln capacity by reading, limit state and sample: the curves, pf and the capacities.

    `errors` are the half-widths of brackets. They and the doubts go by limit state and sample.
    """
    weights, levels = sample.weights[0], np.log(stripes.intensities)[:, None]
    # Where a run gave no value, the reading that takes it for safe may never fail.
    doubts = {NEVER: np.isposinf(logs[1]), ALWAYS: np.isneginf(logs[0])} | doubts
    with np.errstate(all="ignore"):
        parameters = moments(logs, weights)
        offsets, beta = logs[0] - parameters[0, :, :1], parameters[0, :, 1:]
        scores = np.stack([offsets, (offsets**2 - (offsets**2 @ weights)[:, None]) / (2 * beta)], 1)
    sampling, records = sample.covariances((scores * weights).reshape(-1, sample.size))
    # A capacity lies anywhere in its bracket.
    rounding = Z_95**2 * np.nan_to_num(errors) ** 2 @ weights**2 / 3
    sampling = sampling + np.diag(rounding.repeat(2))
    by_state = {doubt: flags.any(axis=1) for doubt, flags in doubts.items()}
    curves = Curves(parameters, sampling, records, by_state)

    failed = [logs[0, :, None] <= levels, ~(logs[1, :, None] > levels)]
    pf = np.stack([sample_share(own, sample) for own in failed], axis=-1)
    width = 0.1 * np.nan_to_num(beta[:, None]) + 0.01
    smooth = special.expit((levels - np.nan_to_num(logs[0, :, None])).clip(-9, 9) / width) @ weights
    of_pf = {d: on[:, None] for d, on in by_state.items() if d in (NO_VALUE, CAPPED)}
    if NO_VALUE in of_pf:
        of_pf[NO_VALUE] = pf[..., 0] < pf[..., 1]
    least = 0.1 / sample.size
    parts = [probabilities(pf, sample, of_pf, smooth.clip(least, 1 - least))]
    if stripes.has_records:
        parts.append(_capacities(logs, errors, doubts, sample, stripes.widest_suite))
    return curves, parts


def moments(logs: Floats, weights: Floats) -> Floats:
    """The mean and the sample std of the last axis, in its place. NaN unless all are finite."""
    means = logs @ weights
    variances = (logs - means[..., None]) ** 2 @ weights / np.maximum(1 - weights @ weights, 1e-12)
    return np.where(
        np.isfinite(means)[..., None], np.stack([means, np.sqrt(variances)], -1), np.nan
    )


def _capacities(
    logs: Floats, errors: Floats, doubts: dict[Doubt, Flags], sample: Sample, suite: np.ndarray
) -> Estimates:
    """Each record's geometric mean over its structures."""
    shape, places = (len(logs[0]), -1, sample.repeats), suite.searchsorted(sample.records)
    ends, spread = np.full((2, len(logs[0]), len(suite), 2), np.nan)
    own = logs.reshape(2, *shape)
    with np.errstate(all="ignore"):
        means = own.mean(axis=-1)
        ends[:, places] = np.moveaxis(np.exp(means[::-1]), 0, -1)
        scatter = Z_95 * own[0].std(axis=-1) / np.sqrt(max(sample.repeats - 1, 1))
        bracket = errors.reshape(shape).max(axis=-1) / np.sqrt(sample.repeats)
        spread[:, places] = np.hypot(scatter, np.expm1(bracket))[..., None]
    flags = {doubt: np.zeros(ends.shape[:2], dtype=bool) for doubt in doubts}
    for doubt, on in doubts.items():
        flags[doubt][:, places] = on.reshape(shape).any(axis=-1)
    ends, spread = ends.reshape(-1, 2), (spread * ends).reshape(-1, 2)
    return Estimates(ends, spread, np.zeros(ends.shape), {d: on.ravel() for d, on in flags.items()})


def ida_curves(
    traces: Sequence[Traces], records: np.ndarray, stripes: Stripes, outputs: Sequence[str]
) -> dict[str, xr.Variable]:
    """The runs of each trace by rising intensity, with an infinite demand where it collapsed."""
    runs = [(own.intensities[k], own.demands[k]) for own in traces for k in range(len(own.demands))]
    kept = np.unique(np.linspace(0, len(runs) - 1, _MOST_CURVES).round().astype(int))
    length = max(int((~np.isnan(runs[row][0])).sum()) for row in kept)
    intensities = np.full((len(kept), length), np.nan)
    demands = np.full((len(kept), length, len(outputs)), np.nan)
    for place, (own, found) in enumerate(runs[row] for row in kept):
        order = own.argsort()[:length]
        intensities[place, : len(order)], demands[place, : len(order)] = own[order], found[order]
    units = {name: stripes.problem.unit(name) for name in outputs}
    names = [str(stripes.names[record]) for record in records[kept]]
    return (
        {
            "trace": xr.Variable("trace", np.array(names, dtype=object)),
            "demand": xr.Variable("demand", np.array(outputs, dtype=object)),
            "ida_intensity": xr.Variable(("trace", "step"), intensities),
            "ida_demand": xr.Variable(
                ("trace", "step", "demand"), demands, {"units_of_demands": units}
            ),
        }
        if outputs
        else {}
    )
