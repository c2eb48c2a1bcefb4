"""Refusals of a problem that does not suit a kind of analysis."""

from alphacut.common.errors import Refusal
from alphacut.methods.core.problem import Problem
from alphacut.uncertainty.variables import Variable


def require_limit_state(problem: Problem, kind: str) -> None:
    if not problem.limit_states:
        raise Refusal(f"kind: {kind} needs a limit state; add one under limit_states")


def unfit(variable: Variable, kind: str, needs: str, instead: str, found: str = "") -> Refusal:
    """`needs` is what the kind takes beside random variables, and `found` what this one is."""
    found = found or ("a choice" if variable.kind == "choice" else variable.kind)
    return Refusal(
        f"'{variable.name}' is {found}, but kind: {kind} needs {needs}, a random variable or a "
        f"constant; use {instead} instead"
    )
