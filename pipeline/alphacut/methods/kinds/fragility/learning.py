"""Learns each record's capacity as a function of the structure, where the drift is too rough to.

Every trace is of a new structure, and starts where the fit expects it to fail, so that three or
four runs find its capacity. It is predicted before it is fitted, and so checks the fit. Later
traces stand at the combinations that decide the bounds.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress, pairwise, product
from math import ceil, inf, nan

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Context, Effort, RunCount, normal_points
from alphacut.methods.core.cache import Cache, distinct
from alphacut.methods.core.evaluator import ArrayEvaluator
from alphacut.methods.kinds.fragility.bounds import Bounds
from alphacut.methods.kinds.fragility.capacity import RUNS_WHEN_PREDICTED, Capacity
from alphacut.methods.kinds.fragility.counts import pf_columns
from alphacut.methods.kinds.fragility.demands import demand_columns
from alphacut.methods.kinds.fragility.ida import (
    ALWAYS,
    NEVER,
    capacity_columns,
    ida_curves,
    new_traces,
    scouted,
    traced,
    with_levels,
)
from alphacut.methods.kinds.fragility.learnt import (
    LearntCapacities,
    LearntDemand,
    Sampler,
    learnt_demand,
)
from alphacut.methods.kinds.fragility.options import Options
from alphacut.methods.kinds.fragility.regression import Basis, Terms
from alphacut.methods.kinds.fragility.risk import RATES, Risk
from alphacut.methods.kinds.fragility.stripes import Stripes
from alphacut.methods.kinds.fragility.traces import Traces, rung_of
from alphacut.methods.search import SearchOptions
from alphacut.methods.search.designs import random_combinations, spread
from alphacut.methods.surrogate import POOR_FIT
from alphacut.methods.surrogate.checks import check_arrays
from alphacut.methods.surrogate.scales import input_scales
from alphacut.results import LOWER, UPPER, Doubt, Result, Results
from alphacut.uncertainty.arrays import Floats
from alphacut.uncertainty.space import Box

METHOD = "learnt capacities"
_TARGETS = {"median": 0.05, "dispersion": 0.05, "annual_rate": 0.15, "annual_loss": 0.15}
"""Unless `target_error` says otherwise. That of the dispersion is a difference, and no share."""
_AIM = 0.92
_SAMPLES, _REFERENCE = 2048, 512
_EFFORT: Effort = 30.0
_ROUGH, _FINE = ({"gain": gain, "step": 0.1, "resolution": 0.1} for gain in (1e-2, 2e-3))
"""For the search. A learnt value has an error far above these shares of its spread."""
_FIRST, _SPARE, _LEAST_WAVE, _MOST_TRACES = 4, 6, 8, 1200
_RUNS_ON_THE_LADDER, _RUNS_TO_SCOUT, _MARGIN = 6, 12, 1.15
_WIDER, _JITTER, _REMOTE = 1.2, 0.25, 0.2
"""Traces scatter so much wider than the inputs, stray so far from a deciding combination, and are
in such a share anywhere in the box."""
_SHARE_FOR_DEMANDS = 0.35
_FEW_DEMANDS = Doubt(Status.UNCONVERGED, "too few runs gave a demand at this level to learn it")
_VAGUE_DEMAND = Doubt(
    Status.UNCONVERGED, "learning leaves over half of it open; use evaluation: direct"
)


def moving_columns(stripes: Stripes, options: Options) -> list[int]:
    """Those of the structure that vary, and that the model or a response takes."""
    problem, space = stripes.problem, stripes.space
    used = {
        n.partition(".")[0] for own in options.responses(problem) for n in problem.names_in(own)
    }
    box = space.box(problem.alphas[0])
    wide = [*(box.upper > box.lower), *(len(own) > 1 for own in box.members)]
    moving = {name for (name, _), free in zip(space.axes, wide, strict=True) if free}
    moving |= {own.name for own in space.random}
    return [
        column
        for name, column in problem.columns.items()
        if name.partition("[")[0] in moving and (column in problem.input_columns or name in used)
    ]


def _opening_size(stripes: Stripes, options: Options) -> int:
    inputs = min(
        len(moving_columns(stripes, options)), stripes.space.dimensions + len(stripes.labels)
    )
    return max(len(stripes.widest_suite) + inputs, 2 * inputs) + _SPARE


def least_runs(stripes: Stripes, options: Options) -> int:
    states = len(options.states(stripes.problem))
    return _RUNS_TO_SCOUT + states * _FIRST * _RUNS_ON_THE_LADDER


def likely_runs(stripes: Stripes, options: Options) -> RunCount:
    states, size = len(options.states(stripes.problem)), _opening_size(stripes, options)
    demands = size * (len(stripes.intensities) or 6) * bool(options.outputs)
    likely = least_runs(stripes, options) + 2 * size * states * RUNS_WHEN_PREDICTED + demands
    return RunCount(2 * states * (size + _LEAST_WAVE), False, int(likely)).within(options.max_runs)


class CapacityLearner:
    def __init__(self, context: Context, stripes: Stripes, options: Options) -> None:
        self._context, self._options = context, options
        self._seeds = context.seeds.branch("capacities")
        self._risk, self._size = Risk(context.problem, options), _opening_size(stripes, options)
        dimensions, rng = stripes.space.dimensions, self._seeds.rng("reference")
        self._normals = _WIDER * normal_points("sobol", _MOST_TRACES, dimensions, self._seeds)
        starts = scouted(context, stripes, options, np.zeros((len(stripes.records), dimensions)), 1)
        self._stripes = stripes = with_levels(stripes, options, starts)
        self._order = rng.permutation(stripes.widest_suite)
        anywhere = random_combinations(stripes.boxes[0], _REFERENCE, rng)
        points = stripes.realize(anywhere, self._normals[:_REFERENCE], self._order[:1], np.ones(1))
        scales = input_scales(context.problem.variables, moving_columns(stripes, options), points)
        self._basis = Basis(scales[max(scales)], points, len(stripes.records))
        self._sampler = Sampler(stripes, self._basis, self._seeds, _SAMPLES)
        self._core = self._sampler(stripes.core, self._sampler.few)
        self._capacities = [
            Capacity(k, start, self._basis, self._core) for k, start in enumerate(starts)
        ]
        self._free = context.standing_in(ArrayEvaluator((), (), dict), _EFFORT)
        self._traced = 0
        self._opening: list[tuple[Traces, Terms]] = []
        self._demands: list[tuple[Floats, Terms]] = []
        """Of each wave that ran at the levels: by level, output and trace."""

    def run(self) -> Results:
        with np.errstate(all="ignore"):
            for size in (_FIRST, _LEAST_WAVE, self._size):
                self._open(min(size, self._size - self._traced))
            collapse, watched = self._collapse(), self._stripes.core[None]
            while True:
                while self._wave(distinct(np.vstack([watched, self._deciding()]))):
                    pass
                rows, watched, error = self._capacity_rows()
                if not self._wave(watched):
                    break
            rows += self._demand_rows(collapse)
        traces, terms = zip(*self._opening, strict=True)
        records = np.hstack([own.records for own in terms])
        outputs = traced(self._stripes.problem, self._options)
        attrs = {"traces": self._traced, "learning_error": error}
        checks = {
            f"capacity for {state}": own.checks
            for state, own in zip(self._risk.states, self._capacities, strict=True)
        }
        unit = self._stripes.problem.unit(self._stripes.intensity)
        arrays = ida_curves(traces, records, self._stripes, outputs)
        return Results(rows, attrs, arrays | check_arrays(checks, dict.fromkeys(checks, unit)))

    def _new_traces(self, combinations: Floats) -> tuple[Traces, Terms]:
        """The records take turns."""
        stripes, rows = self._stripes, self._traced + np.arange(len(combinations))
        records, normals = self._order[rows % len(self._order)], self._normals[rows]
        self._traced += len(rows)
        traces = new_traces(self._context, stripes, self._options, combinations, normals, records)
        points = stripes.realize(combinations, normals, records, np.ones(1))
        return traces, self._basis(points, records)

    def _open(self, size: int) -> None:
        """Traces all over the widest box, of every limit state, and at the levels for demands."""
        stripes, budget = self._stripes, self._context.budget
        each, levels = len(self._capacities) * _RUNS_ON_THE_LADDER, len(stripes.intensities)
        if (size := max(budget.affordable(size, each), _FIRST * (not self._traced))) < 1:
            return
        rng = self._seeds.rng("opening", self._traced)
        traces, terms = self._new_traces(_off_centre(stripes.boxes[0], size, rng))
        self._opening.append((traces, terms))
        if self._options.outputs and self._traced * levels <= _SHARE_FOR_DEMANDS * budget.limit:
            used = stripes.members[:, terms.records]
            self._demands.append((traces.at_levels(stripes.intensities, used), terms))
        for own in sorted(self._capacities, key=lambda capacity: capacity.start):
            if not own.hopeless:
                own.measure(traces, terms, self._seeds, checks=False)

    def _collapse(self) -> Capacity | None:
        """That of collapse itself, if it hides demands. A limit state may be just that."""
        if not any(np.isposinf(demands).any() for demands, _ in self._demands):
            return None
        for own in self._capacities:
            margins = (traces.margins[..., [own.state, -1]] <= 0 for traces, _ in self._opening)
            if all((both[..., 0] == both[..., 1]).all() for both in margins):
                return own
        top = float(rung_of(self._stripes.intensities[-1]).round())
        collapse = Capacity(-1, top, self._basis, self._core)
        for traces, terms in self._opening:
            collapse.measure(traces, terms, self._seeds, checks=False)
        return collapse

    @property
    def _learnt(self) -> LearntCapacities:
        states = [own.learnt for own in self._capacities]
        return LearntCapacities(self._sampler, self._risk, states, self._options.method)

    def _deciding(self) -> Floats:
        """A rough search for the combinations that bound the curves and what follows from them."""
        context, boxes = replace(self._free, problem=self._stripes.problem), self._stripes.boxes
        bounds = Bounds(context, self._stripes, self._learnt.draft, self._risk)
        first = SearchOptions()
        return bounds.search(
            first, self._sampler.few, lambda _: 1, _ROUGH, [boxes[0], boxes[-1]]
        ).extremes()

    def _excesses(self, combinations: Floats) -> Floats:
        """By combination and column of the risk: the error of learning over what is allowed."""
        columns, learnt = self._risk.columns, self._learnt
        targets = np.array([_TARGETS.get(own.quantity, inf) for own in columns])
        targets = np.where(targets < inf, self._options.target_error or targets, inf)
        shares = np.array([own.quantity != "dispersion" for own in columns])
        found = (learnt.errors(combination, for_good=False) for combination in combinations)
        errors = [own[: len(columns)] / np.where(shares, values, 1) for values, own in found]
        return np.asarray(np.nan_to_num(np.array(errors) / targets * self._cautions))

    @property
    def _cautions(self) -> Floats:
        return np.asarray(
            (self._risk.owners * [own.caution for own in self._capacities]).max(axis=1)
        )

    def _wave(self, watched: Floats) -> bool:
        """Runs more traces for the limit states that need them, if any do and runs are left."""
        alone = self._risk.owners & (self._risk.owners.sum(axis=1) == 1)[:, None]
        excesses = (self._excesses(watched)[..., None] * alone).max(axis=1) / _AIM
        sizes = np.zeros(len(self._capacities))
        for own in (own for own in self._capacities if not own.hopeless):
            excess, known = excesses[:, own.state].max(), len(own)
            if excess > 1 or own.checked < max(_LEAST_WAVE, self._size // 2):
                # The error falls at least as fast as that of a mean.
                sizes[own.state] = max(min(known * (excess**2 - 1), known / 2), _LEAST_WAVE)
        cost = float(sizes @ [own.runs_a_trace for own in self._capacities]) * _MARGIN
        if not cost:
            return False
        room = min(
            self._context.budget.room / cost, (_MOST_TRACES - self._traced) / float(sizes.max())
        )
        if not (sizes := (sizes * min(room, 1.0)).astype(int)).any():
            return False
        # The limit states trace the same structures, and the one that needs most goes on alone.
        for done, size in pairwise(np.unique([0, *sizes]).tolist()):
            wishes = excesses[:, sizes >= size].max(axis=1).clip(0.3, 3) ** 4
            traces, terms = self._new_traces(self._near(watched, wishes, size - done))
            for own in (own for own in self._capacities if sizes[own.state] >= size):
                own.measure(traces, terms, self._seeds, checks=True)
        return True

    def _near(self, watched: Floats, wishes: Floats, count: int) -> Floats:
        rng, box = self._seeds.rng("wave", self._traced), self._stripes.boxes[0]
        chosen = watched[rng.choice(len(watched), count, p=wishes / wishes.sum())]
        others, axes = _off_centre(box, count, rng), len(box.lower)
        chosen[:, :axes] += rng.uniform(0, _JITTER, (count, 1)) * (others - chosen)[:, :axes]
        return np.where(rng.random((count, 1)) < _REMOTE, others, chosen)

    def _capacity_rows(self) -> tuple[list[Result], Floats, float]:
        """Also the combinations that decide, and the greatest share that learning leaves open."""
        stripes, risk, learnt = self._stripes, self._risk, self._learnt
        columns = pf_columns(stripes, risk.states)
        columns += capacity_columns(stripes, risk.states) if self._options.method == "ida" else []
        bounds = Bounds(self._free, stripes, learnt, risk, columns)
        envelope = bounds.search(self._options, self._sampler.samples, self._cost, _FINE)
        errors = Cache(lambda rows: (learnt.errors(row, for_good=True)[1] for row in rows))
        deciding = distinct(
            np.vstack([stripes.core, envelope.extremes(quantities=slice(len(risk.columns)))])
        )
        excesses, shares = self._excesses(deciding), [0.0]
        headline = RATES if self._options.hazard else ("median",)

        def amend(row: Result, index: int, combinations: Floats) -> Result:
            owners = (
                risk.owners[index]
                if index < len(risk.columns)
                else np.equal(risk.states, row.output)
            )
            states = list(compress(self._capacities, owners))
            more = [0.0 if np.isnan(c).any() else errors(c[None])[0][index] for c in combinations]
            more = [own * max(state.caution for state in states) for own in more]
            inside = stripes.boxes[stripes.problem.alphas.index(row.alpha)].contains(deciding)
            judged = index if row.quantity in _TARGETS else 2 * states[0].state
            row = row.marked(*(doubt for own in states for doubt in own.doubts))
            if not all(map(len, states)):
                return _without_values(row, states)
            row = row.marked(POOR_FIT, when=(excesses[inside, judged] > 1).any())
            if row.quantity in headline:
                shares.extend(np.nan_to_num(np.divide(more, row.ends)))
            return self._credited(row, more)

        rows = list(bounds.rows(envelope, self._sampler.samples, amend))
        note = Doubt(
            Status.OK, f"the error of learning is at most {ceil(100 * max(shares))}% of it"
        )
        return (
            [row.marked(note, when=row.quantity in headline) for row in rows],
            deciding,
            float(max(shares)),
        )

    def _demand_rows(self, collapse: Capacity | None) -> list[Result]:
        stripes, rows = self._stripes, list[Result]()
        outputs = self._options.demands(stripes.problem)
        for (level, at), (index, output) in product(
            enumerate(stripes.intensities), enumerate(outputs)
        ):
            columns = demand_columns([output], at[None])
            runs = [(demands[level, index], terms) for demands, terms in self._demands]
            learnt = learnt_demand(
                runs, self._basis, self._core, self._seeds.rng("demand", level, index)
            )
            own = LearntDemand(self._sampler, level, learnt, collapse.learnt if collapse else None)
            bounds = Bounds(
                replace(self._free, problem=stripes.problem), stripes, own, None, columns
            )
            envelope = bounds.search(self._options, self._sampler.few, lambda _: 1, _ROUGH)
            fell = any(np.isposinf(demands).any() for demands, _ in runs)
            amend = partial(
                self._amend_demand, Cache(partial(map, own.errors)), learnt is None and not fell
            )
            rows += bounds.rows(envelope, self._sampler.few, amend)
        return rows

    def _amend_demand(
        self, errors: Cache[Floats], unknown: bool, row: Result, index: int, combinations: Floats
    ) -> Result:
        if unknown:
            return replace(row, lower=nan, upper=nan, errors=(nan, nan), doubts=(_FEW_DEMANDS,))
        more = [0.0 if np.isnan(c).any() else errors(c[None])[0][index] for c in combinations]
        more = np.nan_to_num(more, posinf=0).tolist()
        return self._credited(
            row.marked(_VAGUE_DEMAND, when=(2 * np.array(more) > np.abs(row.ends)).any()), more
        )

    def _cost(self, samples: int) -> int:
        """Of one combination, where a prediction of a few hundred samples counts as one."""
        return max(samples // self._sampler.few, 1)

    def _credited(self, row: Result, errors: Sequence[float]) -> Result:
        """Sobol's points leave next to no error of sampling, so learning's takes its place."""
        own = np.where(np.isfinite(row.ends), np.fmax(errors, row.errors), nan).tolist()
        return replace(row, errors=(own[LOWER], own[UPPER]), method=METHOD)


def _off_centre(box: Box, count: int, rng: np.random.Generator) -> Floats:
    """Random combinations, most of whose values lie on a wall, where bounds do."""
    unit = rng.random((count, len(box.free) + len(box.members)))
    unit[:, : len(box.free)] = (1.6 * unit[:, : len(box.free)] - 0.3).clip(0, 1)
    return spread(box, unit)


def _without_values(row: Result, states: Sequence[Capacity]) -> Result:
    """Of a limit state that no trace bracketed. If none ever failed, pf is known all the same."""
    if row.quantity == "pf" and {*row.doubts} & {NEVER, ALWAYS} in ({NEVER}, {ALWAYS}):
        return replace(
            row, doubts=tuple(d for d in row.doubts if d.status == Status.OK), method=METHOD
        )
    # What the search made of the stand-in for that limit state says nothing.
    doubts = tuple(doubt for own in states for doubt in own.doubts)
    return replace(row, lower=nan, upper=nan, errors=(nan, nan), doubts=doubts, method=METHOD)
