"""Formulas that have names and may use each other."""

from collections.abc import Collection, Container, Mapping
from graphlib import CycleError, TopologicalSorter

from alphacut.common.errors import Refusal
from alphacut.study.formula import Formula
from alphacut.study.formula_parser import MAX_DEPTH, is_comparison, parse_formula
from alphacut.study.source import within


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
    names, alone = {*declared, *texts}, {}
    for name, text in texts.items():
        with within("derived", name):
            if not name.isidentifier():
                raise Refusal(f"'{name}' cannot name a formula: use letters, digits and _")
            alone[name] = parse_formula(text, names)
    whole: dict[str, Formula] = {}
    depths: dict[str, int] = {}
    for name in in_order(alone, "derived", "derived formulas"):
        depths[name] = 1 + max((depths.get(used, 0) for used in alone[name].names), default=0)
        if depths[name] > MAX_DEPTH:
            raise Refusal(f"it rests on more than {MAX_DEPTH} others in a row", "derived", name)
        whole[name] = parse_formula(texts[name], names, whole)
    return {name: whole[name] for name in texts}


def read_limit_states(
    texts: Mapping[str, str], declared: Container[str], derived: Mapping[str, Formula]
) -> dict[str, Formula]:
    formulas = {}
    for name, text in texts.items():
        with within("limit_states", name):
            formulas[name] = parse_formula(text, declared, derived)
            own = derived.get(text.strip(), formulas[name])
            if is_comparison(own):
                # True is 1, which would be safe: the very opposite of "deflection > 50".
                raise Refusal(
                    "a limit state is a margin that fails at 0 or below, not a comparison; "
                    "write capacity - demand"
                )
    return formulas
