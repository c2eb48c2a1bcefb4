"""Which inputs a table's rows came near. A fit can be sure of itself far beyond them, and wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from alphacut.common.status import Status
from alphacut.methods.core import Problem
from alphacut.methods.surrogate.domain import TAILS, Domain
from alphacut.results import Doubt
from alphacut.uncertainty.arrays import Flags, Floats
from alphacut.uncertainty.variables import Place, RandomVariable, Variable, whole

ASK = "`alphacut ask` gives the runs to add"

_SLACK, _ROUNDING = 0.05, 1e-3
"""Rows reach a value if they miss it by so little: of the range, or of the value."""
_WIDEST_GAP, _WIDEST_GAP_WITH_SCATTER = 0.15, 0.26
"""Leaving a row out cannot check a fit between levels that many rows share. So a random variable
needs five levels, and a fuzzy one, whose peaks no scatter smooths, needs eight."""
_WIDEST_GAP_IN_STDS, _MANY_LEVELS = (2.1, 3.5), 10
"""With few levels, and with many."""
_FOR_A_FIELD, _FURTHER = 2.0, 0.7
"""In stds: the most that each place must span, and how far past a need a new run goes."""
_MOST_LEVERAGE, _NAMED, _IN_ONE_RUN = 1.5, 3, 3


@dataclass(frozen=True)
class Shortfall:
    text: str
    column: int = -1
    value: float = np.nan
    """A run with this value in that column would make up for it."""
    distance: float = 0.0
    """As a share of the range that is needed."""


def as_doubts(shortfalls: Sequence[Shortfall]) -> list[Doubt]:
    """One doubt that names the worst of them, if there are any."""
    worst = sorted(shortfalls, key=lambda own: -own.distance)
    texts = list(dict.fromkeys(own.text for own in worst))
    more = f", and {len(texts) - _NAMED} more such" * (len(texts) > _NAMED)
    cause = f"it rests on inputs that the table never came near: {', and '.join(texts[:_NAMED])}"
    return [Doubt(Status.UNCONVERGED, f"{cause}{more}; {ASK}")] if texts else []


def is_shortfall(doubt: Doubt) -> bool:
    return doubt.reason.endswith(ASK)


@dataclass(frozen=True, eq=False)
class Coverage:
    problem: Problem
    points: Floats

    def including(self, points: Floats) -> "Coverage":
        return replace(self, points=np.vstack([self.points, points]))

    @cached_property
    def _levels(self) -> dict[int, Floats]:
        """By input: its distinct values."""
        return {k: np.unique(self.points[:, k]) for k in self.problem.input_columns}

    @cached_property
    def _numbers(self) -> list[int]:
        """The inputs that are numbers, and move."""
        numbers = (k for k in self._levels if not self.problem.variables[k].labels)
        return [column for column in numbers if len(self._levels[column]) > 1]

    def of_domain(self, domain: Domain, alpha: float, reach: float) -> list[Shortfall]:
        """Where the rows do not span each input at this level, so many stds out."""
        problem, found = replace(domain.problem, alphas=(alpha,)), []
        for column, levels in self._levels.items():
            variable = problem.variables[column]
            own = min(reach, _FOR_A_FIELD) if isinstance(variable, Place) else reach
            needed = Domain(problem, own, domain.ranges)
            if variable.labels:
                absent = (k for k in needed.members(variable) if k not in levels)
                texts = {k: f"no row has {variable.name} = {variable.labels[k]}" for k in absent}
                found += [Shortfall(text, column, k, 1) for k, text in texts.items()]
            else:
                found += [*self._beyond(needed, column), *self._gaps(needed, column)]
        return found

    def _beyond(self, needed: Domain, column: int) -> Iterator[Shortfall]:
        variable, levels = whole(needed.problem.variables[column]), self._levels[column]
        ends, further = needed.ends(variable), replace(needed, reach=needed.reach + _FURTHER)
        tailed = isinstance(variable, RandomVariable) and not variable.bounded
        slack = 0 if tailed else _SLACK * max(np.ptp(ends), np.ptp(levels))
        for side, end in enumerate(ends):
            if (short := (-1) ** side * (levels[-side] - end)) > slack + _ROUNDING * abs(end) / 2:
                distance = short / (np.ptp(ends) or short)
                yield Shortfall(
                    self._text(column, end), column, further.ends(variable)[side], distance
                )

    def _gaps(self, needed: Domain, column: int) -> Iterator[Shortfall]:
        variable, levels = whole(needed.problem.variables[column]), self._levels[column]
        low, high = needed.ends(variable)
        starts, stops = levels[:-1], levels[1:]
        if isinstance(variable, RandomVariable) and variable.name not in needed.ranges:
            scores = np.linspace(-TAILS, TAILS, 45)
            values = needed.at_extreme_parameters(variable, scores)
            most = _WIDEST_GAP_IN_STDS[len(levels) >= _MANY_LEVELS]
            wide = np.diff(np.interp(levels, values, scores)) > most
            wide &= np.diff(levels.clip(low, high)) > _WIDEST_GAP_WITH_SCATTER * (high - low)
        else:
            own = self.problem.variables[column]
            widest = np.ptp(Domain(self.problem, 0).ends(own))
            share = _WIDEST_GAP if own.kind == "fuzzy" else _WIDEST_GAP_WITH_SCATTER
            most = share * (widest or np.ptp(levels))
            wide = (stops - starts > most) & (starts + most / 4 < high) & (low < stops - most / 4)
        for start, stop in zip(starts[wide], stops[wide], strict=True):
            name = needed.problem.variables[column].name
            text = f"no row has {name} between {start:.4g} and {stop:.4g}"
            for share in (1 / 3, 2 / 3):
                value = np.clip(start + share * (stop - start), low, high)
                yield Shortfall(text, column, float(value), _SLACK)

    def _text(self, column: int, value: float) -> str:
        variable, levels = self.problem.variables[column], self._levels[column]
        edge = float(np.clip(value, levels[0], levels[-1]))
        verb = "must reach up to" if value > edge else "must reach down to"
        unit = f" {variable.unit}" if variable.unit else ""
        digits = next((n for n in range(4, 12) if f"{value:.{n}g}" != f"{edge:.{n}g}"), 12)
        return (
            f"{variable.name} {verb} {value:.{digits}g}{unit} but stops at {edge:.{digits}g}"
            f"{_in_stds(variable, abs(value - edge))}"
        )

    def _outside(self, points: Floats) -> Floats:
        """By point and number: how far beyond the rows, as a share of their range."""
        levels = [self._levels[column] for column in self._numbers]
        low, high = np.array([(own[0], own[-1]) for own in levels]).reshape(-1, 2).T
        values = points[:, self._numbers]
        return np.maximum(low - values, values - high) / (high - low)

    @cached_property
    def _whitening(self) -> tuple[Floats, Floats, float]:
        """The rows' centre, the map to their principal axes, and the greatest distance on those."""
        values = self.points[:, self._numbers]
        centre, spread = values.mean(axis=0), values.std(axis=0)
        scaled = (values - centre) / spread
        variances, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
        whitening = axes / np.sqrt(variances.clip(0) + _SLACK**2) / spread[:, None]
        return centre, whitening, np.linalg.norm((values - centre) @ whitening, axis=1).max()

    def holds(self, points: Floats) -> Flags:
        """Whether they lie within each input's range, and within the cloud that the rows form."""
        centre, whitening, most = self._whitening
        distances = np.linalg.norm((points[:, self._numbers] - centre) @ whitening, axis=1)
        return (self._outside(points) <= _SLACK).all(axis=1) & (distances <= _MOST_LEVERAGE * most)

    def distances(self, point: Floats, others: Floats) -> Floats:
        """Squared, in stds of the rows. Another label counts as two."""
        labelled = [k for k in self._levels if self.problem.variables[k].labels]
        offsets = (others - point)[:, self._numbers] / self._spread
        return (offsets**2).sum(axis=1) + 4 * (others[:, labelled] != point[labelled]).sum(axis=1)

    @cached_property
    def _spread(self) -> Floats:
        return self.points[:, self._numbers].std(axis=0)

    def of_point(self, point: Floats, worst: Floats | None = None) -> list[Shortfall]:
        """How a point that no row is near differs from them, or from the `worst` about it."""
        outside = zip(self._numbers, self._outside(point[None])[0], strict=True)
        if found := [
            Shortfall(self._text(k, point[k]), distance=d) for k, d in outside if d > _SLACK
        ]:
            return found
        nearest, parts = self.points[self.distances(point, self.points).argmin()], []
        nearest, which = (nearest, "nearest") if worst is None else (worst, "worst")
        offsets = np.abs(point - nearest)[self._numbers] / self._spread
        for column in (self._numbers[k] for k in np.argsort(-offsets, kind="stable")[:_NAMED]):
            variable, own, theirs = self.problem.variables[column], point[column], nearest[column]
            far = _in_stds(variable, abs(own - theirs), "off")
            parts.append(f"{variable.name} = {own:.4g} where the {which} row has {theirs:.4g}{far}")
        return [Shortfall(", with ".join(parts))]

    def unseen(self, points: Floats) -> list[Shortfall]:
        """The labels that no row has, and the values of inputs that all rows hold at another."""
        found = []
        for column in self._levels.keys() - self._numbers:
            variable, levels = self.problem.variables[column], self._levels[column]
            for value in {points[:, column].min(), points[:, column].max()}:
                if variable.labels and value not in levels:
                    label = variable.labels[int(value)]
                    found.append(
                        Shortfall(f"no row has {variable.name} = {label}", column, value, 1)
                    )
                elif not (variable.labels or np.isclose(value, levels[0], _ROUNDING / 2, 0)):
                    found.append(Shortfall(self._text(column, value), column, value, 1))
        return sorted(found, key=lambda own: own.text)

    def filling(
        self, domain: Domain, shortfalls: Sequence[Shortfall], rng: np.random.Generator
    ) -> Floats:
        """Runs that make up for these, a few in each, with all other inputs at usual values."""
        wanted: dict[object, Shortfall] = {}
        for own in sorted(shortfalls, key=lambda own: -own.distance):
            levels = self._levels[own.column]
            beyond = not (
                self.problem.variables[own.column].labels or levels[0] < own.value < levels[-1]
            )
            wanted.setdefault((own.column, own.value > levels[0] if beyond else (own.value,)), own)
        groups: list[dict[int, float]] = []
        for own in wanted.values():
            free = (g for g in groups if own.column not in g and len(g) < _IN_ONE_RUN)
            if (group := next(free, None)) is None:
                groups.append(group := {})
            group[own.column] = own.value
        points = replace(domain, reach=_FOR_A_FIELD).outskirts(len(groups), rng, walls=False)
        for point, group in zip(points, groups, strict=True):
            point[list(group)] = list(group.values())
        return points


def _in_stds(variable: Variable, distance: float, word: str = "short") -> str:
    own = whole(variable)
    std = float(own.distribution().std) if isinstance(own, RandomVariable) else np.nan
    return f" ({distance / std:.2g} std {word})" if 0 < std < np.inf else ""
