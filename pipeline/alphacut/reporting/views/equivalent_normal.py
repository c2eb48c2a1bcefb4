"""The view of `kind: equivalent_normal`."""

from collections.abc import Iterator
from dataclasses import replace

from alphacut import plot
from alphacut.reporting.parts import Cell, Figure, Table
from alphacut.reporting.tables import with_errors
from alphacut.reporting.words import digits_apart, methods, span
from alphacut.results import Result
from alphacut.results.stored import StoredAnalysis

_ESTIMATES = ("central", "marginal")


def title(analysis: StoredAnalysis) -> str:
    return f"equivalent normal variables, by {methods(analysis.methods('beta_central'))}"


def _nines(reliability: Result) -> int:
    """The digits that keep a reliability from being rounded up to 1."""
    return digits_apart(reliability.upper, 1)


def findings(analysis: StoredAnalysis) -> Iterator[str]:
    for state in analysis.outputs("beta_central"):
        central, marginal = (analysis.cuts(f"beta_{name}", state)[0] for name in _ESTIMATES)
        (reliability,) = analysis.cuts("ps_central", state)
        yield (
            f"With each triangle taken as a normal variable, {state} has β = {span(central, 3)}, a "
            f"reliability of {span(reliability, _nines(reliability))}. Over the narrowest and "
            f"widest such variables, β is {span(marginal, 3)}."
        )


def tables(analysis: StoredAnalysis, brief: bool) -> Iterator[Table]:
    rows: list[list[str | Cell]] = []
    betas = []
    for state in analysis.outputs("beta_central"):
        for name in _ESTIMATES:
            (beta,), (ps,) = (analysis.cuts(f"{q}_{name}", state) for q in ("beta", "ps"))
            rows.append([state, name, Cell.of(beta), Cell.of(ps, _nines(ps))])
            betas.append([beta])
    table = Table("Reliability", ["limit state", "estimate", "β", "ps"], rows)
    yield with_errors(replace(table, labels=2), betas, "error of β")


def figures(analysis: StoredAnalysis) -> Iterator[Figure]:
    bars = 2 * len(analysis.outputs("beta_central"))
    caption = (
        "The reliability index of each limit state: its central value and its marginal bounds."
    )
    yield Figure.of(
        caption, plot.tornado, analysis, bars, quantity=["beta_central", "beta_marginal"]
    )
