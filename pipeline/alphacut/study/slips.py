"""What a valid study probably does not mean. It runs all the same, with a warning."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from alphacut.common.command import CommandModel
from alphacut.common.model import FormulaModel, Model, PythonModel
from alphacut.common.table_model import TableModel
from alphacut.methods.analysis import Analysis
from alphacut.methods.core.evaluator import named_columns
from alphacut.methods.core.options import OutputOptions
from alphacut.methods.core.problem import Problem
from alphacut.study.formula import OF_AN_ANGLE, Formula
from alphacut.study.models import Expressions
from alphacut.study.names import owner_of
from alphacut.study.signature import find_module, signature_in, signature_of
from alphacut.study.templates import placeholders_in
from alphacut.uncertainty.variables import Records

_DEGREES = re.compile(r"[\[(]?([°º˚度]|deg|degr[eé]e?s?|grad(os?|i|en)?|graus?|град\w*)\.?[\])]?")
_PROBED_DEGREES = np.array([7.3, 33.7, 58.1])
_PROBE_STEP = 1e-3
_MOST_RADIANS_PER_DEGREE = 0.2
"""A converted angle moves by 0.017 for a degree, and tan(45 + phi / 2) by 0.5."""


def find_slips(
    model: Model | TableModel, problem: Problem, analyses: Collection[Analysis]
) -> tuple[str, ...]:
    if isinstance(model, TableModel):
        return tuple(_unconverted_angles(model.deck, problem, {}))
    compute = model.compute if isinstance(model, FormulaModel) else None
    expressions = compute.formulas if isinstance(compute, Expressions) else {}
    return (
        *_unused_variables(model, problem, expressions, analyses),
        *_unconverted_angles(model, problem, expressions),
    )


def _unused_variables(
    model: Model,
    problem: Problem,
    expressions: Mapping[str, Formula],
    analyses: Collection[Analysis],
) -> Iterator[str]:
    formulas = (
        *problem.limit_states.values(),
        *problem.derived.values(),
        *problem.written.values(),
    )
    needed = {owner_of(name) for formula in formulas for name in formula.names}
    needed |= {own.text for analysis in analyses for own in analysis.options.formulas()}
    needed |= {parent.name for variable in problem.space.random for parent in variable.parents}
    needed |= {own.intensity or "" for own in problem.space.random if isinstance(own, Records)}
    if isinstance(model, PythonModel):
        ignored = _ignored_arguments(model)
        for name in problem.listed:
            if name not in needed and unicodedata.normalize("NFKC", name) in ignored:
                yield (
                    f"The variable {name} has no effect on any result: the model's function "
                    f"{model.function} takes it, but never uses it."
                )
    if not isinstance(model, FormulaModel):
        return
    every = (analysis.options for analysis in analyses)
    if any(isinstance(own, OutputOptions) or getattr(own, "outputs", None) for own in every):
        needed |= expressions.keys()
    first_users: dict[str, str] = {}
    for name, formula in reversed(list(expressions.items())):
        needed |= {*map(owner_of, formula.names)} if name in needed else set()
        first_users |= dict.fromkeys(map(owner_of, formula.names), name)
    for name in problem.listed:
        if name not in needed:
            cause = "no formula uses it"
            if name in first_users:
                cause = f"it goes into {first_users[name]}, on which no limit state depends"
            yield f"The variable {name} has no effect on any result: {cause}."


def _ignored_arguments(model: PythonModel) -> frozenset[str]:
    if model.callable is not None:
        signature = signature_of(model.callable)
    else:
        file = model.file or find_module(str(model.module), model.folder)
        signature = signature_in(file, model.function) if file else None
    return signature.ignored if signature else frozenset()


def _unconverted_angles(
    model: Model | None, problem: Problem, expressions: Mapping[str, Formula]
) -> Iterator[str]:
    """Judged by how far a degree moves the argument, so that any way of converting counts."""
    formulas: dict[str, Any] = {f"the expression {name}": f for name, f in expressions.items()}
    formulas |= {f"the limit state {name}": f for name, f in problem.limit_states.items()}
    formulas |= {f"the derived formula {name}": f for name, f in problem.derived.items()}
    if isinstance(model, CommandModel):
        placeholders = placeholders_in([*model.arguments, *model.templates.values()])
        formulas |= {f"the placeholder @{p.written}@": p.value for p in placeholders}
    formulas = {place: f for place, f in formulas.items() if isinstance(f, Formula)}
    calls = [(p, c) for p, f in formulas.items() for c in f.calls() if c.function in OF_AN_ANGLE]
    if not calls:
        return
    used = sorted({name for formula in formulas.values() for name in formula.names})
    # Outputs of a solver are not known yet, and any value serves.
    at_rest: dict[str, Any] = dict.fromkeys(used, 1.0)
    at_rest |= named_columns(problem.variables, problem.resting_point[None])
    at_rest = Expressions(expressions)(at_rest)
    for angle in used:
        if not _DEGREES.fullmatch(unit := (problem.unit(angle) or "").strip().lower()):
            continue
        values, moved = _probed(angle, at_rest, expressions)
        functions = {
            place: call.function
            for place, call in calls
            if call.names & moved and _slope(call.operands[0], values) > _MOST_RADIANS_PER_DEGREE
        }
        for place, function in functions.items():
            yield (
                f"In {place}, {function}() takes radians, but gets {angle}, whose unit is {unit}. "
                f"Convert the angle, as in {function}(radians({angle}))."
            )


def _probed(
    angle: str, at_rest: Mapping[str, Any], expressions: Mapping[str, Formula]
) -> tuple[dict[str, Any], set[str]]:
    """All values, with the angle at its probes and a step above, and the names that follow it."""
    values = {**at_rest, angle: np.array([_PROBED_DEGREES, _PROBED_DEGREES + _PROBE_STEP])}
    moved = {angle}
    for name, formula in expressions.items():
        if formula.names & moved:
            values[name] = formula(values)
            moved.add(name)
    return values, moved


def _slope(argument: Formula, values: Mapping[str, Any]) -> float:
    at_probes, above = np.nan_to_num(argument(values), posinf=0, neginf=0)
    return float(np.abs(above - at_probes).max()) / _PROBE_STEP
