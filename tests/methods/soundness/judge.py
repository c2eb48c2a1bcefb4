"""Holds the bounds of a study against exact ones.

A problem has a `study`, its `model` as the text of a Python function, and the `truth`: by quantity,
then α, the two bounds. A quantity may name its variable, as `interval/E`, or its place, as `cdf@2`.
"""

from dataclasses import dataclass
from math import isfinite, isnan

import numpy as np
from scipy import special

from tests.support import analyse

_SHARES = ("pf", "cdf", "possibility", "necessity", "credibility", "first_order", "total_order")


@dataclass(frozen=True)
class Judged:
    """One bound."""

    where: str
    quantity: str
    value: float
    true: float
    error: float
    ok: bool
    covered: bool
    """It lies within its own error, give or take 0.001 in β or a share, or 0.2% of the width."""
    badly_wrong: bool
    """It is `ok`, beyond its error, and off by 25% of pf, 0.05 of a share or 5% of the width."""


def solve(problem, *, costly=False, learnt=False, **options):
    """As formulas, or with the model as an ordinary function. `options` join the analysis's.

    A function is `learnt` as by default, or else analysed directly.
    """
    study = dict(problem["study"])
    (analysis,) = study.pop("analyses").values()
    study["variables"] = {name: numbered(v) for name, v in study["variables"].items()}
    if costly and not learnt and analysis["kind"] != "sensitivity":
        options = {"evaluation": "direct"} | options
    if costly or learnt:
        namespace = {}
        exec(problem["model"], namespace)
        study["model"] = namespace["f"]
    return analyse(analysis | options, **study)


def numbered(variable):
    """JSON writes the numeric labels of a choice as text."""
    if not isinstance(variable, dict) or "choices" not in variable:
        return variable
    return {"choices": {float(label): value for label, value in variable["choices"].items()}}


def judge(problem, dataset):
    (analysis,) = problem["study"]["analyses"].values()
    rare = analysis["kind"] in ("reliability", "equivalent_normal")
    for key, cuts in problem["truth"].items():
        name, _, at = key.partition("@")
        quantity, _, variable = name.partition("/")
        widest = np.array(next(iter(cuts.values())), dtype=float)
        for alpha, ends in cuts.items():
            cell = dataset.isel(output=0)
            cell = cell.sel(variable=variable) if variable else cell
            cell = cell if alpha == "none" else cell.sel(alpha=float(alpha))
            if at:
                cell = cell.isel(at=np.abs(cell[f"{quantity}_at"].values - float(at)).argmin())
            ok = cell[f"{quantity}_status"].item() == "ok"
            found = zip(cell[quantity].values, cell[f"{quantity}_error"].values, ends, strict=True)
            for side, (value, error, true) in zip(("lower", "upper"), found, strict=True):
                true, error = float(true), 0.0 if isnan(error) else float(error)
                off = 0.0 if value == true else abs(value - true)
                slack, far = _limits(quantity, rare, value, true, widest)
                covered = bool(off <= error + slack)
                wrong = ok and far and not off <= error
                where = f"{problem['name']} {key} α={alpha} {side}"
                yield Judged(where, quantity, float(value), true, error, ok, covered, bool(wrong))


def _limits(quantity, rare, value, true, widest):
    """The slack of an honest error, and whether the value is far off."""
    if quantity.startswith("beta"):
        found, exact = special.ndtr(-value), special.ndtr(-true)
        return 1e-3, exact > 1e-8 and not abs(found - exact) <= 0.25 * exact
    if rare:
        # The slack of 0.001 in β, as a change of pf.
        slack = abs(special.ndtr(special.ndtri(true) + 1e-3) - true)
        return slack, true > 1e-8 and not abs(value - true) <= 0.25 * true
    if quantity in _SHARES:
        return 1e-3, not abs(value - true) <= 0.05
    width = np.ptp(widest) or abs(true)
    return 2e-3 * width, isfinite(true) and not abs(value - true) <= 0.05 * width


def scores(judged):
    """The share that is `ok`, the share of those within their error, and the badly wrong ones."""
    ok = [bound for bound in judged if bound.ok]
    covered = np.mean([bound.covered for bound in ok]) if ok else np.nan
    return len(ok) / len(judged), covered, [bound for bound in ok if bound.badly_wrong]
