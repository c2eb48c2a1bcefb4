"""What drives a reliability index: each variable's scatter, and what is not known of it."""

from math import isfinite, isnan

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from alphacut.common.errors import AlphacutError
from alphacut.plot.canvas import HUES, Canvas, tint
from alphacut.plot.choosing import Label, leading
from alphacut.plot.labels import within
from alphacut.results import Result
from alphacut.results.intervals import LOWER, UPPER
from alphacut.results.ranking import bars_of, ranked
from alphacut.results.stored import StoredAnalysis, find_analysis, one_of
from alphacut.results.verdict import Verdict, verdict

_BAR = 0.66
_OUTCOMES = {
    Verdict.MET: "the target would be met",
    Verdict.MISSED: "the target would not be met",
    Verdict.UNDECIDED: "still undecided",
}


def worth_testing(
    tree: xr.DataTree,
    analysis: str,
    *,
    output: str | None = None,
    top: int | None = None,
    over: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How far the deciding bound of β would move, were one variable's parameters known.

    The longest bar is on top. The lower bound decides, unless even the most plausible values miss
    the target: tests that confirm them can then only bring the upper bound below it.
    """
    found = find_analysis(tree, analysis).at_value(over)
    output = _state(found, "beta_pinched", output, "a target_beta and a fuzzy variable")
    betas, target = found.cuts("beta", output), found.target(output) or 0
    end = UPPER if betas[-1].upper < target else LOWER
    now, inwards = betas[0].ends[end], 1 if end == LOWER else -1
    pinched = {name: cuts[0] for name, cuts in bars_of(found, "beta_pinched", output).items()}
    reach = {name: inwards * cut.ends[end] for name, cut in pinched.items()}
    names = leading(sorted(reach, key=lambda n: np.inf if isnan(reach[n]) else -reach[n]), top)

    canvas, side = Canvas(ax), "lower" if end == LOWER else "upper"
    errors = {name: np.nan_to_num(pinched[name].errors[end]) for name in names}
    tips = [pinched[n].ends[end] + sign * errors[n] for n in names for sign in (-1, 1)]
    limits = canvas.span_x([now, target, *tips])
    undecided = verdict(betas[0], target) == Verdict.UNDECIDED
    for row, name in enumerate(names):
        cut, then = pinched[name], pinched[name].ends[end]
        if isnan(then) or isnan(now):
            canvas.remark(row, f"no value ({(cut if isnan(then) else betas[0]).status})")
            continue
        outcome = verdict(cut, target)
        settles = outcome != Verdict.UNDECIDED
        colour = tint(HUES[0], 1 if settles or not undecided else 0.3)
        start, stop = np.clip([now, then], *limits)
        canvas.ax.barh(row, stop - start, _BAR, start, color=colour, lw=0, zorder=2)
        if undecided:
            canvas.key(_OUTCOMES[outcome], Patch(color=colour, lw=0))
        for bound in (now, then):
            canvas.run_off(bound, row)
        if errors[name] > 0.004 * np.ptp(limits):
            canvas.whisker(stop, stop - inwards * errors[name], row)
        if not cut.ok:
            canvas.mark(stop, row, cut.status)
    if isfinite(now):
        value = within(now, abs(now - target) / 2, 3)
        canvas.rule(now, f"now, {value}{'' if betas[0].ok else f' ({betas[0].status})'}")
    canvas.rule(target, f"target, {target:g}", "--")
    canvas.rows([_with_number(name, pinched[name].ends[end] - now) for name in names])
    label = f"{output}: {side} bound of β at α = {betas[0].alpha:g}, were the variable known"
    return canvas.finish(label, grid="x")


def sensitivity_factors(
    tree: xr.DataTree,
    analysis: str,
    *,
    output: str | None = None,
    top: int | None = None,
    over: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """FORM's sensitivity factors at the highest α-level, as signed bars, the greatest on top.

    They are the quantity `direction_cosine`. As in EN 1990, that of a resistance is positive.
    """
    found = find_analysis(tree, analysis).at_value(over)
    output = _state(found, "direction_cosine", output, "a design point that FORM can be trusted at")
    bars = bars_of(found, "direction_cosine", output)
    factors = {name: bars[name][-1] for name in leading(ranked(bars, -1, by="size"), top)}
    canvas = Canvas(ax)
    for row, cut in enumerate(factors.values()):
        _draw_factor(canvas, cut, row)
    canvas.ax.set_xlim(-1.05, 1.05)
    canvas.rule(0)
    canvas.rows([_with_number(n, np.nan if c.width else c.lower) for n, c in factors.items()])
    fuzzy = any(cut.width for cut in found.cuts("beta", output))
    level = f" at α-level {next(iter(factors.values())).alpha:g}" if fuzzy else ""
    return canvas.finish(f"{output}: sensitivity factor{level}", grid="x")


def _draw_factor(canvas: Canvas, cut: Result, row: int) -> None:
    """Dark as far as the factor surely reaches, and pale as far as it may."""
    if np.isnan(cut.ends).any():
        canvas.remark(row, f"no value ({cut.status})")
        return
    for sign, hue, role in ((1, HUES[0], "acts as a resistance"), (-1, HUES[1], "acts as a load")):
        least, most = sorted(max(0, sign * end) for end in cut.ends)
        if most > 0:
            canvas.ax.barh(row, sign * least, _BAR, color=hue, lw=0, zorder=3)
            canvas.key(role, Patch(color=hue, lw=0))
        if most > 0 and cut.width:
            canvas.ax.barh(row, sign * most, _BAR, color=tint(hue, 0.2), lw=0, zorder=2)
            canvas.key("between its bounds", Patch(color=tint(HUES[-1], 0.2), lw=0))
    if not cut.ok:
        canvas.mark(cut.ends, [row, row], cut.status)


def _state(found: StoredAnalysis, quantity: str, output: str | None, needs: str) -> str:
    if quantity not in found.quantities:
        raise AlphacutError(
            f"'{found.name}' has no {quantity}; that takes a reliability analysis with {needs}"
        )
    return one_of(output, found.outputs(quantity), f"limit state with {quantity} in '{found.name}'")


def _with_number(name: str, value: float) -> str:
    if not isfinite(value):
        return name
    return (
        f"{name} ({f'{value:+.2f}'.replace('-', '\N{MINUS SIGN}') if round(value, 2) else '0.00'})"
    )
