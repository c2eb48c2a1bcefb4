"""Formulas that have names and may use each other."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from alphacut.common.errors import Refusal
from alphacut.methods.analysis import Analysis
from alphacut.methods.core.problem import COLLAPSED, Problem
from alphacut.study.formula import Call, Chain, Derived, Formula, Number
from alphacut.study.formula_parser import MAX_DEPTH, is_comparison, parse_formula
from alphacut.study.names import owner_of
from alphacut.study.source import within

_LEAST_MARGIN = 1e-300
"""With it, equal sides meet <= and >=."""


def in_order(formulas: Mapping[str, Formula], key: str, what: str) -> list[str]:
    """Each after those that it uses. `key` is the study's."""
    needs = {name: sorted(formula.names & formulas.keys()) for name, formula in formulas.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1]
        cause = f"{what} depend on each other: {' -> '.join(circle)}"
        raise Refusal(cause, key, circle[0]) from None


def read_derived(texts: Mapping[str, str], declared: Collection[str]) -> dict[str, Formula]:
    for name in (name for name in texts if not name.isidentifier()):
        raise Refusal(f"'{name}' cannot name a formula: use letters, digits and _", "derived", name)
    return _nested(texts, {*declared, *texts}, {}, texts, "derived", "derived formulas")


def read_limit_states(
    texts: Mapping[str, str], declared: Collection[str], derived: Mapping[str, Formula]
) -> dict[str, Formula]:
    # A limit state that is called as something else is, such as pi, hides nothing.
    nameable = texts.keys() - {*declared, "pi", COLLAPSED}
    if COLLAPSED not in declared:
        # As a margin, the bare flag would fail every run that stands, which nobody means.
        texts = {k: f"0.5 - {own}" if own.strip() == COLLAPSED else own for k, own in texts.items()}
    formulas = _nested(texts, declared, derived, nameable, "limit_states", "limit states")
    for name, formula in formulas.items():
        if is_comparison(_unnamed(formula)):
            # True is 1, which would be safe: the very opposite of "deflection > 50".
            cause = "a limit state is a margin that fails at 0 or below, not a comparison"
            raise Refusal(f"{cause}; write capacity - demand", "limit_states", name)
    return formulas


def with_formulas(
    problem: Problem,
    declared: Collection[str],
    derived: Mapping[str, str],
    limit_states: Mapping[str, str],
    analyses: Iterable[Analysis],
) -> Problem:
    """With the study's named formulas, and those that its analyses hold."""
    own = read_derived(derived, declared)
    states = read_limit_states(limit_states, {*declared, *own}, own)
    named, written = {k: v for k, v in states.items() if k != "pi"} | own, {}
    for analysis in analyses:
        for path, text, condition in analysis.options.formulas():
            with within("analyses", analysis.name, *path):
                formula = parse_formula(text, {*declared, *own}, named)
                if condition:
                    written[text] = _margin(formula, problem)
                elif is_comparison(_unnamed(formula)):
                    raise Refusal("expected a formula that gives a number, not a comparison")
                elif text not in problem.outputs:
                    written[text] = formula
    return replace(problem, limit_states=states, derived=own, written=written)


def _nested(
    texts: Mapping[str, str],
    declared: Collection[str],
    known: Mapping[str, Formula],
    nameable: Collection[str],
    key: str,
    what: str,
) -> dict[str, Formula]:
    """Each formula holds whole those of the `nameable` that it uses."""
    alone = {}
    for name, text in texts.items():
        with within(key, name):
            alone[name] = parse_formula(text, declared, known)
    usable, depths = dict(known), dict[str, int]()
    # A limit state that uses its own name means an output, and is refused as its namesake.
    own = {
        n: f for n, f in alone.items() if n in nameable and (key == "derived" or n not in f.names)
    }
    for name in [*in_order(own, key, what), *(name for name in alone if name not in own)]:
        depths[name] = 1 + max((depths.get(used, 0) for used in alone[name].names), default=0)
        if depths[name] > MAX_DEPTH:
            raise Refusal(f"it rests on more than {MAX_DEPTH} others in a row", key, name)
        if depths[name] > 1:
            alone[name] = parse_formula(texts[name], declared, usable)
        if name in own:
            usable[name] = alone[name]
    return alone


def _unnamed(formula: Formula) -> Formula:
    return _unnamed(formula.operands[0]) if isinstance(formula, Derived) else formula


def _margin(condition: Formula, problem: Problem) -> Formula:
    """It is above 0 where the condition holds, and tells how far a point is from that."""
    if not (isinstance(condition, Chain) and is_comparison(condition)):
        raise Refusal("expected a comparison, such as R > 250")
    margins = []
    for operator, sides in zip(condition.operators, pairwise(condition.operands), strict=True):
        if operator in ("==", "!="):
            variables = (problem.space.named.get(owner_of(name)) for name in condition.names)
            if not all(variable and variable.labels for variable in variables):
                cause = f"'{operator}' can only compare choices and discrete variables"
                raise Refusal(f"{cause}; use < or >, or give a measurement with its std")
            margins.append(Chain((Chain(sides, (operator,)), Number((), 0.5)), ("-",)))
        else:
            greater, less = sides if ">" in operator else sides[::-1]
            slack = Number((), _LEAST_MARGIN * ("=" in operator))
            margins.append(Chain((greater, less, slack), ("-", "+")))
    return margins[0] if len(margins) == 1 else Call(tuple(margins), "min")
