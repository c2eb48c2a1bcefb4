"""From a study's plain data to its `Definition`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, StrictInt, WithJsonSchema

from alphacut.common.errors import Refusal, did_you_mean
from alphacut.common.model import FormulaModel, Model
from alphacut.common.table_model import TableModel
from alphacut.methods.core.options import Count
from alphacut.methods.core.problem import Problem
from alphacut.study.about import ReportEntry, about
from alphacut.study.analyses import read_alphas, read_analyses
from alphacut.study.definition import Definition, is_cheap
from alphacut.study.entries import Entry, Text, validated
from alphacut.study.formula_parser import parse_formula
from alphacut.study.fuzzy_numbers import Fuzzy, fuzzy_schema
from alphacut.study.histories import refuse_analysed_histories
from alphacut.study.models import Context, Expressions, read_model
from alphacut.study.named_formulas import read_derived, read_limit_states, with_formulas
from alphacut.study.names import columns_of, is_field, names_of, owner_of, refuse_wrong_part
from alphacut.study.slips import find_slips
from alphacut.study.source import Source, within
from alphacut.study.variables import read_variables
from alphacut.uncertainty.fuzzy import FuzzyNumber
from alphacut.uncertainty.nataf import Nataf
from alphacut.uncertainty.space import Correlation, ParameterSpace
from alphacut.uncertainty.variables import RandomVariable, Records, Variable

MAX_COUNTS = {"variables": 10_000, "derived": 10_000, "limit_states": 10_000, "analyses": 1_000}
MAX_CORRELATED = 1_000

_Coefficient = Annotated[
    Fuzzy, WithJsonSchema(fuzzy_schema() | {"exclusiveMinimum": -1, "exclusiveMaximum": 1})
]
_Pair = tuple[str, str, _Coefficient]


class StudyEntry(Entry):
    name: Text | None = None
    description: Text | None = None
    report: ReportEntry = ReportEntry()
    seed: Annotated[StrictInt, Field(ge=0)] = 0
    store: Text | None = None
    budget: Count | None = None
    batch: Count | None = None
    model: Any = None
    variables: Annotated[dict[Any, Any], Field(min_length=1)]
    correlation: tuple[_Pair, ...] = ()
    derived: dict[str, Text] = Field(default_factory=dict)
    limit_states: dict[str, Text] = Field(default_factory=dict)
    alpha: Any = 5
    analyses: Annotated[dict[str, Any], Field(min_length=1)]


def build_definition(
    data: Any, source: Source, default_name: str, *, awaiting: bool = False
) -> Definition:
    """With `awaiting`, the files of a table need not be there yet."""
    with source.locating():
        definition = _build(validated(StudyEntry, data), source, default_name, awaiting)
    problem = definition.problem
    definition.check(problem)
    if all(held := [analysis.first_run(problem) for analysis in definition.analyses.values()]):
        definition = replace(definition, problem=replace(problem, held=held[0]))
    with source.locating():
        return replace(definition, warnings=(*definition.warnings, *definition.table_slips()))


def _build(given: StudyEntry, source: Source, default_name: str, awaiting: bool) -> Definition:
    for key, limit in MAX_COUNTS.items():
        if (count := len(getattr(given, key))) > limit:
            raise Refusal(f"there are {count:,}, and the limit is {limit:,}", key)
    with within("alpha"):
        alphas = read_alphas(given.alpha)
    with within("analyses"):
        analyses = read_analyses(given.analyses, alphas, source.folder)
    lowest_alpha = min(analysis.alphas[0] for analysis in analyses.values())
    doubts: list[str] = []
    expressions = given.model.get("expressions") if isinstance(given.model, Mapping) else None
    written = [own.text for analysis in analyses.values() for own in analysis.options.formulas()]
    texts = f"{expressions} {given.derived} {given.limit_states} {written}"
    variables = read_variables(given.variables, source.folder, lowest_alpha, doubts.append, texts)
    names = names_of(variables.values())

    derived = read_derived(given.derived, names)
    states = read_limit_states(given.limit_states, {*names, *derived}, derived)
    used = [formula.names for formula in (*derived.values(), *states.values())]
    for analysis in analyses.values():
        for path, text, _ in analysis.options.formulas():
            with within("analyses", analysis.name, *path):
                used.append(parse_formula(text, names).names)
    parents = (p.name for v in variables.values() for p in getattr(v, "parents", ()))
    owners = {*parents, *(owner_of(name) for own in used for name in own)}
    context = Context(source.folder, variables, owners, frozenset().union(*used), awaiting)
    model, outputs, table = read_model(given.model, context)
    if not isinstance(model, TableModel):
        refuse_analysed_histories(model, analyses.values())
    if given.model is None and not given.limit_states and not given.derived:
        raise Refusal("there is nothing to analyse: give a 'model', 'limit_states' or both")
    if isinstance(model, FormulaModel) and isinstance(model.compute, Expressions):
        used += [formula.names for formula in model.compute.formulas.values()]
    _refuse_text_in_formulas(variables, frozenset().union(*used))

    known = isinstance(model, FormulaModel | TableModel)
    units = {name: variable.unit for name, variable in variables.items()} | outputs
    problem = Problem(
        variables=tuple(own for name in sorted(variables) for own in columns_of(variables[name])),
        outputs=tuple(outputs),
        outputs_known=known,
        inputs=_inputs_of(model),
        correlation=_read_correlation(given.correlation, variables),
        alphas=alphas,
        units={name: unit for name, unit in units.items() if unit},
        listed=tuple(variables),
    )
    # Until a solver has run, an output that the study declares may turn out to be an array.
    declared = {*names, *(outputs if known else {"pi"} & outputs.keys())}
    problem = with_formulas(problem, declared, given.derived, given.limit_states, analyses.values())
    problem = problem.of_formulas() if is_cheap(model) else problem
    Nataf(ParameterSpace(problem.space.random, problem.correlation)).check(lowest_alpha)
    name = given.name or default_name
    return Definition(
        name=name,
        seed=given.seed,
        budget=given.budget,
        batch=given.batch,
        source=source,
        store=(source.folder / (given.store or _default_store(name))).resolve(),
        model=model,
        table=table,
        problem=problem,
        limit_states=given.limit_states,
        derived=given.derived,
        analyses=analyses,
        about=about(given, source.text, model),
        warnings=(*dict.fromkeys(doubts), *find_slips(model, problem, analyses.values())),
    )


def _inputs_of(model: Model | TableModel) -> tuple[str, ...] | None:
    if not isinstance(model, FormulaModel):
        return model.inputs
    formulas = model.compute.formulas.values() if isinstance(model.compute, Expressions) else ()
    return tuple(sorted({name for formula in formulas for name in formula.names}))


def _default_store(name: str) -> Path:
    """A name may hold anything, but must not lead out of `results`."""
    file_name = re.sub(r'[\x00-\x1f/\\:*?"<>|]|^\.+', "_", name)
    return Path("results", f"{file_name.encode()[:200].decode(errors='ignore')}.zarr")


def _refuse_text_in_formulas(variables: Mapping[str, Variable], used: frozenset[str]) -> None:
    for name, variable in variables.items():
        if name in used and variable.labels and isinstance(variable.labels[0], str):
            if isinstance(variable, Records):
                refuse_wrong_part(name, variables)
            cause = f"a formula uses '{name}', so its labels must be numbers"
            raise Refusal(
                cause, "variables", name, "choices" if variable.kind == "choice" else "values"
            )


def _read_correlation(pairs: Correlation, variables: Mapping[str, Variable]) -> Correlation:
    found: dict[tuple[str, str], FuzzyNumber] = {}
    for index, (first, second, coefficient) in enumerate(pairs):
        with within("correlation", index):
            for name in (first, second):
                if name not in variables:
                    raise Refusal(f"'{name}' is no variable{did_you_mean(name, variables)}")
                if not isinstance(variables[name], RandomVariable):
                    raise Refusal(f"'{name}' has no distribution, so it cannot be correlated")
                if variables[name].labels or is_field(variables[name]):
                    kind = "discrete" if variables[name].labels else "a field"
                    raise Refusal(f"'{name}' is {kind}, so it cannot be correlated with another")
            for end in (end for end in coefficient.cut(0) if not -1 < end < 1):
                bound = "less than 1" if end > 0 else "greater than -1"
                verb = "is" if coefficient.crisp else "can reach"
                raise Refusal(f"a correlation must be {bound}, but this one {verb} {end:g}", 2)
            pair = (min(first, second), max(first, second))
            if first == second:
                raise Refusal(f"'{first}' cannot be correlated with itself")
            if pair in found:
                raise Refusal(f"the pair {first} and {second} is listed twice")
            found[pair] = coefficient
    if (count := len({name for pair in found for name in pair})) > MAX_CORRELATED:
        cause = f"{count:,} variables are correlated, and the limit is {MAX_CORRELATED:,}"
        raise Refusal(cause, "correlation")
    return tuple((*pair, value) for pair, value in sorted(found.items()) if any(value.cut(0)))
