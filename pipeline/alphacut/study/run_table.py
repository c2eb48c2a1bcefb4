"""A model's `table`: all its files as one set of runs, checked against the study and each other."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from alphacut.common.errors import Refusal
from alphacut.common.spelling import is_mistyped
from alphacut.common.status import RunStatus
from alphacut.common.units import same_unit, split_unit
from alphacut.methods.core import Problem, Runs
from alphacut.methods.core.problem import COLLAPSED
from alphacut.methods.surrogate.given import GivenRuns, last_digit
from alphacut.study.names import is_field, names_of
from alphacut.study.source import within
from alphacut.study.table_files import STATUS, TableFile, TablePatterns
from alphacut.study.table_rows import PENDING, ROUNDING, read_rows
from alphacut.uncertainty.variables import Constant, Variable

_COARSEST_ROUNDING = 0.01


class RunTable:
    def __init__(
        self,
        patterns: TablePatterns,
        variables: Mapping[str, Variable],
        outputs: Collection[str],
        *,
        alone: bool,
        repeatable: bool = True,
    ) -> None:
        """`outputs` are those that are known before the model has run."""
        self.patterns, self.stamp = patterns, patterns.stamp
        self._alone, self._repeatable = alone, repeatable
        plain = (name for name, variable in variables.items() if not is_field(variable))
        self._variables, self._declared = [*plain, *names_of(variables.values())], list(outputs)
        self.files = patterns.read([*self._variables, *outputs])
        self._found: dict[object, GivenRuns] = {}

    def places(self, file: TableFile, outputs: Collection[str] = ()) -> dict[str, int]:
        return file.columns(dict.fromkeys([*self._variables, *(outputs or self._declared), STATUS]))

    def lacking(self, file: TableFile, name: str, outputs: Collection[str] = ()) -> str:
        """The message for a missing column."""
        taken = self.places(file, outputs).values()
        spare = [t for k, t in enumerate(file.table.header.cells) if t and k not in taken]
        alike = [title for title in spare if is_mistyped(split_unit(title)[0], name)]
        others = f"; the columns not in use are {', '.join(spare[:12])}" if spare else ""
        hint = f"; is '{alike[0]}' meant to be it?" if alike else others
        return f"{file.header}: no column is named '{name}'{hint}"

    def require(self, problem: Problem, outputs: Collection[str]) -> None:
        """Every file must have these outputs."""
        for file in self.files:
            places = self.places(file, problem.outputs)
            for name in (name for name in outputs if name not in places):
                raise Refusal(self.lacking(file, name, problem.outputs), "model", "table")

    def runs(self, problem: Problem, optional: Collection[str] = ()) -> GivenRuns:
        """The model may turn out not to take the `optional` inputs."""
        if (key := (problem.outputs, problem.inputs, len(optional))) not in self._found:
            with within("model", "table"):
                self._found[key] = self._read(problem, optional)
        return self._found[key]

    def _outputs(self, problem: Problem) -> list[str]:
        """Until the model has run, those that formulas name count too."""
        formulas = *problem.limit_states.values(), *problem.derived.values()
        named = {name for formula in formulas for name in formula.names}
        named -= {*problem.given, *problem.outputs, COLLAPSED}
        return [*problem.outputs, *sorted(() if problem.outputs_known else named)]

    def _read(self, problem: Problem, optional: Collection[str]) -> GivenRuns:
        outputs = self._outputs(problem)
        shapes = (0, len(problem.variables)), (0, len(outputs))
        parts = [Runs(np.empty(shapes[0]), np.empty(shapes[1]), np.empty(0, np.int8))]
        origins = [np.empty((0, 2), dtype=int)]
        for index, file in enumerate(self.files):
            places = self.places(file, outputs)
            absent = self._absent_inputs(problem, places)
            for name in (name for name in absent if name not in optional):
                raise Refusal(self.lacking(file, name, outputs))
            if any(problem.variables[problem.columns[name]].labels for name in absent):
                continue
            with file.locating():
                runs, lines = read_rows(file.table, places, problem, outputs)
            parts.append(runs)
            origins.append(np.column_stack([np.full(len(lines), index), lines]))
        self.check_units(problem)
        names = [file.name for file in self.files]
        every = GivenRuns(Runs.joined(parts), parts[0].points, names, np.vstack(origins), False)
        kept = _distinct(every, outputs, self._repeatable)
        done = kept[every.runs.status[kept] != PENDING]
        runs = every.runs[done]
        return GivenRuns(
            Runs(runs.points, runs.outputs[:, : len(problem.outputs)], runs.status),
            every.runs.points[kept[every.runs.status[kept] == PENDING]],
            names,
            every.origins[done],
            self._alone,
            self._repeatable,
        )

    def _absent_inputs(self, problem: Problem, places: Collection[str]) -> list[str]:
        """A solver's constant needs no column, since running rows again checks its value."""
        had = {name.partition(".")[0] for name in places}
        inputs = (problem.variables[column] for column in problem.input_columns)
        needed = (v for v in inputs if self._alone or not isinstance(v, Constant))
        return [variable.name for variable in needed if variable.name not in had]

    def check_units(self, problem: Problem) -> list[str]:
        """Refuses units that differ, and gives a warning for each that may."""
        outputs, sentences = self._outputs(problem), []
        known: dict[str, tuple[str, str]] = {}
        for file in self.files:
            for name, place in self.places(file, outputs).items():
                if not (unit := file.table.unit(place, name)):
                    continue
                own = (problem.unit(name), "the study") if problem.unit(name) else (unit, file.name)
                other, where = known.setdefault(name, own)
                cause = f"{file.header}: '{name}' is in {unit}, but in {other} in {where}"
                if (same := same_unit(unit, other)) is False:
                    raise Refusal(f"{cause}; alphacut converts no units")
                sentences += [f"In {cause}. Nothing is converted."] * (same is None)
        return sentences

    def slips(self, problem: Problem, given: GivenRuns) -> Iterator[str]:
        yield from self.check_units(problem)
        if count := len(given.pending):
            rows = "row of the table has" if count == 1 else "rows of the table have"
            yield f"{count:,} {rows} no result yet."
        if not self.files and not self._alone:
            yield f"No file matches the table {', '.join(self.patterns.patterns)}."
        for file in self.files[:1] if self._alone else ():
            taken = self.places(file, problem.outputs)
            spare = [t for k, t in enumerate(file.table.header.cells) if k not in taken.values()]
            for name in (name for name in problem.columns if name not in taken):
                for title in (t for t in spare if is_mistyped(split_unit(t)[0], name)):
                    yield (
                        f"The model is taken not to depend on {name}, which has no column. If "
                        f"'{title}' in {file.name} is meant to be it, the results are wrong."
                    )


def _distinct(given: GivenRuns, outputs: Sequence[str], repeatable: bool) -> np.ndarray:
    """One row for each point, sorted by it: a result before a failure, and that before no word."""
    runs = given.runs
    ranks = np.where(runs.status == PENDING, len(RunStatus), runs.status)
    order = np.lexsort([*runs.outputs.T, ranks, *runs.points.T])
    new = np.ones(len(order), dtype=bool)
    new[1:] = (np.diff(runs.points[order], axis=0) != 0).any(axis=1)
    firsts = order[new][new.cumsum() - 1]
    answered = ~new & (ranks[order] <= RunStatus.COLLAPSED) & repeatable
    noise = 1e-9 * np.fmax.reduce(np.abs(runs.outputs), axis=0, initial=0)
    for first, other in zip(firsts[answered], order[answered], strict=True):
        one, two = sorted((first, other))
        if cause := _contradiction(runs[[one, two]], outputs, noise):
            raise Refusal(
                f"{given.place(one)} and {given.place(two)} have the same inputs, but {cause}; "
                "delete the wrong one, or add the variable in which they differ to the study"
            )
    return order[new]


def _contradiction(pair: Runs, outputs: Sequence[str], noise: Sequence[float]) -> str:
    if pair.status[0] != pair.status[1]:
        return "only one of them collapsed"
    for name, (a, b), least in zip(outputs, pair.outputs.T.tolist(), noise, strict=True):
        size = max(abs(a), abs(b))
        if pair.status[0] == RunStatus.OK and abs(a - b) > max(ROUNDING * size, least):
            rounding = min(0.51 * max(last_digit(a), last_digit(b)), _COARSEST_ROUNDING * size)
            if abs(a - b) > rounding:
                return f"{name} = {a:.10g} and {b:.10g}"
    return ""
